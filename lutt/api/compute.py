"""solve, sweep, converge and fit."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lutt.analysis import labels
from lutt.analysis.comparison import Fit, Line
from lutt.analysis.convergence import Convergence
from lutt.analysis.fan import Fan
from lutt.analysis.spectrum import Spectrum
from lutt.api.context import Context, context
from lutt.api.inputs import read_lines
from lutt.errors import InputError
from lutt.io.progress import Progress
from lutt.io.results import Stored
from lutt.io.store import Checkpoints
from lutt.io.text import PathLike
from lutt.model.sector import sector_named
from lutt.model.well import Well
from lutt.solvers.machine import Machine
from lutt.studies import converge as converging
from lutt.studies import fit as fitting
from lutt.studies import sweep as sweeping
from lutt.studies.options import Options, checked_field
from lutt.studies.request import Request
from lutt.studies.setup import Setup
from lutt.studies.solve import Point

#: The number of fields at which the curves of a fit are drawn.
_CURVE_POINTS = 31


def one_point(well: Well, field_T: float, sector: str, options: dict[str, Any]) -> Request:
    return Request.of(well, checked_field(field_T), None, sector_named(sector).name, Options.of(options))


def solve(
    well: Well,
    field_T: float = 0.0,
    sector: str = "hh+",
    *,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Spectrum:
    """The states of one sector in an energy window: by default, the one that holds hh 1s to 4s, or lh 1s.

    The options are `confined`, `box_nm`, `mixing`, `parity`, `window_meV`, `lowest`, `accuracy_meV`, `nk`, `scheme`,
    `backend`, `solver`, `method`, `memory_GB` and `wavefunctions`. All ranks of `comm` (by default, of the whole job)
    must call this, and each gets the same result. `output` names an HDF5 file to store it in.
    """
    return next(iter(solve_sectors(one_point(well, field_T, sector, options), comm, output, overwrite)))


def solve_sectors(request: Request, comm: Any, output: PathLike | None, overwrite: bool) -> list[Spectrum]:
    def study(machine: Machine) -> list[Spectrum]:
        setups = (Setup(request.well_at(0), sector, request.options, machine) for sector in request.sectors)
        return [Point(setup, request.fields_T[0]).solve().spectrum for setup in setups]

    with context(Stored("solve", request), comm, output, overwrite) as current:
        spectra = current.run(study)
        current.warn(notice for spectrum in spectra for notice in spectrum.notices)
        if output is not None:
            current.keep(request.fan({(spectrum.sector, 0): spectrum for spectrum in spectra}, {}))
        return spectra


def sweep(
    well: Well,
    field_T: ArrayLike = 0.0,
    sector: str | Iterable[str] = "all",
    *,
    width_nm: ArrayLike | None = None,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    ranks_per_point: int | None = None,
    workers: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Fan:
    """Solve at many fields, or at many widths in place of the well's own. The options are those of `solve`.

    Points are saved to `output` as they finish, and the same call resumes from there. A point that fails is logged and
    listed in the result's `failures`. `ranks_per_point` (under MPI) and `workers` (without it) override how the points
    are shared out.
    """
    request = Request.of(well, field_T, width_nm, sector, Options.of(options))
    with context(Stored("sweep", request), comm, output, overwrite) as current:
        fan = _sweep(current, ranks_per_point, workers, progress and current.machine.team.rank == 0)
        current.warn(notice for spectrum in fan for notice in spectrum.notices)
        current.warn(
            f"{name} at {fan.field_T[index]:g} T and {fan.width_nm[index]:g} nm failed: {reason}"
            for (name, index), reason in sorted(fan.failures.items())
        )
        return fan


def _sweep(current: Context, ranks_per_point: int | None, workers: int | None, show: bool) -> Fan:
    job = current.job
    checkpoints = None if current.output is None else Checkpoints(current.output, job)
    progress, fan = Progress(len(job.spectra), len(job.request.points())) if show else None, None

    def report(finished: sweeping.Finished) -> None:
        safe = checkpoints is None or checkpoints.add(finished)
        if progress:
            progress.advance(safe)

    try:
        fan = sweeping.sweep(job.request, current.machine, job.spectra, report, ranks_per_point, workers)
    except BaseException:
        if checkpoints:
            checkpoints.save()
        raise
    else:
        if checkpoints:
            current.machine.on_first_rank(lambda _: checkpoints.save())
    finally:
        if progress:
            progress.close(fan is not None)
    return fan


def converge(
    well: Well,
    field_T: float = 0.0,
    sector: str = "hh+",
    *,
    tolerance_meV: float = 1e-3,
    strength_tolerance: float | None = None,
    max_size: float = 2e6,
    max_seconds: float | None = None,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Convergence:
    """Grow the basis from that of `solve` until each labelled state's energy is within `tolerance_meV` of its limit.

    `strength_tolerance` asks the same of the oscillator strength, relatively. The study stops early at `max_size`
    unknowns or after about `max_seconds`: check the result's `converged`.
    """
    request = one_point(well, field_T, sector, options)
    goal = converging.Goal(tolerance_meV, strength_tolerance, max_size, max_seconds)
    point = well, request.sectors[0], request.fields_T[0], request.options
    with context(Stored("converge", request, asdict(goal)), comm, output, overwrite) as current:
        result = current.run(lambda machine: converging.converge(*point, goal, machine))
        current.warn(result.spectrum.notices)
        current.warn(
            f"{state.label} keeps only {state.overlap:.0%} of its first form: it mixes with states that the starting "
            "basis lacks. Start from a --box basis to see where its label goes."
            for state in result.states
            if state.overlap < 0.8
        )
        return current.keep(result)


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
    **options: Any,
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
    with context(Stored("fit", request, extra), comm, output, overwrite) as current:
        result = fitting.fit(lines, well, names, offset_meV, request.options, current.machine)
        current.warn(result.notices)
        if curves or output is not None:
            request = Request.of(result.well, fields, None, sectors, request.options)
            current.job = Stored("fit", request, extra)
            result = replace(result, curves=sweeping.sweep(request, current.machine, {}, lambda _: None))
        return current.keep(result)
