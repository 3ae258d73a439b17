"""The diamagnetic coefficient, from the shifts of a line at weak fields."""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.results.axis import unified

#: The second field is at least this many times the first. Nearer ones would turn the energies' error into a large τ.
_LEAST_RATIO = 1.05
#: The shift counts as quadratic if shift/B² differs by less than this share between the two fields.
_MOST_CHANGE = 0.15


def quadratic_coefficient(fields_T: Array, shifts_meV: Array) -> float | None:
    """σ in meV/T², from shift = σB² + τB⁴ through the two weakest fields above 0 at which the shift is known.

    It is None if there are no two such fields, or if the shift is far from quadratic between them.
    """
    sizes = unified(np.abs(fields_T))
    usable = np.isfinite(shifts_meV) & (sizes > 0)
    first = sizes[usable].min(initial=np.inf)
    second = sizes[usable & (sizes > _LEAST_RATIO * first)].min(initial=np.inf)
    if not np.isfinite(second):
        return None
    near, far = (np.median(shifts_meV[usable & (sizes == size)]) / size**2 for size in (first, second))
    if abs(far - near) >= _MOST_CHANGE * abs(near):
        return None
    return float((near * second**2 - far * first**2) / (second**2 - first**2))
