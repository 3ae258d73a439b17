"""Which layers of a wafer are quantum wells.

A dip is a layer whose gap is smaller than those on both its sides. Every well is a dip, but so are half the layers
of a mirror or of a superlattice, and some buffers. Names decide first, and thicknesses and periods after them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lutt.model.wafer.profile import WALL, Slab
from lutt.model.wafer.wafer import Wafer

WELL, THICK, MIRROR, SUPERLATTICE, NAMED = "well", "thick layer", "mirror", "superlattice", "named as no well"

_NAMES_A_WELL = re.compile(r"(?i)well|(?<![a-z])[msd]?qws?(?![a-z])")
_NAMES_NO_WELL = re.compile(
    r"(?i)buffer|substrate|barrier|spacer|mirror|dbr|bragg|smooth|(?<![a-z])cap(?:ping)?(?![a-z])"
)
#: A dip that is thicker than the first is bulk, unless the wafer has no other well. Above the second it always is.
THICK_NM, BULK_NM = 45.0, 200.0
#: A mirror has at least so many equal dips, of this thickness and period. Quarter waves at the gap are 50 to 70 nm.
_MIRROR_DIPS, _MIRROR_LAYER_NM, _MIRROR_PERIOD_NM = 3, 30.0, 90.0
#: The dips of most superlattices are no thicker than this. Thicker ones might be meant as wells.
USUAL_SUPERLATTICE_NM = 3.0
#: A superlattice has many thin dips, or a few that are very thin: {least count: (most thickness, most period) in nm}.
_SUPERLATTICES = {5: (6.0, 15.0), 2: (USUAL_SUPERLATTICE_NM, 6.0)}


@dataclass(frozen=True)
class Dip:
    """The slab at this `position` among the wafer's slabs, and what it is taken for."""

    position: int
    kind: str


def dips_of(wafer: Wafer, slabs: Sequence[Slab]) -> list[Dip]:
    """From the substrate up. The substrate and the top layer have only one side, and are never among them."""
    positions = [position for position in range(1, len(slabs) - 1) if _is_dip(slabs, position)]
    kinds: dict[int, str] = {}
    runs = list(_periodic_runs(slabs, positions))
    for run in runs:
        kinds |= dict.fromkeys(run, _kind_of_run(slabs, run))
    # The spacer of a cavity often ends on a thinner layer of a mirror's material.
    of_mirrors = {slabs[position].medium for position in positions if kinds[position] == MIRROR}
    lowest = min((slabs[position].gap_meV for position in positions if kinds[position] == WELL), default=0.0)
    for position in positions:
        slab = slabs[position]
        if kinds[position] == WELL and slab.medium in of_mirrors and slab.gap_meV > lowest:
            kinds[position] = MIRROR
        names = [layer.name or "" for layer in wafer.layers[slab.first : slab.last + 1]]
        if is_named_no_well(wafer, slab):
            kinds[position] = kinds[position] if kinds[position] in (SUPERLATTICE, MIRROR) else NAMED
        elif any(_NAMES_A_WELL.search(name) for name in names):
            kinds[position] = WELL
    if WELL not in kinds.values():
        unnamed = [run for run in runs if not is_named_no_well(wafer, slabs[run[0]])]
        kinds |= dict.fromkeys(_last_resort(slabs, unnamed, kinds), WELL)
    return [Dip(position, kinds[position]) for position in positions]


def tells_wells_apart(name: str) -> bool:
    """Whether a group's name, such as MQW or DBR, is worth passing on to its layers.

    Plain `well` and `barrier` are not, since --set and --vary would then take the whole period for one of them.
    """
    return name.lower() not in ("well", "barrier") and bool(_NAMES_A_WELL.search(name) or _NAMES_NO_WELL.search(name))


def is_named_no_well(wafer: Wafer, slab: Slab) -> bool:
    return any(_NAMES_NO_WELL.search(layer.name or "") for layer in wafer.layers[slab.first : slab.last + 1])


def _is_dip(slabs: Sequence[Slab], position: int) -> bool:
    """Where two graded layers meet in a V, the two lowest steps are alike, and the first of them counts."""
    below, slab, above = slabs[position - 1 : position + 2]
    if above.medium == slab.medium and position + 2 < len(slabs):
        above = slabs[position + 2]
    return WALL not in (below.medium, above.medium) and slab.gap_meV < min(below.gap_meV, above.gap_meV)


def _periodic_runs(slabs: Sequence[Slab], positions: Sequence[int]) -> Iterator[list[int]]:
    """The dips in groups of equal ones at equal distances. A dip like neither neighbour is a group of its own."""
    run: list[int] = []
    for position in positions:
        continues = bool(run) and slabs[position].is_like(slabs[run[-1]])
        if continues and len(run) > 1:
            continues = abs(_period_nm(slabs, [run[-1], position]) - _period_nm(slabs, run)) < 1e-6
        if run and not continues:
            yield run
            run = []
        run.append(position)
    if run:
        yield run


def _period_nm(slabs: Sequence[Slab], run: Sequence[int]) -> float:
    return slabs[run[1]].start_nm - slabs[run[0]].start_nm


def _kind_of_run(slabs: Sequence[Slab], run: Sequence[int]) -> str:
    thickness = slabs[run[0]].thickness_nm
    if len(run) > 1:
        period = _period_nm(slabs, run)
        if len(run) >= _MIRROR_DIPS and thickness >= max(_MIRROR_LAYER_NM, period / 4) and period >= _MIRROR_PERIOD_NM:
            return MIRROR
        for count, (thickest, longest) in _SUPERLATTICES.items():
            if len(run) >= count and thickness <= thickest and period <= longest:
                return SUPERLATTICE
    return THICK if thickness > THICK_NM else WELL


def _last_resort(slabs: Sequence[Slab], runs: Sequence[list[int]], kinds: dict[int, str]) -> list[int]:
    """In a wafer without an ordinary well: its wide wells, or else its superlattice of the widest layers."""
    thickest = {THICK: BULK_NM, MIRROR: THICK_NM}
    dips = [position for run in runs for position in run]
    thick = [position for position in dips if slabs[position].thickness_nm <= thickest.get(kinds[position], 0.0)]
    if thick:
        lowest = min(slabs[position].gap_meV for position in thick)
        return [position for position in thick if slabs[position].gap_meV == lowest]
    superlattices = [run for run in runs if kinds[run[0]] == SUPERLATTICE]
    return min(superlattices, key=lambda run: (slabs[run[0]].gap_meV, -slabs[run[0]].thickness_nm), default=[])
