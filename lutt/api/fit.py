"""lutt.fit"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from lutt.api.context import context
from lutt.api.inputs import read_lines
from lutt.api.keywords import AllOptions, showing_options
from lutt.errors import InputError, finite
from lutt.io.result_file import StoredJob
from lutt.io.tabular.renaming import Columns
from lutt.io.text import PathLike
from lutt.point.options import Options
from lutt.results.axis import unified
from lutt.results.fit import Fit, Line
from lutt.studies.fit import least_squares as fitting
from lutt.studies.request import Request
from lutt.studies.sweep import run as sweeping

#: The number of fields at which the curves of a fit are drawn.
_CURVE_POINTS = 31


@showing_options
def fit(
    data: PathLike | Sequence[Line] | Any,
    well: Any,
    free: str | Iterable[str] = (),
    *,
    columns: Columns | None = None,
    offset_meV: float = 0.0,
    curves: bool = False,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[AllOptions],
) -> Fit:
    """Compare measured lines (a file, a table or `Line`s) with the theory, and fit the `free` parameters.

    `free` names any of 'width', 'offset' and the material's parameters, which start from `well`.
    `columns` is as in `read_lines`. A line without a state is matched to a bright state of its polarization.
    With `curves` or `output`, the result also holds the fitted theory along the field, for plotting.
    """
    names = fitting.free_names(free)
    offset_meV, lines = finite("offset", offset_meV, -1e5, 1e5, "meV"), _lines(data, columns)
    measured = unified([0.0, *(line.field_T for line in lines)])
    fields = np.union1d(np.linspace(measured.min(), measured.max(), _CURVE_POINTS).round(6), [0.0])
    holes = {hole for line in lines for hole in ([line.state[:2]] if line.state else ["hh", "lh"])}
    sectors = sorted(hole + sign for hole in holes for sign in "+-")
    request = Request.of(well, fields, sectors, Options.of(options))
    extra = {"start": asdict(well), "free": names, "offset_meV": offset_meV, "lines": [asdict(line) for line in lines]}
    with context(StoredJob("fit", request, extra), comm, output, overwrite, curves=curves) as current:
        result = current.machine.on_ranks_that_fit(
            partial(fitting.fit, lines, well, names, offset_meV, request.options)
        )
        current.warn(result.notices)
        if curves or output is not None:
            request = Request.of(result.well, fields, sectors, request.options)
            current.job = StoredJob("fit", request, extra)
            result = replace(result, curves=sweeping.sweep(request, current.machine, {}, lambda _: None))
        return current.keep(result)


def _lines(data: Any, columns: Columns | None) -> Sequence[Line]:
    if isinstance(data, str) or not isinstance(data, Sequence):
        return read_lines(data, columns=columns)
    if not data or not all(isinstance(line, Line) for line in data):
        raise InputError("the data must be the path of a file, a table, or a list of at least one lutt.Line.")
    if columns is not None:
        raise InputError("columns renames those of a file or a table, and a list of lines has none. Drop it.")
    return data
