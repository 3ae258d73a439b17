"""The model's candidates for each measured line, at any well."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutt.arrays import Array
from lutt.errors import LuttError, SolveError
from lutt.model.well import Well
from lutt.parallel.machine import Machine
from lutt.point.forecast import forecast
from lutt.point.options import Options
from lutt.point.sector_basis import SectorBasis
from lutt.point.solve import solve_point
from lutt.point.warm_start import WarmStart
from lutt.point.window import Point
from lutt.results import labels
from lutt.results.fit import Line
from lutt.results.spectrum import Spectrum
from lutt.team import Team

#: Larger problems are shared over the matrix, and smaller ones over the points.
_SHARED_SIZE = 100_000


@dataclass(frozen=True, eq=False)
class Candidates:
    """The states of a line's sector and field, with their squared overlaps with its unmixed state."""

    edge_meV: float
    energies_meV: Array
    weights: Array
    labelled: int

    def nearest(self, energy_meV: float, least_weight: float) -> int:
        eligible = self.weights >= min(least_weight, self.weights.max())
        return int(np.argmin(np.where(eligible, np.abs(self.energies_meV - energy_meV), np.inf)))


class LinePredictor:
    """Solves once for each sector and field in the data, starting from the states of the call before."""

    def __init__(self, lines: Sequence[Line], well: Well, options: Options, machine: Machine) -> None:
        self._lines, self._options, self.solves = lines, options, 0
        self._highest: dict[tuple[str, float], int] = {}
        for line in lines:
            self._highest[_point(line)] = max(self._highest.get(_point(line), 0), labels.parse(line.state)[1])
        points = sorted(self._highest)
        size = forecast(well, *points[-1], options, machine).basis_size
        shared = size > _SHARED_SIZE and not options.needs_one_process(machine.backend)
        self._team = Team() if shared else machine.team
        self._machine = machine if shared else replace(machine, team=Team())
        self._points = points[self._team.rank :: self._team.size]
        self._warm_starts: dict[tuple[str, float], WarmStart] = {}
        self.notices: list[str] = []

    def __call__(self, well: Well) -> list[Candidates]:
        """Collective."""
        mine: dict[tuple[str, float], Spectrum] | LuttError
        try:
            mine = self._solve(well)
        except LuttError as error:
            mine = error
        spectra = {}
        for share in self._team.collect(mine):
            if isinstance(share, LuttError):
                raise share
            spectra.update(share)
        self.solves += len(spectra)
        self.notices = list(dict.fromkeys(notice for point in sorted(spectra) for notice in spectra[point].notices))
        return [_candidates(spectra[_point(line)], line) for line in self._lines]

    def _solve(self, well: Well) -> dict[tuple[str, float], Spectrum]:
        sectors = dict.fromkeys(sector for sector, _ in self._points)
        bases, spectra = {sector: SectorBasis(well, sector, self._options, self._machine) for sector in sectors}, {}
        for point in self._points:
            where = Point(bases[point[0]], point[1], self._highest[point])
            solution = solve_point(where, self._warm_starts.get(point, WarmStart()))
            spectra[point] = solution.spectrum
            if solution.spectrum.basis_size < _SHARED_SIZE and len(self._points) <= 100:
                self._warm_starts[point] = solution.as_warm_start()
        return spectra


def _point(line: Line) -> tuple[str, float]:
    """At zero field the two polarizations are one problem."""
    return line.sector if line.field_T else line.state[:2] + "+", line.field_T + 0.0


def _candidates(spectrum: Spectrum, line: Line) -> Candidates:
    if line.state not in spectrum:
        raise SolveError(f"the model has no distinct {line.state} state at {line.field_T:g} T. Leave that line out.")
    weights = np.array([state.overlaps[labels.parse(line.state)[1] - 1] for state in spectrum])
    return Candidates(spectrum.edge_meV, spectrum.energies_meV, weights, spectrum.states.index(spectrum[line.state]))
