"""The responses at many points, each on one rank or process.

`solve_responses` computes a map once. A study that needs the same points for one sample after another can choose the
bases once, with `basis_for`, and then give `walk` to `Runner.collect`.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lutt import stages
from lutt.arrays import evenly_picked
from lutt.errors import LuttError
from lutt.model.sector import sector_named
from lutt.parallel.machine import Machine
from lutt.point.resolvents.response import SpectrumDemand
from lutt.point.sector_basis import BasisChoice
from lutt.results.fan import Key
from lutt.results.optics.response import Response
from lutt.studies.optics.basis_choice import basis_for
from lutt.studies.optics.solver import ResponseSolver
from lutt.studies.request import Request
from lutt.studies.runner import Failure, Finished, Runner, Sharing, attempt
from lutt.team import Team, shares

#: Each group gets about this many runs of each hole, so that the later ones even out the differences in cost.
_RUNS_A_GROUP = 4
#: The fewest points for which a worker process is worth starting.
_POINTS_A_WORKER = 6
#: The time of a run is estimated from at most so many of its fields.
_ESTIMATED_FIELDS = 100

#: One sector at one point: its response, or why it failed.
Responded = Finished[Key, Response]


def solve_responses(
    request: Request,
    demand: SpectrumDemand,
    machine: Machine,
    done: Collection[Key],
    report: Callable[[Responded], None],
    workers: int | None = None,
) -> None:
    """Every point that is not `done`, which rank 0 `report`s as it arrives. Collective."""
    workers = Sharing(workers=workers).checked(machine, one_process=True).workers
    todo = machine.team.first([key for key in request.points() if key not in done])
    if not todo:
        return
    holes = {sector_named(sector).hole for sector, _ in todo}
    choices = Runner.each_rank_alone(machine).choose_bases(holes, partial(basis_for, request))
    if workers is None:
        workers = max(1, min(machine.cores, len(todo) // _POINTS_A_WORKER))
    runner = Runner.each_rank_alone(machine, workers)
    runs = _runs(request, todo, len(runner.groups))
    if machine.team.rank == 0:
        seconds = _estimated_seconds(request, demand, choices, todo, machine)
        stages.expect(stages.Work(unknowns=0, states=0, seconds=seconds / min(len(runner.groups), len(runs))))
    stages.stage("computing the spectra")
    runner.stream(partial(walk, request, demand, choices), runs, report, retry_for_memory=True)


def _estimated_seconds(
    request: Request, demand: SpectrumDemand, choices: Mapping[str, BasisChoice], todo: Sequence[Key], machine: Machine
) -> float:
    """About how long these points take on one core, if all have the sample and the basis of the first."""
    hole, structure = sector_named(todo[0][0]).hole, request.structure_at(todo[0][1])
    # At zero field, both polarizations are one solve.
    sectors = [(sector_named(name), index) for name, index in todo]
    solves = {(sector.hole, index, sector.plus_field_T(request.fields_T[index])) for sector, index in sectors}
    fields_T = np.abs([field_T for _, _, field_T in solves])
    tried_T = evenly_picked(np.unique(fields_T).tolist(), _ESTIMATED_FIELDS)
    try:
        solver = ResponseSolver(structure, hole, request.options, demand, choices[hole], replace(machine, team=Team()))
        seconds = [solver.estimated_seconds(field_T) for field_T in tried_T]
    except (LuttError, np.linalg.LinAlgError):  # that point says so itself when its turn comes
        return 0.0
    return float(np.interp(fields_T, tried_T, seconds).sum())


def _runs(request: Request, todo: Sequence[Key], groups: int) -> list[list[Key]]:
    """The points as runs of one hole each, in the order in which to hand them out.

    Points of one sample share a basis, and both polarizations at a point share even more, so those stay together. Weak
    fields cost most, so their runs go first. A run itself begins with its strong fields, whose pace is that of most
    points, and so tells best how long the rest will take.
    """

    def sample_then_field(index: int) -> tuple[float, ...]:
        value = request.values[index] if request.values else 0.0
        return request.efields_kV_cm[index], value, abs(request.fields_T[index]), index

    keys_at: dict[str, dict[int, list[Key]]] = {}  # by hole, and by the index of the point
    for sector, index in sorted(todo):
        keys_at.setdefault(sector_named(sector).hole, {}).setdefault(index, []).append((sector, index))
    runs: dict[tuple[int, str], list[Key]] = {}
    for hole, of_hole in keys_at.items():
        indices = sorted(of_hole, key=sample_then_field)
        count = 1 if groups == 1 else min(len(indices), _RUNS_A_GROUP * groups)
        for place, part in enumerate(shares(len(indices), count)):
            # Fields alone are dealt out like cards, which gives each run its share of the weak ones.
            of_run = indices[place::count] if request.other_axis is None else indices[part]
            runs[place, hole] = [key for index in reversed(of_run) for key in of_hole[index]]
    return [runs[place] for place in sorted(runs)]


def walk(
    request: Request, demand: SpectrumDemand, choices: Mapping[str, BasisChoice], keys: Sequence[Key], machine: Machine
) -> Iterator[Responded]:
    """The responses at these points, in the basis that `choices` holds for each hole.

    Input that is wrong for the only sample, or at the only point, is an error and not a failed point.
    """
    one_point, one_sample = len(request.fields_T) == 1, request.other_axis is None
    solver: ResponseSolver | Failure | None = None
    for key in keys:
        began, sector, index = time.perf_counter(), sector_named(key[0]), key[1]
        structure = request.structure_at(index)
        if not isinstance(solver, ResponseSolver) or solver.structure is not structure or solver.hole != sector.hole:
            choice = choices[sector.hole]
            new = partial(ResponseSolver, structure, sector.hole, request.options, demand, choice, machine)
            solver = attempt(machine, new, bad_input_is_fatal=one_sample or one_point)
        if isinstance(solver, Failure):
            yield Finished.failed(key, solver)
            continue
        field_T = sector.plus_field_T(request.fields_T[index])
        response = attempt(machine, partial(solver.response, field_T), bad_input_is_fatal=one_point)
        if isinstance(response, Failure):
            yield Finished.failed(key, response)
        else:
            yield Finished(key, replace(response, seconds=time.perf_counter() - began))
