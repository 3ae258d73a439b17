"""Sharing out the maps along z, which need all of a component's channels but act on each radial point apart.

Between products, a rank holds some channels at every point. For these maps it is handed all channels at some points
instead. Arrays are (vector, channel, point) throughout, whatever their order in memory.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lutt.arrays import Array
from lutt.basis.channels import Channels

#: Whole points are shared out as long as each rank gets this many. Otherwise points are cut, where they can be.
_ENOUGH_POINTS = 8

#: Fills its second argument from its first.
Apply = Callable[[Array, Array], None]


@dataclass(frozen=True, eq=False)
class ZMap:
    """A map from the channels of component `source` to those of `target`, at each of some `points`.

    It costs `flops` a point, and is a sum of `parts` of about equal cost. `bind(points, parts)` prepares some parts at
    some points. With `points_first`, it wants its arrays laid out in memory as (point, vector, channel).
    """

    target: int
    source: int
    points: int
    flops: float
    bind: Callable[[slice, slice], Apply]
    parts: int = 1
    points_first: bool = False

    def view(self, flat: Array, vectors: int, channels: int, points: int) -> Array:
        if self.points_first:
            return flat.reshape(points, vectors, channels).transpose(1, 2, 0)
        return flat.reshape(vectors, channels, points)


class _Task(NamedTuple):
    """Some parts of map number `map` at some points, for one rank to do."""

    rank: int
    map: int
    points: slice
    parts: slice


class _Parcel(NamedTuple):
    """A task's channels that one rank owns: as it counts them in the component, and as the task does."""

    task: int
    owner: int
    at_owner: slice
    at_task: slice


class SharedMaps:
    """Groups of maps, each shared out evenly by cost. Most of a rank's work falls on channels that it owns."""

    def __init__(self, channels: Channels, groups: Sequence[Sequence[ZMap]]) -> None:
        self._channels, self._team, rank = channels, channels.team, channels.team.rank
        self._maps: list[ZMap] = []
        self._tasks: list[_Task] = []
        for group in groups:
            self._tasks += _divide(group, len(self._maps), self._team.size)
            self._maps += group
        mine = {number: task for number, task in enumerate(self._tasks) if task.rank == rank}
        self._work = {number: self._maps[task.map].bind(task.points, task.parts) for number, task in mine.items()}
        self._inward, self._outward = (self._parcels(end) for end in ("source", "target"))
        # A task that needs nothing from other ranks, and is not a part of a sum, works where the data lie.
        shared = {parcel.task for parcel in self._inward + self._outward if parcel.owner != rank}
        self._in_place = [n for n, t in mine.items() if n not in shared and _length(t.parts) == self._maps[t.map].parts]
        self._inward, self._outward = (
            [parcel for parcel in parcels if parcel.task not in self._in_place]
            for parcels in (self._inward, self._outward)
        )

    @property
    def flops(self) -> float:
        """This rank's share, for one vector."""
        shares = ((self._maps[self._tasks[number].map], self._tasks[number]) for number in self._work)
        return sum(z_map.flops * _length(task.points) * _length(task.parts) / z_map.parts for z_map, task in shares)

    def __call__(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> None:
        """Apply each map to its input on this rank's channels. A map's output may be its input. Collective."""
        vectors, travels = len(inputs[0]) if inputs else 0, self._team.size > 1 and bool(inputs)
        elsewhere = [number for number in self._work if number not in self._in_place]
        slabs = {number: self._slab(number, "source", vectors, inputs[0].dtype) for number in elsewhere}
        if travels:
            self._move(self._inward, inputs, slabs, inward=True)
        for number, apply in self._work.items():
            task = self._tasks[number]
            if number in self._in_place:
                apply(inputs[task.map][..., task.points], outputs[task.map][..., task.points])
            else:
                source, slabs[number] = slabs[number], self._slab(number, "target", vectors, inputs[0].dtype)
                apply(source, slabs[number])
        if travels:
            self._move(self._outward, outputs, slabs, inward=False)

    def _slab(self, number: int, end: str, vectors: int, dtype: np.dtype[Any]) -> Array:
        z_map = self._maps[self._tasks[number].map]
        shape = vectors, _length(self._channels.members[getattr(z_map, end)]), _length(self._tasks[number].points)
        return z_map.view(np.empty(math.prod(shape), dtype), *shape)

    def _parcels(self, end: str) -> list[_Parcel]:
        """Those that this rank sends or receives, by task and then by owner, on which both ends agree."""
        parcels, owned, rank = [], self._channels.owned, self._team.rank
        for number, task in enumerate(self._tasks):
            members = self._channels.members[getattr(self._maps[task.map], end)]
            for owner in range(len(owned)) if task.rank == rank else (rank,):
                start, stop = max(members.start, owned[owner].start), min(members.stop, owned[owner].stop)
                if start < stop:
                    at_task = slice(start - members.start, stop - members.start)
                    parcels.append(_Parcel(number, owner, slice(0, stop - start), at_task))
        return parcels

    def _move(self, parcels: list[_Parcel], local: Sequence[Array], slabs: dict[int, Array], inward: bool) -> None:
        """From the owners' arrays into the tasks' slabs, or back. On the way back, the parts of a point add up."""
        rank, size = self._team.rank, self._team.size
        sent: list[list[tuple[ZMap, Array]]] = [[] for _ in range(size)]
        awaited: list[list[tuple[ZMap, Array, bool]]] = [[] for _ in range(size)]
        arrivals = []
        for parcel in parcels:
            task = self._tasks[parcel.task]
            z_map, adds = self._maps[task.map], not inward and task.parts.start > 0
            owners = local[task.map][:, parcel.at_owner, task.points] if parcel.owner == rank else None
            tasks = slabs[parcel.task][:, parcel.at_task] if task.rank == rank else None
            source, target = (owners, tasks) if inward else (tasks, owners)
            other = task.rank if parcel.owner == rank else parcel.owner
            if source is not None and target is not None:
                arrivals.append((adds, target, source))
            elif source is not None:
                sent[other].append((z_map, source))
            elif target is not None:
                awaited[other].append((z_map, target, adds))
        counts = [[sum(item[1].size for item in items) for items in side] for side in (sent, awaited)]
        packed, start = np.empty(sum(counts[0])), 0
        for z_map, source in (item for items in sent for item in items):
            z_map.view(packed[start : start + source.size], *source.shape)[...] = source
            start += source.size
        received, start = self._team.exchange(packed, *counts), 0
        for z_map, target, adds in (item for items in awaited for item in items):
            arrivals.append((adds, target, z_map.view(received[start : start + target.size], *target.shape)))
            start += target.size
        for adds, target, source in sorted(arrivals, key=lambda arrival: arrival[0]):
            target[...] = target + source if adds else source


def _length(run: slice) -> int:
    return int(run.stop - run.start)


def _divide(maps: Sequence[ZMap], first: int, ranks: int) -> list[_Task]:
    """Lay the maps' points end to end, and cut them into runs of equal cost."""
    cut_points = sum(z_map.points for z_map in maps) < _ENOUGH_POINTS * ranks
    costs = [z_map.points * max(z_map.flops, 1.0) for z_map in maps]
    cuts, tasks = np.linspace(0, sum(costs), ranks + 1), []
    for number, (z_map, cost) in enumerate(zip(maps, costs, strict=True)):
        parts, step = z_map.parts, 1 if cut_points else z_map.parts
        # Positions count the parts of all the points.
        ends = step * np.rint(np.clip((cuts - sum(costs[:number])) / cost, 0, 1) * z_map.points * parts / step)
        for rank in np.flatnonzero(np.diff(ends)).tolist():
            start, stop = int(ends[rank]), int(ends[rank + 1])
            while start < stop:
                point, part = divmod(start, parts)
                whole = 0 if part else (stop - start) // parts
                last = parts if whole else min(parts, part + stop - start)
                tasks.append(_Task(rank, first + number, slice(point, point + max(whole, 1)), slice(part, last)))
                start += whole * parts if whole else last - part
    return tasks
