"""Radial grids on which the free pair falls apart into *rungs*: Landau levels in a field, and momenta without one.

Only the attraction changes the electron's Landau level N. Every other term is a plain function of N, so each of their
radial operators is diagonal. The attraction is a plain function of ρ, and is applied at the eigenvalues of ρ.

A spectrum needs the Landau levels one by one only up to its window. Above that, and wherever an absorber hides them, an
amplitude changes smoothly from level to level. There a few polynomials stand for a whole run of levels, as spectral
elements stand for a range of momenta. Some tens of rungs then reach the millions of levels that the cusp is made of.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre

from lutt.arrays import Array
from lutt.basis.kgrid import KGrid
from lutt.model.term import ELECTRON_BENT_K2, ELECTRON_K2, ELECTRON_K4, HOLE_K2, LADDERS, ONE, BentK2, Radial

#: A sum over levels is cut into parts whose ends differ by at most this ratio, each with a Gauss rule of so many nodes.
_PART_RATIO, _NODES_A_PART = 2, 24


class Rungs:
    """What both kinds of grid offer. `operator` gives a diagonal, as (rung,)."""

    name = "the grid of Landau levels that spectra use"
    operators = (ONE, ELECTRON_K2, ELECTRON_BENT_K2, ELECTRON_K4, HOLE_K2, *LADDERS)

    #: The electron's momentum on each rung, in nm⁻¹.
    k: Array
    #: An s wave's amplitudes, divided by this, are values of φ(k). Their sum with these weights is its value at ρ = 0.
    scale: Array
    #: eB/ħ in nm⁻², with its sign.
    beta = 0.0

    def operator(self, radial: Radial, ell: int, beta: float) -> Array:
        """A named operator on functions of angular momentum ℓ. The field is the grid's own, whatever `beta` is."""
        electron = self.k**2
        if radial == ONE:
            return np.ones(len(self.k))
        if radial == ELECTRON_K2:
            return electron
        if radial == ELECTRON_K4:
            return electron**2
        if isinstance(radial, BentK2):
            return np.vectorize(radial.of)(electron)
        if radial == HOLE_K2:
            return electron - 2 * self.beta * ell
        if radial in LADDERS:
            # A step between the hole's levels N and N − 1 is −√(2|β|N). Their mean k_h² is 2|β|N too.
            halfway = ell + np.sign(radial.step) * (np.arange(abs(radial.step)) + 0.5)
            squares = electron - 2 * self.beta * halfway[:, None]
            return np.prod(-np.sqrt(np.maximum(squares, 0.0)), axis=0)
        raise NotImplementedError(f"{self.name} lists {radial.name} among its operators, but does not build it")

    def first_rung(self, ell: int) -> int:
        """The rungs before this one have no state with the angular momentum ℓ, since the hole's level would be < 0."""
        return max(0, int(np.sign(self.beta)) * ell)

    def radii(self, ell: int) -> tuple[Array, Array]:
        """(ρ_j in nm, U as (rung, ρ_j)), such that a potential V(ρ) is U diag(V(ρ_j)) Uᵀ."""
        raise NotImplementedError

    def evaluate(self, k: Array) -> Array:
        """Takes amplitudes to the values φ at the momenta of another grid at the same field, as (k, rung)."""
        raise NotImplementedError


class Momenta(Rungs):
    """At zero field, the rungs are the points of a k-grid."""

    def __init__(self, grid: KGrid) -> None:
        self._grid, self.k, self.scale = grid, grid.k, grid.scale

    def radii(self, ell: int) -> tuple[Array, Array]:
        return self._grid.radii(ell)

    def evaluate(self, k: Array) -> Array:
        return self._grid.evaluate(k)


class Run(NamedTuple):
    """The Landau levels from `first` to before `stop`, for which so many `functions` stand.

    Those are polynomials in k, or in ln(k − k₀) if the run has a `pole_k` k₀ below it, from which amplitudes fall off.
    """

    first: int
    stop: int
    functions: int
    pole_k: float | None = None


class LandauLevels(Rungs):
    """The electron's levels at β = eB/ħ: one by one before the first of the adjoining `runs`, and then by those.

    The levels that some ℓ lacks must lie before the runs. A run's functions need not join those of the next, since ρ²
    only couples neighbouring levels, and is finite for a jump.
    """

    def __init__(self, beta: float, runs: Sequence[Run]) -> None:
        self.beta, self._single = beta, runs[0].first
        self._elements = [_Element(run, abs(beta)) for run in runs]
        self.k = np.concatenate(
            [_momentum(np.arange(self._single), abs(beta)), *(element.k for element in self._elements)]
        )
        # Every level's s wave is √|β| at ρ = 0.
        sums = np.concatenate([np.ones(self._single), *(element.sums for element in self._elements)])
        self.scale = math.sqrt(abs(beta)) * sums
        ends = np.cumsum([self._single, *(len(element.k) for element in self._elements)])
        self._spans = list(itertools.starmap(slice, itertools.pairwise(ends)))
        self._radii: dict[int, tuple[Array, Array]] = {}

    def radii(self, ell: int) -> tuple[Array, Array]:
        """They are the singular values of a square root of ρ², whose eigenvalues span too many decades."""
        if ell not in self._radii:
            first = self.first_rung(ell)
            root = np.linalg.qr(self._root_of_rho_squared(ell)[:, first:], mode="r")
            _, rho_nm, rows = scipy.linalg.svd(root, check_finite=False)
            self._radii[ell] = rho_nm, np.pad(rows.T, ((first, 0), (0, 0)))
        return self._radii[ell]

    def evaluate(self, k: Array) -> Array:
        levels = (k**2 / abs(self.beta) - 1) / 2
        return self._at(levels) / math.sqrt(abs(self.beta))

    def _at(self, levels: Array) -> Array:
        """The amplitude that each rung has in these levels, as (level, rung). It is zero beyond the last run."""
        values, nearest = np.zeros((len(levels), len(self.k))), np.round(levels)
        single = np.flatnonzero(nearest < self._single)
        values[single, nearest[single].astype(int)] = 1.0
        for element, span in zip(self._elements, self._spans, strict=True):
            inside = (nearest >= element.run.first) & (nearest < element.run.stop)
            values[inside, span] = element.at(levels[inside])
        return values

    def _root_of_rho_squared(self, ell: int) -> Array:
        """A matrix (row, rung) whose Gram product is ρ².

        For amplitudes c_n in the states with n radial nodes, ρ² = (2/|β|) Σ [√(n + 1 + |ℓ|) c_n − √(n + 1) c_(n+1)]².
        """
        first = self.first_rung(ell)
        rules = [(np.arange(first, self._single), np.ones(self._single - first))]
        for element in self._elements:
            # The step from a run's last level leads into the next run, and so is no part of the smooth sum.
            rules.append(_sum_rule(element.run.first, element.run.stop - 1))
            rules.append((np.array([element.run.stop - 1]), np.ones(1)))
        levels, weights = (np.concatenate(parts) for parts in zip(*rules, strict=True))
        nodes = (levels - first)[:, None]
        steps = np.sqrt(nodes + 1 + abs(ell)) * self._at(levels) - np.sqrt(nodes + 1) * self._at(levels + 1)
        return np.sqrt(2 / abs(self.beta) * weights)[:, None] * steps


class _Element:
    """The orthonormal functions of a run that diagonalize its variable. Each is a rung, with the momentum `k`."""

    def __init__(self, run: Run, beta: float) -> None:
        self.run, self._beta = run, beta
        self._ends = self._variable(np.array([run.first, run.stop]))
        self._degree = min(run.functions, run.stop - run.first) - 1
        levels, weights = _sum_rule(run.first, run.stop)
        orthonormal, triangle = np.linalg.qr(np.sqrt(weights)[:, None] * self._polynomials(levels))
        nodes, axes = np.linalg.eigh(orthonormal.T * self._variable(levels) @ orthonormal)
        sums = np.sqrt(weights) @ orthonormal @ axes
        #: The sum of each function over the levels.
        self.sums = np.abs(sums)
        self._coefficients = np.linalg.solve(triangle, axes * np.sign(sums))
        self.k = nodes if run.pole_k is None else run.pole_k + np.exp(nodes)

    def at(self, levels: Array) -> Array:
        """As (level, function)."""
        return self._polynomials(levels) @ self._coefficients

    def _variable(self, levels: Array) -> Array:
        k = _momentum(levels, self._beta)
        return k if self.run.pole_k is None else np.log(k - self.run.pole_k)

    def _polynomials(self, levels: Array) -> Array:
        low, high = self._ends
        return legendre.legvander(2 * (self._variable(levels) - low) / (high - low) - 1, self._degree)


def level_at(k: float, beta: float) -> int:
    """The first Landau level whose momentum is at least k."""
    return math.ceil((k**2 / abs(beta) - 1) / 2)


def _momentum(levels: Array, beta: float) -> Array:
    return np.sqrt(beta * (2 * levels + 1))


def _sum_rule(first: int, stop: int) -> tuple[Array, Array]:
    """Nodes and weights for the sum of a smooth function over the levels from `first` to before `stop`.

    The parts grow with their distance from the first level, since the function may be singular just before that.
    """
    nodes, weights, start = [np.zeros(0)], [np.zeros(0)], first
    while start < stop:
        count = min(stop - start, _NODES_A_PART + (_PART_RATIO - 1) * (start - first))
        part_nodes, part_weights = _gauss_for_sums(count)
        nodes.append(part_nodes + float(start))
        weights.append(part_weights)
        start += count
    return np.concatenate(nodes), np.concatenate(weights)


@lru_cache(maxsize=256)
def _gauss_for_sums(count: int) -> tuple[Array, Array]:
    """The Gauss rule for a sum over 0 to count − 1, from the recurrence of the discrete Chebyshev polynomials."""
    if count <= _NODES_A_PART:
        return np.arange(float(count)), np.ones(count)
    degrees = np.arange(1.0, _NODES_A_PART)
    recurrence = degrees / 2 * np.sqrt((float(count) ** 2 - degrees**2) / (4 * degrees**2 - 1))
    nodes, vectors = scipy.linalg.eigh_tridiagonal(np.zeros(_NODES_A_PART), recurrence)
    return nodes + (count - 1) / 2, count * vectors[0] ** 2
