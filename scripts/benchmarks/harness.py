"""Running one measurement in a process of its own, and a line of the benchmark's table."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any

import click

#: What was compared, what was measured, the target, and whether it is met (None: no target applies).
Line = tuple[str, str, str, bool | None]

_CROWDED = ("--oversubscribe", "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1")


@cache
def _measure(name: str, arguments: str, ranks: int, threads: int | None) -> dict[str, Any]:
    command = [sys.executable, str(Path(__file__).with_name("measure.py")), name, arguments]
    environment = os.environ | ({"OMP_NUM_THREADS": str(threads)} if threads else {})
    if ranks > 1:
        command = ["mpirun", *_CROWDED * (ranks > os.cpu_count()), "-n", str(ranks), *command]
        if os.geteuid() == 0:
            environment |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise click.ClickException(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout)


def measure(name: str, ranks: int = 1, threads: int | None = None, **arguments: Any) -> dict[str, Any]:
    return _measure(name, json.dumps(arguments), ranks, threads)


def box(count: int) -> dict[str, Any]:
    """The 8 lowest states with this many confined states a carrier, on the grid of 66 points that they get."""
    return {"confined": [count] * 3, "box_nm": 15, "lowest": 8}


def times(title: str, slow: float, fast: float, target: float | None) -> Line:
    measured = f"{slow / fast:.3g}× ({slow:.3g} s against {fast:.3g} s)"
    return title, measured, f"{target:g}×" if target else "", slow / fast >= target if target else None


def cost(title: str, ours: float, unit: float, most: float | None) -> Line:
    measured = f"{ours / unit:.2g}× ({ours:.3g} s against {unit:.3g} s)"
    return title, measured, f"at most {most:g}×" if most else "", ours / unit <= most if most else None
