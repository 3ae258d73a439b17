"""Elements in k for spectra whose field is zero or too weak to show, with a potential that absorbs outgoing waves.

A grid in k with n points for each unit of momentum holds a wave out to a radius of about n. So the sooner a wave is
absorbed, the fewer points it needs. Slow waves must go far, past the Rydberg orbits, and need a long absorber. Fast
ones, which would take most of the points, get a second absorber of their own that is nearer and shorter.
"""

from __future__ import annotations

import math

import numpy as np

from lutt.arrays import Array
from lutt.hamiltonian.real_space.local import LocalHamiltonian
from lutt.point.resolvents.absorber import BEYOND_EXTENT, absorber_at, absorber_for_all_waves
from lutt.point.resolvents.rung_hamiltonian import FreeStates
from lutt.point.resolvents.rungs import Rungs

# With these numbers, the first two grids for a 20 nm GaAs well were within 0.4% and 0.2% of the grid in ρ.
#: The start and the length of the absorber for fast waves, as shares of those of the one for all waves.
_FAST_START, _FAST_LENGTH = 0.37, 0.5
#: A wave begins to count as fast when it has the first of these phases, in radians, on its way to that start, and
#: counts fully with the second more. A sharper change in k would spread the absorber in ρ, as far as the origin.
_FAST_PHASE, _CHANGE_PHASE = 6.0, 12.0
#: Nor does it count as fast below this many times the momentum that the attraction gives a bound state there.
_BEYOND_BOUND = 1.35
#: The grid holds waves through this share of their absorber, with so many points a radian, in elements of this order.
_HELD_SHARE, _POINTS_A_RADIAN, _ORDER = 0.75, 0.8, 10
#: Beyond the waves, each element is this many times as long as the last, and has this order at level 0.
_GROWTH, _ORDER_BEYOND = 3.0, 7


class OpenGrid:
    """The elements and the absorbers for waves up to `fastest_k`, at one `level` of refinement. Momenta are in nm⁻¹."""

    def __init__(self, local: LocalHamiltonian, linewidth_meV: float, fastest_k: float, level: int) -> None:
        self._local, self._level = local, level
        first = absorber_for_all_waves(local, linewidth_meV, fastest_k, 0)
        start_nm = max(_FAST_START * first.start_nm, BEYOND_EXTENT * local.extent_nm)
        bound_k = math.sqrt(local.coulomb_meV_nm / start_nm / local.stiffest)
        self._slow_k = max(_FAST_PHASE / start_nm, _BEYOND_BOUND * bound_k)
        self._fast_k = self._slow_k + _CHANGE_PHASE / start_nm
        self._for_all = absorber_for_all_waves(local, linewidth_meV, min(self._fast_k, fastest_k), level)
        self._for_fast = absorber_at(local, start_nm, _FAST_LENGTH * first.length_nm, fastest_k, level)

    def elements(self, waves_end_k: float, last_k: float) -> tuple[list[float], list[int]]:
        """The edges and the orders of elements that hold waves up to the first momentum, and tails up to the second."""
        edges = [0.0]
        while edges[-1] < waves_end_k:
            absorber = self._for_all if edges[-1] < (self._slow_k + self._fast_k) / 2 else self._for_fast
            held_nm = absorber.start_nm + _HELD_SHARE * absorber.length_nm
            edges.append(edges[-1] + _ORDER / (_POINTS_A_RADIAN * held_nm))
        orders = [_ORDER] * (len(edges) - 1)
        while edges[-1] < last_k:
            edges.append(edges[-1] + _GROWTH * (edges[-1] - edges[-2]))
            orders.append(_ORDER_BEYOND + self._level)
        return edges, orders

    def absorption(self, grid: Rungs, states: FreeStates) -> Array:
        """W in meV as (state, state′), between free states on these rungs."""
        matrix = np.zeros((len(states.rung),) * 2)
        for holes, radial in zip(states.holes, self.radial_absorption(grid), strict=True):
            matrix += (holes @ holes.T) * radial[np.ix_(states.rung, states.rung)]
        return matrix * (states.electron[:, None] == states.electron)

    def radial_absorption(self, grid: Rungs) -> list[Array]:
        """W in meV as (rung, rung′), for each component."""
        is_fast = smooth_step(grid.k, self._slow_k, self._fast_k)[:, None]
        matrices = []
        for component in self._local.sector.indices:
            radii_nm, waves = grid.radii(self._local.sector.ell(component))  # (k, radius)
            radial = (waves * self._for_all.at(radii_nm)) @ waves.T
            radial += (is_fast * waves * self._for_fast.at(radii_nm)) @ (is_fast * waves).T
            matrices.append(radial)
        return matrices


def smooth_step(values: Array, zero_at: float, one_at: float) -> Array:
    """Goes from 0 to 1 between the two values, without a kink."""
    return np.sin(np.pi / 2 * np.clip((values - zero_at) / (one_at - zero_at), 0.0, 1.0)) ** 2
