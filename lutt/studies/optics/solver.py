"""The response of one structure at any magnetic field, with all that the fields can share."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

from lutt.analysis.medium import medium_of, spread_nm
from lutt.errors import InputError, SolveError
from lutt.model.sector import MOST_WARPING
from lutt.model.structure import Structure
from lutt.parallel.machine import Machine
from lutt.point.options import Options
from lutt.point.resolvents.on_rungs import LowerOrder
from lutt.point.resolvents.paths import SectorResponse
from lutt.point.resolvents.response import Resolvent, SpectrumDemand, checked_resolvent
from lutt.point.sector_basis import BasisChoice, SectorBasis
from lutt.results.optics.response import Response
from lutt.studies.optics.notices import basis_notices

#: With `auto`, the order of warping rises until the spectrum changes by less than this.
_WARPING_CHANGE = 0.008
#: For an estimate of the time: the order rises by one for about so many meV of the window above the edge, as in a 20 nm
#: GaAs well. And what one discretization costs beside two.
_MEV_AN_ORDER, _FIRST_GRID_SHARE = 12.0, 0.6


class ResponseSolver:
    """The + sector of one hole in one structure, at any field."""

    def __init__(
        self,
        structure: Structure,
        hole: str,
        options: Options,
        demand: SpectrumDemand,
        choice: BasisChoice,
        machine: Machine,
    ) -> None:
        self.structure, self.hole = structure, hole
        self._demand, self._options = demand, options
        self._basis = SectorBasis(structure, hole + "+", options, machine, choice)
        self._orders: dict[int, SectorResponse] = {}
        self._edge_meV = self._at_order(self._options.fixed_warping).block.local.edge_meV
        if self._edge_meV + demand.window_meV[0] <= 0:
            raise InputError(
                f"the window starts below a photon energy of 0, as the edge lies at {self._edge_meV:g} meV. Raise its "
                "low end, or the gap."
            )
        self._notices = tuple(basis_notices(self._basis, demand.window_meV[1]))
        self._latest: tuple[float, Response] | None = None

    def response(self, field_T: float) -> Response:
        """The latest response is kept, since at zero field both polarizations ask for the same."""
        if self._latest is None or self._latest[0] != field_T:
            self._latest = field_T, self._solve(field_T)
        return self._latest[1]

    def estimated_seconds(self, field_T: float) -> float:
        """About how long `response` takes on one core."""
        if not self._options.basis.automatic_warping:
            return self._at_order(self._options.fixed_warping).estimated_seconds(field_T)
        usual = min(1 + round(max(self._demand.window_meV[1], 0.0) / _MEV_AN_ORDER), MOST_WARPING)
        *lower, last = (self._at_order(order).estimated_seconds(field_T) for order in range(usual + 1))
        return _FIRST_GRID_SHARE * sum(lower) + last

    def _solve(self, field_T: float) -> Response:
        order, ever_finer = self._settled_warping(field_T)
        finer, coarser = checked_resolvent(ever_finer, self._demand)
        confined = self._basis.confined
        return Response(
            edge_meV=self._edge_meV,
            poles=finer.poles,
            check=coarser.poles,
            medium=medium_of(confined),
            spread_nm=spread_nm(confined),
            confined=confined.counts,
            warping=order,
            basis_size=finer.size,
            backend=self._basis.machine.backend,
            seconds=0.0,
            notices=self._notices,
        )

    def _at_order(self, warping: int) -> SectorResponse:
        if warping not in self._orders:
            sector = replace(self._basis.sector, warping=warping)
            self._orders[warping] = SectorResponse(self._basis, sector, self._demand)
        return self._orders[warping]

    def _settled_warping(self, field_T: float) -> tuple[int, Iterator[Resolvent]]:
        """The order of warping, and the resolvents at that order on ever finer discretizations."""
        if not self._options.basis.automatic_warping:
            order = self._options.fixed_warping
            return order, self._at_order(order).resolvents(field_T)
        handed_on = LowerOrder()
        lower = next(self._at_order(0).resolvents(field_T, handed_on))
        for order in range(1, MOST_WARPING + 1):
            ever_finer = self._at_order(order).resolvents(field_T, handed_on)
            higher = next(ever_finer)
            if higher.poles.distance(lower.poles, self._demand.checked_at) <= _WARPING_CHANGE:
                return order, itertools.chain([higher], ever_finer)
            lower = higher
        raise SolveError(f"the spectrum still changes at order {MOST_WARPING} of warping. Widen --linewidth.")
