"""The states that the pair would have without its attraction, with the mixing of the holes included.

Without the attraction, the electron's Landau level is conserved: a hole's ladder operator takes one radial state of a
component to exactly one of the next. So for each such *rung*, the hole's H is a small matrix over its spins and
subbands, and diagonalizing it solves the free pair. The attraction is weak beside the spacing of the high free states,
which makes this basis the one in which H is most nearly diagonal. The preconditioners are built on it.

On a grid, the rungs pair up exactly only where the grid resolves them. That costs iterations, but never accuracy.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lutt.arrays import Array
from lutt.basis.channels import Block, Channels
from lutt.hamiltonian.factors import SpectralFactors
from lutt.hamiltonian.plane_waves import SPINS
from lutt.hamiltonian.precision import SINGLE, in_precision
from lutt.model.constants import BETA_PER_TESLA
from lutt.model.term import HOLE_K2, K_MINUS
from lutt.team import Team, shares


class FreeStates(NamedTuple):
    """Some free states: the `electron` subband and the `rung` of each, and for each component (state, n_h)."""

    electron: Array
    rung: Array
    holes: list[Array]


class _Group(NamedTuple):
    """Those `components` of one block of warping that all keep these `electrons`, which have one `parity`."""

    components: list[int]
    parity: int
    electrons: Array


@dataclass(frozen=True, eq=False)
class _Family:
    """This rank's share of the free states of one `_Group`.

    `blocks` holds the channels of each of the `components`. `vectors` is (rung, spin and n_h, hole state), and
    `energies` is (rung, electron, hole state). The family's amplitudes are a run of this rank's, at `span`.
    """

    components: list[int]
    blocks: list[Block]
    rungs: Array
    electrons: Array
    vectors: Array
    energies: Array
    span: slice


class FreePair:
    """An orthonormal basis of free states. Each rank holds some of them, whose `energies` are in meV from the edge."""

    def __init__(self, factors: SpectralFactors, field_T: float) -> None:
        self.factors, self.field_T, team = factors, field_T, factors.team
        #: For each component, its radial states as (k, rung).
        self.radial = team.first(_paired_radial_states(factors, field_T))
        #: The radial matrix of each coupling, as (rung, rung′).
        self.on_rungs = {
            coupling: self.radial[coupling.target].T @ matrix @ self.radial[coupling.source]
            for coupling, matrix in factors.radial_matrices(field_T).items()
        }
        self._groups = _groups(factors.channels)
        self._tilings = [_Tiling(factors.grid.size, len(group.electrons), team.size) for group in self._groups]
        self._families: list[_Family] = []
        for group, tiling in zip(self._groups, self._tilings, strict=True):
            start = self._families[-1].span.stop if self._families else 0
            self._families.append(self._family(group, tiling, start))
        self.energies = np.concatenate([family.energies.ravel() for family in self._families])
        self.lowest_meV = float(min(team.collect(self.energies.min(initial=np.inf))))
        self._shuffle = _Shuffle(team, *self._destinations())

    def amplitudes_of(self, vectors: Array) -> Array:
        """From (vector, local unknown) to (vector, this rank's free state), in the vectors' precision. Collective."""
        radial, holes = self._rotations(vectors)
        amplitudes = self._shuffle.forth(self.factors.channels.transformed(vectors, radial))
        result = np.empty_like(amplitudes)
        for family, states in zip(self._families, holes, strict=True):
            shape = len(vectors), *family.energies.shape
            np.matmul(amplitudes[:, family.span].reshape(shape), states, out=result[:, family.span].reshape(shape))
        return result

    def vectors_of(self, amplitudes: Array) -> Array:
        """The way back. Collective."""
        radial, holes = self._rotations(amplitudes)
        result = np.empty_like(amplitudes)
        for family, states in zip(self._families, holes, strict=True):
            shape, back = (len(amplitudes), *family.energies.shape), states.transpose(0, 2, 1)
            np.matmul(amplitudes[:, family.span].reshape(shape), back, out=result[:, family.span].reshape(shape))
        return self.factors.channels.transformed(self._shuffle.back(result), [states.T for states in radial])

    def _rotations(self, vectors: Array) -> tuple[list[Array], list[Array]]:
        """The radial states of each component and the hole's states of each family, in the vectors' precision."""
        if vectors.dtype == SINGLE:
            return self._rotations_in_single
        return self.radial, [family.vectors for family in self._families]

    @cached_property
    def _rotations_in_single(self) -> tuple[list[Array], list[Array]]:
        radial = [in_precision(states, SINGLE) for states in self.radial]
        return radial, [in_precision(family.vectors, SINGLE) for family in self._families]

    def in_plane_energies(self) -> Array:
        """For each of this rank's states, the lowest energy on its rung among the states of its block of warping."""
        lowest = np.zeros((len(self.factors.sector.components) // SPINS, self.factors.grid.size))
        for family in self._families:
            if len(family.electrons) and family.electrons[0] == 0 and family.energies.size:
                lowest[family.components[0] // SPINS, family.rungs] = family.energies[:, 0, 0]
        lowest = self.factors.team.sum(lowest)
        by_family = [
            np.repeat(lowest[family.components[0] // SPINS, family.rungs], math.prod(family.energies.shape[1:]))
            for family in self._families
        ]
        return np.concatenate(by_family)

    def described(self, indices: Array) -> FreeStates:
        """Those of this rank's states that have these rising indices."""
        confined = self.factors.confined
        holes = [np.zeros((len(indices), len(confined.hole(component)))) for component in self.factors.sector.indices]
        electron, rung = np.zeros((2, len(indices)), int)
        for family in self._families:
            rows = np.flatnonzero((indices >= family.span.start) & (indices < family.span.stop))
            if not len(rows):
                continue
            rung_number, electron_number, state = np.unravel_index(
                indices[rows] - family.span.start, family.energies.shape
            )
            electron[rows], rung[rows] = family.electrons[electron_number], family.rungs[rung_number]
            for component, block, span in zip(family.components, family.blocks, _spans(family.blocks), strict=True):
                holes[component][np.ix_(rows, block.holes)] = family.vectors[rung_number, span, state]
        return FreeStates(electron, rung, holes)

    def _family(self, group: _Group, tiling: _Tiling, start: int) -> _Family:
        """Diagonalize the hole on this rank's rungs. Higher electron subbands only shift its energies."""
        factors, confined, components = self.factors, self.factors.confined, group.components
        blocks = [factors.channels.blocks[component][group.parity] for component in components]
        rungs, electron_numbers = tiling.of_rank(factors.team.rank)
        electrons = group.electrons[electron_numbers]
        holes = dict(zip(components, (block.holes for block in blocks), strict=True))
        spans = dict(zip(components, _spans(blocks), strict=True))

        subbands = np.concatenate([confined.hole(component).energies_meV[holes[component]] for component in components])
        matrices = np.tile(np.diag(subbands), (len(rungs), 1, 1))
        # What a higher electron subband adds to each row of those matrices, as (rung, electron, row).
        shifts = np.zeros((len(rungs), len(electrons), len(subbands)))
        shifts += confined.electron.energies_meV[electrons, None] - confined.edge_meV
        for coupling, radial in self.on_rungs.items():
            target, source = coupling.target, coupling.source
            if target not in components or source not in components:
                continue
            on_rung = radial[rungs, rungs]
            if coupling.holes is not None:
                along_z = coupling.holes[np.ix_(holes[target], holes[source])]
            else:
                along_z = np.eye(len(holes[target]))
            if coupling.electrons is not None:
                own = np.diag(coupling.electrons)
                along_z = own[0] * along_z
                shifts[:, :, spans[target]] += np.outer(on_rung, own[electrons] - own[0])[:, :, None]
            matrices[:, spans[target], spans[source]] += on_rung[:, None, None] * along_z
        hole_energies, vectors = np.linalg.eigh(matrices)
        energies = shifts @ vectors**2 + hole_energies[:, None, :]
        return _Family(components, blocks, rungs, electrons, vectors, energies, slice(start, start + energies.size))

    def _destinations(self) -> tuple[Array, Array]:
        """For each local unknown (channel, rung): the rank that gets it, and a number that orders it there."""
        channels, points = self.factors.channels, self.factors.grid.size
        rung, most = np.arange(points), max(channels.counts)
        ranks, order = np.zeros((2, len(channels.local), points), int)
        for family, (group, tiling) in enumerate(zip(self._groups, self._tilings, strict=True)):
            inside = np.isin(channels.local[:, 0], group.components) & np.isin(channels.local[:, 1], group.electrons)
            component, n_e, n_h = channels.local[inside].T[:, :, None]
            ranks[inside] = tiling.rank_of(rung, np.searchsorted(group.electrons, n_e))
            order[inside] = (((family * points + rung) * most + n_e) * SPINS + component % SPINS) * most + n_h
        return ranks.ravel(), order.ravel()


def _groups(channels: Channels) -> list[_Group]:
    """The sets of channels in each of which one matrix of the hole serves every electron."""
    groups = []
    for first in range(0, len(channels.blocks), SPINS):
        kept = {component: channels.electrons[component] for component in range(first, first + SPINS)}
        for low, high in pairwise([0, *sorted(set(kept.values()))]):
            components = [component for component, count in kept.items() if count >= high]
            for parity, block in enumerate(channels.blocks[components[0]]):
                electrons = block.electrons[(block.electrons >= low) & (block.electrons < high)]
                if len(electrons):
                    groups.append(_Group(components, parity, electrons))
    return groups


def _spans(blocks: list[Block]) -> list[slice]:
    """Where each component's holes lie in a vector over the spins and n_h."""
    ends = np.cumsum([0, *(len(block.holes) for block in blocks)]).tolist()
    return [slice(start, stop) for start, stop in pairwise(ends)]


def _paired_radial_states(factors: SpectralFactors, field_T: float) -> list[Array]:
    """For each component, the eigenstates (k, rung) of k_h², ordered so that k⁻ keeps to a rung as far as it can."""
    grid, beta = factors.grid, BETA_PER_TESLA * field_T
    if beta == 0:
        return [np.eye(grid.size) for _ in factors.sector.indices]
    found: list[Array] = []
    squares_before = np.zeros(0)
    for component in factors.sector.indices:
        ell = factors.sector.ell(component)
        squares, states = np.linalg.eigh(grid.operator(HOLE_K2, ell, beta))
        if component % SPINS:
            steps = found[-1].T @ grid.operator(K_MINUS, ell, beta) @ states
            order = _best_partners(steps**2 / np.sqrt(np.abs(np.outer(squares_before, squares))))
            squares, states = squares[order], states[:, order]
        found.append(np.ascontiguousarray(states))
        squares_before = squares
    return found


def _best_partners(scores: Array) -> Array:
    """For each row, a column of its own. Rows and columns that prefer each other pair up, round by round."""
    partners = np.zeros(len(scores), int)
    rows, columns = np.arange(len(scores)), np.arange(len(scores))
    while len(rows):
        left = scores[np.ix_(rows, columns)]
        choice = left.argmax(axis=1)
        mutual = left.argmax(axis=0)[choice] == np.arange(len(rows))
        partners[rows[mutual]] = columns[choice[mutual]]
        rows, columns = rows[~mutual], np.delete(columns, choice[mutual])
    return partners


class _Tiling:
    """The plane of rungs and electron subbands, cut into one rectangle for each rank, as evenly as can be."""

    def __init__(self, rungs: int, electrons: int, ranks: int) -> None:
        def largest(electron_parts: int) -> int:
            return math.ceil(rungs / (ranks // electron_parts)) * math.ceil(electrons / electron_parts)

        electron_parts = min(range(1, min(electrons, ranks) + 1), key=largest)
        self._rungs, self._electrons = shares(rungs, ranks // electron_parts), shares(electrons, electron_parts)

    def of_rank(self, rank: int) -> tuple[Array, slice]:
        """Its rungs, and its run of the electron subbands of one parity. A rank that is left over has no rungs."""
        row, column = divmod(rank, len(self._electrons))
        rungs = self._rungs[row] if row < len(self._rungs) else slice(0, 0)
        return np.arange(rungs.start, rungs.stop), self._electrons[column]

    def rank_of(self, rung: Array, electron: Array) -> Array:
        row = np.searchsorted([run.stop for run in self._rungs], rung, side="right")
        column = np.searchsorted([run.stop for run in self._electrons], electron, side="right")
        return row * len(self._electrons) + column


class _Shuffle:
    """Sends each entry of some row vectors to a given rank, where the entries stand in a given order."""

    def __init__(self, team: Team, ranks: Array, order: Array) -> None:
        self._team = team
        self._packing = np.lexsort([order, ranks])
        self._unpacking = _inverse(self._packing)
        if team.size > 1:
            self._sent = np.bincount(ranks, minlength=team.size)
            ones = [1] * team.size
            self._received = team.exchange(self._sent.astype(float), ones, ones).astype(int)
            arrivals = team.exchange(order[self._packing].astype(float), self._sent.tolist(), self._received.tolist())
            self._sorting = np.argsort(arrivals, kind="stable")
            self._unsorting = _inverse(self._sorting)

    def forth(self, vectors: Array) -> Array:
        packed = vectors.take(self._packing, axis=1)
        if self._team.size == 1:
            return packed
        return self._exchanged(packed, self._sent, self._received).take(self._sorting, axis=1)

    def back(self, vectors: Array) -> Array:
        if self._team.size > 1:
            vectors = self._exchanged(vectors.take(self._unsorting, axis=1), self._received, self._sent)
        return vectors.take(self._unpacking, axis=1)

    def _exchanged(self, packed: Array, sent: Array, received: Array) -> Array:
        count = len(packed)
        flat = np.ascontiguousarray(packed.T, float).ravel()
        arrived = self._team.exchange(flat, (count * sent).tolist(), (count * received).tolist())
        return arrived.reshape(int(received.sum()), count).T.astype(packed.dtype, copy=False)


def _inverse(permutation: Array) -> Array:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
