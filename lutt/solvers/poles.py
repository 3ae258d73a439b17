"""One element of a resolvent, as a sum over poles."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from lutt.arrays import Array

#: Numbers in one batch of (point, pole).
_BATCH = 200_000


@dataclass(frozen=True, eq=False)
class Poles:
    """G(z) = Σ residue/(position − z) − background. No position lies above the real axis."""

    positions: Array
    residues: Array
    background: float = 0.0

    def __call__(self, z: Array, spread: float = 0.0) -> Array:
        """G at a list of points above the axis, averaged along it over a Gaussian with this standard deviation."""
        values, step = np.empty(len(z), complex), max(1, _BATCH // max(len(self.positions), 1))
        for start in range(0, len(z), step):
            distances, scale = z[start : start + step, None] - self.positions, math.sqrt(2) * spread
            shapes = 1j * math.sqrt(math.pi) / scale * special.wofz(distances / scale) if spread else -1 / distances
            values[start : start + step] = shapes @ self.residues
        return values - self.background

    def distance(self, other: Poles, z: Array, spread: float = 0.0) -> float:
        """The largest relative difference at these points: of the imaginary parts, or of the whole.

        The real part passes through zero between lines, so the whole is compared with at least its median.
        """
        ours, theirs = self(z, spread), other(z, spread)
        change, size = ours - theirs, np.maximum(np.abs(ours), np.median(np.abs(ours)))
        return float(max(np.abs(change.imag / ours.imag).max(), (np.abs(change) / size).max()))
