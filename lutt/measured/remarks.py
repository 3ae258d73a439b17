"""The magnetic field, electric field and polarization that the remarks around a table state, as in '# B = 5 T'."""

from __future__ import annotations

import bisect
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lutt.errors import InputError
from lutt.io import text
from lutt.measured import names
from lutt.measured.conditions import CIRCULAR, CONDITIONS, MOST_UNSTATED_T, POLARIZATION, rounded, shown, unit_after
from lutt.measured.tables import stated
from lutt.measured.tables.rows import Row
from lutt.measured.tables.table import Table, looks_like_data
from lutt.measured.tables.units import EFIELD, FIELD, Unit, stated_unit
from lutt.notices import Notice

_NUMBER = re.compile(r"(?<![\w.])[+-]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][+-]?\d+)?")
#: Words between the name of a quantity and its value.
_LINKS = {"of", "is", "was", "at", "to", "value", "strength", "setpoint"}
#: After one of these, a field is not that of the measurement.
_NOT_THE_SETTING = {"max", "maximum", "min", "minimum", "start", "stop", "end", "initial", "final", "step", "delta"}
_NOT_THE_SETTING |= {"critical", "residual", "remanent", "reference", "background", "peak", "top", "first", "last"}
_NOT_THE_SETTING |= {"normalized", "normalised", "divided", "relative", "calibrated", "cooled", "dark", "flat"}
#: What follows the first number of a range or of a list.
_MORE_NUMBERS = re.compile(r"\s*(?:(?:to|and|-|\.\.+|…|->|→)\s*|[,;:\s]\s*)[+-]?\.?\d")


@dataclass(frozen=True)
class Setting:
    """A condition that a remark states. It is `assumed` if its unit is."""

    kind: str
    value: Any
    line: int
    assumed: bool = False


class Remarks:
    """The conditions that the remarks of one sheet state for its rows, as in '# Magnetic field: 5 T'.

    A statement holds for the rows below it, up to the next one. If none stands above the first row and one stands
    below the last, each holds for the rows above it.
    """

    def __init__(self, tables: Sequence[Table], source: str) -> None:
        self._source = source
        by_line = {row.number: row for table in tables for row in table.remarks}
        self._remarks = [by_line[line] for line in sorted(by_line)]
        self._data_lines = sorted(row.number for table in tables for row in table.rows)
        self._settings: list[Setting] = []
        #: By their kind, the first remark that has a field in it which is no statement, with that field.
        self._mentions: dict[str, tuple[int, str]] = {}
        self._unit_of_field = _unit_of_field(self._remarks)
        for row in self._remarks:
            if not looks_like_data(row):
                self._read(row)

    @property
    def state_a_field(self) -> bool:
        return any(setting.kind != POLARIZATION for setting in self._settings)

    def states(self, line: int) -> bool:
        return any(setting.line == line for setting in self._settings)

    def settings(self, kind: str, remedy: str) -> list[tuple[int, Setting]]:
        """Each with the line from which it holds. The `remedy` is for statements that disagree."""
        by_gap: dict[int, Setting] = {}
        for setting in self._settings:
            if setting.kind == kind:
                first = by_gap.setdefault(bisect.bisect(self._data_lines, setting.line), setting)
                self._check_same(first, setting, remedy)
        settings = list(by_gap.values())
        if len(self._data_lines) not in by_gap:
            return [(setting.line, setting) for setting in settings]
        if 0 not in by_gap:
            return list(zip([0, *(setting.line for setting in settings)], settings, strict=False))
        self._check_same(settings[-2], settings[-1], remedy)
        return [(setting.line, setting) for setting in settings[:-1]]

    def unused_mention(self, kind: str) -> list[Notice]:
        """A notice, for data that have no such condition although a remark speaks of one."""
        if kind not in self._mentions:
            return []
        line, words = self._mentions[kind]
        return [
            Notice(
                "data-left-out",
                f"{self._source}, line {line}: {words!r} is not plainly the {CONDITIONS[kind]}, and is not used.",
            )
        ]

    def _check_same(self, first: Setting, other: Setting, remedy: str) -> None:
        if other.value != first.value:
            raise InputError(
                f"{self._source}, line {other.line}: the {CONDITIONS[first.kind]} is {shown(other.kind, other.value)} "
                f"here, but {shown(first.kind, first.value)} on line {first.line}. {remedy}"
            )

    def _read(self, row: Row) -> None:
        """Each number of a remark, with the text since the number before it as its key."""
        # The zeros of μ0H and B0 are no numbers.
        line = re.sub(r"(?:[μµ]|mu|u)_?0\s?(?=H)|(?<=\bB)_?0(?=\s*[=:(])", "", row.text[: stated.LONGEST_REMARK])
        self._read_polarization(row, line)
        line = re.sub(r"(?<=\d)\s*(?:±|\+/-)\s*\d[\d.,]*", "", CIRCULAR.sub(" ", line))
        start, continues = 0, False
        for number in _NUMBER.finditer(line):
            if number.start() < start:
                continue
            key = line[start : number.start()]
            unit, start = unit_after(line, number.end())
            # Neither end of a range, and no member of a list, is a setting.
            is_one_of_several = continues or (unit is None and bool(_MORE_NUMBERS.match(line, start)))
            continues = bool(_MORE_NUMBERS.match(line, start)) and (unit is None or _same_unit_next(line, start, unit))
            setting = None
            if not (is_one_of_several or continues):
                setting = self._setting(row, key, number[0], unit, line[start:])
            named = _named(key)
            if setting:
                self._settings.append(setting)
            elif unit and unit.kind in (FIELD, EFIELD):
                self._mentions.setdefault(unit.kind, (row.number, f"{number[0]} {unit.name}"))
            elif named and not named.vague:
                self._mentions.setdefault(named.role, (row.number, line.strip()[:60]))
        for name in re.findall(r"\S*_\S*", line):
            # The name of a file or a sample, such as 'QW_0_5T.txt'.
            if re.search(r"\d(?:m?T|kG|k?Oe)(?![^\W\d_])", name):
                self._mentions.setdefault(FIELD, (row.number, name[:60]))

    def _read_polarization(self, row: Row, line: str) -> None:
        named = re.search(r"(?i)\b(?:polari[sz]ation|pol\.?|helicity)[\s\"]*[:=,;\t][\s\"]*([^,;\t\"]+)", line)
        signs = set(map(names.sign_of, CIRCULAR.findall(line)))
        if named and not signs and named[1].strip() != "1":
            signs = {sign for sign in [names.polarization_in(named[1])] if sign}
        is_alone = not re.search(r"[^\W\d_]{3}", re.sub(r"(?i)field|tesla|magnetic", "", CIRCULAR.sub("", line)))
        if len(signs) == 1 and (named or is_alone):
            self._settings.append(Setting(POLARIZATION, signs.pop(), row.number))
        elif len(signs) == 1 or named:
            self._mentions.setdefault(POLARIZATION, (row.number, line.strip()[:60]))

    def _setting(self, row: Row, key: str, number: str, unit: Unit | None, after: str) -> Setting | None:
        """For a number in a remark, with the text before it, its unit, and the text after that."""
        value, meaning = text.number(number), _named(key)
        assert value is not None
        may_be_thousands = re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", number)
        if unit is None and meaning is not None and not re.match(r"\s*(?:[^\W\d]|[%(])(?!\w*\s*[=:])", after):
            unit = meaning.unit
            # Without a unit, 'bright field: 1' is no magnetic field.
            is_whole_name = names.meaning_of(re.split(r"[,;\t]", key.strip(' \t,;:="'))[-1].strip()) is not None
            if unit is None and meaning.role == FIELD and not meaning.vague and is_whole_name:
                unit = self._unit_of_field
                if unit is None and abs(value) <= MOST_UNSTATED_T and not self._speaks_of_other_units():
                    return Setting(FIELD, value, row.number, assumed=True)
        if unit is None or unit.kind not in (FIELD, EFIELD) or (may_be_thousands and unit.name != "T"):
            return None
        words = re.findall(r"[^\W\d_]+|@", key.lower())
        follows_at = words[-1:] in (["at"], ["@"]) and not _NOT_THE_SETTING.intersection(words)
        stands_alone = not words and not re.match(r"\s*[^\W\d](?!\w*\s*[=:])", after)
        is_electric = unit.kind == EFIELD and words[-1:] in (["f"], ["e"])
        if meaning or follows_at or stands_alone or is_electric:
            return Setting(unit.kind, rounded(value * unit.worth), row.number)
        return None

    def _speaks_of_other_units(self) -> bool:
        return any(mention.unit.name != "T" for mention in stated.mentions(self._remarks, FIELD))


def _same_unit_next(line: str, start: int, unit: Unit) -> bool:
    """As in '0 T to 9 T', but not in '5 T, 4 K'."""
    following = re.compile(r"\d[\d.,]*").search(line, start)
    other = unit_after(line, following.end())[0] if following else None
    return other is not None and other.kind == unit.kind


def _named(key: str) -> names.Meaning | None:
    """The field that the text before a number names, as 'applied magnetic field (T) =' does."""
    words = re.findall(r'[(\[][^()\[\]]*[)\]]|[^\s,;:="|$#()\[\]]+', key)
    while words and words[-1].lower() in _LINKS - {"to"}:
        words.pop()
    for count in range(min(len(words), 4), 0, -1):
        meaning = names.meaning_of(" ".join(words[-count:]))
        if meaning and meaning.role in (FIELD, EFIELD) and meaning.words:
            earlier = {word.lower().strip(".") for word in words[-count - 1 : -count]}
            return None if earlier & _NOT_THE_SETTING else meaning
    return None


def _unit_of_field(remarks: Sequence[Row]) -> Unit | None:
    """From a remark such as 'Field unit: kOe'."""
    table = Table(Row(0, [""]), [], [], list(remarks), spaced=False)
    found = stated.in_remarks(table, 0, names.FIELD_WORDS, (FIELD,))
    units = {statement.unit for statement in found}
    if len(units) > 1:
        return stated_unit("several")
    return units.pop() if units else None
