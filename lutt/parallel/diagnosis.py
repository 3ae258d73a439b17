"""Versions, paths, and what is wrong with the installation."""

from __future__ import annotations

import importlib
import platform
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from lutt.errors import LuttError
from lutt.parallel import launch, memory, runtime
from lutt.parallel.machine import job_team
from lutt.version import __version__


@cache
def _package_version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "missing"


def versions() -> dict[str, str]:
    """Those of PETSc, SLEPc and MPI are included once they have been started."""
    found = {"lutt": __version__, "python": platform.python_version()}
    found |= {name: _package_version(name) for name in ("numpy", "scipy", "h5py", "matplotlib")}
    if runtime.started():
        mpi, petsc, slepc = runtime.start()
        found |= {name: ".".join(map(str, lib.Sys.getVersion())) for name, lib in (("petsc", petsc), ("slepc", slepc))}
        found["mpi4py"] = importlib.import_module("mpi4py").__version__
        found["mpi"] = " ".join(mpi.Get_library_version().strip("\0").splitlines()[0].split(",")[0].split())
    return found


def report() -> dict[str, Any]:
    """Everything that `lutt info` prints. Collective."""
    problems, paths, ranks = [], {"lutt": str(Path(__file__).parents[1]), "python": sys.executable}, 1
    try:
        ranks = job_team(need_petsc=runtime.installed()).size
    except LuttError as error:
        problems.append(str(error))
    if not runtime.installed() and not problems:
        problems.append("PETSc is not installed, so lutt uses SciPy and cannot run under MPI. See docs/install.md.")
    mumps = runtime.started() and runtime.has_mumps()
    if runtime.started():
        paths |= {name: str(importlib.import_module(name).__path__[0]) for name in ("petsc4py", "slepc4py", "mpi4py")}
        problems += ["this PETSc has no MUMPS, so only the iterative path can run on it."] * (not mumps)
    blas = [f"{lib['internal_api']} {lib['version']} ({lib['filepath']})" for lib in launch.blas_libraries().info()]
    problems += ["no optimized BLAS was found, so lutt will be slow. Install OpenBLAS."] * (not blas)
    problems += [f"{name} is not installed." for name, version in versions().items() if version == "missing"]
    if ranks > 1 and launch.user_threads() and not str(launch.user_threads()).endswith("=1"):
        problems.append(f"{launch.user_threads()} applies to every rank. Unset it unless each has that many cores.")
    return {
        "versions": versions(),
        "paths": paths,
        "backend": "petsc" if runtime.installed() else "scipy",
        "mumps": mumps,
        "ranks": ranks,
        "cores": launch.cores(),
        "threads": launch.user_threads() or ("1 a rank" if ranks > 1 else "1, and all cores in large factorizations"),
        "blas": blas,
        "memory_GB": round(min(memory.node_bytes(), memory.process_bytes()) / 1e9, 2),
        "problems": problems,
    }
