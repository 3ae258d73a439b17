"""Working under a limit on the memory of this process, as `ulimit -v` and `ulimit -d` or a batch system set it.

OpenBLAS maps a large buffer for each thread, when it is loaded or first used. If the limit forbids that, it tries again
for ever and ignores every signal. So under a limit the room is checked first, and the buffers are taken at once. After
that, a lack of memory is an ordinary exception.

This module runs before NumPy is loaded, so it imports only the standard library.
"""

from __future__ import annotations

import math
import os
import resource
import sys
from pathlib import Path
from typing import NamedTuple


class Need(NamedTuple):
    """Bytes of address space, which `ulimit -v` bounds, and of private data, which `ulimit -d` bounds."""

    address_space: float
    data: float


# These are the growth of VmSize and VmData on Debian 12, where they are larger than with pip's wheels, with a margin.
#: NumPy and SciPy take 167 and 55 MB. On Debian 13 they take one BLAS buffer more, as they are loaded.
_NUMPY_AND_SCIPY = Need(185e6, 65e6)
#: lutt's own modules and the small libraries take 21 and 15 MB, and 28 and 16 MB on Debian 13.
_OWN_MODULES = Need(35e6, 25e6)
#: For each thread, Debian's OpenBLAS takes 134 MB, the one in SciPy's wheel 34 MB, and each a stack.
BLAS_THREAD = Need(190e6, 190e6)
#: Starting Open MPI, PETSc and SLEPc takes 213 and 18 MB in a lone process, and more in a rank that meets others.
MPI_AND_PETSC = Need(330e6, 60e6)
#: An allocation that fails in a library is mostly smaller than this: a shared object, or the stack of a thread.
_LITTLE = Need(70e6, 70e6)
#: The buffers of BLAS threads may take this share of the room. If they would take more, there is only one thread.
_SHARE_FOR_THREADS = 0.25

#: The flag of `ulimit`, the resource, and its line in /proc/self/status, in the order of `Need`.
_LIMITS = (("-v", resource.RLIMIT_AS, "VmSize"), ("-d", resource.RLIMIT_DATA, "VmData"))


class Limit(NamedTuple):
    """One limit that is set. `place` is its position in a `Need`."""

    place: int
    flag: str
    allowed_bytes: int
    used_bytes: int

    def __str__(self) -> str:
        return f"`ulimit {self.flag}` allows this process {self.allowed_bytes / 1e6:.0f} MB"


def limits() -> list[Limit]:
    """Those that are set, with their present use. Mostly there are none."""
    found = []
    for place, (flag, kind, line) in enumerate(_LIMITS):
        allowed = resource.getrlimit(kind)[0]
        if allowed != resource.RLIM_INFINITY:
            found.append(Limit(place, flag, allowed, _status_bytes(line)))
    return found


def _status_bytes(name: str) -> int:
    try:
        lines = Path("/proc/self/status").read_text().splitlines()
    except OSError:
        return 0
    return next((1024 * int(line.split()[1]) for line in lines if line.startswith(f"{name}:")), 0)


def room_bytes() -> float:
    """What the limits still allow this process to allocate."""
    return max(0, min((limit.allowed_bytes - limit.used_bytes for limit in limits()), default=math.inf))


def shortage(purpose: str, *needs: Need) -> str | None:
    """A message if a limit leaves no room for all of these needs."""
    for limit in limits():
        total = limit.used_bytes + sum(need[limit.place] for need in needs)
        if total > limit.allowed_bytes:
            return (
                f"too little memory: {limit}, and it needs about {total / 1e6:.0f} MB just to {purpose}. Raise that "
                "limit, or ask your batch system for more memory."
            )
    return None


def nearly_reached() -> bool:
    """Whether a limit is so near that it is the likely cause of an error in a library."""
    return shortage("go on", _LITTLE) is not None


def load_linear_algebra() -> None:
    """Under a limit, load NumPy and SciPy with their buffers, or refuse. Without a limit, do nothing.

    The refusal is a MemoryError for a script. For the command line it is a message and the exit status 2, because this
    runs during `import lutt`, before the entry point can catch anything.
    """
    if not limits():
        return
    loaded = "numpy" in sys.modules and "scipy.linalg" in sys.modules
    if not loaded:
        _require_room_to_load(_NUMPY_AND_SCIPY, BLAS_THREAD, _OWN_MODULES)
    if _blas_threads() * BLAS_THREAD.data > _SHARE_FOR_THREADS * room_bytes():
        os.environ["OPENBLAS_NUM_THREADS"] = "1"

    import numpy as np
    import scipy.linalg.blas

    # Some versions of OpenBLAS have by now used up the room for a buffer, and will still map another.
    _require_room_to_load(BLAS_THREAD, _OWN_MODULES)
    # OpenBLAS multiplies small matrices without a buffer. NumPy and SciPy may each have an OpenBLAS of their own.
    square = np.ones((300, 300))
    scipy.linalg.blas.dgemm(1.0, square, square @ square)


def _require_room_to_load(*needs: Need) -> None:
    refusal = shortage("load its libraries", *needs)
    if refusal and _is_command_line():
        print(f"lutt: error: {refusal}", file=sys.stderr)
        raise SystemExit(2)
    if refusal:
        raise MemoryError(refusal)


def _blas_threads() -> int:
    """The number that OpenBLAS would start."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        wish = os.environ.get(name, "")
        if wish.isdecimal() and int(wish) > 0:
            return min(int(wish), cores)
    return cores


def _is_command_line() -> bool:
    """Whether the program is `lutt` or `python -m lutt`. While Python imports a module for -m, argv[0] is '-m'."""
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":
        program = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    return Path(program).name == "lutt"
