"""From the rows of a table to lines."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

from lutt.errors import InputError
from lutt.io.measured import advice, names
from lutt.io.measured.columns import Column, Layout, Series, layout_of, recognized
from lutt.io.measured.scales import KINDS, Scales
from lutt.io.tabular import arrays, cells, renaming
from lutt.io.tabular.cells import NO_VALUE, Row
from lutt.io.tabular.table import Table, any_table, is_units_row, titled_tables
from lutt.io.tabular.units import WAVELENGTH, Reading, Unit, is_number, reading_of, stated_unit
from lutt.io.text import PathLike
from lutt.model.constants import PHOTON_MEV_NM
from lutt.results.fit import Line

#: Photon energies outside this range, in meV, mean that the unit is wrong.
_PLAUSIBLE_MEV = (100.0, 10_000.0)
_SUMMARIES = ("total", "sum", "mean", "average")
#: A magnet at rest reads up to this, in T, and a line there needs no polarization.
_ZERO_FIELD_T = 1e-3

#: The lines, and notices about what was left out or assumed.
Found = tuple[list[Line], list[str]]


def from_file(path: PathLike, columns: object = None) -> Found:
    wanted, sheets = renaming.renames(columns), cells.sheets(path)
    found = [titled_tables(splits, partial(recognized, wanted=wanted)) for splits in sheets]
    if not any(found):
        found = [[table] for splits in sheets if (table := any_table(splits))]
    results, errors = [], []
    for tables in filter(None, found):
        try:
            results.append(_read(tables, wanted, str(path)))
        except InputError as error:
            errors.append(error)
    if not results:
        rows = [row for splits in sheets for sheet in splits for row in sheet.rows[:200]]
        header = next((row.number for row in rows if recognized(row.cells, wanted)), None)
        cause = f" has no measured lines below its header on line {header}." if header else ": no header row found."
        raise errors[0] if errors else InputError(f"{path}{cause} {advice.TITLES}")
    if any(result[0] != results[0][0] for result in results):
        raise InputError(f"{path} holds more than one table of lines. Keep one sheet, or save it as CSV.")
    return results[0][0], results[0][1] + [f"another sheet was left out. {error}" for error in errors]


def from_memory(data: Any, columns: object = None) -> Found:
    return _read([arrays.table_of(data, "the table")], renaming.renames(columns), "the table")


def _read(tables: Sequence[Table], wanted: Mapping[str, str], source: str) -> Found:
    lines: list[Line] = []
    notices: list[str] = []
    scales, skipped = Scales(source, notices), []
    for table in tables:
        renamed = renaming.applied(table, wanted, source)
        where = f"{source}: line {table.header.number}" if table.header.number else source
        layout = layout_of(table, renamed, where)
        scales.begin(table, layout, renamed)
        reader = _Reader(table, layout, renamed, scales, source)
        for row in table.rows:
            found = reader.lines(row)
            lines += filter(None, found)
            skipped += [row.number] * (None in found)
        skipped += [row.number for row in table.subheads if reader.resembles_data(row)]
        unused = [
            i for i in range(len(table.titles)) if i not in layout.used and (table.titles[i] or any(table.column(i)))
        ]
        if layout.series[0].field == layout.series[0].efield:
            notices.append(f"{source}: no column gives a magnetic field, so it is taken as 0 T.")
        if unused:
            notices.append(f"{source}: columns that were not used: {', '.join(map(table.name, unused))}.")
    if not lines:
        raise InputError(f"{source} has no measured lines below its header on line {tables[0].header.number}.")
    listed = ", ".join(map(str, sorted(skipped)[:10])) + ", …" * (len(skipped) > 10)
    notices += [f"{source}: left out for lack of a measured energy: line {listed}."] * bool(skipped)
    return lines, list(dict.fromkeys(notices))


class _Reader:
    def __init__(self, table: Table, layout: Layout, renamed: Mapping[int, str], scales: Scales, source: str) -> None:
        self._table, self._layout, self._renamed, self._scales, self._source = table, layout, renamed, scales, source
        self._stated, self._is_numeric = cache(scales.stated), cache(table.is_numeric)

    def resembles_data(self, row: Row) -> bool:
        """For a row of the heading. Origin's comments on a column leave the field empty."""
        below = row.number > self._table.header.number and not is_units_row(row)
        return below and any(_starts_as_number(row.cell(series.field.index)) for series in self._layout.series)

    def lines(self, row: Row) -> list[Line | None]:
        """One for each series, or None where it has no energy."""
        series = self._layout.series
        if not any(_starts_as_number(row.cell(column.index)) for one in series for column in (one.field, one.energy)):
            return [None]
        if next(filter(None, row.cells), "").lower().rstrip(":") in _SUMMARIES:
            return [None]
        self._check_width(row)
        return [None if row.cell(one.energy.index).lower() in NO_VALUE else self._line(row, one) for one in series]

    def _check_width(self, row: Row) -> None:
        width = len(self._table.titles)
        if any(row.cells[width:]):
            raise self._error(
                row, "the row has more cells than the header", "With decimal commas, separate cells by ';'"
            )
        series = self._layout.series
        if self._table.spaced and len(row.cells) < width and sum(map(is_number, row.cells)) > 1:
            # Only at the end of a long table's row is it plain which cell is empty.
            optional = {one.error.index for one in series if one.error} if len(series) == 1 else set()
            if any(self._is_numeric(index) and index not in optional for index in range(len(row.cells), width)):
                raise self._error(row, "a cell is missing, and spaces do not show which", "Write nan in its place")

    def _line(self, row: Row, series: Series) -> Line:
        field_T = self._field(row, series.field) if series.field != series.efield else 0.0
        efield_kV_cm = self._field(row, series.efield) if series.efield else 0.0
        energy, error = self._energy(row, series)
        state, polarization = self._assignment(row, series.energy, field_T)
        try:
            return Line(field_T, state, polarization, energy, error, efield_kV_cm)
        except InputError as problem:
            raise self._error(row, str(problem).rstrip("."), "Correct it") from None

    def _field(self, row: Row, column: Column) -> float:
        reading, unit = self._reading(row, column)
        return float(f"{reading.value * unit.worth:.14g}")

    def _reading(self, row: Row, column: Column, energy_unit: Unit | None = None) -> tuple[Reading, Unit]:
        cell = row.cell(column.index)
        if (reading := reading_of(cell)) is None:
            raise self._error(row, f"the {column.meaning.role} {cell!r} is not a number", "Write one in every row")
        of_column, own = self._stated(column), reading.unit or self._unit_beside(row, column)
        if own is not None:
            return reading, self._scales.checked(column, own, row.number)
        return reading, of_column or self._scales.assumed(column, reading.value, energy_unit)

    def _unit_beside(self, row: Row, column: Column) -> Unit | None:
        """From a column of units: one that names this role, or a bare one that follows or fits this column."""
        role = column.meaning.role
        for other in self._layout.units:
            if (cell := row.cell(other.index)).lower() not in NO_VALUE:
                unit, subject = (
                    stated_unit(cell),
                    names.meaning_of(" ".join(sorted(other.meaning.words - {"unit", "units"}))),
                )
                fits = role != "error" and unit.kind in KINDS[role] and (len(self._layout.units) == 1)
                if subject.role == role if subject else (other.index == column.index + 1 or fits):
                    return unit
        return None

    def _energy(self, row: Row, series: Series) -> tuple[float, float | None]:
        reading, unit = self._reading(row, series.energy)
        energy = reading.value * unit.worth
        if unit.kind == WAVELENGTH:
            in_air = any(one and "air" in one.words for one in (series.energy.meaning, series.energy.own))
            energy = PHOTON_MEV_NM / (energy * (_index_of_air(energy) if in_air else 1)) if energy > 0 else 0.0
        if not _PLAUSIBLE_MEV[0] <= energy <= _PLAUSIBLE_MEV[1]:
            cell = row.cell(series.energy.index)
            cause = f"{cell!r} read in {unit.name} is {energy:g} meV, which is no optical transition"
            raise self._error(row, cause, "Is it eV or meV? Correct the column's unit, or the decimal mark")
        error = reading.error
        if series.error is not None and row.cell(series.error.index).lower() not in NO_VALUE:
            stated, unit = self._reading(row, series.error, unit)
            error = stated.value
        if error is None:
            return energy, None
        return energy, error * unit.worth * (energy**2 / PHOTON_MEV_NM if unit.kind == WAVELENGTH else 1)

    def _assignment(self, row: Row, energy: Column, field_T: float) -> tuple[str | None, str]:
        """The state and the polarization, from the title of the energy and from the row."""
        state_cell, sign_cell = (
            row.cell(c.index) if c else "" for c in (self._layout.state, self._layout.polarization)
        )
        if (in_row := names.state_in(state_cell)) is None:
            raise self._error(row, f"{state_cell!r} is not a state", "Write it like hh1s or lh1s, or leave it empty")
        states = {energy.meaning.state, in_row[0]} - {None, names.UNASSIGNED}
        signs = {sign for sign in (energy.meaning.polarization, in_row[1], names.polarization_in(sign_cell)) if sign}
        if len(states) > 1 or len(signs) > 1:
            raise self._error(row, "the row and its columns give two states or polarizations to one line", "Keep one")
        unread = sign_cell.lower() not in NO_VALUE and not names.polarization_in(sign_cell)
        if unread or not (signs or abs(field_T) <= _ZERO_FIELD_T):
            if self._layout.polarization is None:
                raise self._no_polarization(row, energy)
            raise self._error(row, f"{sign_cell!r} is not a polarization", "Write + for σ⁺ (J_z = +1) and - for σ⁻")
        return next(iter(states), None), next(iter(signs), "+")

    def _no_polarization(self, row: Row, energy: Column) -> InputError:
        known = {series.energy.index: series.energy.meaning for series in self._layout.series}
        guess = {
            index: title
            for index, title in advice.guessed_titles(self._table, known).items()
            if title == "polarization"
        }
        guess = guess or {index: f"{meaning.state or names.UNASSIGNED}+" for index, meaning in known.items()}
        option = renaming.option(self._table, {**self._renamed, **guess})
        cause = f"no column gives the polarization of {self._table.name(energy.index)}"
        return self._error(row, cause, f"Pass {option} if this guess is right")

    def _error(self, row: Row, cause: str, remedy: str) -> InputError:
        return InputError(f"{self._source}, line {row.number}: {cause}. {remedy}.")


def _starts_as_number(cell: str) -> bool:
    return bool(re.match(r"['(]?[+-]?[.,]?\d", cell))


def _index_of_air(wavelength_nm: float) -> float:
    """Edlén's formula for standard air, as revised by Birch and Downs."""
    square = (1e3 / max(wavelength_nm, 200.0)) ** 2
    return 1 + 8.34254e-5 + 2.406147e-2 / (130 - square) + 1.5998e-4 / (38.9 - square)
