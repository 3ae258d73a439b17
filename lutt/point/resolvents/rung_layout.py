"""Choosing the rungs for a spectrum, from the window, the field and the line width."""

from __future__ import annotations

import math

import numpy as np

from lutt.basis.grading import MOST_POINTS, Grading, GridDemand
from lutt.basis.kgrid import KGrid
from lutt.model.constants import BETA_PER_TESLA
from lutt.point.resolvents.absorber import cyclotron_meV, hides_landau_levels
from lutt.point.resolvents.bright_block import BrightBlock
from lutt.point.resolvents.open_grid import OpenGrid
from lutt.point.resolvents.response import SpectrumDemand
from lutt.point.resolvents.rungs import LandauLevels, Momenta, Run, Rungs, level_at

# None of these numbers enters the error of a spectrum, which is judged by comparing two levels of refinement. They are
# chosen so that the first two agree as a rule.
#: The Landau levels are taken one by one up to so many 2D Rydbergs above the window, since the attraction mixes them
#: into it, and then for so many levels more. Each level of refinement adds the third number of Rydbergs, and one level.
_RESOLVED_RYDBERGS, _SPARE_LEVELS, _MORE_RYDBERGS = 1.0, 2, 0.3
#: With an absorber, the waves are held up to so many Rydbergs above the window, which leaves it room to fade.
ABSORBING_RYDBERGS = 1.5
#: Above those, the distance in k from the window grows by up to this ratio along a run, which has so many functions.
_RUN_RATIO, _RUN_FUNCTIONS = 10.0, 6
#: The cusp alone lies beyond this many times the momentum of the last single level, and one more at each refinement.
_FAR_MOMENTA = 3
#: The response falls only as k⁻², where an eigenstate falls as k⁻⁴. So the runs reach this many times as far as the
#: k-grid of a solve. Reaching 4 times as far left errors of 0.5% in a 20 nm well, and 64 times gained nothing.
_LANDAU_REACH = 24.0
#: For the same reason a k-grid gets one more element, of this order and this ratio. Its further radii do the rest.
_TAIL_ORDER, _TAIL_RATIO = 4, 4.0
#: That solve has this share of the fineness that places lines to this share of their width. Each level of refinement
#: makes it finer by the last factor.
_FIRST_FINENESS, _LINE_SHIFT, _REFINEMENT = 0.8, 0.01, 1.12
#: A field whose cyclotron energy is below this share of the line width leaves the orbits as they are. The numbers of
#: its Landau levels would be too large for floating point.
_NEGLIGIBLE_CYCLOTRON = 1e-4


class RungLayout:
    """The rungs at one field, for each `level` of refinement. Energies are in meV from the edge."""

    def __init__(self, block: BrightBlock, field_T: float, demand: SpectrumDemand) -> None:
        self._block, self._local, self._width_meV = block, block.local, demand.linewidth_meV
        has_orbits = cyclotron_meV(block.local, field_T) > _NEGLIGIBLE_CYCLOTRON * demand.linewidth_meV
        self._beta = BETA_PER_TESLA * field_T if has_orbits else 0.0
        self._grading = Grading(block.local.confined, [GridDemand(field_T if has_orbits else 0.0, -1.0)])
        self._grids: dict[int, KGrid] = {}
        #: The highest energy at which the response matters.
        self.top_meV = max(demand.window_meV[1], block.bright_meV)
        #: Whether an absorber takes up the outgoing waves.
        self.absorbs = hides_landau_levels(block.local, field_T, demand.linewidth_meV)

    def size(self, level: int) -> int:
        """About the number of rungs, without building them."""
        if not self._beta:
            return self._k_grid(level).size
        runs = self._runs(level)
        return runs[0].first + sum(min(run.functions, run.stop - run.first) for run in runs)

    def fits(self, level: int) -> bool:
        """Whether the rungs are few enough for dense matrices over them."""
        return self.size(level) <= MOST_POINTS

    def rungs(self, level: int) -> Rungs:
        return LandauLevels(self._beta, self._runs(level)) if self._beta else Momenta(self._k_grid(level))

    def count_below(self, energy_meV: float, level: int) -> float:
        """About how many free states lie below this energy, over all channels."""
        local = self._local
        momenta = np.sqrt(np.maximum(energy_meV - local.energies_meV, 0.0) / local.softest)
        if self.absorbs:
            edges, orders = self._waves(level, 0.0)
            rungs = np.interp(momenta, edges, np.cumsum([0, *orders]))
        else:
            rungs = momenta**2 / (2 * abs(self._beta))
        blocks_of_warping = len(local.channels) / len(local.energies_meV)
        return blocks_of_warping * float(rungs.sum())

    def far_k(self, level: int) -> float:
        """The momentum in nm⁻¹ beyond which the rungs serve only the cusp."""
        return (_FAR_MOMENTA + level) * self._momentum_above_window(_RESOLVED_RYDBERGS)

    def open_grid(self, level: int) -> OpenGrid:
        kinetic_meV = max(self.top_meV - self._block.floor_meV, self._local.rydberg_meV)
        return OpenGrid(self._local, self._width_meV, math.sqrt(kinetic_meV / self._local.stiffest), level)

    def _momentum_above_window(self, rydbergs: float) -> float:
        """The largest that a free pair has, so many 2D Rydbergs above the window."""
        return self._local.largest_momentum(self.top_meV + rydbergs * self._local.rydberg_meV - self._block.floor_meV)

    def _waves(self, level: int, last_k: float) -> tuple[list[float], list[int]]:
        """The edges in k and the orders of elements that hold waves as far out as their absorber."""
        return self.open_grid(level).elements(self._momentum_above_window(ABSORBING_RYDBERGS), last_k)

    def _grid_of_bound_state(self, level: int) -> KGrid:
        """It shows how far in k the tails reach."""
        if level not in self._grids:
            fineness = _FIRST_FINENESS * self._grading.fineness_for(_LINE_SHIFT * self._width_meV)
            self._grids[level] = self._grading.grid(fineness * _REFINEMENT**level)
        return self._grids[level]

    def _k_grid(self, level: int) -> KGrid:
        of_solve = self._grid_of_bound_state(level)
        edges, orders = self._waves(level, of_solve.edges[of_solve.active])
        end = _TAIL_RATIO * edges[-1]
        beyond = [edge for edge in of_solve.edges if edge > 2 * end] or [_TAIL_RATIO * end]
        orders_beyond = [of_solve.orders[-1]] * len(beyond)
        return KGrid((*edges, end, *beyond), (*orders, _TAIL_ORDER + level, *orders_beyond), active=len(orders) + 1)

    def _runs(self, level: int) -> list[Run]:
        """With an absorber, runs for the waves. Then, in any case, runs that grow away from the window."""
        beta, runs = abs(self._beta), []
        first = 1 + max(abs(component.ell) for component in self._local.sector.components)
        if self.absorbs:
            edges, orders = self._waves(level, 0.0)
            for edge, order in zip(edges[1:], orders, strict=True):
                stop = level_at(edge, beta)
                if stop > first:
                    runs.append(Run(first, stop, order + 1))
                    first = stop
            pole_k = edges[-2]
        else:
            resolved_k = self._momentum_above_window(_RESOLVED_RYDBERGS + level * _MORE_RYDBERGS)
            first = max(first, level_at(resolved_k, beta) + _SPARE_LEVELS + level)
            pole_k = self._momentum_above_window(0.0)

        of_solve, first_k = self._grid_of_bound_state(level), math.sqrt(beta * (2 * first + 1))
        last_k = _LANDAU_REACH * max(of_solve.edges[of_solve.active], first_k)
        count = math.ceil(math.log((last_k - pole_k) / (first_k - pole_k), _RUN_RATIO))
        for distance in np.geomspace(first_k - pole_k, last_k - pole_k, count + 1)[1:]:
            stop = max(level_at(pole_k + distance, beta), first + 1)
            runs.append(Run(first, stop, _RUN_FUNCTIONS + level, pole_k))
            first = stop
        return runs
