"""Cutting a wafer into active regions, and the stack that stands for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from lutt.errors import InputError
from lutt.model.constants import USUAL_TOLERANCE_MEV
from lutt.model.stack import MOST_LAYERS, WIDEST_NM, Stack
from lutt.model.wafer.coupling import Surroundings, are_coupled
from lutt.model.wafer.profile import Slab, edge_meV, slabs_of
from lutt.model.wafer.wafer import Place, Region, Wafer
from lutt.model.wafer.wells import BULK_NM, SUPERLATTICE, WELL, dips_of

#: The first and the last layer of a well.
Span = tuple[int, int]


def with_regions(
    wafer: Wafer, tolerance_meV: float = USUAL_TOLERANCE_MEV, tilted: bool = False, variants: Sequence[Wafer] = ()
) -> Wafer:
    """The wafer with its `regions` found. One that has them is returned as it is.

    Mirror images are one region, unless an electric field has `tilted` them. `variants` are the same layers with
    other values, such as the ends of a sweep. Wells that are coupled in any of them stay together, and places are one
    region only if they are equal in all.
    """
    if wafer.regions:
        return wafer
    slabs = slabs_of(wafer)
    wells, passable = _spans(wafer, slabs)
    if not wells:
        raise InputError(
            "the wafer has no quantum well: no layer has a smaller gap than both its neighbours, apart from buffers, "
            f"mirrors and layers of over {BULK_NM:g} nm. If one of those is meant, give it the name well."
        )
    profiles = [slabs, *map(slabs_of, variants)]
    places = _places([surroundings_of(profile, wells, passable) for profile in profiles], wells, tolerance_meV)
    alike: dict[object, list[Place]] = {}
    for place in places:
        shape = tuple(shape_of(profile, place) for profile in profiles)
        mirrored = tuple(of_profile[::-1] for of_profile in shape)
        alike.setdefault(mirrored if mirrored in alike and not tilted else shape, []).append(place)
    regions = tuple(Region(tuple(same), round(edge_meV(_slabs_at(slabs, same[0])), 3)) for same in alike.values())
    if wafer.region is not None and wafer.region > len(regions):
        raise InputError(
            f"there is no region {wafer.region}: the wafer has {len(regions)}, as equal ones count once. "
            "`lutt bands --growth` lists them."
        )
    return replace(wafer, regions=regions)


def chosen_region(wafer: Wafer) -> int:
    """Its number from 1: the wafer's `region`, or that with the lowest edge."""
    edges = [region.edge_meV for region in with_regions(wafer).regions]
    return wafer.region or 1 + edges.index(min(edges))


def region_stack(wafer: Wafer, number: int | None = None) -> Stack:
    """The sample that is solved for a region, by default for the chosen one."""
    wafer = with_regions(wafer)
    number = number or chosen_region(wafer)
    place = wafer.regions[number - 1].places[0]
    count = place.last - place.first + 1
    width_nm = sum(layer.thickness_nm or 0.0 for layer in wafer.layers[place.first + 1 : place.last])
    if count > MOST_LAYERS or width_nm > WIDEST_NM:
        raise InputError(
            f"region {number} has {len(place.wells)} coupled wells in {count} layers and {width_nm:g} nm, and lutt "
            f"solves up to {MOST_LAYERS} layers and {WIDEST_NM:g} nm. A larger --tolerance parts weakly coupled wells. "
            "For a superlattice, give some of its periods to --layers."
        )
    return wafer.stack_at(place)


def wells_and_surroundings(wafer: Wafer) -> dict[Span, Surroundings]:
    slabs = slabs_of(wafer)
    wells, passable = _spans(wafer, slabs)
    return dict(zip(wells, surroundings_of(slabs, wells, passable), strict=True))


def _spans(wafer: Wafer, slabs: Sequence[Slab]) -> tuple[list[Span], set[int]]:
    """The wells, and the layers that are the dips of superlattices. Unlike slabs, layers are the same in variants."""
    dips = dips_of(wafer, slabs)
    wells = []
    for position in (dip.position for dip in dips if dip.kind == WELL):
        # A well may be two graded layers that meet in a V.
        top = position + 1 if slabs[position + 1].medium == slabs[position].medium else position
        wells.append((slabs[position].first, slabs[top].last))
    return wells, {slabs[dip.position].first for dip in dips if dip.kind == SUPERLATTICE}


def surroundings_of(slabs: Sequence[Slab], wells: Sequence[Span], passable: set[int]) -> list[Surroundings]:
    lowest_slab: dict[int, int] = {}
    for position, slab in enumerate(slabs):
        for layer in range(slab.first, slab.last + 1):
            if layer not in lowest_slab or slab.gap_meV < slabs[lowest_slab[layer]].gap_meV:
                lowest_slab[layer] = position
    # A variant may make a well of the same material as its barriers, and so merge it with the substrate or the top.
    bottoms = [min(max(lowest_slab[first], 1), len(slabs) - 2) for first, _ in wells]
    thin, others = {lowest_slab[layer] for layer in passable}, set(bottoms)
    return [Surroundings(slabs, bottom, others, thin) for bottom in bottoms]


def _places(variants: Sequence[list[Surroundings]], wells: Sequence[Span], tolerance_meV: float) -> list[Place]:
    """`variants` holds the surroundings of each well, for each variant of the wafer."""
    groups = [[0]]
    for upper in range(1, len(wells)):
        if any(are_coupled(around[upper - 1], around[upper], tolerance_meV) for around in variants):
            groups[-1].append(upper)
        else:
            groups.append([upper])
    places = []
    for group in groups:
        lowest, highest = ([around[well] for around in variants] for well in (group[0], group[-1]))
        first = min(well.slabs[well.outer_barrier(-1, tolerance_meV)].last for well in lowest)
        last = max(well.slabs[well.outer_barrier(1, tolerance_meV)].first for well in highest)
        spans = tuple(wells[well] for well in group)
        places.append(Place(min(first, max(spans[0][0] - 1, 0)), max(last, spans[-1][1] + 1), spans))
    return places


def _slabs_at(slabs: Sequence[Slab], place: Place) -> list[Slab]:
    return [slab for slab in slabs if slab.last >= place.first and slab.first <= place.last]


def shape_of(slabs: Sequence[Slab], place: Place) -> tuple[object, ...]:
    """What is equal in equal places, however the sheet divides or names their layers."""
    own = _slabs_at(slabs, place)
    inner = [(slab.medium.identity, round(slab.thickness_nm, 6)) for slab in own[1:-1]]
    return own[0].medium.identity, *inner, own[-1].medium.identity
