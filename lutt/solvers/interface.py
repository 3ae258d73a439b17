"""What the solvers ask of a matrix, what a caller asks of the solvers, and what they return."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lutt.arrays import Array
from lutt.team import Team

#: A linear map, from an array (vector, local unknown) to another of that shape.
Map = Callable[[Array], Array]

#: An iteration finds every state within this many tolerances of the window. No unknown state then lies nearer to a
#: wanted one, and a residual r moves an eigenvalue by at most r²/margin, which is below tolerance/30. The bound is
#: exact, and the number is a choice of margin.
MARGIN_IN_TOLERANCES = 30
#: Rounding leaves a residual of a few times ε‖A‖. That no solve is asked for less than this many is a choice of margin.
_ROUNDING_IN_EPSILONS = 20


class Approximation(Protocol):
    """A model: a cheap approximation of the matrix A, which gives guesses and a preconditioner."""

    @property
    def estimates(self) -> Array:
        """Upper bounds on the lowest eigenvalues, in rising order."""

    def guesses(self, count: int) -> Array:
        """Approximations to at most `count` of the lowest eigenvectors, as (vector, local unknown)."""

    def invert(self, vectors: Array, shift: float | Array) -> Array:
        """Apply a positive definite approximation to |A − shift|⁻¹, with one shift or with one for each vector."""


class NearApproximation(Approximation, Protocol):
    """A model for an interior window.

    Its guesses start with the states nearest to the window, and `invert` approximates (A − shift)⁻¹ with its sign.
    """

    def invert_square(self, vectors: Array, shift: float, floor: float) -> Array:
        """Apply an approximation to ((A − shift)² + floor²)⁻¹."""


#: Makes a model that is good for so many of the lowest states. The flag says that the model of a nearby problem
#: will do.
Approximator = Callable[[int, bool], Approximation]


class Problem(Protocol):
    """A real symmetric matrix A of order `size`, whose rows are shared out among the `team` in rank order."""

    size: int
    #: The number of rows on this rank.
    local_size: int
    #: The rows come in blocks of this many, which have about the same pattern and belong to one rank.
    block_size: int
    team: Team

    @property
    def apply(self) -> Map:
        """The product with A."""

    def product_within(self, rounding: float, vectors: Array, /) -> Map:
        """A product that may be quicker than `apply`, but rounds the images of such unit vectors by up to so much."""

    @property
    def norm(self) -> float:
        """About the largest eigenvalue."""

    def dense(self) -> Array:
        """This rank's rows, as (local unknown, unknown)."""

    def sparse_rows(self, upper: bool) -> tuple[Array, Array, Array]:
        """This rank's rows, or their part in the `upper` triangle, as CSR arrays: row starts, columns and values."""

    def rough_count(self, energy: float) -> int:
        """About how many eigenvalues lie below `energy`."""

    def rough_level(self, index: int) -> float:
        """About where the eigenvalue with this index lies, counting from 0."""

    def approximation(self, wanted: int) -> Approximation:
        """A model that is good for so many of the lowest states."""

    def approximation_near(self, low: float, high: float, size: int) -> NearApproximation:
        """A model for the states from `low` to `high`, which treats a block of `size` basis states exactly."""

    def on_team(self, team: Team) -> Problem:
        """The same matrix, with its rows in the same order, shared out among other ranks."""


@dataclass(frozen=True)
class Target:
    """The states that are wanted: all from `low` to `high`, or else the `count` lowest.

    A state is accepted if its residual is at most `tolerance`. An iteration, if one is needed at all, aims at `polish`
    times that, so that the final Rayleigh-Ritz step, which mixes the residuals, leaves them within the tolerance.
    """

    tolerance: float
    low: float = -np.inf
    high: float = np.inf
    count: int | None = None
    polish: float = 0.5
    #: If given, the iterative path from the bottom up also accepts a state whose eigenvalue is estimated to be this
    #: close, as long as its residual is below `largest_residual`. Most of such a residual lies far up in the spectrum.
    value_tolerance: float | None = None
    largest_residual: float = 0.0

    @property
    def margin(self) -> float:
        """How far beyond the ends of the window an iteration also finds every state."""
        return MARGIN_IN_TOLERANCES * self.tolerance

    def pick(self, values: Array) -> Array:
        """The indices of the wanted eigenvalues, among rising `values` that hold them all."""
        in_window = np.flatnonzero((values >= self.low) & (values <= self.high))
        return in_window[: self.count]


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """Ritz pairs: rising `values` θ, unit `vectors` x as (vector, local unknown), and the `residuals` ‖Ax − θx‖.

    The residuals are computed from products with A, and are never an eigensolver's own estimate.
    """

    values: Array
    vectors: Array
    residuals: Array

    def __getitem__(self, index: Array | slice) -> Eigenpairs:
        return Eigenpairs(self.values[index], self.vectors[index], self.residuals[index])

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A target's eigenpairs, and what it took to find them."""

    pairs: Eigenpairs
    #: The name of the check that no state was missed, as docs/method.md lists them.
    count_check: str
    #: The products with A that the iterative path took.
    products: int = 0
    assembly_seconds: float = 0.0
    #: Every state from the bottom up to a little above the target, if any had to be improved.
    refined: Array | None = None
    #: The residual that rounding alone may leave.
    rounding: float = math.inf
    #: Ax − θx for each of the pairs, if they were accepted by their values and so may have sizeable residuals.
    residual_vectors: Array | None = None


def rounding_floor(problem: Problem) -> float:
    """The smallest residual that a solve can be counted on to reach."""
    return _ROUNDING_IN_EPSILONS * float(np.finfo(float).eps) * problem.norm


def rough_midpoint(problem: Problem, count: int) -> float:
    """An energy with about `count` eigenvalues below it, halfway between the estimates of its two neighbours."""
    return (problem.rough_level(count - 1) + problem.rough_level(count)) / 2


def random_vector(problem: Problem, seed: int) -> Array:
    """Seeded white noise, as (1, local unknown)."""
    return np.random.default_rng([seed, problem.team.rank]).standard_normal((1, problem.local_size))
