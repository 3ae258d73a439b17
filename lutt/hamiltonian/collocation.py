"""The Coulomb potential at fixed radii as a map on channel amplitudes, in memory proportional to their number."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.basis.channels import Block
from lutt.basis.confined import ConfinedStates, Subbands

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
        self.flops: int = 2 * matrices.size

    def __call__(self, by_rank: list[Array]) -> None:
        """Apply V in place to each rank's channels, given as (ρ, vector, channel)."""
        result, start = np.concatenate(by_rank, axis=2) @ self._matrices, 0
        for part in by_rank:
            part[...] = result[:, :, start : start + part.shape[2]]
            start += part.shape[2]


class CollocatedPotential:
    """V applied by going from (n_e, n_h) to the points (z_e, z_h), multiplying, and coming back."""

    def __init__(self, weights: Array, electron: Collocation, hole: Collocation, by_rank: list[list[Block]]) -> None:
        self._kernel = np.empty((len(weights), len(electron.values), len(hole.values)))
        for kernel, row in zip(self._kernel, weights, strict=True):
            np.matmul(electron.modes.T, row[:, None] * hole.modes, out=kernel)
        self._to_z = np.hstack([electron.values[:, block.electrons] for blocks in by_rank for block in blocks])
        self._from_z = np.ascontiguousarray(self._to_z.T)
        self._pieces, start, channels = [], 0, 0
        for rank, blocks in enumerate(by_rank):
            for block in (block for block in blocks if len(block.electrons)):
                values, first = np.ascontiguousarray(hole.values[:, block.holes]), blocks[0].span.start
                span, rows = (
                    slice(block.span.start - first, block.span.stop - first),
                    slice(start, start + block.shape[0]),
                )
                self._pieces.append(_Piece(rank, span, block.shape, rows, np.ascontiguousarray(values.T), values))
                start, channels = rows.stop, channels + span.stop - span.start
        self.flops: int = 4 * len(weights) * len(hole.values) * (channels + self._to_z.size)

    def __call__(self, by_rank: list[Array]) -> None:
        """Apply V in place to each rank's channels, given as (ρ, vector, channel)."""
        (radii, points_e, points_h), vectors = self._kernel.shape, by_rank[0].shape[1]
        step = max(1, _CHUNK // (vectors * points_e * points_h))
        mixed: Array = np.empty((step, vectors, self._to_z.shape[1], points_h))
        on_grid: Array = np.empty((step, vectors, points_e, points_h))
        views = [by_rank[piece.rank][..., piece.span].reshape(radii, vectors, *piece.shape) for piece in self._pieces]
        for start in range(0, radii, step):
            chunk = slice(start, start + step)
            mixed, on_grid = mixed[: radii - start], on_grid[: radii - start]
            for view, piece in zip(views, self._pieces, strict=True):
                np.matmul(view[chunk], piece.to_z, out=mixed[:, :, piece.rows])
            np.matmul(self._to_z, mixed, out=on_grid)
            on_grid *= self._kernel[chunk, None]
            np.matmul(self._from_z, on_grid, out=mixed)
            for view, piece in zip(views, self._pieces, strict=True):
                np.matmul(mixed[:, :, piece.rows], piece.from_z, out=view[chunk])


class _Piece(NamedTuple):
    """One rank's block of channels: where it lies there, its rows among all electrons, and its holes at the points."""

    rank: int
    span: slice
    shape: tuple[int, int]
    rows: slice
    to_z: Array
    from_z: Array
