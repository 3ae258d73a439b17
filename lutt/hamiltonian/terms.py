"""The kinetic, magnetic and band-mixing terms, each as a matrix over hole subbands times a radial matrix.

Radial matrices are polynomials in the field B, held as their three coefficients. A phase i on the J_h = 1/2 and −3/2
components makes every term real.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates
from lutt.basis.kgrid import RadialGrid
from lutt.model.constants import BETA_PER_TESLA, BOHR_MAGNETON, KINETIC
from lutt.model.material import Material, inverse_plane_mass, pair_stiffness
from lutt.model.sector import HOLE_SPINS, Sector, is_heavy

_BETA_TO_FIELD = BETA_PER_TESLA ** np.arange(3)[:, None, None]


@dataclass(frozen=True, eq=False)
class Coupling:
    """1(n_e) ⊗ holes(n_h, n_h′) ⊗ radial(k, k′), from component `source` to component `target`."""

    target: int
    source: int
    holes: Array
    radial: Array


def subband_energies(confined: ConfinedStates, channels: Array) -> Array:
    """ε_e(n_e) + ε_h(n_h), from the edge, for rows (component, n_e, n_h)."""
    energies = confined.electron.energies_meV[channels[:, 1]] - confined.edge_meV
    for component in range(len(HOLE_SPINS)):
        rows = channels[:, 0] == component
        energies[rows] += confined.hole(component).energies_meV[channels[rows, 2]]
    return energies


def linear_shift(material: Material, sector: Sector, component: int) -> float:
    """The orbital and Zeeman energy per tesla: μ_B [ℓ(1/m_e − 1/m_∥) + g_e J_e − 2κJ_h]."""
    orbital = sector.ell(component) * (1 / material.me - inverse_plane_mass(material, is_heavy(component)))
    return BOHR_MAGNETON * (orbital + material.ge * sector.j_e - 2 * material.kappa * HOLE_SPINS[component])


def in_plane(material: Material, sector: Sector, grid: RadialGrid, component: int) -> Array:
    """h(1/m_e + 1/m_∥)(k² + β²ρ²/4), plus the orbital and Zeeman energy."""
    stiffness = pair_stiffness(material, is_heavy(component))
    return np.array(
        [
            np.diag(stiffness * grid.k**2),
            linear_shift(material, sector, component) * np.eye(len(grid.k)),
            stiffness * BETA_PER_TESLA**2 / 4 * grid.rho_squared(sector.ell(component)),
        ]
    )


def b_factor(material: Material, confined: ConfinedStates, upper: int) -> Array:
    """b = i 2√3 h γ₃ ∂_z k⁻ at (3/2, 1/2) and −b at (−1/2, −3/2): the factor of k⁻, with the phase i."""
    slope = confined.integral(confined.hole(upper).values, confined.hole(upper + 1).slopes)
    return (-1 if upper == 0 else 1) * 2 * math.sqrt(3) * KINETIC * material.gamma3 * slope


def c_factor(material: Material, confined: ConfinedStates, upper: int) -> Array:
    """c = −√3 h γ̄ k⁻k⁻ at (3/2, −1/2) and (1/2, −3/2): the factor of k⁻k⁻."""
    overlap = confined.integral(confined.hole(upper).values, confined.hole(upper + 2).values)
    return -math.sqrt(3) * KINETIC * (material.gamma2 + material.gamma3) / 2 * overlap


def couplings(material: Material, sector: Sector, confined: ConfinedStates, grid: RadialGrid) -> list[Coupling]:
    """b and c above the diagonal, and their adjoints below it."""
    found = []
    for factor, upper, lower in ((b_factor, 0, 1), (b_factor, 2, 3), (c_factor, 0, 2), (c_factor, 1, 3)):
        holes = factor(material, confined, upper)
        for target, source, matrix in ((upper, lower, holes), (lower, upper, holes.T)):
            radial = _BETA_TO_FIELD * grid.ladder(sector.ell(source), target - source)
            found.append(Coupling(target, source, matrix, radial))
    return found
