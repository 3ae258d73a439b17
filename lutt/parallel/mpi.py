"""The team of ranks on an MPI communicator."""

from __future__ import annotations

import importlib
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.parallel import runtime
from lutt.team import T, Team

#: How long a failed rank waits for the rest of its team, before it takes the failure for its own.
_PATIENCE_SECONDS = 60.0


class MpiTeam(Team):
    """The ranks of an mpi4py or PETSc communicator."""

    def __init__(self, comm: Any) -> None:
        self.comm = comm.tompi4py() if hasattr(comm, "tompi4py") else comm
        if not isinstance(self.comm, runtime.start_mpi().Intracomm) or not self.comm:
            raise InputError(f"comm must be an mpi4py or PETSc communicator, not {comm!r}.")
        self.rank, self.size = self.comm.Get_rank(), self.comm.Get_size()
        #: The same communicator, for objects of more than 2 GiB.
        self.objects = importlib.import_module("mpi4py.util.pkl5").Intracomm(self.comm)
        self._in_step = True

    def sum(self, values: Array) -> Array:
        if self.size == 1:
            return values
        total = np.empty(values.shape)
        self.comm.Allreduce(np.ascontiguousarray(values, dtype=float), total)
        return total

    def collect(self, item: T) -> list[T]:
        return self.comm.allgather(item) if self.size > 1 else [item]

    def first(self, item: T) -> T:
        return self.objects.bcast(item) if self.size > 1 else item

    def exchange(self, data: Array, send: Sequence[int], receive: Sequence[int]) -> Array:
        arrived = np.empty(sum(receive))
        self.comm.Alltoallv([data, list(send)], [arrived, list(receive)])
        return arrived

    def on_node(self, item: T) -> list[T]:
        if self.size == 1:
            return [item]
        node = self.comm.Split_type(runtime.start_mpi().COMM_TYPE_SHARED)
        try:
            return node.allgather(item)
        finally:
            node.Free()

    def failed_too(self) -> bool:
        self._in_step = self._in_step and (self.size == 1 or completes(self.comm.Ibarrier(), _PATIENCE_SECONDS))
        return self._in_step

    @contextmanager
    def split(self, group: int) -> Iterator[Team]:
        comm = self.comm.Split(group, self.rank)
        yield MpiTeam(comm)
        comm.Free()


def comm_of(team: Team) -> Any:
    """The communicator that PETSc objects of this team live on."""
    return team.comm if isinstance(team, MpiTeam) else runtime.start_mpi().COMM_SELF


def completes(request: Any, seconds: float) -> bool:
    """Wait for a request at most this long, without keeping a core busy."""
    deadline = time.monotonic() + seconds
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True
