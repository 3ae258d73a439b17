"""From a wafer and the responses of its regions to R, T and A. Nothing here solves anything."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.constants import USUAL_TOLERANCE_MEV
from lutt.model.indices.of_wafer import index_notices, indices_of
from lutt.model.wafer.notices import wafer_notices
from lutt.model.wafer.profile import layer_tops_nm, slabs_of
from lutt.model.wafer.regions import chosen_region, shape_of, with_regions
from lutt.model.wafer.wafer import Place, Wafer
from lutt.notices import Notice
from lutt.results.optics.multilayer import INCOHERENT_FROM_NM, Film, Powers, powers_of

#: A first row that is thinner than this is not the whole substrate, and reaches to infinity, in nm.
THINNEST_SUBSTRATE_NM = 2e4
_AIR = Film(1.0)


def wafer_powers(
    wafer: Wafer,
    energy_meV: Array,
    sheets: Mapping[int, Array],
    well_index: float | None = None,
    each_well: bool = False,
) -> Powers:
    """The shares of light that comes from the air onto the last layer, as (energy).

    `sheets` holds nS as (energy) for regions by their number, as `Optics.sheets` gives it. A region that it lacks has
    no excitons. `well_index` stands in place of the built-in index of the wells.
    """
    return powers_of(films_of(wafer, energy_meV, sheets, well_index), energy_meV, each_well)


def films_of(wafer: Wafer, energy_meV: Array, sheets: Mapping[int, Array], well_index: float | None) -> list[Film]:
    """From the air to the substrate, and to the air behind it if the substrate has a thickness."""
    wafer = with_regions(wafer)
    tops_nm = layer_tops_nm(wafer)
    waiting = []
    for number, sheet in sheets.items():
        for place in wafer.regions[number - 1].places:
            heights = _sheet_heights_nm(wafer, place, tops_nm)
            waiting += [(height, sheet / len(heights)) for height in heights]
    waiting.sort(key=lambda pair: -pair[0])

    (substrate, substrate_index), *grown = indices_of(wafer, energy_meV, well_index)
    films = [Film(substrate_index)]
    if substrate.thickness_nm >= THINNEST_SUBSTRATE_NM:
        films = [_AIR, Film(substrate_index, substrate.thickness_nm, substrate.thickness_nm >= INCOHERENT_FROM_NM)]
    z_nm = 0.0
    for step, index in grown:
        top_nm = z_nm + step.thickness_nm
        while waiting and waiting[-1][0] <= top_nm:
            height, sheet = waiting.pop()
            films += [Film(index, height - z_nm), Film(index, sheet=sheet)]
            z_nm = height
        films.append(Film(index, top_nm - z_nm, step.thickness_nm >= INCOHERENT_FROM_NM))
        z_nm = top_nm
    return [_AIR, *reversed(films)]


def refitted(wafer: Wafer, solved: Wafer) -> Wafer:
    """The wafer with its regions, if the responses of the one that was `solved` are also its own."""
    if not isinstance(wafer, Wafer):
        raise InputError(f"wafer must be a lutt.Wafer, as lutt.read_growth gives it, not {wafer!r}.")
    found = with_regions(replace(wafer, regions=(), region=None))
    # With the same number of layers, the cut that was made for the solve's tolerance and field may still hold.
    same_wells = _wells(found) == _wells(solved)
    found = replace(found, regions=solved.regions if same_wells else found.regions)
    if _stacks(found) != _stacks(solved):
        raise InputError(
            "this wafer has other active regions than the one that was solved: their layers, temperature or materials "
            "differ. Compute it with lutt.optics."
        )
    return replace(found, region=solved.region)


def _wells(wafer: Wafer) -> set[tuple[int, int]]:
    return {well for region in wafer.regions for place in region.places for well in place.wells}


def _stacks(wafer: Wafer) -> list[set[tuple[object, ...]]]:
    """For each region, what its places are made of, whichever way round."""
    slabs, found = slabs_of(wafer), []
    for region in wafer.regions:
        shapes = [shape_of(slabs, place) for place in region.places]
        found.append({*shapes, *(shape[::-1] for shape in shapes)})
    return found


def spectrum_notices(wafer: Wafer, other_regions: Collection[int], highest_meV: float) -> list[str]:
    """For a spectrum up to this energy, of the chosen region and of these others."""
    notices = wafer_notices(wafer, USUAL_TOLERANCE_MEV, every_region=True) + index_notices(wafer, highest_meV)
    solved = {chosen_region(wafer), *other_regions}
    left_out = [str(number) for number in range(1, len(wafer.regions) + 1) if number not in solved]
    if left_out:
        reason = "--region chose one" if wafer.region else "their edge lies far above the window"
        notices.append(
            Notice(
                "region-left-out",
                f"the wells of region {', '.join(left_out)} are transparent layers here, since {reason}.",
            )
        )
    if (wafer.layers[0].thickness_nm or 0.0) >= INCOHERENT_FROM_NM:
        notices.append(
            Notice(
                "substrate-back",
                "the substrate is incoherent, with a polished back in air. For a rough back, give it no thickness.",
            )
        )
    return notices


def share_of_one_sheet(wafer: Wafer, number: int) -> float:
    """How much of a region's width one of its sheets stands for."""
    place = wafer.regions[number - 1].places[0]
    if not _has_equal_wells(wafer, place):
        return 1.0
    (first, last), thicknesses = place.wells[0], [layer.thickness_nm or 0.0 for layer in wafer.layers]
    return sum(thicknesses[first : last + 1]) / sum(thicknesses[place.first + 1 : place.last])


def _has_equal_wells(wafer: Wafer, place: Place) -> bool:
    shapes = {
        tuple((wafer.compound(layer), wafer.layers[layer].thickness_nm) for layer in range(first, last + 1))
        for first, last in place.wells
    }
    return len(shapes) == 1


def _sheet_heights_nm(wafer: Wafer, place: Place, tops_nm: list[float]) -> list[float]:
    """Equal wells share the response of their region equally. Unequal ones have it at their common centre."""
    faces = np.array([(tops_nm[first - 1], tops_nm[last]) for first, last in place.wells])
    middles = faces.mean(axis=1)
    if _has_equal_wells(wafer, place):
        return middles.tolist()
    return [float(np.average(middles, weights=faces[:, 1] - faces[:, 0]))]
