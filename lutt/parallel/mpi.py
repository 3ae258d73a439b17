"""The team of ranks on an MPI communicator, and ending all of them when one fails."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from types import TracebackType
from typing import Any

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.parallel import runtime
from lutt.team import T, Team

_PATIENCE_SECONDS = 2.0


class MpiTeam(Team):
    """The ranks of an mpi4py or PETSc communicator."""

    def __init__(self, comm: Any) -> None:
        self.comm = comm.tompi4py() if hasattr(comm, "tompi4py") else comm
        if not isinstance(self.comm, runtime.start()[0].Intracomm) or not self.comm:
            raise InputError(f"comm must be an mpi4py or PETSc communicator, not {comm!r}.")
        self.rank, self.size = self.comm.Get_rank(), self.comm.Get_size()

    def sum(self, values: Array) -> Array:
        if self.size == 1:
            return values
        total = np.empty(values.shape)
        self.comm.Allreduce(np.ascontiguousarray(values, dtype=float), total)
        return total

    def collect(self, item: T) -> list[T]:
        return self.comm.allgather(item) if self.size > 1 else [item]

    def first(self, item: T) -> T:
        return self.comm.bcast(item) if self.size > 1 else item

    def exchange(self, data: Array, send: Sequence[int], receive: Sequence[int]) -> Array:
        arrived = np.empty(sum(receive))
        self.comm.Alltoallv([data, list(send)], [arrived, list(receive)])
        return arrived

    def ranks_on_node(self) -> int:
        """How many of these ranks share this rank's memory."""
        node = self.comm.Split_type(runtime.start()[0].COMM_TYPE_SHARED)
        try:
            return node.Get_size()
        finally:
            node.Free()

    @contextmanager
    def split(self, group: int) -> Iterator[MpiTeam]:
        """The ranks that name the same group."""
        comm = self.comm.Split(group, self.rank)
        yield MpiTeam(comm)
        comm.Free()


def comm_of(team: Team) -> Any:
    """The communicator that PETSc objects of this team live on."""
    return team.comm if isinstance(team, MpiTeam) else runtime.start()[0].COMM_SELF


@cache
def world() -> MpiTeam:
    """All ranks of the job. From here on, an uncaught exception on one of them ends the others."""
    team = MpiTeam(runtime.start()[0].COMM_WORLD)
    if team.size > 1:
        report = sys.excepthook

        def end_job(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
            together = failed_together()
            if not together or team.rank == 0:
                report(kind, error, trace)
            if not together:
                abort(1)

        sys.excepthook = end_job
    return team


@cache
def prepare_failures() -> Any:
    """Collective over the whole job: a private communicator on which failed ranks can meet."""
    return world().comm.Dup()


def failed_together() -> bool:
    """Wait briefly for every other rank to fail too. Higher ranks wait longer, so that one reports before the rest."""
    if not prepare_failures.cache_info().currsize:
        return False
    meeting = prepare_failures().Ibarrier()
    deadline = time.monotonic() + _PATIENCE_SECONDS + min(world().rank, 8)
    while not meeting.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def abort(status: int) -> None:
    """End every rank of the job."""
    sys.stderr.flush()
    world().comm.Abort(status)
