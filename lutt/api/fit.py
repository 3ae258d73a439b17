"""lutt.fit"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Unpack

from lutt.api.context import context
from lutt.api.inputs import read_lines
from lutt.api.keywords import AllOptions, showing_options
from lutt.errors import InputError
from lutt.io.columns_option import Columns
from lutt.io.result_file import StoredJob
from lutt.io.text import MOST_BYTES, PathLike
from lutt.measured.spectra.read import spectra_in
from lutt.model.full import modelled
from lutt.model.structure import Sample, checked_efield, checked_sample
from lutt.model.variables import with_material_data
from lutt.model.wafer.wafer import Wafer
from lutt.point.options import Options
from lutt.results.fit import Fit, Line, checked_offset
from lutt.studies.fit import least_squares as fitting
from lutt.studies.fit.curves import curves_request
from lutt.studies.fit.parameters import FreeParameters, Setting
from lutt.studies.sweep import run as sweeping

#: A signal with this many points at one field and polarization is a spectrum, and no list of peaks with their heights.
_POINTS_OF_A_SPECTRUM = 50


@showing_options
def fit(
    data: PathLike | Sequence[Line] | Any,
    well: Sample,
    free: str | Iterable[str] = (),
    *,
    efield_kV_cm: float = 0.0,
    columns: Columns | None = None,
    offset_meV: float = 0.0,
    curves: bool = False,
    material_data: int | None = None,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[AllOptions],
) -> Fit:
    """Compare measured lines with the theory, and fit the `free` parameters.

    A line without a state is matched to a bright state of its polarization. The options `window_meV`, `lowest` and
    `states`, and the dark parity, are refused.

    Args:
        data: What `read_lines` takes or gives: a file, a table, or a list of `Line`.
        well: The sample from which the fit starts.
        free: Any of 'offset', 'efield' and what a sweep can vary, such as 'width', 'gamma3', 'well.thickness' or
            'well.x'. With none, the lines are only compared.
        efield_kV_cm: An electric field in kV/cm that is added to each line's own, as a built-in field is.
        columns: As in `read_lines`.
        offset_meV: A rigid shift in meV that is added to the theory, unless 'offset' is free.
        curves: Whether the result also holds the fitted theory along the field, for plotting. With `output`, it does.

    Returns:
        A `Fit`.

    Example:
        >>> lines = [lutt.Line(2, "hh1s", "+", 1533.3), lutt.Line(4, "hh1s", "+", 1534.1)]
        >>> fit = lutt.fit(lines, lutt.Well(18), free="offset", confined=(2, 2, 2))
        >>> print(f"{fit.offset_meV:.1f}")
        5.5
    """
    well = with_material_data(well, material_data)
    start = Setting(checked_sample(well), checked_efield(efield_kV_cm))
    storage: dict[str, Any] = {"curves": curves, "comm": comm, "output": output, "overwrite": overwrite}
    return fit_from(data, start, Options.of(options), free, columns=columns, offset_meV=offset_meV, **storage)


def fit_from(
    data: Any,
    start: Setting,
    options: Options,
    free: str | Iterable[str] = (),
    *,
    alloy: Mapping[str, Any] | None = None,
    columns: Columns | None = None,
    offset_meV: float = 0.0,
    curves: bool = False,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> Fit:
    """`alloy` is what a plain well's material was made from, where that is known."""
    offset_meV, lines = checked_offset(offset_meV), _lines(data, columns)
    start = start._replace(sample=modelled(start.sample, options.model, options.electron))
    # An iterator could be read only once.
    free = list(free) if isinstance(free, Iterator) else free
    parameters_from = partial(FreeParameters, free, line_efields=[line.efield_kV_cm for line in lines], alloy=alloy)
    if isinstance(start.sample, Wafer):
        start = start._replace(sample=parameters_from(start).cut_into_regions(start.sample, options.tolerance_meV))
    parameters = parameters_from(start)
    request = curves_request(lines, start, options)
    extra = {
        "start": _stored(asdict(start.sample) | {"efield_kV_cm": start.efield_kV_cm}),
        "free": parameters.all_names,
        "offset_meV": offset_meV,
        "lines": [_stored(asdict(line)) for line in lines],
    }
    with context(StoredJob("fit", request, extra), comm, output, overwrite, curves=curves) as current:
        if current.job.material_data != start.sample.material_data:
            start = start._replace(sample=with_material_data(start.sample, current.job.material_data))
            parameters = parameters_from(start)
        result = current.machine.on_ranks_that_fit(partial(fitting.fit, lines, parameters, offset_meV, request.options))
        current.warn(result.notices)
        if curves or output is not None:
            request = curves_request(lines, Setting(result.well, result.efield_kV_cm), options)
            current.job = replace(current.job, request=request, spectra={})
            unchecked = replace(request, options=replace(request.options, basis_error=False))
            result = replace(result, curves=sweeping.sweep(unchecked, current.machine, {}, lambda _: None))
        return current.keep(result)


def _stored(values: dict[str, Any]) -> dict[str, Any]:
    """Without an electric field of zero, so that the input equals that of the same fit in a file of format 1."""
    return {name: value for name, value in values.items() if name != "efield_kV_cm" or value}


def _lines(data: Any, columns: Columns | None) -> Sequence[Line]:
    if isinstance(data, str) or not isinstance(data, Sequence):
        return _lines_of_table(data, columns)
    if not data or not all(isinstance(line, Line) for line in data):
        raise InputError("the data must be the path of a file, a table, or a list of at least one lutt.Line.")
    if columns is not None:
        raise InputError("columns renames those of a file or a table, and a list of lines has none. Drop it.")
    return data


def _lines_of_table(data: Any, columns: Columns | None) -> Sequence[Line]:
    """A spectrum is refused, since each of its points could pass for an unassigned line."""
    hint = "the data seem to be whole spectra. To fit those, add --spectra, or call lutt.fit_spectra."
    try:
        lines = read_lines(data, columns=columns)
    except InputError as error:
        if _holds_spectra(data, columns):
            raise InputError(f"{hint} They cannot be read as lines: {error}") from None
        raise
    unassigned = not any(line.state for line in lines)
    if unassigned and len(lines) >= _POINTS_OF_A_SPECTRUM and _holds_spectra(data, columns):
        raise InputError(f"{hint} If each row is a line, leave the signal out with --columns TITLE=ignore.")
    return lines


def _holds_spectra(data: Any, columns: Columns | None) -> bool:
    """Only a small, regular file is read again: a pipe cannot be, and a large file would delay the error."""
    if not isinstance(data, str | os.PathLike) or not os.path.isfile(data) or os.path.getsize(data) > MOST_BYTES:
        return False
    try:
        spectra, _ = spectra_in(data, columns)
    except InputError:
        return False
    return any(spectrum.quantity and len(spectrum.values) >= _POINTS_OF_A_SPECTRUM for spectrum in spectra)
