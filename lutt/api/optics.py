"""lutt.optics"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Unpack

from numpy.typing import ArrayLike

from lutt.api.context import Context, context, cutting_notices, warn
from lutt.api.keywords import AllOptions, showing_options
from lutt.errors import InputError
from lutt.io.export.tables import coordinates
from lutt.io.progress import Progress
from lutt.io.result_file import StoredJob
from lutt.io.store import Checkpoints
from lutt.io.text import PathLike
from lutt.model.sector import sector_named
from lutt.model.structure import Sample
from lutt.model.variables import with_material_data
from lutt.model.wafer.wafer import Wafer
from lutt.notices import Notice
from lutt.point.options import Options
from lutt.point.resolvents.response import SpectrumDemand
from lutt.results.optics.optics import Optics
from lutt.results.optics.response import of_region, region_key
from lutt.results.optics.structure import optical_layers
from lutt.results.optics.view import MOST_LINE_WIDTHS, View
from lutt.studies.optics.regions import request_for, solve_region, windows_of
from lutt.studies.optics.run import Responded
from lutt.studies.request import Request

DEFAULT_WINDOW_MEV = (-20.0, 60.0)
#: The most numbers in one spectrum of all points.
_MOST_NUMBERS = 2e7
#: Options of the eigensolvers and the k-grid, with the defaults at which they go unremarked.
_UNUSED = {"nk": None, "accuracy_meV": Options.accuracy_meV, "solver": "auto", "method": "auto"}


@showing_options
def optics(
    well: Sample,
    field_T: ArrayLike = 0.0,
    sector: str | Iterable[str] = "all",
    *,
    linewidth_meV: float = 0.5,
    gaussian_meV: float = 0.0,
    step_meV: float | None = None,
    index: float | None = None,
    structure: Any = None,
    width_nm: ArrayLike | None = None,
    efield_kV_cm: ArrayLike = 0.0,
    vary: Mapping[str, ArrayLike] | None = None,
    material_data: int | None = None,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[AllOptions],
) -> Optics:
    """Whole spectra in absolute units, with every state and the continuum, at the points that `sweep` takes.

    `window_meV` counts from the edge, and is (−20, 60) by default. The options `lowest`, `states` and `wavefunctions`,
    the dark parity and the paper's scheme are refused. Points are saved to `output` as they finish, and the same call
    resumes from there. A point that fails is listed in the result's `failures`.

    A `Wafer` is its own structure, with built-in indices. Its window counts from the lowest edge of its regions, and by
    default reaches past the others.

    Args:
        well, field_T, sector, width_nm, efield_kV_cm, vary, workers, progress: As in `sweep`.
        linewidth_meV: The full width of the Lorentzian lines, in meV.
        gaussian_meV: The full width of a Gaussian broadening on top of that, in meV.
        step_meV: The spacing of the energies in meV, by default a fifth of the line width.
        index: The well's refractive index, by default √ε.
        structure: The optical layers from the light to the substrate, each with its index and its thickness in nm,
            as in `"1, 3.54:10, 12*(3.3:20, well), 3.54"` or `[1, (3.54, 10), "well", 3.54]`.

    Returns:
        An `Optics`.

    Example:
        >>> optics = lutt.optics(lutt.Well(18), 9, "hh+,lh+", window_meV=(-8, 0), confined=(1, 1, 1))
        >>> print(f"{optics.absorbance('+').max():.2f}")
        0.23
    """
    view = View(linewidth_meV, gaussian_meV, step_meV, index, optical_layers(structure))
    if width_nm is not None:
        vary = {"width": width_nm, **(vary or {})}
    well = with_material_data(well, material_data)
    request = Request.of(well, field_T, sector, Options.of(options), efield_kV_cm, vary)
    return optics_request(request, view, comm, output, overwrite, workers, progress)


def optics_request(
    request: Request,
    view: View,
    comm: Any,
    output: PathLike | None,
    overwrite: bool,
    workers: int | None,
    progress: bool,
) -> Optics:
    extra: dict[str, Any] = {"linewidth_meV": view.linewidth_meV, "view": asdict(view)}
    if isinstance(request.sample, Wafer) and view.structure is None:
        (_, window), *others = windows_of(request, DEFAULT_WINDOW_MEV, view.index).items()
        extra["other_regions"] = others
        request = replace(request, options=replace(request.options, window_meV=window))
    job = StoredJob("optics", _checked(request, view), extra)
    with context(job, comm, output, overwrite, workers=workers) as current:
        if isinstance(request.sample, Wafer) and view.structure is not None:
            current.warn(cutting_notices(request))
        result = _respond(current, view, workers, progress and current.machine.team.rank == 0)
        if current.machine.team.rank == 0:
            current.warn(result.notices)
        for (sector, point), reason in sorted(result.failures.items()):
            where = ", ".join(f"{name} = {value:g}" for name, value in coordinates(result.points, point).items())
            current.warn([Notice("point-failed", f"{sector} at {where} failed: {reason}")])
        return result


def _checked(request: Request, view: View) -> Request:
    """With the window filled in, and without the options that mean nothing here."""
    options = spectrum_options(request.options)
    for sector in map(sector_named, request.sectors):
        if not sector.bright:
            raise InputError(
                f"sector {sector.name} is dark, so it has no optical spectrum. Choose from hh+, hh-, lh+ and lh-, or "
                "find its levels with `lutt solve`."
            )
    low, high = window = options.window_meV or DEFAULT_WINDOW_MEV
    if (high - low) / view.linewidth_meV > MOST_LINE_WIDTHS:
        raise InputError(
            f"the window holds over {MOST_LINE_WIDTHS:,} line widths. Narrow --window, or widen --linewidth."
        )
    if len(view.energies(window)) * len(request.fields_T) > _MOST_NUMBERS:
        raise InputError(f"the map has over {_MOST_NUMBERS:,.0f} values. Raise --step, or use fewer points.")
    return replace(request, options=replace(options, window_meV=window))


def spectrum_options(options: Options) -> Options:
    """Without the options that mean nothing to a spectrum. Those that ask for something else are refused."""
    if options.lowest or options.states:
        flag = "--lowest" if options.lowest else "--states"
        raise InputError(f"a spectrum holds every state. Drop {flag}, and choose the energies with --window.")
    if options.wavefunctions:
        raise InputError("a spectrum has no wave functions. Drop --wavefunctions, or use `lutt solve`.")
    if options.parity == "dark":
        raise InputError("dark states do not absorb. Drop --parity dark.")
    if options.scheme == "paper":
        raise InputError("the paper's scheme gives levels only. Drop --scheme paper.")
    unused = ["--" + name.split("_")[0] for name, default in _UNUSED.items() if getattr(options, name) != default]
    if unused:
        text = f"a spectrum has a grid and a solver of its own, and does not use {', '.join(unused)}."
        warn([Notice("unused-option", text)])
    return replace(options, **_UNUSED)  # type: ignore[arg-type]


def _respond(current: Context, view: View, workers: int | None, show: bool) -> Optics:
    job, machine = current.job, current.machine
    responses, failures = dict(job.responses), {}
    checkpoints = Checkpoints(current.output, job, changed=bool(responses)) if current.output else None
    other_regions = dict(job.extra.get("other_regions", ()))
    progress = Progress(len(responses), job.point_count) if show and len(job.request.fields_T) > 1 else None
    finished = False

    def report(point: Responded) -> None:
        if isinstance(point.outcome, str):
            failures[point.key] = point.outcome
        else:
            responses[point.key] = point.outcome
        safe = checkpoints is None or checkpoints.add(point)
        if progress:
            progress.advance(safe)

    def report_of_region(number: int, point: Responded) -> None:
        report(replace(point, key=region_key(point.key, number)))

    demand = SpectrumDemand(job.request.options.window_meV or DEFAULT_WINDOW_MEV, view.linewidth_meV)
    try:
        solve_region(job.request, demand, machine, job.responses, report, workers)
        for number, window in other_regions.items():
            request, done = request_for(job.request, number, window), of_region(job.responses, number)
            demand = SpectrumDemand(window, view.linewidth_meV)
            solve_region(request, demand, machine, done, partial(report_of_region, number), workers)
        machine.on_first_rank(lambda _: checkpoints.save() if checkpoints else None)
        finished = True
    except BaseException:
        if checkpoints:
            checkpoints.save()
        raise
    finally:
        if progress:
            progress.close(finished)
    responses, failures = machine.team.first((responses, failures))
    return replace(job, responses=responses, failures=failures).optics()
