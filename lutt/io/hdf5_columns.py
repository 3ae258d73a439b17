"""Columns of numbers, text and matrices in an HDF5 group."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lutt.arrays import Array
from lutt.results.units import unit_attributes


def put(group: Any, name: str, values: Any) -> None:
    group.create_dataset(name, data=np.asarray(values)).attrs.update(unit_attributes(name))


def put_text(group: Any, name: str, values: Sequence[str]) -> None:
    group.create_dataset(name, data=np.array([value.encode("ascii") for value in values], dtype=bytes))


def put_ragged(group: Any, name: str, matrices: Sequence[Array | None]) -> None:
    """Matrices of different shapes, end to end. A shape of (−1, −1) stands for none."""
    ragged = group.create_group(name)
    put(ragged, "shapes", [(-1, -1) if matrix is None else matrix.shape for matrix in matrices])
    put(ragged, "values", np.concatenate([[], *(matrix.ravel() for matrix in matrices if matrix is not None)]))


def get(item: Any) -> list[Any]:
    if hasattr(item, "dtype"):
        return (item[()].astype(str) if item.dtype.kind == "S" else item[()]).tolist()
    values, shapes, start, matrices = item["values"][()], item["shapes"][()], 0, []
    for rows, columns in shapes:
        size = max(rows, 0) * columns
        matrices.append(None if rows < 0 else values[start : start + size].reshape(rows, columns))
        start += size
    return matrices
