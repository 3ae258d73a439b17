"""Handing one Hamiltonian to the right solver."""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from lutt.analysis.transfer import carry
from lutt.basis.kgrid import RadialGrid
from lutt.errors import InputError
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.paper import PaperHamiltonian
from lutt.hamiltonian.preconditioner import CoarseModel
from lutt.hamiltonian.problem import SpectralHamiltonian
from lutt.model.material import rydberg_meV
from lutt.solvers import nonsymmetric, plan
from lutt.solvers.eigenpairs import eigenpairs
from lutt.solvers.interface import Eigenpairs, Model, Outcome, Target
from lutt.solvers.launch import all_threads
from lutt.solvers.plan import Load, Plan
from lutt.solvers.subspace import best_within
from lutt.studies.setup import Setup
from lutt.studies.window import energy_scale_meV, thresholds
from lutt.team import Array

#: Solves that are expected to take longer than this many seconds announce themselves.
_LONG_SECONDS = 5.0

log = logging.getLogger("lutt")


class Head:
    """A head start for the iterative path, from related problems. This one has nothing to offer yet."""

    #: An iteration goes on to this share of the tolerance.
    polish = 0.5

    def follows(self, factors: Factors[RadialGrid]) -> bool:
        """Whether it learns from solves in this basis."""
        return False

    def start(self, hamiltonian: SpectralHamiltonian, target: Target) -> Eigenpairs | None:
        return None

    def model(self, hamiltonian: SpectralHamiltonian, wanted: int, rough: bool) -> Model:
        return CoarseModel(hamiltonian.uncoupled, wanted)

    def learn(self, hamiltonian: SpectralHamiltonian, outcome: Outcome) -> None:
        """Take note of a solve's result."""


class SnapshotHead(Head):
    """The states of one earlier solve, in whatever basis."""

    def __init__(self, factors: Factors[RadialGrid], states: Array) -> None:
        self._factors, self._states = factors, states

    def start(self, hamiltonian: SpectralHamiltonian, target: Target) -> Eigenpairs | None:
        if np.isfinite(target.low) or len(self._states) < (target.count or 1):
            return None
        return best_within(hamiltonian, carry(self._factors, self._states, hamiltonian.factors))


@dataclass(frozen=True, eq=False)
class Run:
    """One call of an eigensolver, which `began` at that clock time once the matrix existed."""

    plan: Plan
    outcome: Outcome
    began: float
    seconds: float


def spectral_plan(setup: Setup, hamiltonian: SpectralHamiltonian, top_meV: float, warm: bool = False) -> Plan:
    target, options = _target(setup, hamiltonian.size, hamiltonian.field_T, top_meV), setup.options
    through = target.count or hamiltonian.rough_count(target.high)
    before = hamiltonian.rough_count(target.low)
    load = Load(hamiltonian.size, setup.confined.counts[0], through - before, through, before > 0, warm)
    return plan.choose(setup.machine, load, options.solver, options.method)


def spectral(setup: Setup, hamiltonian: SpectralHamiltonian, top_meV: float, head: Head | None) -> Run:
    chosen = spectral_plan(setup, hamiltonian, top_meV, warm=head is not None)
    if chosen.seconds > _LONG_SECONDS and setup.machine.team.rank == 0:
        log.info("solving for %s unknowns on the %s path (%s)", f"{hamiltonian.size:,}", chosen.solver, chosen.method)
    head = head or Head()
    target = _target(setup, hamiltonian.size, hamiltonian.field_T, top_meV, head)
    hamiltonian.prepare()
    called = time.perf_counter()
    start = head.start(hamiltonian, target) if chosen.solver == "iterative" else None
    outcome = eigenpairs(hamiltonian, target, chosen, setup.machine, partial(head.model, hamiltonian), start)
    head.learn(hamiltonian, outcome)
    began = called + outcome.assembly_seconds
    return Run(chosen, outcome, began, time.perf_counter() - began)


def paper_plan(setup: Setup) -> Plan:
    return plan.choose_nonsymmetric(setup.machine, setup.paper_factors.size, setup.options.solver)


def paper(setup: Setup, hamiltonian: PaperHamiltonian, top_meV: float) -> Run:
    chosen, target = paper_plan(setup), _target(setup, hamiltonian.size, hamiltonian.field_T, top_meV)
    if chosen.seconds > _LONG_SECONDS:
        log.info("solving for %s unknowns with the paper's scheme (%s)", f"{hamiltonian.size:,}", chosen.solver)
    matrix, began = hamiltonian.dense(), time.perf_counter()
    with all_threads(setup.machine.exclusive):
        if chosen.solver == "dense":
            outcome = nonsymmetric.dense(matrix, target)
        else:
            floor = thresholds(setup, hamiltonian.field_T).min() - 1.5 * rydberg_meV(setup.well.material, heavy=False)
            outcome = nonsymmetric.shift_invert(matrix, target, floor, setup.machine.backend)
    return Run(chosen, outcome, began, time.perf_counter() - began)


def _target(setup: Setup, size: int, field_T: float, top_meV: float, head: Head | None = None) -> Target:
    """Residuals stay far below the accuracy, and below the level spacing where the whole spectrum is tiny."""
    options, head = setup.options, head or Head()
    tolerance = 0.01 * min(options.accuracy_meV, 1e-4 * energy_scale_meV(setup, field_T))
    if options.lowest is None:
        return Target(tolerance, options.window_meV[0] if options.window_meV else -np.inf, top_meV, None, head.polish)
    if options.lowest > size:
        raise InputError(f"the basis has only {size} states. Lower --lowest, or raise --confined or --nk.")
    return Target(tolerance, count=options.lowest, polish=head.polish)
