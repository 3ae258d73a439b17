"""The model's candidates for each measured line, at any well."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from lutt.errors import LuttError
from lutt.model.constants import BETA_PER_TESLA
from lutt.model.material import pair_stiffness
from lutt.model.structure import structure_of
from lutt.model.well import Well
from lutt.parallel.machine import Machine
from lutt.point.forecast import forecast
from lutt.point.options import Options
from lutt.point.sector_basis import SectorBasis
from lutt.point.solve import solve_point
from lutt.point.warm_start import WarmStart
from lutt.point.window import Point
from lutt.results import labels
from lutt.results.axis import unified
from lutt.results.fit import Line
from lutt.results.spectrum import Spectrum
from lutt.studies.fit.candidates import BrightStates, Partners
from lutt.team import Team

#: Larger problems are shared over the matrix, and smaller ones over the points.
_SHARED_SIZE = 100_000
#: Bright states are computed to this far above an unassigned line, in meV.
_MARGIN_MEV = 4.0
#: No more Landau levels than this are searched for an unassigned line.
_MOST_LANDAU_LEVELS = 15

#: A sector and a field.
_Key = tuple[str, float]


class LinePredictor:
    """Solves once for each sector and field in the data, starting from the states of the call before."""

    def __init__(self, lines: Sequence[Line], well: Well, options: Options, machine: Machine) -> None:
        self._lines, self._options, self.solves = lines, options, 0
        self._fields = unified([line.field_T for line in lines]).tolist()
        keys = sorted({key for index in range(len(lines)) for key in self._keys(index)})
        size = forecast(structure_of(well), *keys[-1], options, machine).basis_size
        shared = size > _SHARED_SIZE and not options.needs_one_process(machine.backend)
        self._team = Team() if shared else machine.team
        self._machine = machine if shared else replace(machine, team=Team())
        self._warm_starts: dict[tuple[_Key, bool], WarmStart] = {}
        self._notices: dict[bool, list[str]] = {}

    @property
    def notices(self) -> list[str]:
        """Those of the latest solves."""
        return list(dict.fromkeys(notice for notices in self._notices.values() for notice in notices))

    def partners(self, well: Well) -> dict[int, Partners]:
        """For each assigned line, by its index. Collective."""
        highest: dict[_Key, float] = {}
        for index, line in enumerate(self._lines):
            for key in self._keys(index) if line.state else ():
                highest[key] = max(highest.get(key, 0), labels.parse(str(line.state))[1])
        spectra = self._spectra(well, highest, by_energy=False)
        return {i: Partners.of(spectra[self._keys(i)[0]], line) for i, line in enumerate(self._lines) if line.state}

    def ground_meV(self, well: Well, index: int) -> float:
        """The lowest heavy-hole level at an unassigned line's field. Collective."""
        (spectrum,) = self._spectra(well, {self._keys(index)[0]: 1}, by_energy=False).values()
        return spectrum[0].energy_meV

    def bright_states(self, well: Well, offset_meV: float) -> dict[int, BrightStates]:
        """For each unassigned line, by its index, if the theory is shifted by about this offset. Collective."""
        unassigned = [index for index, line in enumerate(self._lines) if line.state is None]
        tops: dict[_Key, float] = {}
        for index in unassigned:
            for key in self._keys(index):
                tops[key] = max(tops.get(key, -math.inf), self._lines[index].energy_meV - offset_meV + _MARGIN_MEV)
        spectra = self._spectra(well, tops, by_energy=True)
        return {index: BrightStates.of([spectra[key] for key in self._keys(index)]) for index in unassigned}

    def _keys(self, index: int) -> list[_Key]:
        """At zero field the two polarizations are one problem."""
        line, field_T = self._lines[index], self._fields[index]
        holes = [line.state[:2]] if line.state else ["hh", "lh"]
        return [(hole + (line.polarization if field_T else "+"), field_T) for hole in holes]

    def _spectra(self, well: Well, reaches: Mapping[_Key, float], by_energy: bool) -> dict[_Key, Spectrum]:
        """Each up to an energy, or else up to its ns state."""
        if not reaches:
            return {}
        mine: dict[_Key, Spectrum] | LuttError
        try:
            keys = sorted(reaches)[self._team.rank :: self._team.size]
            sectors = dict.fromkeys(sector for sector, _ in keys)
            bases = {
                sector: SectorBasis(structure_of(well), sector, self._options, self._machine) for sector in sectors
            }
            mine = {key: self._solve(bases[key[0]], key, reaches[key], by_energy) for key in keys}
        except LuttError as error:
            mine = error
        spectra = {}
        for share in self._team.collect(mine):
            if isinstance(share, LuttError):
                raise share
            spectra.update(share)
        self.solves += len(spectra)
        self._notices[by_energy] = [notice for key in sorted(spectra) for notice in spectra[key].notices]
        return spectra

    def _solve(self, basis: SectorBasis, key: _Key, reach: float, by_energy: bool) -> Spectrum:
        point = _up_to(basis, key[1], reach) if by_energy else Point(basis, key[1], int(reach))
        solution = solve_point(point, self._warm_starts.get((key, by_energy), WarmStart()))
        room = (key, by_energy) in self._warm_starts or len(self._warm_starts) < 100
        if solution.spectrum.basis_size < _SHARED_SIZE and room:
            self._warm_starts[key, by_energy] = solution.as_warm_start()
        return solution.spectrum


def _up_to(basis: SectorBasis, field_T: float, energy_meV: float) -> Point:
    """A window that ends at this energy. If that lies in a continuum, or nearly so, the default window instead."""
    material = basis.material
    top = energy_meV - basis.structure.gap_meV - basis.confined.edge_meV
    spacing = 2 * pair_stiffness(material, heavy=True) * BETA_PER_TESLA * abs(field_T)
    if top > _MOST_LANDAU_LEVELS * spacing - _MARGIN_MEV / 4:
        return Point(basis, field_T)
    windowed = copy.copy(basis)
    windowed.options = replace(basis.options, window_meV=(-1e6, max(top, -1e5)))
    return Point(windowed, field_T)
