"""The response of one sector to light at one point."""

from __future__ import annotations

from dataclasses import dataclass

from lutt.results.light import Medium
from lutt.solvers.poles import Poles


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
