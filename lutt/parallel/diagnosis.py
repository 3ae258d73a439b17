"""Versions, paths, and what is wrong with the installation."""

from __future__ import annotations

import importlib
import platform
import sys
from pathlib import Path
from typing import Any

from lutt import limits
from lutt.errors import LuttError
from lutt.parallel import cores, launch, memory, requirements, runtime, threads
from lutt.parallel.joining import job_team
from lutt.team import Team
from lutt.version import __version__


def versions() -> dict[str, str]:
    """Those of PETSc, SLEPc and MPI are included once they have been started."""
    found = {"lutt": __version__, "python": platform.python_version()}
    found |= {name: requirements.version(name) for name in ("numpy", "scipy", "h5py", "matplotlib")}
    if runtime.started():
        mpi, petsc, slepc = runtime.start()
        found |= {name: ".".join(map(str, lib.Sys.getVersion())) for name, lib in (("petsc", petsc), ("slepc", slepc))}
        found["mpi4py"] = importlib.import_module("mpi4py").__version__
        found["mpi"] = " ".join(mpi.Get_library_version().strip("\0").splitlines()[0].split(",")[0].split())
    return found


def report() -> dict[str, Any]:
    """Everything that `lutt info` prints. Collective."""
    paths = {"lutt": str(Path(__file__).parents[1]), "python": sys.executable}
    team, backend, problems = _start()
    mumps = runtime.started() and runtime.has_mumps()
    if runtime.started():
        paths |= {name: str(importlib.import_module(name).__path__[0]) for name in ("petsc4py", "slepc4py", "mpi4py")}
        if not mumps:
            problems.append("this PETSc has no MUMPS, so only the iterative path can run on it.")
    blas = [f"{lib['internal_api']} {lib['version']} ({lib['filepath']})" for lib in threads.blas_libraries().info()]
    if not blas:
        problems.append("no optimized BLAS was found, so lutt will be slow. Install OpenBLAS.")
    problems += [f"{name} is not installed." for name, version in versions().items() if version == "missing"]
    launched = launch.current()
    share = cores.share(launched, team.on_node(cores.allowed()))
    role = "alone" if launched.alone else f"one of {launched.size or 'many'}"
    if launched.refusal:
        role = "refused"
    return {
        "versions": versions(),
        "paths": paths,
        "backend": backend,
        "mumps": mumps,
        "index_bits": runtime.index_bits() if runtime.started() else None,
        "launch": f"{role}: {launched.reason}",
        "ranks": team.size,
        "cores": share,
        "threads": _threads(share, team),
        "blas": blas,
        "memory_GB": round(min(memory.node_bytes(), limits.room_bytes()) / 1e9, 2),
        "problems": problems + requirements.outdated(),
    }


def _start() -> tuple[Team, str, list[str]]:
    """The team and the backend that a computation would get, and what stands in their way."""
    team, problems = Team(), []
    try:
        team = job_team()
    except LuttError as error:
        problems.append(str(error))
    if not runtime.installed():
        return team, "scipy", [*problems, "PETSc is not installed, so lutt uses SciPy. See docs/install.md."]
    try:
        runtime.start()
    except runtime.Unsuitable as reason:
        return team, "scipy", [*problems, f"{reason}, so lutt uses SciPy. See docs/install.md."]
    except LuttError as error:
        problems.append(str(error))
    return team, "petsc", list(dict.fromkeys(problems))


def _threads(share: int, team: Team) -> str:
    if wish := threads.requested():
        return f"{threads.usual(share)}, from {wish[0]}={wish[1]} and the cores of each process"
    return "1 a rank" if team.size > 1 else "1, and all cores in large factorizations"
