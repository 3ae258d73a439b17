"""Spectra as HDF5 columns. docs/files.md describes the layout."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lutt.basis.kgrid import KGrid
from lutt.io.hdf5_columns import get, put, put_ragged, put_text
from lutt.model.compounds import table
from lutt.model.sector import SECTORS
from lutt.model.well import CARRIERS, Well
from lutt.results.fan import Key
from lutt.results.labels import character_of
from lutt.results.light import Medium
from lutt.results.spectrum import Spectrum, State
from lutt.results.wavefunction import WaveFunction
from lutt.studies.request import Request

_POINT_TEXT = ("sector", "backend", "solver", "method", "count_check", "parity")
_POINT_NUMBERS = ("field_T", "edge_meV", "nk", "basis_size", "ranks", "products", "mixing")
#: These are not in format 1, where they all have their defaults.
_NEW_POINT_NUMBERS = ("efield_kV_cm", "warping", "automatic")
_STATE_NUMBERS = ("energy_meV", "from_edge_meV", "oscillator_strength", "w00", "rms_nm", "residual_meV", "dipole_nm")
_STATE_OPTIONAL = ("label_weight", "grid_error_meV", "basis_error_meV", "width_meV", "f_per_nm2", "radiative_width_meV")
_SECONDS = ("assemble", "solve", "total", "basis_error")

#: Gives the wave functions of a point from its row, its sector and its number of states.
WaveFunctions = Callable[[int, str, int], Sequence[WaveFunction]]


def write(file: Any, spectra: Mapping[Key, Spectrum]) -> None:
    points, states = file.create_group("points"), file.create_group("states")
    listed = list(spectra.values())
    put(points, "index", [index for _, index in spectra])
    put(points, "state_count", [len(spectrum) for spectrum in listed])
    for name in (*_POINT_NUMBERS, *_NEW_POINT_NUMBERS, "width_nm", "window_meV", "confined"):
        put(points, name, [getattr(spectrum, name) for spectrum in listed])
    for name in _POINT_TEXT:
        put_text(points, name, [getattr(spectrum, name) for spectrum in listed])
    put(points, "box_nm", np.array([spectrum.box_nm for spectrum in listed], dtype=float))
    put(points, "seconds", [[spectrum.seconds[part] for part in _SECONDS] for spectrum in listed])
    put_text(points, "notices", [json.dumps(spectrum.notices) for spectrum in listed])
    put_ragged(points, "link", [spectrum._link for spectrum in listed])
    put_ragged(points, "channels", [spectrum[0].channels if len(spectrum) else None for spectrum in listed])
    for name in ("channel_weights", "overlaps"):
        put_ragged(points, name, [np.array([getattr(t, name) for t in s]) if len(s) else None for s in listed])
    every = [state for spectrum in listed for state in spectrum]
    for name in (*_STATE_NUMBERS, *_STATE_OPTIONAL):
        put(states, name, np.array([getattr(state, name) for state in every], dtype=float))
    put(states, "fractions", np.reshape([[state.fractions[ell] for ell in "spdf"] for state in every], (-1, 4)))
    for name in ("label", "kind", "character"):
        put_text(states, name, [getattr(state, name) or "" for state in every])
    put_text(states, "direct_overlaps", [json.dumps(t._direct_overlaps) if t._direct_overlaps else "" for t in every])
    for row, spectrum in enumerate(listed):
        if len(spectrum) and spectrum[0]._wavefunction is not None:
            _write_wavefunctions(file.create_group(f"wavefunctions/{row}"), [state.wavefunction for state in spectrum])


def read(file: Any, request: Request, deferred: WaveFunctions | None = None) -> dict[Key, Spectrum]:
    """Wave functions are read at once, unless they are `deferred`."""
    points, states = ({name: get(item) for name, item in file[group].items()} for group in ("points", "states"))
    if "character" not in states:
        _upgrade_format_1(points, states, request)
    spectra, first = {}, 0
    for row, count in enumerate(points["state_count"]):
        point = {name: column[row] for name, column in points.items()}
        wavefunctions: Sequence[WaveFunction | None] = [None] * count
        if f"wavefunctions/{row}" in file:
            place = row, point["sector"]
            wavefunctions = deferred(*place, count) if deferred else read_wavefunctions(file, *place)
        found = tuple(
            State(
                **{name: states[name][i] for name in (*_STATE_NUMBERS, "kind", "character")},
                **{name: _optional(states[name][i]) for name in _STATE_OPTIONAL},
                label=states["label"][i] or None,
                fractions=dict(zip("spdf", states["fractions"][i], strict=True)),
                overlaps=point["overlaps"][i - first],
                channels=point["channels"],
                channel_weights=point["channel_weights"][i - first],
                _wavefunction=wavefunctions[i - first],
                _direct_overlaps=json.loads(states["direct_overlaps"][i] or "{}"),
            )
            for i in range(first, first + count)
        )
        first += count
        spectra[point["sector"], point["index"]] = Spectrum(
            **{name: point[name] for name in (*_POINT_TEXT, *_POINT_NUMBERS, *_NEW_POINT_NUMBERS)},
            well=request.sample_at(point["index"]),
            varied=request.varied_at(point["index"]),
            states=found,
            window_meV=(point["window_meV"][0], point["window_meV"][1]),
            box_nm=_optional(point["box_nm"]),
            confined=tuple(point["confined"]),
            seconds=dict(zip(_SECONDS, point["seconds"], strict=True)),
            notices=tuple(json.loads(point["notices"])),
            _link=point["link"],
        )
    return spectra


def _upgrade_format_1(points: dict[str, list[Any]], states: dict[str, list[Any]], request: Request) -> None:
    """It holds symmetric wells without warping, whose basis error was not estimated."""
    rows, count = len(points["sector"]), len(states["kind"])
    points |= {"efield_kV_cm": [0.0] * rows, "warping": [0] * rows, "automatic": [False] * rows}
    points["seconds"] = [[*seconds, 0.0] for seconds in points["seconds"]]
    states |= {"dipole_nm": [0.0] * count, "basis_error_meV": [math.nan] * count, "width_meV": [math.nan] * count}
    states["direct_overlaps"] = [""] * count
    assert isinstance(request.sample, Well)
    medium = Medium(table("binaries")["GaAs"]["ep"], math.sqrt(request.sample.material.epsilon))
    sectors = np.repeat(points["sector"], points["state_count"]).tolist() if rows else []
    radiation = list(map(medium.radiation, sectors, states["energy_meV"], states["oscillator_strength"]))
    for name in ("f_per_nm2", "radiative_width_meV"):
        states[name] = np.array([row[name] for row in radiation], dtype=float).tolist()
    states["character"] = [
        character_of(SECTORS[sector], channels, row)
        for sector, channels, weights in zip(
            points["sector"], points["channels"], points["channel_weights"], strict=True
        )
        for row in (() if weights is None else weights)
    ]


def _optional(value: float) -> Any:
    return None if math.isnan(value) else value


def _write_wavefunctions(group: Any, wavefunctions: Sequence[WaveFunction]) -> None:
    first = wavefunctions[0]
    group.attrs["active_elements"] = first._grid.active
    shared = {"k_edges": first._grid.edges, "k_orders": first._grid.orders, "z_nm": first.z_nm}
    shared |= {"k": first.k_per_nm, "k_weights": first.k_weights, **dict(zip(CARRIERS, first.subbands, strict=True))}
    for name, values in shared.items():
        put(group, name, values)
    for component in first._sector.indices:
        put(group, f"component{component}", [wavefunction._amplitudes[component] for wavefunction in wavefunctions])


def read_wavefunctions(file: Any, row: int, sector: str) -> list[WaveFunction]:
    group = file[f"wavefunctions/{row}"]
    grid = KGrid(tuple(get(group["k_edges"])), tuple(get(group["k_orders"])), int(group.attrs["active_elements"]))
    z, subbands = group["z_nm"][()], tuple(group[carrier][()] for carrier in CARRIERS)
    components = [group[f"component{number}"][()] for number in range(sum(n.startswith("component") for n in group))]
    warped = replace(SECTORS[sector], warping=len(components) // 8)
    return [WaveFunction(warped, grid, parts, z, subbands) for parts in zip(*components, strict=True)]
