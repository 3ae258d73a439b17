"""The states that H would have without any coupling between channels."""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.basis.elements import with_fixed_signs
from lutt.hamiltonian.factors import SpectralFactors, at_field
from lutt.hamiltonian.terms import Term


class Uncoupled:
    """An orthonormal basis that gives every channel the radial eigenstates of its component's (0, 0) subband pair.

    `states[component]` is (k, level), and `local_energies` follows this rank's unknowns.
    """

    def __init__(self, factors: SpectralFactors, field_T: float) -> None:
        self.factors, self.field_T = factors, field_T
        radial = [at_field(factors.pair_alone(component), field_T) for component in factors.sector.indices]
        self.levels, states = factors.team.first(tuple(np.linalg.eigh(radial)))
        self.states = [with_fixed_signs(columns) for columns in states]
        #: For each term whose parameter varies along z, its value in each level, and in each channel less the pair's.
        self._corrections = [
            (np.einsum("kn,kn->n", columns, at_field(term.radial, field_T) @ columns), self._excess(term))
            for component, columns in enumerate(self.states)
            for term in factors.terms_within(component)[1:]
        ]
        self.local_energies = self._energies(factors.channels.owned[factors.team.rank]).ravel()

    def count_below(self, energy: float) -> int:
        return int(self.factors.team.sum(np.array([np.sum(self.local_energies < energy)]))[0])

    def lowest(self, count: int, most_channels: int) -> tuple[Array, Array, Array]:
        """(energy, channel, level) of the lowest states, rising, from a bounded number of channels."""
        ground = self.factors.energies + self.levels[self.factors.channels.table[:, 0], 0]
        channels = np.argsort(ground, kind="stable")[:most_channels]
        energies = self._energies(channels)
        row, level = np.divmod(np.argsort(energies, axis=None, kind="stable")[:count], energies.shape[1])
        return self.factors.team.first((energies[row, level], channels[row], level))

    def _energies(self, channels: Array | slice) -> Array:
        energies = self.factors.energies[channels, None] + self.levels[self.factors.channels.table[channels, 0]]
        if self._corrections:
            by_level, by_channel = map(np.array, zip(*self._corrections, strict=True))
            energies += by_channel[:, channels].T @ by_level
        return energies

    def _excess(self, term: Term) -> Array:
        table = self.factors.channels.table
        column, matrix = (1, term.electrons) if term.holes is None else (2, term.holes)
        diagonal, excess, members = np.diag(matrix), np.zeros(len(table)), self.factors.channels.members[term.target]  # type: ignore[arg-type]
        excess[members] = diagonal[table[members, column]] - diagonal[0]
        return excess

    def rotate(self, vectors: Array, back: bool) -> Array:
        """Take (vector, local unknown) from the k-grid to this basis, or back."""
        channels = self.factors.channels
        shaped = vectors.reshape(len(vectors), len(channels.local), self.factors.grid.size)
        result = np.empty_like(shaped)
        for span, states in zip(channels.spans, self.states, strict=True):
            np.matmul(shaped[:, span], states.T if back else states, out=result[:, span])
        return result.reshape(vectors.shape)
