"""Spectral elements along z, with edges on the interfaces and on the walls."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from lutt.arrays import Array
from lutt.basis.elements import gauss, lobatto, panels
from lutt.errors import InputError
from lutt.model.constants import KINETIC
from lutt.model.images import self_energy_meV
from lutt.model.structure import Bands, Structure

ORDER = 14
#: Gauss points an element on which states are held: enough for the product of two.
SAMPLES = 24
#: The largest phase, in radians, that the highest state may gain across one element.
_PHASE = 7.0
#: Away from an interface each element is up to this many times longer than the one before.
_GROWTH = 4.0
#: The first element beside a jump in ε, which must resolve the carrier's images.
_BESIDE_IMAGES_NM = 1.0

#: The largest wavenumber, in nm⁻¹, that any state has at each of some z.
Wavenumber = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class ZMesh:
    """`walls_nm` is (carrier, side): how far beyond the outermost interfaces each carrier's states vanish.

    In a `symmetric` mesh, structure and walls are mirror symmetric, and z = 0 is an edge.
    """

    structure: Structure
    edges_nm: Array
    walls_nm: Array
    symmetric: bool

    @cached_property
    def half_lengths(self) -> Array:
        return np.diff(self.edges_nm) / 2

    @cached_property
    def regions(self) -> Array:
        """The region of each element, as a column."""
        return self.structure.region_of(self.edges_nm[:-1] + self.half_lengths)[:, None]

    @cached_property
    def nodes(self) -> Array:
        """z as (element, node). Neighbouring elements share a node."""
        return self.edges_nm[:-1, None] + self.half_lengths[:, None] * (lobatto(ORDER).nodes + 1)

    @cached_property
    def node_numbers(self) -> Array:
        """(element, node): where each lies among the distinct nodes."""
        return ORDER * np.arange(len(self.half_lengths))[:, None] + np.arange(ORDER + 1)

    @cached_property
    def distinct_nodes(self) -> Array:
        return np.append(self.nodes[:, :-1], self.edges_nm[-1])

    @cached_property
    def self_energy_meV(self) -> Array:
        """As (element, node)."""
        return self_energy_meV(self.structure, self.nodes, self.regions)

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """The points z on which states are held, and their weights."""
        return panels(self.edges_nm, SAMPLES)

    @cached_property
    def bands(self) -> Bands:
        """The parameters on those points."""
        return self.structure.bands(self.quadrature[0])

    def wall_edges(self, carrier: int) -> Array:
        """The numbers of the two edges on which a carrier's walls stand."""
        positions = self.structure.interfaces_nm[[0, -1]] + self.walls_nm[carrier] * (-1, 1)
        return np.abs(self.edges_nm[:, None] - positions).argmin(axis=0)

    def corners(self, carrier: int) -> Array:
        """A carrier's walls, with the interfaces between them."""
        first, last = self.edges_nm[self.wall_edges(carrier)]
        return np.concatenate([[first], self.structure.interfaces_nm, [last]])

    def interpolate(self, values: Array, z_nm: Array) -> Array:
        """Functions given as (point, function), at other z. They vanish beyond the mesh."""
        edges = self.edges_nm
        element = np.clip(np.searchsorted(edges, z_nm) - 1, 0, len(edges) - 2)
        local = (z_nm - edges[element]) / self.half_lengths[element] - 1
        rows = gauss(SAMPLES).at(np.clip(local, -1, 1)) * (np.abs(local) <= 1 + 1e-9)[:, None]
        by_element, found = values.reshape(len(edges) - 1, SAMPLES, -1), np.empty((len(z_nm), values.shape[1]))
        for number in np.unique(element):
            found[element == number] = rows[element == number] @ by_element[number]
        return found


def mesh_for(structure: Structure, walls_nm: Array, wavenumber: Wavenumber, most: float = 2000) -> ZMesh:
    """Elements that resolve this wavenumber, the fastest decay beside each interface, and the images there.

    The wavenumber may ask for at `most` this many, since the matrices on the mesh are dense.
    """
    interfaces = structure.interfaces_nm
    symmetric = structure.symmetric and bool(np.allclose(walls_nm[:, 0], walls_nm[:, 1], rtol=1e-9, atol=0))
    corners = np.concatenate([interfaces[0] - _distinct(walls_nm[:, 0])[::-1], interfaces])
    if symmetric:
        corners = np.append(corners[corners < -1e-9 * structure.width_nm], 0.0)
    else:
        corners = np.append(corners, interfaces[-1] + _distinct(walls_nm[:, 1]))
    firsts, edges = _first_lengths(structure), [corners[:1]]
    for left, right in pairwise(corners):
        region, z = int(structure.region_of(np.array((left + right) / 2))), spread_between(left, right)
        density = wavenumber(z) / _PHASE + 1e-9 / (right - left)
        most -= (1 + symmetric) * float((density[1:] + density[:-1]) / 2 @ np.diff(z))
        if most < 0:
            raise InputError(
                "the states along z oscillate too often between their walls. Lower the top of --window, or give "
                "--confined and --box yourself, and smaller."
            )
        for side, interface in enumerate((region - 1, region)):
            if 0 <= interface < len(interfaces):
                start = firsts[region, side] / (_GROWTH - 1)
                density = np.maximum(density, 1 / (math.log(_GROWTH) * (start + np.abs(z - interfaces[interface]))))
        if len(structure.regions[region]) > 1:
            density = np.maximum(density, 8 / structure.width_nm)
        measure = np.append(0.0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(z)))
        inner = np.linspace(0, measure[-1], 1 + max(1, math.ceil(measure[-1] - 0.05)))[1:-1]
        edges.append(np.append(np.interp(inner, measure, z), right))
    half = np.concatenate(edges)
    return ZMesh(structure, np.concatenate([half, -half[-2::-1]]) if symmetric else half, walls_nm, symmetric)


_SPREAD = np.concatenate([np.geomspace(1e-12, 0.02, 60), np.linspace(0.04, 0.5, 24)])


def spread_between(left: float, right: float) -> Array:
    """Points just inside an interval, crowded towards both ends."""
    return np.concatenate([left + (right - left) * _SPREAD, right - (right - left) * _SPREAD[-2::-1]])


def classical_wavenumber(structure: Structure, tops_meV: Sequence[float]) -> Wavenumber:
    """The largest √(2m(E − V))/ħ among the carriers, each at its own energy."""

    def wavenumber(z: Array) -> Array:
        bands = structure.bands(z)
        squares = [(top - structure.potential(c, z)) / bands.inverse_z_mass(c) for c, top in enumerate(tops_meV)]
        return np.sqrt(np.maximum(np.max(squares, axis=0), 0.0) / KINETIC)

    return wavenumber


def highest_level_meV(structure: Structure, carrier: int, walls_nm: Array, count: int) -> float:
    """About an upper bound on level number `count` between the walls: where the classical phase is `count` times π."""
    potential, weights = _phase_rule(structure, carrier, walls_nm)
    low, high = -20.0, 45.0
    for _ in range(2):
        trials = np.linspace(low, high, 66)
        phases = np.sqrt(np.maximum(potential.min() + np.exp(trials)[:, None] - potential, 0.0)) @ weights
        above = min(max(int(np.searchsorted(phases, count * math.pi)), 1), len(trials) - 1)
        low, high = trials[above - 1 : above + 1]
    return float(potential.min() + math.exp(high))


def levels_below(structure: Structure, carrier: int, walls_nm: Array, energy_meV: float) -> int:
    """About how many levels lie below this energy: in each stretch where the motion is allowed, its phase over π."""
    potential, weights = _phase_rule(structure, carrier, walls_nm)
    phases = np.sqrt(np.maximum(energy_meV - potential, 0.0)) * weights
    return int(np.sum(np.ceil(np.bincount(np.cumsum(phases == 0), phases) / math.pi - 0.3)))


def _phase_rule(structure: Structure, carrier: int, walls_nm: Array) -> tuple[Array, Array]:
    """The potential V on points between the walls, and weights such that the phase is Σ weights·√(E − V)."""
    interfaces = structure.interfaces_nm
    corners = np.concatenate([interfaces[:1] - walls_nm[0], interfaces, interfaces[-1:] + walls_nm[1]])
    z = np.linspace(corners[:-1], corners[1:], 33, axis=1)
    middles, region = (z[:, 1:] + z[:, :-1]) / 2, np.arange(len(z))[:, None]
    weights = np.diff(z) / np.sqrt(KINETIC * structure.bands(middles, region).inverse_z_mass(carrier))
    return structure.potential(carrier, middles, region).ravel(), weights.ravel()


def _distinct(distances: Array) -> Array:
    """Rising, without those that would leave a sliver of an element."""
    rising = np.unique(distances)
    return rising[np.append(np.diff(rising) > 1e-5 * rising[1:], True)]


def _first_lengths(structure: Structure) -> Array:
    """(region, side): the length of the element beside each interface."""
    z, region, bands = structure.samples
    potentials = [structure.potential(carrier, z, region) for carrier in range(3)]
    squares = [(v - v.min()) / (KINETIC * bands.inverse_z_mass(c)) for c, v in enumerate(potentials)]
    lengths = 4 / np.sqrt(np.max(squares, axis=0)[:, [0, -1]] + 1e-60)
    jumps = structure.jumps("epsilon")
    beside_jump = np.column_stack([np.append(False, jumps), np.append(jumps, False)])
    return np.where(beside_jump, np.minimum(lengths, _BESIDE_IMAGES_NM), lengths)
