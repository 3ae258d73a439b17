"""The refractive index of each layer of a wafer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.compounds import Compound
from lutt.model.indices.band_edge import edge_permittivity
from lutt.model.indices.built_in import ENERGY_RANGE_MEV, FORMULA_ENDS_MEV, background_permittivity, has_model
from lutt.model.library import blaming
from lutt.model.wafer.profile import GRADED_SLABS, WALL, Medium, Slab, graded_positions, slabs_of
from lutt.model.wafer.regions import with_regions
from lutt.model.wafer.wafer import Wafer
from lutt.notices import Notice

#: The response of a well leaves out its own value this far below its edge, which is thus part of the well's index.
_BACKGROUND_BELOW_MEV = 100.0
#: The edge of a thin layer that is no well is only estimated, so it is blurred by this share of its shift.
_BLUR = 0.1
#: The formulas for materials other than AlGaAs are for room temperature, which ends here, in K.
_ROOM_RANGE_K = (280.0, 320.0)


class Step(NamedTuple):
    """A layer, or one step of a graded layer at this `position` in it."""

    layer: int
    position: float
    thickness_nm: float


class _Optical(NamedTuple):
    """All that the built-in index of a step depends on. `shift_meV` is how far confinement raises its gap."""

    compound: Compound
    values: tuple[tuple[str, float], ...]
    gap_meV: float
    shift_meV: float
    in_well: bool


def steps_of(wafer: Wafer) -> Iterator[Step]:
    """From the substrate up."""
    for index, layer in enumerate(wafer.layers):
        count = 1 if layer.grade_to is None or wafer.given_index(index) else GRADED_SLABS
        for position in graded_positions(count):
            yield Step(index, position, (layer.thickness_nm or 0.0) / count)


def indices_of(wafer: Wafer, energy_meV: Array, well_index: float | None = None) -> list[tuple[Step, Array]]:
    """n + ik of each step as (energy). That of a well is real and lacks its band edge, which its excitons supply.

    `well_index` stands in place of the built-in index of the wells.
    """
    found, energy_bytes = [], np.asarray(energy_meV, float).tobytes()
    kept: dict[object, Array] = {}
    for step, optical in _opticals(wafer):
        given = wafer.given_index(step.layer)
        key = optical or id(given)
        if key not in kept:
            with blaming(wafer.describe(step.layer)):
                if given is not None:
                    kept[key] = given.at(energy_meV)
                elif optical is not None and optical.in_well and well_index is not None:
                    kept[key] = np.full(len(energy_meV), complex(well_index))
                elif optical is not None:
                    kept[key] = _built_in(optical, energy_bytes, wafer.temperature_K)
        found.append((step, kept[key]))
    return found


@lru_cache(maxsize=64)
def _built_in(optical: _Optical, energy_bytes: bytes, temperature_K: float) -> Array:
    """A sweep or a fit asks for the same materials at the same energies many times. As bytes, those can be a key."""
    # A fit sends many spectra in a row, which mostly share their energies.
    energy_meV, places = np.unique(np.frombuffer(energy_bytes), return_inverse=True)
    if not has_model(optical.compound):
        raise InputError(
            f"lutt has no refractive index for {optical.compound}. Give the layer an `index` in the growth sheet: a "
            "number, or a file of n and k."
        )
    low, high = ENERGY_RANGE_MEV
    if energy_meV.min() < low or energy_meV.max() > high:
        raise InputError(
            f"the built-in refractive indices end at {low:g} and {high:g} meV, and the spectrum spans "
            f"{energy_meV.min():.0f} to {energy_meV.max():.0f}. Narrow --window, or give the layer an `index`."
        )
    values, gap_meV = dict(optical.values), optical.gap_meV + optical.shift_meV
    if optical.in_well:
        edge = edge_permittivity(np.array([gap_meV - _BACKGROUND_BELOW_MEV]), gap_meV, values, temperature_K).real
    else:
        edge = edge_permittivity(energy_meV, gap_meV, values, temperature_K, _BLUR * optical.shift_meV)
    index = np.sqrt(background_permittivity(optical.compound, energy_meV, temperature_K) + edge + 0j)[places]
    index.flags.writeable = False
    return index


def _opticals(wafer: Wafer) -> Iterator[tuple[Step, _Optical | None]]:
    """Each step, with None if the user has given its index."""
    wafer = with_regions(wafer)
    spans = [well for region in wafer.regions for place in region.places for well in place.wells]
    in_wells = {layer for first, last in spans for layer in range(first, last + 1)}
    slabs = slabs_of(wafer)
    shifts: dict[int, float] = {}
    for below, slab, above in zip(slabs, slabs[1:], [*slabs[2:], None], strict=False):
        if not slab.graded and slab.medium != WALL:
            shift = _confinement_meV(slab, below.medium, above.medium if above else WALL)
            shifts |= dict.fromkeys(range(slab.first, slab.last + 1), shift)
    for step in steps_of(wafer):
        if wafer.given_index(step.layer) is not None:
            yield step, None
            continue
        values = wafer.parameters(step.layer, step.position)
        compound, gap_meV = wafer.compound(step.layer, step.position), Medium.of(values).gap_meV
        yield (
            step,
            _Optical(compound, tuple(values.items()), gap_meV, shifts.get(step.layer, 0.0), step.layer in in_wells),
        )


def _confinement_meV(slab: Slab, below: Medium, above: Medium) -> float:
    """Roughly e1 + hh1 of a layer between these neighbours, so that a thin cap or superlattice does not absorb as bulk.

    Each level is that of a box, which is wider than the layer by the depth that the carrier enters each neighbour.
    """
    total, own = 0.0, slab.medium
    for carrier in (0, 1):
        heights = [side.edges_meV[carrier] - own.edges_meV[carrier] for side in (below, above)]
        if min(heights) > 0:
            stiffness = own.stiffness[carrier]
            width_nm = slab.thickness_nm + sum(math.sqrt(stiffness / height) for height in heights)
            total += min(stiffness * (math.pi / width_nm) ** 2, *heights)
    return total


def index_notices(wafer: Wafer, highest_meV: float) -> list[str]:
    """Where a spectrum that reaches up to this energy leaves the published formulas."""
    near_gap: dict[str, float] = {}
    not_algaas: list[str] = []
    for _, optical in _opticals(wafer):
        if optical is None:
            continue
        ends_meV = optical.gap_meV + optical.shift_meV - FORMULA_ENDS_MEV
        if not optical.in_well and highest_meV > ends_meV:
            near_gap[str(optical.compound)] = min(ends_meV, near_gap.get(str(optical.compound), ends_meV))
        if optical.compound.fraction_in("AlGaAs") is None and optical.compound.family not in not_algaas:
            not_algaas.append(optical.compound.family)
    notices: list[str] = []
    if near_gap:
        first = sorted(near_gap, key=near_gap.__getitem__)[:3]
        ends = ", ".join(f"{material} at {near_gap[material]:.0f} meV" for material in first)
        notices.append(
            Notice(
                "index-continued",
                f"the published refractive index ends below the gap: that of {ends}. Above, lutt continues it with "
                "the absorption of a bulk exciton and its continuum, at zero field. That is good to about 3% in n "
                "and a factor of 2 in k, and less at the edge itself. A layer's `index` replaces it.",
            )
        )
    if not_algaas and not _ROOM_RANGE_K[0] <= wafer.temperature_K <= _ROOM_RANGE_K[1]:
        notices.append(
            Notice(
                "index-temperature",
                f"the refractive index of {', '.join(not_algaas)} is published for room temperature. lutt moves its "
                "edge with the gap, and takes the rest of the change from GaAs. A layer's `index` replaces it.",
            )
        )
    return notices
