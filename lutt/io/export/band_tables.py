"""A band structure as the document of the JSON output and the rows of the CSV output."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from lutt.model.wafer.regions import chosen_region
from lutt.results.bands import BandStructure, LayerValues, Level
from lutt.results.display.layout import Row
from lutt.results.regions import region_rows

_IN_MEV = ("ec", "ev_hh", "ev_lh", "ep", "delta")


def _layer(layer: LayerValues) -> dict[str, Any]:
    names = ("name", "material", "where", "from_nm", "to_nm", "thickness_nm")
    values = {f"{name}_meV" if name in _IN_MEV else name: value for name, value in layer.parameters.items()}
    return {"layer": layer.number} | {name: getattr(layer, name) for name in names} | values


def _level(level: Level) -> dict[str, Any]:
    return {name: value for name, value in vars(level).items() if name != "wavefunction"}


def document(result: BandStructure) -> dict[str, Any]:
    of_wafer = {"regions": region_rows(result.wafer), "region": chosen_region(result.wafer)} if result.wafer else {}
    return {
        **of_wafer,
        "well": asdict(result.well),
        "material_data": result.material_data,
        "electron": result.electron,
        **{name: getattr(result, name) for name in ("efield_kV_cm", "edge_meV", "valence_top_meV")},
        "notices": result.notices,
        "notice_codes": result.notice_codes,
        "layers": [_layer(layer) for layer in result.layers],
        "levels": [_level(level) | {"wavefunction": level.wavefunction.tolist()} for level in result.levels],
        "z_nm": result.z_nm.tolist(),
        "profiles_meV": {name: values.tolist() for name, values in result.profiles_meV.items()},
        "k_per_nm": result.k_per_nm.tolist(),
        "dispersion_meV": {name: values.tolist() for name, values in result.dispersion_meV.items()},
    }


def rows(result: BandStructure) -> list[Row]:
    """The layers, the levels and the dispersion, told apart by the column `table`."""
    subbands: list[Row] = [
        {"table": "dispersion", "direction": direction, "k_per_nm": float(result.k_per_nm[point])}
        | {"subband": subband + 1, "spin": spin + 1, "confinement_meV": float(energy)}
        | {"energy_meV": result.valence_top_meV - float(energy)}
        for direction, energies in result.dispersion_meV.items()
        for (point, subband, spin), energy in np.ndenumerate(energies)
    ]
    layers: list[Row] = [{"table": "layers"} | _layer(layer) for layer in result.layers]
    regions: list[Row] = [
        {"table": "regions", "region": row["region"], "material": " ".join(row["wells"]), "depth_nm": depth_nm}
        for row in (region_rows(result.wafer) if result.wafer else ())
        for depth_nm in row["depths_nm"]
    ]
    return [*regions, *layers, *({"table": "levels"} | _level(level) for level in result.levels), *subbands]
