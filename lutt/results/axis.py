"""What a sweep varies: its names, its unit, and which of its values are the same."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lutt.arrays import Array

#: The title, the symbol and the unit of each.
_AXES = {"field_T": ("Magnetic field", "B", "T"), "width_nm": ("Well width", "width", "nm")}
_AXES["efield_kV_cm"] = ("Electric field", "F", "kV/cm")
_AXES["temperature"] = ("Temperature", "temperature", "K")
#: Rounding moves a value by at most this share of itself (single precision), or of the largest (a sum of steps).
_OF_ITSELF, _OF_LARGEST = 2e-7, 1e-10


def rising_order(values: Sequence[float]) -> list[int]:
    """The order in which a sweep's points are linked."""
    return sorted(range(len(values)), key=lambda index: values[index])


def zeroed(values: ArrayLike) -> Array:
    """The values, with 0 for those that only rounding keeps from it."""
    given = np.asarray(values, dtype=float)
    return np.where(np.abs(given) > _OF_LARGEST * np.abs(given).max(initial=0.0), given, 0.0)


def unified(values: ArrayLike) -> Array:
    """The values, with one stand-in for each set that differs only by rounding: the one that is shortest to write."""
    given = zeroed(values)
    floor = _OF_LARGEST * np.abs(given).max(initial=0.0)
    sets: list[list[float]] = []
    for value in np.unique(given).tolist():
        if sets and value - sets[-1][0] <= max(floor, _OF_ITSELF * abs(value)):
            sets[-1].append(value)
        else:
            sets.append([value])
    stand_ins = {value: min(same, key=lambda value: len(repr(value))) for same in sets for value in same}
    return np.array([float(f"{stand_ins[value]:.13g}") for value in given.tolist()])


class Axis:
    """One coordinate of a sweep's points. `values` follows the points, and is `unified`.

    The `symbol` heads a table's column, where a bar would start the unit.
    """

    def __init__(self, name: str, values: ArrayLike, unit: str = "") -> None:
        self.name, self.given, self.values = name, np.array(values, dtype=float), unified(values)
        self.title, self.symbol, self.unit = _AXES.get(name, (name, name.replace("|", "¦"), unit))
        #: The different values, rising, and the place of each point among them.
        self.distinct, self.places = np.unique(self.values, return_inverse=True)

    @cached_property
    def weakest_first(self) -> list[int]:
        """The places in `distinct` by rising magnitude, with the positive value of a pair ±x first."""
        return np.lexsort((self.distinct < 0, unified(np.abs(self.distinct)))).tolist()

    def one_of_each(self, usable: Array) -> Array:
        """For each of `distinct`, the index of one of its points: the first that is `usable`, if any is."""
        order = np.lexsort((~usable, self.places))
        return order[np.searchsorted(self.places[order], np.arange(len(self.distinct)))]

    def shown(self, value: float) -> str:
        return f"{value:g} {self.unit}".rstrip()


def same_points(ours: Sequence[Axis], theirs: Sequence[Axis]) -> bool:
    """Whether `theirs` has each of our coordinates with the same values, but for their order and rounding."""
    their_values = {axis.name: axis.distinct for axis in theirs}
    for axis in ours:
        both = unified([*axis.distinct, *their_values.get(axis.name, ())])
        if not np.array_equal(both[: len(axis.distinct)], both[len(axis.distinct) :]):
            return False
    return True


def rising_lines(values: Sequence[float], other: Axis | None) -> list[list[int]]:
    """For each value of the other axis, its points in the order in which they are linked."""
    lines: list[list[int]] = [[] for _ in ([0] if other is None else other.distinct)]
    for index in rising_order(values):
        lines[0 if other is None else other.places[index]].append(index)
    return lines
