"""What a fit minimizes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.material import with_parameters
from lutt.model.well import Well
from lutt.results.fit import Line
from lutt.studies.fit.prediction import Candidates, LinePredictor

#: At an anticrossing, a line may belong to any state with at least this share of the labelled one's weight.
_PARTNER_SHARE = 1 / 3
#: The relative step of a derivative: large enough that a change of k-grid does not show in it.
_STEP = 2e-3
#: Derivatives are good to about this, so a combination of parameters that changes the energies less is not seen.
BLIND = 1e-5
#: Parameters that may start at zero, and are measured in units of at least 1.
_SIGNED = ("ge", "kappa", "gamma2", "gamma3", "eg_meV")


@dataclass(frozen=True, eq=False)
class _Match:
    """The theory at one set of parameters, with one state picked for each line."""

    candidates: list[Candidates]
    picks: list[int]
    offset_meV: float

    @property
    def energies_meV(self) -> Array:
        return np.array([c.energies_meV[pick] for c, pick in zip(self.candidates, self.picks, strict=True)])


class Objective:
    """Weighted residuals as a function of the model's parameters, each in units of its starting size.

    A free offset is linear, so it is solved for at each step instead of being searched for. A line is matched to the
    nearest of the states that share its character, which keeps χ² continuous where a label jumps.
    """

    def __init__(
        self, lines: Sequence[Line], well: Well, names: list[str], offset_meV: float, theory: LinePredictor
    ) -> None:
        self._well, self._theory, self._offset = well, theory, offset_meV
        self.free_offset, self.names = "offset_meV" in names, [name for name in names if name != "offset_meV"]
        self._flexible = bool(names)
        self.measured = np.array([line.energy_meV for line in lines])
        given = [line.error_meV for line in lines if line.error_meV is not None]
        self.errors = self.sigma = np.array([line.error_meV or (np.median(given) if given else 1.0) for line in lines])
        self._start = np.array([getattr(well if name == "width_nm" else well.material, name) for name in self.names])
        self.scale = np.maximum(np.abs(self._start), [name in _SIGNED for name in self.names])
        self._candidates: dict[bytes, list[Candidates]] = {}

    def values(self, x: Array) -> dict[str, float]:
        return dict(zip(self.names, (self._start + self.scale * (x - 1)).tolist(), strict=True))

    def well(self, x: Array) -> Well:
        values = self.values(x)
        return Well(values.pop("width_nm", self._well.width_nm), with_parameters(self._well.material, values))

    def distrust_mixed_lines(self, x: Array) -> None:
        """Until `trust_all_lines`, widen each line's error by how far its state's character is spread in energy."""
        spread = [c.weights @ np.abs(c.energies_meV - c.energies_meV[c.labelled]) for c in self._theory_at(x)]
        self.sigma = np.hypot(self.errors, 3 * np.array(spread))

    def trust_all_lines(self) -> None:
        self.sigma = self.errors

    def match(self, x: Array) -> _Match:
        candidates = self._theory_at(x)
        match = _Match(candidates, [c.labelled for c in candidates], self._offset)
        offset = float(np.median(self.measured - match.energies_meV)) if self.free_offset else self._offset
        for _ in range(3 * self._flexible):
            picks = [
                c.nearest(energy - offset, _PARTNER_SHARE * c.weights[c.labelled])
                for c, energy in zip(candidates, self.measured, strict=True)
            ]
            gaps = self.measured - _Match(candidates, picks, offset).energies_meV
            offset = float(np.average(gaps, weights=self.sigma**-2)) if self.free_offset else offset
            match = _Match(candidates, picks, offset)
        return match

    def residuals(self, x: Array) -> Array:
        """Infinite for a material that cannot exist, which makes the optimizer step back."""
        try:
            match = self.match(x)
        except InputError:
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
            except InputError:
                moved, sign = self._theory_at(x - step), -1
            for row, (old, pick, new) in enumerate(zip(match.candidates, match.picks, moved, strict=True)):
                same = new.nearest(old.energies_meV[pick] + new.edge_meV - old.edge_meV, old.weights[pick] / 2)
                slopes[row, column] = sign * (new.energies_meV[same] - old.energies_meV[pick]) / _STEP
        return slopes / self.sigma[:, None]

    def jacobian(self, x: Array) -> Array:
        """The slopes, less the part that a free offset absorbs, and less what is only noise."""
        slopes, unit = self.slopes(x), 1 / self.sigma / np.linalg.norm(1 / self.sigma)
        lengths = np.maximum(np.linalg.norm(slopes, axis=0), 1e-100)
        projected = (slopes - self.free_offset * np.outer(unit, unit @ slopes)) / lengths
        left, singular, right = np.linalg.svd(projected, full_matrices=False)
        return left * np.where(singular > BLIND, singular, 0) @ right * lengths

    def _theory_at(self, x: Array) -> list[Candidates]:
        if x.tobytes() not in self._candidates:
            self._candidates[x.tobytes()] = self._theory(self.well(x))
        return self._candidates[x.tobytes()]
