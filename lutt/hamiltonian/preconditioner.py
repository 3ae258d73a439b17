"""A cheap model of H: first guesses at its low states, and an approximate inverse."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.hamiltonian.factors import at_field
from lutt.hamiltonian.uncoupled import Uncoupled
from lutt.model.sector import COMPONENTS

_MOST_CHANNELS = 160


class CoarseModel:
    """H among the uncoupled states: exact among the lowest of them, and diagonal above.

    Every rank holds the same exact block, whose size follows the number of states wanted and not the size of H.
    `estimates` are its eigenvalues, each an upper bound on the one of H with the same index.
    """

    def __init__(self, uncoupled: Uncoupled, wanted: int) -> None:
        factors, field_T = uncoupled.factors, uncoupled.field_T
        self._factors, self._uncoupled, channels, size = factors, uncoupled, factors.channels, factors.grid.size
        in_plane = [at_field(coefficients, field_T) for coefficients in factors.in_plane]
        _, channel, level = uncoupled.lowest(min(100 + 4 * wanted, 400 + 2 * wanted), max(_MOST_CHANNELS, wanted))
        block = self._block(in_plane, field_T, channel, level)
        self.estimates, vectors = factors.team.first(scipy.linalg.eigh(block, driver="evd", check_finite=False))
        owned, chosen = channels.owned[factors.team.rank], channel * size + level
        mine = (chosen >= owned.start * size) & (chosen < owned.stop * size)
        self._chosen, self._vectors = chosen[mine] - owned.start * size, vectors[mine]
        self._diagonal = uncoupled.local_energies
        self._shift: float | None = None

    def guesses(self, count: int) -> Array:
        """The model's lowest eigenvectors, as (vector, local unknown)."""
        count = min(count, len(self.estimates))
        vectors = np.zeros((count, len(self._diagonal)))
        vectors[:, self._chosen] = self._vectors[:, :count].T
        return self._uncoupled.rotate(vectors, back=True)

    def invert(self, vectors: Array, shift: float) -> Array:
        """Apply a positive definite approximation to |H − shift|⁻¹ to (vector, local unknown)."""
        if shift != self._shift:
            distance = np.abs(self.estimates - shift)
            spacing = np.sort(distance)[min(3, len(distance) - 1)]
            floor = max(spacing / 3, 1e-6 * (self.estimates[-1] - self.estimates[0]))
            self._inside = 1 / np.hypot(distance, floor)
            self._outside = 1 / np.maximum(self._diagonal - shift, floor)
            self._shift = shift
        rotated = self._uncoupled.rotate(vectors, back=False)
        coarse = self._factors.team.sum(rotated[:, self._chosen] @ self._vectors)
        rotated *= self._outside
        rotated[:, self._chosen] = (coarse * self._inside) @ self._vectors.T
        return self._uncoupled.rotate(rotated, back=True)

    def _block(self, in_plane: list[Array], field_T: float, channel: Array, level: Array) -> Array:
        """H between the given pairs of a channel and a radial eigenstate."""
        factors, table = self._factors, self._factors.channels.table
        block = np.diag(factors.energies[channel])
        members = [np.flatnonzero(table[channel, 0] == component) for component in COMPONENTS]
        radial = [self._uncoupled.states[component][:, level[members[component]]] for component in COMPONENTS]
        for component, (rows, states) in enumerate(zip(members, radial, strict=True)):
            used, index = np.unique(channel[rows], return_inverse=True)
            potential = factors.potential(component, table[used], table[used])
            at_radii = factors.transform(component).T @ states
            part = (states.T @ in_plane[component] @ states) * (index[:, None] == index)
            for number in range(len(used)):
                part[index == number] += at_radii[:, index == number].T @ (potential[:, number, index] * at_radii)
            block[np.ix_(rows, rows)] += part
        for coupling in factors.couplings:
            rows, columns = members[coupling.target], members[coupling.source]
            left, right = table[channel[rows], :, None], table[channel[columns]].T
            holes = coupling.holes[left[:, 2], right[2]] * (left[:, 1] == right[1])
            product = radial[coupling.target].T @ at_field(coupling.radial, field_T) @ radial[coupling.source]
            block[np.ix_(rows, columns)] = holes * product
        return block
