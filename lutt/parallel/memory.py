"""How much memory this process may still take."""

from __future__ import annotations

import resource
from pathlib import Path

import psutil

#: The files that hold a control group's limit and use, in versions 2 and 1, and its reclaimable cache.
_CGROUP_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def node_bytes(root: Path = Path("/")) -> float:
    """Free memory on this node, or less if a control group (Slurm, Docker) sets a limit. Ranks on a node share it."""
    free = [float(psutil.virtual_memory().available)]
    for controller, limit_file, use_file, cache_key in _CGROUP_FILES:
        for folder in _groups(root, controller):
            try:
                limit, use = (int((folder / name).read_text()) for name in (limit_file, use_file))
            except (OSError, ValueError):
                continue
            free.append(limit - use + _statistic(folder, cache_key))
    return max(0.0, min(free))


def process_bytes() -> float:
    """What `ulimit -v` still allows this process."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return float("inf") if limit == resource.RLIM_INFINITY else max(0.0, limit - psutil.Process().memory_info().vms)


def _groups(root: Path, controller: str) -> list[Path]:
    """This process's control group and its ancestors: a limit on any of them binds."""
    try:
        entries = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return []
    paths = [Path(path.lstrip("/")) for _, names, path in entries if controller in names.split(",")]
    return [root / "sys/fs/cgroup" / controller / part for path in paths for part in (path, *path.parents)]


def _statistic(folder: Path, key: str) -> int:
    try:
        return int(dict(line.split() for line in (folder / "memory.stat").read_text().splitlines()).get(key, 0))
    except (OSError, ValueError):
        return 0
