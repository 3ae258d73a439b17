"""The one place that decides whether this process is alone or one of many. docs/launchers.md has the cases."""

from __future__ import annotations

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

#: 1 makes a process run alone, whatever started it. 0 makes it join the others, whatever the signs say.
ALONE = "LUTT_ALONE"

#: (launcher, size, rank, ranks on this node). srun also sets the last row's, but without `MPI_LOCALNRANKS`.
_LAUNCHERS = (
    ("mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    ("mpirun_rsh", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_LOCAL_SIZE"),
    ("mpiexec", "PMI_SIZE", "PMI_RANK", "MPI_LOCALNRANKS"),
)
#: Launchers that export no size still give a rank.
_RANKS = ("PALS_RANKID", "ALPS_APP_PE", "PMIX_RANK", "PMI_RANK", "PMI_ID")
#: Signs that srun offers its tasks a way to find each other.
_CONNECTIONS = ("PMIX_RANK", "PMI_RANK", "PMI_FD", "PMI_CONTROL_PORT", "I_MPI_PMI_LIBRARY")
#: What makes an MPI library look for other processes. The user's own tuning is not among it.
_OF_LAUNCHERS = re.compile(
    r"OMPI_(?!MCA_|ALLOW_)|OMPI_MCA_(ess|orte|pmix|prte)|ORTE_|PRTE_(?!MCA_)|PMIX_(?!MCA_)|PMI_|I_MPI_PMI|SLURM_|PALS_"
    r"|ALPS_|MV2_COMM_|HYDI_|MPI_LOCAL"
)
#: What a lone process tells Open MPI. Each group of settings applies unless the user has set one of them.
_LONE_SETTINGS = (
    # Start no daemon.
    {"OMPI_MCA_ess_singleton_isolated": "1"},
    # Send messages only to itself. Probing the networks would take a quarter of a second.
    {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"},
    # Look for no displays, graphics cards or other devices.
    {"HWLOC_COMPONENTS": "-gl,-opencl,-pci,-linuxio"},
)


@dataclass(frozen=True)
class Launch:
    """How this process was started. `size` is None if only MPI can tell."""

    reason: str
    rank: int = 0
    size: int | None = 1
    #: The launcher's processes on this node, which share its cores and memory even if each runs alone.
    neighbours: int = 1
    #: The cores that srun grants each task. It may or may not bind the task to them.
    cores: int | None = None
    #: Whether this is a worker that another Python process started.
    worker: bool = False
    #: Why it can neither join the other processes nor assume that it is meant to run without them.
    refusal: str | None = None

    @property
    def alone(self) -> bool:
        return self.size == 1


def current() -> Launch:
    """Decide, without starting MPI."""
    setting, found = os.environ.get(ALONE, ""), _from_launcher()
    # Every worker has loaded this module before it runs anything, so there is no need to import it.
    multiprocessing = sys.modules.get("multiprocessing.process")
    if multiprocessing is not None and multiprocessing.parent_process() is not None:
        return Launch("it is a worker of another Python process", worker=True)
    if setting == "1":
        return Launch(f"{ALONE}=1", neighbours=found.neighbours, cores=found.cores)
    if setting not in ("", "0"):
        return Launch(f"{ALONE}={setting}", refusal=f"{ALONE} must be 1 or 0, not {setting!r}. Correct or unset it.")
    mpi = running_mpi()
    if setting == "0" and found.alone:
        rank, size = _number("SLURM_PROCID") or 0, _number("SLURM_STEP_NUM_TASKS")
        found = Launch(f"{ALONE}=0", rank, size if found.refusal else None, found.neighbours, found.cores)
    if mpi and (mpi.COMM_WORLD.size > 1 or found.size is None):
        reason = "MPI was started before lutt" if found.alone else found.reason
        return replace(found, reason=reason, rank=mpi.COMM_WORLD.rank, size=mpi.COMM_WORLD.size, refusal=None)
    return found


def running_mpi() -> Any:
    """The module `mpi4py.MPI` if lutt or the user has started it, or else None."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi if mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized() else None


def _number(name: str) -> int | None:
    """The number that a variable starts with, as in Slurm's '4(x2),3'."""
    digits = re.match(r"\d+", os.environ.get(name, ""))
    return int(digits[0]) if digits else None


def _from_launcher() -> Launch:
    """A launcher that runs inside a Slurm step passes that step's variables on, so its own come first."""
    tasks = _number("SLURM_STEP_NUM_TASKS")
    for name, size, rank, local in _LAUNCHERS:
        of_srun = tasks is not None and size == "PMI_SIZE" and local not in os.environ
        count, place = _number(size), _number(rank)
        if count and place is not None and not of_srun:
            return Launch(f"{name} set {size}={count}", place, count, _number(local) or 1)
    foreign = not os.environ.get("PMIX_NAMESPACE", "slurm").startswith("slurm")
    if tasks is not None and not foreign:
        return _from_srun(tasks)
    for rank in _RANKS:
        place = _number(rank)
        if place is not None:
            return Launch(f"a launcher set {rank}, and MPI knows the size", place, None)
    return Launch("it is in a Slurm job, but not a task of srun" if "SLURM_JOBID" in os.environ else "no launcher")


def _from_srun(tasks: int) -> Launch:
    cores = _number("SLURM_CPUS_PER_TASK")
    if tasks == 1:
        return Launch("srun started one task", cores=cores)
    if _interactive():
        return Launch("it was started from a shell or a notebook inside a Slurm step")
    started, neighbours = f"srun started {tasks} tasks", _number("SLURM_STEP_TASKS_PER_NODE") or 1
    if any(name in os.environ for name in _CONNECTIONS):
        return Launch(started, _number("SLURM_PROCID") or 0, tasks, neighbours, cores)
    refusal = (
        f"{started}, but gave them no way to find each other. To share one job, use `srun --mpi=pmix` "
        f"(or --mpi=pmi2). To run each task on its own, set {ALONE}=1."
    )
    return Launch(f"{started} that cannot connect", neighbours=neighbours, cores=cores, refusal=refusal)


def _interactive() -> bool:
    """Whether a person started this process within one task, so that the other tasks will never join it.

    The variables alone do not tell, since an srun from that shell or notebook passes them on to its tasks.
    """
    import psutil

    process = psutil.Process()
    if (notebook := _number("JPY_PARENT_PID")) and notebook in (parent.pid for parent in process.parents()):
        return True
    # Only an interactive shell gives each command a process group of its own.
    typed = os.getpgrp() != os.getsid(0) or hasattr(sys, "ps1")
    return "SLURM_PTY_PORT" in os.environ and process.terminal() is not None and typed


@contextmanager
def unlaunched() -> Iterator[None]:
    """The environment in which MPI starts as a lone process. Afterwards it is as before, so children see no trace."""
    before, own = dict(os.environ), _c_environment()
    for name in filter(_OF_LAUNCHERS.match, before):
        del os.environ[name]
    ours: dict[str, str] = {}
    for settings in _LONE_SETTINGS:
        if not settings.keys() & before.keys():
            ours.update(settings)
    os.environ.update(ours)
    try:
        yield
    finally:
        for name in ours:
            del os.environ[name]
        for added in _c_environment() - own:
            os.unsetenv(added)
        os.environ.update(before)


def _c_environment() -> set[bytes]:
    """The names that children inherit. `os.environ` misses those that a C library has set."""
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
    names: list[bytes] = []
    while (entry := entries[len(names)]) is not None:
        names.append(entry.partition(b"=")[0])
    return set(names)


def may_have_children() -> bool:
    """A worker of `multiprocessing.Pool` may not."""
    import multiprocessing

    return not multiprocessing.current_process().daemon
