"""Starting vectors for the eigensolver: all the lowest states improved at once, by perturbation theory.

A product with many vectors is several times cheaper for each than a product with one, and with a good model each step
lowers the error of an eigenvalue about thirtyfold. So a few steps on the whole block do most of the work. The
eigensolver then converges what is left, or has only to accept the states. `lutt/solvers/perturbation.py` says why
these steps are not SLEPc's own.
"""

from __future__ import annotations

import math

import numpy as np

from lutt.arrays import Array
from lutt.solvers import perturbation
from lutt.solvers.interface import Target
from lutt.solvers.iterative.search import Search
from lutt.solvers.perturbation import Perturbed
from lutt.solvers.subspace import PARTLY_NEW, new_directions

#: States above the target that are carried along: this share of the wanted ones, and this many more. They keep the
#: highest wanted states apart from the rest of the spectrum, and are at hand if one falls into the target.
_GUARD_SHARE, _FEWEST_GUARDS = 0.12, 2
#: The eigensolver takes over after so many steps. If only the eigenvalues need be good, the steps are enough as a rule.
_MOST_STEPS, _MOST_STEPS_FOR_VALUES = 5, 10
#: The steps only add small changes, so their products may be rounded by this share of the tolerance on a residual.
_ROUNDING_SHARE = 0.3


def with_guards(count: int) -> int:
    """The size of the block for so many wanted states."""
    return count + math.ceil(_GUARD_SHARE * count) + _FEWEST_GUARDS


def count_wanted(values: Array, target: Target) -> int:
    """How many states lie below the top of the target and its margin, going by estimates of the eigenvalues."""
    if not target.count:
        top = target.high
    elif target.count <= len(values):
        top = np.sort(values)[target.count - 1]
    else:
        return target.count
    return int(np.flatnonzero(values <= top + target.margin).max(initial=-1)) + 1


def filled_up(search: Search, vectors: Array, size: int) -> Array:
    """The vectors, and as many of the model's guesses as add something to them, for a block of about this size."""
    if len(vectors) == 0:
        return search.model.guesses(size)
    if len(vectors) >= size:
        return vectors
    return np.vstack([vectors, new_directions(search.problem.team, vectors, search.model.guesses(size), PARTLY_NEW)])


def improve(search: Search, states: Perturbed, target: Target, at_least: int) -> tuple[Perturbed, int]:
    """The states after some more steps, and how many of them are wanted. The rest are guards.

    States that already meet the target are left alone. Those that do not are taken to its `polish`.
    """
    team, share, apply = search.problem.team, 1.0, None
    for step in range(_MOST_STEPS if target.value_tolerance is None else _MOST_STEPS_FOR_VALUES):
        count = _count(states, target, at_least)
        unsettled = ~converged(states, target, share)
        if not unsettled[:count].any():
            break
        share = target.polish
        unsettled = ~converged(states, target, share)
        # A guard needs no more than one step, unless it may be on its way into the target.
        if step > 0:
            lowest_guard = states.values[min(count, len(states.values) - 1)]
            unsettled[count:] &= states.values[count:] - 3 * states.lowerings[count:] < lowest_guard
        apply = apply or search.quicker_product(_ROUNDING_SHARE * target.tolerance, states.vectors)
        states = perturbation.next_order(apply, team, search.model, states, unsettled)
        search.report(int(np.sum(~unsettled[:count])))
        search.improved = True
    return states, _count(states, target, at_least)


def converged(states: Perturbed, target: Target, share: float = 1.0) -> Array:
    """Which states are within this share of the target's tolerance on their residual, or of that on their value."""
    by_residual = states.residuals <= share * target.tolerance
    if target.value_tolerance is None:
        return by_residual
    by_value = (states.lowerings <= share * target.value_tolerance) & (
        states.residuals <= 0.9 * target.largest_residual
    )
    return by_residual | by_value


def _count(states: Perturbed, target: Target, at_least: int) -> int:
    return min(max(count_wanted(states.values - states.lowerings, target), at_least), len(states.values))
