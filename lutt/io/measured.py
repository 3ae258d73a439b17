"""Measured lines from a table of fields, states, polarizations and energies."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lutt.errors import InputError
from lutt.io import text
from lutt.io.cells import Rows, is_comment, readings
from lutt.io.text import PathLike
from lutt.model.constants import PHOTON_MEV_NM
from lutt.results.fit import Line

_NAMES = {
    "field": ("field", "b", "magneticfield", "bfield", "bz"),
    "state": ("state", "label", "exciton", "transition"),
    "polarization": ("polarization", "polarisation", "pol", "helicity"),
    "energy": ("energy", "e", "photonenergy", "wavelength", "lambda", "λ"),
    "error": (
        "error",
        "err",
        "uncertainty",
        "energyerror",
        "de",
        "δe",
        "stderr",
        "stderror",
        "standarderror",
        "std",
        "sd",
        "sigmae",
    ),
}
_REQUIRED = ("field", "state", "polarization", "energy")
_TESLA = {"t": 1.0, "tesla": 1.0, "mt": 1e-3, "kg": 0.1}
_MEV = {"mev": 1.0, "ev": 1e3}
_UNITS = (*_TESLA, *_MEV, "nm")
_NO_VALUE = ("", "-", "--", "na", "n/a", "nan", "#n/a", "null", "none")
#: Photon energies outside this range, in meV, mean that the unit is wrong.
_PLAUSIBLE_MEV = (100.0, 10_000.0)


@dataclass
class _Column:
    index: int
    title: str
    unit: str | None


def read_lines(path: PathLike) -> tuple[list[Line], list[str]]:
    """The lines, and notices about rows that were left out."""
    tables, closest = [], (0, 0, list(_REQUIRED))
    for rows in readings(path):
        for position, (number, cells) in enumerate(rows[:200]):
            columns = _columns(cells)
            missing = [role for role in _REQUIRED if role not in columns]
            if not missing:
                tables.append((number, columns, len(cells), rows[position + 1 :]))
                break
            closest = max(closest, (len(_REQUIRED) - len(missing), -number, missing))
    if not tables:
        where = (
            f"line {-closest[1]} has no column for {' or '.join(closest[2])}" if closest[0] else "no header row found"
        )
        raise InputError(
            f"{path}: {where}. The columns are field_T, state, polarization, energy_meV (or energy_eV, wavelength_nm) "
            "and, optionally, error_meV."
        )
    # A comment can quote the header, and a workbook can hold several tables. Take the one reading that has data.
    results, errors = [], []
    for table in tables:
        try:
            results.append(_Table(path, *table).read())
        except InputError as error:
            errors.append(error)
    if not results:
        raise errors[0]
    if any(result[0] != results[0][0] for result in results):
        raise InputError(f"{path} holds more than one table of lines. Keep one sheet, or save it as CSV.")
    return results[0]


def _columns(cells: list[str]) -> dict[str, list[_Column]]:
    columns: dict[str, list[_Column]] = {}
    for index, title in enumerate(cells):
        words = re.findall(r"[^\W_]+", title.lower())
        unit = words.pop() if len(words) > 1 and words[-1] in _UNITS else None
        name = "".join(words[:-1] if words[-1:] == ["in"] else words)
        name = "error" if name in ("sigma", "σ") and unit else name
        for role, names in _NAMES.items():
            run_together = [
                u for u in _UNITS if unit is None and name.removesuffix(u) in names and len(name) > len(u) + 2
            ]
            if name in names or run_together:
                given = unit if name in names else run_together[0]
                implied = "nm" if name in ("wavelength", "lambda", "λ") else None
                columns.setdefault(role, []).append(_Column(index, title, given or implied))
    return columns


class _Table:
    def __init__(self, path: PathLike, header: int, columns: dict[str, list[_Column]], width: int, rows: Rows) -> None:
        self._path, self._line, self._width, self._rows = path, header, width, rows
        self._header, self._columns = header, {}
        for role, found in columns.items():
            if len({column.unit for column in found}) < len(found):
                raise self._error(f"there are two columns for the {role}", "Keep one")
            self._columns[role] = min(found, key=lambda column: (*_UNITS, None).index(column.unit))

    def read(self) -> tuple[list[Line], list[str]]:
        lines: list[Line] = []
        skipped = []
        for number, row in self._rows:
            self._line = number
            cells = {role: "".join(row[column.index : column.index + 1]) for role, column in self._columns.items()}
            if is_comment(row) or len(_columns(row)) >= len(_REQUIRED) or self._units_row(cells):
                continue
            if not any(re.match(r"[+-]?[.,]?\d", cells[role]) for role in ("field", "energy")):
                skipped += [self._line] * bool(lines)
                continue
            if any(row[self._width :]):
                raise self._error(
                    "the row has more cells than the header", "With decimal commas, separate cells by ';'"
                )
            if cells["energy"].lower() in _NO_VALUE:
                skipped.append(self._line)
            else:
                lines.append(self._parse(cells))
        if not lines:
            raise InputError(f"{self._path} has no measured lines below its header on line {self._header}.")
        listed = ", ".join(map(str, skipped[:10])) + ", …" * (len(skipped) > 10)
        return lines, [f"{self._path}: left out for lack of an energy: line {listed}."] * bool(skipped)

    def _error(self, cause: str, remedy: str) -> InputError:
        return InputError(f"{self._path}, line {self._line}: {cause}{'.' * (cause[-1] != '?')} {remedy}.")

    def _units_row(self, cells: dict[str, str]) -> bool:
        units = {role: cells[role].strip("()[] ").lower() for role in ("field", "energy", "error") if role in cells}
        if not any(unit in _UNITS for unit in units.values()):
            return False
        for role, unit in units.items():
            column = self._columns[role]
            if unit not in _NO_VALUE and (unit not in _UNITS or column.unit not in (None, unit)):
                raise self._error(f"the unit {cells[role]!r} does not fit the column {column.title!r}", "Correct one")
            column.unit = unit if unit in _UNITS else column.unit
        return True

    def _parse(self, cells: dict[str, str]) -> Line:
        field, unit = self._quantity("field", cells)
        if (unit or "t") not in _TESLA:
            raise self._error(f"{unit} is not a unit of the field", "Use T")
        energy, error = self._energy(cells)
        state, polarization = self._state(cells["state"]), self._polarization(cells["polarization"], field)
        try:
            return Line(field * _TESLA[unit or "t"], state, polarization, energy, error)
        except InputError as problem:
            raise self._error(str(problem).rstrip("."), "Correct it") from None

    def _quantity(self, role: str, cells: dict[str, str]) -> tuple[float, str | None]:
        cell = cells[role].lstrip("'±")
        digits = cell.rstrip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
        value, unit = text.number(digits), cell[len(digits) :].lower()
        if value is None or unit not in ("", *_UNITS):
            raise self._error(f"the {role} {cells[role]!r} is not a number", "Write one in every row")
        return value, unit or self._columns[role].unit

    def _energy(self, cells: dict[str, str]) -> tuple[float, float | None]:
        value, unit = self._quantity("energy", cells)
        if unit not in (*_MEV, "nm"):
            self._line, title = self._header, self._columns["energy"].title
            raise self._error(f"the column {title!r} has no unit: eV or meV?", "Name it energy_eV or energy_meV")
        energy = value * _MEV[unit] if unit in _MEV else PHOTON_MEV_NM / (value or float("inf"))
        if not _PLAUSIBLE_MEV[0] <= energy <= _PLAUSIBLE_MEV[1]:
            cause = f"{cells['energy']!r} read in {_spelled(unit)} is {energy:g} meV, which is no optical transition"
            raise self._error(cause, "Is it eV or meV? Correct the column's unit, or the decimal mark")
        if cells.get("error", "").lower() in _NO_VALUE:
            return energy, None
        error, error_unit = self._quantity("error", cells)
        if error_unit is None and unit != "mev":
            self._line, title = self._header, self._columns["error"].title
            raise self._error(f"the column {title!r} has no unit: {_spelled(unit)} or meV?", "Name it error_meV if meV")
        if error_unit in _TESLA:
            raise self._error(f"{error_unit} is not a unit of an energy's error", "Use meV")
        return energy, error * (energy**2 / PHOTON_MEV_NM if error_unit == "nm" else _MEV[error_unit or "mev"])

    def _state(self, cell: str) -> str:
        name = re.sub(r"[\s,;:_()'.-]", "", cell.lower())
        match = re.fullmatch(r"(hh|lh)?([1-9]\d?s)(hh|lh)?", name)
        if not match or (match[1] and match[3]):
            raise self._error(f"{cell!r} is not a state", "Write it like hh1s, hh2s or lh1s")
        return (match[1] or match[3] or "hh") + match[2]

    def _polarization(self, cell: str, field: float) -> str:
        # One other character stands for a σ that a code page has changed or lost.
        pattern = r"(?:sigma|sig|s|[^\x00-\x7f]{1,2}|\?)?([+-]|[+-]?1(?:[.,]0+)?|plus|minus)"
        match = re.fullmatch(pattern, re.sub(r"[\s_^{}$\\'=]", "", cell.lower()))
        if match:
            return "-" if match[1].startswith(("-", "m")) else "+"
        if field == 0 and cell.lower() in _NO_VALUE:
            return "+"
        raise self._error(f"{cell!r} is not a polarization", "Write + for σ⁺ (J_z = +1) and - for σ⁻")


def _spelled(unit: str) -> str:
    return unit.replace("v", "V")
