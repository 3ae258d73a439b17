"""The magnetic field, electric field and polarization that a title states, as in 'R σ+ 0,5 T'."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

from lutt.measured import names
from lutt.measured.tables.units import EFIELD, FIELD, Unit, unit_named

POLARIZATION = "polarization"
#: What messages call each condition. Its value is in T, in kV/cm, or '+' or '-'.
CONDITIONS = {FIELD: "magnetic field", EFIELD: "electric field", POLARIZATION: "polarization"}
#: A larger field without a unit is more likely in Oe or mT.
MOST_UNSTATED_T = 100.0

#: In a title, '_' and 'p' may stand for the decimal mark, since names of files and variables cannot have one.
_TITLED_NUMBER = re.compile(
    r"(?<!\d)(?P<whole>\d*)(?:(?P<mark>[.,]|(?<=\d)(?:p|_(?!\d+[.,p]\d)))(?P<fraction>\d+))?(?<=\d)(?:[eE][+-]?\d+)?"
)
#: What may be a unit after a number, longest first: 'kV_per_cm' or 'kV cm-1', and then 'mT'.
_UNITS = (
    re.compile(r'[\s_,;"(\[]*([kmM]?[VA][\s_/]*(?:per)?[\s_]*[cmnuµμ]?m(?:\^?-1)?)(?![^\W\d_])[)\]]?'),
    re.compile(r'[\s_,;"(\[]*([^\W\d_]+)(?![^\W\d_]|/[^\W\d])[)\]]?'),
)
#: Circular light, as in σ+, sigma_minus or s-. Its group is the sign as it was written.
CIRCULAR = re.compile(
    r"(?:sigma|(?<![^\W\d_])sig|σ|(?<![^\W\d_])s(?=[+-](?![^\W_])))"
    r"[\s_^{$(]*(\+|-|plus|minus|[pm](?![a-z]))[)}$]*",
    flags=re.IGNORECASE,
)
#: A sign alone, where it is no hyphen and joins no two terms.
_BARE_SIGN = re.compile(
    r"(?:(?<![a-z])|(?<=\b[rta]))(?:plus|minus)(?![a-z])|[+-](?=[_)\]}$]|\s*(?:$|[(\[%]))", flags=re.IGNORECASE
)
#: The number after one of these words counts the spectra.
_COUNTERS = r"(?:scan|run|frame|sample|no|nr|spec(?:trum)?|series|track|row|roi|col(?:umn)?|ch|#)"


class Unclear(Exception):
    """A title that can be read in two ways. `likeliest` is a field in words that cannot."""

    def __init__(self, cause: str, likeliest: str) -> None:
        super().__init__(cause)
        self.likeliest = likeliest


def shown(kind: str, value: Any) -> str:
    """A condition, as messages and titles write it."""
    return f"σ{value}" if kind == POLARIZATION else f"{value:g} {'T' if kind == FIELD else 'kV/cm'}"


def rounded(value: float) -> float:
    """So that 3000 G is 0.3 T, and not 0.30000000000000004."""
    return float(f"{value:.14g}")


def in_title(title: str, *, dash_is_sign: bool = False) -> tuple[dict[str, Any], str]:
    """The conditions that a title states, by their kind, and the rest of the title.

    A dash that stands alone, as in 'Reflectance [-]', is σ⁻ only if `dash_is_sign`.
    """
    found: dict[str, Any] = {}
    signs = CIRCULAR.findall(title)
    rest = CIRCULAR.sub(" ", title)
    for start, stop, kind, value in reversed(list(_fields_in_title(rest))):
        if found.setdefault(kind, value) != value:
            raise Unclear(f"gives the {CONDITIONS[kind]} twice", shown(kind, value))
        rest = f"{rest[:start]} {rest[stop:]}"
    for sign in _BARE_SIGN.finditer(rest):
        follows_a_word = re.search(r"[^\W\d][\^{]*$|\?$", rest[: sign.start()])
        if sign[0] != "-" or dash_is_sign or follows_a_word:
            signs.append(sign[0])
    polarizations = set(map(names.sign_of, signs))
    if len(polarizations) == 1:
        found[POLARIZATION] = polarizations.pop()
    rest = _BARE_SIGN.sub(" ", rest).strip(" _")
    # Both signs mean a difference or a ratio of the two polarizations.
    return found, f"{rest} ratio" if len(polarizations) > 1 else rest


def _fields_in_title(title: str) -> Iterator[tuple[int, int, str, float]]:
    """Each field as (start, stop, kind, value)."""
    for number in _TITLED_NUMBER.finditer(title):
        if not number[0]:
            continue
        before = title[: number.start()]
        unit, stop = unit_after(title, number.end())
        if unit is None:
            unit = _unit_before(before)
        if unit is None or unit.kind not in (FIELD, EFIELD):
            continue
        value = float(re.sub("[,_p]", ".", number[0]))
        doubt = _doubt(number, unit, before, title[stop:])
        if doubt:
            raise Unclear(doubt, f"{value:g} {unit.name}")
        start = number.start()
        if before.endswith(("+", "-")):
            start -= 1
        yield start, stop, unit.kind, rounded(unit.worth * (-value if before.endswith("-") else value))


def unit_after(line: str, start: int) -> tuple[Unit | None, int]:
    """The unit that follows a number, and where it ends. A small g is a gram."""
    for pattern in _UNITS:
        found = pattern.match(line, start)
        if found and found[1] not in ("g", "gs", "kg") and unit_named(found[1]):
            return unit_named(found[1]), found.end()
    return None, start


def _unit_before(before: str) -> Unit | None:
    """As in 'B (T) = 0.5'. A bare 'B=0.5' has none, and is in doubt."""
    named = re.search(r"(?<![^\W_])(?:B|H|F|[Ff]ield)\s*[(\[]([^()\[\]]+)[)\]][\s=:]*[+-]?$", before)
    if named:
        return unit_named(named[1])
    return Unit("T", FIELD) if re.search(r"(?<![^\W_])(?:B|[Ff]ield)\s*[=:]\s*[+-]?$", before) else None


def _doubt(number: re.Match[str], unit: Unit, before: str, after: str) -> str | None:
    """Why a number in a title may be another field than it seems, if it may."""
    as_written = f"{number[0]} {unit.name}"
    is_small_unit = unit.name not in ("T", "kG", "kOe", "kV/cm")
    if math.isnan(unit.worth):
        return "gives a field without a unit"
    if re.search(r"[^\W_]-$", before):
        return f"may mean {as_written} or -{as_written}"
    if re.search(r"(?<![a-z])(?:m|n|neg|minus)[\s_]*$", before.lower()):
        return f"may mean -{as_written}"
    if re.search(r"\d[.,/]$|\d_\d+_$|\d\s*(?:to|\.\.+)[\s_]*$", before) or re.match(r"\d+(?![\d.,]|\s*K)", after):
        return f"has more numbers around {as_written}"
    if re.search(r"\d $", before) and re.fullmatch(r"\d{3}", number["whole"]):
        return f"may have a thousands separator before {as_written}"
    if number["mark"] == "," and is_small_unit and re.fullmatch(r"[1-9]\d{0,2},\d{3}", number[0]):
        return f"may have a thousands separator in {as_written}"
    if number["mark"] == "_" and (number["whole"] != "0" or is_small_unit or re.search(r"\d_$", before)):
        counts = re.search(rf"{_COUNTERS}[\s_]*$|\d_$|[^\W\d_](?<!\bB)(?<!_B)$", before, flags=re.IGNORECASE)
        if counts or is_small_unit or len(number["whole"]) > 2 or number["whole"].startswith("0"):
            return f"may mean {as_written.replace('_', '.')} or {number['fraction']} {unit.name}"
    return None
