"""One eigensolve in one window on one grid, with its states labelled."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from lutt.analysis import labels, observables
from lutt.analysis.states import LabelledLevels
from lutt.arrays import Array
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.problem import Hamiltonian
from lutt.point.discretization import Discretization, SolverCall
from lutt.point.warm_start import EarlierStates, WarmStart
from lutt.point.window import Point, Window, thresholds


@dataclass(frozen=True, eq=False)
class Trial:
    """`series` holds the energies and the radial states (k, n) of the unmixed ns states, which give the labels.

    `calls` lists every eigensolve at this point so far, and `warm_start` is for the next one.
    """

    point: Point
    window: Window
    grid: Discretization
    hamiltonian: Hamiltonian[Factors[RadialGrid]]
    series: tuple[Array, Array]
    levels: LabelledLevels
    calls: tuple[SolverCall, ...]
    warm_start: WarmStart | None

    @property
    def undecided(self) -> list[int]:
        """The ns states that a default window should hold, but that have no label yet."""
        wanted = self.point.highest if self.point.default_window and self.point.options.parity != "dark" else 0
        return [n for n in range(1, wanted + 1) if n not in self.levels.owners]

    def again(self, window: Window, grid: Discretization) -> Trial:
        """Another trial at the same point, which starts from this one."""
        following = try_window(self.point, window, grid, self.warm_start)
        return replace(following, calls=self.calls + following.calls)

    def cut_to(self, window: Window) -> Trial:
        """The trial that a narrower default window would have given."""
        return replace(self, window=window, levels=_label(self.point, window, self.grid, self.series, self.calls[-1]))


def try_window(point: Point, window: Window, grid: Discretization, warm_start: WarmStart | None) -> Trial:
    hamiltonian = grid.hamiltonian(point.field_T)
    series, call = hamiltonian.unmixed_series, grid.eigensolve(hamiltonian, window.top_meV, warm_start)
    levels = _label(point, window, grid, series, call)
    if call.plan.solver == "iterative" and not (warm_start and warm_start.follows(grid.factors)):
        warm_start = EarlierStates(grid.factors, levels.vectors)
    return Trial(point, window, grid, hamiltonian, series, levels, (call,), warm_start)


def _label(
    point: Point, window: Window, grid: Discretization, series: tuple[Array, Array], call: SolverCall
) -> LabelledLevels:
    factors, pairs = grid.factors, call.outcome.pairs
    pairs = pairs[: int(np.sum(pairs.values <= window.top_meV))] if point.default_window else pairs
    vectors = pairs.vectors.reshape(len(pairs), len(factors.channels.local), len(factors.grid.k))
    threshold = thresholds(point.basis, point.field_T)[factors.sector.s_component]
    references = series[1][:, : max(int(np.sum(series[0] - threshold <= window.resolved_meV)), point.highest)]
    overlaps = factors.team.first((observables.lowest_s_channel(factors, vectors) @ references) ** 2)
    owners = labels.assign(overlaps, continuum=math.isfinite(window.resolved_meV))
    return LabelledLevels(pairs.values, pairs.residuals, vectors, overlaps, owners)
