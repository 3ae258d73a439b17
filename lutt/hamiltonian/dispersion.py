"""A free hole's subbands against its wave vector in the plane, with full warping."""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates, hole_carrier
from lutt.hamiltonian.terms import mixing_factors
from lutt.model.constants import KINETIC
from lutt.model.sector import HOLE_SPINS, Sector

#: cos 4θ along each direction.
DIRECTIONS = {"100": 1.0, "110": -1.0}


#: A matrix with more rows than this is first reduced, to the span of this many more states than are asked for.
_LARGE, _SPARE = 300, 12


def hole_dispersion(confined: ConfinedStates, k_per_nm: Array, count: int, samples: int) -> Array:
    """The lowest hole energies as (direction, k, branch). Both spins count, so a subband is two branches.

    A large matrix is solved whole at only `samples` wave vectors, and elsewhere in the span of their low states.
    """
    energies = np.zeros((len(DIRECTIONS), len(k_per_nm), count))
    for row, cosine in zip(energies, DIRECTIONS.values(), strict=True):
        matrices = _coefficients(confined, cosine)
        if matrices.shape[1] > _LARGE and len(k_per_nm) > samples:
            sampled = np.linspace(k_per_nm.min(), k_per_nm.max(), samples)
            states = [scipy.linalg.eigh(_at(matrices, k), subset_by_index=(0, count + _SPARE))[1] for k in sampled]
            span = scipy.linalg.orth(np.hstack(states), rcond=1e-8)
            matrices = span.T @ matrices @ span
        row[:] = [scipy.linalg.eigvalsh(_at(matrices, k), subset_by_index=(0, count - 1)) for k in k_per_nm]
    return energies


def _at(matrices: Array, k: float) -> Array:
    return matrices[0] + k * matrices[1] + k**2 * matrices[2]


def _coefficients(confined: ConfinedStates, cosine: float) -> Array:
    """H as (power of k, row, column).

    On a plane wave at the angle θ, k^± is −k e^{±iθ}. A phase on each component takes θ out of every term but the
    warping, which keeps e^{4iθ}. That is ±1 along ⟨100⟩ and ⟨110⟩.
    """
    spins = range(len(HOLE_SPINS))
    ends = np.cumsum([0, *(len(confined.hole(spin)) for spin in spins)])
    spans, matrices = [slice(ends[spin], ends[spin + 1]) for spin in spins], np.zeros((3, ends[-1], ends[-1]))
    for spin, span in enumerate(spans):
        states, inverse_mass = confined.hole(spin), confined.mesh.bands.inverse_plane_mass(hole_carrier(spin))
        matrices[0, span, span] = np.diag(states.energies_meV)
        matrices[2, span, span] = KINETIC * confined.integral(states.values, states.values, inverse_mass)
    sector = Sector("hh+", 1, -0.5, warping=1)
    for upper, lower, holes in mixing_factors(sector, confined):
        if upper in spins:
            power = abs(sector.ell(upper) - sector.ell(lower))
            factor = math.pow(-1, power) * (1.0 if lower in spins else cosine)
            matrices[power, spans[upper], spans[lower % len(spins)]] += factor * holes
            matrices[power, spans[lower % len(spins)], spans[upper]] += factor * holes.T
    return matrices
