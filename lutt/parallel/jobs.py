"""Sharing independent jobs among groups of ranks, or among processes where there is no MPI."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from multiprocessing.connection import wait
from typing import Any, TypeVar

from lutt.errors import InputError, LuttError, SolveError
from lutt.parallel import launch, runtime
from lutt.parallel.machine import Machine, open_machine
from lutt.parallel.mpi import MpiTeam

Result = TypeVar("Result")
#: One group's share: it yields results, none of which is None. It must be picklable.
Job = Callable[[Machine], Iterator[Result]]


def run_jobs(machine: Machine, jobs: Sequence[Job[Result]], deliver: Callable[[Result], None]) -> None:
    """Run each job on a group of its own. Rank 0 runs the first, and is handed every result as soon as it is free."""
    if isinstance(machine.team, MpiTeam) and machine.team.size > 1:
        _over_ranks(machine, machine.team, jobs, deliver)
    elif len(jobs) > 1:
        _over_processes(machine, jobs, deliver)
    else:
        for result in jobs[0](machine):
            deliver(result)


class _Post:
    """Carries results from the first rank of each group to rank 0, and rank 0's wish to stop to everyone.

    That wish is a barrier, which the others enter at once and rank 0 only when it has failed or finished.
    """

    def __init__(self, team: MpiTeam, senders: int, deliver: Callable[[Any], None]) -> None:
        self._comm, self._rank, self._senders, self._deliver = team.comm, team.rank, senders, deliver
        self._sending: list[Any] = []
        self._halt = team.comm.Ibarrier() if team.rank else None
        self.error: LuttError | None = None

    def send(self, result: object) -> None:
        """None is a group's last word."""
        if self._rank:
            self._sending = [request for request in [*self._sending, self._comm.isend(result, 0)] if not request.Test()]
        elif result is not None:
            self._take(result)

    def halted(self) -> bool:
        while self._rank == 0 and self._comm.iprobe():
            if (result := self._comm.recv()) is None:
                self._senders -= 1
            else:
                self._take(result)
        if self.error is not None and self._halt is None:
            self._halt = self._comm.Ibarrier()
        return self._halt is not None and (self._halt.Test() or self._rank == 0)

    def close(self) -> None:
        while self._rank == 0 and self._senders:
            time.sleep(0.001)
            self.halted()
        runtime.start()[0].Request.Waitall(
            [*self._sending, self._comm.Ibarrier() if self._halt is None else self._halt]
        )

    def _take(self, result: object) -> None:
        try:
            if self.error is None:
                self._deliver(result)
        except LuttError as error:
            self.error = error


def _over_ranks(
    machine: Machine, team: MpiTeam, jobs: Sequence[Job[Result]], deliver: Callable[[Result], None]
) -> None:
    """An error in one group, or in delivering, is raised on every rank."""
    group, failure = team.rank * len(jobs) // team.size, None
    with team.split(0) as everyone, team.split(group) as members:
        post = _Post(everyone, len(jobs) - 1, deliver)
        try:
            for result in jobs[group](replace(machine, team=members)):
                if members.rank == 0:
                    post.send(result)
                if members.first(post.halted()):
                    break
        except LuttError as error:
            if members.size > 1 and not isinstance(error, InputError):
                raise  # the group's other ranks may not have failed, so only ending the job is safe
            failure = error
        if members.rank == 0:
            post.send(None)
        post.close()
    for found in team.collect(post.error or failure):
        if found is not None:
            raise found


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
            process = context.Process(target=_work, args=arguments, daemon=True)
            # The worker inherits the blocked signal, so Ctrl-C reaches only this process, which then ends it.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                process.start()
                processes.append(process)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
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
