"""What every public function does around its study."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from lutt.io import result_file, store
from lutt.io.result_file import Result, StoredJob
from lutt.io.text import PathLike
from lutt.parallel import launch
from lutt.parallel.machine import Machine, open_machine
from lutt.point.options import Options
from lutt.team import T

Outcome = TypeVar("Outcome", bound=Result)

log = logging.getLogger("lutt")


class Context:
    """A job on a machine, with the file that it may be stored in. Only rank 0 touches the file."""

    def __init__(self, job: StoredJob, machine: Machine, output: PathLike | None, overwrite: bool) -> None:
        self.job, self.machine, self.output = job, machine, output
        if output is not None:
            self.job = machine.on_first_rank(lambda _: store.claim(output, job, overwrite))

    def run(self, study: Callable[[Machine], T]) -> T:
        """Run a study of one matrix at a time on all ranks, or on the first if its solver cannot be shared."""
        if self.machine.team.size == 1 or not self.job.request.options.needs_one_process(self.machine.backend):
            return study(self.machine)
        self.warn(["this solver runs on one process, so the other ranks wait. --backend petsc --solver auto uses all."])
        return self.machine.on_first_rank(study)

    def warn(self, notices: Iterable[str]) -> None:
        warn(notices, self.machine.team.rank)

    def keep(self, result: Outcome) -> Outcome:
        if (output := self.output) is not None:
            self.machine.on_first_rank(lambda _: result_file.write(output, self.job.holding(result)))
        return result


def warn(notices: Iterable[str], rank: int | None = None) -> None:
    """Log each notice once, on one rank."""
    if (launch.launched()[0] if rank is None else rank) == 0:
        for notice in dict.fromkeys(notices):
            log.warning("%s", notice)


@contextmanager
def machine_for(options: Options, comm: Any) -> Iterator[Machine]:
    machine = open_machine(options.backend, comm, options.memory_GB)
    with launch.one_thread():
        yield machine


@contextmanager
def context(job: StoredJob, comm: Any, output: PathLike | None, overwrite: bool) -> Iterator[Context]:
    with machine_for(job.request.options, comm) as machine:
        yield Context(job, machine, output, overwrite)
