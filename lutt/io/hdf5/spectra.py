"""Spectra as HDF5 columns. docs/files.md describes the layout."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lutt.basis.kgrid import KGrid
from lutt.io.hdf5.columns import get, put, put_column, put_ragged, put_text, row_of
from lutt.model.sector import HOLE_SPINS, sector_named
from lutt.notices import restored, sizes_of
from lutt.results.display.schema import POINT, STATE
from lutt.results.fan import Key
from lutt.results.labels import character_of
from lutt.results.light import Medium
from lutt.results.spectrum import Spectrum, State
from lutt.results.wavefunction import WaveFunction
from lutt.studies.request import Request

#: Gives the wave functions of a point from its row, its sector and its number of states.
WaveFunctions = Callable[[int, str, int], Sequence[WaveFunction]]
#: The datasets that hold the subbands of a wave function.
_CARRIER_NAMES = ("electron", "hh", "lh")


def write(file: Any, spectra: Mapping[Key, Spectrum]) -> None:
    points, states = file.create_group("points"), file.create_group("states")
    listed = list(spectra.values())
    put(points, "index", [index for _, index in spectra])
    put(points, "state_count", [len(spectrum) for spectrum in listed])
    for column in POINT:
        put_column(points, column, listed)
    put_text(points, "notice_sizes", [json.dumps(sizes_of(spectrum.notices)) for spectrum in listed])
    put_ragged(points, "link", [spectrum._link for spectrum in listed])
    put_ragged(points, "channels", [spectrum[0].channels if len(spectrum) else None for spectrum in listed])
    for name in ("channel_weights", "overlaps"):
        put_ragged(points, name, [np.array([getattr(t, name) for t in s]) if len(s) else None for s in listed])
    every = [state for spectrum in listed for state in spectrum]
    for column in STATE:
        put_column(states, column, every)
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
                **row_of(states, STATE, i),
                overlaps=point["overlaps"][i - first],
                channels=point["channels"],
                channel_weights=point["channel_weights"][i - first],
                _wavefunction=wavefunctions[i - first],
                _direct_overlaps=json.loads(states["direct_overlaps"][i] or "{}"),
            )
            for i in range(first, first + count)
        )
        first += count
        of_point = row_of(points, POINT, row)
        del of_point["width_nm"]  # a spectrum takes it from its sample
        sizes = json.loads(point.get("notice_sizes", "null"))
        of_point["notices"] = restored(of_point["notices"], of_point.pop("notice_codes", None), sizes)
        spectra[point["sector"], point["index"]] = Spectrum(
            **of_point,
            well=request.sample_at(point["index"]),
            varied=request.varied_at(point["index"]),
            states=found,
            _link=point["link"],
        )
    return spectra


def _upgrade_format_1(points: dict[str, list[Any]], states: dict[str, list[Any]], request: Request) -> None:
    """It holds symmetric wells without warping, whose basis error was not estimated.

    The columns that are not filled in here keep their defaults.
    """
    rows, count = len(points["sector"]), len(states["kind"])
    points["seconds"] = [[*seconds, 0.0] for seconds in points["seconds"]]
    states["direct_overlaps"] = [""] * count
    in_the_well = request.sample.parameters(1)
    medium = Medium(in_the_well["ep"], math.sqrt(in_the_well["epsilon"]))
    sectors = np.repeat(points["sector"], points["state_count"]).tolist() if rows else []
    radiation = list(
        map(medium.radiation, map(sector_named, sectors), states["energy_meV"], states["oscillator_strength"])
    )
    for name in ("f_per_nm2", "radiative_width_meV"):
        states[name] = np.array([row[name] for row in radiation], dtype=float).tolist()
    states["character"] = [
        character_of(sector_named(sector), channels, row)
        for sector, channels, weights in zip(
            points["sector"], points["channels"], points["channel_weights"], strict=True
        )
        for row in (() if weights is None else weights)
    ]


def _write_wavefunctions(group: Any, wavefunctions: Sequence[WaveFunction]) -> None:
    first = wavefunctions[0]
    group.attrs["active_elements"] = first._grid.active
    shared = {"k_edges": first._grid.edges, "k_orders": first._grid.orders, "z_nm": first.z_nm}
    shared |= {
        "k": first.k_per_nm,
        "k_weights": first.k_weights,
        **dict(zip(_CARRIER_NAMES, first.subbands, strict=True)),
    }
    for name, values in shared.items():
        put(group, name, values)
    for component in first._sector.indices:
        put(group, f"component{component}", [wavefunction._amplitudes[component] for wavefunction in wavefunctions])


def read_wavefunctions(file: Any, row: int, sector: str) -> list[WaveFunction]:
    group = file[f"wavefunctions/{row}"]
    grid = KGrid(tuple(get(group["k_edges"])), tuple(get(group["k_orders"])), int(group.attrs["active_elements"]))
    z, subbands = group["z_nm"][()], tuple(group[carrier][()] for carrier in _CARRIER_NAMES)
    components = [group[f"component{number}"][()] for number in range(sum(n.startswith("component") for n in group))]
    blocks = len(components) // len(HOLE_SPINS)  # those of m = 0, ±1, … up to the order of warping
    warped = replace(sector_named(sector), warping=blocks // 2)
    return [WaveFunction(warped, grid, parts, z, subbands) for parts in zip(*components, strict=True)]
