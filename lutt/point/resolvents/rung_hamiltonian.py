"""H among the states that the pair would have without its attraction, on one rank.

On each rung, the hole's H is a small matrix over its components and subbands, which holds the mixing and the warping.
A *free state* is an eigenstate of that, times a subband of the electron. H is diagonal among the free states, but for
the attraction, and for the little by which the electron's mass and g-factor differ between its subbands.
"""

from __future__ import annotations

import copy
import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lutt.arrays import Array
from lutt.hamiltonian.couplings import check_operators
from lutt.hamiltonian.plane_waves import SPINS
from lutt.hamiltonian.real_space.local import LocalHamiltonian
from lutt.point.resolvents.attraction import Attraction
from lutt.point.resolvents.rungs import Rungs

#: A state that a rung lacks is kept as one that nothing couples to, this far above the subbands.
_ABSENT_MEV = 1e5
#: The rungs far above the window keep the blocks of warping up to this order. They serve the cusp, and the other
#: blocks have |ℓ| ≥ 9, so that their amplitudes have long died out there.
_FAR_WARPING = 2
#: The hole's matrices that are diagonalized in one call have up to so many numbers in all.
_NUMBERS_AT_A_TIME = 2_000_000


@dataclass(frozen=True, eq=False)
class _Family:
    """The free states whose electron has one parity, or all of them in a sample without mirror symmetry.

    They are the run `span` of all free states, in the order (rung, hole state, electron). `rows` is the place of the
    family's `electrons` among those of all families. `vectors` is (rung, hole channel, hole state), in which each
    component has its run `places` of the hole channels, with the subbands `holes`. It is zero outside the `extents`,
    each of which is a run of rungs with the number of its first channels and of its first states.
    """

    electrons: Array
    rows: slice
    holes: list[Array]
    places: list[slice]
    vectors: Array
    span: slice
    extents: list[tuple[slice, int, int]]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.vectors), self.vectors.shape[2], len(self.electrons)


class _Component(NamedTuple):
    """The factors of what is not diagonal, within one component."""

    #: U as (rung, ρ).
    to_radii: Array
    #: For each family, its holes at their points along z, as (z, n_h).
    to_z: list[Array]
    #: V, with the electrons of one family after those of the other.
    attraction: Attraction
    #: For each family, what the electron's terms add to those of its lowest subband, as (rung, electron, electron′).
    electron_terms: list[Array]


class FreeStates(NamedTuple):
    """Some free states: the row of the `electron` and the `rung` of each, and for each component (state, n_h)."""

    electron: Array
    rung: Array
    holes: list[Array]


class RungHamiltonian:
    """H(B) in meV from the edge. Vectors are (vector, free state), with numbers of the given `precision`.

    The rungs beyond the momentum `far_k`, in nm⁻¹, lack the outer blocks of warping.
    """

    def __init__(
        self, local: LocalHamiltonian, rungs: Rungs, field_T: float, precision: np.dtype[Any], far_k: float = math.inf
    ) -> None:
        self._first_far = int(np.searchsorted(rungs.k, far_k))
        check_operators(local.couplings, rungs)
        self.local, self.rungs, self._precision = local, rungs, precision
        self._on_rungs = {coupling: coupling.on_grid(rungs, field_T) for coupling in local.couplings}
        self._families: list[_Family] = []
        energies = [self._add_family(parity) for parity in range(len(local.channels.blocks[0]))]
        self._components = [self._component(component) for component in local.sector.indices]
        self._energies = np.concatenate(energies).astype(precision)
        #: The diagonal of H without the attraction.
        self.diagonal = self._energies + np.concatenate([self._electron_shifts(n) for n in range(len(energies))])
        self.size = len(self.diagonal)

    @staticmethod
    def numbers_a_rung(local: LocalHamiltonian) -> int:
        """About how many numbers are stored for each rung."""
        for_holes = sum(count**2 for count in hole_channels(local))
        return for_holes + sum(Attraction.numbers_a_radius(local, component) for component in local.sector.indices)

    def apply(self, amplitudes: Array) -> Array:
        """H times each vector."""
        sources = [self._in_channels(family, amplitudes) for family in self._families]
        images = [np.empty_like(source) for source in sources]
        apply_within = self._apply_to_one_within if len(amplitudes) == 1 else self._apply_within
        for component in self.local.sector.indices:
            apply_within(component, sources, images)
        result = amplitudes * self._energies
        for family, image in zip(self._families, images, strict=True):
            result[:, family.span] += _in_free_states(family, image)
        return result

    def apply_radial(self, matrices: list[Array], amplitudes: Array) -> Array:
        """The product with an operator that acts on the rungs alone, by one (rung, rung′) matrix for each component."""
        result = np.empty_like(amplitudes)
        for family in self._families:
            in_channels = self._in_channels(family, amplitudes)
            rungs = len(in_channels)
            for matrix, place in zip(matrices, family.places, strict=True):
                part = in_channels[:, place]
                part[...] = (matrix[:rungs, :rungs] @ part.reshape(rungs, -1)).reshape(part.shape)
            result[:, family.span] = _in_free_states(family, in_channels)
        return result

    def around(self, numbers: Array) -> tuple[RungHamiltonian, Array]:
        """H on only as many rungs, hole states and electrons as these free states reach, and their numbers in that.

        It serves for products alone, which are far quicker than those of the whole.
        """
        part, places = copy.copy(self), np.empty(len(numbers), int)
        located = [_members(family, numbers) for family in self._families]
        rungs = 1 + max(int(rung.max(initial=0)) for _, rung, _, _ in located)
        part._families, part.size, energies = [], 0, []
        rows: list[int] = []
        for family, (members, rung, state, electron) in zip(self._families, located, strict=True):
            vectors = np.ascontiguousarray(family.vectors[:rungs, :, : state.max(initial=0) + 1])
            electrons = family.electrons[: electron.max(initial=0) + 1]
            states, count = vectors.shape[2], len(electrons)
            places[members] = part.size + (rung * states + state) * count + electron
            energies.append(self._energies[family.span].reshape(family.shape)[:rungs, :states, :count].ravel())
            span = slice(part.size, part.size + len(energies[-1]))
            own_rows = slice(len(rows), len(rows) + count)
            whole = [(slice(0, rungs), vectors.shape[1], states)]
            part._families.append(_Family(electrons, own_rows, family.holes, family.places, vectors, span, whole))
            rows.extend(range(family.rows.start, family.rows.start + count))
            part.size = span.stop
        part._energies, part._components = np.concatenate(energies), []
        counts = [len(family.electrons) for family in part._families]
        for to_radii, to_z, attraction, terms in self._components:
            terms = [of_family[:rungs, :n, :n].copy() for of_family, n in zip(terms, counts, strict=True)]
            part._components.append(_Component(to_radii[:rungs], to_z, attraction.among(np.array(rows)), terms))
        return part, places

    def source(self, contact: Array) -> Array:
        """The pair that light creates, from the optical amplitude of each s-wave channel at ρ = 0."""
        component, parts = self.local.sector.s_component, []
        for family, block in zip(self._families, self.local.channels.blocks[component], strict=True):
            holes = family.vectors[:, family.places[component]].transpose(0, 2, 1)
            parts.append(
                (self.rungs.scale[:, None, None] * (holes @ contact[block.span].reshape(block.shape).T)).ravel()
            )
        return np.concatenate(parts).astype(self._precision)

    def without_attraction(self) -> RungHamiltonian:
        """All that `carried` needs of the other Hamiltonian, in about half the memory. It has no products."""
        states = copy.copy(self)
        states._components = []
        return states

    def carried(self, amplitudes: Array, other: RungHamiltonian) -> Array:
        """Vectors of the same problem on `other` rungs, or at a lower order of warping, written on these."""
        transfer = (self.rungs.scale[:, None] * other.rungs.evaluate(self.rungs.k)).astype(self._precision)
        result = np.empty((len(amplitudes), self.size), self._precision)
        for family, theirs in zip(self._families, other._families, strict=True):
            in_channels = np.tensordot(transfer, other._in_channels(theirs, amplitudes), 1)
            result[:, family.span] = _in_free_states(family, in_channels)
        return result

    def lowest(self, count: int) -> Array:
        """The numbers of the lowest free states, by rising rung."""
        numbers = np.argsort(self.diagonal, kind="stable")[:count]
        return numbers[np.lexsort([numbers, self.described(numbers).rung])]

    def described(self, numbers: Array) -> FreeStates:
        confined = self.local.confined
        holes = [np.zeros((len(numbers), len(confined.hole(c))), self._precision) for c in self.local.sector.indices]
        electrons, rungs = np.zeros((2, len(numbers)), int)
        for family in self._families:
            members, rung, state, electron = _members(family, numbers)
            electrons[members], rungs[members] = family.rows.start + electron, rung
            for of_component, subbands, place in zip(holes, family.holes, family.places, strict=True):
                of_component[np.ix_(members, subbands)] = family.vectors[rung, place, state]
        return FreeStates(electrons, rungs, holes)

    def block(self, numbers: Array) -> Array:
        """H among some free states that come by rising rung. Only the upper triangle is complete."""
        states = self.described(numbers)
        block = np.diag(self._energies[numbers])
        for number in range(len(self._families)):
            self._add_rows(block, number, numbers, states)
        return block

    def _add_rows(self, block: Array, number: int, numbers: Array, states: FreeStates) -> None:
        """Add what is not diagonal to the rows of one family.

        This is `apply` on the states of one rung after another. It is far quicker, since each has only one rung and
        one electron, and since its image is wanted only on the low rungs and electrons.
        """
        family = self._families[number]
        members, rung, state, electron = _members(family, numbers)
        if not len(members):
            return
        electrons, first_row = electron.max() + 1, family.rows.start
        used, kind = np.unique(states.electron, return_inverse=True)
        attractions, at_z = [], []
        for component, factors in enumerate(self._components):
            attraction = factors.attraction.between(first_row + np.arange(electrons), used)
            attractions.append(np.ascontiguousarray(attraction.transpose(3, 0, 2, 1)))  # (electron′, ρ, electron, z)
            at_z.append(states.holes[component] @ factors.attraction.holes.T)

        for last in np.unique(states.rung[states.rung >= rung[0]]):
            columns = slice(*np.searchsorted(states.rung, [last, last + 1]))
            count, rows = columns.stop - columns.start, slice(np.searchsorted(rung, last + 1))
            reach = rung[rows][-1] + 1
            own = np.flatnonzero((members >= columns.start) & (members < columns.stop))
            images = np.empty((reach, count, electrons, family.shape[1]), self._precision)
            for component, (factors, place) in enumerate(zip(self._components, family.places, strict=True)):
                to_z, radii = factors.to_z[number], factors.to_radii.shape[1]
                attracted = attractions[component][kind[columns]] * at_z[component][columns, None, None, :]
                attracted = (attracted.reshape(-1, len(to_z)) @ to_z).reshape(count, radii, electrons * to_z.shape[1])
                on_rungs = (factors.to_radii[:reach] * factors.to_radii[last]) @ attracted
                images[..., place] = on_rungs.reshape(count, reach, electrons, to_z.shape[1]).swapaxes(0, 1)
                if len(own):
                    terms = factors.electron_terms[number][last, electron[own], :electrons, None]
                    holes = family.vectors[last, place][:, state[own]].T[:, None, :]
                    images[last, members[own] - columns.start, :, place] += terms * holes
            in_states = images.reshape(reach, count * electrons, -1) @ family.vectors[:reach, :, : state.max() + 1]
            in_states = in_states.reshape(reach, count, electrons, -1)
            block[members[rows], columns] += in_states[rung[rows], :, electron[rows], state[rows]]

    def _in_channels(self, family: _Family, amplitudes: Array) -> Array:
        """A family's part of some vectors, as (rung, hole channel, electron, vector)."""
        rungs, states, electrons = family.shape
        by_vector = np.ascontiguousarray(amplitudes[:, family.span].T, self._precision)
        by_vector = by_vector.reshape(rungs, states, electrons * len(amplitudes))
        rotated = np.empty((rungs, family.vectors.shape[1], by_vector.shape[2]), self._precision)
        for run, channels, present in family.extents:
            np.matmul(family.vectors[run, :channels, :present], by_vector[run, :present], out=rotated[run, :channels])
            rotated[run, channels:] = 0.0
        return rotated.reshape(rungs, family.vectors.shape[1], electrons, len(amplitudes))

    def _apply_within(self, component: int, sources: list[Array], images: list[Array]) -> None:
        """Write one component of the `images`. Both lists hold each family's array, as `_in_channels` makes it."""
        to_radii, to_z, attraction, electron_terms = self._components[component]
        (rungs, radii), points = to_radii.shape, len(attraction.holes)
        electrons, vectors = self._families[-1].rows.stop, sources[0].shape[3]
        runs = [slice(family.rows.start * vectors, family.rows.stop * vectors) for family in self._families]
        at_z = np.empty((radii, points, electrons * vectors), self._precision)
        for number, (family, run) in enumerate(zip(self._families, runs, strict=True)):
            part = sources[number][:, family.places[component]]
            at_radii = to_radii.T @ part.reshape(rungs, -1)
            np.matmul(to_z[number], at_radii.reshape(radii, part.shape[1], run.stop - run.start), out=at_z[..., run])
        at_z = attraction.apply(at_z.reshape(radii, points, electrons, vectors)).reshape(at_z.shape)
        for number, (family, run) in enumerate(zip(self._families, runs, strict=True)):
            part, image = (arrays[number][:, family.places[component]] for arrays in (sources, images))
            np.matmul(electron_terms[number][:, None], part, out=image)
            image += (to_radii @ (to_z[number].T @ at_z[..., run]).reshape(radii, -1)).reshape(image.shape)

    def _apply_to_one_within(self, component: int, sources: list[Array], images: list[Array]) -> None:
        """`_apply_within` for a single vector, whose products would be tiny there. Here the electron comes first."""
        to_radii, to_z, attraction, electron_terms = self._components[component]
        shape = self._families[-1].rows.stop, to_radii.shape[1], len(attraction.holes)
        at_z = np.empty(shape, self._precision)  # (electron, ρ, z_h)
        for number, family in enumerate(self._families):
            part = sources[number][:, family.places[component], :, 0]  # (rung, hole, electron)
            at_radii = to_radii.T @ np.ascontiguousarray(part.transpose(2, 0, 1))
            np.matmul(at_radii, to_z[number].T, out=at_z[family.rows])
        at_z = attraction.apply_to_one(at_z)
        for number, family in enumerate(self._families):
            part, image = (arrays[number][:, family.places[component], :, 0] for arrays in (sources, images))
            np.matmul(part, electron_terms[number].transpose(0, 2, 1), out=image)
            image += (to_radii @ (at_z[family.rows] @ to_z[number])).transpose(1, 2, 0)

    def _add_family(self, parity: int) -> Array:
        """Diagonalize the hole on each rung. Returns the energies of the family's states."""
        confined, sector = self.local.confined, self.local.sector
        blocks = [of_component[parity] for of_component in self.local.channels.blocks]
        electrons, holes = blocks[0].electrons, [block.holes for block in blocks]
        ends = np.cumsum([0, *map(len, holes)])
        places = [slice(ends[component], ends[component + 1]) for component in sector.indices]

        subbands = np.concatenate([confined.hole(c).energies_meV[holes[c]] for c in sector.indices])
        terms = []
        for coupling, on_rungs in self._on_rungs.items():
            target, source = coupling.target, coupling.source
            if coupling.holes is not None:
                along_z = coupling.holes[np.ix_(holes[target], holes[source])]
            else:
                along_z = np.eye(len(holes[target])) * (1.0 if coupling.electrons is None else coupling.electrons[0, 0])
            terms.append((places[target], places[source], on_rungs, along_z))
        first_rungs = np.repeat([self.rungs.first_rung(sector.ell(c)) for c in sector.indices], np.diff(ends))

        count, size = len(self.rungs.k), len(subbands)
        is_outer = np.array(sector.indices) >= SPINS * (2 * _FAR_WARPING + 1)
        stop_rungs = np.repeat(np.where(is_outer, self._first_far, count), np.diff(ends))
        hole_energies = np.full((count, size), subbands.max(initial=0.0) + _ABSENT_MEV)
        vectors = np.zeros((count, size, size), self._precision)
        # Rungs that lack the same channels are diagonalized together, as many at a time as take little memory.
        at_a_time = max(1, _NUMBERS_AT_A_TIME // max(size, 1) ** 2)
        cuts = {*range(0, count, at_a_time), *first_rungs.tolist(), *stop_rungs.tolist(), count}
        extents = []
        for start, stop in itertools.pairwise(sorted(cut for cut in cuts if cut <= count)):
            matrices = np.tile(np.diag(subbands), (stop - start, 1, 1))
            for rows_of_term, columns_of_term, on_rungs, along_z in terms:
                matrices[:, rows_of_term, columns_of_term] += on_rungs[start:stop, None, None] * along_z
            present = np.flatnonzero((first_rungs <= start) & (start < stop_rungs))
            levels, states = np.linalg.eigh(matrices[:, present[:, None], present])
            hole_energies[start:stop, : len(present)] = levels
            vectors[start:stop, present, : len(present)] = states
            extents.append((slice(start, stop), int(present.max(initial=-1)) + 1, len(present)))
        energies = (hole_energies[:, :, None] + confined.electron.energies_meV[electrons] - confined.edge_meV).ravel()

        first_row, start = (self._families[-1].rows.stop, self._families[-1].span.stop) if self._families else (0, 0)
        rows, span = slice(first_row, first_row + len(electrons)), slice(start, start + len(energies))
        self._families.append(_Family(electrons, rows, holes, places, vectors, span, extents))
        return energies

    def _component(self, component: int) -> _Component:
        count = len(self.local.confined.electron)
        radii_nm, to_radii = self.rungs.radii(self.local.sector.ell(component))
        electrons = np.concatenate([family.electrons for family in self._families])
        attraction = Attraction(self.local, component, radii_nm, electrons, self._precision)

        terms = np.zeros((len(self.rungs.k), count, count), self._precision)
        for coupling, on_rungs in self._on_rungs.items():
            if coupling.electrons is not None and coupling.target == component:
                terms += on_rungs[:, None, None] * (coupling.electrons - coupling.electrons[0, 0] * np.eye(count))
        terms[: self.rungs.first_rung(self.local.sector.ell(component))] = 0.0
        return _Component(
            to_radii.astype(self._precision),
            [np.ascontiguousarray(attraction.holes[:, family.holes[component]]) for family in self._families],
            attraction,
            [np.ascontiguousarray(terms[:, family.electrons[:, None], family.electrons]) for family in self._families],
        )

    def _electron_shifts(self, number: int) -> Array:
        """The mean of the electron's terms in each state of a family."""
        family = self._families[number]
        shifts = np.zeros(family.shape)
        for factors, place in zip(self._components, family.places, strict=True):
            weights = np.sum(family.vectors[:, place] ** 2, axis=1)
            shifts += weights[:, :, None] * np.diagonal(factors.electron_terms[number], 0, 1, 2)[:, None, :]
        return shifts.ravel()


def hole_channels(local: LocalHamiltonian) -> list[int]:
    """The size of the hole's matrix on a rung, for each family."""
    return [sum(len(block.holes) for block in blocks) for blocks in zip(*local.channels.blocks, strict=True)]


def _members(family: _Family, numbers: Array) -> tuple[Array, Array, Array, Array]:
    """Which of these free states belong to the family, and the rung, the hole state and the electron of those."""
    members = np.flatnonzero((numbers >= family.span.start) & (numbers < family.span.stop))
    rung, in_rung = np.divmod(numbers[members] - family.span.start, max(1, family.shape[1] * family.shape[2]))
    state, electron = np.divmod(in_rung, max(1, family.shape[2]))
    return members, rung, state, electron


def _in_free_states(family: _Family, in_channels: Array) -> Array:
    """From (rung, hole channel, electron, vector) to (vector, the family's free state).

    The channels may be only the first ones, which are those of a lower order of warping.
    """
    rungs, channels, electrons, vectors = in_channels.shape
    in_channels = in_channels.reshape(rungs, channels, electrons * vectors)
    rotated = np.empty((rungs, family.shape[1], electrons * vectors), in_channels.dtype)
    for run, reach, present in family.extents:
        used = slice(min(reach, channels))
        to_states = family.vectors[run, used, :present].transpose(0, 2, 1)
        np.matmul(to_states, in_channels[run, used], out=rotated[run, :present])
        rotated[run, present:] = 0.0
    return rotated.reshape(-1, vectors).T
