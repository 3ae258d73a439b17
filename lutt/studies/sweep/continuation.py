"""Solving many nearby fields on one grid, with H(B) projected on the states found so far."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from lutt.arrays import Array
from lutt.basis.kgrid import RadialGrid
from lutt.errors import LuttError
from lutt.hamiltonian.expansion import FieldExpansion
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.problem import SpectralHamiltonian
from lutt.point.eigenstates.point import Point
from lutt.point.eigenstates.solution import Solution
from lutt.point.eigenstates.solve import discretize, solve_point
from lutt.point.eigenstates.spectral import SpectralGrid
from lutt.point.eigenstates.warm_start import WarmStart
from lutt.point.eigenstates.window import default_window, first_window
from lutt.point.sector_basis import SectorBasis
from lutt.solvers.interface import Approximation, Outcome, Target
from lutt.solvers.iterative.block_start import with_guards
from lutt.solvers.subspace import Subspace

#: Fields share a grid if they lie within this factor of each other.
_BAND_RATIO = 2.1
_ANCHORS = 5
#: Directions in which new states leave the subspace by less than this are noise.
_SMALLEST = 1e-9
#: The subspace holds at most this many vectors, and this share of the memory.
_MOST_VECTORS, _MEMORY_SHARE = 400, 0.15
_SMALL_SIZE = 150_000
#: The model of one field serves those that differ from it by up to this share.
_NEARBY_SHARE = 0.15


def bands(fields_T: Sequence[float]) -> list[range]:
    """Split rising fields into runs that can share a grid, counting from the last."""
    found: list[range] = []
    stop = len(fields_T)
    while stop:
        start = stop - 1
        while start and _alike(fields_T[start - 1], fields_T[stop - 1]):
            start -= 1
        found.insert(0, range(start, stop))
        stop = start
    return found


def _alike(low: float, high: float) -> bool:
    return low * high > 0 and max(low / high, high / low) <= _BAND_RATIO


class Continuation(WarmStart):
    """The warm start for the fields of one band.

    Ritz pairs from the subspace often meet the tolerance as they are, and then only their count remains to be checked.
    Where they do not, the iteration goes well past the tolerance, so that its result serves the next few fields too.
    """

    polish, leniency = 0.05, 1.0

    def __init__(self, grid: SpectralGrid, fields_T: Sequence[float]) -> None:
        self._grid = grid
        factors, machine = grid.factors, grid.basis.machine
        self._expansion = FieldExpansion(factors, min(fields_T), max(fields_T))
        self._fresh = partial(Subspace, factors.team, factors.local_size, self._expansion.coefficients)
        self._subspace = self._fresh()
        self._latest: Array = np.zeros((0, factors.local_size))
        self._size = factors.size
        affordable = _MEMORY_SHARE * machine.rank_bytes * factors.team.size / (16 * self._size)
        self._room = min(_MOST_VECTORS if self._size < _SMALL_SIZE else 60, affordable)
        self._widenings = 0
        #: The models of some fields, by field.
        self._models: dict[float, Approximation] = {}

    @classmethod
    def over(cls, basis: SectorBasis, fields_T: Sequence[float]) -> Continuation | None:
        """None if these fields gain nothing from sharing, or cannot: then each is solved on its own."""
        if len(fields_T) < 2:
            return None
        with contextlib.suppress(LuttError):
            windows = [first_window(Point(basis, field)) for field in (min(fields_T), max(fields_T))]
            if not any(window.has_continuum for window in windows):
                grid = discretize(basis, [window.demand for window in windows])
                return cls(grid, fields_T) if isinstance(grid, SpectralGrid) else None
        return None

    def anchors(self, points: int) -> list[int]:
        """The points to solve first, near Chebyshev's: interpolating between them is far better than extrapolating."""
        count = min(_ANCHORS, points // 2) if self._size < _SMALL_SIZE else 0
        shares = (math.sin(math.pi / 2 * (i + 0.5) / count) ** 2 for i in range(count))
        return sorted({round((points - 1) * share) for share in shares}, reverse=True)

    def solve(self, field_T: float) -> Solution:
        point = Point(self._grid.basis, field_T)
        if point.default_window:
            window = default_window(point, self._grid.hamiltonian(field_T), self._widenings)
        else:
            window = first_window(point)
        solution = solve_point(point, self, (window, self._grid))
        self._widenings = min(solution.window.widenings, 1)
        return solution

    def follows(self, factors: Factors[RadialGrid]) -> bool:
        return factors is self._grid.factors

    def start(self, hamiltonian: SpectralHamiltonian, target: Target) -> Array | None:
        if not self.follows(hamiltonian.factors) or len(self._subspace) < (target.count or 1):
            return None
        top = -np.inf if target.count else target.high
        position = self._expansion.position(hamiltonian.field_T)
        return self._subspace.ritz_vectors(position, top, target.count or 0, with_guards)

    def model(self, hamiltonian: SpectralHamiltonian, wanted: int, rough: bool) -> Approximation:
        """The model of a nearby field is good enough to check the count."""
        if not self.follows(hamiltonian.factors):
            return super().model(hamiltonian, wanted, rough)
        field_T = hamiltonian.field_T
        nearest_T = min(self._models, key=lambda other_T: abs(other_T - field_T), default=None)
        if rough and nearest_T is not None and abs(field_T / nearest_T - 1) <= _NEARBY_SHARE:
            return self._models[nearest_T]
        if self._size >= _SMALL_SIZE or len(self._models) > _ANCHORS:
            self._models.clear()
        self._models[field_T] = super().model(hamiltonian, wanted, rough)
        return self._models[field_T]

    def learn(self, hamiltonian: SpectralHamiltonian, outcome: Outcome) -> None:
        if not self.follows(hamiltonian.factors) or outcome.refined is None:
            return
        if len(self._subspace) + len(outcome.refined) > self._room:
            self._subspace = self._fresh()
            self._subspace.add(self._latest, _SMALLEST)
        self._latest = outcome.refined
        self._subspace.add(outcome.refined, _SMALLEST)
