"""Confined states along z, from spectral elements with edges on the interfaces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.basis.elements import gauss, growing_edges, lobatto, panels, with_fixed_signs
from lutt.errors import InputError
from lutt.model.constants import KINETIC
from lutt.model.sector import is_heavy
from lutt.model.well import CARRIERS, Profile

_ORDER = 14
#: Gauss points an element on which states are held: enough for the product of two.
SAMPLES = 24
#: The largest phase, in radians, that the highest state may gain across one element.
_PHASE = 7.0
#: Without a box, walls stand this many decay lengths of the ground state away. A state that is bound so weakly that
#: it feels them adds nothing to an exciton.
_FAR = 2000.0


@dataclass(frozen=True, eq=False)
class Subbands:
    """The confined states of one carrier: energies, and values and slopes as (point, state)."""

    energies_meV: Array
    values: Array
    slopes: Array

    def __len__(self) -> int:
        return len(self.energies_meV)


@dataclass(frozen=True, eq=False)
class ConfinedStates:
    """The states of the electron, the heavy hole and the light hole on one mesh.

    In a `symmetric` structure state n has parity (−1)ⁿ. `span_nm` is the distance between the outermost points where a
    state is not smooth, and `wavenumber` the largest that a state has anywhere, in nm⁻¹.
    """

    edges_nm: Array
    carriers: tuple[Subbands, ...]
    symmetric: bool
    width_nm: float
    span_nm: float
    wavenumber: float

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """The points z and their weights."""
        return panels(self.edges_nm, SAMPLES)

    @property
    def counts(self) -> tuple[int, ...]:
        """(N_e, N_hh, N_lh)."""
        return tuple(len(carrier) for carrier in self.carriers)

    @property
    def electron(self) -> Subbands:
        return self.carriers[0]

    def hole(self, component: int) -> Subbands:
        return self.carriers[1 if is_heavy(component) else 2]

    @property
    def edge_meV(self) -> float:
        """ε_e(0) + ε_hh(0), without the gap."""
        return float(self.carriers[0].energies_meV[0] + self.carriers[1].energies_meV[0])

    def integral(self, left: Array, right: Array) -> Array:
        """∫dz left_a right_b for functions given as (point, function)."""
        return (left.T * self.quadrature[1]) @ right

    def interpolate(self, values: Array, z_nm: Array) -> Array:
        """Functions given as (point, function), at other z. They vanish beyond the walls."""
        edges = self.edges_nm
        element = np.clip(np.searchsorted(edges, z_nm) - 1, 0, len(edges) - 2)
        local = 2 * (z_nm - edges[element]) / np.diff(edges)[element] - 1
        rows = gauss(SAMPLES).at(np.clip(local, -1, 1)) * (np.abs(local) <= 1)[:, None]
        return np.einsum("ps,psn->pn", rows, values.reshape(len(edges) - 1, SAMPLES, -1)[element])


def confined_states(profiles: Sequence[Profile], counts: Sequence[int], box_nm: float | None) -> ConfinedStates:
    """The lowest `counts` states between walls `box_nm` beyond the outer interfaces, or as many as are bound."""
    interfaces = np.array(profiles[0].interfaces_nm)
    width = float(interfaces[-1] - interfaces[0])
    symmetric = all(profile.symmetric for profile in profiles)
    edges = _mesh(profiles, counts, box_nm)
    carriers = []
    for name, profile, count in zip(CARRIERS, profiles, counts, strict=True):
        states = _solve(profile, edges, count, symmetric)
        keep = count if box_nm is not None else int(np.sum(states.energies_meV < profile.barrier_meV))
        if keep == 0:
            raise InputError(f"the well has no confinement for the {name}. Widen it, or raise vc and vv.")
        carriers.append(Subbands(states.energies_meV[:keep], states.values[:, :keep], states.slopes[:, :keep]))
    wavenumber = max(
        _wavenumber(profile, carrier.energies_meV[-1]) for profile, carrier in zip(profiles, carriers, strict=True)
    )
    return ConfinedStates(edges, tuple(carriers), symmetric, width, width + 2 * (box_nm or 0.0), wavenumber)


def _wavenumber(profile: Profile, energy_meV: float) -> float:
    return math.sqrt(max(energy_meV, 0.0) / (KINETIC * profile.inverse_mass))


def _mesh(profiles: Sequence[Profile], counts: Sequence[int], box_nm: float | None) -> Array:
    """Element edges that resolve the highest state in every layer and the fastest decay at the outer interfaces."""
    interfaces = np.array(profiles[0].interfaces_nm)
    width = interfaces[-1] - interfaces[0]
    decay = [_wavenumber(profile, profile.barrier_meV) for profile in profiles]
    inside = outside = 1e-30
    for kappa, count in zip(decay, counts, strict=True):
        # Upper bounds on the highest state's wavenumber: that of an infinite well, and that of a box full of barrier.
        free = 0.0 if box_nm is None else count * math.pi / (width + 2 * box_nm)
        highest = min(count * math.pi / width, math.hypot(kappa, free))
        inside = max(inside, highest)
        outside = max(outside, math.sqrt(max(highest**2 - kappa**2, 0.0)))
    slowest = min(min(kappa, kappa**2 * width / 2) for kappa in decay)
    barrier = growing_edges(4 / max(decay), 4.0, _PHASE / outside, _FAR / slowest if box_nm is None else box_nm)
    corners = np.union1d(interfaces, [(interfaces[0] + interfaces[-1]) / 2])
    layers = [
        np.linspace(left, right, 1 + math.ceil((right - left) * inside / _PHASE))[:-1]
        for left, right in pairwise(corners)
    ]
    return np.concatenate([interfaces[0] - barrier[:0:-1], *layers, interfaces[-1] + barrier])


def _solve(profile: Profile, edges: Array, count: int, symmetric: bool) -> Subbands:
    """The lowest states of −(h/m)∂² + V(z) with walls at the ends of the mesh."""
    element, half = lobatto(_ORDER), np.diff(edges) / 2
    heights = np.array(profile.heights_meV)[np.searchsorted(profile.interfaces_nm, edges[:-1] + half)]
    index = _ORDER * np.arange(len(half))[:, None] + np.arange(_ORDER + 1)
    stiffness = KINETIC * profile.inverse_mass * (element.derivative.T * element.weights) @ element.derivative
    size = _ORDER * len(half) + 1
    matrix, mass = np.zeros((size, size)), np.zeros(size)
    for nodes, length, height in zip(index, half, heights, strict=True):
        block = slice(nodes[0], nodes[-1] + 1)
        matrix[block, block] += stiffness / length + np.diag(height * length * element.weights)
        mass[block] += length * element.weights
    energies: Array = np.zeros(count)
    vectors = np.zeros((size, count))
    if symmetric:
        # Even and odd states are solved apart on z ≤ 0, which makes their parity exact however close they lie.
        middle = size // 2
        matrix[middle, middle] /= 2
        mass[middle] /= 2
        for parity in range(min(count, 2)):
            free, states = slice(1, middle + 1 - parity), slice(parity, None, 2)
            energies[states], vectors[free, states] = _lowest(matrix[free, free], mass[free], len(energies[states]))
            vectors[:middle:-1, states] = (-1) ** parity * vectors[:middle, states]
        vectors /= math.sqrt(2)
    else:
        energies, vectors[1:-1] = _lowest(matrix[1:-1, 1:-1], mass[1:-1], count)
    nodal, sample = with_fixed_signs(vectors)[index], element.at(gauss(SAMPLES).nodes)
    slopes = sample @ element.derivative @ nodal / half[:, None, None]
    return Subbands(energies, (sample @ nodal).reshape(-1, count), slopes.reshape(-1, count))


def _lowest(matrix: Array, mass: Array, count: int) -> tuple[Array, Array]:
    """Solved as M v = (1/E) H v, which keeps low levels accurate beside a practically infinite barrier."""
    top = (len(mass) - count, len(mass) - 1)
    inverse, vectors = scipy.linalg.eigh(np.diag(mass), matrix, subset_by_index=top, check_finite=False)
    return 1 / inverse[::-1], (vectors / np.sqrt(inverse))[:, ::-1]
