"""What a finite basis along z misses of the cusp at r_e = r_h, in closed form.

Near the cusp, ψ(k) tends to 4πC G(k) ψ(0)/k², where G is the inverse of the pair's kinetic energy. A basis holds that
up to a local cutoff in k_z, which is π times the density of its functions. The rest adds a share C·L₁/πk_z to ψ(0), and
lowers the energy by (4/3) C² L₂ ∫|ψ(0)|²/k_z³ dz. Here Lₙ = ∫ k_z² G d(k_∥²/k_z²)/(1 + k_∥²/k_z²)ⁿ.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from lutt.analysis.observables import contact_amplitudes
from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates
from lutt.basis.elements import panels
from lutt.basis.kgrid import RadialGrid
from lutt.basis.zmesh import ZMesh
from lutt.hamiltonian.factors import Factors
from lutt.model.bulk import at_momentum, kinetic_matrices, momentum_power
from lutt.model.constants import COULOMB
from lutt.model.sector import HOLE_SPINS
from lutt.model.term import Parameters

#: Gauss points in the squared cosine of the angle between the pair's momentum and z.
_DIRECTIONS = 12
#: For the Kane electron, Gauss points in one over the momentum.
_MOMENTA = 3
#: Keeps a mean defined where the lowest electron and the lowest hole do not meet.
_TINY = 1e-200
#: The cutoff is not taken below this share of its largest value. Far from the wells it would fall below the exciton's
#: own momentum, where the expansion fails and the amplitude is negligible.
_LEAST_CUTOFF = 0.1


def enhancement(confined: ConfinedStates, component: int, mixing: bool) -> Array:
    """At each z, the factor by which a complete basis would raise ψ(ρ = 0, z, z) of the s-wave `component`.

    The arc tangent is exact for a hydrogen atom. A finite basis also holds too little just below its cutoff, which is
    of second order in the share; growing bases show its coefficient to be 1 within about a quarter.
    """
    share = _missing_share(confined, component, mixing)
    if mixing and confined.side_electrons is not None:
        # What mixing adds to the cusp passes through the other components, and so ends at their lower cutoff.
        share = _missing_share(confined, component, False) + (
            _missing_share(confined, component, True, confined.side_electrons)
            - _missing_share(confined, component, False, confined.side_electrons)
        )
    return (1 + share**2) / (1 - share)


def _missing_share(confined: ConfinedStates, component: int, mixing: bool, electrons: int | None = None) -> Array:
    """At each z, the share of ψ(0) that lies beyond the cutoff of all the electron's functions, or of so many."""
    cutoff = _cutoff(confined, component, electrons)
    first_integral, _ = _integrals_beyond(confined, component, mixing, cutoff)
    bohr_momentum = COULOMB / confined.mesh.bands.epsilon * first_integral / math.pi
    return 2 / math.pi * np.arctan(math.pi / 2 * bohr_momentum / cutoff)


def enhancement_of(factors: Factors[RadialGrid]) -> Array:
    """The `enhancement` of the sector's s wave. Without one there is no cusp, and the factor is 1."""
    if not factors.sector.has_s_wave:
        return np.ones(len(factors.confined.quadrature[0]))
    return enhancement(factors.confined, factors.sector.s_component, factors.mixing)


def missing_energies(factors: Factors[RadialGrid], states: Array) -> Array:
    """How much lower each of the states (state, local channel, k) would lie with the whole cusp, in meV."""
    if not factors.sector.has_s_wave:
        return np.zeros(len(states))
    confined, component = factors.confined, factors.sector.s_component
    cutoff = _cutoff(confined, component)
    _, second_integral = _integrals_beyond(confined, component, factors.mixing, cutoff)
    strength, dz = COULOMB / confined.mesh.bands.epsilon, confined.quadrature[1]
    density = 4 / 3 * strength**2 * second_integral / cutoff**3
    return (contact_amplitudes(factors, states) * enhancement_of(factors)) ** 2 @ (density * dz)


def _cutoff(confined: ConfinedStates, component: int, most_electrons: int | None = None) -> Array:
    """k_z in nm⁻¹ at each z. It is the lower of the two carriers' cutoffs, which the overlaps between them pick out."""
    electrons, holes = confined.electron.values[:, :most_electrons], confined.hole(component).values
    cutoff = math.pi * np.einsum("zh,zh->z", electrons @ confined.integral(electrons, holes), holes)
    # If all the states of the two carriers lie apart, that is zero. The longest wave between the walls then stands in.
    longest_wave = math.pi / float(np.ptp(confined.mesh.edges_nm))
    return np.maximum(cutoff, max(_LEAST_CUTOFF * cutoff.max(), longest_wave))


def _integrals_beyond(confined: ConfinedStates, component: int, mixing: bool, cutoff: Array) -> tuple[Array, Array]:
    """L₁ and L₂ at each z, for the momenta beyond the cutoff.

    They depend on the momentum only through the Kane electron's mass. With u = cutoff/k_z, what is missing of ψ(0) is
    spread evenly over u from 0 to 1, and what is missing of the energy as 3u².
    """
    if confined.structure.kane is None:
        return _angular_integrals(confined.mesh, component, mixing, None)
    meeting = confined.quadrature[1] * (confined.electron.values[:, 0] * confined.hole(component).values[:, 0]) ** 2
    typical_cutoff = np.average(cutoff, weights=meeting + _TINY)
    shares, weights = panels(np.array([0.0, 1.0]), _MOMENTA)
    by_momentum = np.array([_angular_integrals(confined.mesh, component, mixing, typical_cutoff / u) for u in shares])
    return weights @ by_momentum[:, 0], (3 * shares**2 * weights) @ by_momentum[:, 1]


@lru_cache(maxsize=32)
def _angular_integrals(mesh: ZMesh, component: int, mixing: bool, k_per_nm: float | None) -> tuple[Array, Array]:
    """L₁ and L₂ at each z, from the element of the inverse kinetic energy in the s-wave component.

    A Kane electron has the mass that goes with the momentum `k_per_nm`.
    """
    kane = mesh.structure.kane
    terms = [term for term in mesh.structure.terms if mixing or not term.mixes]
    if kane is not None and k_per_nm is not None:
        terms = [at_momentum(term, kane, k_per_nm) for term in terms]
    for term in terms:
        if momentum_power(term) > 2:
            raise term.refusal("rises faster than k², which the closed form of the cusp does not allow for")
    # Most points lie in the same few materials.
    parameters = [term.parameter(mesh.bands) for term in terms if momentum_power(term) == 2]
    _, first_points, material_of_point = np.unique(parameters, return_index=True, return_inverse=True, axis=1)
    materials = Parameters._make(values[first_points] for values in mesh.bands)
    cosines_squared, weights = panels(np.array([0.0, 1.0]), _DIRECTIONS)
    spin = component % len(HOLE_SPINS)
    inverse = np.linalg.inv(kinetic_matrices(terms, materials, cosines_squared))[:, :, spin, spin].real
    inverse = inverse[:, material_of_point.ravel()]  # (direction, z)
    return weights @ inverse, (weights * cosines_squared) @ inverse
