"""The energies between which a sweep holds every state."""

from __future__ import annotations

import math

import numpy as np

from lutt.arrays import Array
from lutt.results.fan import Fan
from lutt.results.spectrum import Spectrum


def searched(spectrum: Spectrum | None) -> tuple[float, float]:
    """The ends of the window as photon energies; NaN for a missing point."""
    if spectrum is None:
        return math.nan, math.nan
    return spectrum.edge_meV + spectrum.window_meV[0], spectrum.edge_meV + spectrum.window_meV[1]


def complete_range(fan: Fan, sector: str, smooth: bool = True) -> tuple[Array, Array]:
    """A floor and a ceiling on `fan.varied.distinct`, between which no point lacks a state.

    A default window is widened at each point on its own, so its top jumps. The `smooth` ceiling is then the highest
    convex curve that passes below all of the tops. Those of a window or a count that the user chose are kept.
    """
    spectra = fan.along(sector)
    floor, tops = np.array([searched(spectrum) for spectrum in spectra]).T
    known = np.isfinite(tops)
    if smooth and any(spectrum is not None and _has_default_window(spectrum) for spectrum in spectra):
        tops[known] = _convex_below(fan.varied.distinct[known], tops[known])
    return floor, tops


def _has_default_window(spectrum: Spectrum) -> bool:
    low, high = spectrum.window_meV
    return math.isinf(low) and not (len(spectrum) and math.isclose(spectrum[-1].from_edge_meV, high, abs_tol=1e-9))


def _convex_below(x: Array, y: Array) -> Array:
    """The lower side of the points' convex hull, for rising x."""

    def slope(i: int, j: int) -> float:
        return float((y[j] - y[i]) / (x[j] - x[i]))

    corners: list[int] = []
    for point in range(len(x)):
        while len(corners) > 1 and slope(*corners[-2:]) >= slope(corners[-1], point):
            corners.pop()
        corners.append(point)
    return np.minimum(np.interp(x, x[corners], y[corners]), y)
