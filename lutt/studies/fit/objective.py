"""What a fit minimizes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.results.fit import Line
from lutt.studies.fit.candidates import BrightStates, Candidates, NoSuchState, Partners
from lutt.studies.fit.parameters import OFFSET, FreeParameters, Setting
from lutt.studies.fit.prediction import LinePredictor

#: While the parameters are rough, a line may lie this far from its state; at the end, at least this far. In meV.
ROUGH_MEV, _FINE_MEV = 1.5, 0.02
#: If no line is assigned, the lowest is taken to lie at most this far above the ground state, in meV.
_ABOVE_GROUND_MEV = 25.0
#: The relative step of a derivative: large enough that a change of k-grid does not show in it.
_STEP = 2e-3
#: Derivatives are good to about this, so a combination of parameters that changes the energies less is not seen.
BLIND = 1e-5
#: The error of a line that is left out.
_WEIGHTLESS_MEV = 1e9


@dataclass(frozen=True, eq=False)
class Match:
    """The theory at one set of parameters, with one state picked for each line, which may be `blurs_meV` from it."""

    candidates: list[Candidates]
    picks: list[int]
    offset_meV: float
    blurs_meV: Array

    @property
    def energies_meV(self) -> Array:
        return np.array([c.energies_meV[pick] for c, pick in zip(self.candidates, self.picks, strict=True)])


def _scatter_meV(residuals: Array) -> float:
    """The standard deviation that four fifths of them suggest, leaving out a few stray peaks."""
    sizes = np.abs(residuals)
    near = sizes[sizes <= max(ROUGH_MEV, float(np.median(sizes)))]
    # Four fifths of a normal distribution lie within 1.28 standard deviations.
    return float(np.clip(np.quantile(near, 0.8) / 1.28, _FINE_MEV, ROUGH_MEV))


class Objective:
    """Weighted residuals as a function of the model's parameters, each in units of its starting size.

    A free offset is linear, so it is solved for at each step instead of being searched for. A line is matched to the
    nearest of the states that share its character, which keeps χ² continuous where a label jumps. An unassigned line is
    matched to the likeliest bright state.
    """

    def __init__(self, lines: Sequence[Line], free: FreeParameters, offset_meV: float, theory: LinePredictor) -> None:
        self.free, self._theory, self._offset = free, theory, offset_meV
        self.free_offset, self._flexible = OFFSET in free.all_names, bool(free.all_names)
        self.measured = np.array([line.energy_meV for line in lines])
        given = [line.error_meV for line in lines if line.error_meV is not None]
        #: `errors` has one for every line. `sigma` divides the residuals, and is wider while the fit is rough.
        self.errors = self.sigma = np.array([line.error_meV or (np.median(given) if given else 1.0) for line in lines])
        self._stated = self.errors if given else np.zeros(len(lines))
        self._unassigned = np.array([line.state is None for line in lines])
        self.has_errors, self.has_unassigned = bool(given), bool(self._unassigned.any())
        self.left_out = np.zeros(len(lines), dtype=bool)
        self._all_errors = self.errors
        self._rough_meV: float | None = None
        self._candidates: dict[bytes, list[Candidates]] = {}

    def choose_bases(self, x: Array) -> None:
        """From now on, use the basis that suits these parameters."""
        self._theory.choose_bases(self.free.setting(x))
        self._candidates.clear()

    def distrust_mixed_lines(self, x: Array, rough_meV: float) -> None:
        """Until `trust_all_lines`, widen each line's error by how far its state's character is spread in energy.

        For an unassigned line, that is the spread of the states that are likely if it may be off by `rough_meV`.
        """
        self._rough_meV = rough_meV
        match = self.match(x)
        shifted = self.measured - match.offset_meV
        spread = [c.spread_meV(energy, rough_meV) for c, energy in zip(match.candidates, shifted, strict=True)]
        self.sigma = np.hypot(self.errors, 3 * np.array(spread))

    def trust_all_lines(self) -> None:
        self.sigma, self._rough_meV = self.errors, None

    def leave_out(self, lines: Array) -> None:
        """From now on these lines, and no others, carry no weight."""
        self.left_out = lines
        self.errors = self.sigma = np.where(lines, _WEIGHTLESS_MEV, self._all_errors)

    def match(self, x: Array) -> Match:
        candidates = self._theory_at(x)
        offset = self._first_offset(candidates) if self.free_offset else self._offset
        blurs = np.hypot(self._stated, self._rough_meV or ROUGH_MEV)
        # The picks, the offset and the blurs depend on each other, and settle within a few rounds.
        for _ in range(5 if self.has_unassigned else 3):
            picks = [
                c.labelled if isinstance(c, Partners) and not self._flexible else c.pick(energy - offset, blur)
                for c, energy, blur in zip(candidates, self.measured, blurs, strict=True)
            ]
            match = Match(candidates, picks, offset, blurs)
            gaps = self.measured - match.energies_meV
            if self.free_offset:
                offset = float(np.average(gaps, weights=self.sigma**-2))
            if self._rough_meV is None:
                # Where the model misses the lines by more than their errors, nearness says that much less.
                blurs = np.maximum(self._stated, _scatter_meV(gaps - offset))
        return replace(match, offset_meV=offset)

    def cost(self, x: Array) -> float:
        """χ², plus what it costs to match unassigned lines to weak states. It compares fits with different matches."""
        match = self.match(x)
        weights = np.array([c.weights[pick] for c, pick in zip(match.candidates, match.picks, strict=True)])
        squares = (self.measured - match.energies_meV - match.offset_meV) ** 2
        if self.has_unassigned and not self.has_errors:
            misfit = len(squares) * np.log(squares.mean() + _FINE_MEV**2)
        else:
            misfit = np.sum(squares / self.sigma**2)
        return float(misfit - 2 * np.log(weights[self._unassigned]).sum())

    def _first_offset(self, candidates: Sequence[Candidates]) -> float:
        """From the assigned lines. Without any, the best of those that put the lowest line on a bright state."""
        if not self._unassigned.all():
            return self._assigned_offset({i: c for i, c in enumerate(candidates) if isinstance(c, Partners)})
        states = [c for c in candidates if isinstance(c, BrightStates)]
        lowest = states[self.measured.argmin()]

        def cost(offset: float) -> float:
            costs = (c.costs(e - offset, ROUGH_MEV).min() for c, e in zip(states, self.measured, strict=True))
            return sum(min(cost, 25.0) for cost in costs)

        return float(min(self.measured.min() - lowest.energies_meV[lowest.bright], key=cost))

    def _assigned_offset(self, partners: Mapping[int, Partners]) -> float:
        return float(np.median([self.measured[i] - c.energies_meV[c.labelled] for i, c in partners.items()]))

    def residuals(self, x: Array) -> Array:
        """Infinite for a sample that cannot exist or lacks a line's state, which makes the optimizer step back."""
        try:
            match = self.match(x)
        except (InputError, NoSuchState):
            return np.full(len(self.measured), np.inf)
        return (match.energies_meV + match.offset_meV - self.measured) / self.sigma

    def chi2(self, x: Array) -> float:
        return float(np.sum(self.residuals(x) ** 2))

    def slopes(self, x: Array) -> Array:
        """The weighted derivatives of the matched states' energies, as (line, parameter)."""
        match, slopes = self.match(x), np.zeros((len(self.measured), len(x)))
        for column, step in enumerate(_STEP * np.eye(len(x))):
            try:
                moved, sign = self._theory_at(x + step), 1
            except (InputError, NoSuchState):
                moved, sign = self._theory_at(x - step), -1
            for row, (old, pick, new) in enumerate(zip(match.candidates, match.picks, moved, strict=True)):
                same = new.counterpart(old, pick)
                slopes[row, column] = sign * (new.energies_meV[same] - old.energies_meV[pick]) / _STEP
        return slopes / self.sigma[:, None]

    def jacobian(self, x: Array) -> Array:
        """The slopes, less the part that a free offset absorbs, and less what is only noise."""
        slopes, unit = self.slopes(x), 1 / self.sigma / np.linalg.norm(1 / self.sigma)
        lengths = np.maximum(np.linalg.norm(slopes, axis=0), 1e-100)
        if self.free_offset:
            slopes = slopes - np.outer(unit, unit @ slopes)
        left, singular, right = np.linalg.svd(slopes / lengths, full_matrices=False)
        return left * np.where(singular > BLIND, singular, 0) @ right * lengths

    def _theory_at(self, x: Array) -> list[Candidates]:
        if x.tobytes() not in self._candidates:
            self._candidates[x.tobytes()] = self._solve(self.free.setting(x))
        return self._candidates[x.tobytes()]

    def _solve(self, setting: Setting) -> list[Candidates]:
        partners, offset = self._theory.partners(setting), self._offset
        if self.free_offset and partners:
            offset = self._assigned_offset(partners)
        elif self.free_offset:
            on_ground = self.measured.min() - self._theory.ground_meV(setting, int(self.measured.argmin()))
            offset = float(np.clip(offset, on_ground - _ABOVE_GROUND_MEV, on_ground))
        found = {**partners, **self._theory.bright_states(setting, offset)}
        return [found[index] for index in range(len(self.measured))]
