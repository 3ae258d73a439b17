"""lutt.fit_spectra"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from lutt.api.context import context
from lutt.api.inputs import read_spectra
from lutt.api.keywords import AllOptions, showing_options
from lutt.api.optics import spectrum_options
from lutt.errors import InputError
from lutt.io.columns_option import Columns
from lutt.io.result_file import SPECTRA_FIT, StoredJob
from lutt.io.text import PathLike
from lutt.measured.spectra.spectrum import MeasuredSpectrum
from lutt.measured.spectra.traces import traces_of
from lutt.model.full import modelled
from lutt.model.sector import sector_names
from lutt.model.structure import Sample, checked_efield, checked_sample
from lutt.model.variables import with_material_data
from lutt.model.wafer.regions import with_regions
from lutt.model.wafer.wafer import Wafer
from lutt.notices import Notice
from lutt.point.options import Options, checked_field
from lutt.results.fit import checked_offset
from lutt.results.light import OPTICAL_DENSITY
from lutt.results.optics.structure import optical_layers
from lutt.results.optics.view import View
from lutt.results.spectra_fit import SpectraFit, Trace
from lutt.studies.fit.parameters import Setting, names_in
from lutt.studies.fit.spectra import run
from lutt.studies.fit.spectra.unknowns import SCALE, SCALES, Candidate, Unknowns
from lutt.studies.request import Request


@showing_options
def fit_spectra(
    data: PathLike | Sequence[MeasuredSpectrum] | Any,
    well: Sample,
    free: str | Iterable[str] = (),
    *,
    field_T: float | None = None,
    efield_kV_cm: float = 0.0,
    quantity: str | None = None,
    noise: Any = None,
    columns: Columns | None = None,
    offset_meV: float = 0.0,
    linewidth_meV: float = 0.5,
    gaussian_meV: float = 0.0,
    index: float | None = None,
    structure: Any = None,
    material_data: int | None = None,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[AllOptions],
) -> SpectraFit:
    """Fit whole measured spectra, at all their fields and polarizations at once.

    The option `window_meV` keeps the data within that range from the starting edge.

    Args:
        data: What `read_spectra` takes or gives.
        well, structure, index, linewidth_meV, gaussian_meV: As in `optics`. The fit starts from them.
        free: What `fit` takes, and 'linewidth', 'gaussian', the thickness of an optical layer, 'scale' (one for all
            spectra), 'scales' (one for each) and 'background' (a parabola for each). With none, it only compares.
        field_T: The magnetic field in tesla of spectra that state none.
        quantity: What a signal without a name is: 'reflectance', 'transmittance' or 'absorbance'.
        noise: The standard deviation of a point, in the unit of the data. It is one number, or a list with a number or
            an array for each spectrum.
        efield_kV_cm, columns, offset_meV: As in `fit`.

    Returns:
        A `SpectraFit`.

    Example:
        These synthetic data are lutt's own spectrum, shifted by 0.3 meV.

        >>> well, basis = lutt.Well(18), (1, 1, 1)
        >>> made = lutt.optics(well, 9, "hh+,lh+", window_meV=(-8, 0), confined=basis)
        >>> data = {"energy (meV)": made.energy_meV[0] + 0.3, "reflectance σ+ 9 T": made.reflectance("+")[0]}
        >>> spectra_fit = lutt.fit_spectra(data, well, free="offset", confined=basis)
        >>> print(f"{spectra_fit.offset_meV:.2f}")
        0.30
    """
    view = View(linewidth_meV, gaussian_meV, None, index, optical_layers(structure))
    setting = Setting(checked_sample(with_material_data(well, material_data)), checked_efield(efield_kV_cm))
    stated = {"field_T": field_T, "quantity": quantity, "noise": noise, "columns": columns, "offset_meV": offset_meV}
    storage = {"comm": comm, "output": output, "overwrite": overwrite}
    return fit_spectra_from(data, setting, view, Options.of(options), free, **stated, **storage)


def fit_spectra_from(
    data: Any,
    setting: Setting,
    view: View,
    options: Options,
    free: str | Iterable[str] = (),
    *,
    alloy: Mapping[str, Any] | None = None,
    field_T: float | None = None,
    quantity: str | None = None,
    noise: Any = None,
    columns: Columns | None = None,
    offset_meV: float = 0.0,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> SpectraFit:
    """`alloy` is what a plain well's material was made from, where that is known."""
    setting = setting._replace(sample=modelled(setting.sample, options.model, options.electron))
    options = spectrum_options(options).for_sample(setting.sample)
    start, names = Candidate(setting, view, checked_offset(offset_meV)), names_in(free)
    spectra = _spectra(data, columns)
    has_layers = view.structure is not None or isinstance(setting.sample, Wafer)
    usual = "reflectance" if has_layers else "absorbance"
    traces, notices = traces_of(spectra, None if field_T is None else checked_field(field_T), quantity, usual, noise)
    calibrated = all(spectrum.absolute or spectrum.quantity == OPTICAL_DENSITY for spectrum in spectra)
    if not calibrated and not {SCALE, SCALES} & {name.lower() for name in names}:
        names.append(SCALE)
        notices.append(Notice("data-assumed", "the data are not known to be shares of the light, so scale is free."))
    if not has_layers and any(trace.quantity in ("reflectance", "transmittance") for trace in traces):
        text = (
            "no --structure or --growth is given, so the theory is that of a well with no surface above it, which "
            "reflects nothing between its lines. For a real sample, give the layers, as in "
            '--structure "air, 3.3:50, well, 3.3".'
        )
        notices.append(Notice("no-surface", text))

    efields = [trace.efield_kV_cm for trace in traces]
    if isinstance(setting.sample, Wafer):
        # The parameters are named in a wafer with any cut, which spares finding one anew at each use.
        parameters = Unknowns(names, _with_sample(start, with_regions(setting.sample)), efields).of_sample
        start = _with_sample(start, parameters.cut_into_regions(setting.sample, options.tolerance_meV))
    fields = tuple(trace.field_T for trace in traces)
    whole_efields = tuple(efield + setting.efield_kV_cm for efield in efields)
    request = Request(start.setting.sample, fields, whole_efields, None, (), sector_names("all"), options)
    extra = {"free": names, "offset_meV": start.offset_meV, "starting_view": asdict(view), "data": _digest(traces)}
    with context(StoredJob(SPECTRA_FIT, request, extra), comm, output, overwrite) as current:
        current.warn(notices)
        # An output file may have decided the version of the material tables.
        unknowns = Unknowns(names, _with_sample(start, current.job.request.sample), efields, alloy)
        result = current.machine.on_ranks_that_fit(partial(run.fit, traces, unknowns, options))
        current.warn(result.notices)
        return current.keep(replace(result, notices=(*notices, *result.notices)))


def _spectra(data: Any, columns: Columns | None) -> Sequence[MeasuredSpectrum]:
    if isinstance(data, MeasuredSpectrum):
        data = [data]
    if not isinstance(data, list | tuple):
        return read_spectra(data, columns)
    if not data or not all(isinstance(spectrum, MeasuredSpectrum) for spectrum in data):
        raise InputError("the data must be the path of a file, a table, or a list of what lutt.read_spectra gives.")
    if columns is not None:
        raise InputError("columns renames those of a file or a table, and a list of spectra has none. Drop it.")
    return data


def _with_sample(start: Candidate, sample: Sample) -> Candidate:
    return replace(start, setting=start.setting._replace(sample=sample))


def _digest(traces: Sequence[Trace]) -> str:
    """What tells these data from any others, in the input of a result file."""
    digest = hashlib.sha256()
    for trace in traces:
        digest.update(f"{trace.quantity} {trace.polarization}".encode())
        for row in (trace.energy_meV, trace.values, trace.errors):
            if row is not None:
                digest.update(np.ascontiguousarray(row, "<f8").tobytes())
    return digest.hexdigest()
