"""The true solves of a fit of spectra: the responses of one sample at every measured field."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lutt.arrays import Array
from lutt.errors import SolveError
from lutt.model.sector import sector_named
from lutt.parallel.machine import Machine
from lutt.point.options import Options
from lutt.point.resolvents.response import SpectrumDemand
from lutt.point.sector_basis import BasisChoice
from lutt.results.fan import Key
from lutt.results.optics.response import ACCURACY, Response
from lutt.results.optics.view import MOST_LINE_WIDTHS
from lutt.results.spectra_fit import Trace
from lutt.studies.fit.parameters import OFFSET
from lutt.studies.fit.spectra.edges import HOLES, EdgeCurves, region_sample
from lutt.studies.fit.spectra.unknowns import LINEWIDTH, Candidate, Unknowns
from lutt.studies.optics.basis_choice import basis_for
from lutt.studies.optics.run import Responded, walk
from lutt.studies.request import Request
from lutt.studies.runner import Runner

#: An automatic basis serves samples within this distance in x. Derivatives are taken within one basis only.
_NEAR = 0.03
#: A window has this much to spare in meV: the first while the lines are still to be found, and the second after that.
_FIRST_SPARE_MEV, _SPARE_MEV = 6.0, 1.5
#: A free line width is solved for as this share of its present value, so that it may still fall.
_NARROWER = 0.85
#: Under a Gaussian, a Lorentzian narrower than this share of it need not be resolved.
_UNDER_GAUSSIAN = 0.25
#: A pass that takes longer than this, in seconds, repays starting worker processes.
_WORTH_WORKERS_S = 8.0


@dataclass(frozen=True, eq=False)
class Solved:
    """The responses of the sample at x, by region and by (sector, point), and what each region was solved for.

    Samples with the same `basis_number` share their basis along z.
    """

    x: Array
    responses: Mapping[int, Mapping[Key, Response]]
    demands: Mapping[int, SpectrumDemand]
    basis_number: int


def signs_of(trace: Trace) -> str:
    """The polarizations whose mean a spectrum is. At zero field they are equal."""
    return "+" if trace.field_T == 0 else trace.polarization or "+-"


class Solves:
    """Every sample that was solved so far. `solve` is collective."""

    def __init__(
        self, traces: Sequence[Trace], regions: Sequence[int], unknowns: Unknowns, options: Options, machine: Machine
    ) -> None:
        self.regions, self.unknowns = regions, unknowns
        self._traces, self._options, self._machine = traces, options, machine
        self.efields = sorted({trace.efield_kV_cm for trace in traces})
        self._points = sorted({(trace.efield_kV_cm, trace.field_T) for trace in traces})
        keys = {(hole + sign, self.point_of(trace)) for trace in traces for sign in signs_of(trace) for hole in HOLES}
        # Neighbours of one hole and one electric field share their basis.
        self._keys = sorted(keys, key=lambda key: (sector_named(key[0]).hole, key[1], key[0]))
        self.per_pass = len(keys) * len(regions)
        self.done: list[Solved] = []
        self.edges = EdgeCurves(unknowns, unknowns.start, regions, self.efields, options.box_nm)
        self._choices: dict[int, dict[str, BasisChoice]] = {}
        self._chosen_for: Solved | None = None

    def point_of(self, trace: Trace) -> int:
        return self._points.index((trace.efield_kV_cm, trace.field_T))

    def place_of_edge(self, region: int, key: Key) -> tuple[int, int, int]:
        """Where `edges` holds that of a response."""
        sector, point = key
        efield, _ = self._points[point]
        return self.regions.index(region), self.efields.index(efield), HOLES.index(sector_named(sector).hole)

    def distance(self, x: Array, other: Array) -> float:
        """In the parameters that need a solve."""
        return float(np.abs(x - other)[self.unknowns.needs_solve].max(initial=0.0))

    def at(self, x: Array) -> Solved:
        """The sample at x, which is solved only if no earlier solve holds its spectra."""
        for solved in reversed(self.done):
            if self.distance(x, solved.x) == 0 and self._machine.team.first(self.error(solved, x) <= ACCURACY):
                return solved
        return self.solve(x)

    def solve(self, x: Array, like: Solved | None = None) -> Solved:
        """With `like`, in the basis and the windows of that sample, so that the difference is the parameters' alone."""
        if self.distance(x, self.edges.centre) > self.unknowns.reach.min(initial=math.inf):
            self.edges = EdgeCurves(self.unknowns, x, self.regions, self.efields, self._options.box_nm)
        candidate = self.unknowns.candidate(x)
        demands = like.demands if like else self._demands(x, candidate)
        requests = {region: self._request(candidate, region, demands[region]) for region in self.regions}
        keeps_basis = self._chosen_for is not None and (like is not None or self._basis_serves(x, demands))
        if not keeps_basis:
            runner = Runner.each_rank_alone(self._machine)
            self._choices = {
                region: runner.choose_bases(HOLES, partial(basis_for, request)) for region, request in requests.items()
            }
        responses = {region: self._responses(requests[region], demands[region], region) for region in self.regions}
        number = self._chosen_for.basis_number if keeps_basis and self._chosen_for else len(self.done)
        self.done.append(Solved(x, responses, demands, number))
        if not keeps_basis:
            self._chosen_for = self.done[-1]
        return self.done[-1]

    def error(self, solved: Solved, x: Array) -> float:
        """The largest relative change between the last two discretizations, at the energies and line widths of x.

        It is infinite if those energies leave the window.
        """
        view, worst = self.unknowns.candidate(x).view, 0.0
        width_meV = max(view.linewidth_meV, view.gaussian_meV)
        for region, (low, high) in self.windows(x).items():
            demand = solved.demands[region]
            if low < demand.window_meV[0] or high > demand.window_meV[1]:
                return math.inf
            z = SpectrumDemand((low, high), width_meV).checked_at.real + 0.5j * view.linewidth_meV
            for response in solved.responses[region].values():
                worst = max(worst, response.poles.distance(response.check, z, view.spread_meV))
        return worst

    def windows(self, x: Array) -> dict[int, tuple[float, float]]:
        """The measured energies as each region sees them from its edge."""
        offset_meV, windows = self.unknowns.candidate(x).offset_meV, {}
        for region, edges in zip(self.regions, self.edges(x), strict=True):
            ends = [
                t.energy_meV[[0, -1]] - offset_meV - edges[self.efields.index(t.efield_kV_cm), 0] for t in self._traces
            ]
            windows[region] = float(np.min(ends)), float(np.max(ends))
        return windows

    def _demands(self, x: Array, candidate: Candidate) -> dict[int, SpectrumDemand]:
        lines_may_move = OFFSET in self.unknowns.names or self.unknowns.needs_solve.any()
        spare_meV = _FIRST_SPARE_MEV if lines_may_move and not self.done else _SPARE_MEV
        width_meV = max(candidate.view.linewidth_meV, _UNDER_GAUSSIAN * candidate.view.gaussian_meV)
        if LINEWIDTH in self.unknowns.names:
            width_meV *= _NARROWER
        demands = {}
        for region, (low, high) in self.windows(x).items():
            # No state lies far below the edge, so more room on that side costs nothing.
            window = float(math.floor(low - 3 * spare_meV)), float(math.ceil(high + spare_meV))
            if (window[1] - window[0]) / width_meV > MOST_LINE_WIDTHS:
                raise SolveError(
                    f"the data span over {MOST_LINE_WIDTHS:,} line widths of {width_meV:.2g} meV. Narrow --window, "
                    "or give a wider --linewidth and keep it fixed."
                )
            demands[region] = SpectrumDemand(window, float(f"{width_meV:.3g}"))
        return self._machine.team.first(demands)

    def _basis_serves(self, x: Array, demands: Mapping[int, SpectrumDemand]) -> bool:
        assert self._chosen_for is not None
        if not self._options.basis.automatic:
            return True
        chosen = self._chosen_for.demands
        higher = any(demands[region].window_meV[1] > chosen[region].window_meV[1] + _SPARE_MEV for region in demands)
        return not higher and self.distance(x, self._chosen_for.x) <= _NEAR

    def _request(self, candidate: Candidate, region: int, demand: SpectrumDemand) -> Request:
        fields = tuple(field_T for _, field_T in self._points)
        efields = tuple(efield + candidate.setting.efield_kV_cm for efield, _ in self._points)
        sectors = tuple(sorted({sector for sector, _ in self._keys}))
        options = replace(self._options, window_meV=demand.window_meV)
        return Request(region_sample(candidate.setting.sample, region), fields, efields, None, (), sectors, options)

    def _responses(self, request: Request, demand: SpectrumDemand, region: int) -> dict[Key, Response]:
        """Under MPI the ranks share the points. Without it, worker processes do, once a pass has proved slow."""
        machine, walker = self._machine, partial(walk, request, demand, self._choices[region])
        seconds = sum(response.seconds for response in self.done[-1].responses[region].values()) if self.done else 0.0
        if machine.team.size > 1 or machine.cores == 1 or seconds < _WORTH_WORKERS_S:
            return Runner.each_rank_alone(machine).collect(walker, self._keys)
        responses = {}

        def report(point: Responded) -> None:
            if isinstance(point.outcome, str):
                raise SolveError(point.outcome)
            responses[point.key] = point.outcome

        of_holes = [[key for key in self._keys if sector_named(key[0]).hole == hole] for hole in HOLES]
        count = min(math.ceil(machine.cores / len(HOLES)), len(of_holes[0]))
        runs = [keys[first::count] for keys in of_holes for first in range(count)]
        Runner.each_rank_alone(machine, machine.cores).stream(walker, runs, report, retry_for_memory=True)
        return {key: responses[key] for key in self._keys}  # in an order that does not depend on the workers' pace
