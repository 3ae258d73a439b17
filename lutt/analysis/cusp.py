"""What a finite basis along z misses of the cusp at r_e = r_h, in closed form.

Near the cusp, ψ(k) tends to 4πC G(k) ψ(0)/k², where G is the inverse of the pair's kinetic energy. A basis holds that
up to a local cutoff in k_z, which is π times the density of its functions. The rest adds a share C·L₁/πk_z to ψ(0), and
lowers the energy by (4/3) C² L₂ ∫|ψ(0)|²/k_z³ dz. Here Lₙ = ∫ k_z² G d(k_∥²/k_z²)/(1 + k_∥²/k_z²)ⁿ.
"""

from __future__ import annotations

import math

import numpy as np

from lutt.analysis.observables import contact_amplitudes
from lutt.arrays import Array
from lutt.basis.elements import panels
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.model.constants import COULOMB, KINETIC
from lutt.model.sector import is_heavy


def enhancement(factors: Factors[RadialGrid]) -> Array:
    """At each z, the factor by which a complete basis would raise ψ(ρ = 0, z, z).

    The arc tangent is exact for a hydrogen atom. A finite basis also holds too little just below its cutoff, which is
    of second order in the share; growing bases show its coefficient to be 1 within about a quarter.
    """
    reach = COULOMB / factors.confined.mesh.bands.epsilon * _angular_integral(factors, 1) / math.pi
    share = 2 / math.pi * np.arctan(math.pi / 2 * reach / _cutoff(factors))
    return (1 + share**2) / (1 - share)


def missing_energies(factors: Factors[RadialGrid], states: Array) -> Array:
    """How much lower each of the states (state, local channel, k) would lie with the whole cusp, in meV."""
    strength, dz = COULOMB / factors.confined.mesh.bands.epsilon, factors.confined.quadrature[1]
    density = 4 / 3 * strength**2 * _angular_integral(factors, 2) / _cutoff(factors) ** 3
    return (contact_amplitudes(factors, states) * enhancement(factors)) ** 2 @ (density * dz)


def _cutoff(factors: Factors[RadialGrid]) -> Array:
    """At each z. The pair's cutoff is the lower of the two carriers', which the overlaps between them pick out.

    It does not fall below the exciton's own momentum, where the expansion fails and the amplitude is negligible.
    """
    confined = factors.confined
    electrons, holes = confined.electron.values, confined.hole(factors.sector.s_component).values
    cutoff = math.pi * np.einsum("zh,zh->z", electrons @ confined.integral(electrons, holes), holes)
    return np.maximum(cutoff, 0.1 * cutoff.max())


def _angular_integral(factors: Factors[RadialGrid], power: int) -> Array:
    """Lₙ at each z. With the Luttinger matrix written as a + M, G = (a − M_ss)/(a² − M²) in the s-wave component."""
    bands = factors.confined.mesh.bands
    cosine, weights = (array[:, None] for array in panels(np.array([0.0, 1.0]), 12))  # of the angle from z, squared
    sine, sign = 1 - cosine, 1 if is_heavy(factors.sector.s_component) else -1
    mean, diagonal = 1 / bands.me + bands.gamma1, sign * bands.gamma2 * (sine - 2 * cosine)
    mixing = 12 * bands.gamma3**2 * sine * cosine + 0.75 * (bands.gamma2 + bands.gamma3) ** 2 * sine**2
    inverse = (mean - diagonal) / (mean**2 - diagonal**2 - factors.mixing * mixing) / KINETIC
    return np.sum(weights * cosine ** (power - 1) * inverse, axis=0)
