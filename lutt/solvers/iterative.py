"""The iterative path: states from the bottom up by products with the matrix, and a test that none was missed.

If A − σ is positive definite on the complement of n orthonormal vectors, then A has at most n eigenvalues below σ.
Conjugate gradients test that. While every curvature they meet is positive, the residual cannot shrink along a
direction of negative curvature. So converging from a random right-hand side by a factor ε leaves a chance of about
ε√N that a state was missed, degenerate or not.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from lutt.errors import SolveError
from lutt.solvers.interface import (
    Eigenpairs,
    Map,
    Model,
    Outcome,
    Problem,
    Target,
    project_out,
    random_vector,
    ritz,
    rounding_floor,
)
from lutt.team import Array

COUNT_CHECK = "deflated-cg"
_MISS_PROBABILITY = 1e-6
_ROUNDS = 10
_PROGRESS_SECONDS = 5.0

log = logging.getLogger("lutt")


class Krylov(Protocol):
    """A backend's iterations."""

    def definite(self, problem: Problem, apply: Map, precondition: Map, rhs: Array, reduction: float) -> bool:
        """Whether conjugate gradients reduce the residual by this factor and meet only positive curvature."""

    def shift_invert(self, search: Search, shift: float) -> Array:
        """Eigenvectors nearest above a shift that lies below the spectrum."""

    def davidson(self, search: Search) -> Array:
        """The lowest eigenvectors."""


class Search:
    """One run of an eigensolver: `count` states besides the `known` ones, starting from `guesses`."""

    def __init__(self, problem: Problem, model: Model, tolerance: float) -> None:
        self.problem, self.model, self.tolerance = problem, model, tolerance
        self.count = 0
        self.known = self.guesses = np.zeros((0, problem.local_size))
        self.products = 0
        self._reported = time.monotonic()

    def apply(self, vectors: Array) -> Array:
        self.products += len(vectors)
        return self.problem.apply(vectors)

    def report(self, converged: int) -> None:
        if self.problem.team.rank == 0 and time.monotonic() - self._reported > _PROGRESS_SECONDS:
            self._reported = time.monotonic()
            log.info("%d states converged after %d products with H", len(self.known) + converged, self.products)


def solve(
    problem: Problem,
    krylov: Krylov,
    target: Target,
    method: str,
    start: Eigenpairs | None,
    model: Callable[[int], Model],
) -> Outcome:
    """The target's states. `start` holds Ritz pairs from a nearby problem."""
    expected = target.count or problem.rough_count(target.high) if start is None else _expected(start.values, target)
    search = Search(problem, model(expected), max(target.polish * target.tolerance, rounding_floor(problem) / 2))
    run = krylov.davidson if method == "davidson" else _shift_invert(krylov, search)
    if start is None or len(start) < max(expected, _expected(search.model.estimates, target) - 2):
        count = _expected(search.model.estimates, target)
        pairs = _extend(search, run, count, search.model.guesses(count + 3))
    elif np.all(start.residuals[:expected] <= target.tolerance):
        pairs = start[:expected]
    else:
        settled = np.flatnonzero(start.residuals[:expected] <= target.tolerance / 3)
        search.known = start.vectors[settled]
        pairs = _extend(search, run, expected - len(settled), np.delete(start.vectors[: expected + 3], settled, axis=0))
    for attempt in range(_ROUNDS):
        if np.any(pairs.residuals > target.tolerance):
            search.known, search.tolerance = search.known[:0], search.tolerance / 4
            pairs = _extend(search, run, len(pairs), pairs.vectors)
            continue
        if len(pairs) >= (target.count or 0):
            ceiling = pairs.values[target.count - 1] if target.count else target.high
            if _nothing_below(krylov, search, ceiling, pairs.vectors):
                refined = pairs.vectors if search.count else None
                return Outcome(pairs[target.pick(pairs.values)], COUNT_CHECK, search.products, refined=refined)
        more = max(2**attempt, (target.count or 0) - len(pairs))
        noise = np.vstack([random_vector(problem, 1000 * attempt + seed) for seed in range(1, more + 2)])
        guesses = search.model.invert(noise, pairs.values[-1] if len(pairs) else search.model.estimates[0])
        search.known = pairs.vectors
        pairs = _extend(search, run, more, guesses)
    raise _failure()


def _failure() -> SolveError:
    return SolveError(
        "the iterative solver did not converge to a verified set of states. Loosen --accuracy, ask for fewer states, "
        "drop any PETSc options that limit the iteration, or try another --method or --solver."
    )


def _expected(upper_bounds: Array, target: Target) -> int:
    return target.count or int(np.sum(upper_bounds <= target.high))


def _extend(search: Search, run: Callable[[Search], Array], count: int, guesses: Array) -> Eigenpairs:
    """The known states together with `count` more."""
    problem = search.problem
    room = problem.size - len(search.known)
    search.count = min(count, room)
    search.guesses = project_out(problem.team, search.known, guesses[:room]) if len(search.known) else guesses
    found = run(search) if search.count else guesses[:0]
    search.guesses = guesses[:0].copy()
    if search.count and not len(found):
        raise _failure()
    return ritz(search.apply, problem.team, np.vstack([search.known, found]) if len(search.known) else found)


def _shift_invert(krylov: Krylov, search: Search) -> Callable[[Search], Array]:
    """The inner conjugate gradients need a shift below the whole spectrum: lower it until it provably is."""
    estimates = search.model.estimates
    step = max(0.3 * (estimates[min(2, len(estimates) - 1)] - estimates[0]), 1e4 * search.tolerance)
    for _ in range(20):
        if _nothing_below(krylov, search, estimates[0] - step, search.known):
            return lambda search: krylov.shift_invert(search, estimates[0] - step)
        step *= 3
    raise _failure()


def _nothing_below(krylov: Krylov, search: Search, ceiling: float, known: Array) -> bool:
    problem, team = search.problem, search.problem.team
    if len(known) == problem.size:
        return True

    def shifted(vectors: Array) -> Array:
        return project_out(team, known, search.apply(vectors) - ceiling * vectors)

    def precondition(vectors: Array) -> Array:
        return project_out(team, known, search.model.invert(vectors, ceiling))

    rhs = project_out(team, known, random_vector(problem, len(known)))
    return krylov.definite(problem, shifted, precondition, rhs, _MISS_PROBABILITY / math.sqrt(problem.size))
