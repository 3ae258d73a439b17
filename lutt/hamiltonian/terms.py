"""Every term but the attraction, each as (matrix over n_e) ⊗ (matrix over n_h) ⊗ (radial matrix).

Radial matrices are polynomials in the field B, held as their three coefficients. A phase i on the J_h = 1/2 and −3/2
components makes every term real. ⟨f⟩ is the matrix of f(z) between a carrier's states, h = ħ²/2m₀ and β = eB/ħ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates, hole_carrier
from lutt.basis.kgrid import RadialGrid
from lutt.basis.subbands import Subbands
from lutt.model.constants import BETA_PER_TESLA, BOHR_MAGNETON, KINETIC
from lutt.model.material import Material, inverse_plane_mass
from lutt.model.sector import Sector, is_heavy
from lutt.model.structure import ELECTRON

_BETA_TO_FIELD = BETA_PER_TESLA ** np.arange(3)[:, None, None]


@dataclass(frozen=True, eq=False)
class Term:
    """electrons(n_e, n_e′) ⊗ holes(n_h, n_h′) ⊗ radial(k, k′), from component `source` to component `target`.

    None stands for the identity.
    """

    target: int
    source: int
    electrons: Array | None
    holes: Array | None
    radial: Array

    @property
    def acts_along_z(self) -> bool:
        return self.electrons is not None or self.holes is not None

    def between(self, rows: Array, columns: Array) -> Array:
        """The factor of `radial` as (row, column), for channels given as (component, n_e, n_h)."""
        electrons, holes = (
            rows[:, n, None] == columns[:, n] if matrix is None else matrix[rows[:, n, None], columns[:, n]]
            for n, matrix in ((1, self.electrons), (2, self.holes))
        )
        return electrons * holes


def diagonal_terms(sector: Sector, confined: ConfinedStates, grid: RadialGrid) -> list[Term]:
    """The terms within each component. Those whose parameter is the same at every z are summed, and come first."""
    radial_only = [np.zeros((3, len(grid.k), len(grid.k))) for _ in sector.indices]
    found: list[Term] = [Term(component, component, None, None, radial) for component, radial in enumerate(radial_only)]
    for component in sector.indices:
        for carrier, parameter, radial in _within(sector, confined, grid, component):
            if not np.ptp(parameter):
                radial_only[component] += parameter[0] * radial
                continue
            states = confined.carriers[carrier].values
            matrix = confined.integral(states, states, parameter)
            electrons, holes = (matrix, None) if carrier == ELECTRON else (None, matrix)
            found.append(Term(component, component, electrons, holes, radial))
    return found


def mixing_terms(sector: Sector, confined: ConfinedStates, grid: RadialGrid) -> list[Term]:
    """The terms between components, each with its adjoint."""
    found = []
    for upper, lower, holes in mixing_factors(sector, confined):
        for target, source, matrix in ((upper, lower, holes), (lower, upper, holes.T)):
            radial = _BETA_TO_FIELD * grid.ladder(sector.ell(source), sector.ell(target) - sector.ell(source))
            found.append(Term(target, source, None, matrix, radial))
    return found


def subband_energies(confined: ConfinedStates, channels: Array) -> Array:
    """ε_e(n_e) + ε_h(n_h), from the edge, for rows (component, n_e, n_h)."""
    energies = confined.electron.energies_meV[channels[:, 1]] - confined.edge_meV
    for component in np.unique(channels[:, 0]):
        rows = channels[:, 0] == component
        energies[rows] += confined.hole(component).energies_meV[channels[rows, 2]]
    return energies


def _within(
    sector: Sector, confined: ConfinedStates, grid: RadialGrid, component: int
) -> list[tuple[int, Array, Array]]:
    """(carrier, its parameter along z, radial matrix) for the terms within one component.

    electron    h⟨1/m_e⟩(k² + β²ρ²/4 + βℓ) + μ_B B J_e⟨g_e⟩
    hole        h⟨γ₁ ± γ₂⟩(k² + β²ρ²/4 − βℓ) − 2μ_B B J_h⟨κ⟩
    """
    (j_h, ell), bands, hole = sector.components[component], confined.mesh.bands, hole_carrier(component)
    one, zero = np.eye(len(grid.k)), np.zeros((len(grid.k),) * 2)
    kinetic = KINETIC * _BETA_TO_FIELD * np.array([np.diag(grid.k**2), zero, grid.rho_squared(ell) / 4])
    magneton = np.array([zero, BOHR_MAGNETON * one, zero])
    return [
        (ELECTRON, bands.inverse_plane_mass(ELECTRON), kinetic + ell * magneton),
        (ELECTRON, bands.ge, sector.j_e * magneton),
        (hole, bands.inverse_plane_mass(hole), kinetic - ell * magneton),
        (hole, bands.kappa, -2 * j_h * magneton),
    ]


def linear_shift(material: Material, sector: Sector, component: int) -> float:
    """What `_within` adds per tesla in a uniform material: μ_B [ℓ(1/m_e − 1/m_∥) + g_e J_e − 2κJ_h]."""
    j_h, ell = sector.components[component]
    orbital = ell * (1 / material.me - inverse_plane_mass(material, is_heavy(component)))
    return BOHR_MAGNETON * (orbital + material.ge * sector.j_e - 2 * material.kappa * j_h)


def mixing_factors(sector: Sector, confined: ConfinedStates) -> Iterator[tuple[int, int, Array]]:
    """(component of the higher J_h, of the lower, matrix over their holes). The change of ℓ gives the radial factor."""
    factors = {
        (1.5, 0.5, -1): _b_factor(confined, 0),
        (-0.5, -1.5, -1): _b_factor(confined, 2),
        (1.5, -0.5, -2): _c_factor(confined, 0),
        (0.5, -1.5, -2): _c_factor(confined, 1),
    }
    if confined.structure.varies("kappa"):
        factors[0.5, -0.5, -1] = _interface_factor(confined)
    if sector.warping:
        factors |= {(1.5, -0.5, 2): _warping_factor(confined, 0), (0.5, -1.5, 2): _warping_factor(confined, 1)}
    for upper, (j_upper, ell_upper) in enumerate(sector.components):
        for lower, (j_lower, ell_lower) in enumerate(sector.components):
            if (key := (j_upper, j_lower, ell_upper - ell_lower)) in factors:
                yield upper, lower, factors[key]


def _b_factor(confined: ConfinedStates, upper: int) -> Array:
    """i√3 h⟨γ₃∂ + ∂γ₃ − κ′⟩k⁻ at (3/2, 1/2), and −i√3 h⟨γ₃∂ + ∂γ₃ + κ′⟩k⁻ at (−1/2, −3/2): the factor of k⁻."""
    left, right, gamma3 = confined.hole(upper), confined.hole(upper + 1), confined.mesh.bands.gamma3
    slope = confined.integral(left.values, right.slopes, gamma3) - confined.integral(left.slopes, right.values, gamma3)
    return math.sqrt(3) * KINETIC * ((-1 if upper == 0 else 1) * slope + _kappa_slope(confined, left, right))


def _interface_factor(confined: ConfinedStates) -> Array:
    """−2i h⟨κ′⟩k⁻ at (1/2, −1/2): the factor of k⁻."""
    return -2 * KINETIC * _kappa_slope(confined, confined.hole(1), confined.hole(2))


def _c_factor(confined: ConfinedStates, upper: int) -> Array:
    """−√3 h⟨(γ₂ + γ₃)/2⟩k⁻k⁻ at (3/2, −1/2) and (1/2, −3/2): the factor of k⁻k⁻."""
    bands, left, right = confined.mesh.bands, confined.hole(upper), confined.hole(upper + 2)
    return -math.sqrt(3) * KINETIC * confined.integral(left.values, right.values, (bands.gamma2 + bands.gamma3) / 2)


def _warping_factor(confined: ConfinedStates, upper: int) -> Array:
    """√3 h⟨(γ₃ − γ₂)/2⟩k⁺k⁺ at (3/2, −1/2) and (1/2, −3/2), from J_z to J_z + 4: the factor of k⁺k⁺."""
    bands, left, right = confined.mesh.bands, confined.hole(upper), confined.hole(upper + 2)
    return math.sqrt(3) * KINETIC * confined.integral(left.values, right.values, (bands.gamma3 - bands.gamma2) / 2)


def _kappa_slope(confined: ConfinedStates, left: Subbands, right: Subbands) -> Array:
    """⟨a|κ′|b⟩ = −∫κ(ab)′, which is Burt and Foreman's ordering. A constant κ adds nothing, and is left out."""
    kappa = confined.mesh.bands.kappa - confined.mesh.bands.kappa[0]
    return -confined.integral(left.values, right.slopes, kappa) - confined.integral(left.slopes, right.values, kappa)
