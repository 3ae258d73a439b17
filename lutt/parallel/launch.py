"""What can be known about the job before MPI starts: its ranks, and the BLAS threads that each should use."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

#: (size, rank) as Open MPI, MPICH and its derivatives, and srun announce them.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


def launched() -> tuple[int, int]:
    """(rank, number of ranks) according to the launcher."""
    for size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return int(os.environ[rank]), int(os.environ[size])
    return 0, 1


def cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def user_threads() -> str | None:
    """The user's own setting of the BLAS threads, if there is one."""
    return next((f"{name}={os.environ[name]}" for name in _THREAD_VARIABLES if os.environ.get(name)), None)


@cache
def blas_libraries() -> ThreadpoolController:
    """The BLAS libraries in this process. Clear the cache after loading another."""
    return ThreadpoolController().select(user_api="blas")


_original_threads: list[list[dict[str, object]]] = []


@contextmanager
def one_thread() -> Iterator[None]:
    """One BLAS thread, unless the user set a number.

    Ranks that each start a thread a core fight for the cores, and small products are slower with threads than without.
    """
    if user_threads():
        yield
        return
    _original_threads.append(blas_libraries().info())
    try:
        with blas_libraries().limit(limits=1):
            yield
    finally:
        _original_threads.pop()


@contextmanager
def all_threads(allowed: bool) -> Iterator[None]:
    """Undo `one_thread` around a large factorization, if this process has the machine to itself."""
    if not allowed or not _original_threads:
        yield
        return
    with blas_libraries().limit(limits=_original_threads[0]):
        yield
