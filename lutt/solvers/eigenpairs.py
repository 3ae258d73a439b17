"""Carrying out a plan."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from lutt.solvers import direct, iterative, launch, runtime, scipy_backend
from lutt.solvers.interface import Eigenpairs, Factorizer, Model, Problem, Target
from lutt.solvers.machine import Machine
from lutt.solvers.petsc_direct import MumpsFactorizer
from lutt.solvers.petsc_iterative import PetscKrylov
from lutt.solvers.plan import Plan

#: Factorizations of more unknowns than this gain from BLAS threads.
THREADED_SIZE = 3000


@dataclass(frozen=True, eq=False)
class Outcome:
    pairs: Eigenpairs
    count_check: str
    products: int = 0
    assembly_seconds: float = 0.0


def eigenpairs(
    problem: Problem,
    target: Target,
    plan: Plan,
    machine: Machine,
    start: Eigenpairs | None = None,
    model: Callable[[int], Model] | None = None,
) -> Outcome:
    """Every state of the target, counted and with true residuals. The iterative path can reuse a start and a model."""
    petsc = machine.backend == "petsc"
    threaded = machine.exclusive and problem.size > THREADED_SIZE and plan.solver != "iterative"
    with runtime.explained() if petsc else nullcontext(), launch.all_threads(threaded):
        began = time.perf_counter()
        if plan.solver == "dense":
            matrix, assembly = problem.dense(), time.perf_counter() - began
            pairs = scipy_backend.solve_dense(problem, matrix, target)
            return Outcome(pairs, scipy_backend.DENSE_COUNT_CHECK, assembly_seconds=assembly)
        if plan.solver == "iterative":
            krylov: iterative.Krylov = PetscKrylov() if petsc else scipy_backend.ScipyKrylov()
            pairs, products = iterative.solve(problem, krylov, target, plan.method, start, model or problem.model)
            return Outcome(pairs, iterative.COUNT_CHECK, products)
        factorizer: Factorizer = MumpsFactorizer(problem) if petsc else scipy_backend.LapackFactorizer(problem)
        assembly = time.perf_counter() - began
        pairs = direct.solve(problem, factorizer, target)
        factorizer.close()
        return Outcome(pairs, direct.COUNT_CHECK, assembly_seconds=assembly)


def reachable(problem: Problem, target: Target) -> Target:
    """The target, with a tolerance no smaller than rounding allows."""
    return replace(target, tolerance=max(target.tolerance, 20 * float(np.finfo(float).eps) * problem.norm))
