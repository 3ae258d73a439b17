"""lutt.sweep"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Unpack

from numpy.typing import ArrayLike

from lutt.api.context import Context, context
from lutt.api.keywords import SharedOptions, showing_options
from lutt.io.progress import Progress
from lutt.io.result_file import StoredJob
from lutt.io.store import Checkpoints
from lutt.io.text import PathLike
from lutt.model.well import Well
from lutt.point.options import Options
from lutt.results.fan import Fan
from lutt.studies.request import Request
from lutt.studies.sweep import run as sweeping
from lutt.studies.sweep.schedule import Sharing
from lutt.studies.sweep.walk import Finished


@showing_options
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
    **options: Unpack[SharedOptions],
) -> Fan:
    """Solve at many fields, or at many widths in place of the well's own.

    Points are saved to `output` as they finish, and the same call resumes from there. A point that fails is logged and
    listed in the result's `failures`. `ranks_per_point` (under MPI) and `workers` (without it) override how the points
    are shared out. With `output`, wave functions stay in that file if they are large, and are read when used.
    """
    request = Request.of(well, field_T, width_nm, sector, Options.of(options))
    sharing = Sharing(ranks_per_point, workers)
    with context(StoredJob("sweep", request), comm, output, overwrite, **vars(sharing)) as current:
        fan = _sweep(current, sharing, progress and current.machine.team.rank == 0)
        current.warn(notice for spectrum in fan for notice in spectrum.notices)
        current.warn(
            f"{name} at {fan.field_T[index]:g} T and {fan.width_nm[index]:g} nm failed: {reason}"
            for (name, index), reason in sorted(fan.failures.items())
        )
        return fan


def _sweep(current: Context, sharing: Sharing, show: bool) -> Fan:
    job, machine = current.job, current.machine
    checkpoints = Checkpoints(current.output, job) if current.output else None
    progress, fan = Progress(len(job.spectra), len(job.request.points())) if show else None, None

    def report(finished: Finished) -> None:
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
