"""Natural states: the few functions along z in which some known excitons are best expanded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lutt.arrays import Array
from lutt.basis.complete import Reach, ZSpace
from lutt.basis.confined import ConfinedStates
from lutt.basis.zmesh import ZMesh
from lutt.model.structure import Structure, matching_points


@dataclass(frozen=True, eq=False)
class Orbitals:
    """For each carrier, functions as (point, function) on a mesh, each as long as it is important."""

    mesh: ZMesh
    functions: tuple[Array, ...]

    def at(self, carrier: int, mesh: ZMesh, z_nm: Array) -> Array:
        """At points of another mesh, stretched so that interfaces and walls meet their counterparts."""
        knots = [other.corners(carrier) for other in (mesh, self.mesh)]
        return self.mesh.interpolate(self.functions[carrier], matching_points(knots[0], knots[1], z_nm)[0])


@dataclass(frozen=True, eq=False)
class NaturalStates:
    """A recipe for `counts` states a carrier in any structure like those that the `orbitals` came from.

    They span the lowest subbands and the leading directions of all the orbitals together. Nothing in that depends on
    where along a sweep the structure lies, so the basis changes smoothly.
    """

    reach: Reach
    orbitals: Sequence[Orbitals]
    counts: tuple[int, ...]

    def __call__(self, structure: Structure) -> ConfinedStates:
        space = ZSpace.of(structure, self.reach)
        return space.spanned([partial(self._functions, carrier, space.mesh) for carrier in range(3)], self.counts)

    def directions(self, complete: ConfinedStates, carrier: int) -> Array:
        """All of a carrier's natural states in the order in which they join the basis, as (complete state, natural)."""
        states, stride = complete.carriers[carrier].values, 1 + complete.symmetric
        coefficients = complete.integral(states, self._functions(carrier, complete.mesh, complete.quadrature[0]))
        directions, exact = np.eye(states.shape[1]), self.reach.exact[carrier]
        for first in range(exact, exact + stride):
            if len(rows := coefficients[first::stride]):
                directions[first::stride, first::stride] = np.linalg.eigh(-rows @ rows.T)[1]
        return directions

    def _functions(self, carrier: int, mesh: ZMesh, z_nm: Array) -> Array:
        return np.hstack([orbitals.at(carrier, mesh, z_nm) for orbitals in self.orbitals])
