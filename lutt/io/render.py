"""Rows of values as an aligned table, as CSV and as JSON."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]


def _missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def to_json(document: Any) -> str:
    """Strict JSON: what is not a finite number becomes null."""

    def clean(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {key: clean(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return [clean(value) for value in item]
        return None if _missing(item) else item

    return json.dumps(clean(document), indent=1, allow_nan=False) + "\n"


def to_csv(rows: Sequence[Row], columns: Sequence[str] = ()) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets a leading quote."""

    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            return "'" + value
        return "" if _missing(value) else value

    columns, buffer = _columns(rows, columns), io.StringIO()
    table: list[list[Any]] = [columns, *([row.get(name) for name in columns] for row in rows)]
    csv.writer(buffer, lineterminator="\n").writerows([cell(value) for value in line] for line in table)
    return buffer.getvalue()


def to_table(rows: Sequence[Row], formats: Mapping[str, str] | None = None, columns: Sequence[str] = ()) -> str:
    """Text to the left and numbers to the right. A column named 'title|unit' gets its unit on a second line."""
    columns, formats = _columns(rows, columns), formats or {}

    def cell(name: str, value: Any) -> str:
        if _missing(value):
            return "∞" if value == math.inf else ""
        if not isinstance(value, float):
            return str(value)
        shown = format(value, formats.get(name, ".6g"))
        return shown.removeprefix("-") if float(shown) == 0 else shown

    depth = 1 + any("|" in name for name in columns)
    aligned = []
    for name in columns:
        cells = [*[*name.split("|"), ""][:depth], *(cell(name, row.get(name)) for row in rows)]
        pad = str.ljust if any(isinstance(row.get(name), str) for row in rows) else str.rjust
        aligned.append([pad(text, max(map(len, cells))) for text in cells])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*aligned, strict=True))


def _columns(rows: Sequence[Row], columns: Sequence[str]) -> list[str]:
    return list(columns or dict.fromkeys(name for row in rows for name in row))
