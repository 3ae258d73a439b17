"""A well or a stack in an electric field, as functions of z: what the basis and the Hamiltonian are built from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from lutt.arrays import Array
from lutt.errors import InputError, finite
from lutt.model import terms as hamiltonian
from lutt.model.constants import KINETIC
from lutt.model.kane.band import KANE
from lutt.model.kane.reference import KaneReference, kane_reference
from lutt.model.stack import Stack
from lutt.model.term import MATERIAL_FIELDS, AlongZ, Parameters, Particle, Symmetry, Term
from lutt.model.wafer.regions import region_stack
from lutt.model.wafer.wafer import Wafer
from lutt.model.well import Well

#: Both are `Layered`, which says what may be asked of either. A wafer is a kind of stack.
Sample = Well | Stack

CARRIERS = ELECTRON, HEAVY, LIGHT = range(3)
_MOST_EFIELD_KV_CM = 1e4
#: Each parameter of a graded layer is a polynomial of this degree in z.
_GRADED_DEGREE = 14
#: So far out that even a very weak electric field shows beside the rounding of the band edge.
_FAR_AWAY_NM = 2.0**30


class Bands(Parameters):
    """The parameters at some z, and each carrier's Hamiltonian along z, which the confining terms make of them."""

    def inverse_z_mass(self, carrier: int) -> Array:
        """1/m_z, in units of 1/m₀."""
        return self._sum_of_confining_terms(carrier, AlongZ.KINETIC) / KINETIC

    def potential(self, carrier: int) -> Array:
        """The carrier's potential energy in meV, without its image charges."""
        return self._sum_of_confining_terms(carrier, AlongZ.VALUE)

    def edge(self, carrier: int) -> Array:
        """The same without the electric field: the band edge as the carrier's own energy."""
        return self._replace(efield_kV_cm=0 * self.efield_kV_cm).potential(carrier)

    def _sum_of_confining_terms(self, carrier: int, along_z: AlongZ) -> Array:
        total = np.zeros(np.shape(self.me))
        for element, term in _confining_terms(hamiltonian.TERMS, carrier, along_z):
            total += element * term.parameter(self)
        return total


class Sampled(NamedTuple):
    """A structure at evenly spaced points across each region. The arrays are (region, point)."""

    z_nm: Array
    region: Array
    bands: Bands


@lru_cache
def _confining_terms(terms: tuple[Term, ...], carrier: int, along_z: AlongZ) -> list[tuple[float, Term]]:
    """A carrier's terms with this operator along z, each with its element of the spin matrix."""
    particle = Particle.ELECTRON if carrier == ELECTRON else Particle.HOLE
    j_h = 0.5 if carrier == LIGHT else 1.5
    return [
        (term.spins[j_h, j_h], term)
        for term in terms
        if term.confines and term.particle == particle and term.along_z == along_z and (j_h, j_h) in term.spins
    ]


@dataclass(frozen=True, eq=False)
class Structure:
    """Regions between `interfaces_nm`, the outer two reaching to ±∞. Neighbouring layers that are alike are one region.

    `regions[r]` holds Chebyshev coefficients across the region as (degree, one of `MATERIAL_FIELDS`). A uniform one
    has a single row. `padding_nm` is how much of the listed layers has merged into each outer barrier.
    """

    sample: Sample
    efield_kV_cm: float
    interfaces_nm: Array
    regions: tuple[Array, ...]
    padding_nm: tuple[float, float] = (0.0, 0.0)
    #: False among neighbours that lack the symmetry, so that all are treated alike.
    may_use_symmetry: bool = True
    #: The level about which the Kane electron is written, or None for the parabolic one.
    kane: KaneReference | None = None

    @property
    def width_nm(self) -> float:
        return float(self.interfaces_nm[-1] - self.interfaces_nm[0])

    @property
    def terms(self) -> tuple[Term, ...]:
        """The terms of this structure's Hamiltonian."""
        if self.kane is None:
            return hamiltonian.TERMS
        return hamiltonian.with_kane_electron(hamiltonian.TERMS, self.kane)

    def slope(self, carrier: int) -> float:
        """The slope that the electric field gives a carrier's potential, in meV/nm."""
        return self._slopes[carrier]

    @cached_property
    def _slopes(self) -> list[float]:
        far_away = self.bands(np.array([_FAR_AWAY_NM]))
        return [float((far_away.potential(carrier) - far_away.edge(carrier))[0]) / _FAR_AWAY_NM for carrier in CARRIERS]

    def region_of(self, z_nm: Array) -> Array:
        return np.searchsorted(self.interfaces_nm, z_nm)

    def bands(self, z_nm: Array, region: Array | None = None) -> Bands:
        """The parameters at any array of z. For a point on an interface, `region` says which side is meant."""
        region = self.region_of(z_nm) if region is None else region + np.zeros(np.shape(z_nm), int)
        values = self._constants[region]
        for number, coefficients in enumerate(self.regions):
            if len(coefficients) > 1:
                (left, right), inside = self.interfaces_nm[number - 1 : number + 1], region == number
                values[inside] = chebyshev.chebval((2 * z_nm[inside] - left - right) / (right - left), coefficients).T
        materials = values.transpose(-1, *range(values.ndim - 1))
        bands = Bands._make([*materials, z_nm, np.full(np.shape(z_nm), self.efield_kV_cm), np.zeros(np.shape(z_nm))])
        return bands if self.kane is None else bands._replace(above_ec=self.kane.energy_meV - bands.ec)

    def potential(self, carrier: int, z_nm: Array, region: Array | None = None) -> Array:
        """The band edge and the electric field's energy, from the carrier's `bottom_meV`."""
        return self.bands(z_nm, region).potential(carrier) - self.bottom_meV(carrier)

    def barriers(self, carrier: int) -> Array:
        """The potential just outside the first and the last interface."""
        return self.potential(carrier, self.interfaces_nm[[0, -1]], np.array([0, len(self.regions) - 1]))

    def bottom_meV(self, carrier: int) -> float:
        """The zero of a carrier's energies: the lowest conduction edge, or for both holes the highest hh edge."""
        return self._bottoms[min(carrier, HEAVY)]

    @cached_property
    def _bottoms(self) -> list[float]:
        return [float(self.samples.bands.edge(carrier).min()) for carrier in (ELECTRON, HEAVY)]

    @cached_property
    def _constants(self) -> Array:
        return np.array([coefficients[0] for coefficients in self.regions])

    @property
    def gap_meV(self) -> float:
        return self.bottom_meV(ELECTRON) + self.bottom_meV(HEAVY)

    @cached_property
    def samples(self) -> Sampled:
        """The outer two regions have no length here, so all their points lie on their interface."""
        edges = np.concatenate([self.interfaces_nm[:1], self.interfaces_nm, self.interfaces_nm[-1:]])
        z, region = np.linspace(edges[:-1], edges[1:], 17, axis=1), np.arange(len(self.regions))[:, None]
        return Sampled(z, region, self.bands(z, region))

    def varies(self, parameter: str) -> bool:
        return bool(np.ptp(getattr(self.samples.bands, parameter)))

    def jumps(self, parameter: str) -> Array:
        """For each interface, whether the parameter is discontinuous there."""
        values = getattr(self.samples.bands, parameter)
        return ~np.isclose(values[:-1, -1], values[1:, 0], rtol=1e-9, atol=0)

    @cached_property
    def symmetric(self) -> bool:
        """Whether z → −z changes nothing: neither the layers, nor the attraction, nor any term."""
        z, _, bands = self.samples
        if not self.may_use_symmetry or not np.allclose(z, -z[::-1, ::-1], rtol=0, atol=1e-11 * self.width_nm):
            return False
        if not _has_parity(bands.epsilon, 1):
            return False
        for term in self.terms:
            values = term.parameter(bands)
            if Symmetry.MIRROR in term.breaks and np.any(values):
                return False
            # A term that does not declare it may break the symmetry all the same, if only in this structure.
            if not _has_parity(values, term.mirror_sign):
                return False
        return True

    def check_barriers_are_flat(self) -> None:
        """Bound states and walls are found for outer barriers that only the electric field tilts."""
        distances = self.width_nm * np.array([0.0, 0.3, 1.0, 100.0])
        z = np.array([self.interfaces_nm[0] - distances, self.interfaces_nm[-1] + distances])  # (side, distance)
        bands = self.bands(z, np.array([[0], [len(self.regions) - 1]]))._replace(efield_kV_cm=0 * z)
        for term in self.terms:
            if term.confines and np.ptp(term.parameter(bands), axis=1).max() > 1e-9:
                raise term.refusal("varies within the outer barriers, which lutt needs flat. Clip it at the interfaces")


def _has_parity(values: Array, sign: int) -> bool:
    """Whether values given as (region, point) are even in z, or with a `sign` of −1 odd."""
    return bool(np.allclose(values, sign * values[::-1, ::-1], rtol=1e-12, atol=1e-10))


def checked_efield(efield_kV_cm: object) -> float:
    return finite("efield", efield_kV_cm, -_MOST_EFIELD_KV_CM, _MOST_EFIELD_KV_CM, "kV/cm") + 0.0


def checked_sample(sample: object) -> Sample:
    if not isinstance(sample, Well | Stack):
        raise InputError(
            f"the sample must be a lutt.Well, such as lutt.Well(width_nm=18), or a lutt.Stack, not {sample!r}."
        )
    return sample


def solved_part(sample: Sample) -> Sample:
    """The stack of a wafer's chosen region. Any other sample is solved whole."""
    return region_stack(sample) if isinstance(sample, Wafer) else sample


def structure_of(sample: Sample, efield_kV_cm: float = 0.0) -> Structure:
    """z = 0 lies midway between the outermost interfaces."""
    sample, efield = solved_part(sample), checked_efield(efield_kV_cm)
    regions = [_region(sample, index) for index in range(len(sample.outline))]
    faces = np.cumsum([0.0, *sample.inner_thicknesses_nm])
    # A face between two equal uniform layers is no interface.
    kept = [i for i in range(len(faces)) if len(regions[i]) > 1 or not np.array_equal(regions[i], regions[i + 1])]
    if len(kept) < 2:
        raise InputError(
            f"{sample.describe(0)} and {sample.describe(len(regions) - 1)} confine nothing, as no other material lies "
            "between them. Put a layer with a smaller gap there."
        )
    interfaces = faces[kept] - (faces[kept[0]] + faces[kept[-1]]) / 2
    padding = float(faces[kept[0]]), float(faces[-1] - faces[kept[-1]])
    structure = Structure(sample, efield, interfaces, (regions[0], *(regions[i + 1] for i in kept)), padding)
    if sample.electron == KANE:
        structure = replace(structure, kane=kane_reference(interfaces, structure.bands))
    structure.check_barriers_are_flat()
    return structure


def _region(sample: Sample, index: int) -> Array:
    """The Chebyshev coefficients across a layer, as (degree, one of `MATERIAL_FIELDS`)."""
    graded = sample.outline[index].grading is not None
    positions = chebyshev.chebpts2(_GRADED_DEGREE + 1) if graded else np.array([-1.0])
    parameters = [sample.parameters(index, position) for position in positions]
    values = np.array([[here[name] for name in MATERIAL_FIELDS] for here in parameters])
    if not np.ptp(values, axis=0).any():
        return values[:1]
    # Fitting the change alone keeps a parameter that does not change exactly constant.
    coefficients = chebyshev.chebfit(positions, values - values[0], _GRADED_DEGREE)
    coefficients[0] += values[0]
    return coefficients


def matching_points(ours: Array, theirs: Array, z_nm: Array) -> tuple[Array, Array]:
    """Where points lie once the corners `ours` are moved to `theirs`, and the root of the local stretch.

    The map has a continuous slope, and only shifts what lies beyond. Where layers have merged in one of the two
    structures, only the two outermost corners on each side are matched.
    """
    if len(ours) != len(theirs):
        ours, theirs = ours[[0, 1, -2, -1]], theirs[[0, 1, -2, -1]]
    if np.array_equal(ours, theirs):
        return z_nm, np.ones(len(z_nm))
    from scipy.interpolate import PchipInterpolator

    # One more corner on each side, 1 nm further out, continues the stretch of the outermost interval.
    slope = np.diff(theirs) / np.diff(ours)
    ours = np.concatenate([ours[:1] - 1.0, ours, ours[-1:] + 1.0])
    theirs = np.concatenate([theirs[:1] - slope[0], theirs, theirs[-1:] + slope[-1]])
    stretch, inside = PchipInterpolator(ours, theirs), np.clip(z_nm, ours[1], ours[-2])
    return stretch(inside) + z_nm - inside, np.sqrt(np.where(inside == z_nm, stretch(inside, 1), 1.0))
