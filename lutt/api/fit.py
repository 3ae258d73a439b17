"""lutt.fit"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any, Unpack

import numpy as np

from lutt.api.context import context
from lutt.api.inputs import read_lines
from lutt.api.keywords import SharedOptions, showing_options
from lutt.errors import InputError
from lutt.io.result_file import StoredJob
from lutt.io.text import PathLike
from lutt.model.well import Well
from lutt.point.options import Options
from lutt.results import labels
from lutt.results.fit import Fit, Line
from lutt.studies.fit import least_squares as fitting
from lutt.studies.request import Request
from lutt.studies.sweep import run as sweeping

#: The number of fields at which the curves of a fit are drawn.
_CURVE_POINTS = 31


@showing_options
def fit(
    data: PathLike | Sequence[Line],
    well: Well,
    free: str | Iterable[str] = (),
    *,
    offset_meV: float = 0.0,
    curves: bool = False,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[SharedOptions],
) -> Fit:
    """Compare measured lines (a file, or `Line`s) with the theory, and fit the `free` parameters.

    `free` names any of 'width', 'offset' and the material's parameters, which start from `well`.
    With `curves` or `output`, the result also holds the fitted theory along the field, for plotting.
    """
    names = fitting.free_names(free)
    lines = read_lines(data) if isinstance(data, str | os.PathLike) else data
    if not isinstance(lines, Sequence) or not lines or not all(isinstance(line, Line) for line in lines):
        raise InputError("the data must be the path of a file, or a list of at least one lutt.Line.")
    measured = [0.0, *(line.field_T for line in lines)]
    fields = np.union1d(np.linspace(min(measured), max(measured), _CURVE_POINTS).round(6), [0.0])
    sectors = sorted({labels.parse(line.state)[0] + sign for line in lines for sign in "+-"})
    request = Request.of(well, fields, None, sectors, Options.of(options))
    extra = {"start": asdict(well), "free": names, "offset_meV": offset_meV, "lines": [asdict(line) for line in lines]}
    with context(StoredJob("fit", request, extra), comm, output, overwrite) as current:
        result = fitting.fit(lines, well, names, offset_meV, request.options, current.machine)
        current.warn(result.notices)
        if curves or output is not None:
            request = Request.of(result.well, fields, None, sectors, request.options)
            current.job = StoredJob("fit", request, extra)
            result = replace(result, curves=sweeping.sweep(request, current.machine, {}, lambda _: None))
        return current.keep(result)
