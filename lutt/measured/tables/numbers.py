"""Whole columns of a table as arrays. Every cell of them is a number or empty, or else the table is refused."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.io import text
from lutt.measured.tables.rows import Row, is_empty
from lutt.measured.tables.table import Table
from lutt.measured.tables.units import OTHER, Unit, reading_of

#: In '1,250' or '1.250', the mark may be a decimal one or may group the thousands.
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?![\d.,eE])")
_IN_BRACKETS = re.compile(r"\([\d.,eE+-]+\)")
_LAST_MARK = re.compile(r"[+-]?[\d.,]*([.,])\d+(?![\d.,])")


class DecimalMarks:
    """The marks that a table shows to be decimal ones. Another mark before three digits cannot be read."""

    def __init__(self, table: Table) -> None:
        self.marks: set[str] = set()
        for row in table.rows:
            for cell in row.cells:
                found = _LAST_MARK.match(cell)
                if found and found[1] not in self.marks and not _EITHER_WAY.match(cell) and reading_of(cell):
                    self.marks.add(found[1])

    def doubt(self, cell: str) -> str | None:
        """Why the number in this cell is ambiguous, and the remedy. None if it is not."""
        if _IN_BRACKETS.match(cell):
            return f"{cell!r} may be negative, as accountants write it. Write it without the brackets"
        found = _EITHER_WAY.match(cell)
        if not found or not self.marks or found[1] in self.marks:
            return None
        small, large = found[0].replace(",", "."), found[0].replace(found[1], "")
        cause = f"{cell!r} may be {small} or {large}, since other cells have the other decimal mark"
        return f"{cause}. Write it without a thousands separator"


@dataclass(frozen=True)
class Arrays:
    """The columns that were asked for, by their position, and the line that each row stands on.

    An empty cell is NaN. A column of text holds positions in its list of `labels`. `units` are those that the cells
    of a column carry.
    """

    lines: Array
    columns: dict[int, Array]
    labels: dict[int, list[str]]
    units: dict[int, Unit]


def arrays_of(table: Table, numeric: Sequence[int], textual: Sequence[int], source: str) -> Arrays:
    """Read the columns at these positions, including the rows that are folded."""
    return _Reader(table, numeric, textual, source).read()


class _Labels(dict[str, int]):
    """Numbers each text in the order in which they are met."""

    def __missing__(self, label: str) -> int:
        self[label] = len(self)
        return self[label]


class _Reader:
    def __init__(self, table: Table, numeric: Sequence[int], textual: Sequence[int], source: str) -> None:
        self._table, self._source = table, source
        self._numeric, self._indices = list(numeric), [*numeric, *textual]
        self._needed_cells = max(self._indices) + 1
        self._labels = {index: _Labels() for index in textual}
        self._marks = DecimalMarks(table)
        #: The first unit in the cells of each column, with its row; and the columns that have numbers without one.
        self._units: dict[int, tuple[Unit, Row]] = {}
        self._bare: set[int] = set()
        self._short_row: Row | None = None

    def read(self) -> Arrays:
        pieces, waiting = [], []
        for row in self._table.rows:
            waiting.append(row)
            if row.folded:
                pieces.append(self._row_by_row(waiting))
                pieces.append(self._in_bulk(row) or self._row_by_row(row.unfolded()))
                waiting = []
        pieces.append(self._row_by_row(waiting))
        partly_with_units = self._bare & self._units.keys()
        if partly_with_units:
            index = min(partly_with_units)
            raise self._not_a_number(self._units[index][1], index)
        lines = np.concatenate([numbers for numbers, _ in pieces])
        values = np.concatenate([block for _, block in pieces])
        return Arrays(
            lines,
            {index: values[:, place] for place, index in enumerate(self._indices)},
            {index: [text.plain(label).strip() for label in labels] for index, labels in self._labels.items()},
            {index: unit for index, (unit, _) in self._units.items()},
        )

    def _in_bulk(self, row: Row) -> tuple[Array, Array] | None:
        """The lines folded into a row, by NumPy's parser. None if they hold anything but plain numbers in full rows."""
        assert row.folded is not None
        content, delimiter = row.folded.lines.decode(), row.folded.delimiter
        width = len(self._table.titles)
        if len(row.cells) < self._needed_cells or self._short_row or (self._table.spaced and len(row.cells) != width):
            return None
        if self._has_doubtful_marks(content, delimiter):
            return None
        if delimiter != ",":
            if any("," in row.cell(index) for index in self._labels):
                return None
            content = content.replace(",", ".")
        lines = content.split("\n")
        numbers = np.arange(row.number + 1, row.number + 1 + len(lines), dtype=np.int32)
        if "" in lines:
            numbers = numbers[[bool(line) for line in lines]]
        if not content.strip():
            return None
        # Of a column that is not read, the length of each cell is enough: it shows whether the cell is empty.
        not_numeric = set(range(len(row.cells))) - set(self._numeric)
        converters: dict[int | str, Callable[[str], float]] = dict.fromkeys(not_numeric, len)
        converters |= {index: labels.__getitem__ for index, labels in self._labels.items()}
        try:
            block = np.loadtxt(
                lines,
                delimiter=None if self._table.spaced else delimiter,
                converters=converters,
                comments=None,
                quotechar='"',
                ndmin=2,
                encoding="utf-8",
            )
        except ValueError:
            return None
        if block.shape != (len(numbers), len(row.cells)) or block[:, width:].any() or np.isinf(block).any():
            return None
        values = block[:, self._indices]
        has_numbers = (np.abs(values) > 0).any(axis=0)
        self._bare.update(index for index, found in zip(self._numeric, has_numbers, strict=False) if found)
        return numbers, values

    def _has_doubtful_marks(self, content: str, delimiter: str) -> bool:
        """Whether the text has the mark that is not the table's decimal one. Between commas, NumPy refuses '1,5'."""
        if self._marks.marks == {","}:
            return "." in content
        return self._marks.marks == {"."} and delimiter != "," and "," in content

    def _row_by_row(self, rows: Iterable[Row]) -> tuple[Array, Array]:
        numbers, values = [], []
        for row in rows:
            self._check_width(row)
            cells = [self._number(row, index) for index in self._numeric]
            cells += [labels[row.cell(index)] for index, labels in self._labels.items()]
            numbers.append(row.number)
            values.append(np.array(cells, dtype=float))
        return np.array(numbers, dtype=np.int32), np.reshape(values, (len(numbers), len(self._indices)))

    def _check_width(self, row: Row) -> None:
        """Only the last rows may be short, where some columns are longer than others."""
        if row.width > len(self._table.titles):
            cause = "the row has more cells than the header. With decimal commas, separate cells by ';'."
            raise self._error(row, cause)
        if len(row.cells) < self._needed_cells:
            self._short_row = self._short_row or row
        if self._short_row and (self._table.spaced or len(row.cells) >= self._needed_cells):
            raise self._error(self._short_row, "a cell is missing. Write nan in its place.")

    def _number(self, row: Row, index: int) -> float:
        """In the unit of the column's first cell that has one."""
        cell = row.cell(index)
        if is_empty(cell):
            return math.nan
        reading = reading_of(cell)
        if reading is None:
            raise self._not_a_number(row, index)
        doubt = self._marks.doubt(cell)
        if doubt:
            raise self._error(row, f"{doubt}.")
        if reading.unit is None:
            if reading.value != 0:
                self._bare.add(index)
            return reading.value
        unit = self._units.setdefault(index, (reading.unit, row))[0]
        if reading.unit.name == unit.name:
            return reading.value
        if reading.unit.kind != unit.kind or unit.kind == OTHER:
            raise self._not_a_number(row, index)
        return reading.value * reading.unit.worth / unit.worth

    def _not_a_number(self, row: Row, index: int) -> InputError:
        cell, name = row.cell(index)[:60], self._table.name(index)
        return self._error(row, f"{cell!r} in column {name} is not a number like the others. Correct it, or write nan.")

    def _error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self._source}, line {row.number}: {message}")
