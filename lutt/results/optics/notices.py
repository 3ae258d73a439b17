"""What a user should know about whole spectra, beyond the notices of their solves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from lutt.arrays import Array
from lutt.model.sector import sector_named, sectors_absorbing
from lutt.model.wafer.wafer import Wafer
from lutt.notices import Notice, worst_of_each
from lutt.results.fan import Key
from lutt.results.light import THICK, phase_loss
from lutt.results.optics.response import ACCURACY, Response
from lutt.results.optics.wafer import share_of_one_sheet

Responses = Mapping[Key, Response]


def accuracy_notices(errors: Array) -> list[Notice]:
    """From the relative error of each point, which is NaN where that is not finished."""
    worst = np.nanmax(np.append(errors, 0.0))
    if worst <= ACCURACY:
        return []
    text = (
        f"lines this wide draw on energies past the window, so the spectrum may be off by {worst:.1%}. Compute it "
        "with this --linewidth, or with a wider --window."
    )
    return [Notice("lines-too-wide", text, size=worst)]


def lone_hole_notices(sectors: Sequence[str]) -> list[Notice]:
    """For polarizations in which only the heavy or only the light hole was computed."""
    lone = [name for name in sectors if sectors_absorbing(sectors, sector_named(name).polarization) == [name]]
    if not lone:
        return []
    text = (
        f"absorbance, reflectance and transmittance hold {' and '.join(lone)} only, and lack the other hole. Use "
        "--sector all for what is measured."
    )
    return [Notice("one-hole-only", text)]


def thickness_notices(
    by_region: Mapping[int, Responses], wafer: Wafer | None, well_index: float | None
) -> list[Notice]:
    """For the thickest sheet. Equal wells of a wafer have a sheet each, and only their own width counts."""
    loss = 0.0
    for number, responses in by_region.items():
        share = 1.0 if wafer is None else share_of_one_sheet(wafer, number)
        for found in responses.values():
            loss = max(loss, phase_loss(found.edge_meV, well_index or found.medium.index, share * found.spread_nm))
    if loss <= THICK:
        return []
    text = (
        "the well is too thick to count as a sheet. The light's phase across it, which is left out, takes about "
        f"{100 * loss:.0f}% from the strong lines, and lets dark ones absorb."
    )
    return [Notice("thick-well", text, size=loss)]


def other_region_notices(chosen: Responses, others: Mapping[int, Responses]) -> list[Notice]:
    """Those of a wafer's other regions, each headed by its number, unless the chosen region has the same."""
    known = {notice for found in chosen.values() for notice in found.notices}
    notices = []
    for number, responses in others.items():
        own = (notice for found in responses.values() for notice in found.notices if notice not in known)
        notices += [notice.about(f"region {number}") for notice in worst_of_each(own)]
    return notices
