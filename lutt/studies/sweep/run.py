"""Many fields or widths, shared out among ranks or processes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lutt.errors import LuttError
from lutt.parallel.jobs import run_jobs
from lutt.parallel.machine import Machine
from lutt.point.sector_basis import SectorBasis
from lutt.point.solution import Solution
from lutt.point.solve import solve_point
from lutt.point.window import Point
from lutt.results.fan import Fan, Key, rising_order
from lutt.results.spectrum import Spectrum
from lutt.studies.request import Request
from lutt.studies.sweep.continuation import Continuation, bands
from lutt.studies.sweep.schedule import Piece, schedule


@dataclass(frozen=True)
class Finished:
    """One point of a sweep: its spectrum, or why it failed."""

    key: Key
    outcome: Spectrum | str


def sweep(
    request: Request,
    machine: Machine,
    done: Mapping[Key, Spectrum],
    report: Callable[[Finished], None],
    ranks_per_point: int | None = None,
    workers: int | None = None,
) -> Fan:
    """Solve every point that is not `done`. Rank 0 `report`s each as it arrives; every rank gets the whole fan."""
    spectra, failures = dict(done), {}
    # The work goes by rising field or width, whatever order the points were given in.
    order = rising_order(request.fields_T if request.axis == "field_T" else request.widths_nm)
    widths, fields = (tuple(values[index] for index in order) for values in (request.widths_nm, request.fields_T))
    rising = replace(request, widths_nm=widths, fields_T=fields)
    # A stored point that follows a failed one lacks its overlaps with it, so it is solved again.
    settled = {key for key, found in spectra.items() if key[1] == order[0] or found._link is not None}
    todo = machine.team.first([(name, i) for name, i in rising.points() if (name, order[i]) not in settled])

    def deliver(finished: Finished) -> None:
        key = finished.key[0], order[finished.key[1]]
        if isinstance(finished.outcome, str):
            failures[key] = finished.outcome
        else:
            spectra[key] = finished.outcome
        report(Finished(key, finished.outcome))

    if todo:
        shares = schedule(rising, machine, todo, ranks_per_point, workers)
        run_jobs(machine, [partial(_solve_share, rising, share) for share in shares], deliver)
    return request.fan(*machine.team.first((spectra, failures)))


def _solve_share(request: Request, pieces: Sequence[Piece], machine: Machine) -> Iterator[Finished]:
    """Each point is linked to the one before by the overlaps of their states, so a piece starts one point early."""
    for sector, indices in pieces:
        walk = [indices[0] - 1] * (indices[0] > 0) + indices
        solve = _along_field if request.axis == "field_T" else _along_width
        previous: Solution | str = ""
        for index, solution in zip(walk, solve(request, sector, walk, machine), strict=True):
            if index >= indices[0]:
                if isinstance(solution, str):
                    yield Finished((sector, index), solution)
                else:
                    link = solution.link(previous) if isinstance(previous, Solution) else None
                    yield Finished((sector, index), replace(solution.spectrum, _link=link))
            previous = solution


def _along_field(request: Request, sector: str, indices: list[int], machine: Machine) -> Iterator[Solution | str]:
    basis = SectorBasis(request.well_at(0), sector, request.options, machine)
    fields = [request.fields_T[index] for index in indices]
    for band in (fields[run.start : run.stop] for run in bands(fields)):
        continuation = Continuation.over(basis, band)
        if continuation is None:
            yield from (_tried(solve_point, Point(basis, field)) for field in band)
            continue
        ahead = {i: _tried(continuation.solve, band[i]) for i in continuation.anchors(len(band))}
        yield from (ahead.pop(i) if i in ahead else _tried(continuation.solve, field) for i, field in enumerate(band))


def _along_width(request: Request, sector: str, indices: list[int], machine: Machine) -> Iterator[Solution | str]:
    def solve(index: int, previous: Solution | str) -> Solution:
        point = Point(SectorBasis(request.well_at(index), sector, request.options, machine), request.fields_T[index])
        return solve_point(point, previous.as_warm_start() if isinstance(previous, Solution) else None)

    latest: Solution | str = ""
    for index in indices:
        yield (latest := _tried(solve, index, latest))


def _tried(solve: Callable[..., Solution], *arguments: object) -> Solution | str:
    """A solution, or the reason why there is none."""
    try:
        return solve(*arguments)
    except (LuttError, np.linalg.LinAlgError) as error:
        return str(error)
