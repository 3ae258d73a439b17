"""lutt.sweep"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from numpy.typing import ArrayLike

from lutt.api.context import Context, context
from lutt.api.keywords import AllOptions, showing_options
from lutt.io.progress import Progress
from lutt.io.result_file import StoredJob
from lutt.io.store import Checkpoints
from lutt.io.text import PathLike
from lutt.model.structure import Sample
from lutt.model.variables import with_material_data
from lutt.notices import Notice
from lutt.point.options import Options
from lutt.results.fan import Fan
from lutt.studies.request import Request
from lutt.studies.runner import Sharing
from lutt.studies.sweep import run as sweeping
from lutt.studies.sweep.walk import Solved


@showing_options
def sweep(
    well: Sample,
    field_T: ArrayLike = 0.0,
    sector: str | Iterable[str] = "all",
    *,
    width_nm: ArrayLike | None = None,
    efield_kV_cm: ArrayLike = 0.0,
    vary: Mapping[str, ArrayLike] | None = None,
    material_data: int | None = None,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    ranks_per_point: int | None = None,
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[AllOptions],
) -> Fan:
    """Solve at many magnetic fields, at many values of one other thing, or on the grid of both.

    Points are saved to `output` as they finish, and the same call resumes from there. Wave functions then stay in
    that file if they are large, and are read when used. A point that fails does not raise an error. It is logged, and
    listed in the result's `failures`.

    Args:
        well: The sample: a `Well`, a `Stack` or a `Wafer`.
        field_T: One magnetic field or a list of them, in tesla.
        sector: The names that `solve` takes, as a list or joined by commas. 'all' is the four bright sectors.
        width_nm: A list of well widths in nm.
        efield_kV_cm: One electric field or a list of them, in kV/cm.
        vary: Anything else to sweep, as in `{"well.thickness": [6, 8, 10]}`. :doc:`samples` lists the names.
        ranks_per_point: Under MPI, the number of ranks that share one matrix. By default it follows from the size.
        workers: Without MPI, the number of processes. By default it is that of the cores.
        progress: Whether to show the progress on standard error.

    Returns:
        A `Fan`, with energies in meV.

    Example:
        >>> fan = lutt.sweep(lutt.Well(18), field_T=[2, 4], sector="hh+", states="hh1s", confined=(2, 2, 2))
        >>> print(fan.follow("hh1s", "hh+").round(1))
        [1527.8 1528.6]
    """
    if width_nm is not None:
        vary = {"width": width_nm, **(vary or {})}
    well = with_material_data(well, material_data)
    request = Request.of(well, field_T, sector, Options.of(options), efield_kV_cm, vary)
    return sweep_request(request, Sharing(ranks_per_point, workers), comm, output, overwrite, progress)


def sweep_request(
    request: Request, sharing: Sharing, comm: Any, output: PathLike | None, overwrite: bool, progress: bool
) -> Fan:
    with context(StoredJob("sweep", request), comm, output, overwrite, **vars(sharing)) as current:
        fan = _sweep(current, sharing, progress and current.machine.team.rank == 0)
        current.warn(notice for spectrum in fan for notice in spectrum.notices)
        current.warn(
            Notice("point-failed", f"{name} at {_where(fan, index)} failed: {reason}")
            for (name, index), reason in sorted(fan.failures.items())
        )
        return fan


def _where(fan: Fan, index: int) -> str:
    other = fan.other if fan.other and fan.other.name != "width_nm" else None
    more = f"{other.symbol} = {other.shown(other.values[index])}" if other else f"{fan.width_nm[index]:g} nm"
    return f"{fan.field_T[index]:g} T and {more}"


def _sweep(current: Context, sharing: Sharing, show: bool) -> Fan:
    job, machine = current.job, current.machine
    checkpoints = Checkpoints(current.output, job) if current.output else None
    progress = Progress(len(job.spectra), job.point_count) if show else None
    fan = None

    def report(finished: Solved) -> None:
        safe = checkpoints is None or checkpoints.add(finished)
        if progress:
            progress.advance(safe)

    try:
        if current.stored:
            sweeping.solve_points(job.request, machine, job.spectra, report, sharing)
            fan = job.request.fan(*machine.on_first_rank(lambda _: checkpoints.finish() if checkpoints else ({}, {})))
        else:
            fan = sweeping.sweep(job.request, machine, {}, report, sharing)
    except BaseException:
        if checkpoints:
            checkpoints.save()
        raise
    finally:
        if progress:
            progress.close(fan is not None)
    return fan
