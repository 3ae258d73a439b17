"""One eigensolve in one window on one grid, with its states labelled."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lutt.analysis.states import LabelledStates
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.problem import Hamiltonian
from lutt.point.eigenstates.discretization import Discretization, SolverCall
from lutt.point.eigenstates.labelling import label_states
from lutt.point.eigenstates.point import Point
from lutt.point.eigenstates.warm_start import EarlierStates, WarmStart
from lutt.point.eigenstates.window import Window, labelled_states


@dataclass(frozen=True, eq=False)
class Trial:
    """One attempt at a point. It is the last unless a label is undecided or an energy misses the accuracy."""

    point: Point
    window: Window
    grid: Discretization
    hamiltonian: Hamiltonian[Factors[RadialGrid]]
    states: LabelledStates
    #: Every eigensolve at this point so far, with this trial's own as the last.
    calls: tuple[SolverCall, ...]
    #: What the next trial starts from.
    warm_start: WarmStart | None

    @property
    def undecided(self) -> list[str]:
        """The labels that a default window should hold, but that no state has been given."""
        if not self.point.default_window:
            return []
        wanted = [str(state.label) for state in labelled_states(self.point, self.window)]
        return [label for label in wanted if label not in self.states.owners]

    def again(self, window: Window, grid: Discretization) -> Trial:
        """Another trial at the same point, which starts from this one."""
        following = try_window(self.point, window, grid, self.warm_start)
        return replace(following, calls=self.calls + following.calls)

    def relabelled_in(self, window: Window) -> Trial:
        """The trial that a narrower default window would have given, with only the labels that it can decide."""
        states = label_states(self.point, window, self.hamiltonian, self.calls[-1].outcome.pairs)
        return replace(self, window=window, states=states)

    def cut_to(self, window: Window) -> Trial:
        """The states within a narrower window, with the labels that they have in this one."""
        count = int(np.sum(self.states.energies <= window.top_meV))
        return replace(self, window=window, states=self.states.first(count))


def try_window(point: Point, window: Window, grid: Discretization, warm_start: WarmStart | None) -> Trial:
    """Find and label the states of the window on this grid. Collective."""
    hamiltonian = grid.hamiltonian(point.field_T)
    call = grid.eigensolve(hamiltonian, window.top_meV, warm_start)
    states = label_states(point, window, hamiltonian, call.outcome.pairs, warm_start)
    # A warm start that learns from each solve on this grid already knows these states.
    already_known = warm_start is not None and warm_start.follows(grid.factors)
    if call.plan.solver == "iterative" and not already_known:
        warm_start = EarlierStates(grid.factors, states.vectors)
    return Trial(point, window, grid, hamiltonian, states, (call,), warm_start)
