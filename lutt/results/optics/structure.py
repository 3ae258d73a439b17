"""An optical structure as users write it: on one line, as a list, or as the tables of a run file."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

from lutt.errors import InputError, finite, one_of
from lutt.model import compounds
from lutt.model.notation.periods import Kind
from lutt.model.notation.reading import read_layers, read_thickness
from lutt.model.notation.thickness import MONOLAYER_TEMPERATURE_K, Thickness, monolayer_nm, shortest
from lutt.model.notation.written import Place, WrittenLayer, printed
from lutt.model.wafer.given_index import checked_extinction, checked_index
from lutt.results.optics.multilayer import OpticalLayer

MOST_LAYERS = 5000
_STRUCTURE = Kind("structure", "INDEX:THICKNESS", "1, 3.54:10, 12*(3.3:20, well), 3.3:20, 3.54", MOST_LAYERS)
_EXAMPLE = f'"{_STRUCTURE.example}"'
_KEYS = ("name", "index", "extinction", "thickness", "well", "coherent")
_THICKEST_NM = 1e7
#: A comma between two whole numbers, with no space, as in 20,5.
_TIGHT_COMMA = re.compile(r"(?<![\d.])\d+(,)\d+(?![\d.]|\s*[*xX×])")


def optical_layers(given: Any) -> tuple[OpticalLayer, ...] | None:
    """From the side of the light to the substrate. The first and the last layer reach to infinity."""
    if given is None:
        return None
    items = read_layers(given, _STRUCTURE)
    layers = []
    for number, item in enumerate(items, start=1):
        try:
            layers.append(_layer(item))
        except InputError as error:
            raise InputError(f"layer {number} of the structure: {error}") from None
    _check_order(layers, items)
    _check_decimal_comma(_place(items[0]), _place(items[-1]))
    return tuple(layers)


def as_text(layers: Iterable[OpticalLayer]) -> str:
    """The line that `optical_layers` reads as these layers."""
    return printed(_written(layer) for layer in layers)


def _written(layer: OpticalLayer) -> WrittenLayer:
    substance = "well" if layer.index is None else shortest(layer.index)
    if layer.extinction:
        substance += f"+{shortest(layer.extinction)}i"
    thickness = None if layer.thickness_nm is None else Thickness(layer.thickness_nm)
    return WrittenLayer(substance, thickness, coherent=layer.coherent)


def _place(item: Any, part: str = "substance") -> Place:
    return item.place(part) if isinstance(item, WrittenLayer) else Place()


def _check_order(layers: list[OpticalLayer], items: list[Any]) -> None:
    """Two half spaces, with a well and other layers of finite thickness between them."""
    if len(layers) < 3 or not any(layer.well for layer in layers):
        raise InputError(f"a structure has the medium of the light, a well and a substrate at least, as in {_EXAMPLE}.")
    for end in (0, -1):
        if layers[end].well or layers[end].thickness_nm is not None:
            raise _place(items[end], "thickness").error(
                "the first and the last layer of a structure reach to infinity, so each is an index without a "
                f"thickness. Start with the medium of the light and end with the substrate, as in {_EXAMPLE}."
            )
    for position in range(1, len(layers) - 1):
        if layers[position].thickness_nm is None and not layers[position].well:
            raise _place(items[position]).error(
                f"layer {position + 1} of the structure has no thickness. Write it as INDEX:NM, with decimal points."
            )
    if layers[0].extinction:
        raise _place(items[0]).error(
            "the light cannot come from a medium that absorbs. Give the first layer a real index."
        )


def _check_decimal_comma(first: Place, last: Place) -> None:
    """Refuse "air, well, 3.3:20,5", whose 5 would pass for the substrate, and "1,5:20, well, 3.5".

    Anywhere else, a decimal comma leaves an inner layer without a thickness. A list that has no space after its other
    commas either is taken at its word.
    """
    for text in (first.text, last.text):
        tight = _TIGHT_COMMA.search(text)
        if tight is None or len(re.findall(r",\S", text)) > 1:
            continue
        if Place(text, tight.start()) == first or Place(text, tight.end(1)) == last:
            raise Place(text, tight.start(1)).error(
                f"in the structure, {tight[0]} may be one number or two. Use a decimal point, or put a space after "
                "the comma."
            )


def _layer(item: Any) -> OpticalLayer:
    """From text, a table, a pair (index, thickness), or an index alone."""
    if isinstance(item, OpticalLayer):
        return item
    if isinstance(item, WrittenLayer):
        _check_written(item)
        table = {"name": item.name, "index": item.substance, "thickness": item.thickness, "coherent": item.coherent}
    elif isinstance(item, Mapping):
        table = _table(item)
    else:
        parts = item if isinstance(item, list | tuple) else [item]
        if not 1 <= len(parts) <= 2:
            raise InputError(f"{len(parts)} values are not INDEX:THICKNESS. Write the structure like {_EXAMPLE}.")
        table = dict(zip(("index", "thickness"), parts, strict=False))
    with _place(item).blamed():
        index, extinction = _index_and_extinction(table)
    with _place(item, "thickness").blamed():
        thickness = _thickness_nm(table.get("thickness"), index, table.get("name"))
    coherent = table.get("coherent")
    if coherent is not None and not isinstance(coherent, bool):
        raise InputError(f"coherent must be true or false, without quotes, not {coherent!r}.")
    if index is None and coherent is False:
        raise _place(item, "coherent").error("a well cannot be incoherent. Put the thick layer next to it.")
    name = None if table.get("name") is None else str(table["name"])
    return OpticalLayer(index, extinction, thickness, well=index is None, coherent=coherent, name=name)


def _table(item: Mapping[Any, Any]) -> dict[str, Any]:
    table = {}
    for given, value in item.items():
        key = one_of("key", str(given).lower().removesuffix("_nm"), _KEYS)
        if key in table:
            raise InputError(f"{key} is given twice. Keep one.")
        table[key] = value
    return table


def _check_written(layer: WrittenLayer) -> None:
    """Refuse what the grammar allows, but an optical layer cannot mean."""
    if layer.grade_to is not None:
        raise layer.place("grading").error("an optical layer cannot be graded. Write it as several thin layers.")
    if layer.thickness is None and "colon" in layer.places:
        raise layer.place("colon").error("no thickness follows the colon. Give one, or drop the colon.")
    # A name must not swallow the layer before it. "well 2=well" is an ordinary name.
    swallowed = re.match(r"(?i)(well|air|vacuum|[\d.]+)\s*:", layer.name or "")
    if layer.substance.lower() != "well":
        swallowed = swallowed or re.match(r"(?i)(well)\s", layer.name or "")
    if swallowed:
        raise layer.place("name").error(
            f"{layer.name!r} may be one name, or a layer and a name. Put a comma after {swallowed[1]}, or choose "
            "another name."
        )


def _index_and_extinction(table: Mapping[str, Any]) -> tuple[float | None, float]:
    """The real and the imaginary part of the index. A well has no index of its own."""
    index = table.get("index")
    is_well = isinstance(index, str) and index.strip().lower() == "well"
    if is_well or table.get("well") is True:
        if not (is_well or index is None) or "extinction" in table:
            raise InputError("a well has the well's own index. Set that with --index.")
        return None, 0.0
    value = _complex_index(index)
    return checked_index(value.real), checked_extinction(table.get("extinction", value.imag))


def _complex_index(given: Any) -> complex:
    if isinstance(given, numbers.Complex) and not isinstance(given, bool):
        return complex(given)
    text = str(given).strip().lower()
    if text in ("air", "vacuum"):
        return 1 + 0j
    # Blanks may stand around a sign and before the i. Between digits they hide a missing comma.
    tidy = re.sub(r" ?([-+()]) ?", r"\1", " ".join(text.split()))
    try:
        return complex(re.sub(r" ?[ij](\)?)$", r"j\1", tidy))
    except ValueError:
        raise InputError(
            f"{given!r} is not a refractive index. Give a number such as 3.54 or 3.6+0.05i, or well, as in {_EXAMPLE}."
        ) from None


def _thickness_nm(given: Any, index: float | None, name: Any) -> float | None:
    """From a number in nm, a quantity, or text with a unit. `index` is None for a well."""
    if given is None:
        return None
    if isinstance(given, str):
        given = read_thickness(given)
    if isinstance(given, Thickness):
        if given.unit == "waves":
            if index is None:
                raise InputError("give a well's thickness in nm, or leave it out for the sample's width.")
            given = given.amount * (given.wavelength_nm / index)
        elif given.unit == "ML":
            given = given.amount * _monolayer_nm(name)
        else:
            given = given.amount
    return finite("the thickness", given, 0.0, _THICKEST_NM, "nm")


def _monolayer_nm(name: Any) -> float:
    """An optical layer has only an index, so its name must say whose monolayers are meant."""
    try:
        compound = compounds.compound_named(name)
    except InputError:
        raise InputError(
            "monolayers need a material, and an optical layer has none. Name the layer after a built-in material, as "
            "in AlAs=3.0:20ML, or give the thickness in nm."
        ) from None
    return monolayer_nm(compounds.bulk(compound, MONOLAYER_TEMPERATURE_K)["lattice"])
