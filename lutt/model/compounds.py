"""Compounds and alloys by name, and their unstrained bulk parameters at any temperature."""

from __future__ import annotations

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from lutt.errors import InputError

#: Values by name: those of compounds.toml.
Values = dict[str, float]
#: A user's materials, and changes to the built-in ones.
Materials = Mapping[str, Mapping[str, Any]]

#: Each alloy's binaries at x = 0 and at x = 1.
ALLOYS = {"AlGaAs": ("GaAs", "AlAs"), "InGaAs": ("GaAs", "InAs"), "AlInAs": ("InAs", "AlAs")}
_EXAMPLES = {"AlGaAs": "Al0.3Ga0.7As", "InGaAs": "In0.1Ga0.9As", "AlInAs": "Al0.48In0.52As"}


class Compound(NamedTuple):
    """A binary or a user's material, or else an alloy with the fraction x of the element that its name starts with."""

    family: str
    x: float | None = None

    def __str__(self) -> str:
        family = self.family
        return family if self.x is None else f"{family[:2]}{self.x:.12g}{family[2:4]}{1 - self.x:.12g}{family[4:]}"

    def fraction_in(self, family: str) -> float | None:
        """Its x in this alloy, if it is that alloy or one of its ends."""
        if self.family in ALLOYS[family]:
            return float(ALLOYS[family].index(self.family))
        return self.x if self.family == family else None


@cache
def table(section: str) -> dict[str, Values]:
    """A section of compounds.toml, without the sources."""
    tables = tomllib.loads(files("lutt.model").joinpath("compounds.toml").read_text("utf-8"))[section]
    return {name: {key: entry["value"] for key, entry in entries.items()} for name, entries in tables.items()}


def compound_named(name: object, own: Materials | None = None) -> Compound:
    """From 'GaAs', 'Al0.3Ga0.7As', 'Ga0.7Al0.3As', 'Al0.3GaAs', or the name of one of the user's `own` materials."""
    known = [name for name in (*table("binaries"), *(own or ())) if name not in ALLOYS]
    if name in known:
        return Compound(str(name))
    tidy = re.sub(r"[\s_(){}]", "", unicodedata.normalize("NFKC", str(name))).lower().replace(",", ".")
    by_lower = {choice.lower(): choice for choice in known}
    if tidy in by_lower:
        return Compound(by_lower[tidy])
    match = re.fullmatch(r"(al|ga|in)(-?\d*\.?\d+)?(al|ga|in)(-?\d*\.?\d+)?as", tidy)
    for family in ALLOYS if match and (match[2] or match[4]) else ():
        assert match
        given = {match[1]: match[2], match[3]: match[4]}
        if given.keys() == {family[:2].lower(), family[2:4].lower()}:
            first, second = given[family[:2].lower()], given[family[2:4].lower()]
            x = float(first) if first else 1 - float(second)
            if not 0 <= x <= 1 or (second and abs(x + float(second) - 1) > 1e-6):
                raise InputError(
                    f"in {name!r}, the fractions of {family[:2]} and {family[2:4]} must lie from 0 to 1 and add up to "
                    f"1. Write it like {_EXAMPLES[family]}."
                )
            return Compound(family, x)
    spellings = by_lower | {family.lower(): example for family, example in _EXAMPLES.items()}
    near = difflib.get_close_matches(re.sub(r"[\d.]", "", tidy), spellings, n=1, cutoff=0.5)
    raise InputError(
        f"unknown material {name!r}.{f' Did you mean {spellings[near[0]]}?' if near else ''} "
        f"Choose from {', '.join(known)}, or alloys like {', '.join(_EXAMPLES.values())}; or define it under materials."
    )


def between(start: Compound, end: Compound, share: float) -> Compound:
    """The alloy this share of the way from one composition to another."""
    for family in ALLOYS:
        first, last = start.fraction_in(family), end.fraction_in(family)
        if first is not None and last is not None:
            return Compound(family, first + share * (last - first))
    raise InputError(f"no alloy leads from {start} to {end}. Grade within {', '.join(ALLOYS)}.")


def bulk(compound: Compound, temperature_K: float, own: Materials | None = None) -> Values:
    """Every value of compounds.toml, with `gap` and `lattice` at this temperature.

    A user's material starts from its `base`, or from GaAs. A gap or a lattice constant that it states holds at every
    temperature, unless it also states how that changes.
    """
    own = own or {}
    given = dict(own.get(compound.family, {}))
    if compound.x is not None:
        first, last = (bulk(Compound(name), temperature_K, own) for name in ALLOYS[compound.family])
        return _alloy(first, last, compound.x, table("bowings")[compound.family] | given)
    if compound.family in table("binaries"):
        return _at_temperature(table("binaries")[compound.family] | given, temperature_K)
    builtin = {name: values for name, values in own.items() if name in table("binaries") or name in ALLOYS}
    base = bulk(compound_named(given.pop("base", "GaAs")), temperature_K, builtin)
    changed = _at_temperature(base | {"alpha": 0.0, "expansion": 0.0} | given, temperature_K)
    return base | given | {name: changed[name] for name in ("gap", "lattice") if name in given}


def _at_temperature(values: Values, kelvin: float) -> Values:
    """Varshni's law, and a linear expansion."""
    return values | {
        "gap": values["gap"] - values["alpha"] * kelvin**2 / (kelvin + values["beta"]),
        "lattice": values["lattice"] + values["expansion"] * (kelvin - 300),
    }


def _alloy(first: Values, last: Values, x: float, bowing: Values) -> Values:
    def mixed(low: Values, high: Values) -> Values:
        return {key: (1 - x) * low[key] + x * high[key] - x * (1 - x) * bowing.get(key, 0.0) for key in low}

    if x in (0, 1):
        return dict(last if x else first)
    values = mixed(first, last)
    values["gap"] -= x**2 * (1 - x) * bowing.get("gap_slope", 0.0)
    if "hh_mass" in bowing:
        masses, linear = mixed(_hole_masses(first), _hole_masses(last)), _foreman_kappa(values)
        values["gamma1"] = (1 / masses["lh_mass"] + 1 / masses["hh_mass"]) / 2
        values["gamma2"] = (1 / masses["lh_mass"] - 1 / masses["hh_mass"]) / 4
        values["gamma3"] = values["gamma2"] + masses["anisotropy"]
        # No bowing is known for κ, so it follows that of the γ.
        values["kappa"] += _foreman_kappa(values) - linear
    return values


def _hole_masses(values: Values) -> Values:
    gamma1, gamma2, gamma3 = (values[f"gamma{n}"] for n in (1, 2, 3))
    return {"hh_mass": 1 / (gamma1 - 2 * gamma2), "lh_mass": 1 / (gamma1 + 2 * gamma2), "anisotropy": gamma3 - gamma2}


def _foreman_kappa(values: Values) -> float:
    """κ ≈ γ₃ + 2γ₂/3 − γ₁/3 − 1/3."""
    return values["gamma3"] + (2 * values["gamma2"] - values["gamma1"] - 1) / 3


def is_indirect(compound: Compound) -> bool:
    """Whether the X valley lies below the Γ valley."""
    limits = table("limits")["indirect_above"]
    return any((compound.fraction_in(family) or 0.0) > limit for family, limit in limits.items())
