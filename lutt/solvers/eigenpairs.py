"""Carrying out a plan."""

from __future__ import annotations

import time
from contextlib import nullcontext
from dataclasses import replace

from lutt.parallel import runtime, threads
from lutt.parallel.machine import Machine
from lutt.solvers import direct, iterative, scipy_backend
from lutt.solvers.interface import Approximator, Eigenpairs, Factorizer, Outcome, Problem, Target, rounding_floor
from lutt.solvers.petsc_direct import MumpsFactorizer
from lutt.solvers.petsc_iterative import PetscKrylov
from lutt.solvers.plan import Plan

#: Factorizations of more unknowns than this gain from BLAS threads.
THREADED_SIZE = 3000


def eigenpairs(
    problem: Problem,
    target: Target,
    plan: Plan,
    machine: Machine,
    model: Approximator,
    start: Eigenpairs | None = None,
) -> Outcome:
    """Every state of the target, counted and with true residuals. Only the iterative path uses the last two."""
    petsc = machine.backend == "petsc"
    target = replace(target, tolerance=max(target.tolerance, rounding_floor(problem)))
    threaded = machine.exclusive and problem.size > THREADED_SIZE and plan.solver != "iterative"
    with runtime.explained() if petsc else nullcontext(), threads.all_threads(threaded):
        began = time.perf_counter()
        if plan.solver == "dense":
            matrix, assembly = problem.dense(), time.perf_counter() - began
            pairs = scipy_backend.solve_dense(problem, matrix, target)
            return Outcome(pairs, scipy_backend.DENSE_COUNT_CHECK, assembly_seconds=assembly)
        if plan.solver == "iterative":
            krylov: iterative.Krylov = PetscKrylov() if petsc else scipy_backend.ScipyKrylov()
            return iterative.solve(problem, krylov, target, plan.method, start, model)
        factorizer: Factorizer = MumpsFactorizer(problem) if petsc else scipy_backend.LapackFactorizer(problem)
        assembly = time.perf_counter() - began
        pairs = direct.solve(problem, factorizer, target)
        factorizer.close()
        return Outcome(pairs, direct.COUNT_CHECK, assembly_seconds=assembly)
