"""Natural states: the few functions along z in which some known excitons are best expanded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates
from lutt.basis.large.size import BasisSize
from lutt.basis.large.space import space_for
from lutt.basis.zmesh import ZMesh
from lutt.model.structure import CARRIERS, Structure, matching_points


@dataclass(frozen=True, eq=False)
class Orbitals:
    """For each carrier, functions as (point, function) on a mesh. The norm of each says how important it is."""

    mesh: ZMesh
    functions: tuple[Array, ...]

    def at(self, carrier: int, mesh: ZMesh, z_nm: Array) -> Array:
        """A carrier's functions at points of another mesh, stretched so that interfaces and walls meet their own."""
        own_z_nm, _ = matching_points(mesh.corners(carrier), self.mesh.corners(carrier), z_nm)
        return self.mesh.interpolate(self.functions[carrier], own_z_nm)


@dataclass(frozen=True, eq=False)
class NaturalStates:
    """A recipe for `counts` states a carrier, in any structure like those that the `orbitals` came from.

    `size` is the large basis in which the orbitals were found. The states span its exact subbands, and the leading
    directions of all the orbitals together. Nothing in that depends on where along a sweep the structure lies, so the
    basis changes smoothly.
    """

    size: BasisSize
    orbitals: Sequence[Orbitals]
    counts: tuple[int, ...]
    #: As in `ConfinedStates`.
    side_electrons: int | None = None

    def __call__(self, structure: Structure) -> ConfinedStates:
        space = space_for(structure, self.size)
        states = space.spanned([partial(self._functions, carrier, space.mesh) for carrier in CARRIERS], self.counts)
        return replace(states, side_electrons=self.side_electrons)

    def directions(self, large: ConfinedStates, carrier: int) -> Array:
        """All of a carrier's natural states in the order in which they join the basis, as (large state, natural)."""
        states = large.carriers[carrier].values
        coefficients = large.integral(states, self._functions(carrier, large.mesh, large.quadrature[0]))
        directions, exact = np.eye(states.shape[1]), self.size.exact[carrier]
        classes = 2 if large.symmetric else 1
        for first in range(exact, exact + classes):
            of_class = slice(first, None, classes)
            density_matrix = coefficients[of_class] @ coefficients[of_class].T
            if density_matrix.size:
                _, by_falling_weight = np.linalg.eigh(-density_matrix)
                directions[of_class, of_class] = by_falling_weight
        return directions

    def _functions(self, carrier: int, mesh: ZMesh, z_nm: Array) -> Array:
        return np.hstack([orbitals.at(carrier, mesh, z_nm) for orbitals in self.orbitals])
