"""Eigenvalues from approximate eigenvectors, by perturbation theory in their residuals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.solvers.interface import Approximation, Problem, project_out
from lutt.solvers.subspace import orthonormal


@dataclass(frozen=True, eq=False)
class Perturbed:
    """Ritz pairs with their `images` under the matrix, and for each the first-order `changes` of its vector.

    Arrays are (vector, local unknown). The eigenvalues lie about `lowerings` below the `values`.
    """

    values: Array
    vectors: Array
    images: Array
    changes: Array
    lowerings: Array

    def corrected_vectors(self) -> Array:
        return self.vectors + self.changes


def second_order(problem: Problem, model: Approximation, vectors: Array) -> Perturbed:
    """From any vectors that roughly span the lowest eigenvectors. It costs one product each."""
    vectors = orthonormal(problem.team, vectors, 1e-2)
    return _perturbed(problem, model, vectors, problem.apply(vectors), len(vectors))


def next_order(problem: Problem, model: Approximation, earlier: Perturbed, which: Array) -> Perturbed:
    """The same with the changes of some vectors taken in exactly, at one product for each of those."""
    team, changes = problem.team, earlier.changes[which]
    changes = orthonormal(team, changes / team.norms(changes)[:, None], 1e-4)
    vectors, images = np.vstack([earlier.vectors, changes]), np.vstack([earlier.images, problem.apply(changes)])
    return _perturbed(problem, model, vectors, images, len(earlier.values))


def _perturbed(problem: Problem, model: Approximation, vectors: Array, images: Array, count: int) -> Perturbed:
    team = problem.team
    values, rotation = team.first(scipy.linalg.eigh(team.inner(vectors, images), team.inner(vectors, vectors)))
    values, vectors, images = values[:count], rotation[:, :count].T @ vectors, rotation[:, :count].T @ images
    residuals = images - values[:, None] * vectors
    changes = -project_out(team, vectors, model.invert(residuals, values))
    return Perturbed(values, vectors, images, changes, team.first(-team.sum(np.einsum("ij,ij->i", residuals, changes))))
