"""Choosing the k-grid from the field, the material and the energy window."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates
from lutt.basis.kgrid import KGrid
from lutt.errors import InputError
from lutt.model.constants import BETA_PER_TESLA, KINETIC
from lutt.model.material import coulomb_strength, lightest_curvature, pair_stiffness, rydberg_meV

MOST_POINTS = 1500
# At level 1, eight points cover this many radians of phase, or this ratio of momenta, whichever is less.
_PHASE, _RATIO = 6.5, 3.3
# A Landau level falls as exp(−k²/β). It is followed out to this many √β.
_GAUSSIAN_TAIL = 3.5
# A high one falls as an Airy function beyond its turning point, and is followed for this many of its lengths.
_AIRY_TAIL = 4.6


@dataclass(frozen=True)
class GridDemand:
    """States up to `top_meV` above the lowest band edge must be resolved at this field.

    `continuum_meV` asks besides for evenly spread points up to that energy, where the spectrum is continuous.
    """

    field_T: float
    top_meV: float
    continuum_meV: float = 0.0


class Grading:
    """Grids that meet a set of demands, at any `level` of refinement. Level 1 aims at a relative error of 10⁻⁶.

    A state of energy E oscillates in k at a rate equal to its classical radius ρ(k). Elements are placed so that each
    holds the same share of that phase, and none spans more than a fixed ratio of momenta.
    """

    def __init__(self, confined: ConfinedStates, demands: list[GridDemand]) -> None:
        material = confined.typical_material
        self._material, self._confined, self._demands = material, confined, demands
        self._strength = coulomb_strength(material)
        # Mixing can make a hole as heavy as the heaviest in the bulk, which has the most momentum at a given energy.
        self._stiffness = KINETIC * (1 / material.me + lightest_curvature(material))
        self._beta = max(abs(demand.field_T) for demand in demands) * BETA_PER_TESLA
        #: The momentum of the 1s state, in nm⁻¹.
        self._core = math.sqrt((self._strength / self._stiffness) ** 2 + self._beta)

    def level_for(self, accuracy_meV: float) -> float:
        scale = rydberg_meV(self._material) + pair_stiffness(self._material, heavy=True) * self._beta
        return max(0.75, 1 + math.log10(1e-5 * scale / accuracy_meV) / 5)

    def level_with(self, points: int) -> float:
        """The level whose grid has about this many points."""
        low, high = 0.05, 100.0
        for _ in range(20):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self._layout(middle).size < points else (low, middle)
        return min((low, high), key=lambda level: abs(self._layout(level).size - points))

    def grid(self, level: float, limit: int = MOST_POINTS) -> KGrid:
        grid = self._layout(level)
        if grid.size > limit:
            raise InputError(
                f"the window needs about {grid.size} k-points at this field, and the limit is {MOST_POINTS}. "
                "Lower the top of --window, which counts from the edge, ask for fewer states, or loosen --accuracy."
            )
        return grid

    def _layout(self, level: float) -> KGrid:
        digits = min(level, 2.2)
        last, finest = self._cutoffs(10 ** (-5 * (digits - 1) - 6.3))
        order = max(3, round(10 * min(level, 1.6)))
        k = np.concatenate([[0.0], np.geomspace(1e-4 * self._core, last, 600)])
        radius = np.max([self._radius(demand, k, digits) for demand in self._demands], axis=0)
        smooth = 2 / radius[0] + math.sqrt(min(abs(demand.field_T) for demand in self._demands) * BETA_PER_TESLA)
        density = np.maximum(radius / _PHASE, 1 / (math.log(_RATIO) * (k + smooth)))
        measure = np.concatenate([[0.0], np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(k))])
        points = measure[-1] * 8 * level
        count = max(2, round(points / order))
        order = max(3, math.ceil(points / count))
        edges = np.interp(np.linspace(0, measure[-1], min(count, 10 * MOST_POINTS) + 1), measure, k)
        beyond = np.geomspace(last, finest, 1 + math.ceil(math.log(finest / last) / math.log(6)))[1:]
        orders = [order] * (len(edges) - 1) + [max(3, round(5 * digits))] * len(beyond)
        return KGrid(tuple(map(float, np.concatenate([edges, beyond]))), tuple(orders), len(edges) - 1)

    def _cutoffs(self, error: float) -> tuple[float, float]:
        """Where wave functions may end, and how fine the radii must get, for a relative error in the 1s energy.

        Beyond 1/thickness the Coulomb form factor falls as 1/k. The first error then goes as k⁻⁴, the second as k⁻².
        """
        confined = self._confined
        # The pair whose charges overlap most: the lowest, unless an electric field or the layers part the two.
        form = 2 * float(confined.integral(*(carrier.values[:, :1] ** 2 for carrier in confined.carriers[:2]))[0, 0])
        if not confined.symmetric or len(confined.structure.regions) > 3:
            form = 2 * float(
                confined.integral(*(carrier.values[:, :2] ** 2 for carrier in confined.carriers[:2])).max()
            )
        bohr = self._strength / self._stiffness
        last = (bohr * form) ** 0.5 / error**0.25
        finest = (bohr * form / error) ** 0.5
        last = max(last, 2 * confined.wavenumber * min(1.0, bohr / self._core * 100), 12 * self._core, self._highest())
        return last, max(finest, 4 * last)

    def _highest(self) -> float:
        top = max(max(demand.top_meV, demand.continuum_meV, 0.0) for demand in self._demands)
        return 3 * math.sqrt(top / self._stiffness)

    def _radius(self, demand: GridDemand, k: Array, digits: float) -> Array:
        """The outer turning point ρ(k) of t k² + tβ²ρ²/4 − C/ρ = E, carried through the tail in a field."""
        beta, stiffness = abs(demand.field_T) * BETA_PER_TESLA, self._stiffness
        tail = _GAUSSIAN_TAIL * math.sqrt(beta * digits)
        turning = math.sqrt(max(demand.top_meV, 0.0) / stiffness)
        airy = (beta**2 * digits**2 / 8 / max(turning, math.sqrt(beta), 1e-300)) ** (1 / 3)
        end = max(math.hypot(turning, tail), turning + _AIRY_TAIL * airy)
        spare = demand.top_meV - stiffness * np.where(k > end, k, 0.0) ** 2
        low, high = np.full((2, len(k)), [[-40.0], [60.0]])
        for _ in range(14):
            middle = (low + high) / 2
            inside = stiffness * beta**2 / 4 * np.exp(2 * middle) - self._strength * np.exp(-middle) < spare
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        edge = math.sqrt(max(demand.continuum_meV, 0.0) / stiffness)
        radius = np.maximum(np.exp(high), np.where(k < 1.2 * edge, 25 / (edge or 1.0), 0.0))
        if beta and turning > tail:
            # Elements then grow from the turning point, and not from k = 0, or the first would be far too long.
            radius = np.maximum(radius, _PHASE / math.log(2 * _RATIO) / np.maximum(k - turning, end - turning))
        return radius
