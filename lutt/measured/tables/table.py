"""A table: its header, the rows that describe its columns, and its data."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from lutt.measured.tables.rows import Row
from lutt.measured.tables.units import ENERGY, OTHER, WAVELENGTH, is_number, reading_of, unit_named

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Table:
    """One header and the data below it.

    `subheads` are the other rows of the heading, such as units and comments. `remarks` are the preamble and the
    comments. If the cells are `spaced`, an empty one cannot be seen.
    """

    header: Row
    subheads: list[Row]
    rows: list[Row]
    remarks: list[Row]
    spaced: bool

    @property
    def titles(self) -> Sequence[str]:
        return self.header.cells

    def column(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.rows]

    def values(self, index: int) -> list[float]:
        """The numbers of a column, in the rows that are not folded."""
        return [reading.value for reading in map(reading_of, self.column(index)) if reading]

    def is_numeric(self, index: int) -> bool:
        return any(map(is_number, self.column(index)))

    def unused(self, used: Collection[int]) -> list[int]:
        """The columns besides these that have a title or a value."""
        others = [index for index in range(len(self.titles)) if index not in used]
        return [index for index in others if self.titles[index] or any(self.column(index))]

    def name(self, index: int) -> str:
        """What messages call a column: its title, or its number if the title does not tell it from the others."""
        title = self.titles[index]
        if not title:
            return str(index + 1)
        if self.titles.count(title) == 1:
            return repr(title[:_LONGEST_NAME])
        return f"{index + 1} ({title[:_LONGEST_NAME]!r})"


def is_units_row(row: Row) -> bool:
    """Whether it holds a unit that lutt converts, and no number."""
    if any(map(is_number, row.cells)):
        return False
    units = (unit_named(cell) for cell in row.cells if cell)
    return any(unit is not None and unit.kind != OTHER for unit in units)


def only_units(row: Row) -> bool:
    """Whether it is a row of units in which every other cell is empty or a mere sign."""
    return is_units_row(row) and all(unit_named(cell) or re.fullmatch(r"[\W_]*", cell) for cell in row.cells)


def holds_values(row: Row) -> bool:
    """Whether a row has a bare number, or an energy or a wavelength beside a quantity of another kind.

    Other numbers with units, as in '532 nm' or '0.5 T, 1.5 T', are comments on their columns.
    """
    if row.comment:
        return False
    kinds = set()
    for reading in filter(None, map(reading_of, row.cells)):
        if reading.unit is None:
            return True
        kinds.add(reading.unit.kind)
    return len(kinds) > 1 and not kinds.isdisjoint({ENERGY, WAVELENGTH})


def looks_like_data(row: Row) -> bool:
    """Whether a row that was not taken as data starts like a number and has another, as a damaged row of data does."""
    return len(row.cells) > 1 and bool(re.match(r"\W?\d", row.cell(0))) and holds_values(row)
