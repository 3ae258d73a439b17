"""The states that H would have without any coupling between channels."""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.basis.elements import with_fixed_signs
from lutt.hamiltonian.factors import SpectralFactors, at_field
from lutt.hamiltonian.terms import Term

#: So many states count as near to an energy.
_NEAR = 40


class Uncoupled:
    """An orthonormal basis that gives every channel the radial eigenstates of its component's (0, 0) subband pair.

    `states[component]` is (k, level), and `local_energies` follows this rank's unknowns.
    """

    def __init__(self, factors: SpectralFactors, field_T: float, radial_from: Uncoupled | None = None) -> None:
        """`radial_from` lends its radial states, if it has the same lowest subbands, grid and field."""
        self.factors, self.field_T = factors, field_T
        self.levels: Array
        self.states: list[Array]
        self.levels, self.states = (radial_from.levels, radial_from.states) if radial_from else self._radial_states()
        #: For each term whose parameter varies along z, its value in each level, and in each channel less the pair's.
        self._corrections = [
            (np.einsum("kn,kn->n", columns, at_field(term.radial, field_T) @ columns), self._excess(term))
            for component, columns in enumerate(self.states)
            for term in factors.terms_within(component)[1:]
        ]
        self.local_energies = self._energies(factors.channels.owned[factors.team.rank]).ravel()

    def _radial_states(self) -> tuple[Array, list[Array]]:
        radial = [
            at_field(self.factors.pair_alone(component), self.field_T) for component in self.factors.sector.indices
        ]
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

    def around(self, energy: float, count: int, most_channels: int) -> tuple[Array, Array]:
        """(channel, level) of the states that matter most to those of H near an energy.

        They are the nearest ones, and those that the mixing admixes to them in two orders of perturbation theory.
        """
        factors, channels = self.factors, np.sort(self._lowest_channels(most_channels))
        squares, table = (self._energies(channels) - energy) ** 2, factors.channels.table[channels]
        squares += np.sort(squares, axis=None)[min(_NEAR, squares.size - 1)]
        weights = nearness = squares.min() / squares
        for _ in range(2):
            admixed = np.zeros_like(weights)
            for term in (term for term in factors.terms if term.target != term.source):
                rows, columns = table[:, 0] == term.target, table[:, 0] == term.source
                radial = self.states[term.target].T @ at_field(term.radial, self.field_T) @ self.states[term.source]
                admixed[rows] += term.between(table[rows], table[columns]) ** 2 @ weights[columns] @ radial.T**2
            weights = nearness**2 + np.minimum(admixed / squares, 1.0)
        row, level = np.divmod(np.argsort(-weights, axis=None, kind="stable")[:count], weights.shape[1])
        return factors.team.first((channels[row], level))

    def _lowest_channels(self, count: int) -> Array:
        ground = self.factors.energies + self.levels[self.factors.channels.table[:, 0], 0]
        return np.argsort(ground, kind="stable")[:count]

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
