"""The backend, the ranks and the memory that a computation may use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from lutt.errors import InputError, LuttError
from lutt.parallel import launch, memory, mpi, runtime
from lutt.team import T, Team

BACKENDS = ("auto", "petsc", "scipy")
_INSTALL = "Run scripts/lutt once to install it, or see docs/install.md"


@dataclass(frozen=True)
class Machine:
    """`rank_bytes` is what each rank may allocate, and `lone_bytes` what one may if the others allocate nothing."""

    backend: str
    team: Team
    rank_bytes: float
    lone_bytes: float
    #: Whether this process has the node's cores to itself.
    exclusive: bool

    def on_first_rank(self, job: Callable[[Machine], T]) -> T:
        """Do on one rank what cannot be shared, and give every rank its result or its error."""
        outcome: Any = None
        if self.team.rank == 0:
            try:
                outcome = job(replace(self, team=Team(), rank_bytes=self.lone_bytes))
            except LuttError as error:
                outcome = error
        outcome = self.team.first(outcome)
        if isinstance(outcome, LuttError):
            raise outcome
        return outcome


def job_team(comm: Any = None, need_petsc: bool = False) -> Team:
    """The ranks of `comm`, or of the whole job. A lone process starts MPI only if it needs PETSc."""
    ranks = launch.launched()[1]
    if comm is None and ranks == 1 and not need_petsc:
        return Team()
    if not runtime.installed():
        if comm is None and ranks == 1:
            raise InputError(f"PETSc is not installed. {_INSTALL}; or pass --backend scipy.")
        raise InputError(
            f"lutt was started under MPI, but PETSc is not installed, so each rank would repeat the whole job. "
            f"{_INSTALL}; or run without mpirun."
        )
    runtime.start(alone=comm is not None)
    world = mpi.world()
    if world.size == 1 < ranks:
        raise InputError(
            f"the launcher started {ranks} ranks, but each is alone in MPI_COMM_WORLD. "
            "Use the mpirun (or srun --mpi option) of the MPI library that mpi4py was built with."
        )
    if comm is not None:
        return mpi.MpiTeam(comm)
    mpi.prepare_failures()
    return world


def open_machine(backend: str, comm: Any = None, memory_GB: float | None = None) -> Machine:
    """Resolve the backend 'auto', start what it needs, and measure the memory. Collective."""
    if backend == "auto":
        backend = "petsc" if runtime.installed() else "scipy"
    team = job_team(comm, need_petsc=backend == "petsc")
    sharing = team.ranks_on_node() if isinstance(team, mpi.MpiTeam) and team.size > 1 else 1
    node, process = (memory.node_bytes(), memory.process_bytes()) if memory_GB is None else (memory_GB * 1e9,) * 2
    rank_bytes, lone_bytes = min(team.collect(min(node / sharing, process))), team.first(min(node, process))
    return Machine(backend, team, rank_bytes, lone_bytes, exclusive=team.size == 1 and launch.launched()[1] == 1)
