"""The check that the iterative path has missed no state.

If a symmetric matrix is positive definite on the complement of n orthonormal vectors, then it has at most n negative
eigenvalues, by the min-max theorem. The negative eigenvalues of A − σ are the states below σ, and those of
(A − low)(A − high) are the states between low and high. So a definite complement shows that the n known states are all.

Conjugate gradients test for that. While every curvature that they meet is positive, the residual cannot shrink along a
direction of negative curvature. A random unit vector of N unknowns has about 1/√N along any given direction, and less
than ε with a chance of about ε√N. So if they reduce a random residual by the factor ε, that is the chance that a state
was missed, degenerate or not.

The preconditioner only has to be positive definite. A poor one costs steps, and at worst fails a complete set of
states, whereupon the search goes on.
"""

from __future__ import annotations

import math

from lutt.arrays import Array
from lutt.solvers.interface import Map, Problem, random_vector
from lutt.solvers.iterative.neighbourhood import Neighbourhood
from lutt.solvers.iterative.search import Krylov, Search
from lutt.solvers.subspace import project_out

COUNT_CHECK = "deflated-cg"
#: The chance of a miss that is accepted, which sets ε as derived above. Its size is a choice of margin: the steps of
#: conjugate gradients grow only with its logarithm.
MISS_PROBABILITY = 1e-6
#: Rounding is gauged on so many of the highest known states, which are most like one that would be missed.
_GAUGED_STATES = 4


def nothing_below(krylov: Krylov, search: Search, ceiling: float, known: Array, rounding: float = 0.0) -> bool:
    """Whether no more states lie below `ceiling` than there are orthonormal `known` vectors.

    The products may be rounded by `rounding`, which makes the ceiling uncertain by as much.
    """
    problem = search.problem
    if len(known) == problem.size:
        return True
    apply = search.quicker_product(rounding, known[-_GAUGED_STATES:])

    def shifted(vectors: Array) -> Array:
        return project_out(problem.team, known, apply(vectors) - ceiling * vectors)

    def precondition(vectors: Array) -> Array:
        return project_out(problem.team, known, search.model.invert(vectors, ceiling))

    return _is_definite(krylov, problem, shifted, precondition, known)


def nothing_between(
    krylov: Krylov, search: Search, model: Neighbourhood, ends: tuple[float, float], known: Array
) -> bool:
    """Whether no more states lie between the `ends` than there are orthonormal `known` vectors."""
    low, high = ends

    def quadratic(vectors: Array) -> Array:
        once = search.apply(vectors) - low * vectors
        return project_out(search.problem.team, known, search.apply(once) - high * once)

    return _is_definite(krylov, search.problem, quadratic, model.quadratic_inverse(low, high, known), known)


def _is_definite(krylov: Krylov, problem: Problem, apply: Map, precondition: Map, known: Array) -> bool:
    """Whether the symmetric map `apply` is positive definite on the complement of the known vectors."""
    rhs = project_out(problem.team, known, random_vector(problem, seed=len(known)))
    reduction = MISS_PROBABILITY / math.sqrt(problem.size)
    return krylov.definite(problem, apply, precondition, rhs, reduction)
