"""From a file or a table in memory to its lines."""

from __future__ import annotations

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from lutt.errors import InputError
from lutt.io import text
from lutt.io.columns_option import renames
from lutt.io.text import PathLike
from lutt.measured.conditions import CONDITIONS, POLARIZATION, shown
from lutt.measured.lines import advice
from lutt.measured.lines.columns import layout_of, recognized, roles_of
from lutt.measured.lines.rows import LineReader
from lutt.measured.remarks import Remarks
from lutt.measured.scales import Scales
from lutt.measured.tables import arrays, files, renaming
from lutt.measured.tables.rows import Limits, Row, Sheet
from lutt.measured.tables.table import Table
from lutt.measured.tables.titled import any_table, titled_tables
from lutt.measured.tables.units import EFIELD, FIELD
from lutt.notices import Notice
from lutt.results.fit import Line

LIMITS = Limits("data file", text.MOST_BYTES, 20_000, "Give the positions of lines, not whole spectra.")
#: The title of the column that is added for a condition that the remarks state.
_TITLES = {FIELD: "field_T", EFIELD: "efield_kV_cm", POLARIZATION: "polarization"}
_MOST_LISTED = 10

#: The lines, and notices about what was left out or assumed.
Found = tuple[list[Line], list[Notice]]


def from_file(path: PathLike, columns: object = None) -> Found:
    """Of the sheets of a workbook, only one may hold lines."""
    wanted, sheets = renames(columns), files.read(path, LIMITS)
    results, errors = [], []
    for tables in _tables_by_sheet(sheets, wanted):
        try:
            results.append(_read(tables, wanted, str(path)))
        except InputError as error:
            errors.append(error)
    if errors and not results:
        raise errors[0]
    if not results:
        rows = [row for splits in sheets for sheet in splits for row in sheet.rows[:200]]
        header = next((row.number for row in rows if recognized(row.cells, wanted)), None)
        cause = f" has no measured lines below its header on line {header}." if header else ": no header row found."
        raise InputError(f"{path}{cause} {advice.TITLES}")
    lines, notices = results[0]
    if any(other != lines for other, _ in results):
        raise InputError(f"{path} holds more than one table of lines. Keep one sheet, or save it as CSV.")
    return lines, notices + [Notice("data-left-out", f"another sheet was left out. {error}") for error in errors]


def from_memory(data: Any, columns: object = None) -> Found:
    return _read([arrays.table_of(data, "the table", LIMITS)], renames(columns), "the table")


def _tables_by_sheet(sheets: Sequence[Sequence[Sheet]], wanted: Mapping[str, str]) -> list[list[Table]]:
    """Those with the title of a field. Failing that, those whose remarks may state it, and at last any numbers."""
    for needs_field in (True, False):
        recognize = partial(recognized, wanted=wanted, needs_field=needs_field)
        found = [titled_tables(splits, recognize) for splits in sheets]
        if not needs_field:
            found = [tables for tables in found if Remarks(tables, "").state_a_field]
        if any(found):
            return [tables for tables in found if tables]
    return [[table] for table in map(any_table, sheets) if table]


def _read(tables: Sequence[Table], wanted: Mapping[str, str], source: str) -> Found:
    lines: list[Line] = []
    notices: list[Notice] = []
    skipped: list[int] = []
    scales, remarks = Scales(source, notices), Remarks(tables, source)
    for table in tables:
        renamed = renaming.applied(table, wanted, source)
        table = _with_remarked_columns(table, roles_of(table, renamed), remarks, source, notices)
        where = f"{source}: line {table.header.number}" if table.header.number else source
        layout = layout_of(table, renamed, where)
        reader = LineReader(table, layout, renamed, scales, source)
        for row in table.rows:
            found = reader.lines(row)
            lines += filter(None, found)
            if None in found:
                skipped.append(row.number)
        skipped += [row.number for row in table.subheads if reader.resembles_data(row)]
        if layout.series[0].field == layout.series[0].efield:
            notices.append(
                Notice("data-assumed", f"{source}: no column gives a magnetic field, so it is taken as 0 T.")
            )
        unused = table.unused(layout.used)
        if unused:
            notices.append(
                Notice("data-left-out", f"{source}: columns that were not used: {', '.join(map(table.name, unused))}.")
            )
    if not lines:
        raise InputError(f"{source} has no measured lines below its header on line {tables[0].header.number}.")
    if skipped:
        notices.append(
            Notice(
                "data-left-out", f"{source}: left out for lack of a measured energy: line {_listed(sorted(skipped))}."
            )
        )
    return lines, list(dict.fromkeys(notices))


def _with_remarked_columns(
    table: Table, roles: set[str], remarks: Remarks, source: str, notices: list[Notice]
) -> Table:
    """With a column more for each condition that only the remarks state, as in '# F = 20 kV/cm'."""
    for kind in CONDITIONS:
        if kind in roles:
            continue
        settings = remarks.settings(kind, "Keep one, or give it a column.")
        if not settings:
            notices += remarks.unused_mention(kind)
            continue
        starts, width = [start for start, _ in settings], len(table.titles)
        cells = ["", *(one.value if kind == POLARIZATION else repr(one.value) for _, one in settings)]
        rows = [_extended(row, width, cells[bisect.bisect(starts, row.number)]) for row in table.rows]
        table = replace(table, header=_extended(table.header, width, _TITLES[kind]), rows=rows)
        values = _listed([f"{shown(kind, one.value)} (line {one.line})" for _, one in settings])
        notices.append(
            Notice(
                "data-assumed", f"{source}: no column gives the {CONDITIONS[kind]}, so it is taken as stated: {values}."
            )
        )
    return table


def _extended(row: Row, width: int, cell: str) -> Row:
    """With the cell after the first `width`. A row that was too long stays so."""
    return replace(row, cells=[*map(row.cell, range(width)), cell, *row.cells[width:]])


def _listed(items: Sequence[object]) -> str:
    more = ", …" if len(items) > _MOST_LISTED else ""
    return ", ".join(map(str, items[:_MOST_LISTED])) + more
