"""Where lutt puts the walls when the user does not.

A wall belongs far enough out that the states have decayed. But an electric field lowers the barrier on one side, and
a wall too far down that slope holds states of its own. So each carrier has its own wall on each side.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates, bound_states, box_states
from lutt.errors import InputError
from lutt.model.constants import KINETIC
from lutt.model.material import Material, rydberg_meV
from lutt.model.stack import Stack
from lutt.model.structure import ELECTRON, HEAVY, LIGHT, Structure

CARRIER_NAMES = ("electron", "heavy hole", "light hole")
#: Decay lengths of the lowest subbands between the outermost interfaces and the walls.
_DECAYS = 8.0
#: States at a wall stay about this far above the lowest subband, where the barrier allows it.
_CLEARANCE_MEV = 60.0
#: Walls stand no further out than for this binding energy, however weak the attraction is.
_LEAST_BINDING_MEV = 0.2
#: A carrier is ionized if its amplitude falls by less than e to this power on its way through the barrier.
LEAST_TUNNEL_EXPONENT = 1.5


@dataclass(frozen=True, eq=False)
class Confinement:
    """How firmly each carrier is held. `depths_meV` is (carrier, side): the barrier above its lowest subband.

    A carrier with no bound state has a depth of 0 on its lower side. The electron can still bind such a light hole.
    """

    structure: Structure
    depths_meV: Array
    typical_material: Material

    @property
    def binding_meV(self) -> float:
        """About what the attraction alone holds a carrier by."""
        return max(0.3 * rydberg_meV(self.typical_material), _LEAST_BINDING_MEV)

    @property
    def origins_meV(self) -> Array:
        """For each carrier, the most energy that it can have when the pair is at the edge.

        Under tension the light hole lies lowest, and leaves the electron more.
        """
        electron, heavy, light = self._levels()
        return np.array([electron + max(heavy - light, 0.0), heavy, heavy])

    def escape_meV(self) -> Array:
        """For each carrier, the pair's energy from the edge at which it can leave along z."""
        return self.depths_meV.min(axis=1) + self._levels() - self.origins_meV

    def walls_nm(self, hole: str, top_meV: float | None = None, decays: float = _DECAYS) -> Array:
        """(carrier, side), for this hole's sectors up to an energy from the edge, or else for their lowest pair."""
        depths, light_above = self.depths_meV.copy(), self._levels()[LIGHT] - self._levels()[HEAVY]
        depths[LIGHT] += max(light_above, 0.0) * (hole == "hh")
        spare = depths.min(axis=1)
        if top_meV is not None:
            spare = np.minimum(spare, self.escape_meV() - top_meV)
        lengths = np.sqrt(self.stiffness() / np.maximum(spare, self.binding_meV / 2)[:, None])
        return np.minimum(decays * lengths, self._farthest(np.maximum(depths, self.binding_meV)))

    def farthest_nm(self) -> Array:
        return self._farthest(np.maximum(self.depths_meV, self.binding_meV))

    def tunnel_exponents(self) -> Array:
        """∫κ dz through the triangular barrier on each carrier's downhill side."""
        exponents = 2 / 3 * self.depths_meV**1.5 / np.sqrt(self.stiffness()) / self._downhill_slopes()
        return np.where(self._downhill_slopes() > 1e-200, exponents, np.inf).min(axis=1)

    def _farthest(self, depths: Array) -> Array:
        """The states at a wall lie above the potential there by the zero-point energy of a triangular well."""
        slopes = self._downhill_slopes()
        zero_point = 2.338 * np.cbrt(self.stiffness() * slopes**2)
        return (depths - np.clip(_CLEARANCE_MEV - zero_point, 0.1 * depths, 0.5 * depths)) / slopes

    def _downhill_slopes(self) -> Array:
        return np.maximum(np.outer([self.structure.slope(carrier) for carrier in range(3)], (1, -1)), 1e-200)

    def stiffness(self) -> Array:
        """ħ²/2m_z in the barriers, as (carrier, side)."""
        bands = self.structure.samples[2]
        return KINETIC * np.array([bands.inverse_z_mass(carrier)[[0, -1], 0] for carrier in range(3)])

    def _levels(self) -> Array:
        return np.array([self.structure.barriers(carrier)[0] for carrier in range(3)]) - self.depths_meV[:, 0]


@lru_cache(maxsize=16)
def confinement_of(structure: Structure) -> Confinement:
    """Refuses a sample or a field that leaves the electron or the heavy hole without a place to stay."""
    bound = bound_states(structure, (1, 1, 1))
    for carrier in (ELECTRON, HEAVY):
        if not bound.counts[carrier]:
            level = bound_states(replace(structure, efield_kV_cm=0.0), (1, 1, 1))
            raise _ionized(structure, carrier) if level.counts[carrier] else unconfined(structure, carrier)
    barriers = np.array([structure.barriers(carrier) for carrier in range(3)])
    levels = [np.append(states.energies_meV, barriers[c].min())[0] for c, states in enumerate(bound.carriers)]
    found = Confinement(structure, barriers - np.array(levels)[:, None], bound.typical_material)
    for carrier in (ELECTRON, HEAVY):
        if found.tunnel_exponents()[carrier] < LEAST_TUNNEL_EXPONENT:
            raise _ionized(structure, carrier)
    return found


def confined_states(structure: Structure, counts: Sequence[int], box_nm: float | None, hole: str) -> ConfinedStates:
    """The lowest `counts` states between walls `box_nm` beyond the outer interfaces, or as many as are bound.

    In an electric field, as many are kept as are bound without it, and the walls close in from far away as it grows.
    A light hole with no bound state gets the states between walls.
    """
    if box_nm is not None:
        z, region, _ = structure.samples
        level = replace(structure, efield_kV_cm=0.0)
        if all(level.potential(c, z, region).min() >= level.barriers(c).min() for c in range(3)):
            raise unconfined(structure, ELECTRON)
        return box_states(structure, user_walls(structure, box_nm), counts)
    level = replace(structure, efield_kV_cm=0.0) if structure.efield_kV_cm else structure
    bound = bound_states(level, counts)
    if level is structure and all(bound.counts):
        return bound
    confinement = confinement_of(structure)
    walls = confinement.walls_nm(hole)
    for carrier, states in enumerate(bound.carriers):
        if len(states):
            depth = level.barriers(carrier).min() - states.energies_meV[-1]
            tail = 2 * _DECAYS * np.sqrt(confinement.stiffness()[carrier] / depth)
            keeps_last = np.minimum(tail, depth / (2 * abs(structure.slope(carrier)) + 1e-200))
            walls[carrier] = np.maximum(walls[carrier], np.minimum(keeps_last, confinement.farthest_nm()[carrier]))
    return box_states(structure, walls, [found or asked for found, asked in zip(bound.counts, counts, strict=True)])


def user_walls(structure: Structure, box_nm: float) -> Array:
    """(carrier, side), for `--box`."""
    return np.tile(box_nm + np.array(structure.padding_nm), (3, 1))


def unconfined(structure: Structure, carrier: int) -> InputError:
    sample, name = structure.sample, CARRIER_NAMES[carrier]
    if not isinstance(sample, Stack):
        return InputError(f"the well has no confinement for the {name}. Widen it, or raise vc and vv.")
    outer = 0 if np.argmin(replace(structure, efield_kV_cm=0.0).barriers(carrier)) == 0 else len(sample.layers) - 1
    return InputError(
        f"{sample.describe(outer)} does not confine the {name}: no level of the inner layers lies below its band edge. "
        "The first and the last layer must be barriers for the electron and for the heavy hole. For a type II pair, "
        "enclose both layers in a material that is."
    )


def _ionized(structure: Structure, carrier: int) -> InputError:
    return InputError(
        f"an electric field of {structure.efield_kV_cm:g} kV/cm ionizes the {CARRIER_NAMES[carrier]}: it tunnels out "
        "of the well at once, so there is no exciton level to give. Lower --efield, or raise the barriers."
    )
