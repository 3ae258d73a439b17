"""Sharing independent jobs among groups of ranks, or among processes where there is no MPI."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from multiprocessing.connection import wait
from typing import Any, TypeVar

from lutt.errors import LuttError, SolveError
from lutt.solvers import launch, runtime
from lutt.solvers.machine import Machine, open_machine
from lutt.solvers.mpi import MpiTeam

Result = TypeVar("Result")
#: One group's share: it yields results, none of which is None. It must be picklable.
Job = Callable[[Machine], Iterator[Result]]


def farm(machine: Machine, jobs: Sequence[Job[Result]], deliver: Callable[[Result], None]) -> None:
    """Run each job on a group of its own. Rank 0 runs the first, and is handed every result as soon as it is free."""
    if len(jobs) == 1:
        for result in jobs[0](machine):
            if machine.team.rank == 0:
                deliver(result)
    elif isinstance(machine.team, MpiTeam) and machine.team.size > 1:
        _over_ranks(machine, machine.team, jobs, deliver)
    else:
        _over_processes(machine, jobs, deliver)


def _over_ranks(
    machine: Machine, team: MpiTeam, jobs: Sequence[Job[Result]], deliver: Callable[[Result], None]
) -> None:
    group, running = team.rank * len(jobs) // team.size, len(jobs) - 1
    with team.split(0) as post, team.split(group) as members:

        def receive() -> None:
            nonlocal running
            while post.comm.iprobe():
                if (result := post.comm.recv()) is None:
                    running -= 1
                else:
                    deliver(result)

        sending: list[Any] = []
        for result in jobs[group](replace(machine, team=members)):
            if team.rank == 0:
                deliver(result)
                receive()
            elif members.rank == 0:
                sending = [request for request in [*sending, post.comm.isend(result, 0)] if not request.Test()]
        if members.rank == 0 and team.rank:
            runtime.start()[0].Request.Waitall([*sending, post.comm.isend(None, 0)])
        while team.rank == 0 and running:
            time.sleep(0.001)
            receive()


def _over_processes(machine: Machine, jobs: Sequence[Job[Result]], deliver: Callable[[Result], None]) -> None:
    # Unlike multiprocessing's own contexts, loky's neither forks MPI nor runs the user's script a second time.
    from loky.backend import get_context

    context, share = get_context("loky"), machine.rank_bytes / len(jobs)
    pipes: list[Any] = []
    processes = []

    def receive(timeout: float | None) -> None:
        while pipes and (ready := wait(pipes, timeout)):
            pipe: Any = ready[0]
            try:
                result = pipe.recv()
            except EOFError:
                raise SolveError("a worker process died, perhaps for lack of memory. Try --workers 1.") from None
            if isinstance(result, LuttError):
                raise result
            if result is None:
                pipes.remove(pipe)
            else:
                deliver(result)

    try:
        for job in jobs[1:]:
            ours, theirs = context.Pipe(duplex=False)
            arguments = (job, machine.backend, share, runtime.arguments, theirs)
            processes.append(context.Process(target=_work, args=arguments, daemon=True))
            processes[-1].start()
            theirs.close()
            pipes.append(ours)
        for result in jobs[0](replace(machine, rank_bytes=share, exclusive=False)):
            deliver(result)
            receive(0)
        receive(None)
    finally:
        for process in processes:
            process.terminate()
            process.join()


def _work(job: Job[Result], backend: str, memory_bytes: float, petsc_arguments: list[str], pipe: Any) -> None:
    """A worker process. It ends when its parent does, since its next result then has nowhere to go."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    runtime.arguments[:] = petsc_arguments
    # A thread does the sending, so that a full pipe does not hold up the work while the parent is busy.
    with ThreadPoolExecutor(1) as sender:
        sent = []
        try:
            machine = replace(open_machine(backend, memory_GB=memory_bytes / 1e9), exclusive=False)
            with launch.one_thread():
                for result in job(machine):
                    sent.append(sender.submit(pipe.send, result))
                    if any(future.done() and future.exception() for future in sent[-3:]):
                        return
            sender.submit(pipe.send, None)
        except LuttError as error:
            sender.submit(pipe.send, error)
