"""A well or a stack in an electric field, as functions of z: what the basis and the Hamiltonian are built from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from lutt.arrays import Array
from lutt.errors import InputError, finite
from lutt.model.compounds import table
from lutt.model.stack import Stack
from lutt.model.well import Well

Sample = Well | Stack

ELECTRON, HEAVY, LIGHT = range(3)
#: eF in meV/nm for a field of 1 kV/cm.
SLOPE_PER_KV_CM = 0.1
_MOST_EFIELD_KV_CM = 1e4
#: Each parameter of a graded layer is a polynomial of this degree in z.
_GRADED_DEGREE = 14


class Bands(NamedTuple):
    """The parameters at some z. Band edges are electron energies in meV, and `strain` is the one in the plane."""

    me: Array
    epsilon: Array
    ge: Array
    gamma1: Array
    gamma2: Array
    gamma3: Array
    kappa: Array
    ep: Array
    ec: Array
    ev_hh: Array
    ev_lh: Array
    strain: Array

    def inverse_z_mass(self, carrier: int) -> Array:
        """1/m_e, γ₁ − 2γ₂ or γ₁ + 2γ₂."""
        return (1 / self.me, self.gamma1 - 2 * self.gamma2, self.gamma1 + 2 * self.gamma2)[carrier]

    def inverse_plane_mass(self, carrier: int) -> Array:
        """1/m_e, γ₁ + γ₂ or γ₁ − γ₂."""
        return (1 / self.me, self.gamma1 + self.gamma2, self.gamma1 - self.gamma2)[carrier]

    def edge(self, carrier: int) -> Array:
        """The band edge as the carrier's own energy."""
        return (self.ec, -self.ev_hh, -self.ev_lh)[carrier]


@dataclass(frozen=True, eq=False)
class Structure:
    """Regions between `interfaces_nm`, the outer two reaching to ±∞. Neighbouring layers that are alike are one region.

    `regions[r]` holds Chebyshev coefficients across the region as (degree, parameter of `Bands`); a uniform one has a
    single row. `padding_nm` is how much of the listed layers has merged into each outer barrier.
    """

    sample: Sample
    efield_kV_cm: float
    interfaces_nm: Array
    regions: tuple[Array, ...]
    padding_nm: tuple[float, float] = (0.0, 0.0)
    #: False among neighbours that lack the symmetry, so that all are treated alike.
    may_use_symmetry: bool = True

    @property
    def width_nm(self) -> float:
        return float(self.interfaces_nm[-1] - self.interfaces_nm[0])

    def slope(self, carrier: int) -> float:
        """In meV/nm: the electron gains +eFz, and a hole −eFz."""
        return SLOPE_PER_KV_CM * self.efield_kV_cm * (1 if carrier == ELECTRON else -1)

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
        return Bands(*values.transpose(-1, *range(values.ndim - 1)))

    def potential(self, carrier: int, z_nm: Array, region: Array | None = None) -> Array:
        """The band edge and the electric field's energy, from the carrier's `bottom_meV`."""
        return self.bands(z_nm, region).edge(carrier) - self.bottom_meV(carrier) + self.slope(carrier) * z_nm

    def barriers(self, carrier: int) -> Array:
        """The potential just outside the first and the last interface."""
        return self.potential(carrier, self.interfaces_nm[[0, -1]], np.array([0, len(self.regions) - 1]))

    def bottom_meV(self, carrier: int) -> float:
        """The zero of a carrier's energies: the lowest conduction edge, or for both holes the highest hh edge."""
        return self._bottoms[min(carrier, HEAVY)]

    @cached_property
    def _bottoms(self) -> list[float]:
        return [float(self.samples[2].edge(carrier).min()) for carrier in (ELECTRON, HEAVY)]

    @cached_property
    def _constants(self) -> Array:
        return np.array([coefficients[0] for coefficients in self.regions])

    @property
    def gap_meV(self) -> float:
        return self.bottom_meV(ELECTRON) + self.bottom_meV(HEAVY)

    @cached_property
    def samples(self) -> tuple[Array, Array, Bands]:
        """z, region and parameters as (region, point), evenly across each region. The outer two have no length."""
        edges = np.concatenate([self.interfaces_nm[:1], self.interfaces_nm, self.interfaces_nm[-1:]])
        z, region = np.linspace(edges[:-1], edges[1:], 17, axis=1), np.arange(len(self.regions))[:, None]
        return z, region, self.bands(z, region)

    def varies(self, parameter: str) -> bool:
        return bool(np.ptp(getattr(self.samples[2], parameter)))

    def jumps(self, parameter: str) -> Array:
        """For each interface, whether the parameter is discontinuous there."""
        values = getattr(self.samples[2], parameter)
        return ~np.isclose(values[:-1, -1], values[1:, 0], rtol=1e-9, atol=0)

    @cached_property
    def symmetric(self) -> bool:
        """Whether z → −z changes nothing."""
        z, _, bands = self.samples
        same = all(np.allclose(values, values[::-1, ::-1], rtol=1e-12, atol=1e-10) for values in bands[:-1])
        same = same and np.allclose(z, -z[::-1, ::-1], rtol=0, atol=1e-11 * self.width_nm)
        return same and self.may_use_symmetry and self.efield_kV_cm == 0


def checked_efield(efield_kV_cm: object) -> float:
    return finite("efield", efield_kV_cm, -_MOST_EFIELD_KV_CM, _MOST_EFIELD_KV_CM, "kV/cm") + 0.0


def checked_sample(sample: object) -> Sample:
    if not isinstance(sample, Well | Stack):
        raise InputError(
            f"the sample must be a lutt.Well, such as lutt.Well(width_nm=18), or a lutt.Stack, not {sample!r}."
        )
    return sample


def structure_of(sample: Sample, efield_kV_cm: float = 0.0) -> Structure:
    """z = 0 lies midway between the outermost interfaces."""
    efield = checked_efield(efield_kV_cm)
    if isinstance(sample, Well):
        return Structure(sample, efield, np.array([-0.5, 0.5]) * sample.width_nm, _well_regions(sample))
    regions = [_region(sample, index) for index in range(len(sample.layers))]
    faces = np.cumsum([0.0, *(layer.thickness_nm or 0.0 for layer in sample.layers[1:-1])])
    kept = [i for i in range(len(faces)) if len(regions[i]) > 1 or not np.array_equal(regions[i], regions[i + 1])]
    if len(kept) < 2:
        raise InputError(
            f"{sample.describe(0)} and {sample.describe(len(regions) - 1)} confine nothing, as no other material lies "
            "between them. Put a layer with a smaller gap there."
        )
    interfaces = faces[kept] - (faces[kept[0]] + faces[kept[-1]]) / 2
    padding = float(faces[kept[0]]), float(faces[-1] - faces[kept[-1]])
    return Structure(sample, efield, interfaces, (regions[0], *(regions[i + 1] for i in kept)), padding)


def _well_regions(well: Well) -> tuple[Array, ...]:
    """The well's own parameters hold in the barrier too."""
    material = well.material
    shared = [getattr(material, name) for name in Bands._fields[:7]] + [table("binaries")["GaAs"]["ep"]]
    barrier = np.array([[*shared, material.eg_meV + material.vc_meV, -material.vv_meV, -material.vv_meV, 0.0]])
    return barrier, np.array([[*shared, material.eg_meV, 0.0, 0.0, 0.0]]), barrier


def _region(stack: Stack, index: int) -> Array:
    graded = stack.layers[index].grade_to is not None
    positions = chebyshev.chebpts2(_GRADED_DEGREE + 1) if graded else np.array([-1.0])
    values = np.array([list(Bands(**stack.parameters(index, position))) for position in positions])  # type: ignore[arg-type]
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

    slope = np.diff(theirs) / np.diff(ours)
    ours, theirs = (
        np.concatenate([z[:1] - scale[0], z, z[-1:] + scale[-1]]) for z, scale in ((ours, (1.0,)), (theirs, slope))
    )
    stretch, inside = PchipInterpolator(ours, theirs), np.clip(z_nm, ours[1], ours[-2])
    return stretch(inside) + z_nm - inside, np.sqrt(np.where(inside == z_nm, stretch(inside, 1), 1.0))
