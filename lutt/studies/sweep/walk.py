"""Solving consecutive points of one sector, each with the help of its neighbours and linked to the one before."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lutt.errors import LuttError
from lutt.parallel.machine import Machine
from lutt.point.sector_basis import SectorBasis
from lutt.point.solution import Solution
from lutt.point.solve import solve_point
from lutt.point.window import Point
from lutt.results.fan import Key
from lutt.results.spectrum import Spectrum
from lutt.studies.request import Request
from lutt.studies.sweep.continuation import Continuation, bands
from lutt.studies.sweep.runs import Run


@dataclass(frozen=True)
class Finished:
    """One point of a sweep: its spectrum, or why it failed."""

    key: Key
    outcome: Spectrum | str


def walk(request: Request, run: Run, machine: Machine) -> Iterator[Finished]:
    """Each point is linked to the one before by the overlaps of their states, so a walk starts one point early."""
    indices = range(max(run.indices.start - 1, 0), run.indices.stop)
    previous: Solution | str = ""
    for index, solution in zip(indices, _ALONG[request.axis](request, run.sector, indices, machine), strict=True):
        if index in run.indices:
            yield Finished((run.sector, index), _linked(solution, previous))
        previous = solution


def _linked(solution: Solution | str, previous: Solution | str) -> Spectrum | str:
    if isinstance(solution, str):
        return solution
    return replace(solution.spectrum, _link=solution.link(previous) if isinstance(previous, Solution) else None)


def _along_field(request: Request, sector: str, indices: range, machine: Machine) -> Iterator[Solution | str]:
    """One basis serves all fields, and each band of them shares a grid."""
    basis = SectorBasis(request.well_at(0), sector, request.options, machine)
    fields = [request.fields_T[index] for index in indices]
    for band in (fields[span.start : span.stop] for span in bands(fields)):
        continuation = Continuation.over(basis, band)
        if continuation is None:
            yield from (_tried(machine, solve_point, Point(basis, field)) for field in band)
            continue
        ahead = {i: _tried(machine, continuation.solve, band[i]) for i in continuation.anchors(len(band))}
        for i, field in enumerate(band):
            yield ahead.pop(i) if i in ahead else _tried(machine, continuation.solve, field)


def _along_samples(request: Request, sector: str, indices: range, machine: Machine) -> Iterator[Solution | str]:
    """Each point has a basis of its own, and starts from the states of the one before."""

    def solve(index: int, previous: Solution | str) -> Solution:
        point = Point(SectorBasis(request.well_at(index), sector, request.options, machine), request.fields_T[index])
        return solve_point(point, previous.as_warm_start() if isinstance(previous, Solution) else None)

    latest: Solution | str = ""
    for index in indices:
        yield (latest := _tried(machine, solve, index, latest))


#: For each axis, what gives the solutions at rising points.
_ALONG = {"field_T": _along_field, "width_nm": _along_samples}


def _tried(machine: Machine, solve: Callable[..., Solution], *arguments: object) -> Solution | str:
    """A solution, or the reason why there is none."""
    try:
        return solve(*arguments)
    except (LuttError, np.linalg.LinAlgError) as error:
        if not machine.team.failed_too():
            raise  # the others are still at this point, so only ending the job is safe
        return str(error)
