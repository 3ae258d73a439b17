"""Measured lines, and the result of comparing them with the theory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lutt.arrays import Array
from lutt.errors import finite, one_of
from lutt.model.well import Well
from lutt.results import labels
from lutt.results.fan import Fan


@dataclass(frozen=True)
class Line:
    """One measured transition: a state such as 'hh1s' in polarization '+' or '-'."""

    field_T: float
    state: str
    polarization: str
    energy_meV: float
    error_meV: float | None = None

    def __post_init__(self) -> None:
        labels.parse(self.state)
        one_of("polarization", self.polarization, ("+", "-"))
        object.__setattr__(self, "field_T", finite("field", self.field_T, -1e4, 1e4, "T"))
        object.__setattr__(self, "energy_meV", finite("energy", self.energy_meV))
        if self.error_meV is not None:
            object.__setattr__(self, "error_meV", finite("error", self.error_meV, 1e-9, 1e4, "meV"))

    @property
    def sector(self) -> str:
        return self.state[:2] + self.polarization


@dataclass(frozen=True)
class Residual:
    """A line beside its theory, offset included. `weight` is the matched state's overlap with the unmixed one.

    `on_label` is False where the line was matched to the labelled state's partner in an anticrossing.
    """

    line: Line
    theory_meV: float
    weight: float
    on_label: bool

    @property
    def residual_meV(self) -> float:
        return self.line.energy_meV - self.theory_meV


@dataclass(frozen=True)
class Parameter:
    """A fitted value with its standard error, which is infinite if the data do not determine it."""

    value: float
    error: float


@dataclass(frozen=True, eq=False)
class Fit:
    """`correlations` follows the order of `parameters`. `curves` is the theory along the field, without the offset."""

    well: Well
    offset_meV: float
    parameters: Mapping[str, Parameter]
    correlations: Array = field(repr=False)
    chi2: float
    degrees_of_freedom: int
    residuals: tuple[Residual, ...] = field(repr=False)
    solves: int
    notices: tuple[str, ...]
    curves: Fan | None = field(default=None, repr=False)

    @property
    def reduced_chi2(self) -> float:
        return self.chi2 / self.degrees_of_freedom if self.degrees_of_freedom else float("nan")

    @property
    def rms_meV(self) -> float:
        return float(np.sqrt(np.mean([residual.residual_meV**2 for residual in self.residuals])))

    def measured(self, label: str) -> tuple[Array, Array, Array]:
        """For the fields where both polarizations were measured: B, then (value, error) of their mean and difference.

        At zero field one polarization stands for both. Repeated lines are averaged.
        """
        lines = [residual.line for residual in self.residuals if residual.line.state == label]
        rows = []
        for field_T in sorted({line.field_T for line in lines}):
            here = [line for line in lines if line.field_T == field_T]
            sides = [[line for line in here if line.polarization == sign] or here * (field_T == 0) for sign in "+-"]
            if all(sides):
                plus, minus = (np.mean([line.energy_meV for line in side]) for side in sides)
                error = np.sqrt(sum((line.error_meV or 0) ** 2 / len(side) ** 2 for side in sides for line in side))
                rows.append((field_T, (plus + minus) / 2, error / 2, plus - minus, error))
        table = np.array(rows, dtype=float).reshape(-1, 5).T
        return table[0], table[1:3], table[3:]
