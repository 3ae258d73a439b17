"""The spectra of any candidate, predicted from the responses of a few solved samples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lutt.arrays import Array
from lutt.model.structure import solved_part
from lutt.model.wafer.wafer import Wafer
from lutt.results.light import BLOCH, OPTICAL_DENSITY, RADIATIVE
from lutt.results.optics.interior import interior_of
from lutt.results.optics.multilayer import SHEET, OpticalLayer, Powers, powers
from lutt.results.optics.wafer import wafer_powers
from lutt.results.spectra_fit import Trace
from lutt.studies.fit.spectra.drift import Neighbour
from lutt.studies.fit.spectra.edges import HOLES
from lutt.studies.fit.spectra.solves import Solved, Solves, signs_of
from lutt.studies.fit.spectra.unknowns import Candidate

#: A spectrum and one of its polarizations.
Beam = tuple[Trace, str]


class Theory:
    """With G_k the response of the solved sample at x_k, and e(x) the edge of its hole plus the interpolated drift,

        G(E; x) = Σ w_k(x) G_k(E − e(x) + e(x_k)).

    The weights are linear in x, and w_k(x_k) = 1. So at a solved sample this is exact, for any offset, line widths and
    optical thicknesses. With no `neighbours`, the lines of the `centre` only move with their edges.
    """

    def __init__(self, solves: Solves, centre: Solved, neighbours: Sequence[Neighbour] = ()) -> None:
        self.solves, self.unknowns, self.centre = solves, solves.unknowns, centre
        self._neighbours, self._edges = neighbours, solves.edges
        self._samples = [centre, *(neighbour.solved for neighbour in neighbours)]
        self._solved_edges = np.array([self._edges(solved.x) for solved in self._samples])
        needs_solve = self.unknowns.needs_solve
        steps = np.zeros((len(neighbours), needs_solve.sum()))
        for row, solved in enumerate(self._samples[1:]):
            steps[row] = (solved.x - centre.x)[needs_solve]
        self._to_weights = np.linalg.pinv(steps) if neighbours else steps.T

    def spectra(self, x: Array, traces: Sequence[Trace]) -> list[Array]:
        """The quantity of each trace at its energies. Those of one electric field cross the layers together."""
        candidate, found = self.unknowns.candidate(x), {}
        for efield in {trace.efield_kV_cm for trace in traces}:
            beams = [(trace, sign) for trace in traces if trace.efield_kV_cm == efield for sign in signs_of(trace)]
            shares, first = self._powers(x, candidate, beams), 0
            for trace, sign in beams:
                name = "transmittance" if trace.quantity == OPTICAL_DENSITY else trace.quantity
                found[trace, sign] = getattr(shares, name)[first : first + len(trace.energy_meV)]
                first += len(trace.energy_meV)
        spectra = []
        for trace in traces:
            mean = np.mean([found[trace, sign] for sign in signs_of(trace)], axis=0)
            spectra.append(-np.log10(np.maximum(mean, 1e-300)) if trace.quantity == OPTICAL_DENSITY else mean)
        return spectra

    def change_from(self, other: Theory, x: Array, traces: Sequence[Trace]) -> float:
        """The rms difference of the two responses at x, as a share of the rms size of the lines in the data's range."""
        candidate = self.unknowns.candidate(x)
        beams = [(trace, sign) for trace in traces for sign in signs_of(trace)]
        ours, theirs = (np.array(list(theory._sheets(x, candidate, beams).values())) for theory in (self, other))
        return float(np.linalg.norm(ours - theirs) / np.linalg.norm(ours))

    def _weights(self, x: Array) -> Array:
        of_neighbours = (x - self.centre.x)[self.unknowns.needs_solve] @ self._to_weights
        return np.array([1 - of_neighbours.sum(), *of_neighbours])

    def _sheets(self, x: Array, candidate: Candidate, beams: Sequence[Beam]) -> dict[int, Array]:
        """nS of each region, at the energies of one beam after another."""
        weights, edge_shifts, sheets = self._weights(x), self._edges(x) - self._solved_edges, {}
        for region in self.solves.regions:
            parts = []
            for trace, sign in beams:
                energy_meV, total = trace.energy_meV - candidate.offset_meV, np.zeros(len(trace.energy_meV), complex)
                for hole in HOLES:
                    key = hole + sign, self.solves.point_of(trace)
                    drifts = np.array([0.0, *(neighbour.drifts_meV[region, key] for neighbour in self._neighbours)])
                    shifts = edge_shifts[:, *self.solves.place_of_edge(region, key)] + weights @ drifts - drifts
                    for number in np.flatnonzero(weights):
                        response = self._samples[number].responses[region][key]
                        z = energy_meV - shifts[number] - response.edge_meV + 0.5j * candidate.view.linewidth_meV
                        factor = weights[number] * BLOCH[hole] * response.medium.kane_meV
                        total += factor * response.poles(z, candidate.view.spread_meV)
                parts.append(total * (RADIATIVE / energy_meV))
            sheets[region] = np.concatenate(parts)
        return sheets

    def _powers(self, x: Array, candidate: Candidate, beams: Sequence[Beam]) -> Powers:
        energy_meV = np.concatenate([trace.energy_meV for trace, _ in beams]) - candidate.offset_meV
        sheets, sample, view = self._sheets(x, candidate, beams), candidate.setting.sample, candidate.view
        if candidate.is_wafer and isinstance(sample, Wafer):
            return wafer_powers(sample, energy_meV, sheets, view.index)
        (region,), (trace, sign) = self.solves.regions, beams[0]
        key = "hh" + sign, self.solves.point_of(trace)
        own_indices = [solved.responses[region][key].medium.index for solved in self._samples]
        index, sample = view.index or float(self._weights(x) @ own_indices), solved_part(sample)
        layers: Sequence[OpticalLayer] = SHEET
        if view.structure is not None:
            layers = interior_of(sample).placed_in(view.structure, index)
        return powers(layers, energy_meV, sheets[region] / index, index, sample.width_nm, each_well=False)
