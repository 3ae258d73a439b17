"""The Coulomb potential at fixed radii as a map on channel amplitudes, in memory proportional to their number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from lutt.basis.channels import Block
from lutt.basis.confined import ConfinedStates, Subbands
from lutt.team import Array

#: The relative error allowed in the product of two confined states.
_TOLERANCE = 1e-8
#: Numbers on the (z_e, z_h) grid handled at once: what stays in a core's cache.
_CHUNK = 24_000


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


def collocate(confined: ConfinedStates, subbands: Subbands, fourier: Array) -> Collocation:
    """Pick the points by pivoted QR of random products. A symmetric structure gets z > 0, then its mirror image."""
    root = np.sqrt(confined.quadrature[1])
    every = np.arange(len(root))
    sides = [every[len(root) // 2 :], every[: len(root) // 2][::-1]] if confined.symmetric else [every]
    mixtures = np.random.default_rng(0).standard_normal((2, 4 * len(subbands) + 60, len(subbands)))
    products = np.prod(mixtures @ subbands.values[sides[0]].T, axis=0) * root[sides[0]]
    triangle, order = scipy.linalg.qr(products, mode="r", pivoting=True)
    rank = int(np.sum(np.abs(np.diag(triangle)) > _TOLERANCE * abs(triangle[0, 0])))
    weighted = scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
    values, modes = [], []
    for side in sides:
        points, theta = side[order[:rank]], np.zeros((len(root), rank))
        theta[side[order]] = weighted.T * root[points] / root[side[order], None]
        values.append(subbands.values[points])
        modes.append(fourier @ theta)
    return Collocation(np.vstack(values), np.hstack(modes))


class StoredPotential:
    """V_ab(ρ_j) as it stands, which is fastest for a few channels."""

    def __init__(self, matrices: Array) -> None:
        self._matrices = matrices
        self.flops = 2 * matrices.size

    def __call__(self, amplitudes: Array) -> Array:
        """Apply V to (ρ, vector, channel)."""
        return amplitudes @ self._matrices


class CollocatedPotential:
    """V applied by going from (n_e, n_h) to the points (z_e, z_h), multiplying, and coming back."""

    def __init__(self, weights: Array, electron: Collocation, hole: Collocation, blocks: list[Block]) -> None:
        self._kernel = np.empty((len(weights), len(electron.values), len(hole.values)))
        for kernel, row in zip(self._kernel, weights, strict=True):
            np.matmul(electron.modes.T, row[:, None] * hole.modes, out=kernel)
        self._to_z = np.hstack([electron.values[:, block.electrons] for block in blocks])
        self._from_z = np.ascontiguousarray(self._to_z.T)
        self._blocks, start = [], 0
        for block in blocks:
            values = np.ascontiguousarray(hole.values[:, block.holes])
            self._blocks.append((block, slice(start, start + block.shape[0]), np.ascontiguousarray(values.T), values))
            start += block.shape[0]
        self.flops = 4 * len(weights) * len(hole.values) * (blocks[-1].span.stop + self._to_z.size)

    def __call__(self, amplitudes: Array) -> Array:
        """Apply V to (ρ, vector, channel), in place."""
        radii, vectors, _ = amplitudes.shape
        _, points_e, points_h = self._kernel.shape
        step = max(1, _CHUNK // (vectors * points_e * points_h))
        mixed = np.empty((step, vectors, self._to_z.shape[1], points_h))
        on_grid = np.empty((step, vectors, points_e, points_h))
        views = [amplitudes[..., block.span].reshape(radii, vectors, *block.shape) for block, *_ in self._blocks]
        for start in range(0, radii, step):
            chunk = slice(start, start + step)
            mixed, on_grid = mixed[: radii - start], on_grid[: radii - start]
            for view, (_, rows, to_z, _) in zip(views, self._blocks, strict=True):
                np.matmul(view[chunk], to_z, out=mixed[:, :, rows])
            np.matmul(self._to_z, mixed, out=on_grid)
            on_grid *= self._kernel[chunk, None]
            np.matmul(self._from_z, on_grid, out=mixed)
            for view, (_, rows, _, from_z) in zip(views, self._blocks, strict=True):
                np.matmul(mixed[:, :, rows], from_z, out=view[chunk])
        return amplitudes
