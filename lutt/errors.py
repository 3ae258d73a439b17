"""The errors lutt raises on purpose, and the input checks that every layer shares."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import constants as si

from lutt.arrays import Array

#: Other units that stand for one of lutt's, each with its worth in that. H counts as μ₀H, a wavenumber as hcν̃, and a
#: frequency as hν. pint gives the gauss a dimension of its own.
_EQUIVALENTS = {
    "T": {"gauss": 1e-4, "A/m": 4e-7 * math.pi},
    "meV": {"1/cm": 1e5 * si.h * si.c / si.e, "THz": 1e15 * si.h / si.e},
}


class LuttError(Exception):
    """The base of lutt's errors. Its message names the cause and the remedy.

    Example:
        >>> issubclass(lutt.InputError, lutt.LuttError) and issubclass(lutt.SolveError, lutt.LuttError)
        True
    """


class InputError(LuttError, ValueError):
    """The request is wrong or too large. It is also a `ValueError`. The command line exits with 2.

    Example:
        >>> try:
        ...     lutt.Well(width_nm=-1)
        ... except lutt.InputError:
        ...     print("refused")
        refused
    """


class SolveError(LuttError, RuntimeError):
    """The computation failed, or its result could not be verified. The command line exits with 1.

    Example:
        >>> try:
        ...     spectrum = lutt.solve(lutt.Well(18), 5, lowest=1, confined=(1, 1, 1))
        ... except lutt.SolveError as error:
        ...     print(f"no result: {error}")
    """


class MissingPackage(LuttError, ImportError):
    """An optional package is needed, and is not installed."""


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


def unit_of(value: Any) -> Any:
    """The unit that a value carries, or None: that of pint or astropy, or the text in the `attrs` of an array."""
    if isinstance(value, str | numbers.Number | list | tuple):
        return None
    found = (getattr(value, "units", None), getattr(value, "unit", None), getattr(value, "attrs", {}).get("units"))
    return next((unit for unit in found if unit is not None), None)


def magnitude(value: Any, unit: str) -> Any:
    """The number or array that a quantity comes to in `unit`, or None if it is of another kind."""
    if isinstance(unit_of(value), str):
        return np.asarray(value) if unit_of(value) == unit else None
    try:
        converted = getattr(value, "quantity", value).to(unit)
    except Exception:  # each package has errors of its own
        return None
    return converted.magnitude if hasattr(converted, "magnitude") else converted.value


def unwrapped(value: Any) -> Any:
    """The quantity that an xarray array holds, or else the value itself."""
    return value.data if hasattr(value, "dims") and unit_of(getattr(value, "data", None)) is not None else value


def in_unit(what: str, value: Any, unit: str) -> Any:
    """`value` with every quantity in it converted to `unit`, which is '' for a pure number. The rest is kept."""
    value = unwrapped(value)
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise InputError(f"{what} has masked values. Leave them out.")
    given = unit_of(value)
    if given is None:
        holds_objects = getattr(getattr(value, "dtype", None), "kind", "") == "O" and getattr(value, "ndim", 0)
        if holds_objects or isinstance(value, list | tuple):
            return [in_unit(what, item, unit) for item in value]
        return value
    name = str(given).lower()
    for other, worth in {unit: 1.0, **_EQUIVALENTS.get(unit, {})}.items():
        # Only hertz are surely cycles: 1/s or rad/nm may hide a factor 2π.
        angular = other != unit and ("rad" in name or (other == "THz" and "hz" not in name and "hertz" not in name))
        found = None if angular else magnitude(value, other)
        if found is None:
            continue
        if np.asarray(found).dtype.kind not in "iuf":
            return found
        # 180 Å is to be 18 nm, not 18.000000000000004.
        return np.reshape([float(f"{worth * x:.14g}") for x in np.ravel(found).tolist()], np.shape(found)).tolist()
    wanted = f"Give it in {unit}." if unit else "Give it as a plain number."
    raise InputError(f"{what} is given in {str(given) or 'dimensionless'!r}, which lutt cannot convert. {wanted}")


def finite_array(what: str, values: object, unit: str) -> Array:
    """`values` as an array of any shape in `unit`, if they are finite numbers."""
    converted = in_unit(what, values, unit)
    try:
        array = np.asarray(converted, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite numbers, in {unit}.")
    return array


def finite(what: str, value: object, low: float = -math.inf, high: float = math.inf, unit: str = "") -> float:
    """`value` as a float, if it is a finite number from `low` to `high`. A quantity is converted to `unit`."""
    value = in_unit(what, value, unit)
    value = value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value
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
