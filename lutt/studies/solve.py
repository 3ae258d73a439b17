"""One solve: find the window, choose the grid, solve, and verify the labels and the accuracy."""

from __future__ import annotations

import math
import time

import numpy as np

from lutt.analysis import labels, observables
from lutt.analysis.grid_error import grid_errors
from lutt.analysis.spectrum import Spectrum
from lutt.analysis.states import Levels, describe, kinds
from lutt.basis.kgrid import RadialGrid
from lutt.errors import SolveError
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.paper import PaperHamiltonian
from lutt.hamiltonian.problem import Hamiltonian, SpectralHamiltonian
from lutt.studies import strategy
from lutt.studies.notices import notices
from lutt.studies.setup import Setup, Space
from lutt.studies.solution import Solution
from lutt.studies.strategy import Head, Run, SnapshotHead
from lutt.studies.window import DEFAULT_SERIES, REACHES, Window, default_top, first_window, thresholds, window_up_to
from lutt.team import Array

#: Refinement stops this many grid levels above the first choice.
_MOST_REFINEMENT = 1.0


class Point:
    """The work of solving at one field. `highest` is the last ns state that a default window must hold.

    A default window is widened, one `attempt` after another, until every label is decided. Starting at a later attempt
    changes only the cost: the result is cut back to the narrowest window that decides them.
    """

    def __init__(self, setup: Setup, field_T: float, highest: int | None = None, attempt: int = 0) -> None:
        self._setup, self._options, self._field = setup, setup.options, field_T
        self._highest = highest or DEFAULT_SERIES[setup.sector.hole]
        self._default = self._options.window_meV is None and self._options.lowest is None
        self.attempt = attempt if self._default else 0
        self._runs: list[Run] = []
        self._started = time.perf_counter() - setup.claim_seconds()

    def window(self) -> Window:
        return first_window(self._setup, self._field, self._highest, self.attempt)

    def solve(self, space: Space | None = None, head: Head | None = None) -> Solution:
        """Solve on `space`, if one is given and proves good enough. A `head` start speeds up the iterative path."""
        setup, options = self._setup, self._options
        if options.scheme == "paper":
            return self._solve_paper()
        window = self.window() if space is None or not self._default else None
        space = space or setup.space([(window or self.window()).demand])
        while True:
            hamiltonian = SpectralHamiltonian(space.factors, self._field)
            series = hamiltonian.unmixed_series()
            window = window or self._default_window(series[0], self.attempt)
            self._runs.append(strategy.spectral(setup, hamiltonian, window.top_meV, head))
            levels, refinement = self._label(hamiltonian, series, window), space.refinement
            if self._runs[-1].plan.solver == "iterative" and not (head and head.follows(space.factors)):
                head = SnapshotHead(space.factors, levels.vectors)
            if wider := self._wider(levels, window):
                window = wider
                if self._default and self.attempt == 1 and not math.isfinite(window.resolved_meV):
                    continue  # so small a step rarely outgrows the grid, and the error estimate will tell
            else:
                window, levels = self._narrowest(hamiltonian, series, window, levels)
                kind = kinds(space.factors, levels, thresholds(setup, self._field), window.resolved_meV)
                errors = self._errors(space, levels, kind)
                excess = float(np.nanmax(errors, initial=0.0)) / options.accuracy_meV
                if excess <= 1 or options.nk:
                    return self._finish(hamiltonian, window, levels, kind, errors, space)
                refinement += min(0.5, 0.1 + math.log10(excess) / 4)
                if space.refinement > _MOST_REFINEMENT:
                    raise SolveError(
                        f"the k-grid error stalled at {excess * options.accuracy_meV:.1g} meV. Loosen --accuracy, "
                        "narrow the window, or fix the grid with --nk and read each state's own error."
                    )
            space = setup.space([window.demand], refinement)

    def _solve_paper(self) -> Solution:
        strategy.paper_plan(self._setup)
        hamiltonian = PaperHamiltonian(self._setup.paper_factors, self._field)
        series, window = hamiltonian.unmixed_series(), self.window()
        while True:
            self._runs.append(strategy.paper(self._setup, hamiltonian, window.top_meV))
            levels = self._label(hamiltonian, series, window)
            if not (wider := self._wider(levels, window)):
                break
            window = wider
        kind = kinds(hamiltonian.factors, levels, thresholds(self._setup, self._field), window.resolved_meV)
        return self._finish(hamiltonian, window, levels, kind, np.full(len(kind), np.nan), None)

    def _default_window(self, series_meV: Array, attempt: int) -> Window:
        """The same as `window`, but from a grid that is already there."""
        top = self._setup.machine.team.first(default_top(series_meV, self._highest, attempt))
        return window_up_to(self._setup, self._field, top)

    def _narrowest(
        self, hamiltonian: SpectralHamiltonian, series: tuple[Array, Array], window: Window, levels: Levels
    ) -> tuple[Window, Levels]:
        for attempt in range(self.attempt if self._default and len(self._runs) <= self.attempt else 0):
            narrow = self._default_window(series[0], attempt)
            fewer = self._label(hamiltonian, series, narrow)
            if not self._missing(fewer):
                self.attempt = attempt
                return narrow, fewer
        return window, levels

    def _label(
        self, hamiltonian: Hamiltonian[Factors[RadialGrid]], series: tuple[Array, Array], window: Window
    ) -> Levels:
        factors, pairs = hamiltonian.factors, self._runs[-1].outcome.pairs
        pairs = pairs[: int(np.sum(pairs.values <= window.top_meV))] if self._default else pairs
        vectors = pairs.vectors.reshape(len(pairs), len(factors.channels.local), len(factors.grid.k))
        threshold = thresholds(self._setup, self._field)[factors.sector.s_component]
        references = series[1][:, : max(int(np.sum(series[0] - threshold <= window.resolved_meV)), self._highest)]
        overlaps = factors.team.first((observables.lowest_s_channel(factors, vectors) @ references) ** 2)
        owners = labels.assign(overlaps, continuum=math.isfinite(window.resolved_meV))
        return Levels(pairs.values, pairs.residuals, vectors, overlaps, owners)

    def _missing(self, levels: Levels) -> list[int]:
        """The ns states that a default window should hold, but that have no label yet."""
        wanted = self._highest if self._default and self._options.parity != "dark" else 0
        return [n for n in range(1, wanted + 1) if n not in levels.owners]

    def _wider(self, levels: Levels, window: Window) -> Window | None:
        """A window to try next, if this one left a label undecided or the lowest states reach far beyond it."""
        if self.attempt + 1 == len(REACHES):
            return None
        if self._options.lowest and not self._options.nk and not math.isfinite(window.resolved_meV):
            needed = window_up_to(self._setup, self._field, float(levels.energies[-1]))
            if needed.demand.top_meV > window.demand.top_meV + 0.3 * abs(window.demand.top_meV):
                self.attempt += 1
                return needed
        if self._missing(levels):
            self.attempt += 1
            return self.window()
        return None

    def _errors(self, space: Space, levels: Levels, kind: list[str]) -> Array:
        bound, errors = np.array(kind, str) == "bound", np.full(len(kind), np.nan)
        if bound.any():
            finer = SpectralHamiltonian(space.finer, self._field)
            vectors = levels.vectors if bound.all() else levels.vectors[bound]
            errors[bound] = grid_errors(
                space.factors.grid, finer, space.finer_states(self._field), levels.energies[bound], vectors
            )
        return self._setup.machine.team.first(errors)

    def _finish(
        self,
        hamiltonian: Hamiltonian[Factors[RadialGrid]],
        window: Window,
        levels: Levels,
        kind: list[str],
        errors: Array,
        space: Space | None,
    ) -> Solution:
        setup, factors, run = self._setup, hamiltonian.factors, self._runs[-1]
        states = describe(factors, levels, kind, errors, self._options.wavefunctions)
        top = float(levels.energies[-1]) if self._options.lowest else window.top_meV
        solving = sum(run.seconds for run in self._runs)
        spectrum = Spectrum(
            well=setup.well,
            sector=setup.sector.name,
            field_T=self._field,
            edge_meV=factors.edge_meV,
            states=states,
            window_meV=(self._options.window_meV[0] if self._options.window_meV else -math.inf, top),
            confined=setup.confined.counts,
            box_nm=self._options.box_nm,
            mixing=self._options.mixing,
            parity=self._options.parity,
            nk=len(factors.grid.k),
            basis_size=hamiltonian.size,
            backend="scipy" if run.plan.solver == "dense" else setup.machine.backend,
            solver=run.plan.solver,
            method=run.plan.method,
            ranks=factors.team.size,
            count_check=run.outcome.count_check,
            products=sum(run.outcome.products for run in self._runs),
            seconds=factors.team.first(
                {
                    "assemble": self._runs[0].began - self._started,
                    "solve": solving,
                    "total": time.perf_counter() - self._started,
                }
            ),
            notices=notices(setup, window, states, run.plan, self._missing(levels), space),
        )
        uncoupled = hamiltonian.uncoupled if isinstance(hamiltonian, SpectralHamiltonian) else None
        return Solution(spectrum, factors, levels.vectors, uncoupled)
