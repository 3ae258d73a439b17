"""Handing out independent jobs to groups of ranks, or to processes where there is no MPI, as they come free."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from lutt.parallel import launch
from lutt.parallel.machine import Machine
from lutt.parallel.mpi import MpiTeam
from lutt.parallel.processes import over_processes
from lutt.parallel.ranks import over_ranks
from lutt.team import shares

Result = TypeVar("Result")
#: Work for one group, which yields its results as they are ready. It and they must be picklable, and none is None.
Job = Callable[[Machine], Iterator[Result]]

#: Rank 0 answers up to this many groups between its own results. For more, it does nothing else.
_MOST_SERVED = 32


def groups_of(machine: Machine, count: int, size: int = 1, exact: bool = False) -> list[range]:
    """The ranks of at most `count` groups of at least, or `exact`ly, `size` ranks. A lone process gets workers."""
    if machine.team.size == 1:
        return [range(1)] * (count if machine.exclusive and launch.may_have_children() else 1)
    first = 1 if min(count, machine.team.size // size) > _MOST_SERVED else 0
    ranks = machine.team.size - first
    count = min(count, ranks // size)
    return [range(first + part.start, first + part.stop) for part in shares(count * size if exact else ranks, count)]


def run_jobs(
    machine: Machine, jobs: Sequence[Job[Result]], deliver: Callable[[Result], None], groups: Sequence[range]
) -> None:
    """Start the jobs in order, each on the next free one of the `groups_of` this machine. Collective.

    Rank 0 is `deliver`ed every result. A `LuttError` in a job or in delivering stops the rest; every rank raises it.
    """
    workers = min(len(groups), len(jobs))
    if isinstance(machine.team, MpiTeam) and machine.team.size > 1:
        over_ranks(machine, jobs, deliver, groups[: len(jobs)])
    elif workers > 1:
        over_processes(machine, jobs, deliver, workers)
    else:
        for job in jobs:
            for result in job(machine):
                deliver(result)
