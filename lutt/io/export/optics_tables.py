"""Whole spectra as plain data: the document of the JSON output and the rows of the CSV output.

A map may hold 2·10⁷ values of each quantity. So its points are worked out one at a time, while they are written.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from lutt.io.export.render import Row
from lutt.io.export.tables import coordinates, failure_rows
from lutt.model.sector import sector_named
from lutt.results.optics.optics import QUANTITIES, Optics
from lutt.results.regions import region_rows

_SIGNS = {"+": "plus", "-": "minus"}


def document(optics: Optics) -> dict[str, Any]:
    """One entry a point that has a finished sector. What is missing is null."""
    whole = {
        "complete": optics.complete,
        "failures": failure_rows(optics.points, optics.failures),
        "notices": optics.notices,
        "notice_codes": optics.notice_codes,
        "material_data": optics.material_data,
        "electron": optics.electron,
    }
    if optics.wafer is not None:
        whole["regions"] = region_rows(optics.wafer)
    return {
        "results": (_entry(optics, index) for index in _started(optics)),
        **whole,
        "window_meV": optics.window_meV,
        **asdict(optics.view),
    }


def _started(optics: Optics) -> list[int]:
    """The points that have a finished sector."""
    return [index for index in range(len(optics.field_T)) if optics.at_point(index)]


def _entry(optics: Optics, index: int) -> dict[str, Any]:
    point = optics.only_point(index)
    entry: dict[str, Any] = {
        **coordinates(optics.points, index),
        "edge_meV": float(point.edge_meV[0]),
        "from_edge_meV": point.from_edge_meV.tolist(),
        "energy_meV": point.energy_meV[0].tolist(),
        "density": {sector: point.density(sector)[0].tolist() for sector in point.sectors},
    }
    for name in (*QUANTITIES, "well_absorbance") if point.has_layers else QUANTITIES:
        entry[name] = {sign: getattr(point, name)(sign)[0].tolist() for sign in point.polarizations}
    entry["material_data"], entry["electron"] = optics.material_data, optics.electron
    entry["error"] = float(optics.error[index])
    entry["index"] = point.well_index(0)
    for name in ("confined", "warping", "basis_size", "backend", "seconds"):
        entry[name] = {sector: getattr(response, name) for (sector, _), response in point.responses.items()}
    return entry


def rows(optics: Optics) -> Iterator[Row]:
    """One for each point and energy."""
    for index in _started(optics):
        point, place = optics.only_point(index), coordinates(optics.points, index)
        columns = {"energy_meV": point.energy_meV[0], "from_edge_meV": point.from_edge_meV}
        for sector in point.sectors:
            hole, polarization = sector_named(sector).hole, str(sector_named(sector).polarization)
            columns[f"density_{hole}_{_SIGNS[polarization]}"] = point.density(sector)[0]
        for name in QUANTITIES:
            for sign in point.polarizations:
                columns[f"{name}_{_SIGNS[sign]}"] = getattr(point, name)(sign)[0]
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            yield place | dict(zip(columns, values, strict=True))
