"""The response of one sector to light at one point."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from lutt.results.fan import Key
from lutt.results.light import Medium
from lutt.solvers.poles import Poles

#: The relative error of a spectrum beyond which a notice is due.
ACCURACY = 0.01


@dataclass(frozen=True, eq=False)
class Response:
    """`poles` gives Σ F/(E_n − z) in nm⁻² meV⁻¹, with z from the edge, less its value well below the edge.

    `check` is the same from a coarser discretization, which every redrawing is compared with. `spread_nm` is about the
    rms extent along z of what absorbs.
    """

    edge_meV: float
    poles: Poles
    check: Poles
    medium: Medium
    spread_nm: float
    confined: tuple[int, ...]
    warping: int
    basis_size: int
    backend: str
    seconds: float
    notices: tuple[str, ...]


def region_key(key: Key, number: int) -> Key:
    """Where a run and its file keep a point of one of a wafer's other regions, as in ('hh+ of region 2', 0)."""
    return f"{key[0]} of region {number}", key[1]


def of_region(responses: Mapping[Key, Response], number: int) -> dict[Key, Response]:
    """Those that are kept under `region_key`, by their plain keys."""
    plain = {(sector.split()[0], index) for sector, index in responses}
    return {key: responses[region_key(key, number)] for key in sorted(plain) if region_key(key, number) in responses}
