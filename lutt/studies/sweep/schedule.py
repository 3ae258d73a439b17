"""How the points of a sweep are divided among groups of ranks, or among processes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lutt.errors import InputError, whole
from lutt.parallel import launch
from lutt.parallel.machine import Machine
from lutt.point.forecast import Forecast, forecast
from lutt.results.fan import Key
from lutt.studies.request import Request

#: A sector and consecutive points of it.
Piece = tuple[str, list[int]]

#: A problem gets one rank for each this many unknowns; fewer would spend their time on messages.
_UNKNOWNS_A_RANK = 50_000
#: Starting a worker process takes about as long as this much work, in unknowns times states.
_WORKER_COST = 2e5


def schedule(
    request: Request, machine: Machine, todo: Sequence[Key], ranks_per_point: int | None, workers: int | None
) -> list[list[Piece]]:
    """For each group, its pieces. Collective, and the same on every rank."""
    if ranks_per_point is not None:
        ranks_per_point = whole("ranks-per-point", ranks_per_point, 1, machine.team.size)
    if workers is not None:
        workers = whole("workers", workers, 1, 1024)
    samples = {sector: sample(request, machine, sector) for sector in dict.fromkeys(sector for sector, _ in todo)}
    estimates = {}
    for sector, found in samples.items():
        work = [sampled.basis_size * (3 + sampled.states) for sampled in found.values()]
        estimates[sector] = np.interp(np.arange(len(request.fields_T)), list(found), work)
    # The polarization with fewer states needs its window widened more often, so the two cost about the same.
    costs = {name: np.mean([v for other, v in estimates.items() if other[:2] == name[:2]], axis=0) for name in samples}
    total = sum(costs[sector][index] for sector, index in todo)
    forecasts = [sampled for found in samples.values() for sampled in found.values()]
    groups = min(len(todo), _groups(request, machine, forecasts, total, ranks_per_point, workers))
    pieces: list[tuple[float, Piece]] = []
    for sector, run in _runs(todo):
        cumulative = np.cumsum(costs[sector][run])
        parts = min(len(run), math.ceil(0.9 * cumulative[-1] * groups / total))
        cuts = np.searchsorted(cumulative, cumulative[-1] * np.arange(1, parts) / parts, side="right")
        pieces += [
            (costs[sector][part].sum(), (sector, list(map(int, part)))) for part in np.split(run, cuts) if len(part)
        ]
    shares: list[list[Piece]] = [[] for _ in range(min(groups, len(pieces)))]
    loads = np.zeros(len(shares))
    for cost, piece in sorted(pieces, key=lambda item: -item[0]):
        shares[loads.argmin()].append(piece)
        loads[loads.argmin()] += cost
    if machine.team.size > 1 and (ranks_per_point or request.options.needs_one_process(machine.backend)):
        shares += [[] for _ in range(machine.team.size // (ranks_per_point or 1) - len(shares))]
    return machine.team.first(shares)


def sample(request: Request, machine: Machine, sector: str) -> dict[int, Forecast]:
    """Forecasts at the first, middle and last point. Input that fails at all of them is refused here."""
    last, found, refusal = len(request.fields_T) - 1, {}, None
    for index in sorted({0, last // 2, last}):
        try:
            found[index] = forecast(request.well_at(index), sector, request.fields_T[index], request.options, machine)
        except InputError as error:
            refusal = error
    if refusal and not found:
        raise refusal
    return found


def _groups(
    request: Request,
    machine: Machine,
    forecasts: list[Forecast],
    total: float,
    ranks_per_point: int | None,
    workers: int | None,
) -> int:
    ranks, memory = machine.team.size, max(sampled.plan.total_bytes for sampled in forecasts)
    alone = request.options.needs_one_process(machine.backend)
    if (ranks_per_point or 1) > 1 and alone:
        raise InputError("the SciPy backend, the dense solver and the paper's scheme use one rank a point.")
    if (workers or 1) > 1 and not machine.exclusive:
        raise InputError("under MPI the ranks are the workers. Drop --workers, or use --ranks-per-point.")
    if machine.exclusive:
        return workers or max(1, min(launch.cores(), int(machine.rank_bytes / memory), int(total / _WORKER_COST)))
    if ranks_per_point or alone:
        return ranks // (ranks_per_point or 1)
    size = max(sampled.basis_size for sampled in forecasts)
    return max(1, ranks // max(size // _UNKNOWNS_A_RANK, math.ceil(memory / machine.rank_bytes), 1))


def _runs(keys: Sequence[Key]) -> list[Piece]:
    runs: list[Piece] = []
    for sector, index in keys:
        if runs and runs[-1][0] == sector and runs[-1][1][-1] == index - 1:
            runs[-1][1].append(index)
        else:
            runs.append((sector, [index]))
    return runs
