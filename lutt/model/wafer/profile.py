"""A wafer as a row of uniform slabs, and rough lowest levels in a part of it.

These levels only decide what is a well and where a region ends. No result is taken from them.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from lutt.arrays import Array
from lutt.model.compounds import Values
from lutt.model.constants import KINETIC
from lutt.model.wafer.wafer import Wafer

#: A graded layer is cut into so many slabs. The number is odd, so that one lies in its middle.
GRADED_SLABS = 9
#: The grid of the levels, and how far it follows the outer two slabs, in nm.
_STEP_NM, _OUTER_NM = 0.1, 80.0
#: A slab has no more cells than this, which is plenty for the lowest level of a wide well.
_MOST_CELLS = 800


class Medium(NamedTuple):
    """`edges_meV` and `stiffness`, which is ħ²/2m_z, are by carrier: electron, heavy hole, light hole.

    Each edge is the carrier's own energy. `identity` holds every parameter, and tells materials apart.
    """

    edges_meV: tuple[float, float, float]
    stiffness: tuple[float, float, float]
    epsilon: float
    identity: tuple[float, ...]

    @classmethod
    def of(cls, values: Values) -> Medium:
        # Rounded, so that the two ways to one composition give one medium.
        values = {name: round(value, 9) for name, value in values.items()}
        edges = values["ec"], -values["ev_hh"], -values["ev_lh"]
        gamma1, gamma2 = values["gamma1"], values["gamma2"]
        stiffness = KINETIC / values["me"], KINETIC * (gamma1 - 2 * gamma2), KINETIC * (gamma1 + 2 * gamma2)
        return cls(edges, stiffness, values["epsilon"], tuple(values.values()))

    @property
    def gap_meV(self) -> float:
        return self.edges_meV[0] + min(self.edges_meV[1:])


@dataclass(frozen=True)
class Slab:
    """The layers from `first` to `last`, which are alike, or one step of a graded layer. A coating has no medium."""

    first: int
    last: int
    start_nm: float
    thickness_nm: float
    medium: Medium
    graded: bool = False

    @property
    def gap_meV(self) -> float:
        return self.medium.gap_meV

    @property
    def end_nm(self) -> float:
        return self.start_nm + self.thickness_nm

    @property
    def middle_nm(self) -> float:
        return self.start_nm + self.thickness_nm / 2

    def is_like(self, other: Slab) -> bool:
        return self.medium == other.medium and math.isclose(self.thickness_nm, other.thickness_nm)


#: What a coating is to the carriers: a wall.
WALL = Medium((math.inf,) * 3, (KINETIC,) * 3, 1.0, ())
#: The thickness that stands in for the substrate's, which no carrier sees the end of.
_SUBSTRATE_NM = 1e4


def slabs_of(wafer: Wafer) -> list[Slab]:
    """From the substrate up, with z = 0 on top of it."""
    slabs: list[Slab] = []
    z = -_SUBSTRATE_NM
    for index, layer in enumerate(wafer.layers):
        thickness = (layer.thickness_nm or 0.0) if index else _SUBSTRATE_NM
        if layer.grade_to is not None:
            step = thickness / GRADED_SLABS
            for number, position in enumerate(graded_positions(GRADED_SLABS)):
                medium = Medium.of(wafer.parameters(index, position))
                slabs.append(Slab(index, index, z + number * step, step, medium, graded=True))
        else:
            medium = WALL if wafer.is_coating(index) else Medium.of(wafer.parameters(index))
            if slabs and slabs[-1].medium == medium and not slabs[-1].graded:
                slabs[-1] = replace(slabs[-1], last=index, thickness_nm=slabs[-1].thickness_nm + thickness)
            else:
                slabs.append(Slab(index, index, z, thickness, medium))
        z += thickness
    return slabs


def layer_tops_nm(wafer: Wafer) -> list[float]:
    """The height of each layer's top above the substrate."""
    return list(itertools.accumulate((layer.thickness_nm or 0.0 for layer in wafer.layers[1:]), initial=0.0))


def graded_positions(count: int) -> list[float]:
    """The middles of so many equal steps, from −1 on a layer's first face to 1 on its last."""
    return [(2 * number + 1) / count - 1 for number in range(count)]


@dataclass(frozen=True, eq=False)
class Level:
    """A carrier's lowest level, and how far it lies below the lower outer barrier.

    `amplitude` is in nm^−½, and `flux` is ħ²/2m_z times its slope. Both are on `z_nm`, which is the wafer's own.
    """

    energy_meV: float
    depth_meV: float
    z_nm: Array
    amplitude: Array
    flux: Array

    def at(self, z_nm: float) -> tuple[float, float]:
        """The amplitude and the flux, which are zero beyond the grid."""
        amplitude, flux = (np.interp(z_nm, self.z_nm, values, 0.0, 0.0) for values in (self.amplitude, self.flux))
        return float(amplitude), float(flux)


def lowest_level(slabs: Sequence[Slab], carrier: int) -> Level:
    """In these slabs, with the outer two as barriers without end."""
    widths = [_OUTER_NM, *(round(slab.thickness_nm, 9) for slab in slabs[1:-1]), _OUTER_NM]
    edges = [slab.medium.edges_meV[carrier] for slab in slabs]
    level = _solved(tuple(widths), tuple(edges), tuple(slab.medium.stiffness[carrier] for slab in slabs))
    return replace(level, z_nm=level.z_nm + slabs[0].end_nm - _OUTER_NM)


def edge_meV(slabs: Sequence[Slab]) -> float:
    """e1 − hh1."""
    return lowest_level(slabs, 0).energy_meV + lowest_level(slabs, 1).energy_meV


@lru_cache(maxsize=256)
def _solved(widths_nm: tuple[float, ...], edges_meV: tuple[float, ...], stiffness: tuple[float, ...]) -> Level:
    """−∂b∂ + V by finite volumes, with a face on each interface."""
    counts = np.clip(np.ceil(np.array(widths_nm) / _STEP_NM), 2, _MOST_CELLS).astype(int)
    size, b = np.repeat(np.array(widths_nm) / counts, counts), np.repeat(stiffness, counts)
    link = 2 / (size[:-1] / b[:-1] + size[1:] / b[1:])
    links = np.concatenate([[2 * b[0] / size[0]], link, [2 * b[-1] / size[-1]]])
    diagonal = np.repeat(edges_meV, counts) + (links[:-1] + links[1:]) / size
    energies, vectors = eigh_tridiagonal(
        diagonal, -link / np.sqrt(size[:-1] * size[1:]), select="i", select_range=(0, 0)
    )
    amplitude = np.abs(vectors[:, 0]) / np.sqrt(size)
    on_faces = links * np.diff(amplitude, prepend=0.0, append=0.0)
    depth = min(edges_meV[0], edges_meV[-1]) - energies[0]
    return Level(energies[0], depth, np.cumsum(size) - size / 2, amplitude, (on_faces[:-1] + on_faces[1:]) / 2)
