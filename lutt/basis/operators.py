"""The operators along z that a term can have, as matrices between two sets of functions."""

from __future__ import annotations

from typing import Any, Protocol

import scipy.sparse

from lutt.arrays import Array
from lutt.model.term import AlongZ


class Sampled(Protocol):
    """Functions of z on the points of a quadrature, as dense or sparse matrices (point, function)."""

    @property
    def values(self) -> Any: ...

    @property
    def slopes(self) -> Any: ...


def matrix_along_z(along_z: AlongZ, parameter: Array, dz: Array, left: Sampled, right: Sampled) -> Any:
    """⟨left| the operator with f = `parameter` |right⟩ as (left, right), by a quadrature with the weights `dz`.

    Derivatives of f are moved to the functions by partial integration, so f may jump at an interface.
    """
    if along_z == AlongZ.SLOPE:
        # A constant adds nothing to f′, and taking it off makes that exact.
        parameter = parameter - parameter[0]
    weights = parameter * dz

    def weighted(functions: Any) -> Any:
        if scipy.sparse.issparse(functions):
            return scipy.sparse.diags(weights) @ functions
        return weights[:, None] * functions

    if along_z == AlongZ.VALUE:
        return left.values.T @ weighted(right.values)
    if along_z == AlongZ.KINETIC:
        return left.slopes.T @ weighted(right.slopes)
    slope_on_right = left.values.T @ weighted(right.slopes)
    slope_on_left = left.slopes.T @ weighted(right.values)
    if along_z == AlongZ.SLOPE:
        return -slope_on_right - slope_on_left
    if along_z == AlongZ.ANTICOMMUTATOR:
        return slope_on_right - slope_on_left
    raise NotImplementedError(f"the operator {along_z.value} has no matrix along z")
