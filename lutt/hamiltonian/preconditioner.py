"""A cheap model of H: first guesses at its low states, and an approximate inverse."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.hamiltonian.factors import at_field
from lutt.hamiltonian.uncoupled import Uncoupled

_MOST_CHANNELS = 160


class CoarseModel:
    """H among the uncoupled states: exact among the lowest of them, and diagonal above.

    Every rank holds the same exact block, whose size follows the number of states wanted and not the size of H.
    `estimates` are its eigenvalues, each an upper bound on the one of H with the same index.
    """

    def __init__(self, uncoupled: Uncoupled, wanted: int) -> None:
        factors, field_T = uncoupled.factors, uncoupled.field_T
        self._factors, self._uncoupled, channels, size = factors, uncoupled, factors.channels, factors.grid.size
        _, channel, level = uncoupled.lowest(min(100 + 4 * wanted, 400 + 2 * wanted), max(_MOST_CHANNELS, wanted))
        block = self._block(field_T, channel, level)
        self.estimates, vectors = factors.team.first(scipy.linalg.eigh(block, driver="evd", check_finite=False))
        owned, chosen = channels.owned[factors.team.rank], channel * size + level
        mine = (chosen >= owned.start * size) & (chosen < owned.stop * size)
        self._chosen, self._vectors = chosen[mine] - owned.start * size, vectors[mine]
        self._diagonal = uncoupled.local_energies
        self._shift: float | Array = np.nan

    def guesses(self, count: int) -> Array:
        """The model's lowest eigenvectors, as (vector, local unknown)."""
        count = min(count, len(self.estimates))
        vectors = np.zeros((count, len(self._diagonal)))
        vectors[:, self._chosen] = self._vectors[:, :count].T
        return self._uncoupled.rotate(vectors, back=True)

    def invert(self, vectors: Array, shift: float | Array) -> Array:
        """Apply a positive definite approximation to |H − shift|⁻¹ to (vector, local unknown), or to each its own."""
        if not np.array_equal(shift, self._shift):
            self._shift, shifts = shift, np.reshape(shift, (-1, 1))
            distance = np.abs(self.estimates - shifts)
            spacing = np.sort(distance, axis=1)[:, min(3, len(self.estimates) - 1), None]
            floor = np.maximum(spacing / 3, 1e-6 * (self.estimates[-1] - self.estimates[0]))
            self._inside = 1 / np.hypot(distance, floor)
            self._outside = 1 / np.maximum(self._diagonal - shifts, floor)
        rotated = self._uncoupled.rotate(vectors, back=False)
        coarse = self._factors.team.sum(rotated[:, self._chosen] @ self._vectors)
        rotated *= self._outside
        rotated[:, self._chosen] = (coarse * self._inside) @ self._vectors.T
        return self._uncoupled.rotate(rotated, back=True)

    def _block(self, field_T: float, channel: Array, level: Array) -> Array:
        """H between the given pairs of a channel and a radial eigenstate."""
        factors, table = self._factors, self._factors.channels.table
        block = np.diag(factors.energies[channel])
        members = [np.flatnonzero(table[channel, 0] == component) for component in factors.sector.indices]
        radial = [
            self._uncoupled.states[component][:, level[members[component]]] for component in factors.sector.indices
        ]
        for component, (rows, states) in enumerate(zip(members, radial, strict=True)):
            used, index = np.unique(channel[rows], return_inverse=True)
            potential = factors.potential(component, table[used], table[used])
            at_radii = factors.transform(component).T @ states
            part = np.zeros((len(rows), len(rows)))
            for number in range(len(used)):
                part[index == number] += at_radii[:, index == number].T @ (potential[:, number, index] * at_radii)
            block[np.ix_(rows, rows)] += part
        for term in factors.terms:
            rows, columns = members[term.target], members[term.source]
            product = radial[term.target].T @ at_field(term.radial, field_T) @ radial[term.source]
            block[np.ix_(rows, columns)] += term.between(table[channel[rows]], table[channel[columns]]) * product
        return block
