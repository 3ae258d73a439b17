"""lutt.converge"""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, Unpack

from lutt.api.context import context
from lutt.api.keywords import SharedOptions, showing_options
from lutt.api.solve import one_point
from lutt.io.result_file import StoredJob
from lutt.io.text import PathLike
from lutt.model.structure import Sample
from lutt.model.variables import with_material_data
from lutt.notices import Notice
from lutt.point.complete_basis.anchors import Anchor
from lutt.results.convergence import Convergence
from lutt.studies import converge as converging

#: A state whose last form has a smaller squared overlap than this with its first gets a notice.
_LEAST_OVERLAP = 0.8


@showing_options
def converge(
    well: Sample,
    field_T: float = 0.0,
    sector: str = "hh+",
    *,
    efield_kV_cm: float = 0.0,
    tolerance_meV: float = 1e-3,
    strength_tolerance: float | None = None,
    max_size: float = 2e6,
    max_seconds: float | None = None,
    material_data: int | None = None,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[SharedOptions],
) -> Convergence:
    """Grow the basis from that of `solve` until each labelled state has settled.

    A goal that is not met raises no error, so check the result's `converged`.

    Args:
        well, field_T, sector, efield_kV_cm: As in `solve`.
        tolerance_meV: How far an energy may be from its limit, in meV.
        strength_tolerance: The same for the oscillator strength, as a share of it.
        max_size: The budget in unknowns.
        max_seconds: The budget in seconds, which is kept roughly.

    Returns:
        A `Convergence`.

    Example:
        >>> result = lutt.converge(lutt.Well(18), field_T=5, states="hh1s", tolerance_meV=0.2)
        >>> result.converged
        True
    """
    well = with_material_data(well, material_data)
    request = one_point(well, field_T, sector, efield_kV_cm, options)
    goal = converging.Goal(tolerance_meV, strength_tolerance, max_size, max_seconds)
    with context(StoredJob("converge", request, asdict(goal)), comm, output, overwrite) as current:
        request = current.job.request
        point = Anchor(request.structure_at(0), request.fields_T[0]), request.sectors[0], request.options
        result = current.run(lambda machine: converging.converge(*point, goal, machine))
        current.warn(result.spectrum.notices)
        current.warn(
            Notice(
                "state-changed",
                f"{state.label} keeps only {state.overlap:.0%} of its first form: it mixes with states that the "
                "starting basis lacks. Solve with --confined auto to see where its label goes.",
            )
            for state in result.states
            if state.overlap < _LEAST_OVERLAP
        )
        return current.keep(result)
