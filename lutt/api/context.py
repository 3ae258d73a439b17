"""What every public function does around its study."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from lutt.io import progress, store
from lutt.io.result_file import Result, StoredJob
from lutt.io.text import PathLike
from lutt.model.material_notices import outdated_notices
from lutt.model.wafer.notices import sample_notices
from lutt.model.wafer.wafer import Wafer
from lutt.notices import Notice, worst_of_each
from lutt.parallel import launch
from lutt.parallel.machine import Machine, open_machine, working
from lutt.point.options import Options
from lutt.studies.outlook import Outlook
from lutt.studies.request import Request
from lutt.team import T

Outcome = TypeVar("Outcome", bound=Result)

log = logging.getLogger("lutt")


class Context:
    """A job on a machine, with the file that it may be stored in. Only rank 0 has that `output`."""

    def __init__(self, job: StoredJob, machine: Machine) -> None:
        self.job, self.machine = job, machine
        self.stored = False
        self.output: store.Output | None = None

    def claim(self, path: PathLike, overwrite: bool, stack: ExitStack) -> None:
        """Hold the file until the stack closes. Rank 0's job gains the points that are there already.

        The job of every rank takes the file's version of the material tables, so that one file never holds two.
        """

        def on_first_rank(_: Machine) -> int:
            self.output = stack.enter_context(store.claimed(path))
            self.job = self.job if overwrite else self.output.resumed(self.job)
            return self.job.material_data

        asked = self.job.material_data
        version = self.machine.on_first_rank(on_first_rank)
        self.stored = True
        if version == asked:
            return
        self.job = self.job.with_material_data(version)
        if self.job.request.sample.reads_material_tables:
            notice = Notice(
                "old-material-data",
                f"{path} was started with material data {version}, so this run uses the same values. For material "
                f"data {asked}, choose another name or pass --overwrite.",
            )
            self.warn([notice])

    def run(self, study: Callable[[Machine], T]) -> T:
        """Run a study of one matrix at a time on all ranks, or on the first if its solver cannot be shared."""
        if self.machine.team.size == 1 or not self.job.request.options.needs_one_process(self.machine.backend):
            return self.machine.on_ranks_that_fit(study)
        self.warn(
            [
                Notice(
                    "one-process",
                    "this solver runs on one process, so the other ranks wait. --backend petsc --solver auto uses all.",
                )
            ]
        )
        return self.machine.on_first_rank(study)

    def warn(self, notices: Iterable[str]) -> None:
        warn(notices, self.machine.team.rank)

    def keep(self, result: Outcome) -> Outcome:
        if self.stored:
            self.machine.on_first_rank(lambda _: self.output.write(self.job.holding(result)) if self.output else None)
        return result


def warn(notices: Iterable[str], rank: int | None = None) -> None:
    """Log each notice once, on one rank. Of those that give the size of an error, the largest stands for all."""
    if (launch.current().rank if rank is None else rank) == 0:
        for notice in worst_of_each(notices):
            log.warning("%s", notice)


def cutting_notices(request: Request) -> list[str]:
    """How a wafer was cut into regions, or that a stack is one well many times. They are due before the work."""
    if request.variable is not None and not isinstance(request.sample, Wafer):
        return []
    return sample_notices(request.sample, request.options.tolerance_meV, any(request.efields_kV_cm))


@contextmanager
def machine_for(options: Options, comm: Any, inputs: Mapping[str, Any]) -> Iterator[Machine]:
    """Every computation starts here. Ranks whose `inputs` differ are refused."""
    machine = open_machine(options.backend, comm, options.memory_GB, inputs)
    if machine.notice:
        warn([machine.notice], machine.team.rank)
    with working(machine, whole_job=comm is None):
        yield machine


@contextmanager
def context(job: StoredJob, comm: Any, output: PathLike | None, overwrite: bool, **more: Any) -> Iterator[Context]:
    """`more` holds the arguments that steer the run but are not stored. All ranks must agree on those too."""
    inputs = job.input() | {"output": output, "overwrite": overwrite} | more
    with machine_for(job.request.options, comm, inputs) as machine, ExitStack() as stack:
        current = Context(job, machine)
        if output is not None:
            current.claim(output, overwrite, stack)
        current.warn(outdated_notices(current.job.request.sample))
        if job.command != "optics":
            current.warn(cutting_notices(current.job.request))
        if machine.team.rank == 0:
            stack.enter_context(progress.watching(_outlook(current.job, machine)))
        yield current


def _outlook(job: StoredJob, machine: Machine) -> Outlook:
    """What is left to do of a job."""
    request = job.request
    if job.command == "fit" and "lines" in job.extra:
        places = {(line["field_T"], line["polarization"], line.get("efield_kV_cm")) for line in job.extra["lines"]}
        parameters = len(set(job.extra["free"]) - {"offset"})
        return Outlook.of_fit(request, machine, len(places), parameters)
    points = job.point_count
    if job.command in ("sweep", "optics"):
        points -= len(job.spectra) + len(job.responses)
    return Outlook(job.command, request, machine, max(points, 0))
