"""The unit of each column of fields or energies: a stated one is used, or refused by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.measured import names
from lutt.measured.conditions import MOST_UNSTATED_T
from lutt.measured.names import Column
from lutt.measured.tables import renaming, stated, titles
from lutt.measured.tables.rows import Row, is_empty
from lutt.measured.tables.stated import Statement
from lutt.measured.tables.table import Table
from lutt.measured.tables.units import EFIELD, ENERGY, FIELD, WAVELENGTH, Unit, names_of, stated_unit
from lutt.model.constants import PHOTON_MEV_NM
from lutt.notices import Notice

#: The kinds of unit that a column may have, by its role.
KINDS = {"field": (FIELD,), "efield": (EFIELD,), "energy": (ENERGY, WAVELENGTH), "error": (ENERGY, WAVELENGTH)}
#: Photon energies outside this range, in meV, mean that the unit is wrong.
LEAST_MEV, MOST_MEV = 100.0, 10_000.0
#: Larger numbers without a unit are more likely in Oe or mT, or in Å.
_MOST_UNSTATED = {"T": MOST_UNSTATED_T, "nm": 2500.0}
#: Where the lines of a semiconductor lie, in each unit. These are only ever proposed, never used.
_USUAL = {"eV": (0.5, 4.0), "nm": (300.0, 1000.0), "meV": (1000.0, 4000.0), "cm-1": (4000.0, 30_000.0)}


def usual_unit(value: float) -> str | None:
    return next((unit for unit, (low, high) in _USUAL.items() if low <= value < high), None)


def are_optical(energy_meV: Array) -> Array:
    return (energy_meV >= LEAST_MEV) & (energy_meV <= MOST_MEV)


def photon_meV(values: Array, unit: Unit, in_air: bool = False) -> Array:
    """Photon energies from numbers in a unit of energy or of wavelength. A wavelength of 0 or less gives 0."""
    scaled = values * unit.worth
    if unit.kind != WAVELENGTH:
        return scaled
    if in_air:
        scaled = scaled * _index_of_air(scaled)
    return PHOTON_MEV_NM / np.where(scaled <= 0, np.inf, scaled)


def _index_of_air(wavelength_nm: Array) -> Array:
    """Edlén's formula for standard air, as revised by Birch and Downs. It holds above 200 nm."""
    square = (1e3 / np.maximum(wavelength_nm, 200.0)) ** 2
    return 1 + 8.34254e-5 + 2.406147e-2 / (130 - square) + 1.5998e-4 / (38.9 - square)


def unit_beside(row: Row, column: Column, unit_columns: Sequence[Column]) -> Unit | None:
    """From a column of units: one that names this role, or a bare one that follows or fits this column."""
    role = column.meaning.role
    for other in unit_columns:
        if is_empty(row.cell(other.index)):
            continue
        unit = stated_unit(row.cell(other.index))
        subject = names.meaning_of(" ".join(sorted(other.meaning.words - stated.UNIT_WORDS)))
        if subject is not None:
            belongs = subject.role == role
        else:
            fits = role != "error" and unit.kind in KINDS[role] and len(unit_columns) == 1
            belongs = fits or other.index == column.index + 1
        if belongs:
            return unit
    return None


class Scales:
    """For the tables of one source in turn. One that states no unit has those of the one before.

    Notices are added to the list that it is given.
    """

    def __init__(self, source: str, notices: list[Notice]) -> None:
        self._source, self._notices = source, notices
        self._earlier: dict[tuple[int, str], list[Statement]] = {}
        self._tables: list[Table] = []
        self._renamed: Mapping[int, str] = {}
        self._columns: Sequence[Column] = []

    def begin(self, table: Table, columns: Sequence[Column], renamed: Mapping[int, str]) -> None:
        """Go on to the next table, of which these columns are read."""
        self._tables.append(table)
        self._columns, self._renamed = columns, renamed

    def stated(self, column: Column) -> Unit | None:
        """What the user, the heading or the remarks say."""
        table = self._tables[-1]
        key = (column.index, table.titles[column.index])
        statements = self._statements(column) or self._earlier.get(key, [])
        chosen = column.meaning.unit if column.renamed else None
        if chosen:
            overruled = [one.unit.name for one in statements if one.unit != chosen]
            if overruled:
                self._notices.append(
                    Notice(
                        "data-assumed",
                        f"{self._source}: column {table.name(column.index)} is read in {chosen.name}, as --columns "
                        f"says, though the file states {overruled[0]!r}.",
                    )
                )
            return self.checked(column, chosen, table.header.number)
        if not statements:
            return None
        self._earlier[key] = statements
        first = statements[0]
        for other in statements:
            if other.unit != first.unit and other.unit.worth != first.unit.worth:
                cause = f"the unit {other.unit.name!r} does not fit the column {table.name(column.index)}"
                raise self._error(other.line, f"{cause}, which line {first.line} gives in {first.unit.name!r}.", column)
        return self.checked(column, first.unit, first.line)

    def checked(self, column: Column, unit: Unit, line: int) -> Unit:
        """The unit, if it suits the column. The A of a wavelength is an Å that has lost its ring."""
        role = column.meaning.role
        if unit.name == "A" and (column.says(names.WAVELENGTH_WORDS) or role == "error"):
            return stated_unit("Å")
        if unit.kind not in KINDS[role]:
            cause = f"{unit.name!r} in column {self._tables[-1].name(column.index)} is not a unit of the {role}"
            raise self._error(line, f"{cause} that lutt reads. Those are {names_of(*KINDS[role])}.", column)
        return unit

    def assumed(self, column: Column, value: float, energy_unit: Unit | None = None) -> Unit:
        """The unit of a number for which none is stated, where only one is likely."""
        table, role = self._tables[-1], column.meaning.role
        line, unstated = table.header.number, f"the column {table.name(column.index)} has no unit"
        if role == "error" and energy_unit is not None:
            if energy_unit.name == "meV":
                return energy_unit
            raise self._error(line, f"{unstated}: {energy_unit.name} or meV?", column)
        if role == "efield":
            raise self._error(line, f"{unstated}: kV/cm or V/cm?", column)
        if role == "energy" and not column.says(names.WAVELENGTH_WORDS):
            raise self._error(line, f"{unstated}: eV or meV?", column, usual_unit(value))
        unit = stated_unit("T" if role == "field" else "nm")
        if abs(value) > _MOST_UNSTATED[unit.name]:
            cause = f"{unstated}, and {value:g} is too large for {unit.name}."
            raise self._error(line, cause, column, "Oe" if role == "field" else "Å")
        notice = Notice("data-assumed", f"{self._source}: {unstated}, and is read in {unit.name}.")
        if notice not in self._notices:
            remarks = [row for one in self._tables for row in one.remarks + one.subheads]
            for other in stated.mentions(remarks, unit.kind):
                # A spectrometer's settings give the width of its slit in µm.
                if other.unit != unit and not (other.unit.name == "µm" and value > _USUAL["nm"][0]):
                    cause = f"this line speaks of {other.unit.name}, and {unstated}."
                    raise self._error(other.line, cause, column, other.unit.name)
            self._notices.append(notice)
        return unit

    def _statements(self, column: Column) -> list[Statement]:
        table, kinds = self._tables[-1], KINDS[column.meaning.role]
        in_title = column.own.unit if column.own else titles.plain_unit(table.titles[column.index])
        found = [Statement(in_title, table.header.number)] if in_title else []
        found += stated.in_heading(table, column.index, kinds, unitless=not found)
        remarked = stated.in_remarks(table, column.index, _subjects(column), kinds)
        if not found:
            return remarked
        # A remark that offers the column's own unit, or one of another kind, is about something else.
        rivals = [one for one in remarked if one.unit.kind == found[0].unit.kind and one.specific]
        if any(one.unit.worth == found[0].unit.worth for one in rivals):
            return found
        return found + rivals

    def _error(self, line: int, cause: str, column: Column, likely: str | None = None) -> InputError:
        """It proposes a unit for this column, and for those like it."""
        role, own = column.meaning.role, column.meaning.unit
        usual = "nm" if column.says(names.WAVELENGTH_WORDS) else "meV"
        unit = likely or {"field": "T", "efield": "kV/cm"}.get(role, usual)
        alike = [other for other in self._columns if (other.meaning.role, other.meaning.unit) == (role, own)]
        proposed = {other.index: f"{other.meaning.plainest_title}_{unit}" for other in alike}
        option = renaming.option(self._tables[-1], {**self._renamed, **proposed})
        where = f"{self._source}, line {line}" if line else self._source
        return InputError(f"{where}: {cause} Pass {option} if it is in {unit}.")


def _subjects(column: Column) -> set[str]:
    """The words by which a remark may speak of the column."""
    if column.meaning.role != "energy":
        return {"field": names.FIELD_WORDS, "efield": names.EFIELD_WORDS}.get(column.meaning.role, names.ERROR_WORDS)
    families = [names.ENERGY_WORDS, names.WAVELENGTH_WORDS, names.WAVENUMBER_WORDS]
    own_families = [family for family in families if family & column.meaning.words]
    return names.POSITION_WORDS.union(*(own_families or families))
