"""The states that a measured line may belong to, and how one of them is picked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutt.arrays import Array
from lutt.errors import SolveError
from lutt.model.sector import sector_named
from lutt.results import labels
from lutt.results.fan import LEAST_STRENGTH
from lutt.results.fit import Line, place
from lutt.results.light import BLOCH
from lutt.results.spectrum import Spectrum, State

#: At an anticrossing, a line may belong to any state with at least this share of the labelled one's weight.
_PARTNER_SHARE = 1 / 3


class NoSuchState(SolveError):
    """At these parameters, no state carries a line's label."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """States at a line's field, each with its sector and a weight."""

    edge_meV: float
    sectors: Sequence[str]
    states: Sequence[State]
    weights: Array

    @cached_property
    def energies_meV(self) -> Array:
        return np.array([state.energy_meV for state in self.states])

    def pick(self, energy_meV: float, blur_meV: float) -> int:
        """The state for a line at this energy, which may be off by about `blur_meV`."""
        raise NotImplementedError

    def spread_meV(self, energy_meV: float, blur_meV: float) -> float:
        """How far from the picked state the line's true one may lie."""
        raise NotImplementedError

    def counterpart(self, other: Candidates, pick: int) -> int:
        """Which of these is a state of `other`, whose parameters differ slightly."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Partners(Candidates):
    """For an assigned line: the states of its sector, weighted by their squared overlaps with its unmixed state."""

    labelled: int

    @classmethod
    def of(cls, spectrum: Spectrum, line: Line) -> Partners:
        if line.state is None or line.state not in spectrum:
            raise NoSuchState(
                f"the model has no distinct {line.state} state at {place(line.field_T, spectrum.efield_kV_cm)}, where "
                f"its labels are {', '.join(spectrum.labels) or 'none'}. Relabel that line, or leave it out."
            )
        label, n = line.state, labels.parse(line.state)[1]
        weights = np.array(
            [s._direct_overlaps[label] if labels.is_direct(label) else s.overlaps[n - 1] for s in spectrum]
        )
        labelled, sectors = spectrum.states.index(spectrum[line.state]), [spectrum.sector] * len(spectrum)
        return cls(spectrum.edge_meV, sectors, spectrum.states, weights, labelled)

    def pick(self, energy_meV: float, blur_meV: float) -> int:
        return self._nearest(energy_meV, _PARTNER_SHARE * self.weights[self.labelled])

    def spread_meV(self, energy_meV: float, blur_meV: float) -> float:
        return float(self.weights @ np.abs(self.energies_meV - self.energies_meV[self.labelled]))

    def counterpart(self, other: Candidates, pick: int) -> int:
        return self._nearest(other.energies_meV[pick] + self.edge_meV - other.edge_meV, other.weights[pick] / 2)

    def _nearest(self, energy_meV: float, least_weight: float) -> int:
        eligible = self.weights >= min(least_weight, self.weights.max())
        return int(np.argmin(np.where(eligible, np.abs(self.energies_meV - energy_meV), np.inf)))


@dataclass(frozen=True, eq=False)
class BrightStates(Candidates):
    """For an unassigned line: the hh and lh levels of its polarization, weighted by their share of the strongest one's
    absorption. Above `top_meV` some were not computed.

    A state is as likely as its weight, times a Gaussian in its distance from the line.
    """

    top_meV: float

    @classmethod
    def of(cls, spectra: Sequence[Spectrum]) -> BrightStates:
        levels = [(s.sector, state) for s in spectra for state in s if state.kind == "bound" or state.label]
        if not levels:
            where = place(spectra[0].field_T, spectra[0].efield_kV_cm)
            raise NoSuchState(f"the model has no level near the lines at {where}. Check the --offset.")
        sectors, states = zip(*levels, strict=True)
        bloch = np.array([BLOCH[sector_named(sector).hole] for sector, _ in levels])
        strengths = bloch * [state.oscillator_strength for _, state in levels] + 1e-30
        top = min(spectrum.edge_meV + spectrum.window_meV[1] for spectrum in spectra)
        return cls(spectra[0].edge_meV, sectors, states, strengths / strengths.max(), top)

    @property
    def bright(self) -> Array:
        return self.weights > LEAST_STRENGTH

    def costs(self, energy_meV: float, blur_meV: float) -> Array:
        """−2 ln of each state's likelihood."""
        costs = ((self.energies_meV - energy_meV) / blur_meV) ** 2 - 2 * np.log(self.weights)
        return np.where(self.bright, costs, np.inf)

    def chances(self, energy_meV: float, blur_meV: float) -> Array:
        costs = self.costs(energy_meV, blur_meV)
        likelihoods = np.exp((costs.min() - costs) / 2)
        return likelihoods / likelihoods.sum()

    def pick(self, energy_meV: float, blur_meV: float) -> int:
        return int(np.argmin(self.costs(energy_meV, blur_meV)))

    def spread_meV(self, energy_meV: float, blur_meV: float) -> float:
        picked = self.energies_meV[self.pick(energy_meV, blur_meV)]
        return float(self.chances(energy_meV, blur_meV) @ np.abs(self.energies_meV - picked))

    def counterpart(self, other: Candidates, pick: int) -> int:
        """One of the same sector, if there is any. A shift of 1 meV counts as much as a factor e in strength."""
        shifts = np.abs(self.energies_meV - self.edge_meV - other.energies_meV[pick] + other.edge_meV)
        unlike = shifts + np.abs(np.log(self.weights / other.weights[pick]))
        in_other_sector = np.array(self.sectors) != other.sectors[pick]
        return int(np.lexsort((unlike, in_other_sector))[0])
