"""What labs call a field, a state, a polarization, an energy and its error."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from lutt.io import text
from lutt.measured.tables.rows import NO_VALUE
from lutt.measured.tables.stated import UNIT_WORDS
from lutt.measured.tables.titles import splits
from lutt.measured.tables.units import EFIELD, ENERGY, FIELD, OTHER, UNITS, WAVELENGTH, Unit, unit_named

#: In place of a label, for lines that the lab has not assigned.
UNASSIGNED = "?"

FIELD_WORDS = {"field", "fields", "b", "h", "bz", "hz", "magnetfeld", "induction"}
EFIELD_WORDS = {"efield", "electric"}
ENERGY_WORDS = {"energy", "energies", "e", "energie", "hv", "hν", "ħω", "eph"}
WAVELENGTH_WORDS = {"wavelength", "wavelengths", "lambda", "λ", "wl", "wave", "wavelen", "wellenlänge"}
WAVENUMBER_WORDS = {"wavenumber", "wavenumbers", "frequency", "frequencies", "freq", "ν", "nu"}
POSITION_WORDS = {
    *("peak", "peaks", "position", "positions", "pos", "center", "centre", "centroid", "xc", "line", "lines"),
    *("resonance", "dip"),
}
ERROR_WORDS = {"error", "errors", "err", "uncertainty", "uncertainties", "uncert", "unc", "std", "stdev", "dev", "sd"}
ERROR_WORDS |= {"deviation", "se", "sem", "esd", "yer", "yerr", "±", "fehler", "precision", "dnu", "δν"}
#: These mean an error only beside an energy, or a unit.
_SPREAD_WORDS = {"sigma", "sig", "σ"}
_STEP_WORDS = {"d", "δ", "delta", "u"}
_STATE_WORDS = {"state", "label", "exciton", "transition", "assignment"}
_POLARIZATION_WORDS = {"polarization", "polarisation", "pol", "helicity"}
#: These change nothing in a title.
_PLAIN_WORDS = {
    *("magnetic", "photon", "standard", "in", "of", "the", "x", "y", "vacuum", "vac", "air", "bar", "μ0", "mu0"),
}
#: These make a title vague: of 'energy' and 'fitted energy', the first is the line.
_OTHER_WORDS = {
    *("mag", "magnet", "applied", "external", "ext", "set", "dc", "z", "measured", "meas", "exp", "obs", "observed"),
    *("fit", "fitted", "pl", "ple", "emission", "absorption", "value", "circular", "name", "stat"),
}
_LINE_WORDS = ENERGY_WORDS | WAVELENGTH_WORDS | WAVENUMBER_WORDS
_WORDS = (
    FIELD_WORDS | _LINE_WORDS | POSITION_WORDS | ERROR_WORDS | _SPREAD_WORDS | _STEP_WORDS | _STATE_WORDS
    | _POLARIZATION_WORDS | _PLAIN_WORDS | _OTHER_WORDS | UNIT_WORDS
)  # fmt: skip
_LONG_WORDS = "|".join(sorted((word for word in _WORDS if len(word) > 2), key=lambda word: (-len(word), word)))
#: Words without a gap, as in 'bfield', 'energyerr' and 'sigmae'.
_RUN_TOGETHER = re.compile(rf"(μ0|[dδ](?=[eλ])|[be](?=\w{{3}}))?((?:{_LONG_WORDS})*)([ebhλ])?")
#: 'hh2s', '2s', '2s(lh)' or 'hh+ 2s'.
_STATE = (
    r"(?:(?P<before>[hl]h)(?:(?P<sign>\+|-(?=[\s_]))|-)?[\s_,(]*)?"
    r"(?<!\d)(?P<n>[1-9]\d?)s(?!ig|td)(?:[\s_,(-]*(?P<after>[hl]h))?"
)
#: The subband pair of a direct exciton, as in 'hh1s@e1-hh2'.
_PAIR = re.compile(r"\s*@\s*e([1-9]\d?)[\s_–−-]?([hl]h)([1-9]\d?)")
#: One or two other characters stand for a σ that a code page has changed or lost.
_SIGN = (
    r"(?:(?<![a-z])(?:sigma|sig|s)|[^\x00-\x7fλδνħω±]{1,2})[\s_]*(\+|-(?![a-z]{2})|plus|minus|[pm](?![a-z]))"
    r"|(\+|-(?![^\W_])|(?<![a-z])(?:plus|minus|[pm])(?![a-z]))"
)


@dataclass(frozen=True)
class Meaning:
    """What a title says. `role` is 'field', 'efield', 'state', 'polarization', 'energy', 'error' or 'unit'.

    An energy or an error may be that of one `state`, `polarization` or numbered `peak`. A `vague` title gives way to a
    plain one.
    """

    role: str
    words: frozenset[str] = frozenset()
    unit: Unit | None = None
    state: str | None = None
    polarization: str | None = None
    peak: str | None = None
    vague: bool = False

    @property
    def line(self) -> tuple[str | None, str | None, str | None]:
        return self.state, self.polarization, self.peak

    @property
    def plainest_title(self) -> str:
        """A title with this meaning, without its unit."""
        line = (f"peak{self.peak}" if self.peak else self.state or "") + (self.polarization or "")
        words = [line] if line else []
        if self.role != "energy":
            words.append(self.role)
        elif not line:
            words.append("wavelength" if self.words & WAVELENGTH_WORDS else "energy")
        if "air" in self.words:
            words.append("air")
        return "_".join(words)


@dataclass(frozen=True)
class Column:
    """`meaning` is that of the user's title if the column was `renamed`, and `own` that of the file's."""

    index: int
    meaning: Meaning
    own: Meaning | None
    renamed: bool

    def says(self, words: set[str]) -> bool:
        """Whether either of its titles has one of these words."""
        return any(meaning is not None and meaning.words & words for meaning in (self.meaning, self.own))

    @property
    def rank(self) -> tuple[bool, bool, bool, int]:
        """Of several columns for one thing the lowest counts: the user's, the plainest, the one in lutt's unit."""
        unit = self.meaning.unit
        place = UNITS.index(unit) if unit in UNITS else len(UNITS)
        return not self.renamed, unit is not None and unit.kind == OTHER, self.meaning.vague, place


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> Meaning | None:
    """None unless every word of the title is known, so that 'laser energy' or 'hh1s width' is no line."""
    unit = unit_named(title)
    if unit and len(title) > 1 and unit.kind != OTHER:
        return Meaning(unit.kind if unit.kind in (FIELD, EFIELD) else "energy", unit=unit, vague=True)
    # In 'state [-]' the dash says that there is no unit. Only after the name of a line is it σ⁻.
    without_dash = re.sub(r"\s*(?:\[-+\]|\(-+\)|/\s*-+)$", "", title)
    if without_dash != title:
        meaning = meaning_of(without_dash)
        if meaning and meaning.role not in ("energy", "error"):
            return meaning
    for name, unit in splits(title):
        meaning = _electric(name, unit) or _meaning(name, unit)
        if meaning:
            return meaning
    return None


def _electric(name: str, unit: Unit | None) -> Meaning | None:
    """A bare F or E is an electric field only by its unit."""
    word = re.sub(r"applied|external|ext|dc|strength|[\W_]", "", name.lower()).removesuffix("z")
    spelt = re.fullmatch(r"(?:electric(?:al)?|elec|el|e)(?:field|feld)", word)
    by_unit = word in ("f", "e") and unit is not None and unit.kind == EFIELD
    return Meaning("efield", frozenset({"efield"}), unit, vague=not spelt) if spelt or by_unit else None


def _without_pair(name: str) -> tuple[str, str]:
    """The rest of a name, and the ending of a direct label that it holds."""
    pair = _PAIR.search(name)
    return (name, "") if pair is None else (_PAIR.sub("", name, 1), "@e{}-{}{}".format(*pair.groups()))


def _meaning(name: str, unit: Unit | None) -> Meaning | None:
    """The state, the sign and the number of a peak are taken out of the name in turn. The rest must be known words."""
    name = unicodedata.normalize("NFKC", name).lower().replace("−", "-").replace("∆", "δ")
    name, pair = _without_pair(name)
    name = re.sub(r"[\^{}$\\]", "", re.sub(r"\+/?-|plus.?minus", " ± ", name))
    name = re.sub(r"(?:μ|mu|u)_?[0o]", " μ0 ", name)
    named = list(re.finditer(_STATE, name.replace("?", "? ")))
    if len(named) > 1 or (pair and not named) or (named and named[0]["before"] and named[0]["after"]):
        return None
    state = f"{named[0]['before'] or named[0]['after'] or 'hh'}{named[0]['n']}s{pair}" if named else None
    name = re.sub(_STATE, lambda found: f" {found['sign'] or ''} ", name.replace("?", "? "))
    signs = [sign_of(first or second) for first, second in re.findall(_SIGN, name)]
    name = re.sub(_SIGN, " ", name)
    tokens = re.findall(r"μ0|[^\W\d_]+|\d+|[±?]", name)
    peaks = [token for token in tokens if token.isdecimal()]
    words = [word for token in tokens if not token.isdecimal() and token != "?" for word in _words(token)]
    if len(signs) > 1 or len(peaks) > 1 or not set(words) <= _WORDS or (peaks and state):
        return None
    state = state or (UNASSIGNED if "?" in tokens or peaks else None)
    found = Meaning("", frozenset(words), unit, state, next(iter(signs), None), next(iter(peaks), None))
    return _with_role(found)


def _words(token: str) -> list[str]:
    """The known words that are run together in a token, or else the token."""
    parts = None if token in _WORDS or len(token) > 40 else _RUN_TOGETHER.fullmatch(token)
    return [word for word in (parts[1], *re.findall(_LONG_WORDS, parts[2]), parts[3]) if word] if parts else [token]


def _with_role(found: Meaning) -> Meaning | None:
    """The first role that the words allow, in the order unit, field, polarization, error, state and energy."""
    words, of_one_line = found.words, any(found.line)
    telling = words - _PLAIN_WORDS - _OTHER_WORDS
    found = replace(found, vague=bool(words & _OTHER_WORDS))
    if words & UNIT_WORDS:
        return replace(found, role="unit")
    if telling and telling <= FIELD_WORDS:
        return None if of_one_line else replace(found, role="field", vague=found.vague or "h" in words)
    if words & FIELD_WORDS:
        return None
    if telling & _POLARIZATION_WORDS and not (found.polarization or found.state):
        return replace(found, role="polarization") if telling <= _POLARIZATION_WORDS | {"±"} else None
    if found.peak and not words & (_LINE_WORDS | POSITION_WORDS | ERROR_WORDS):
        return None
    spectral = bool(words & (_LINE_WORDS | POSITION_WORDS)) or bool(found.state) or bool(found.polarization)
    if words & ERROR_WORDS:
        return replace(found, role="error")
    if words & _SPREAD_WORDS and (spectral or found.unit):
        return replace(found, role="error", vague=True)
    if words & (_STEP_WORDS | _SPREAD_WORDS):
        return replace(found, role="error", vague=True) if spectral else None
    labels = telling & _STATE_WORDS and telling <= _STATE_WORDS | {"peak", "line"}
    if labels and not of_one_line and not (found.unit and found.unit.kind in (ENERGY, WAVELENGTH)):
        return replace(found, role="state", vague="state" not in words)
    if spectral or labels:
        return replace(found, role="energy", vague=found.vague or not telling or not telling <= _LINE_WORDS)
    return None


@lru_cache(maxsize=4096)
def state_in(cell: str) -> tuple[str | None, str | None] | None:
    """(label, polarization) from a cell such as 'hh 2s', '1s lh' or 'hh1s σ+', or None if it holds something else."""
    if cell.lower() in (*NO_VALUE, "?", "??", "unassigned", "unknown"):
        return None, None
    name, pair = _without_pair(cell.lower())
    name = re.sub(r"[\s,;:_()'.]|-(?=\d|[hl]h)", "", name)
    match = re.fullmatch(r"(hh|lh)?([1-9]\d?s)(hh|lh)?(.*)", name)
    if not match or (match[1] and match[3]) or (match[4] and (match[4][0].isdigit() or not polarization_in(match[4]))):
        return None
    return (match[1] or match[3] or "hh") + match[2] + pair, polarization_in(match[4])


@lru_cache(maxsize=4096)
def polarization_in(cell: str) -> str | None:
    """'+' or '-' from a cell such as 'σ+', 'minus' or '-1', or None if it holds something else."""
    pattern = r"(?:sigma|sig|s|[^\x00-\x7f]{1,2}|\?)?([+-]|[+-]?1(?:[.,]0+)?(?:e[+-]?0+)?|plus|minus)"
    match = re.fullmatch(pattern, re.sub(r"[\s_^{}$\\'=]", "", text.plain(cell).lower()))
    return None if match is None else sign_of(match[1])


def sign_of(written: str) -> str:
    """'+' or '-', from text that is known to be a sign, such as 'plus', 'M' or '-1'."""
    return "-" if written[0] in "-mM" else "+"
