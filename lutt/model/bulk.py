"""The kinetic energy of a free pair in a uniform material, from the terms that are quadratic in its momentum."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from lutt.arrays import Array
from lutt.model.kane.reference import KaneReference
from lutt.model.sector import HOLE_SPINS
from lutt.model.term import AlongZ, AtEnergy, BentK2, Parameters, Symmetry, Term

#: The power of k_z in each operator along z. The slope of a uniform parameter is 0, so that operator has none.
_POWERS_OF_KZ = {AlongZ.VALUE: 0, AlongZ.ANTICOMMUTATOR: 1, AlongZ.KINETIC: 2}


def momentum_power(term: Term) -> int:
    """The term's power in all three components of the momentum together, in a uniform material."""
    if term.along_z not in _POWERS_OF_KZ:
        return 0
    return term.radial.power + _POWERS_OF_KZ[term.along_z]


def at_momentum(term: Term, kane: KaneReference, k_per_nm: float) -> Term:
    """The term as it is for a Kane electron with this momentum along z, and as much in the plane."""
    if term.at_energy != AtEnergy.OWN:
        return term

    def parameter(p: Parameters) -> Array:
        at_its_energy, conduction_share = kane.at_momentum(p, k_per_nm)
        if not isinstance(term.radial, BentK2):
            return term.parameter(at_its_energy)
        return conduction_share * term.radial.of(k_per_nm**2) / k_per_nm**2 * term.parameter(at_its_energy)

    return replace(term, parameter=parameter)


def kinetic_matrices(terms: Iterable[Term], materials: Parameters, cosines_squared: Array) -> Array:
    """H/k² in meV nm² as (direction, material, J_h, J_h′), at zero field and in the axial approximation.

    A direction is given by the squared cosine of its angle from z. `materials` holds flat arrays.
    """
    return kinetic_matrices_from(terms, lambda term: term.parameter(materials), cosines_squared)


def kinetic_matrices_from(
    terms: Iterable[Term], parameter_of: Callable[[Term], Array], cosines_squared: Array
) -> Array:
    """The same, with each term's parameter in each material from a function. It may be a mean over several."""
    k_z, k_plane = np.sqrt(cosines_squared), np.sqrt(1 - cosines_squared)
    along_z = {AlongZ.VALUE: np.ones_like(k_z), AlongZ.ANTICOMMUTATOR: 2j * k_z, AlongZ.KINETIC: k_z**2}
    contributions = []
    for term in terms:
        if momentum_power(term) != 2 or term.in_field is not None or Symmetry.AXIAL in term.breaks:
            continue
        values = np.outer(along_z[term.along_z] * term.radial.on_plane_wave(k_plane), parameter_of(term))
        matrices = np.zeros((*values.shape, len(HOLE_SPINS), len(HOLE_SPINS)), complex)
        for (j_h, other_j_h), element in term.spins.items():
            row, column = HOLE_SPINS.index(j_h), HOLE_SPINS.index(other_j_h)
            matrices[:, :, row, column] = element * values
            if row != column:
                matrices[:, :, column, row] = element * values.conj()
        contributions.append(matrices)
    return np.sum(contributions, axis=0)
