"""An optical structure as users write it: on one line, as a list, or as the tables of a run file."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from typing import Any

from lutt.errors import InputError, finite, one_of, whole
from lutt.model.constants import PHOTON_MEV_NM
from lutt.model.periods import check_layer_count, written_out
from lutt.results.optics.multilayer import OpticalLayer

MOST_LAYERS = 5000
_EXAMPLE = '"1, 3.54:10, 12*(3.3:20, well), 3.3:20, 3.54"'
_KEYS = ("name", "index", "extinction", "thickness", "well")


def optical_layers(given: Any) -> tuple[OpticalLayer, ...] | None:
    """From the side of the light to the substrate. The first and the last layer reach to infinity."""
    if given is None:
        return None
    layers = []
    for number, item in enumerate(_items(given), start=1):
        try:
            layers.append(item if isinstance(item, OpticalLayer) else _layer(_table(item)))
        except InputError as error:
            raise InputError(f"layer {number} of the structure: {error}") from None
    bare = [number for number, layer in enumerate(layers[1:-1], 2) if layer.thickness_nm is None and not layer.well]
    if len(layers) < 3 or not any(layer.well for layer in layers):
        raise InputError(f"a structure has the medium of the light, a well and a substrate at least, as in {_EXAMPLE}.")
    if any(layer.well or layer.thickness_nm is not None for layer in (layers[0], layers[-1])):
        raise InputError(
            "the first and the last layer of a structure reach to infinity, so each is an index without a thickness. "
            f"Start with the medium of the light and end with the substrate, as in {_EXAMPLE}."
        )
    if bare:
        raise InputError(f"layer {bare[0]} of the structure has no thickness. Write it as INDEX:NM.")
    if layers[0].extinction:
        raise InputError("the light cannot come from a medium that absorbs. Give the first layer a real index.")
    return tuple(layers)


def _items(given: Any) -> list[Any]:
    """With every period written out."""
    if isinstance(given, str):
        given = written_out(given, "structure", MOST_LAYERS)
        return [item.strip() for item in re.split(r"[,;]\s*|\n", given.strip().strip(",;"))]
    if not isinstance(given, list | tuple):
        raise InputError(f"structure must be text such as {_EXAMPLE}, or a list of layers.")
    items: list[Any] = []
    for item in given:
        if isinstance(item, Mapping) and "repeat" in item:
            if item.keys() not in ({"repeat", "layer"}, {"repeat", "layers"}):
                raise InputError("a period of the structure has `repeat` and `layers`, no more.")
            items += _items(item.get("layers", item.get("layer"))) * whole("repeat", item["repeat"], 1, MOST_LAYERS)
        else:
            items += _items(item) if isinstance(item, str) else [item]
        check_layer_count(len(items), "structure", MOST_LAYERS)
    return items


def _table(item: Any) -> dict[str, Any]:
    """From '[NAME=]INDEX[:THICKNESS]', an index, (index, thickness) or a table."""
    if isinstance(item, Mapping):
        return {one_of("key", str(key).lower().removesuffix("_nm"), _KEYS): value for key, value in item.items()}
    parts = item.rpartition("=")[2].split(":") if isinstance(item, str) else item
    parts = parts if isinstance(parts, list | tuple) else [parts]
    if not 1 <= len(parts) <= 2:
        raise InputError(f"{item!r} is not INDEX:THICKNESS. Write the structure like {_EXAMPLE}.")
    return dict(zip(("index", "thickness"), parts, strict=False))


def _layer(table: Mapping[str, Any]) -> OpticalLayer:
    index, thickness = table.get("index"), table.get("thickness")
    index = index.strip().lower() if isinstance(index, str) else index
    if index == "well" or table.get("well") is True:
        if index not in ("well", None) or "extinction" in table:
            raise InputError("a well has the well's own index. Set that with --index.")
        return OpticalLayer(thickness_nm=_thickness(thickness, None), well=True)
    value = _index(index)
    real = finite("the index", value.real, 1e-3, 100)
    extinction = finite("the index's imaginary part, which absorbs,", table.get("extinction", value.imag), 0, 100)
    return OpticalLayer(real, extinction, _thickness(thickness, real))


def _index(given: Any) -> complex:
    if isinstance(given, numbers.Complex) and not isinstance(given, bool):
        return complex(given)
    try:
        return 1 + 0j if given in ("air", "vacuum") else complex(re.sub(r"i$", "j", str(given).replace(" ", "")))
    except ValueError:
        raise InputError(
            f"{given!r} is not a refractive index. Give a number such as 3.54 or 3.6+0.05i, or well, as in {_EXAMPLE}."
        ) from None


def _thickness(given: Any, index: float | None) -> float | None:
    """In nm, or as WAVES@MEV: so many wavelengths in the layer at that photon energy."""
    if isinstance(given, str):
        try:
            parts = [float(part) for part in given.strip().removesuffix("nm").split("@", 1)]
        except ValueError:
            raise InputError(f"{given!r} is no thickness. Give nm, or 0.25@1530 for λ/4 at 1530 meV.") from None
        if len(parts) == 2 and index is None:
            raise InputError("give a well's thickness in nm, or leave it out for the sample's width.")
        wavelength = PHOTON_MEV_NM / finite("the energy after @", parts[1], 10, 1e5, "meV") if parts[1:] else None
        given = parts[0] * (wavelength / index if wavelength and index else 1.0)
    return None if given is None else finite("the thickness", given, 0.0, 1e7, "nm")
