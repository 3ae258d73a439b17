"""Finding the point of a result at which a spectrum is wanted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lutt.errors import InputError, finite
from lutt.results.fan import Fan

#: A value of the axis; on a grid, the field and the other value.
Place = float | Sequence[float] | None


def point_at(points: Fan, at: Place) -> int:
    """Its index. A result with one point needs no place."""
    axes = [points.varied]
    if points.other and len(points.lines) > 1:
        axes.append(points.other)
    if at is None and all(len(axis.distinct) == 1 for axis in axes):
        return 0
    wanted = list(at) if isinstance(at, list | tuple) else [at]
    if at is None or len(wanted) != len(axes):
        raise InputError(
            f"choose one point of the result by its {' and '.join(axis.name for axis in axes)}, with --at."
        )
    near = np.ones(len(points.field_T), bool)
    for axis, given in zip(axes, wanted, strict=True):
        value = finite("at", given, unit=axis.unit)
        distances = np.abs(axis.values - value)
        if distances.min() > 1e-6 * np.abs(axis.values).max():
            nearest = axis.shown(axis.values[distances.argmin()])
            raise InputError(f"the result has no point at {axis.shown(value)}. The nearest is {nearest}.")
        near &= distances == distances.min()
    return int(np.argmax(near))
