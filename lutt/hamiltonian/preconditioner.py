"""Cheap models of H among the free states of the pair: exact within a block of them, and diagonal among the rest.

They give first guesses and an approximate inverse. Every rank holds the same block, whose size follows the number of
states that are wanted, and not the size of H.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.hamiltonian.exact_block import exact_block
from lutt.hamiltonian.free_pair import FreePair, FreeStates
from lutt.hamiltonian.precision import DOUBLE, FEWEST_UNKNOWNS_FOR_SINGLE, SINGLE, Precision, in_precision

#: Numbers in the vectors that are preconditioned at once.
_BATCH = 200_000
#: The block holds the free states up to this many 2D Rydbergs above the wanted ones. In a 50 nm well at 5 T, a step
#: then lowers the errors about tenfold. With a block that ended near the window, it only halved them.
_REACH_IN_RYDBERGS = 4.0
#: It has at least the first number of states and the second for each wanted one. Its cost, a cube, sets the third.
_SMALLEST_BLOCK, _BLOCK_PER_STATE, _LARGEST_BLOCK = 120, 4, 1200
#: The attraction binds a pair from many rungs, but from few subbands. So among the states beyond that reach, the energy
#: in the plane counts for only this share.
_IN_PLANE_SHARE = 0.3
#: The share of its kinetic energy in the plane by which the block may put a state too high. It only ranks
#: candidates.
_MISSING_SHARE = 0.3
#: A bound state is made of free states that lie above it. So around a window, their distance counts for this share.
_ABOVE_SHARE = 0.4

#: For some of the vectors: the factor of each eigenvector of the block, and that of each of this rank's free states.
_Factors = Callable[[slice], tuple[Array, Array]]


class _Model:
    """H among the `size` free states whose `priorities` are lowest. `estimates` holds that block's eigenvalues."""

    def __init__(self, free: FreePair, priorities: Array, size: int) -> None:
        self._free, self._team = free, free.factors.team
        self._chosen = self._lowest(priorities, size)
        states, own_rows = self._gathered(free.described(self._chosen))
        self._precision = _precision_for(free)
        block = exact_block(free, states, precision=self._precision).astype(self._precision, copy=False)
        solved = scipy.linalg.eigh(block, lower=False, driver="evd", overwrite_a=True, check_finite=False)
        estimates, vectors = self._team.first(solved)
        self.estimates = estimates.astype(float)
        self._free_energies = free.energies.astype(self._precision, copy=False)
        #: The block's eigenvectors, as (this rank's chosen state, eigenvector).
        self._vectors = in_precision(vectors[own_rows], self._precision)

    def _lowest(self, priorities: Array, size: int) -> Array:
        """The rising indices of this rank's states that are among the `size` lowest of all ranks."""
        candidates = np.argpartition(priorities, size)[:size] if size < len(priorities) else np.arange(len(priorities))
        offered = self._team.collect(priorities[candidates])
        start = sum(map(len, offered[: self._team.rank]))
        winners = np.argsort(np.concatenate(offered), kind="stable")[:size] - start
        return np.sort(candidates[winners[(winners >= 0) & (winners < len(candidates))]])

    def _gathered(self, own: FreeStates) -> tuple[FreeStates, Array]:
        """The chosen states of all ranks by rising n_e, and where this rank's stand among them."""
        parts = self._team.collect(own)
        electron = np.concatenate([part.electron for part in parts])
        order = np.argsort(electron, kind="stable")
        rung = np.concatenate([part.rung for part in parts])[order]
        holes = [np.vstack(amplitudes)[order] for amplitudes in zip(*(part.holes for part in parts), strict=True)]
        start = sum(len(part.electron) for part in parts[: self._team.rank])
        return FreeStates(electron[order], rung, holes), np.argsort(order)[start : start + len(own.electron)]

    def _eigenvectors(self, numbers: Array) -> Array:
        """Some eigenvectors of the block, as (vector, local unknown)."""
        vectors = np.empty((len(numbers), self._free.factors.local_size))
        for rows in self._batches(len(numbers)):
            amplitudes = np.zeros((len(numbers[rows]), len(self._free.energies)))
            amplitudes[:, self._chosen] = self._vectors[:, numbers[rows]].T
            vectors[rows] = self._free.vectors_of(amplitudes)
        return vectors

    def _scaled(self, vectors: Array, factors_for: _Factors) -> Array:
        """Multiply each eigenvector of the block, and each free state outside it, by a factor of its own."""
        result = np.empty_like(vectors)
        for rows in self._batches(len(vectors)):
            inside, outside = factors_for(rows)
            amplitudes = self._free.amplitudes_of(vectors[rows].astype(self._precision, copy=False))
            in_block = inside * self._team.sum(amplitudes[:, self._chosen] @ self._vectors)
            amplitudes *= outside
            amplitudes[:, self._chosen] = in_block.astype(self._precision, copy=False) @ self._vectors.T
            result[rows] = self._free.vectors_of(amplitudes)
        return result

    def _batches(self, count: int) -> list[slice]:
        step = max(1, _BATCH // self._free.factors.size)
        return [slice(start, start + step) for start in range(0, count, step)]


def _precision_for(free: FreePair) -> Precision:
    """A preconditioner need not be exact. But its rounding reaches the highest states, where H magnifies it."""
    highest_meV = max(free.factors.team.collect(float(free.energies.max(initial=0.0))))
    rounding_meV = highest_meV * float(np.finfo(SINGLE).eps)
    is_safe = rounding_meV < free.factors.confined.scales.rydberg_meV()
    return SINGLE if is_safe and free.factors.size >= FEWEST_UNKNOWNS_FOR_SINGLE else DOUBLE


def coarse_block_size(free: FreePair, states: int, top_meV: float) -> int:
    """The size of the exact block for so many of the lowest states, which reach up to about this energy. Collective."""
    within_reach = int(free.factors.team.sum(np.array([np.sum(free.energies < _reach_meV(free, top_meV))]))[0])
    largest = max(_LARGEST_BLOCK, 3 * states)
    return min(max(within_reach, _SMALLEST_BLOCK + _BLOCK_PER_STATE * states), largest, free.factors.size)


def _reach_meV(free: FreePair, top_meV: float) -> float:
    return top_meV + _REACH_IN_RYDBERGS * free.factors.confined.scales.rydberg_meV()


class CoarseModel(_Model):
    """For the lowest states, up to about `top_meV`. Each of the `estimates` lies above H's eigenvalue of that index."""

    def __init__(self, free: FreePair, size: int, top_meV: float) -> None:
        # First come the free states within reach of the top, by their energy. Any room that is left goes to others.
        reach = _reach_meV(free, top_meV)
        above_lowest = free.energies - free.lowest_meV
        in_plane = free.in_plane_energies()
        along_z = np.maximum(free.energies - in_plane, 0.0)
        others = along_z + _IN_PLANE_SHARE * (above_lowest - along_z)
        super().__init__(free, np.where(free.energies < reach, free.energies - reach, others), size)
        self._in_plane = in_plane[self._chosen] - free.lowest_meV
        #: The latest single shift with its factors, since an iteration comes back with the same many times.
        self._latest: tuple[float, tuple[Array, Array]] | None = None

    def guesses(self, count: int) -> Array:
        """The model's lowest eigenvectors, as (vector, local unknown)."""
        return self._eigenvectors(np.arange(min(count, len(self.estimates))))

    def most_compact(self, first: int, count: int) -> Array:
        """Of the model's eigenvectors from number `first` on, the `count` that may lie lowest in H itself.

        The block lacks the high momenta of a compact state, and so puts it too high by a share of its kinetic energy in
        the plane. That is far more than for the wide Rydberg states around it.
        """
        kinetic = self._team.sum(self._in_plane @ self._vectors[:, first:] ** 2)
        lowest = np.argsort(self.estimates[first:] - _MISSING_SHARE * kinetic, kind="stable")[:count]
        return self._eigenvectors(first + self._team.first(lowest))

    def amplitudes(self, vectors: Array) -> Array:
        """The overlaps of (vector, local unknown) with the model's eigenvectors, as (vector, eigenvector)."""
        return self._team.sum(self._free.amplitudes_of(vectors)[:, self._chosen] @ self._vectors)

    def invert(self, vectors: Array, shift: float | Array) -> Array:
        """Apply a positive definite approximation to |H − shift|⁻¹ to (vector, local unknown), or to each its own."""
        if isinstance(shift, np.ndarray):
            shifts = shift
            return self._scaled(vectors, lambda rows: self._inverse_distances(shifts[rows, None]))
        if self._latest is None or self._latest[0] != shift:
            self._latest = shift, self._inverse_distances(np.array([[shift]]))
        factors = self._latest[1]
        return self._scaled(vectors, lambda _: factors)

    def _inverse_distances(self, shifts: Array) -> tuple[Array, Array]:
        """1/|level − shift| as (shift, level), within the block and outside it.

        The model does not know its levels to better than their spacing, so no distance counts as less than that.
        """
        distances = np.abs(self.estimates - shifts)
        spacing = np.sort(distances, axis=1)[:, min(3, len(self.estimates) - 1), None] / 3
        floor = np.maximum(spacing, 1e-6 * np.ptp(self.estimates))
        outside = self._free_energies - shifts.astype(self._precision)
        np.maximum(outside, floor.astype(self._precision), out=outside)
        return 1 / np.hypot(distances, floor), np.reciprocal(outside, out=outside)


class InteriorModel(_Model):
    """For the states around a window, however many lie below it."""

    def __init__(self, free: FreePair, low: float, high: float, size: int) -> None:
        self._centre = (low + high) / 2
        above = free.energies - self._centre
        super().__init__(free, np.where(above > 0, _ABOVE_SHARE * above, -above), size)
        #: The mean spacing of the 20 levels around the centre, which is also about the error of each.
        self._spacing = float(np.sort(np.abs(self.estimates - self._centre))[:20].max()) / 10

    def guesses(self, count: int) -> Array:
        """The model's eigenvectors nearest to the window, as (vector, local unknown)."""
        return self._eigenvectors(np.argsort(np.abs(self.estimates - self._centre), kind="stable")[:count])

    def invert(self, vectors: Array, shift: float | Array) -> Array:
        """Apply an approximation to (H − shift)⁻¹ that stays finite near the model's own levels."""
        shifts = np.broadcast_to(np.reshape(shift, (-1, 1)), (len(vectors), 1))

        def softened_inverse(distances: Array) -> Array:
            return distances / (distances**2 + (2 * self._spacing) ** 2)

        def factors_for(rows: slice) -> tuple[Array, Array]:
            return softened_inverse(self.estimates - shifts[rows]), softened_inverse(self._free.energies - shifts[rows])

        return self._scaled(vectors, factors_for)

    def invert_square(self, vectors: Array, shift: float, floor: float) -> Array:
        """Apply an approximation to ((H − shift)² + floor²)⁻¹."""
        inside = 1 / ((self.estimates - shift) ** 2 + floor**2)
        outside = 1 / ((self._free.energies - shift) ** 2 + floor**2)
        return self._scaled(vectors, lambda _: (inside, outside))
