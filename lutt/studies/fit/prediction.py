"""The model's candidates for each measured line, for any sample and electric field."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

from lutt.model.constants import BETA_PER_TESLA
from lutt.notices import Notice, worst_of_each
from lutt.parallel.machine import Machine
from lutt.point.complete_basis.anchors import Anchor, solve_checked, with_errors, within_tolerance
from lutt.point.eigenstates.forecast import forecast
from lutt.point.eigenstates.point import DEFAULT_SERIES, Point
from lutt.point.eigenstates.solution import Solution
from lutt.point.eigenstates.solve import solve_point
from lutt.point.eigenstates.warm_start import WarmStart
from lutt.point.options import Options
from lutt.point.sector_basis import BasisChoice, SectorBasis
from lutt.results import labels
from lutt.results.axis import unified
from lutt.results.fit import Line
from lutt.results.spectrum import Spectrum
from lutt.studies.fit import anchors
from lutt.studies.fit.anchors import Condition
from lutt.studies.fit.candidates import BrightStates, Partners
from lutt.studies.fit.parameters import Setting
from lutt.studies.runner import Finished, Runner

#: Larger problems are shared over the matrix, and smaller ones over the points.
_SHARED_SIZE = 100_000
#: Bright states are computed to this far above an unassigned line, in meV.
_MARGIN_MEV = 4.0
#: No more Landau levels than this are searched for an unassigned line.
_MOST_LANDAU_LEVELS = 15
#: A rank keeps the states of at most this many solves, to start the next ones from.
_MOST_WARM_STARTS = 100


class LinePredictor:
    """Solves once for each sector and pair of fields in the data, starting from the states of the call before.

    What `auto` settles on is kept until `choose_bases` is called again, so that derivatives have no steps. Every
    method is collective.
    """

    def __init__(self, lines: Sequence[Line], start: Setting, options: Options, machine: Machine) -> None:
        self._lines, self._options, self._machine = lines, within_tolerance(options), machine
        self._fields = unified([line.field_T for line in lines]).tolist()
        self._efields = unified([line.efield_kV_cm for line in lines]).tolist()
        self.automatic = options.basis.leaves_a_choice
        #: How many points have been solved for lines.
        self.solves = 0
        #: For each condition with assigned lines, the n of the highest ns state that they name.
        self._highest: dict[Condition, int] = {}
        #: For each condition with unassigned lines, the energy up to which its states were last computed.
        self._tops_meV: dict[Condition, float] = {}
        #: For every condition, the n of the highest ns state that the basis must serve.
        self._needed: dict[Condition, int] = {}
        for index, line in enumerate(lines):
            for condition in self._conditions(index):
                n = _series_needed(line, condition)
                self._needed[condition] = max(self._needed.get(condition, 0), n)
                if line.state:
                    self._highest[condition] = max(self._highest.get(condition, 0), n)
        #: What was needed when the basis was chosen.
        self._served = dict(self._needed)
        self._anchors = anchors.spanning(self._needed)
        self._choices: dict[str, BasisChoice] = {}
        #: The latest notices of each step that makes any.
        self._notices: dict[str, list[str]] = {}
        self._warm_starts: dict[tuple[Condition, bool], WarmStart] = {}
        self._runner = self._runner_for(start)
        if self.automatic:
            self.choose_bases(start)

    @property
    def notices(self) -> list[Notice]:
        """Those of the latest solves, of the choice of the basis, and of its check."""
        found = worst_of_each(notice for notices in self._notices.values() for notice in notices)
        # A fit of lines reports no strengths.
        return [notice for notice in found if notice.code != "kane-strength"]

    @property
    def outgrown(self) -> bool:
        """Whether unassigned lines have reached higher states than the basis was chosen for."""
        return any(self._needed[key] > self._served[key] for key in self._anchors)

    def choose_bases(self, setting: Setting) -> None:
        """Settle what the options leave to `auto`, for this sample and those near it."""
        options = replace(self._options, wavefunctions=False, basis_error=False)
        structure_at = cache(setting.structure)

        def choose(hole: str, machine: Machine) -> tuple[BasisChoice, list[str]]:
            keys = [key for key in self._anchors if key.hole == hole]
            where = [Anchor(structure_at(key.efield_kV_cm), key.plus_field_T, self._needed[key]) for key in keys]
            solutions = solve_checked(where, hole + "+", options, machine)
            notices = [notice for solution in solutions for notice in solution.spectrum.notices]
            return solutions[0].basis.choice, notices

        chosen = self._runner.choose_bases({key.hole for key in self._anchors}, choose)
        self._choices = {hole: choice for hole, (choice, _) in chosen.items()}
        self._notices["choice"] = [notice for _, notices in chosen.values() for notice in notices]
        self._served = dict(self._needed)
        self._warm_starts = {}
        self._runner = self._runner_for(setting)

    def check_basis(self, setting: Setting) -> None:
        """Add the notices of the basis's error. An automatic basis is known at its anchors, so look between them."""
        if not self._options.basis_error or self._options.scheme == "paper":
            return

        def walk(keys: Sequence[Condition], machine: Machine) -> Iterator[Finished[Condition, Spectrum]]:
            for key, basis in self._with_bases(setting, keys, machine):
                if key in self._tops_meV:
                    solution = self._solve(basis, key, self._tops_meV[key], by_energy=True)
                else:
                    solution = self._solve(basis, key, self._highest[key], by_energy=False)
                yield Finished(key, with_errors(solution).spectrum)

        checked = anchors.between(self._needed, self._anchors) if self._options.basis.automatic else self._anchors
        self._notices["check"] = _notices_of(self._runner.collect(walk, checked))

    def partners(self, setting: Setting) -> dict[int, Partners]:
        """For each assigned line, by its index."""
        spectra = self._spectra(setting, self._highest, by_energy=False)
        assigned = {index: line for index, line in enumerate(self._lines) if line.state}
        return {index: Partners.of(spectra[self._conditions(index)[0]], line) for index, line in assigned.items()}

    def ground_meV(self, setting: Setting, index: int) -> float:
        """The lowest heavy-hole level at an unassigned line's fields."""
        (spectrum,) = self._spectra(setting, {self._conditions(index)[0]: 1}, by_energy=False).values()
        return spectrum[0].energy_meV

    def bright_states(self, setting: Setting, offset_meV: float) -> dict[int, BrightStates]:
        """For each unassigned line, by its index, if the theory is shifted by about this offset."""
        unassigned = [index for index, line in enumerate(self._lines) if line.state is None]
        self._tops_meV = {}
        for index in unassigned:
            top_meV = self._lines[index].energy_meV - offset_meV + _MARGIN_MEV
            for key in self._conditions(index):
                self._tops_meV[key] = max(self._tops_meV.get(key, -math.inf), top_meV)
        spectra = self._spectra(setting, self._tops_meV, by_energy=True)
        for key, spectrum in spectra.items():
            if key.field_T:
                # The basis must serve one ns state more than the window holds.
                above = 1 + max((labels.parse(label)[1] for label in spectrum.labels), default=0)
                self._needed[key] = max(self._highest.get(key, 0), min(above, _MOST_LANDAU_LEVELS))
        return {index: BrightStates.of([spectra[key] for key in self._conditions(index)]) for index in unassigned}

    def _conditions(self, index: int) -> list[Condition]:
        """The solves that a line needs: one for the hole that it names, or else one for each hole."""
        line, field_T = self._lines[index], self._fields[index]
        holes = anchors.holes_for(line)
        # At zero field the two polarizations are one problem.
        polarization = line.polarization if field_T else "+"
        return [Condition(self._efields[index], hole + polarization, field_T) for hole in holes]

    def _runner_for(self, setting: Setting) -> Runner:
        """The ranks share each matrix if it is large, and otherwise share out the solves."""
        key = max(self._needed)
        structure, choice = setting.structure(key.efield_kV_cm), self._choices.get(key.hole)
        size = forecast(structure, key.sector, key.field_T, self._options, self._machine, choice).basis_size
        if size > _SHARED_SIZE and not self._options.needs_one_process(self._machine.backend):
            return Runner.all_ranks_together(self._machine)
        return Runner.each_rank_alone(self._machine)

    def _with_bases(
        self, setting: Setting, keys: Sequence[Condition], machine: Machine
    ) -> Iterator[tuple[Condition, SectorBasis]]:
        """Each key with its basis. Neighbours that differ only in the magnetic field get the same."""
        structure_at, basis = cache(setting.structure), None
        for key in keys:
            structure = structure_at(key.efield_kV_cm)
            if basis is None or basis.structure is not structure or basis.sector.name != key.sector:
                basis = SectorBasis(structure, key.sector, self._options, machine, self._choices.get(key.hole))
            yield key, basis

    def _spectra(
        self, setting: Setting, reaches: Mapping[Condition, float], by_energy: bool
    ) -> dict[Condition, Spectrum]:
        """The spectrum at each condition, up to an energy in meV if `by_energy`, or else up to the n of an ns state."""
        if not reaches:
            return {}

        def walk(keys: Sequence[Condition], machine: Machine) -> Iterator[Finished[Condition, Spectrum]]:
            for key, basis in self._with_bases(setting, keys, machine):
                yield Finished(key, self._solve(basis, key, reaches[key], by_energy).spectrum)

        spectra = self._runner.collect(walk, sorted(reaches))
        self.solves += len(spectra)
        self._notices["unassigned" if by_energy else "assigned"] = _notices_of(spectra)
        return spectra

    def _solve(self, basis: SectorBasis, key: Condition, reach: float, by_energy: bool) -> Solution:
        """Start from the states of the same solve in the call before, and keep the new ones if they are small."""
        point = _up_to(basis, key.field_T, reach) if by_energy else Point(basis, key.field_T, int(reach))
        solution = solve_point(point, self._warm_starts.get((key, by_energy), WarmStart()))
        has_room = (key, by_energy) in self._warm_starts or len(self._warm_starts) < _MOST_WARM_STARTS
        if has_room and solution.spectrum.basis_size < _SHARED_SIZE:
            self._warm_starts[key, by_energy] = solution.as_warm_start()
        return solution


def _series_needed(line: Line, condition: Condition) -> int:
    """The n of the highest ns state that a line needs, before anything has been solved."""
    if line.state:
        return labels.parse(line.state)[1]
    # In a field, `bright_states` raises this once it has seen how high the line lies.
    return 1 if condition.field_T else DEFAULT_SERIES[condition.hole]


def _notices_of(spectra: Mapping[Condition, Spectrum]) -> list[str]:
    return [notice for key in sorted(spectra) for notice in spectra[key].notices]


def _up_to(basis: SectorBasis, field_T: float, energy_meV: float) -> Point:
    """A window that ends at this energy. If that lies in a continuum, or nearly so, the default window instead."""
    top = energy_meV - basis.structure.gap_meV - basis.confined.edge_meV
    spacing = 2 * basis.confined.scales.pair_stiffness() * BETA_PER_TESLA * abs(field_T)
    if top > _MOST_LANDAU_LEVELS * spacing - _MARGIN_MEV / 4:
        return Point(basis, field_T)
    windowed = copy.copy(basis)
    windowed.options = replace(basis.options, window_meV=(-1e6, max(top, -1e5)))
    return Point(windowed, field_T)
