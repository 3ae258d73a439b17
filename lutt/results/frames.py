"""States as rows of plain values, and as the tables of pandas and xarray."""

from __future__ import annotations

import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from lutt.errors import MissingPackage
from lutt.results.layout import Row
from lutt.results.units import unit_attributes

if TYPE_CHECKING:
    from lutt.results.axis import Axis
    from lutt.results.fan import Fan
    from lutt.results.spectrum import Spectrum, State

POINT_COLUMNS = ("sector", "field_T", "width_nm", "edge_meV")
_FRACTIONS = [f"{ell}_fraction" for ell in "spdf"]
_OF_STATE = (
    *("label", "label_weight", "energy_meV", "from_edge_meV", "oscillator_strength", *_FRACTIONS, "w00", "rms_nm"),
    *("residual_meV", "grid_error_meV", "kind", "branch", "character", "dipole_nm", "basis_error_meV"),
)
OPTICAL_COLUMNS = ("width_meV", "radiative_width_meV", "lifetime_ps", "f_per_nm2")
STATE_COLUMNS = [*POINT_COLUMNS, "index", *_OF_STATE, "efield_kV_cm", *OPTICAL_COLUMNS]
_TEXT = ("sector", "label", "kind", "character")


def state_row(spectrum: Spectrum, state: State) -> Row:
    point = {name: getattr(spectrum, name) for name in POINT_COLUMNS}
    values = {"index": spectrum.states.index(state)} | {name: _value(state, name) for name in _OF_STATE}
    optical = {name: getattr(state, name) for name in OPTICAL_COLUMNS}
    return point | values | {"efield_kV_cm": spectrum.efield_kV_cm, **optical, **spectrum.varied}


def state_columns(spectra: Iterable[Spectrum]) -> list[str]:
    """With one more for what a sweep varies, if no other holds it."""
    return [*STATE_COLUMNS, *next((spectrum.varied for spectrum in spectra), ())]


def state_rows(spectra: Iterable[Spectrum]) -> list[Row]:
    return [state_row(spectrum, state) for spectrum in spectra for state in spectrum]


def data_frame(spectra: Iterable[Spectrum]) -> Any:
    numbers = {name: float for name in STATE_COLUMNS if name not in _TEXT} | {"index": int, "branch": "Int64"}
    frame = _optional("pandas").DataFrame(state_rows(spectra), columns=state_columns(spectra)).astype(numbers)
    frame.attrs["units"] = {name: unit_attributes(name)["units"] for name in STATE_COLUMNS if unit_attributes(name)}
    return frame


def dataset(fan: Fan) -> Any:
    xarray, axis = _optional("xarray"), fan.varied
    grid = [fan.along(sector) for sector in fan.sectors]
    most = max((len(spectrum) for spectrum in fan), default=0)
    variables: dict[str, tuple[Any, ...]] = {}
    for name in (*_OF_STATE, *OPTICAL_COLUMNS):
        blank: Any = "" if name in _TEXT else np.nan
        values = np.full((len(grid), len(axis.distinct), most), blank, dtype=object)
        for i, spectra in enumerate(grid):
            for j, spectrum in enumerate(spectra):
                found = [_value(state, name) for state in spectrum or ()]
                values[i, j, : len(found)] = [blank if value is None else value for value in found]
        variables[name] = ("sector", axis.name, "state"), values.astype(type(blank)), unit_attributes(name)
    of_point = np.array([[[np.nan] * 3 if s is None else [s.edge_meV, *s.window_meV] for s in row] for row in grid])
    for column, name in enumerate(("edge_meV", "window_low_meV", "window_high_meV")):
        variables[name] = ("sector", axis.name), of_point[..., column], unit_attributes(name)
    coordinates = {
        each.name: (*place, {"units": each.unit, "long_name": each.title})
        for each, place in [(axis, (axis.name, axis.distinct)), *((one, ((), one.values[0])) for one in fan.fixed)]
    }
    return xarray.Dataset(variables, {"sector": list(fan.sectors), "state": np.arange(most), **coordinates})


def stacked(lines: list[Fan], axis: Axis) -> Any:
    """The datasets of a grid's lines as one, with its other axis as a dimension."""
    parts = [dataset(line).drop_vars(axis.name, errors="ignore") for line in lines]
    blanks = dict.fromkeys(_TEXT, "")
    joined = _optional("xarray").concat(parts, axis.name, "all", "different", "equals", fill_value=blanks, join="outer")
    return joined.assign_coords({axis.name: (axis.name, axis.distinct, {"units": axis.unit, "long_name": axis.title})})


def _value(state: State, name: str) -> Any:
    return state.fractions[name[0]] if name in _FRACTIONS else getattr(state, name)


def _optional(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise MissingPackage(f"this needs {package} ({error}). Install it with: pip install {package}") from None
