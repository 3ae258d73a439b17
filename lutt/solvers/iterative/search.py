"""What passes between the iterative path and a backend's eigensolvers."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from lutt import stages
from lutt.arrays import Array
from lutt.solvers.interface import Approximation, Map, Problem, random_vector
from lutt.solvers.subspace import ABOVE_ROUNDING, normalized, orthonormal, project_out

#: If Rayleigh-Ritz leaves a residual above the target's tolerance, the eigensolver's own is divided by this.
TIGHTENING = 4
#: The length of the noise that is added to a Krylov solver's start, so that no state is exactly orthogonal to it.
_NOISE_IN_START = 1e-3
#: Each attempt draws its noise from a range of seeds of this length, so that it repeats no earlier one.
_SEEDS_PER_ATTEMPT = 1000


class Search:
    """The state of one solve on the iterative path. Sets of vectors are (vector, local unknown).

    Before each call of an eigensolver, the path sets `known`, `guesses` and `count`. The eigensolver then looks for
    `count` states that are orthogonal to the known ones, and takes its products through `apply`, which counts them.
    """

    def __init__(self, problem: Problem, model: Approximation, tolerance: float) -> None:
        self.problem = problem
        #: The preconditioner.
        self.model = model
        #: The residual at which the eigensolver stops.
        self.tolerance = tolerance
        #: The orthonormal states that have converged, which the eigensolver deflates.
        self.known: Array = self.no_vectors()
        #: Orthonormal starting vectors, orthogonal to the known states.
        self.guesses: Array = self.no_vectors()
        self.count = 0
        self.products = 0
        #: Whether any starting vector has had to be improved.
        self.improved = False

    def no_vectors(self) -> Array:
        return np.zeros((0, self.problem.local_size))

    @property
    def next_estimate(self) -> float:
        """The model's estimate of the first eigenvalue above the known ones, if those are the lowest."""
        estimates = self.model.estimates
        return float(estimates[min(len(self.known), len(estimates) - 1)])

    def apply(self, vectors: Array) -> Array:
        """The products with A, counted."""
        self.products += len(vectors)
        return self.problem.apply(vectors)

    def quicker_product(self, rounding: float, vectors: Array) -> Map:
        """As `Problem.product_within`, and counted."""
        product = self.problem.product_within(rounding, vectors)

        def counted(others: Array) -> Array:
            self.products += len(others)
            return product(others)

        return counted

    def report(self, converged: int) -> None:
        """Report the progress. `converged` is the number of states that the running eigensolver has."""
        stages.stage(f"{len(self.known) + converged} states converged after {self.products} products")

    def noise(self, attempt: int, count: int) -> Array:
        """Orthonormal random vectors outside the known states, made smooth by the preconditioner.

        Noise finds what no model knows of, such as a state of another symmetry.
        """
        team = self.problem.team
        first_seed = _SEEDS_PER_ATTEMPT * attempt + 1
        white = np.vstack([random_vector(self.problem, first_seed + number) for number in range(count)])
        smooth = project_out(team, self.known, self.model.invert(white, self.next_estimate))
        return orthonormal(team, normalized(team, smooth), ABOVE_ROUNDING)

    def single_start(self, shift: float) -> Array:
        """One starting vector for a Krylov sequence, as (1, local unknown): all guesses at once, and a little noise."""
        smooth = self.model.invert(random_vector(self.problem, seed=0), shift)
        return self.guesses.sum(axis=0) + _NOISE_IN_START * normalized(self.problem.team, smooth)


class Krylov(Protocol):
    """What the iterative path needs of a backend. An eigensolver returns those vectors that converged, if any."""

    def definite(self, problem: Problem, apply: Map, precondition: Map, rhs: Array, reduction: float) -> bool:
        """Whether conjugate gradients reduce the residual by this factor and meet only positive curvature."""

    def accepts(self, search: Search, vectors: Array, residual: float) -> bool:
        """Whether the backend, started from these Ritz vectors, finds their residuals within this bound."""

    def shift_invert(self, search: Search, shift: float) -> Array:
        """The lowest eigenvectors, by shift-invert at a shift below the whole spectrum."""

    def davidson(self, search: Search) -> Array:
        """The lowest eigenvectors, by Davidson's method."""

    def nearest(self, search: Search, shift: float, method: str) -> Array:
        """The eigenvectors nearest to a shift within the spectrum, with a preconditioner that is not definite."""
