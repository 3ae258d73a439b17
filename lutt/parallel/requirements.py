"""Libraries that are older than lutt needs. pip rules them out, but PYTHONPATH or a module can put them first."""

from __future__ import annotations

import re
import sys
from functools import cache
from importlib import metadata

from lutt.errors import SolveError


def version(name: str) -> str:
    """That of the module in use, if it is loaded."""
    return getattr(sys.modules.get(name), "__dict__", {}).get("__version__") or _installed_version(name)


@cache
def _installed_version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "missing"


@cache
def _least_versions() -> dict[str, str]:
    try:
        lines = metadata.requires("lutt") or []
    except metadata.PackageNotFoundError:
        return {}
    return {found[1]: found[2] for line in lines if (found := re.fullmatch(r"([\w-]+) ?>=([\d.]+)", line))}


def _numbers(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", text)[:3]]


def outdated(*names: str) -> list[str]:
    """A message for each of these libraries that is too old; by default, for each that lutt depends on."""
    return [
        f"{name} {version(name)}{_place(name)} is older than the {least} that lutt needs. Upgrade it, or take it off "
        "PYTHONPATH."
        for name, least in _least_versions().items()
        if (not names or name in names) and _is_older(version(name), least)
    ]


def _is_older(present: str, least: str) -> bool:
    """A library that is missing has no number, and is not too old."""
    return bool(_numbers(present)) and _numbers(present) < _numbers(least)


def _place(name: str) -> str:
    path = getattr(sys.modules.get(name), "__file__", None)
    return f" at {path.removesuffix('/__init__.py')}" if path else ""


def check() -> None:
    """Fail before a computation, rather than deep inside it."""
    problems = outdated("numpy", "scipy", "threadpoolctl")
    if problems:
        raise SolveError(problems[0])
