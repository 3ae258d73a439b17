"""Tables with a row of numbers across the top: fields over columns of spectra, or energies over rows of spectra."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.io import text
from lutt.measured import names
from lutt.measured.conditions import CONDITIONS, MOST_UNSTATED_T, POLARIZATION
from lutt.measured.names import Meaning
from lutt.measured.scales import KINDS, LEAST_MEV, MOST_MEV, photon_meV
from lutt.measured.spectra import signals
from lutt.measured.spectra.roles import is_axis, meaning_in, proposed_axis
from lutt.measured.tables import renaming, stated
from lutt.measured.tables.renaming import IGNORE
from lutt.measured.tables.rows import Row, is_empty
from lutt.measured.tables.table import Table
from lutt.measured.tables.units import ENERGY, FIELD, WAVELENGTH, Reading, Unit, reading_of, stated_unit

#: In --columns, this stands for the row of numbers across the top, as in 'across=field_T'.
ACROSS = "across"
#: Neighbouring points of a spectrum rarely differ by more than this share.
_LIKE_THE_NEXT_POINT = 0.1


@dataclass(frozen=True)
class Energies:
    """The energies across the top of a matrix, the positions of their columns, and how they were read."""

    meV: Array
    indices: list[int]
    reading: str


@dataclass(frozen=True)
class _Top:
    """A row of numbers by their positions, and the text of the cell before the first of them."""

    row: Row
    readings: dict[int, Reading]
    label: str

    @property
    def values(self) -> list[float]:
        return [reading.value for reading in self.readings.values()]

    @property
    def down(self) -> int:
        """The column under the label."""
        return min(self.readings) - 1

    @property
    def unit(self) -> Unit | None:
        return next(iter(self.readings.values())).unit


def parts_of(corner: str) -> list[str]:
    """The two titles in a corner such as 'Wavelength (nm) \\ B (T)', or else the one."""
    for divider in re.finditer(r"\\|/|\svs\.?\s", corner[:200]):
        parts = [corner[: divider.start()].strip(), corner[divider.end() :].strip()]
        meanings = [meaning_in(part) for part in parts]
        if all(meaning and meaning.words for meaning in meanings) and sum(map(is_axis, meanings)) == 1:
            return parts
    return [corner]


def resolved(table: Table, renamed: Mapping[int, str], across: str | None, where: str) -> tuple[Table, Energies | None]:
    """The table with each field across its top written out with its unit, or with the energies across its top.

    `across` is the user's title for those numbers.
    """
    top = _top_row(table, renamed, across is not None)
    if top is None:
        if across is not None:
            raise InputError(f"{where} has no row of numbers across its top. Drop '{ACROSS}' from --columns.")
        return table, None
    down_title, across_title = _titles(table, top, renamed)
    across_title = across or across_title
    if not across_title and is_axis(meaning_in(renamed.get(top.down, down_title))) and _remarked_unit(table, top):
        across_title = "field"
    meaning = meaning_in(across_title)
    if across is not None and meaning is None and not _is_label(across):
        raise InputError(f"--columns: {ACROSS} takes a title such as field_T, wavelength_nm or label, not {across!r}.")
    unit = _unit(table, top, meaning, from_user=across is not None)
    if _is_label(across_title):
        cells = {index: f"#{top.row.cell(index)}" for index in top.readings}
    elif meaning and meaning.role == POLARIZATION:
        cells = {index: f"σ{names.polarization_in(top.row.cell(index)) or ''}" for index in top.readings}
    elif meaning is None or unit is None:
        raise _unclear(table, top, renamed, down_title, across_title, where)
    elif is_axis(meaning):
        energies = _energies(top, unit, "air" in meaning.words)
        if not _is_optical(energies.meV):
            raise _unclear(table, top, renamed, down_title, "", where)
        if any(row.width > max(top.readings) + 1 for row in table.rows):
            raise InputError(f"{where}: a row has more cells than there are energies across the top. Correct it.")
        return _rewritten(table, top, dict.fromkeys(top.readings, ""), down_title), energies
    else:
        cells = {index: f"{reading.value:.14g} {unit.name}" for index, reading in top.readings.items()}
    return _rewritten(table, top, cells, down_title), None


def _is_label(title: str) -> bool:
    return title.lower() == IGNORE or signals.is_bookkeeping(title)


def _top_row(table: Table, renamed: Mapping[int, str], expected: bool) -> _Top | None:
    """The titles, another row of the heading, or the first row of data. One is `expected` if the user has named it."""
    tops = filter(None, (_numbers_in(row, expected) for row in (table.header, *table.subheads)))
    # A row of fields counts for more than one of temperatures.
    for top in sorted(tops, key=lambda top: meaning_in(top.label) is None):
        row = top.row
        if expected or meaning_in(top.label) is not None:
            is_top = True
        elif row.number < table.header.number:
            # A row such as 'Range,806,815' is a part of the preamble.
            is_top = not top.label
        else:
            is_top = row is table.header or not _resembles(top, table.rows[0])
        if is_top and (expected or not renamed.keys() >= top.readings.keys()):
            return top
    if len(table.rows) < 2 or table.rows[0].folded:
        return None
    first = _numbers_in(replace(table.rows[0], cells=["", *table.rows[0].cells[1:]]), expected)
    if first and (expected or (_lacks_corner(table, renamed) and not _resembles(first, table.rows[1]))):
        return first
    return None


def _lacks_corner(table: Table, renamed: Mapping[int, str]) -> bool:
    """Whether the first cell of the data only fills the corner of a matrix: it is empty, or 0 in a bare array."""
    first = table.rows[0]
    if any(table.titles):
        return is_empty(first.cell(0)) and is_axis(meaning_in(table.titles[0]))
    if text.number(first.cell(0)) == 0:
        return is_axis(meaning_in(renamed.get(0, ""))) or _rises_across(first)
    return is_empty(first.cell(0))


def _resembles(top: _Top, row: Row) -> bool:
    """Whether the numbers are close to those in the row below, and so are a point that has lost its energy."""
    below = [reading_of(row.cell(index)) for index in top.readings]
    values = [reading.value if reading else np.nan for reading in below]
    return bool(np.allclose(top.values, values, rtol=_LIKE_THE_NEXT_POINT, atol=0))


def _rises_across(row: Row) -> bool:
    """Whether the numbers after the corner all run one way, as those of an axis do, and are too many for chance."""
    steps = np.diff([reading.value for reading in map(reading_of, row.cells[1:]) if reading])
    return len(steps) > 5 and bool((steps > 0).all() or (steps < 0).all())


def _numbers_in(row: Row, expected: bool) -> _Top | None:
    """The numbers that end a row, if they are all bare or all in one unit of energy or wavelength."""
    readings: dict[int, Reading] = {}
    for index in reversed(range(row.width)):
        reading = reading_of(row.cell(index))
        if reading is None or (reading.unit and reading.unit.kind not in (ENERGY, WAVELENGTH)):
            break
        readings[index] = reading
    # A matrix has a column before these numbers.
    if 0 in readings or len(readings) < (1 if expected else 2) or len({one.unit for one in readings.values()}) > 1:
        return None
    readings = dict(sorted(readings.items()))
    return _Top(row, readings, row.cell(min(readings) - 1))


def _titles(table: Table, top: _Top, renamed: Mapping[int, str]) -> tuple[str, str]:
    """The titles of the column under the corner and of the numbers across, as far as the file gives them."""
    if top.row.number != table.header.number and any(table.titles):
        beside_an_axis = any(is_axis(meaning_in(title)) for title in (*table.titles, *renamed.values()))
        if top.unit and not top.label:
            # '532 nm' and '633 nm' over two spectra are those of their lasers.
            return table.titles[top.down], "label" if beside_an_axis else top.unit.name
        return table.titles[top.down], top.label.rstrip(":=")
    parts = parts_of(top.label)
    down_is_axis = _down_is_axis(table, top, parts, renamed)
    down = [part for part in parts if is_axis(meaning_in(part)) == down_is_axis]
    across = [part for part in parts if part not in down]
    if top.unit and not across:
        across = ["label" if down_is_axis else top.unit.name]
    return "".join(down), "".join(across)


def _down_is_axis(table: Table, top: _Top, parts: list[str], renamed: Mapping[int, str]) -> bool:
    """Whether the energies run down. A corner names that direction first, unless the numbers there are no energies."""
    if top.down in renamed:
        return is_axis(meaning_in(renamed[top.down]))
    first = reading_of(table.rows[-1].cell(top.down))
    if first and first.unit:
        return first.unit.kind in (ENERGY, WAVELENGTH)
    axis = next((meaning for meaning in map(meaning_in, parts) if meaning and is_axis(meaning)), None)
    if axis is None or len(parts) == 1:
        return axis is not None
    unit = axis.unit if axis.unit and axis.unit.kind in KINDS["energy"] else stated_unit("nm")
    down = _is_optical(photon_meV(np.array(table.values(top.down)), unit))
    if down != _is_optical(photon_meV(np.array(top.values), unit)):
        return down
    return is_axis(meaning_in(parts[0]))


def _is_optical(meV: Array) -> bool:
    return len(meV) > 0 and LEAST_MEV <= float(np.median(meV)) <= MOST_MEV


def _unit(table: Table, top: _Top, meaning: Meaning | None, from_user: bool) -> Unit | None:
    """That of the numbers across: from their title, their cells, or a remark such as 'Field unit: kOe'."""
    if meaning is None or meaning.role not in KINDS:
        return None
    unit = meaning.unit if from_user and meaning.unit else top.unit or meaning.unit
    if unit is None and meaning.role == FIELD:
        unit = _remarked_unit(table, top)
    return unit if unit and unit.kind in KINDS[meaning.role] else None


def _remarked_unit(table: Table, top: _Top) -> Unit | None:
    units = {one.unit for one in stated.in_remarks(table, top.down, names.FIELD_WORDS, (FIELD,))}
    return units.pop() if len(units) == 1 else None


def _energies(top: _Top, unit: Unit, in_air: bool) -> Energies:
    reading = f"the numbers across as {'wavelengths' if unit.kind == WAVELENGTH else 'energies'} in {unit.name}"
    return Energies(photon_meV(np.array(top.values), unit, in_air), list(top.readings), reading)


def _rewritten(table: Table, top: _Top, cells: Mapping[int, str], down_title: str) -> Table:
    """With these cells in the place of the top row's numbers, and that row in the heading."""
    new = [cells.get(index, cell) for index, cell in enumerate(top.row.cells)]
    rows = [row for row in table.rows if row.number != top.row.number]
    remarks = [row for row in table.remarks if row.number != top.row.number]
    subheads = [row for row in table.subheads if row.number != top.row.number]
    if top.row.number == table.header.number or not any(table.titles):
        new[top.down] = down_title
        new += [""] * (len(table.titles) - len(new))
        return Table(Row(top.row.number, new[: len(table.titles)]), subheads, rows, remarks, table.spaced)
    new[top.down] = ""
    return Table(table.header, [*subheads, Row(top.row.number, new)], rows, remarks, table.spaced)


def _unclear(
    table: Table, top: _Top, renamed: Mapping[int, str], down_title: str, across_title: str, where: str
) -> InputError:
    """It proposes that the energies run in the direction where the numbers look like them."""
    down, across = meaning_in(renamed.get(top.down, down_title)), meaning_in(across_title)
    down_values = table.values(top.down)[1 if top.row.number == table.rows[0].number else 0 :]
    as_down, as_across = proposed_axis(down_values), proposed_axis(top.values)
    if as_down and as_across:
        # Fields in T look like energies in eV. A spectrum has a narrower range than a sweep.
        runs_down = max(down_values) / min(down_values) <= max(top.values) / min(top.values)
    else:
        runs_down = not as_across
    titles = dict(renamed)
    if runs_down:
        if not is_axis(down):
            titles[top.down] = as_down or "wavelength_nm"
        condition = next((one for one in (across, down) if one and one.role in CONDITIONS), None)
        proposal = _proposed_field(condition, top.values)
    else:
        if down is None or down.role not in CONDITIONS:
            titles[top.down] = _proposed_field(None, down_values)
        proposal = as_across or ""
    option = renaming.option(table, titles, [f"{ACROSS}={proposal}"])
    return InputError(
        f"{where}: the file does not say what the numbers across the top are, and in which unit. Pass {option} if this "
        f"guess is right. If they only number the spectra, write {ACROSS}=label."
    )


def _proposed_field(meaning: Meaning | None, values: list[float]) -> str:
    if meaning and meaning.unit:
        return f"{meaning.role}_{meaning.unit.name}"
    if meaning and meaning.role == "efield":
        return "efield_kV_cm"
    return "field_T" if max(map(abs, values), default=0) <= MOST_UNSTATED_T else "field_mT"
