"""Jobs on groups of MPI ranks.

`mpi4py.futures` does not serve here. Its workers are single ranks, a task returns nothing until it ends, and its root
can compute only beside a thread that PETSc's long calls would starve. So the first rank of each group sends rank 0
its results and then asks for the number of another job. Each is told None exactly once, early if the job has failed.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lutt.errors import LuttError
from lutt.parallel.machine import Machine
from lutt.parallel.mpi import MpiTeam

#: A rank waits once rank 0 is this many of its results behind.
_MOST_UNSENT = 32


@dataclass(frozen=True)
class _Free:
    """The group of this rank has finished a job, or has given it up."""

    rank: int
    error: LuttError | None


class _Dispatcher:
    """Rank 0's side."""

    def __init__(self, comm: Any, leaders: Sequence[int], jobs: int, deliver: Callable[[Any], None]) -> None:
        self._comm, self._deliver, self._waiting = comm, deliver, deque(range(len(leaders), jobs))
        self._busy = set(leaders) - {0}
        self._dismissed: set[int] = set()
        self._answers: list[Any] = []
        self.error: LuttError | None = None

    def report(self, result: object) -> bool:
        """Whether to go on."""
        self._take(result)
        self._serve()
        return self.error is None

    def next_job(self, error: LuttError | None) -> int | None:
        self._fail(error)
        return self._waiting.popleft() if self._waiting else None

    def close(self) -> None:
        while self._busy:
            time.sleep(0.001)
            self._serve()
        for answer in self._answers:
            answer.wait()

    def keep_arrivals(self) -> None:
        """Deliver the results that have arrived, and hand out no more jobs. This is for a run that is interrupted."""
        while message := self._comm.improbe():
            arrival = message.recv()
            if not isinstance(arrival, _Free):
                self._take(arrival)

    def _serve(self) -> None:
        while message := self._comm.improbe():
            arrival = message.recv()
            if not isinstance(arrival, _Free):
                self._take(arrival)
                continue
            self._answer(arrival.rank, self.next_job(arrival.error))
            if arrival.rank in self._dismissed:
                self._busy.discard(arrival.rank)

    def _answer(self, rank: int, job: int | None) -> None:
        if rank not in self._dismissed:
            self._answers.append(self._comm.isend(job, rank))
            if job is None:
                self._dismissed.add(rank)

    def _take(self, result: object) -> None:
        try:
            if self.error is None:
                self._deliver(result)
        except LuttError as error:
            self._fail(error)

    def _fail(self, error: LuttError | None) -> None:
        if error is not None and self.error is None:
            self.error = error
            self._waiting.clear()
            for rank in self._busy:
                self._answer(rank, None)


class _Leader:
    """The side of the first rank of every other group. If rank 0 only dispatches, results are sent at once."""

    def __init__(self, comm: Any, at_once: bool) -> None:
        self._comm, self._backlog = comm, 0 if at_once else _MOST_UNSENT
        self._unsent: deque[Any] = deque()

    def report(self, result: object) -> bool:
        self._send(result, self._backlog)
        return not self._comm.Iprobe(0)

    def next_job(self, error: LuttError | None) -> int | None:
        self._send(_Free(self._comm.rank, error), 0)
        while not self._comm.Iprobe(0):
            time.sleep(0.001)
        return self._comm.recv(source=0)

    def _send(self, item: object, backlog: int) -> None:
        self._unsent.append(self._comm.isend(item, 0))
        while self._unsent and (len(self._unsent) > backlog or self._unsent[0].test()[0]):
            self._unsent.popleft().wait()


def over_ranks(
    machine: Machine,
    jobs: Sequence[Callable[[Machine], Iterator[Any]]],
    deliver: Callable[[Any], None],
    groups: Sequence[range],
) -> None:
    """Group i starts with job i. Ranks outside every group wait."""
    team, leaders = machine.team, [group.start for group in groups]
    job = next((number for number, group in enumerate(groups) if team.rank in group), None)
    with team.split(0) as everyone, team.split(len(groups) if job is None else job) as members:
        assert isinstance(everyone, MpiTeam)
        dispatcher = _Dispatcher(everyone.objects, leaders, len(jobs), deliver)
        contact = dispatcher if team.rank == 0 else _Leader(everyone.objects, at_once=0 not in leaders)
        while job is not None:
            failure = None
            try:
                for result in jobs[job](replace(machine, team=members)):
                    if not members.first(members.rank == 0 and contact.report(result)):
                        break
            except LuttError as error:
                if not members.failed_too():
                    raise  # the rest of the group is still computing, so only ending the job is safe
                failure = error
            except KeyboardInterrupt:
                if team.rank == 0:
                    dispatcher.keep_arrivals()
                raise
            job = members.first(contact.next_job(failure) if members.rank == 0 else None)
        if team.rank == 0:
            dispatcher.close()
    first_error = team.first(dispatcher.error)
    if first_error is not None:
        raise first_error
