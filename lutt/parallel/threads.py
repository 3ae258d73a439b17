"""The BLAS threads of this process."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

#: For each `limited` that is open, the threads that a large factorization may use.
_most: list[int] = []


@cache
def blas_libraries() -> ThreadpoolController:
    """The BLAS libraries in this process. Clear the cache after loading another."""
    return ThreadpoolController().select(user_api="blas")


def requested() -> tuple[str, int] | None:
    """The user's variable and its number of threads. A variable for a library that is not loaded says nothing."""
    own = [f"{library['internal_api'].upper()}_NUM_THREADS" for library in blas_libraries().info()]
    for name in (*own, "OMP_NUM_THREADS"):
        if (count := os.environ.get(name, "").split(",")[0].strip()).isdigit() and int(count):
            return name, int(count)
    return None


def usual(cores: int) -> int:
    """One thread, since small products are slower with more; or the user's number, as far as there are cores."""
    wish = requested()
    return min(wish[1], cores) if wish else 1


@contextmanager
def limited(cores: int = 1) -> Iterator[None]:
    """Keep BLAS to the `usual` threads of a process that has this many cores."""
    present = _most[0] if _most else max((library["num_threads"] for library in blas_libraries().info()), default=1)
    _most.append(usual(cores) if requested() else min(present, cores))
    try:
        with blas_libraries().limit(limits=usual(cores)):
            yield
    finally:
        _most.pop()


@contextmanager
def all_threads(allowed: bool) -> Iterator[None]:
    """Use every core of this process for a large factorization, unless the user set a number."""
    with blas_libraries().limit(limits=_most[-1] if allowed and _most else None):
        yield
