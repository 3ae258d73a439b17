"""Rows of values as an aligned table, as CSV and as JSON."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Mapping, Sequence
from typing import Any

from lutt.results.layout import Row, Table, column_names, missing


def to_json(document: Any) -> str:
    """Strict JSON: what is not a finite number becomes null."""

    def clean(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {key: clean(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return [clean(value) for value in item]
        return None if missing(item) else item

    return json.dumps(clean(document), indent=1, allow_nan=False) + "\n"


def to_csv(rows: Sequence[Row], columns: Sequence[str] = ()) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets a leading quote."""

    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            return "'" + value
        return "" if missing(value) else value

    columns, buffer = column_names(rows, columns), io.StringIO()
    table: list[list[Any]] = [columns, *([row.get(name) for name in columns] for row in rows)]
    csv.writer(buffer, lineterminator="\n").writerows([cell(value) for value in line] for line in table)
    return buffer.getvalue()


def to_table(rows: Sequence[Row], formats: Mapping[str, str] | None = None, columns: Sequence[str] = ()) -> str:
    return Table(rows, formats or {}, columns).text()
