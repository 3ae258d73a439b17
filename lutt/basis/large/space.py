"""The mesh of a large basis, and its three kinds of function joined into one set of states."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates, box_states
from lutt.basis.large.driven import Drive, Responses, drive_all
from lutt.basis.large.size import BasisSize, side_electrons, walls_for
from lutt.basis.large.waves import Waves
from lutt.basis.subbands import ParityClass, Solved, parity_classes, share_of, subbands_of
from lutt.basis.walls import confinement_of
from lutt.basis.zmesh import ZMesh, classical_wavenumber, mesh_for, subband_ceiling_meV
from lutt.model.structure import CARRIERS, ELECTRON, HEAVY, LIGHT, Structure

#: Channel weights refer to the exact subbands and to so many further true ones.
_MORE_TRUE_SUBBANDS = 8
#: A limit on cost: the waves and subbands of a large basis may ask for so many elements along z.
_MOST_ELEMENTS = 300
#: The mesh resolves waves that are this much shorter than the shortest is expected to be.
_MESH_MARGIN = 1.1
#: A driven function is left out if it is estimated to hold less than this share of the precision. It is a choice of
#: margin, which leaves about half of a tolerance to the cusp.
NEGLECTED_SHARE = 0.15

#: Takes points z in nm to some functions on them, as (point, function).
Functions = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class ZSpace:
    """A structure between walls, given as (carrier, side), with a mesh that resolves its subbands and waves.

    `decay_nm` is each carrier's decay length in the barriers. `exact` and `waves` are as in `BasisSize`, and
    `unwalled_edge_meV` as in `ConfinedStates`.
    """

    structure: Structure
    walls_nm: Array
    decay_nm: Array
    exact: tuple[int, ...]
    waves: int
    unwalled_edge_meV: float | None = None

    @cached_property
    def mesh(self) -> ZMesh:
        ceilings = [
            subband_ceiling_meV(self.structure, carrier, self.walls_nm[carrier], count + _MORE_TRUE_SUBBANDS)
            for carrier, count in enumerate(self.exact)
        ]
        of_subbands = classical_wavenumber(self.structure, ceilings)

        def wavenumber(z: Array) -> Array:
            half_waves = [(self.exact[carrier] + self.waves) * self._waves.density(carrier, z) for carrier in CARRIERS]
            return np.maximum(of_subbands(z), _MESH_MARGIN * math.pi * np.max(half_waves, axis=0))

        return mesh_for(self.structure, self.walls_nm, wavenumber, _MOST_ELEMENTS)

    def complete(self, drive: Drive) -> ConfinedStates:
        """The large basis: each carrier's exact subbands, its waves, and the driven functions for this drive."""
        responses = [self._no_responses_yet(carrier, drive.tops_meV[carrier]) for carrier in CARRIERS]
        drive_all(self.mesh, responses, drive)
        solved = []
        for carrier in CARRIERS:
            classes, spans = self._classes[carrier], self._subbands_and_waves(carrier)
            count, candidates = self.exact[carrier] + self.waves, []
            for of_class, span in zip(responses[carrier], spans, strict=True):
                energies_meV, directions = of_class.beyond(span)
                count += int(np.sum(energies_meV > drive.neglected_meV))
                candidates.append(directions)
            # Even and odd states take turns, so the classes share the count evenly, whichever of them asked for it.
            of_carrier = []
            for part, span, directions, share in zip(classes, spans, candidates, share_of(count, classes), strict=True):
                driven = part.new_directions(span, part.normalized(directions[:, : share - span.shape[1]]))
                of_carrier.append(part.diagonalized(np.hstack([span, driven])))
            solved.append(of_carrier)
        return self._states(solved, drive.neglected_meV)

    def spanned(self, functions: Sequence[Functions], counts: Sequence[int]) -> ConfinedStates:
        """`counts` states a carrier: its exact subbands, and the leading directions of its `functions` beyond those."""
        solved = []
        for carrier in CARRIERS:
            classes, on_nodes = self._classes[carrier], functions[carrier](self.mesh.distinct_nodes)
            of_carrier = []
            shares = share_of(counts[carrier], classes)
            for part, exact, share in zip(classes, self._exact_subbands(carrier), shares, strict=True):
                further = part.new_directions(exact.vectors, part.restricted(on_nodes))
                of_carrier.append(part.diagonalized(np.hstack([exact.vectors, further])[:, :share]))
            solved.append(of_carrier)
        return self._states(solved)

    def _states(self, solved: Sequence[Sequence[Solved]], neglected_meV: float = 0.0) -> ConfinedStates:
        """From the energies and vectors of each carrier and parity class."""
        return ConfinedStates(
            self.mesh,
            tuple(subbands_of(self._classes[carrier], _taking_turns(solved[carrier])) for carrier in CARRIERS),
            walled=True,
            true_subbands=tuple(
                subbands_of(self._classes[carrier], self._true_subbands[carrier]) for carrier in CARRIERS
            ),
            unwalled_edge_meV=self.unwalled_edge_meV,
            neglected_meV=neglected_meV,
        )

    def _subbands_and_waves(self, carrier: int) -> list[Array]:
        """For each parity class, orthonormal vectors as (node, function)."""
        classes, spans = self._classes[carrier], []
        shares = share_of(self.exact[carrier] + self.waves, classes)
        for part, exact, share in zip(classes, self._exact_subbands(carrier), shares, strict=True):
            waves = self._waves.beyond(exact, share - len(exact.energies_meV), carrier, part)
            spans.append(np.hstack([exact.vectors, waves]))
        return spans

    def _no_responses_yet(self, carrier: int, top_meV: float) -> list[Responses]:
        true_subbands, responses = self._true_subbands[carrier], []
        lowest_meV = min(float(true.energies_meV[0]) for true in true_subbands)
        for part, exact, true in zip(self._classes[carrier], self._exact_subbands(carrier), true_subbands, strict=True):
            next_meV = float(true.energies_meV[len(exact.energies_meV)])
            responses.append(Responses(part, exact, next_meV, lowest_meV, top_meV))
        return responses

    def _exact_subbands(self, carrier: int) -> list[Solved]:
        shares = share_of(self.exact[carrier], self._classes[carrier])
        return [true.first(share) for true, share in zip(self._true_subbands[carrier], shares, strict=True)]

    @cached_property
    def _classes(self) -> list[list[ParityClass]]:
        return [parity_classes(self.mesh, carrier) for carrier in CARRIERS]

    @cached_property
    def _true_subbands(self) -> list[list[Solved]]:
        """As [carrier][parity class]: the exact subbands, and some more."""
        found = []
        for classes, count in zip(self._classes, self.exact, strict=True):
            shares = share_of(count + _MORE_TRUE_SUBBANDS, classes)
            found.append([part.lowest(share) for part, share in zip(classes, shares, strict=True)])
        return found

    @cached_property
    def _waves(self) -> Waves:
        """The mesh depends on the waves, so their density comes from subbands on a simpler mesh."""
        return Waves(box_states(self.structure, self.walls_nm, self.exact), self.decay_nm)


@lru_cache(maxsize=2)
def space_for(structure: Structure, size: BasisSize) -> ZSpace:
    confinement = confinement_of(structure)
    walls = walls_for(structure, size.hole, min(size.top_meV, size.walls_top_meV), size.precision_meV)
    decay_nm = confinement.walls_nm(size.hole, decays=1).min(axis=1)
    return ZSpace(structure, walls, decay_nm, size.exact, size.waves, confinement.unwalled_edge_meV)


@dataclass(frozen=True)
class LargeStates:
    """A recipe for the large basis of this size in any structure.

    If it is `trimmed`, the components beside the s wave keep only the electron's functions that they need.
    """

    size: BasisSize
    trimmed: bool = False

    def __call__(self, structure: Structure) -> ConfinedStates:
        confinement, size = confinement_of(structure), self.size
        tops_meV = confinement.origins_meV + size.top_meV
        # The pair's own lowest subbands are occupied, even where its binding puts the whole window below them.
        for carrier in (ELECTRON, HEAVY if size.hole == "hh" else LIGHT):
            tops_meV[carrier] = max(tops_meV[carrier], confinement.lowest_meV[carrier])
        # All the energy of the window may go into the plane instead, and the attraction adds about a Rydberg.
        scales = confinement.scales
        k_per_nm = math.sqrt((max(size.top_meV, 0.0) + scales.rydberg_meV()) / scales.pair_stiffness())
        drive = Drive(tuple(tops_meV), k_per_nm, NEGLECTED_SHARE * size.precision_meV, scales)
        states = space_for(structure, size).complete(drive)
        if not self.trimmed:
            return states
        return replace(states, side_electrons=side_electrons(size, states.electron.energies_meV))


def _taking_turns(solved: Sequence[Solved]) -> Sequence[Solved]:
    """Even and odd states take turns, so the even ones must be as many as the odd ones, or one more."""
    if len(solved) == 1:
        return solved
    even, odd = solved
    count = min(len(even.energies_meV), len(odd.energies_meV) + 1)
    return [even.first(count), odd.first(count)]
