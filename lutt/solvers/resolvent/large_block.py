"""The few hundred directions of a large block that the solutions x(z) = (A − z)⁻¹s use along a window.

A block may have thousands of levels, many to a line width. Diagonalizing it again with each new border would cost
more than all the rest. So it is diagonalized once. After that the solution at any z takes only a linear system of the
border's size, the Schur complement, and the solutions at some points z span all the others.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from lutt.arrays import Array

#: A direction is left out if it is shorter than this in the solutions, each of unit length. The relative error of G is
#: about its square.
_SHORTEST = 3e-4


class LargeBlock:
    """The symmetric `block`, of which only the upper triangle is read, with its part of the `source`.

    The `points` z should lie as far apart as they lie above the real axis. Projected on their solutions, A then has the
    right G between them too, to about 16·exp(−4π), or 10⁻⁴. The block is overwritten.
    """

    def __init__(self, block: Array, source: Array, points: Array) -> None:
        levels, states = scipy.linalg.eigh(block.T, driver="evd", overwrite_a=True, check_finite=False)
        self._levels, self._states = levels.astype(float), states
        self._source, self._points = (source.astype(states.dtype) @ states).astype(float), points
        #: 1/(level − z), as (point, level).
        self._inverses = 1 / (self._levels - points[:, None])
        #: A between the border and the block's eigenstates, as (border, level).
        self._couplings = np.zeros((0, len(levels)), states.dtype)
        #: C (block − z)⁻¹ Cᵀ for those couplings C, as (point, border, border′).
        self._folded = np.zeros((len(points), 0, 0), np.result_type(states.dtype, np.complex64))

    def reduced(self, couplings: Array, corner: Array, source: Array) -> tuple[Array, Array, Array]:
        """Orthonormal directions (unknown of the block, direction), with A among them and from the border to them.

        `couplings` is A from the border to the block, as (border, unknown of the block). It must begin with the rows of
        the last call. `corner` is A within the border, and `source` the border's part of s.
        """
        self._add_couplings(couplings[len(self._couplings) :])
        free = self._inverses * self._source
        in_border = source - free @ self._couplings.T
        if len(corner):
            for z, folded, side in zip(self._points, self._folded, in_border, strict=True):
                side[:] = np.linalg.solve(corner - z * np.eye(len(corner)) - folded, side)
        in_block = free - self._inverses * (in_border @ self._couplings)
        in_block /= np.linalg.norm(in_block, axis=1)[:, None]
        solutions = np.vstack([in_block.real, in_block.imag])
        squares, axes = scipy.linalg.eigh(solutions @ solutions.T, driver="evd", check_finite=False)
        kept = squares > _SHORTEST**2
        directions = (axes[:, kept] / np.sqrt(squares[kept])).T @ solutions  # (direction, level)
        in_unknowns = self._states @ directions.T.astype(self._states.dtype)
        return in_unknowns, directions * self._levels @ directions.T, self._couplings @ directions.T

    def _add_couplings(self, rows: Array) -> None:
        new, old = rows.astype(self._states.dtype) @ self._states, len(self._couplings)
        self._couplings = np.vstack([self._couplings, new])
        self._folded = np.pad(self._folded, ((0, 0), (0, len(new)), (0, len(new))))
        parts = np.vstack([self._inverses.real, self._inverses.imag]).astype(new.dtype)
        for number, row in enumerate(new, start=old):
            real, imaginary = np.split(parts @ (self._couplings[: number + 1] * row).T, 2)
            self._folded[:, number, : number + 1] = self._folded[:, : number + 1, number] = real + 1j * imaginary
