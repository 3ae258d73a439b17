"""Finding PETSc and SLEPc, starting them late, and handling their options."""

from __future__ import annotations

import ctypes
import importlib
import importlib.util
import os
import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from lutt.errors import SolveError
from lutt.parallel import launch

#: PETSc options from the command line. They must be set before `start` is first called.
arguments: list[str] = []

_modules: list[tuple[Any, Any, Any]] = []
_DEBIAN_ROOT = Path("/usr/lib")


def _debian_builds(library: str) -> list[Path]:
    """Debian's real-scalar builds that have bindings for this Python, oldest first."""
    binding = f"lib/python3/dist-packages/{library}4py/lib/*.{sys.implementation.cache_tag}-*.so"
    found = {path.parents[5] for path in _DEBIAN_ROOT.glob(f"{library}dir/*/*-real/{binding}")}
    return sorted(found, key=lambda path: [int(number) for number in re.findall(r"\d+", path.parent.name)])


@cache
def installed() -> bool:
    """Whether petsc4py is there, working or not.

    Debian keeps the bindings beside the libraries, where Python finds them only if PETSC_DIR and SLEPC_DIR are set.
    They are built for the system's packages, so they are used only where those are visible.
    """
    system_packages = any(Path(entry) == _DEBIAN_ROOT / "python3/dist-packages" for entry in sys.path)
    for library in ("petsc", "slepc"):
        if system_packages and importlib.util.find_spec(f"{library}4py") is None:
            for build in _debian_builds(library)[-1:]:
                sys.path.append(str(build / "lib/python3/dist-packages"))
                os.environ[f"{library.upper()}_DIR"] = str(build)
    return importlib.util.find_spec("petsc4py") is not None


def start(alone: bool = False) -> tuple[Any, Any, Any]:
    """The modules (MPI, PETSc, SLEPc), started.

    Starting PETSc is collective. Each rank starts it `alone` if the others may never call; objects can still be shared.
    """
    if not _modules:
        _modules.append(_start(alone))
    return _modules[0]


def _start(alone: bool) -> tuple[Any, Any, Any]:
    installed()
    if launch.launched()[1] == 1:
        # Without this, Open MPI starts a daemon beside a lone process.
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
    try:
        mpi = importlib.import_module("mpi4py.MPI")
        words = ["lutt", "-no_signal_handler", *arguments]
        importlib.import_module("petsc4py").init(words, comm=mpi.COMM_SELF if alone else None)
        importlib.import_module("slepc4py").init(words)
        petsc, slepc = (importlib.import_module(name) for name in ("petsc4py.PETSc", "slepc4py.SLEPc"))
    except Exception as error:
        raise SolveError(
            f"PETSc is installed but does not start: {type(error).__name__}: {error}. "
            "Repair it (`lutt info` shows the paths), or pass --backend scipy."
        ) from error
    if petsc.ScalarType().dtype != "float64":
        raise SolveError("this PETSc is not a real double-precision build. Load one that is, or pass --backend scipy.")
    launch.blas_libraries.cache_clear()
    return mpi, petsc, slepc


def started() -> bool:
    return bool(_modules)


def has_mumps() -> bool:
    return bool(start()[1].Sys.hasExternalPackage("mumps"))


@contextmanager
def default_options(options: Mapping[str, object]) -> Iterator[None]:
    """Put options in PETSc's database for a while, except those that the user has set."""
    database = start()[1].Options()
    ours = [name for name in options if not database.hasName(name)]
    for name in ours:
        database[name] = options[name]
    try:
        yield
    finally:
        for name in ours:
            del database[name]


def error_types() -> tuple[type[Exception], ...]:
    """What a failed call raises. slepc4py 3.25 wraps PETSc's error in a SystemError."""
    return start()[1].Error, SystemError


@contextmanager
def explained() -> Iterator[None]:
    """Turn a PETSc error into one that reads without a traceback. An exception from a callback is passed on."""
    try:
        yield
    except error_types() as caught:
        error: BaseException = caught
        while error.__cause__ is not None and isinstance(error, error_types()):
            error = error.__cause__
        if not isinstance(error, start()[1].Error):
            raise error from None
        lines = [re.sub(r"^\[\d+\] ", "", line) for line in str(error).splitlines()]
        reason = " ".join(line for line in lines if not re.search(r"\(\) at ", line))
        raise SolveError(f"PETSc failed: {reason}. Check any PETSc options, or try another --solver.") from error


def user_options() -> list[str]:
    """The names of the PETSc options that the user gave."""
    words = arguments + shlex.split(os.environ.get("PETSC_OPTIONS", ""))
    return [word for word in words if re.match(r"-[A-Za-z]", word)]


def unused_options() -> list[str]:
    """The user's options that nothing has read. petsc4py has no call for this in every version, so ask the library."""
    if not started():
        return user_options()
    library, used, unused = ctypes.CDLL(start()[1].__file__), ctypes.c_int(), []
    for name in user_options():
        used.value = 0
        library.PetscOptionsUsed(None, name[1:].encode(), ctypes.byref(used))
        if not used.value and not re.match(r"-(log_|options_|memory_view|malloc_|citations)", name):
            unused.append(name)
    return unused
