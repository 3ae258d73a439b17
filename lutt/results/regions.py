"""The active regions of a wafer as a table."""

from __future__ import annotations

import itertools
from typing import Any

from lutt.model.wafer.profile import layer_tops_nm, slabs_of
from lutt.model.wafer.regions import chosen_region
from lutt.model.wafer.wafer import Wafer
from lutt.model.wafer.wells import WELL, dips_of
from lutt.results.display.layout import Page, Table

#: The printed table shows so many wells of a region, and so many places.
_MOST_SHOWN = 3


def region_rows(wafer: Wafer) -> list[dict[str, Any]]:
    """One for each distinct region. Layers are counted from 1 at the substrate, and depths from the surface."""
    tops_nm = layer_tops_nm(wafer)
    rows = []
    for number, region in enumerate(wafer.regions, start=1):
        middles_nm = [(tops_nm[place.wells[0][0] - 1] + tops_nm[place.wells[-1][1]]) / 2 for place in region.places]
        wells = [
            f"{wafer.layers[first].material}:{tops_nm[last] - tops_nm[first - 1]:.6g}"
            for first, last in region.places[0].wells
        ]
        rows.append(
            {
                "region": number,
                "count": len(region.places),
                "wells": wells,
                "rough_edge_meV": round(region.edge_meV, 1),
                "layers": [[place.first + 1, place.last + 1] for place in region.places],
                "depths_nm": [round(tops_nm[-1] - middle, 6) for middle in middles_nm],
            }
        )
    return rows


def regions_page(wafer: Wafer) -> Page:
    rows = [
        {
            "region": row["region"],
            "count": row["count"],
            "wells|nm": _shortened(row["wells"]),
            "rough edge|meV": row["rough_edge_meV"],
            "layers": _shortened([f"{first}-{last}" for first, last in row["layers"]]),
            "depth|nm": _shortened([f"{depth:g}" for depth in row["depths_nm"]]),
        }
        for row in region_rows(wafer)
    ]
    count = len(wafer.regions)
    heading = f"wafer of {len(wafer.layers)} layers, with {count} distinct active region{'s' if count > 1 else ''}"
    return [heading, Table(rows, {"rough edge|meV": ".1f"}), *_not_wells(wafer), "", f"region {chosen_region(wafer)}:"]


def _not_wells(wafer: Wafer) -> list[str]:
    slabs, lines = slabs_of(wafer), []
    for kind, dips in itertools.groupby(dips_of(wafer, slabs), lambda dip: dip.kind):
        own = [slabs[dip.position] for dip in dips]
        if kind != WELL:
            layers = _shortened([str(slab.first + 1) for slab in own])
            lines.append(f"no well: layer{'s' if len(own) > 1 else ''} {layers} ({kind})")
    return lines


def _shortened(items: list[str]) -> str:
    return ", ".join(items if len(items) <= _MOST_SHOWN else [*items[: _MOST_SHOWN - 1], "…", items[-1]])
