"""What the heading of a column says of the signal in it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from lutt.measured import conditions, names
from lutt.measured.tables.table import Table, is_units_row
from lutt.measured.tables.units import unit_named
from lutt.results.light import OPTICAL_DENSITY

#: The words for each quantity, in the order in which they count: 'abs. reflectance' is no optical density.
_WORDS = {
    "reflectance": r"refl|reflect(?:ance|ivity|ion)?",
    "transmittance": r"trans|transm(?:ittance|ission|issivity)?",
    OPTICAL_DENSITY: r"od|abs|density|extinction",
    "absorbance": r"absor(?:bance|ptance|ption|bed)",
}
_LETTERS = {"r": "reflectance", "t": "transmittance", "a": "absorbance"}
_OF_A_SIGNAL = r"intensit(?:y|ies|t|ät)|int|counts?|cps|signal|pl|ple|\w*luminescence|emission|sample|scope"
#: Columns that say where or when a point was taken. As a new title, 'label' makes a column one of them.
_OF_BOOKKEEPING = {
    *("label", "roi", "region", "frame", "row", "column", "strip", "stripe", "track", "pixel", "pixels", "px"),
    *("channel", "index", "unnamed", "point", "number", "no", "nr", "scan", "run", "repeat", "step", "xwidth"),
    *("yheight", "width", "height", "time", "stamp", "timestamp", "date", "exposure", "temperature", "temp"),
    *("angle", "bias", "voltage", "gate", "current", "power", "position", "comment", "note", "status"),
}
_OF_A_BASELINE = {"dark", "reference", "ref", "background", "bg", "baseline", "lamp", "white"}
#: With one of these, a signal is on another scale than a share of the light.
_ANOTHER_SCALE = re.compile(
    r"(?<![a-z])(?:a\.?\s?u|arb|counts?|cps|norm[a-z]*|[dδ∆][rta]|log|ln|dbm?|ratio|contrast|diff[a-z]*|deriv[a-z]*"
    r"|coeff[a-z]*|raw|(?<!\d)(?<!\d )[mμµu]?[vw]|ohms?|ω|cm)(?![a-z])|/(?!\s*(?:%|percent|1?\s*$))|1\s*-\s*[rt]\b"
)


@dataclass(frozen=True)
class Signal:
    """One column. `conditions` are those of its heading, by their kind.

    It is `named` if its heading shows it to be a signal. `may_be_share` says that nothing in the heading speaks
    against a share of the light, and `either_absorbance` that the heading leaves open which absorbance it means.
    """

    index: int
    title: str
    quantity: str | None = None
    conditions: dict[str, Any] = field(default_factory=dict)
    named: bool = False
    percent: bool = False
    may_be_share: bool = False
    either_absorbance: bool = False


def words_of(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|±", title.lower())


def is_error(title: str) -> bool:
    return not names.ERROR_WORDS.isdisjoint(words_of(title))


def is_baseline(title: str) -> bool:
    """A dark or reference spectrum, which was taken beside the sample's."""
    words = set(words_of(title))
    return bool(words) and words <= _OF_A_BASELINE | {"counts", "spectrum", "signal"} and bool(words & _OF_A_BASELINE)


def is_bookkeeping(title: str) -> bool:
    """'Frame' and 'T (K)' are, but 'Frame 2' is the spectrum of one frame, and 'R at 4 K' is a reflectance."""
    if re.search(r"[\dσ]", title) and not title.startswith("Unnamed"):
        return False
    words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z])|[(\[].*[)\]]", " ", title))
    if any(re.fullmatch("|".join([*_WORDS.values(), "intensity|counts?|signal"]), word) for word in words):
        return False
    if words[:1] == ["t"] and {"k", "s", "c"} & set(words_of(title)):
        return True
    return not _OF_BOOKKEEPING.isdisjoint([*words, title.lower()]) and words[0] not in ("r", "t", "pl")


def signal_in(table: Table, index: int, new_title: str | None, notes: list[str], dash_is_sign: bool) -> Signal:
    """From the column's title and the `notes` on it in other rows of the heading.

    What a new title says overrules the file, and what it does not say is still taken from there. It raises
    `conditions.Unclear`.
    """
    stated: dict[str, Any] = {}
    rests = []
    for heading in [table.titles[index], *notes]:
        try:
            found, rest = conditions.in_title(heading, dash_is_sign=dash_is_sign)
        except conditions.Unclear:
            if new_title is None or not conditions.in_title(new_title)[0].keys() - {conditions.POLARIZATION}:
                raise
            found, rest = {}, re.sub(r"\d\s*T", " ", heading)
        for kind, value in found.items():
            if stated.setdefault(kind, value) != value and kind not in conditions.in_title(new_title or "")[0]:
                raise conditions.Unclear(
                    f"gives the {conditions.CONDITIONS[kind]} twice", conditions.shown(kind, value)
                )
        rests.append(rest)
    own, *rest_of_notes = rests
    quantity = _quantity(own, letters=True) or _quantity(" ".join(rest_of_notes), letters=False)
    scale = " ".join([own, *filter(_may_be_unit, rest_of_notes)]).lower()
    if quantity == "absorbance" and not {"od", "au", "abs"}.isdisjoint(words_of(scale)):
        quantity = OPTICAL_DENSITY
    percent = "%" in scale or "percent" in scale
    if new_title is not None:
        found, rest = conditions.in_title(new_title, dash_is_sign=True)
        stated |= found
        if _quantity(rest, letters=True):
            quantity, scale = _quantity(rest, letters=True), rest.lower()
        percent = percent or "%" in rest or "percent" in rest
    if quantity == OPTICAL_DENSITY and percent:
        quantity = "absorbance"
    has_signal_word = any(re.fullmatch(_OF_A_SIGNAL, word) for word in words_of(own))
    return Signal(
        index,
        new_title or table.titles[index] or next(iter(notes), ""),
        quantity,
        stated,
        named=bool(quantity or stated or has_signal_word or new_title),
        percent=percent,
        may_be_share=quantity not in (None, OPTICAL_DENSITY) and not _ANOTHER_SCALE.search(scale),
        either_absorbance=quantity == "absorbance" and not percent and not re.search("absor(?:pt|bed)", scale),
    )


def notes_on(table: Table) -> list[list[str]]:
    """For each column, its cells in the other rows of the heading.

    Above the titles, a cell that was merged, or that names a pair of columns, stands only over the first of them.
    """
    notes: list[list[str]] = [[] for _ in table.titles]
    for row in table.subheads:
        spreads = row.number < table.header.number and not is_units_row(row)
        cell = ""
        for index, of_column in enumerate(notes):
            cell = row.cell(index) or (cell if spreads and _states_condition(cell) else "")
            if cell and (cell.strip("[]()") != "-" or "+" in row.cells):
                of_column.append(cell)
    return notes


def _states_condition(cell: str) -> bool:
    try:
        return bool(cell) and bool(conditions.in_title(cell)[0])
    except conditions.Unclear:
        return True


def _may_be_unit(note: str) -> bool:
    """Other notes, such as the path of a file, say nothing of the scale."""
    return bool(unit_named(note)) or len(note) <= len("[arbitrary units]")


def _quantity(title: str, letters: bool) -> str | None:
    """By a word that names it or, with `letters`, by an R, T or A that stands first."""
    words = words_of(re.sub(r"(?i)\bo\.d\b", "od", title))
    for quantity, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return quantity
    words = [word for word in words if word not in ("b", "at")]
    if letters and words and words[:2] != ["a", "u"]:
        return _LETTERS.get(words[0].removeprefix("d").removeprefix("δ") if "/" in title else words[0])
    return None
