"""The units that a table states apart from its titles: in a row of units, or in its preamble and comments."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from lutt.measured.tables.rows import NO_VALUE, Row
from lutt.measured.tables.table import Table, is_units_row
from lutt.measured.tables.units import FIELD, OTHER, Unit, stated_unit, unit_named

_TOKEN = re.compile(r"1?\s?/\s?cm|cm\W{0,4}-\W?[1¹]|k?[AV]/c?m|[+-]?\d[\d.,]*(?:e[+-]?\d+)?|[^\W\d_]+|[=:]", re.I)
#: Words that may stand between a quantity and its unit.
_LINKS = {
    *("is", "are", "was", "were", "in", "of", "all", "the", "=", ":", "unit", "units", "given", "measured", "recorded"),
    *("reported", "expressed", "value", "values", "axis", "column", "label", "data", "scale", "strength"),
}
UNIT_WORDS = {"unit", "units"}
#: So many characters of a remark are read.
LONGEST_REMARK = 1000
#: A quantity that follows one of these is not that of a column.
_OTHERS = {"laser", "excitation", "pump", "electric", "grating", "blaze", "spectrometer", "binding", "gap"}


@dataclass(frozen=True)
class Statement:
    """A unit, and the line that states it. It is not `specific` if that line speaks of no column in particular."""

    unit: Unit
    line: int
    specific: bool = True


def in_heading(table: Table, index: int, kinds: Collection[str], unitless: bool) -> list[Statement]:
    """What the rows of units say of a column. If it is `unitless` so far, text right below its title may be a unit."""
    found, below = [], next((row for row in table.subheads if row.number > table.header.number), None)
    for row in table.subheads:
        cell = row.cell(index)
        if is_units_row(row) and len(row.cells) < len(table.titles) and (table.spaced or row.comment):
            found += _from_list(table, index, kinds, row.number, row.cells)
        elif cell.lower().strip("[]()") in NO_VALUE or cell.lower().rstrip(":") in UNIT_WORDS:
            continue
        elif is_units_row(row) or (unitless and row is below and (FIELD in kinds or _may_be_unit(cell))):
            found.append(Statement(stated_unit(cell), row.number))
    for row in table.remarks:
        # LabVIEW states them column by column.
        label, title = row.cell(0), table.titles[index]
        cell = row.cell(max(index, 1)) if label == ("X_Unit_Label" if title == "X_Value" else "Y_Unit_Label") else ""
        if cell:
            found.append(Statement(stated_unit(cell), row.number))
    return found


def in_remarks(table: Table, index: int, subjects: Collection[str], kinds: Collection[str]) -> list[Statement]:
    """What remarks such as 'Field unit: kOe', 'B in mT' or 'Units: T, eV' say of a column that `subjects` name."""
    named: list[Statement] = []
    general: list[Statement] = []
    for row in table.remarks:
        tokens = _TOKEN.findall(row.text[:LONGEST_REMARK])
        words = [token.lower() for token in tokens]
        if words[1:3] == ["unit", "label"]:
            # LabVIEW's, which `in_heading` reads.
            continue
        named += [Statement(unit, row.number) for unit in _after_subjects(tokens, subjects)]
        listed = [token for token in tokens if token.lower() not in {*_LINKS, "and", "info"}]
        if _is_list_of_units(words, listed):
            general += _from_list(table, index, kinds, row.number, listed)
        elif UNIT_WORDS & set(words) and set(words) & set(subjects) and not named:
            # In another order, as in 'INFO,kOe,FIELD_UNITS'.
            units = filter(None, map(unit_named, listed))
            general += [Statement(unit, row.number) for unit in units if unit.kind in kinds]
    return named or [replace(statement, specific=False) for statement in general]


def mentions(remarks: list[Row], kind: str) -> Iterator[Statement]:
    """Every unit of one kind in the remarks, whatever they say of it."""
    for row in remarks:
        tokens = _TOKEN.findall(row.text[:LONGEST_REMARK])
        for before, token in itertools.pairwise(["", *tokens]):
            unit = unit_named(token)
            if unit is None or unit.kind != kind:
                continue
            # A short unit must be spelt exactly, and a single letter must follow a number or 'in'.
            is_spelt = len(token) > 2 or token == unit.name
            if is_spelt and (len(token) > 1 or before[-1:].isdigit() or before == "in"):
                yield Statement(unit, row.number)


def _after_subjects(tokens: list[str], subjects: Collection[str]) -> Iterator[Unit]:
    """The unit that follows each mention of the column in one remark."""
    words = [token.lower() for token in tokens]
    for start, word in enumerate(words):
        if word not in subjects or (start > 0 and words[start - 1] in _OTHERS):
            continue
        end = next((place for place in range(start + 1, len(words)) if words[place] not in _LINKS), None)
        if end is None:
            continue
        # After the word 'unit', whatever follows is one, even if lutt does not know it.
        is_announced = not UNIT_WORDS.isdisjoint(words[max(start - 2, 0) : end]) and words[end] not in subjects
        # 'Centre wavelength (nm): 810' is a setting.
        following = next((word for word in words[end + 1 :] if word not in "=:"), "")
        unit = unit_named(tokens[end])
        if is_announced or (unit and not following[-1:].isdigit() and _telling(unit, words, end)):
            yield stated_unit(tokens[end])


def _is_list_of_units(words: list[str], listed: list[str]) -> bool:
    """As 'Units: T, eV' and 'all in meV' are. `listed` are the words that link nothing."""
    if len(words) > 1 and words[0] in UNIT_WORDS and words[1] in ":=":
        return True
    return bool({*UNIT_WORDS, "all"} & set(words)) and bool(listed) and all(map(unit_named, listed))


def _telling(unit: Unit, words: list[str], place: int) -> bool:
    """Whether a word that spells a unit is meant as one: in 'field: a ramp' it is not."""
    return unit.kind != OTHER or (words[place - 1] == "in" and len(words[place]) > 1)


def _may_be_unit(cell: str) -> bool:
    """Anything in brackets, one short word, or a power of ten before a word."""
    return bool(re.fullmatch(r"[(\[].*[)\]]|[^\W\d][^\s+-]{0,9}(?:-\d)?|(?:x|×)?1[0e]\S*\s?[^\W\d]+", cell))


def _from_list(table: Table, index: int, kinds: Collection[str], line: int, spellings: list[str]) -> list[Statement]:
    """Units that do not line up with the columns go to those with numbers in turn, or else by their kind."""
    units = [stated_unit(spelling) for spelling in spellings if spelling.lower() not in NO_VALUE]
    numeric = [place for place in range(len(table.titles)) if table.is_numeric(place)]
    if len(units) == len(numeric) and index in numeric:
        return [Statement(units[numeric.index(index)], line)]
    fitting = [unit for unit in units if unit.kind in kinds]
    unknown = [
        stated_unit(spelling) for spelling in spellings if spelling.lower() not in NO_VALUE and not unit_named(spelling)
    ]
    return [Statement(unit, line) for unit in fitting or unknown]
