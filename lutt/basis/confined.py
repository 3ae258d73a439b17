"""The states along z of the electron, the heavy hole and the light hole, on one mesh."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lutt.arrays import Array
from lutt.basis.kane import KaneSubbands
from lutt.basis.subbands import Subbands, count_subbands_below, lowest_subbands
from lutt.basis.zmesh import ZMesh, classical_wavenumber, mesh_for, subband_ceiling_meV
from lutt.model.constants import KINETIC
from lutt.model.images import outer_epsilon
from lutt.model.scales import Scales, scales_from
from lutt.model.sector import is_heavy
from lutt.model.structure import CARRIERS, ELECTRON, HEAVY, LIGHT, Structure
from lutt.model.term import Particle, Term

#: In a nearly infinite barrier the kinks are far steeper than this, but lie too high for the attraction to matter.
_STEEPEST_PER_NM = 15.0
#: The walls of a large basis stand so far out that an exciton has weight in only about this share of the way to them.
_USED_SHARE_OF_WALLS = 0.35
#: The states that a carrier's images alone bind lie within this of the barrier's top.
_IMAGE_STATES_MEV = 0.5
#: Bound states get walls so many decay lengths out. One that is bound so weakly that it feels them adds nothing to an
#: exciton. The elements grow geometrically, so the distance costs little.
_FAR_WALL_DECAYS = 2000


@dataclass(frozen=True, eq=False)
class ConfinedStates:
    """A basis along z for each of the three `carriers`. If it is `symmetric`, state n has the parity (−1)ⁿ."""

    mesh: ZMesh
    carriers: tuple[Subbands, ...]
    #: Whether the states reach their walls. If not, they are bound states, and the walls are far away.
    walled: bool
    #: The lowest true subbands, where the basis itself is some other set of functions: a large one, or natural states.
    true_subbands: tuple[Subbands, ...] | None = None
    #: The edge, where the walls move the lowest subbands away from it.
    unwalled_edge_meV: float | None = None
    #: In a large basis, the most energy that a driven function which it lacks is estimated to hold.
    neglected_meV: float = 0.0
    #: If given, the components beside the s wave keep only so many of the electron's functions.
    side_electrons: int | None = None

    @property
    def structure(self) -> Structure:
        return self.mesh.structure

    @property
    def symmetric(self) -> bool:
        return self.mesh.symmetric

    @property
    def quadrature(self) -> tuple[Array, Array]:
        """The points z and their weights."""
        return self.mesh.quadrature

    @property
    def counts(self) -> tuple[int, ...]:
        """(N_e, N_hh, N_lh)."""
        return tuple(len(carrier) for carrier in self.carriers)

    @property
    def electron(self) -> Subbands:
        return self.carriers[ELECTRON]

    def hole(self, component: int) -> Subbands:
        return self.carriers[hole_carrier(component)]

    @cached_property
    def kane(self) -> KaneSubbands | None:
        """The electron's states with the mass and the g-factor at their own energies, if its band is not parabolic."""
        reference = self.structure.kane
        return None if reference is None else KaneSubbands(self.mesh, self.electron, reference)

    @cached_property
    def edge_meV(self) -> float:
        """ε_e(0) + ε_hh(0), without the gap."""
        if self.unwalled_edge_meV is not None:
            return self.unwalled_edge_meV
        electron_meV = self.electron.energies_meV[0] if self.kane is None else self.kane.levels()[0].min()
        return float(electron_meV + self.carriers[HEAVY].energies_meV[0])

    @cached_property
    def span_nm(self) -> float:
        """The distance between the outermost points where a state that matters is not smooth."""
        if not self.walled:
            return self.structure.width_nm
        beyond_layers = float(self.mesh.walls_nm.max(axis=0).sum())
        if self.true_subbands is not None:
            beyond_layers *= _USED_SHARE_OF_WALLS
        return self.structure.width_nm + beyond_layers

    @cached_property
    def wavenumber(self) -> float:
        """About the largest that a state has anywhere, in nm⁻¹."""
        if self.true_subbands is None:
            highest_meV = [states.energies_meV.max() for states in self.carriers]
            inside_layers = self.structure.samples[0][1:-1, 1:-1].ravel()
            return float(classical_wavenumber(self.structure, highest_meV)(inside_layers).max())
        root_mean_square = max(float(np.sqrt(self.quadrature[1] @ states.slopes**2).max()) for states in self.carriers)
        of_even_waves = 2 * math.pi * max(self.counts) / self.structure.width_nm
        return min(root_mean_square, max(_STEEPEST_PER_NM, of_even_waves))

    @cached_property
    def scales(self) -> Scales:
        """The exciton's scales, with each term averaged over the lowest subband of the electron or the heavy hole."""
        bands, dz = self.mesh.bands, self.quadrature[1]
        densities = {
            Particle.ELECTRON: dz * self.carriers[ELECTRON].values[:, 0] ** 2,
            Particle.HOLE: dz * self.carriers[HEAVY].values[:, 0] ** 2,
        }

        def mean_parameter(term: Term) -> Array:
            return np.array([_mean(term.parameter(bands), densities[term.particle])])

        # A close pair is screened by the well, and a distant one by the barriers.
        epsilon = math.sqrt(_mean(bands.epsilon, densities[Particle.ELECTRON]) * outer_epsilon(self.structure))
        return scales_from(self.structure.terms, mean_parameter, epsilon)

    def integral(self, left: Array, right: Array, weight: Array | float = 1.0) -> Array:
        """∫dz left_a·weight·right_b as (a, b), for functions given as (point, function)."""
        return (left.T * (self.quadrature[1] * weight)) @ right


def _mean(values: Array, probabilities: Array) -> float:
    """A value that is the same everywhere comes back without rounding, so a plain well has its material's scales."""
    return float(values[0] + probabilities @ (values - values[0]))


def hole_carrier(component: int) -> int:
    return HEAVY if is_heavy(component) else LIGHT


def box_states(structure: Structure, walls_nm: Array, counts: Sequence[int]) -> ConfinedStates:
    """Exactly the lowest `counts` states between walls given as (carrier, side)."""
    mesh = mesh_for(structure, walls_nm, classical_wavenumber(structure, _ceilings_meV(structure, walls_nm, counts)))
    carriers = tuple(lowest_subbands(mesh, carrier, counts[carrier]) for carrier in CARRIERS)
    return ConfinedStates(mesh, carriers, walled=True)


def count_box_states(structure: Structure, walls_nm: Array, energies_meV: Array) -> Array:
    """How many states between the walls lie below each energy. Both it and `energies_meV` are (carrier, energy).

    They are counted on a mesh. An estimate from the classical phase would give one to each well of a superlattice.
    """
    mesh = mesh_for(structure, walls_nm, classical_wavenumber(structure, energies_meV.max(axis=1)))
    return np.array([count_subbands_below(mesh, carrier, list(energies_meV[carrier])) for carrier in CARRIERS])


def bound_states(structure: Structure, counts: Sequence[int]) -> ConfinedStates:
    """Those of the lowest `counts` states that are bound, perhaps none. An electric field stops at the barriers."""
    z, region, _ = structure.samples
    barriers = _lower_barriers_meV(structure)
    depths = np.maximum(barriers - [structure.potential(carrier, z, region).min() for carrier in CARRIERS], 0.0)
    walls = np.full((3, 2), _FAR_WALL_DECAYS * _longest_decay_nm(structure, depths))

    # The mesh is that of the structure without the electric field, whose slope would go on to the far walls.
    untilted = without_efield(structure)
    highest_meV = np.minimum(_ceilings_meV(untilted, walls, counts), _lower_barriers_meV(untilted))
    mesh = mesh_for(untilted, walls, classical_wavenumber(untilted, highest_meV))
    if structure.efield_kV_cm:
        mesh = replace(mesh, structure=structure, symmetric=False)

    carriers = []
    for carrier in CARRIERS:
        states = lowest_subbands(mesh, carrier, counts[carrier], flat_barriers=True)
        carriers.append(states.first(_count_bound(structure, states, barriers[carrier], depths[carrier] > 0)))
    return ConfinedStates(mesh, tuple(carriers), walled=False)


def without_efield(structure: Structure) -> Structure:
    return replace(structure, efield_kV_cm=0.0) if structure.efield_kV_cm else structure


def _ceilings_meV(structure: Structure, walls_nm: Array, counts: Sequence[int]) -> list[float]:
    return [subband_ceiling_meV(structure, carrier, walls_nm[carrier], counts[carrier]) for carrier in CARRIERS]


def _lower_barriers_meV(structure: Structure) -> Array:
    return np.array([structure.barriers(carrier).min() for carrier in CARRIERS])


def _longest_decay_nm(structure: Structure, depths_meV: Array) -> float:
    """About the longest length over which any carrier's lowest state decays, in wells of these depths.

    In a wide well it decays at the rate κ = √(2m·depth)/ħ, and in a thin one of width d at κ²d/2.
    """
    bands, thinnest_nm = structure.samples[2], np.diff(structure.interfaces_nm).min()
    rates = []
    for carrier in CARRIERS:
        if depths_meV[carrier] > 0:
            kappa = math.sqrt(depths_meV[carrier] / (KINETIC * bands.inverse_z_mass(carrier).max()))
            rates.append(min(kappa, kappa**2 * thinnest_nm / 2))
    return 1 / min(rates, default=1.0)


def _count_bound(structure: Structure, states: Subbands, barrier_meV: float, has_well: bool) -> int:
    """How many of a carrier's states the wells hold.

    The images' long tail binds a whole series of states just below the barrier, far from the wells. Those do not
    count. But the lowest state does, however shallow it is, if the band edge has a well.
    """
    margin = _IMAGE_STATES_MEV if structure.varies("epsilon") else 0.0
    count = int(np.sum(states.energies_meV < barrier_meV - margin))
    if has_well and states.energies_meV[0] < barrier_meV:
        return max(count, 1)
    return count
