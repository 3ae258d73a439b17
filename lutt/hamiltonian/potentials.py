"""The Coulomb potential at fixed radii, as a map on the amplitudes of one component's channels.

The forms here are the same map. They trade memory for operations, and `SpectralFactors` picks one by the basis's size.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lutt.arrays import Array
from lutt.basis.channels import Block
from lutt.hamiltonian.collocation import Collocation
from lutt.hamiltonian.precision import DOUBLE, SINGLE, Precision, in_precision
from lutt.hamiltonian.sharing import Apply

#: Numbers on the (z_e, z_h) grid handled at once: what stays in a core's cache.
_CHUNK = 24_000
#: A mode of the attraction whose weight is below this share of the largest is lost in the rounding.
_DEAD_MODE = {DOUBLE: 1e-14, SINGLE: 1e-9}


def stored_potential(matrices: Array) -> Apply:
    """V_ab(ρ_j) as it stands, given as (ρ, a, b), which is fastest for a few channels."""

    def apply(x: Array, result: Array) -> None:
        result.transpose(2, 0, 1)[...] = x.transpose(2, 0, 1) @ matrices

    return apply


def written_out(potential: Apply, radii: int, channels: int, precision: Precision) -> Apply:
    """The same map from its matrices, which are found by applying it to every channel."""
    matrices = np.tile(np.eye(channels, dtype=precision), (radii, 1, 1))
    potential(matrices.transpose(1, 2, 0), matrices.transpose(1, 2, 0))
    return stored_potential(matrices)


def _kernel(weights: Array, electron_modes: Array, hole_modes: Array, precision: Precision) -> Array:
    """V as (ρ, electron, z_h), from the transforms (mode, electron) of some functions of z_e and those of the θ_μ."""
    # At a large radius, all but the first few modes have died out.
    alive = np.abs(weights) > _DEAD_MODE[precision] * np.abs(weights).max(axis=1, initial=0.0, keepdims=True)
    weights, electron_modes, hole_modes = (
        in_precision(array, precision) for array in (weights, electron_modes, hole_modes)
    )
    kernel = np.empty((len(weights), electron_modes.shape[1], hole_modes.shape[1]), precision)
    for at_radius, row, dead in zip(kernel, weights, alive[:, ::-1].argmax(axis=1), strict=True):
        count = len(row) - dead
        np.matmul(electron_modes[:count].T, row[:count, None] * hole_modes[:count], out=at_radius)
    return kernel


class _Piece(NamedTuple):
    """A block of channels, its place among the electrons (`rows`) and holes of all blocks, and its holes at z_h."""

    block: Block
    rows: slice
    columns: slice
    #: (n_h, z_h)
    to_z: Array
    #: (z_h, n_h)
    from_z: Array

    def of(self, array: Array) -> Array:
        """Its part of an array (vector, channel, ρ), as a view (ρ, vector, n_e, n_h)."""
        vectors, _, radii = array.shape
        return array.transpose(2, 0, 1)[..., self.block.span].reshape(radii, vectors, *self.block.shape)


def _pieces(hole: Collocation, blocks: list[Block], precision: Precision) -> list[_Piece]:
    pieces, rows, columns = [], slice(0, 0), slice(0, 0)
    for block in blocks:
        values = in_precision(hole.values[:, block.holes], precision)
        rows = slice(rows.stop, rows.stop + len(block.electrons))
        columns = slice(columns.stop, columns.stop + len(block.holes))
        pieces.append(_Piece(block, rows, columns, np.ascontiguousarray(values.T), values))
    return pieces


def _electrons_at_points(electron: Collocation, blocks: list[Block]) -> Array:
    """(z_e, n_e) for the electrons of all the blocks."""
    return np.hstack([electron.values[:, block.electrons] for block in blocks])


class CollocatedPotential:
    """V applied by going from (n_e, n_h) to the points (z_e, z_h), multiplying, and coming back."""

    def __init__(
        self,
        weights: Array,
        electron: Collocation,
        hole: Collocation,
        blocks: list[Block],
        precision: Precision = DOUBLE,
    ) -> None:
        self._kernel = _kernel(weights, electron.modes, hole.modes, precision)
        self._to_z = in_precision(_electrons_at_points(electron, blocks), precision)
        self._from_z = np.ascontiguousarray(self._to_z.T)
        self._pieces = _pieces(hole, blocks, precision)

    @staticmethod
    def flops(electron: Collocation, hole: Collocation, channels: int, electrons: int) -> int:
        """For one radius and one vector."""
        return 4 * len(hole.values) * (channels + len(electron.values) * electrons)

    def __call__(self, x: Array, result: Array) -> None:
        """Both are (vector, channel, ρ), and may be the same."""
        (radii, points_e, points_h), vectors = self._kernel.shape, len(x)
        step = max(1, _CHUNK // (vectors * points_e * points_h + 1))
        mixed: Array = np.empty((step, vectors, self._to_z.shape[1], points_h), x.dtype)  # (ρ, vector, n_e, z_h)
        on_grid: Array = np.empty((step, vectors, points_e, points_h), x.dtype)
        sources = [piece.of(x) for piece in self._pieces]
        targets = [piece.of(result) for piece in self._pieces]
        for start in range(0, radii, step):
            chunk = slice(start, start + step)
            mixed, on_grid = mixed[: radii - start], on_grid[: radii - start]
            for source, piece in zip(sources, self._pieces, strict=True):
                np.matmul(source[chunk], piece.to_z, out=mixed[:, :, piece.rows])
            np.matmul(self._to_z, mixed, out=on_grid)
            on_grid *= self._kernel[chunk, None]
            np.matmul(self._from_z, on_grid, out=mixed)
            for target, piece in zip(targets, self._pieces, strict=True):
                np.matmul(mixed[:, :, piece.rows], piece.from_z, out=target[chunk])


class MirroredPotential:
    """`CollocatedPotential` for one block of parity, with half the operations.

    The even electrons give a function a(z_e), and the odd ones b(z_e). The wave function is a + b at z_e > 0 and a − b
    at the mirror image, so both need be computed only on one side.
    """

    def __init__(
        self,
        weights: Array,
        electron: Collocation,
        hole: Collocation,
        blocks: list[Block],
        precision: Precision = DOUBLE,
    ) -> None:
        half = len(electron.values) // 2
        #: (ρ, side, z_e > 0, z_h)
        self._kernel = _kernel(weights, electron.modes, hole.modes, precision).reshape(
            len(weights), 2, half, len(hole.values)
        )
        self._to_z = [in_precision(electron.values[:half, block.electrons], precision) for block in blocks]
        self._from_z = [np.ascontiguousarray(values.T) for values in self._to_z]
        self._pieces = _pieces(hole, blocks, precision)

    @staticmethod
    def flops(electron: Collocation, hole: Collocation, channels: int, electrons: int) -> int:
        """For one radius and one vector."""
        return len(hole.values) * (4 * channels + 2 * len(electron.values) * electrons)

    def __call__(self, x: Array, result: Array) -> None:
        """Both are (vector, channel, ρ), and may be the same."""
        radii, _, points_e, points_h = self._kernel.shape
        step = max(1, _CHUNK // (2 * len(x) * points_e * points_h + 1))
        sources = [piece.of(x) for piece in self._pieces]
        targets = [piece.of(result) for piece in self._pieces]
        for start in range(0, radii, step):
            chunk = slice(start, start + step)
            # (ρ, vector, z_e, z_h)
            even, odd = (
                to_z @ (source[chunk] @ piece.to_z)
                for to_z, source, piece in zip(self._to_z, sources, self._pieces, strict=True)
            )
            this_side = even + odd
            other_side = np.subtract(even, odd, out=odd)
            this_side *= self._kernel[chunk, :1]
            other_side *= self._kernel[chunk, 1:]
            even = np.add(this_side, other_side, out=even)
            odd = np.subtract(this_side, other_side, out=other_side)
            for part, from_z, target, piece in zip((even, odd), self._from_z, targets, self._pieces, strict=True):
                np.matmul(from_z @ part, piece.from_z, out=target[chunk])


class HalfCollocatedPotential:
    """V applied by going from n_h to the points z_h, where it is a stored matrix over n_e, and coming back.

    It takes a third of the operations of `CollocatedPotential`, but memory that grows as the square of the electrons.
    """

    def __init__(
        self,
        weights: Array,
        electron: Collocation,
        hole: Collocation,
        blocks: list[Block],
        precision: Precision = DOUBLE,
    ) -> None:
        values = _electrons_at_points(electron, blocks)
        points, electrons = values.shape
        products = (values[:, :, None] * values[:, None, :]).reshape(points, -1)  # (z_e, n_e and n_e′)
        if electrons**2 < points:  # then it is cheaper to sum over the electron's points first
            matrices = _kernel(weights, electron.modes @ products, hole.modes, precision).transpose(0, 2, 1)
        else:
            on_points = _kernel(weights, electron.modes, hole.modes, precision)
            matrices = on_points.transpose(0, 2, 1) @ in_precision(products, precision)
        #: (ρ, z_h, n_e, n_e′)
        self._kernel = np.ascontiguousarray(matrices).reshape(len(weights), len(hole.values), electrons, electrons)
        self._pieces = _pieces(hole, blocks, precision)

    @staticmethod
    def flops(electron: Collocation, hole: Collocation, channels: int, electrons: int) -> int:
        """For one radius and one vector."""
        return len(hole.values) * (4 * channels + 2 * electrons**2)

    def __call__(self, x: Array, result: Array) -> None:
        """Both are (vector, channel, ρ), and may be the same."""
        (radii, points, electrons, _), vectors = self._kernel.shape, len(x)
        step = max(1, 2 * _CHUNK // (vectors * electrons * points + 1))
        # With the two blocks of parity side by side, one product serves all vectors and electrons at a radius.
        holes = self._pieces[-1].columns.stop
        from_z = np.hstack([piece.from_z for piece in self._pieces])  # (z_h, n_h)
        padded = np.zeros((step, vectors, electrons, holes), x.dtype)
        sources = [piece.of(x) for piece in self._pieces]
        targets = [piece.of(result) for piece in self._pieces]
        for start in range(0, radii, step):
            chunk, padded = slice(start, start + step), padded[: radii - start]
            count = len(padded)
            for source, piece in zip(sources, self._pieces, strict=True):
                padded[:, :, piece.rows, piece.columns] = source[chunk]
            before = from_z @ padded.reshape(count, vectors * electrons, holes).swapaxes(1, 2)
            after = before.reshape(count, points, vectors, electrons) @ self._kernel[chunk]
            back = after.reshape(count, points, vectors * electrons).swapaxes(1, 2) @ from_z
            back = back.reshape(count, vectors, electrons, holes)
            for target, piece in zip(targets, self._pieces, strict=True):
                target[chunk] = back[:, :, piece.rows, piece.columns]
