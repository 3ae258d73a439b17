"""How many cores this process may keep busy."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from lutt.parallel import cgroups
from lutt.parallel.launch import Launch

#: The files that hold a control group's CPU quota and its period, in versions 2 and 1.
_QUOTA_FILES = (("", ("cpu.max",)), ("cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us")))


def allowed() -> set[int]:
    """The cores that this process may run on."""
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def quota(root: Path = Path("/")) -> float:
    """The CPU time that the control group grants, in cores."""
    found = [cgroups.numbers(folder, *names) for kind, names in _QUOTA_FILES for folder in cgroups.folders(root, kind)]
    return min((pair[0] / pair[1] for pair in found if len(pair) == 2 and pair[0] > 0), default=float("inf"))


def share(launch: Launch, on_node: Sequence[set[int]] = ()) -> int:
    """This process's part of the cores. `on_node` holds what is `allowed` to each rank of its team on this node."""
    if launch.worker:
        return 1
    own, processes = allowed(), max(len(on_node), launch.neighbours)
    count = launch.cores or len(own.union(*on_node)) // processes
    return max(1, int(min(len(own), count, quota() / processes)))
