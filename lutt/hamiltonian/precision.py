"""Single precision for the products that only steer an iteration or estimate an error, where it is twice as quick.

Vectors are always held in double precision. So is the first product of each state, to which later steps add only small
changes, and so are the products by which the eigensolver accepts it.
"""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array

Precision = type[np.float32] | type[np.float64]
SINGLE: Precision = np.float32
DOUBLE: Precision = np.float64

#: Below this many unknowns the time goes to calls and not to arithmetic, so single precision gains nothing.
FEWEST_UNKNOWNS_FOR_SINGLE = 6000
#: In single precision, smaller entries become zero. Products of them could be subnormal, which some processors take a
#: hundred times longer over.
_NEGLIGIBLE = 1e-14


def in_precision(matrix: Array, precision: Precision) -> Array:
    """The matrix, contiguous and with numbers of this precision."""
    if precision is DOUBLE:
        return np.ascontiguousarray(matrix)
    rounded = matrix.astype(SINGLE, order="C")
    rounded[np.abs(rounded) < _NEGLIGIBLE] = 0.0
    return rounded
