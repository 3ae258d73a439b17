"""Marking where a sweep says nothing, so that it does not look like an absence of states."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from lutt.arrays import Array

GREY = "0.9"


def cell_edges(x: Array) -> Array:
    """Half way between rising values, and the two ends. A single value gets a cell around it."""
    return x + np.array([-0.5, 0.5]) if len(x) == 1 else np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])


def traced(x: Array, y: Array) -> tuple[Array, Array]:
    """A curve through the points, as (cell, its left edge, middle and right edge). It stays level towards a gap."""
    edges, before, after = cell_edges(x), np.append(y[:1], y[:-1]), np.append(y[1:], y[-1:])
    left, right = (np.where(np.isnan(side), y, (y + side) / 2) for side in (before, after))
    return np.column_stack([edges[:-1], x, edges[1:]]).ravel(), np.column_stack([left, y, right]).ravel()


def shade_outside(ax: Axes, x: Array, floor: Array, ceiling: Array, limits: tuple[float, float]) -> Artist:
    """Grey below the floor, above the ceiling and at missing points, between these limits of the energy."""
    (along, below), (_, above) = traced(x, np.clip(floor, *limits)), traced(x, np.clip(ceiling, *limits))
    looks = {"facecolor": GREY, "linewidth": 0, "zorder": 1.5}
    ax.fill_between(along, limits[0], np.nan_to_num(below, nan=limits[0]), **looks)  # type: ignore[arg-type]
    return ax.fill_between(along, np.nan_to_num(above, nan=limits[0]), limits[1], **looks)  # type: ignore[arg-type]


def key(ax: Axes, marks: dict[str, Artist]) -> None:
    """Above the panel, where it hides nothing."""
    spacing: dict[str, Any] = {
        "borderaxespad": 0.1,
        "borderpad": 0.3,
        "columnspacing": 0.8,
        "handlelength": 1.4,
        "handletextpad": 0.4,
    }
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 2}
    ax.legend(list(marks.values()), list(marks), fontsize="small", frameon=False, **place, **spacing)
