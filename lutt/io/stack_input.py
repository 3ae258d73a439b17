"""Layer stacks as users write them: on one line, or as the tables of a run file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from lutt.errors import InputError, one_of, whole
from lutt.io import text
from lutt.model.periods import check_layer_count, written_out
from lutt.model.stack import LAYER_PARAMETERS, MOST_LAYERS, Layer

_KEYS = ("material", "name", "thickness", "grade_to", "grading", *LAYER_PARAMETERS)
_EXAMPLE = '"Al0.3Ga0.7As, GaAs:8, Al0.3Ga0.7As"'
#: A fraction in brackets, as in Al(0.3)Ga(0.7)As.
_BRACKETED = re.compile(r"(?i)(?<=al|ga|in)\(([\d.]+)\)(?=\s*(?:al|ga|in|as))")
#: A number in place of a material, or after one without the colon.
_STRAY_NUMBER = re.compile(r"(.*\s)?[\d.]+\s*(nm)?")
_LAYER = re.compile(r"(?:(?P<name>.+?)\s*=\s*)?(?P<material>[^:>~]+?)\s*(?:(?P<mark>[>~])\s*(?P<grade_to>[^:]+?))?")


def layers(key: str, value: Any) -> list[Layer]:
    """From text such as 'AlAs, 3*(well=GaAs:8, AlAs:2), AlAs', or from a list of tables."""
    if isinstance(value, str):
        value = _tables_of(value)
    if not isinstance(value, list) or not all(isinstance(table, Mapping) for table in value):
        raise InputError(f"{key} must be text such as {_EXAMPLE}, or [[layer]] tables.")
    found = []
    for number, table in enumerate(_unrolled(value), start=1):
        try:
            found.append(_layer(table))
        except InputError as error:
            raise InputError(f"layer {number}: {error}") from None
    return found


def _tables_of(line: str) -> list[dict[str, Any]]:
    line = _BRACKETED.sub(r"\1", text.plain(line).strip().strip(",;"))
    line = written_out(line, "stack", MOST_LAYERS)
    tables = []
    for number, item in enumerate(re.split(r"[,;\n]", line), start=1):
        described, _, thickness = item.partition(":")
        match = _LAYER.fullmatch(described.strip())
        if (
            not match
            or (not thickness and _STRAY_NUMBER.fullmatch(described.strip()))
            or item.count("(") != item.count(")")
        ):
            raise InputError(
                f"layer {number} of --layers, {item.strip()!r}, is not MATERIAL:THICKNESS. Write it like {_EXAMPLE}, "
                "with decimal points, and periods as 3*(GaAs:8, AlAs:2)."
            )
        table = {key: value for key, value in match.groupdict().items() if value and key != "mark"}
        table |= {"grading": "parabolic"} if match["mark"] == "~" else {}
        tables.append(table | ({"thickness": thickness.strip().removesuffix("nm")} if thickness.strip() else {}))
    return tables


def _unrolled(tables: Any) -> list[Mapping[str, Any]]:
    """A table with `repeat` holds one period as its own `layer` tables."""
    found: list[Mapping[str, Any]] = []
    for table in tables:
        if table.keys() & {"repeat", "layer", "layers"}:
            period = table.get("layer", table.get("layers"))
            period = _tables_of(period) if isinstance(period, str) else period
            tables_only = isinstance(period, list) and all(isinstance(inner, Mapping) for inner in period)
            if len(table) != 2 or "repeat" not in table or not tables_only:
                raise InputError(f"layer {len(found) + 1}: a period has `repeat` and [[layer.layer]] tables, no more.")
            found += _unrolled(period) * whole("repeat", table["repeat"], 1, MOST_LAYERS)
        else:
            found.append(table)
        check_layer_count(len(found), "stack", MOST_LAYERS)
    return found


def _layer(table: Mapping[str, Any]) -> Layer:
    arguments: dict[str, Any] = {}
    for given, value in table.items():
        key = one_of("key", re.sub(r"_(nm|mev)$", "", given.strip().lower().replace("-", "_")), _KEYS)
        if isinstance(value, str) and key in ("thickness", *LAYER_PARAMETERS):
            if (number := None if "," in value else text.number(value)) is None:
                raise InputError(f"{key} must be a number{' in nm' * (key == 'thickness')}, not {value!r}.")
            value = number
        if (name := "thickness_nm" if key == "thickness" else key) in arguments:
            raise InputError(f"{key} is given twice. Keep one.")
        arguments[name] = value
    return Layer(**arguments)
