"""The Hamiltonian before a radial grid is chosen: matrices over the channels, and what multiplies them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np

from lutt.arrays import Array
from lutt.basis.channels import Channels
from lutt.basis.confined import hole_carrier
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.collocation import CollocatedPotential
from lutt.hamiltonian.coulomb import Coulomb
from lutt.hamiltonian.factors import STORED_CHANNELS, Factors, at_field
from lutt.hamiltonian.terms import Term
from lutt.model.constants import KINETIC
from lutt.model.material import coulomb_strength, lightest_curvature, pair_stiffness, rydberg_meV
from lutt.model.sector import HOLE_SPINS, Sector
from lutt.model.structure import ELECTRON
from lutt.team import Team

SPINS = len(HOLE_SPINS)
_LEAST_SCALE_MEV = 2.0


class _Symbols:
    """A stand-in for a grid, on which a term shows its coefficients: k², ρ² and 1 differ on its three points."""

    k = np.array([1.0, 0.0, 0.0])

    def rho_squared(self, ell: int) -> Array:
        return np.diag([0.0, 1.0, 0.0])

    def ladder(self, ell: int, step: int) -> Array:
        return np.array([np.eye(3), np.zeros((3, 3)), np.zeros((3, 3))])


def coefficients(term: Term, field_T: float) -> tuple[float, float, float]:
    """Of k², ρ² and 1 in a term within a component. The last is also that of the ladder in a term between two."""
    first, second, constant = np.diag(at_field(term.radial, field_T)).tolist()
    return first - constant, second - constant, constant


class LocalHamiltonian:
    """The bright block of one sector, on one rank. A `spin` counts J_h from 3/2, and is a component modulo 4.

    `spans[spin]` is a spin's run of the channels of one block of warping. All blocks have the same channels.
    """

    def __init__(self, coulomb: Coulomb, sector: Sector, mixing: bool) -> None:
        self.coulomb, self.confined, self.sector = coulomb, coulomb.confined, sector
        self.channels = Channels(sector, self.confined.counts, "bright" if self.confined.symmetric else "both", Team())
        self.factors = Factors(coulomb, self.channels, cast(RadialGrid, _Symbols()), mixing)
        self.spans = self.channels.members[:SPINS]
        self.energies_meV = self.factors.energies[: self.spans[-1].stop]
        material = self.confined.typical_material
        self.coulomb_meV_nm = coulomb_strength(material)
        #: The least and the most that ħ²/2μ can be once the holes mix.
        self.softest = KINETIC * (1 / material.me + lightest_curvature(material))
        self.stiffest = max(pair_stiffness(material, heavy) for heavy in (True, False))
        #: The scales of energy and length: those of the 2D exciton, unless that is hardly bound.
        self.rydberg_meV = max(rydberg_meV(material), _LEAST_SCALE_MEV)
        self.bohr_nm = math.sqrt(self.stiffest / self.rydberg_meV)

    def rows(self, spin: int) -> Array:
        """(component, n_e, n_h) of each of its channels."""
        return self.channels.table[self.spans[spin]]

    @cached_property
    def extent_nm(self) -> float:
        """About how far apart along z the carriers can be."""
        z, dz = self.confined.quadrature
        spread = max(math.sqrt(dz * z**2 @ carrier.values[:, 0] ** 2) for carrier in self.confined.carriers)
        return self.confined.structure.width_nm + 3 * spread

    def along_z(self, term: Term) -> Array:
        """The term's matrix over the channels."""
        return term.between(self.rows(term.target % SPINS), self.rows(term.source % SPINS)).astype(float)

    def steps(self) -> Iterator[tuple[Term, int]]:
        """Each term, with its change of ℓ."""
        return ((term, self.sector.ell(term.target) - self.sector.ell(term.source)) for term in self.factors.terms)

    def plane_wave(self, k: float, diagonal: bool = False, linear: float = 1.0) -> Array:
        """H of a free pair with momentum k along ⟨100⟩, or along the `diagonal`. `linear` scales the terms in k."""
        matrix = np.diag(self.energies_meV)
        for target, source, power, warped, block in self._plane_terms:
            factor = (linear if power == 1 else 1.0) * (-1 if diagonal and warped else 1) * (-k) ** power
            matrix[self.spans[target], self.spans[source]] += factor * block
        return matrix

    @cached_property
    def _plane_terms(self) -> list[tuple[int, int, int, bool, Array]]:
        """(spin, spin, power of k, whether it is the warping, matrix)."""
        found = []
        for term, step in self.steps():
            factor = coefficients(term, 0.0)[2 if step else 0]
            if term.target < SPINS and factor:
                place = term.target, term.source % SPINS
                found.append((*place, abs(step) or 2, term.source >= SPINS, factor * self.along_z(term)))
        return found

    def attracted(self, weights: Array, spin: int, vectors: Array) -> Array:
        """V applied to (channel, vector) as (row of `Coulomb.weights`, channel, vector)."""
        rows = self.rows(spin)
        if not vectors.size:
            return np.zeros((len(weights), *vectors.shape))
        if len(rows) <= STORED_CHANNELS:
            return self.coulomb.between(weights, rows, rows) @ vectors
        electron, hole = (self.coulomb.collocations[carrier] for carrier in (ELECTRON, hole_carrier(spin)))
        hole = hole.folded() if self.channels.split else hole
        images = np.tile(np.ascontiguousarray(vectors.T), (len(weights), 1, 1)).transpose(1, 2, 0)
        CollocatedPotential(weights, electron, hole, self.channels.blocks[spin])(images, images)
        return images.transpose(2, 1, 0)

    def contact(self, enhancement: Array | float = 1.0) -> Array:
        """Takes the s-wave channels at ρ = 0 to ∫dz ψ(z, z), with the amplitude at each z enhanced."""
        spin, confined = self.sector.s_component, self.confined
        overlaps = confined.integral(confined.electron.values, confined.hole(spin).values, enhancement)
        return overlaps[self.rows(spin)[:, 1], self.rows(spin)[:, 2]] / math.sqrt(2 * math.pi)
