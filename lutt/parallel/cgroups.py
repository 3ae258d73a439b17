"""The control groups through which Slurm and containers limit this process."""

from __future__ import annotations

from pathlib import Path


def folders(root: Path, controller: str) -> list[Path]:
    """This process's group and its ancestors: a limit on any of them binds. Version 2 has the controller ''."""
    try:
        entries = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return []
    paths = [Path(path.lstrip("/")) for _, names, path in entries if controller in names.split(",")]
    return [root / "sys/fs/cgroup" / controller / part for path in paths for part in (path, *path.parents)]


def numbers(folder: Path, *names: str) -> list[int]:
    """The numbers in these files, or none if one is missing or says 'max'."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []


def statistics(folder: Path, name: str) -> dict[str, int]:
    try:
        return {key: int(value) for key, value in map(str.split, (folder / name).read_text().splitlines())}
    except (OSError, ValueError):
        return {}
