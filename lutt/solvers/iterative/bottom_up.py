"""The iterative path from the bottom up: every state from the lowest one to the top of the window.

The model's guesses, or the states of a nearby problem, are improved as a block. The eigensolver then accepts them, or
converges them a few at a time. Then the count is checked, and while that fails, more states are sought.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lutt import stages
from lutt.arrays import Array
from lutt.errors import SolveError
from lutt.solvers import perturbation
from lutt.solvers.interface import Approximator, Eigenpairs, Outcome, Problem, Target, rounding_floor
from lutt.solvers.iterative import block_start, count_check
from lutt.solvers.iterative.block_start import count_wanted, with_guards
from lutt.solvers.iterative.search import TIGHTENING, Krylov, Search
from lutt.solvers.subspace import INDEPENDENT, PARTLY_NEW, new_directions, orthonormal, ritz

#: The solve is refused after this many attempts to complete the states. The number of states that an attempt adds
#: doubles each time, so they can make up for hundreds that the model does not know. It is a choice of margin.
_MOST_ATTEMPTS = 10
#: Guesses beyond the states that are sought, in case the model has close states in the wrong order. Where it
#: had not, they cost 3% more products.
_SPARE = 2
#: Davidson is given this many states at a time. On four solves and a sweep, giving it all at once saved 12% of the
#: products, but no time, since each step costs more in a larger subspace.
_DAVIDSON_BATCH = 5
#: From this many unknowns on, memory counts for more than the calls, and it is given fewer still.
_LARGE_SIZE = 200_000
_LARGE_BATCH = 2
#: The count is checked up to a margin above the window, of which the rounding of its products may take this share.
_ROUNDING_SHARE = 0.1

# The first shift of shift-invert lies below the lowest estimate by this share of the distance to the third, and by at
# least this many tolerances. While it is not below the spectrum, the distance is multiplied, up to so many times.
_SHIFT_SHARE = 0.3
_LEAST_SHIFT_DISTANCE = 1e4
_SHIFT_GROWTH = 3
_MOST_SHIFTS = 20


class _Eigensolver(NamedTuple):
    """A backend's solver for the lowest states, and the number of states that it is given at a time."""

    solve: Callable[[Search], Array]
    batch: int


def solve(
    problem: Problem,
    krylov: Krylov,
    target: Target,
    method: str,
    start: Array | None,
    make_model: Approximator,
) -> Outcome:
    """The target's states, by 'davidson' or 'shift-invert'.

    `start` holds nearly orthonormal vectors from a nearby problem, if there is one. They are overwritten.
    """
    expected = target.count or problem.rough_count(target.high)
    tolerance = max(target.polish * target.tolerance, rounding_floor(problem) / 2)
    search = Search(problem, make_model(expected, start is not None), tolerance)
    vectors = search.no_vectors() if start is None else start
    del start
    vectors = block_start.filled_up(search, vectors, with_guards(count_wanted(search.model.estimates, target)))
    at_least = target.count or 0

    for attempt in range(_MOST_ATTEMPTS):
        if len(vectors) < at_least:
            vectors = _with_noise(search, vectors, attempt, at_least - len(vectors))
        states = perturbation.second_order(search.apply, problem.team, search.model, vectors)
        states, count = block_start.improve(search, states, target, at_least)
        converged, vectors = block_start.converged(states, target)[:count], states.vectors
        pairs = Eigenpairs(states.values[:count], vectors[:count], states.residuals[:count])
        residual_vectors = None if target.value_tolerance is None else _residual_vectors(pairs, states.images)
        del states  # its other arrays would add to the peak of memory

        if not converged.all() or not _is_accepted(krylov, search, target, pairs):
            residual_vectors = None
            pairs = _converge(krylov, search, method, target, vectors, converged)

        stages.stage("checking that no state is missed")
        if _is_complete(krylov, search, target, pairs):
            picked = target.pick(pairs.values)
            wanted = slice(picked[0], picked[-1] + 1) if len(picked) else slice(0, 0)
            if target.value_tolerance is not None:
                if residual_vectors is None:
                    residual_vectors = _residual_vectors(pairs, search.apply(pairs.vectors))
                residual_vectors = residual_vectors[wanted]
            refined = vectors if search.improved else None
            return Outcome(
                pairs[wanted],
                count_check.COUNT_CHECK,
                search.products,
                refined=refined,
                residual_vectors=residual_vectors,
            )

        # A state is missing. The model of this very problem may know it, and noise finds what no model knows.
        at_least = min(count + 2**attempt, problem.size)
        if attempt % 2 == 0:
            search.model = make_model(with_guards(at_least), False)
            vectors = block_start.filled_up(search, vectors, max(with_guards(at_least), len(vectors) + _SPARE))
        else:
            vectors = _with_noise(search, vectors[:count], attempt, at_least - count + _SPARE)
    raise _not_converged()


def _with_noise(search: Search, vectors: Array, attempt: int, count: int) -> Array:
    search.known = orthonormal(search.problem.team, vectors, INDEPENDENT)
    extended = np.vstack([search.known, search.noise(attempt, count)])
    search.known = search.no_vectors()
    return extended


def _residual_vectors(pairs: Eigenpairs, images: Array) -> Array:
    """Ax − θx, in the place of the `images` Ax."""
    for image, value, vector in zip(images, pairs.values, pairs.vectors, strict=False):
        image -= value * vector
    return images[: len(pairs)]


def _is_accepted(krylov: Krylov, search: Search, target: Target, pairs: Eigenpairs) -> bool:
    """Whether the eigensolver agrees that the pairs have converged.

    Pairs that were good enough as they came, as they often are within a sweep, stand as they are.
    """
    return not search.improved or krylov.accepts(search, pairs.vectors, max(target.tolerance, target.largest_residual))


def _converge(
    krylov: Krylov, search: Search, method: str, target: Target, block: Array, converged: Array
) -> Eigenpairs:
    """Have the eigensolver converge the states that have not `converged`, or all of them if it has refused those.

    The `block` holds these states and then the guards. The results take the states' places in it, since copies would
    add to the peak of memory.
    """
    largest_residual, count = max(target.tolerance, target.largest_residual), len(converged)
    known = 0 if converged.all() else int(np.sum(converged))
    block[:count] = block[np.argsort(~converged, kind="stable")]
    eigensolver = _eigensolver(krylov, search, method)
    search.improved = True
    for _ in range(_MOST_ATTEMPTS):
        _extend(search, eigensolver, block[: count + _SPARE], known, count)
        pairs = ritz(search.apply, search.problem.team, block[:count])
        block[:count] = pairs.vectors
        pairs = Eigenpairs(pairs.values, block[:count], pairs.residuals)
        if np.all(pairs.residuals <= largest_residual):
            return pairs
        search.tolerance /= TIGHTENING
        known = 0
    raise _not_converged()


def _is_complete(krylov: Krylov, search: Search, target: Target, pairs: Eigenpairs) -> bool:
    """Whether the pairs hold every state up to the top of the target and its margin."""
    if not target.count:
        top = target.high
    elif target.count <= len(pairs):
        top = pairs.values[target.count - 1]
    else:
        return False
    return count_check.nothing_below(
        krylov, search, top + target.margin, pairs.vectors, _ROUNDING_SHARE * target.margin
    )


def _extend(search: Search, eigensolver: _Eigensolver, block: Array, known: int, goal: int) -> None:
    """Replace the guesses that follow the first `known` rows of the block by states, until it holds `goal` of those.

    They are sought a batch at a time. Leaves `search.known` empty.
    """
    team = search.problem.team
    while known < goal:
        search.known, search.count = block[:known], min(goal - known, eigensolver.batch)
        search.guesses = new_directions(team, search.known, block[known : known + search.count + _SPARE], PARTLY_NEW)
        if len(search.guesses) == 0:
            search.guesses = search.noise(known, _SPARE)

        found = eigensolver.solve(search)[: goal - known]
        if len(found) == 0:
            raise _not_converged()
        block[known : known + len(found)] = found
        known += len(found)
        # In a large problem, these copies would add to the peak of the next batch.
        search.guesses = search.no_vectors()
        del found
    search.known = search.no_vectors()


def _eigensolver(krylov: Krylov, search: Search, method: str) -> _Eigensolver:
    size = search.problem.size
    if method == "davidson":
        return _Eigensolver(krylov.davidson, _DAVIDSON_BATCH if size < _LARGE_SIZE else _LARGE_BATCH)
    # One Krylov sequence serves all the states at once.
    return _Eigensolver(partial(krylov.shift_invert, shift=_shift_below_spectrum(krylov, search)), batch=size)


def _shift_below_spectrum(krylov: Krylov, search: Search) -> float:
    """A shift at which A − shift has passed the test for being definite, as the inner conjugate gradients need."""
    lowest_three = search.model.estimates[:3]
    distance = max(_SHIFT_SHARE * (lowest_three[-1] - lowest_three[0]), _LEAST_SHIFT_DISTANCE * search.tolerance)
    for _ in range(_MOST_SHIFTS):
        shift = float(lowest_three[0] - distance)
        if count_check.nothing_below(krylov, search, shift, search.no_vectors()):
            return shift
        distance *= _SHIFT_GROWTH
    raise _not_converged()


def _not_converged() -> SolveError:
    return SolveError(
        "the iterative solver did not converge to a verified set of states. Loosen --accuracy, ask for fewer states, "
        "drop any PETSc options that limit the iteration, or try another --method or --solver."
    )
