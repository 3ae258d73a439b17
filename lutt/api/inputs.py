"""Samples, measured data and stored results."""

from __future__ import annotations

from lutt.api.context import warn
from lutt.io import measured, result_file
from lutt.io.result_file import Result
from lutt.io.text import PathLike
from lutt.model.algaas import barrier_warnings, sample
from lutt.model.material import Material
from lutt.results.fit import Line


def algaas(
    barrier: str | None = None, *, offset_ratio: float | None = None, temperature_K: float | None = None
) -> Material:
    """GaAs in a barrier such as 'Al0.3Ga0.7As'. `offset_ratio` is the conduction band's share of the gap difference.

    Whatever is left out keeps the value of the default `Material`.
    """
    material = sample(Material(), barrier, offset_ratio, temperature_K)
    warn(barrier_warnings(barrier))
    return material


def read_lines(path: PathLike) -> list[Line]:
    """Measured lines from a delimited text file or an .xlsx workbook."""
    lines, notices = measured.read_lines(path)
    warn(notices)
    return lines


def load(path: PathLike) -> Result:
    """What was stored: a `Spectrum`, a `Fan` (a sweep, or a solve of several sectors), a `Convergence` or a `Fit`."""
    return result_file.read(path).result()
