"""The errors lutt raises on purpose, and the input checks that every layer shares."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable


class LuttError(Exception):
    """An error whose message names the cause and the remedy."""


class InputError(LuttError, ValueError):
    """The request is wrong or too large. The command line exits with 2."""


class SolveError(LuttError, RuntimeError):
    """The computation failed, or its result could not be verified. The command line exits with 1."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest match."""
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower[near[0]]}'?" if near else ""
    return InputError(f"unknown {what} {name!r}.{hint} Choose from: {', '.join(choices)}.")


def one_of(what: str, name: object, known: Iterable[str]) -> str:
    """`name`, if it is among `known`."""
    choices = list(known)
    if not isinstance(name, str) or name not in choices:
        raise unknown(what, name, choices)
    return name


def finite(what: str, value: object, low: float = -math.inf, high: float = math.inf, unit: str = "") -> float:
    """`value` as a float, if it is a finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        raise InputError(f"{what} must be from {low:g} to {high:g} {unit}".rstrip() + f", not {float(value):g}.")
    return float(value)


def whole(what: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    number = finite(what, value, low, high)
    if not number.is_integer():
        raise InputError(f"{what} must be a whole number, not {number:g}.")
    return int(number)
