"""A few points along z whose values give every product of two of a carrier's states."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates
from lutt.basis.subbands import Subbands

#: The relative error allowed in the product of two subbands.
_TOLERANCE = 1e-8
#: The same in a basis that lutt made, with up to so many functions. It moves an energy by about 10⁻⁵ meV, and falls
#: beyond that as the basis's own error does.
_TOLERANCE_OF_OWN, _FEW = 1e-5, 30
#: There a function holds less of any state the higher it lies on this scale, and its products count for less.
_LOW_MEV = 100.0


@dataclass(frozen=True, eq=False)
class Collocation:
    """Points z_μ and functions θ_μ with ζ_a(z)ζ_b(z) = Σ_μ ζ_a(z_μ)ζ_b(z_μ) θ_μ(z) for all of one carrier's states.

    About two points a state are enough. `values` is (point, state), and `modes` holds the transforms of the θ_μ.
    """

    values: Array
    modes: Array

    def folded(self) -> Collocation:
        """The points with z > 0, counted twice: enough for the hole when the pair has a definite parity."""
        half = len(self.values) // 2
        return Collocation(self.values[:half], 2 * self.modes[:, :half])

    def part(self, start: float, stop: float) -> Collocation:
        """The points between these shares of them all."""
        points = slice(round(start * len(self.values)), round(stop * len(self.values)))
        return Collocation(self.values[points], self.modes[:, points])


def collocate(confined: ConfinedStates, subbands: Subbands, fourier: Array) -> Collocation:
    """Pick the points by pivoted QR of random products. A symmetric structure gets z > 0, then its mirror image."""
    root = np.sqrt(confined.quadrature[1])
    every = np.arange(len(root))
    sides = [every[len(root) // 2 :], every[: len(root) // 2][::-1]] if confined.symmetric else [every]
    mixtures = np.random.default_rng(0).standard_normal((2, 4 * len(subbands) + 60, len(subbands)))
    tolerance = _TOLERANCE
    if confined.true_subbands is not None:
        tolerance = _TOLERANCE_OF_OWN * min(1.0, (_FEW / len(subbands)) ** 3)
        mixtures *= np.maximum((1 + (subbands.energies_meV - subbands.energies_meV.min()) / _LOW_MEV) ** -1.5, 0.01)
    products = np.prod(mixtures @ subbands.values[sides[0]].T, axis=0) * root[sides[0]]
    triangle, order = scipy.linalg.qr(products, mode="r", pivoting=True)
    rank = int(np.sum(np.abs(np.diag(triangle)) > tolerance * abs(triangle[0, 0])))
    weighted = scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
    values, modes = [], []
    for side in sides:
        points, theta = side[order[:rank]], np.zeros((len(root), rank))
        theta[side[order]] = weighted.T * root[points] / root[side[order], None]
        values.append(subbands.values[points])
        modes.append(fourier @ theta)
    return Collocation(np.vstack(values), np.hstack(modes))
