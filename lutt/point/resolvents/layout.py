"""Choosing the grid in ρ, and the directions on it, from the energies, the field and the precision."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lutt.arrays import Array
from lutt.basis.rho_grid import RhoGrid
from lutt.errors import InputError
from lutt.hamiltonian.couplings import check_operators
from lutt.hamiltonian.real_space.contraction import Contraction, Losses
from lutt.hamiltonian.real_space.local import LocalHamiltonian
from lutt.hamiltonian.real_space.matrix import Contracted
from lutt.model.sector import Sector
from lutt.point.resolvents.bright_block import BrightBlock
from lutt.point.sector_basis import SectorBasis

#: The local problems are dense, which limits the channels of one block of warping.
MOST_CHANNELS = 5000
_MOST_ELEMENTS = 10_000
_FIRST_ORDER = 6
#: At level 0, the share of the response to the source that a direction may hold and be left out.
_SOURCE_LOSS = 0.01
#: Each level allows the contraction losses that are smaller by the first factor, and the elements by the second.
_FINER_A_LEVEL, _FINER_ELEMENTS = 4, 5
#: An element holds at most this many radians for each order, and is at most so many times as long as its inner radius.
_MOST_PHASE_AN_ORDER, _MOST_GROWTH = 1.1, 2.2


class RealSpaceBasis(BrightBlock):
    """A sector's basis along z, with the contractions made of it so far. Each `level` is finer than the last."""

    def __init__(self, basis: SectorBasis, sector: Sector) -> None:
        super().__init__(basis, sector)
        check_real_space(self.local)
        self._made: dict[tuple[float, float, int, float], Contracted] = {}

    def contracted(self, ceiling_meV: float, precision_meV: float, level: int, slack: float = 1.0) -> Contracted:
        """For states up to the ceiling. Far from the origin, waves may be off by `slack` times the precision."""
        key = ceiling_meV, precision_meV, level, slack
        if key not in self._made:
            finer = _FINER_A_LEVEL**level
            losses = Losses(precision_meV / finer, slack * precision_meV / finer, _SOURCE_LOSS / finer)
            self._made[key] = Contracted(self.local, Contraction(self.local, ceiling_meV, self.contact, losses))
        return self._made[key]


def check_real_space(local: LocalHamiltonian) -> None:
    """Refuse a Hamiltonian that no grid in ρ can hold."""
    check_operators(local.couplings, RhoGrid)
    if len(local.energies_meV) > MOST_CHANNELS:
        raise InputError(
            f"this basis has {len(local.energies_meV):,} channels, and a spectrum allows {MOST_CHANNELS:,}. "
            "Use --confined auto, loosen --tolerance, or lower the top of --window."
        )


def order_at(level: int) -> int:
    return _FIRST_ORDER + level


def phase_per_element(level: int, error: float) -> float:
    """The radians of a wave that one element holds, for this relative error in its energy at level 0."""
    order = order_at(level)
    # Lobatto elements put the energy of a wave off by this times the phase to the power of twice the order.
    constant = (math.factorial(order) / math.factorial(2 * order)) ** 2 / (order * (2 * order + 1))
    return min((error / _FINER_ELEMENTS**level / constant) ** (1 / (2 * order)), _MOST_PHASE_AN_ORDER * order)


def real_edges(
    contracted: Contracted, longest_nm: Callable[[float], float], end_nm: float, core_share: float = 1.0
) -> Array:
    """Elements that grow from a share of the core, up to the length that is allowed where each begins."""
    edges = [0.0, core_share * min(contracted.core_nm, longest_nm(contracted.core_nm))]
    while edges[-1] < end_nm:
        edges.append(edges[-1] + min(_MOST_GROWTH * edges[-1], longest_nm(edges[-1])))
        if len(edges) > _MOST_ELEMENTS:
            raise InputError(
                "lines this narrow need too large a grid here. Widen --linewidth, or lower the top of --window."
            )
    return np.array(edges)
