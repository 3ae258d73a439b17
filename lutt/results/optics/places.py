"""Finding the point of a result at which a spectrum is wanted, or was measured."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lutt.errors import InputError, finite
from lutt.results.fan import Fan

#: A value of the axis; on a grid, the field and the other value.
Place = float | Sequence[float] | None

#: A measured field is that of a point if they differ by no more than this, in T.
_SAME_FIELD_T = 0.01


def point_at(points: Fan, at: Place) -> int:
    """Its index. A result with one point needs no place."""
    axes = [points.varied, *([points.other] if points.other and len(points.lines) > 1 else [])]
    if at is None and all(len(axis.distinct) == 1 for axis in axes):
        return 0
    wanted = list(at) if isinstance(at, list | tuple) else [at] * (at is not None)
    if len(wanted) != len(axes):
        raise InputError(
            f"choose one point of the result by its {' and '.join(axis.name for axis in axes)}, with --at."
        )
    near = np.ones(len(points.field_T), bool)
    for axis, given in zip(axes, wanted, strict=True):
        distances = np.abs(axis.values - (value := finite("at", given, unit=axis.unit)))
        if distances.min() > 1e-6 * np.abs(axis.values).max():
            nearest = axis.shown(axis.values[distances.argmin()])
            raise InputError(f"the result has no point at {axis.shown(value)}. The nearest is {nearest}.")
        near &= distances == distances.min()
    return int(np.argmax(near))


def matched(points: Fan, fields_T: Sequence[float | None], at: Place) -> list[int | None]:
    """For spectra measured at these fields, or at unstated ones, the point of each. None is a field that is lacking."""
    by_field = at is None and points.other is None and None not in fields_T
    offered = np.arange(len(points.field_T)) if by_field else np.array([point_at(points, at)])
    found: list[int | None] = []
    for field in fields_T:
        distances = np.zeros(1) if field is None else np.abs(points.field_T[offered] - field)
        found.append(int(offered[distances.argmin()]) if distances.min() <= _SAME_FIELD_T else None)
    if not any(index is not None for index in found):
        listed = ",".join(f"{field:g}" for field in list(dict.fromkeys(fields_T))[:12])
        raise InputError(f"no spectrum was measured at a field that is drawn. Compute with --field {listed}.")
    return found
