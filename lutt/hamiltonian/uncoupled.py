"""The states that H would have without any coupling between channels."""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.basis.elements import with_fixed_signs
from lutt.hamiltonian.couplings import Coupling
from lutt.hamiltonian.factors import SpectralFactors


class Uncoupled:
    """An orthonormal basis that gives every channel the radial eigenstates of its component's (0, 0) subband pair.

    `states[component]` is (k, level), and `local_energies` follows this rank's unknowns.
    """

    def __init__(self, factors: SpectralFactors, field_T: float) -> None:
        self.factors, self.field_T = factors, field_T
        self.levels, self.states = self._radial_states()
        #: For each coupling that acts along z, its value in each level, and in each channel less the pair's.
        self._corrections = [
            (
                np.einsum("kn,kn->n", columns, factors.radial_matrices(field_T)[coupling] @ columns),
                self._excess(coupling),
            )
            for component, columns in enumerate(self.states)
            for coupling in factors.couplings_within(component)
            if coupling.acts_along_z
        ]
        self.local_energies = self._energies(factors.channels.owned[factors.team.rank]).ravel()

    def _radial_states(self) -> tuple[Array, list[Array]]:
        radial = [self.factors.pair_alone(self.field_T, component) for component in self.factors.sector.indices]
        levels, states = self.factors.team.first(tuple(np.linalg.eigh(radial)))
        return levels, [with_fixed_signs(columns) for columns in states]

    def count_below(self, energy: float) -> int:
        return int(self.factors.team.sum(np.array([np.sum(self.local_energies < energy)]))[0])

    def lowest(self, count: int, most_channels: int) -> tuple[Array, Array, Array]:
        """(energy, channel, level) of the lowest states, rising, from a bounded number of channels."""
        channels = self._lowest_channels(most_channels)
        energies = self._energies(channels)
        row, level = np.divmod(np.argsort(energies, axis=None, kind="stable")[:count], energies.shape[1])
        return self.factors.team.first((energies[row, level], channels[row], level))

    def _lowest_channels(self, count: int) -> Array:
        ground = self.factors.energies + self.levels[self.factors.channels.table[:, 0], 0]
        return np.argsort(ground, kind="stable")[:count]

    def _energies(self, channels: Array | slice) -> Array:
        energies = self.factors.energies[channels, None] + self.levels[self.factors.channels.table[channels, 0]]
        if self._corrections:
            by_level, by_channel = map(np.array, zip(*self._corrections, strict=True))
            energies += by_channel[:, channels].T @ by_level
        return energies

    def _excess(self, coupling: Coupling) -> Array:
        """For each channel, the coupling's diagonal element along z less that of the subband pair (0, 0)."""
        table, members = self.factors.channels.table, self.factors.channels.members[coupling.target]
        subband = table[members, 1 if coupling.holes is None else 2]
        diagonal, excess = np.diag(coupling.matrix_along_z), np.zeros(len(table))
        excess[members] = diagonal[subband] - diagonal[0]
        return excess

    def rotate(self, vectors: Array) -> Array:
        """Take (vector, local unknown) from the k-grid to this basis."""
        return self.factors.channels.transformed(vectors, self.states)
