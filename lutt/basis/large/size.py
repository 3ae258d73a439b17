"""What a large basis must hold for the states of a window: its walls, its exact subbands and its waves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import count_box_states
from lutt.basis.walls import confinement_of
from lutt.model.structure import CARRIERS, ELECTRON, HEAVY, LIGHT, Structure

#: Subbands this far above the window can still hold states in it, by their binding energy. It is about the
#: two-dimensional Rydberg of GaAs. The waves hold higher subbands too, only less exactly.
HEADROOM_MEV = 15.0
#: Of the states between the walls that lie above a barrier, so many count as exact subbands.
_MOST_UNBOUND_SUBBANDS = 4
#: Every carrier has an even and an odd subband, and at most `MOST_EXACT`.
FEWEST_EXACT, MOST_EXACT = 2, 60
#: A wall d decay lengths out raises a subband by about this many meV times exp(−2d).
_WALL_SHIFT_MEV = 100.0
#: The walls may take this share of the precision, and of at most `_COARSEST_FOR_WALLS_MEV`. It is a choice of margin.
#: Walls are cheap, since their distance grows only as the logarithm.
_WALL_SHARE, _COARSEST_FOR_WALLS_MEV = 1 / 300, 0.01
#: The heavy hole's walls stand at least this share of the way to the light hole's.
_HEAVY_WALL_SHARE = 0.8
#: For a precision of 0.01 meV, the components beside the s wave keep the electron's functions up to this energy, plus
#: this many times the top of the window. In wells of 5 to 50 nm, that raised no energy by more than 0.002 meV,
#: and saved a quarter to a half of the unknowns.
_SIDE_REACH_MEV, _SIDE_REACH_PER_TOP = 250.0, 1.5
#: If that is more than this share of the functions, the saving is not worth its error, and they keep all.
_MOST_SIDE_SHARE = 0.72


@dataclass(frozen=True)
class BasisSize:
    """A large basis for the sectors of one `hole`, whose states have up to `top_meV` for their motion along z.

    That energy counts from the edge. Each carrier has its number of `exact` subbands, and `waves` more functions.
    `precision_meV` decides how far out the walls stand, and how many driven functions come on top of those.
    A basis is refined in every respect by more waves together with a finer precision.
    """

    hole: str
    top_meV: float
    exact: tuple[int, ...]
    waves: int
    precision_meV: float
    #: The walls serve only the states up to this energy, if it is below the top.
    walls_top_meV: float = math.inf

    @property
    def fewest_functions(self) -> int:
        """The subbands and waves of the carrier that has the fewest, which decide how well the cusp is resolved."""
        return min(self.exact) + self.waves


def size_for(
    structure: Structure, hole: str, top_meV: float, waves: int, precision_meV: float, most_exact: int = MOST_EXACT
) -> BasisSize:
    """The size that has, as exact subbands, those that states up to `top_meV` can live in."""
    counts = _subbands_in_window(structure, hole, top_meV, precision_meV)
    exact = tuple(max(FEWEST_EXACT, min(count, most_exact)) for count in counts)
    return BasisSize(hole, top_meV, exact, waves, precision_meV)


def side_electrons(size: BasisSize, levels_meV: Array) -> int:
    """How many of the electron's functions, which have these levels, the components beside the s wave need.

    Mixing gives them a weak copy of the cusp. What that lacks above an energy E falls as E to the power −3/2.
    """
    reach_meV = _SIDE_REACH_MEV * (0.01 / size.precision_meV) ** (2 / 3) + _SIDE_REACH_PER_TOP * max(size.top_meV, 0.0)
    within_reach = int(np.flatnonzero(levels_meV - levels_meV.min() <= reach_meV).max()) + 1
    count = max(within_reach, size.exact[ELECTRON])
    return count if count <= _MOST_SIDE_SHARE * len(levels_meV) else len(levels_meV)


def largest_of(sizes: Sequence[BasisSize]) -> BasisSize:
    """The least size that is as large as each of these in every respect."""
    return BasisSize(
        hole=sizes[0].hole,
        top_meV=max(size.top_meV for size in sizes),
        exact=tuple(max(size.exact[carrier] for size in sizes) for carrier in CARRIERS),
        waves=max(size.waves for size in sizes),
        precision_meV=min(size.precision_meV for size in sizes),
        walls_top_meV=max(size.walls_top_meV for size in sizes),
    )


def walls_for(structure: Structure, hole: str, top_meV: float, precision_meV: float) -> Array:
    """The distance in nm from the outermost interfaces to the walls, as (carrier, side)."""
    confinement = confinement_of(structure)
    allowed_meV = _WALL_SHARE * min(precision_meV, _COARSEST_FOR_WALLS_MEV)
    walls = confinement.walls_nm(hole, top_meV, decays=0.5 * math.log(_WALL_SHIFT_MEV / allowed_meV))
    # The mixing gives the heavy hole a weak copy of the light hole's longer tail.
    for_that_tail = np.minimum(_HEAVY_WALL_SHARE * walls[LIGHT], confinement.farthest_nm()[HEAVY])
    walls[HEAVY] = np.maximum(walls[HEAVY], for_that_tail)
    return walls


@lru_cache(maxsize=16)
def _subbands_in_window(structure: Structure, hole: str, top_meV: float, precision_meV: float) -> tuple[int, ...]:
    """For each carrier, the number of subbands below the top of the window and its headroom."""
    confinement = confinement_of(structure)
    tops_meV = confinement.origins_meV + top_meV + HEADROOM_MEV
    bound_tops_meV = np.minimum(tops_meV, confinement.barriers.tops_meV.min(axis=1))
    walls = walls_for(structure, hole, top_meV, precision_meV)
    bound, bound_or_not = count_box_states(structure, walls, np.column_stack([bound_tops_meV, tops_meV])).T
    return tuple(np.minimum(bound_or_not, bound + _MOST_UNBOUND_SUBBANDS).tolist())
