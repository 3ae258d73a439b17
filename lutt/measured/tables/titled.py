"""Finding tables by their titles, which suits those that mix text and numbers, such as lists of lines."""

from __future__ import annotations

import itertools
import string
from collections import Counter
from collections.abc import Callable, Sequence

from lutt.measured.tables.rows import Row, Sheet
from lutt.measured.tables.table import Table, holds_values, is_units_row, only_units
from lutt.measured.tables.units import is_number, unit_named

#: Given a row's cells, the positions of those that it knows as titles; none if the row cannot be a header.
Recognizer = Callable[[Sequence[str]], list[int]]

#: The first header stands within so many rows of the start, and every header within so many rows of its data.
_MOST_PREAMBLE_ROWS, _MOST_ROWS_BELOW_TITLES = 2000, 50
#: The most rows of a heading with several levels.
_MOST_LEVELS = 4


def titled_tables(splits: Sequence[Sheet], recognize: Recognizer) -> list[Table]:
    """The tables under headers that are recognized, in whichever of the ways to split one text suits them best."""
    found = [_tables(sheet, _headers(sheet, recognize)) for sheet in splits]
    found = [tables for tables in found if tables]
    for tables in found:
        if _is_aligned(tables[0].header, tables[0].rows[0]):
            return tables
    return max(found, key=lambda tables: len(recognize(tables[0].titles)), default=[])


def any_table(splits: Sequence[Sheet]) -> Table | None:
    """The block of numbers that a text most plainly holds, with whatever stands above it as its header."""
    sheet = max(splits, key=lambda sheet: len(_rows_of_numbers(sheet)))
    numeric = _rows_of_numbers(sheet)
    if not numeric:
        return None
    width = Counter(len(row.cells) for row in numeric).most_common(1)[0][0]
    first = next(row for row in numeric if len(row.cells) == width)
    start = sheet.rows.index(first)
    header, position = Row(first.number, [""] * width), start
    for above in reversed(range(max(start - _MOST_LEVELS, 0), start)):
        row = _resplit(sheet.rows[above], width)
        if holds_values(row) or not _is_aligned(row, first):
            break
        if sum(map(bool, row.cells)) > 1 and not is_units_row(row) and (position == start or not row.comment):
            header, position = row, above
    below = sheet.rows[start:] if position == start else sheet.rows[position + 1 :]
    tables = _tables(Sheet([*sheet.rows[:position], header, *below], sheet.delimiter), {position: header})
    return tables[0] if tables else None


def _rows_of_numbers(sheet: Sheet) -> list[Row]:
    return [row for row in sheet.rows if not row.comment and sum(map(is_number, row.cells)) > 1]


def _is_aligned(header: Row, row: Row) -> bool:
    """Whether every cell has a title. One title more than cells may head a column of comments."""
    return row.width <= len(header.cells) and header.width <= len(row.cells) + 1


def _resplit(row: Row, width: int) -> Row:
    """A header in a comment, split in the way that gives it one cell for each column."""
    if row.comment and len(row.cells) != width:
        return next((other for other in row.other_splits() if len(other.cells) == width), row)
    return row


def _flattened(rows: Sequence[Row], place: int, recognize: Recognizer) -> Row:
    """pandas puts the name of the index on a row of its own, below titles of several levels. Join those to it."""
    row = rows[place]
    if row.comment or row.width != 1 or len(row.cells) < 2:
        return row
    levels = _levels_above(rows[max(place - _MOST_LEVELS, 0) : place], row)
    if not levels or any(recognize(level.cells) for level in levels):
        return row
    parts = zip(*(_unmerged(level.cells[1:]) for level in reversed(levels)), strict=False)
    return Row(row.number, [row.cells[0], *(" ".join(words).strip() for words in parts)])


def _unmerged(titles: list[str]) -> list[str]:
    """In a workbook, a title stands only above the first of its columns."""
    filled = list(titles)
    for index in range(1, len(filled)):
        filled[index] = filled[index] or filled[index - 1]
    return filled


def _headers(sheet: Sheet, recognize: Recognizer) -> dict[int, Row]:
    """By position. Of the candidates above one block of data, the best is its header."""
    found: dict[int, Row] = {}
    waiting: list[int] = []
    for position, row in enumerate(sheet.rows):
        if not found and position > _MOST_PREAMBLE_ROWS:
            break
        if not holds_values(row):
            waiting.append(position)
            continue
        ranked, plausible = [], []
        for place in waiting[-_MOST_ROWS_BELOW_TITLES:]:
            header = _resplit(_flattened(sheet.rows, place, recognize), len(row.cells))
            known = [] if _is_lettered(header) else recognize(header.cells)
            aligned = _is_aligned(header, row)
            # Within data, a comment is a new header only if it lines up.
            if not known or (found and header.comment and not aligned):
                continue
            plausible.append(place)
            if any(is_number(row.cell(index)) for index in known):
                ranked.append(((aligned, not header.comment, len(known), place), header))
        if ranked:
            rank, header = max(ranked, key=lambda entry: entry[0])
            found[rank[-1]] = header
            waiting = []
        else:
            # This row may have had numbers only in other columns. The next may yet belong to one of these headers.
            waiting = plausible[-3:]
    return found


def _is_lettered(header: Row) -> bool:
    """Origin's short names A, B, C and so on, in which B and E mean nothing."""
    return len(header.cells) > 2 and header.cells == list(string.ascii_uppercase[: len(header.cells)])


def _tables(sheet: Sheet, headers: dict[int, Row]) -> list[Table]:
    """One table for each header, and another wherever a new row of units stands among the data."""
    tables, rows, preamble_start = [], sheet.rows, 0
    for position, following in itertools.pairwise([*headers, len(rows)]):
        header, body = headers[position], rows[position + 1 : following]
        with_values = [place for place, row in enumerate(body) if holds_values(row)]
        first = with_values[0] if with_values else len(body)
        if following < len(rows):
            # What follows the last values is the preamble of the next table.
            body = body[: with_values[-1] + 1] if with_values else []
        preamble = rows[preamble_start:position]
        above = _levels_above(preamble[-(_MOST_LEVELS - 1) :], header)
        subheads = above + [row for row in body[:first] if not row.comment or is_units_row(row)]
        table = Table(header, subheads, [], preamble + [row for row in body if row.comment], sheet.spaced)
        for row in body[first:]:
            if is_units_row(row) and (not row.comment or all(unit_named(cell) for cell in row.cells if cell)):
                tables.append(table)
                table = Table(header, [*above, row], [], [], sheet.spaced)
            elif not row.comment and row.cells != header.cells:
                table.rows.append(row)
        tables.append(table)
        preamble_start = position + 1 + len(body)
    return [table for table in tables if table.rows]


def _levels_above(rows: Sequence[Row], header: Row) -> list[Row]:
    """Those at the end of `rows` that belong to the header below them, nearest first."""
    return list(itertools.takewhile(lambda row: _lines_up(row, header), reversed(rows)))


def _lines_up(row: Row, header: Row) -> bool:
    if only_units(row):
        return True
    return not row.comment and not holds_values(row) and len(row.cells) == len(header.cells) and any(row.cells[1:])
