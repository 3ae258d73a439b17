"""Measured lines, and the result of comparing them with the theory."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError, finite
from lutt.model.constants import PHOTON_MEV_NM
from lutt.model.sector import bright_sector, checked_polarization
from lutt.model.structure import Sample, checked_efield
from lutt.results import labels
from lutt.results.axis import unified
from lutt.results.display.layout import Displayed, Page, Row, Table, missing
from lutt.results.fan import Fan
from lutt.results.photons import length_nm, photon_meV
from lutt.results.provenance import Provenance


@dataclass(frozen=True, init=False)
class Line:
    """One measured transition.

    Args:
        field_T: The magnetic field in tesla.
        state: A label such as 'hh1s', or None if the line is unassigned.
        polarization: '+' or '-', for σ⁺ or σ⁻.
        energy_meV, error_meV: The photon energy and its standard error, in meV. As :doc:`quantities <units>`, they may
            also be wavelengths in vacuum, wavenumbers or frequencies.
        efield_kV_cm: The applied electric field in kV/cm.

    Example:
        >>> line = lutt.Line(field_T=2, state="hh1s", polarization="+", energy_meV=1533.3, error_meV=0.05)
    """

    field_T: float
    state: str | None
    polarization: str
    energy_meV: float
    error_meV: float | None
    efield_kV_cm: float

    def __init__(
        self,
        field_T: float,
        state: str | None = None,
        polarization: str | None = None,
        energy_meV: float | None = None,
        error_meV: float | None = None,
        efield_kV_cm: float = 0.0,
    ) -> None:
        unassigned = missing(state) or (isinstance(state, str) and not state.strip())
        energy = finite("energy", photon_meV("energy", energy_meV), unit="meV")
        error_nm = length_nm(error_meV)
        if error_nm is not None:
            error_meV = error_nm * energy**2 / PHOTON_MEV_NM
        values = {
            "field_T": finite("field", field_T, -1e4, 1e4, "T"),
            "state": None if unassigned else labels.checked_line(str(state)),
            "polarization": checked_polarization(polarization),
            "energy_meV": energy,
            "error_meV": None if error_meV is None else finite("error", error_meV, 1e-9, 1e4, "meV"),
            "efield_kV_cm": checked_efield(efield_kV_cm),
        }
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def sector(self) -> str | None:
        return self.state and bright_sector(labels.parse(self.state)[0], self.polarization).name

    @property
    def place(self) -> str:
        return place(self.field_T, self.efield_kV_cm)


def place(field_T: float, efield_kV_cm: float) -> str:
    """As '3 T', or as '3 T and 20 kV/cm'."""
    return f"{field_T:g} T and {efield_kV_cm:g} kV/cm" if efield_kV_cm else f"{field_T:g} T"


def checked_offset(offset_meV: object) -> float:
    """A rigid shift of the theory against the data."""
    return finite("offset", offset_meV, -1e5, 1e5, "meV")


def runs_along_efield(lines: Sequence[Line]) -> bool:
    """Whether the electric field takes more values than the magnetic one."""
    fields = np.unique(unified([line.field_T for line in lines]))
    efields = np.unique(unified([line.efield_kV_cm for line in lines]))
    return len(efields) > len(fields)


@dataclass(frozen=True)
class Residual:
    """A line beside its theory, offset included. `sector`, `label` and `character` are those of the matched state.

    `weight` is that state's overlap with the unmixed one; None if neither the line nor the state has a label.
    `on_label` is False where the line was matched to the labelled state's partner in an anticrossing.
    `doubt` says why the match of an unassigned line may be wrong. One that the fit left out is not `used`.
    """

    line: Line
    theory_meV: float
    weight: float | None
    on_label: bool
    sector: str | None = None
    label: str | None = None
    character: str | None = None
    doubt: str | None = None
    used: bool = True

    @property
    def assignment(self) -> str | None:
        """The line's own label, or else that of a match which is not in doubt."""
        return self.line.state or (None if self.doubt else self.label)

    @property
    def residual_meV(self) -> float:
        return self.line.energy_meV - self.theory_meV


def _residual_row(residual: Residual, with_matches: bool, efield_kV_cm: float | None) -> Row:
    """One row of the printed table. The electric field is left out if it is None."""
    line = residual.line
    row: dict[str, object] = {"B|T": line.field_T}
    if efield_kV_cm is not None:
        row["F|kV/cm"] = efield_kV_cm
    row["state"] = f"{line.state or '?'} σ{line.polarization}"
    if with_matches:
        row["matched to"] = "" if line.state else residual.label or f"{residual.character} in {residual.sector}"
    remark = ""
    if residual.doubt:
        remark = f"doubtful: {residual.doubt}"
    elif not residual.on_label:
        remark = "other branch"
    if not residual.used:
        remark += "; left out"
    return row | {
        "measured|meV": line.energy_meV,
        "theory|meV": residual.theory_meV,
        "residual|meV": residual.residual_meV,
        "error|meV": line.error_meV,
        "weight": residual.weight,
        "": remark,
    }


@dataclass(frozen=True)
class Parameter:
    """A fitted value with its standard error, which is infinite if the data do not determine it."""

    value: float
    error: float


def parameter_page(parameters: Mapping[str, Parameter], correlations: Array) -> Page:
    """The printed table of the fitted values, and the correlation of each pair."""
    names = list(parameters)
    if not names:
        return []
    fitted = [{"parameter": name, "value": p.value, "error": p.error} for name, p in parameters.items()]
    page: Page = ["", Table(fitted, {"error": ".2g"})]
    for i, j in itertools.combinations(range(len(names)), 2):
        page.append(f"correlation of {names[i]} and {names[j]}: {correlations[i, j]:+.3f}")
    return page


@dataclass(frozen=True, eq=False)
class Fit(Provenance, Displayed):
    """The result of `lutt.fit`.

    Attributes:
        parameters: The `value` and the standard `error` of each free parameter, by a name such as 'width_nm'.
        correlations: Their correlation matrix, in the same order.
        well: The fitted sample.
        offset_meV: The shift of the theory in meV, given or fitted.
        efield_kV_cm: The field in kV/cm, given or fitted, that is added to each line's own.
        chi2, reduced_chi2, degrees_of_freedom, rms_meV: How well the theory fits.
        residuals: One for each `line`, with `theory_meV` and `residual_meV`. Its `sector`, `label`, `character` and
            `weight` are those of the matched state. `on_label` is False where that is the labelled state's partner in
            an anticrossing. `doubt` says why a match may be wrong, and a line that was left out is not `used`.
        curves: If asked for, a `Fan` of the theory along the field, without the offset.
        notices, notice_codes: The :doc:`warnings <notices>` as text, and the code of each.

    Example:
        >>> lines = [lutt.Line(2, "hh1s", "+", 1533.3, 0.05), lutt.Line(4, "hh1s", "+", 1534.1, 0.05)]
        >>> fit = lutt.fit(lines, lutt.Well(18), free="offset", confined=(1, 1, 1))
        >>> print(f"{fit.parameters['offset_meV'].error:.3f}")
        0.035
    """

    well: Sample
    offset_meV: float
    parameters: Mapping[str, Parameter]
    correlations: Array = field(repr=False)
    chi2: float
    degrees_of_freedom: int
    residuals: tuple[Residual, ...] = field(repr=False)
    solves: int
    notices: tuple[str, ...]
    curves: Fan | None = field(default=None, repr=False)
    efield_kV_cm: float = 0.0

    @property
    def efields_kV_cm(self) -> Array:
        """The whole electric field at each line."""
        return unified([residual.line.efield_kV_cm for residual in self.residuals]) + self.efield_kV_cm

    @property
    def reduced_chi2(self) -> float:
        return self.chi2 / self.degrees_of_freedom if self.degrees_of_freedom else float("nan")

    @property
    def rms_meV(self) -> float:
        return float(np.sqrt(np.mean([residual.residual_meV**2 for residual in self.residuals if residual.used])))

    def _page(self) -> Page:
        with_matches = any(residual.line.state is None for residual in self.residuals)
        efields = self.efields_kV_cm.tolist() if self.efields_kV_cm.any() else [None] * len(self.residuals)
        rows = [_residual_row(r, with_matches, efield) for r, efield in zip(self.residuals, efields, strict=True)]
        formats = dict.fromkeys(("measured|meV", "theory|meV", "residual|meV", "error|meV", "weight"), ".3f")
        page: Page = [Table(rows, formats), *parameter_page(self.parameters, self.correlations)]
        quality = f"degrees of freedom: {self.degrees_of_freedom}, rms residual {self.rms_meV:.3g} meV"
        if self.degrees_of_freedom:
            quality = f"reduced χ² = {self.reduced_chi2:.3g}, {quality}"
        return [*page, "", quality]

    def measured(self, label: str, efield_kV_cm: float | None = None) -> tuple[Array, Array, Array]:
        """For the fields where both polarizations were measured: B, then (value, error) of their mean and difference.

        At zero field one polarization stands for both, and their difference is exactly 0. Repeated lines are averaged.
        Of data at several electric fields, only those at the whole field `efield_kV_cm` count.
        """
        efields = self.efields_kV_cm
        if efield_kV_cm is None and np.ptp(efields):
            raise InputError("the lines were measured at several electric fields. Choose one with efield_kV_cm.")
        chosen = np.isclose(efields, efields if efield_kV_cm is None else checked_efield(efield_kV_cm), rtol=1e-6)
        lines = [r.line for r, here in zip(self.residuals, chosen, strict=True) if here and r.assignment == label]
        fields, rows = unified([line.field_T for line in lines]), []
        for field_T in np.unique(fields).tolist():
            here = [line for line, own in zip(lines, fields, strict=True) if own == field_T]
            plus, minus = ([line for line in here if line.polarization == sign] for sign in "+-")
            if plus and minus:
                (high, high_error), (low, low_error) = _mean_energy(plus), _mean_energy(minus)
                error = np.hypot(high_error, low_error)
                rows.append((field_T, (high + low) / 2, error / 2, high - low, error))
            elif field_T == 0:
                rows.append((field_T, *_mean_energy(here), 0.0, 0.0))
        table = np.array(rows, dtype=float).reshape(-1, 5).T
        return table[0], table[1:3], table[3:]


def _mean_energy(lines: Sequence[Line]) -> tuple[float, float]:
    """The mean of their energies in meV, and its standard error."""
    error = np.linalg.norm([line.error_meV or 0.0 for line in lines]) / len(lines)
    return float(np.mean([line.energy_meV for line in lines])), float(error)
