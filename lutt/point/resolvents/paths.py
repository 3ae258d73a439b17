"""Choosing between the free pair's rungs and the grid in ρ for the response at one field."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

from lutt.errors import InputError
from lutt.model.sector import Sector
from lutt.point.resolvents import in_real_space
from lutt.point.resolvents.bright_block import BrightBlock
from lutt.point.resolvents.layout import RealSpaceBasis, check_real_space
from lutt.point.resolvents.on_rungs import LowerOrder, RungResponse
from lutt.point.resolvents.response import Resolvent, SpectrumDemand
from lutt.point.sector_basis import SectorBasis


class SectorResponse:
    """The response of `sector` in a basis along z, at any field.

    The choice of the path depends on the point alone, and not on the machine or on the points that came before. So a
    map is the same however it is shared out.
    """

    def __init__(self, basis: SectorBasis, sector: Sector, demand: SpectrumDemand) -> None:
        self._basis, self._sector, self._demand = basis, sector, demand
        self.block = BrightBlock(basis, sector)

    def estimated_seconds(self, field_T: float) -> float:
        """About how long the first two discretizations take on one core."""
        on_rungs = RungResponse(self.block, field_T, self._demand).estimated_seconds()
        return min(on_rungs, in_real_space.estimated_seconds(self.block, field_T, self._demand))

    def resolvents(self, field_T: float, lower: LowerOrder | None = None) -> Iterator[Resolvent]:
        """G on ever finer discretizations, of the kind that is expected to be quicker. Rungs start from `lower`."""
        on_rungs = RungResponse(self.block, field_T, self._demand)
        seconds = on_rungs.estimated_seconds()
        if seconds < in_real_space.estimated_seconds(self.block, field_T, self._demand):
            return on_rungs.resolvents(lower)
        try:
            check_real_space(self.block.local)
        except InputError as refusal:
            if math.isinf(seconds):
                raise InputError(
                    f"{refusal} At {abs(field_T):g} T, this window is too fine for any other grid."
                ) from None
            return on_rungs.resolvents(lower)
        return in_real_space.resolvents(self._real_space_basis, field_T, self._demand)

    @cached_property
    def _real_space_basis(self) -> RealSpaceBasis:
        """It keeps its contractions for the next field."""
        return RealSpaceBasis(self._basis, self._sector)
