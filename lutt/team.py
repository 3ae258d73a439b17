"""What code that knows no MPI may ask of the ranks that share one problem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import TypeVar

import numpy as np

from lutt.arrays import Array

T = TypeVar("T")


class Team:
    """A team of one. `lutt.parallel.mpi.MpiTeam` gives each method its collective meaning."""

    rank = 0
    size = 1

    def sum(self, values: Array) -> Array:
        """The element-wise sum over ranks."""
        return values

    def collect(self, item: T) -> list[T]:
        """Every rank's item, on every rank."""
        return [item]

    def first(self, item: T) -> T:
        """Rank 0's item, on every rank."""
        return item

    def exchange(self, data: Array, send: Sequence[int], receive: Sequence[int]) -> Array:
        """Send the next `send[r]` numbers of `data` to rank r; return what arrives, in rank order."""
        return data.ravel()

    def on_node(self, item: T) -> list[T]:
        """The items of the ranks that share this rank's memory."""
        return [item]

    def failed_too(self) -> bool:
        """For a rank that has met an error: whether all the others have, so that the team can go on."""
        return True

    @contextmanager
    def split(self, group: int) -> Iterator[Team]:
        """The ranks that name the same group."""
        yield self

    def inner(self, left: Array, right: Array) -> Array:
        """The inner products of two sets of distributed row vectors."""
        return self.sum(left @ right.T)

    def norms(self, vectors: Array) -> Array:
        """The lengths of distributed row vectors."""
        return np.sqrt(self.sum(np.einsum("ij,ij->i", vectors, vectors)))


def shares(count: int, parts: int) -> list[slice]:
    """Split `count` items into `parts` runs, whose lengths differ by at most 1."""
    ends = [-(-count * part // parts) for part in range(parts + 1)]
    return [slice(start, stop) for start, stop in pairwise(ends)]
