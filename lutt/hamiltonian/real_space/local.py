"""The Hamiltonian before a radial grid is chosen: matrices over the channels, and what multiplies them."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from lutt.arrays import Array
from lutt.basis.channels import Channels
from lutt.basis.confined import hole_carrier
from lutt.hamiltonian.coulomb import Coulomb
from lutt.hamiltonian.couplings import Coupling, couplings_of, subband_energies
from lutt.hamiltonian.factors import STORED_CHANNELS
from lutt.hamiltonian.plane_waves import DIRECTIONS, SPINS, plane_wave_factors
from lutt.hamiltonian.potentials import CollocatedPotential
from lutt.model.sector import Sector
from lutt.model.structure import ELECTRON
from lutt.model.term import BentK2
from lutt.team import Team

_LEAST_SCALE_MEV = 2.0
_KANE_ROUNDS = 4


class LocalHamiltonian:
    """The bright block of one sector, on one rank. A `spin` counts J_h from 3/2, and is a component modulo 4.

    `spans[spin]` is a spin's run of the channels of one block of warping. All blocks have the same channels.
    """

    def __init__(self, coulomb: Coulomb, sector: Sector, mixing: bool) -> None:
        self.coulomb, self.confined, self.sector = coulomb, coulomb.confined, sector
        self.channels = Channels(sector, self.confined.counts, "bright" if self.confined.symmetric else "both", Team())
        self.mixing, self.couplings = mixing, couplings_of(sector, self.confined, mixing)
        #: The zero of `energies_meV`, with the gap.
        self.edge_meV = self.confined.structure.gap_meV + self.confined.edge_meV
        self.spans = self.channels.members[:SPINS]
        self.energies_meV = subband_energies(self.confined, self.channels.table[: self.spans[-1].stop])
        scales = self.confined.scales
        self.coulomb_meV_nm = scales.coulomb_meV_nm
        #: The least and the most that ħ²/2μ can be once the holes mix.
        self.softest = scales.softest_pair
        self.stiffest = max(scales.pair_stiffness(heavy) for heavy in (True, False))
        #: The scales of energy and length: those of the 2D exciton, unless that is hardly bound.
        self.rydberg_meV = max(scales.rydberg_meV(), _LEAST_SCALE_MEV)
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

    def largest_momentum(self, kinetic_meV: float) -> float:
        """In nm⁻¹, for a free pair with this much energy of motion in the plane."""
        squared, kane = kinetic_meV / self.softest, self.confined.structure.kane
        if kane is not None:
            # The Kane electron grows heavier with its momentum. A few rounds settle that.
            for _ in range(_KANE_ROUNDS):
                bend = (1 - kane.far_slope) * squared / (squared + kane.knee_per_nm2)
                squared = kinetic_meV / (self.softest - bend * self.confined.scales.electron)
        return math.sqrt(squared)

    def along_z(self, coupling: Coupling) -> Array:
        """The coupling's matrix over the channels."""
        return coupling.between(self.rows(coupling.target % SPINS), self.rows(coupling.source % SPINS)).astype(float)

    def plane_wave(self, k: float, diagonal: bool = False, linear: float = 1.0) -> Array:
        """H of a free pair with momentum k along ⟨100⟩, or along the `diagonal`. `linear` scales the terms in k."""
        matrix = np.diag(self.energies_meV)
        for (target, source, power), block in self._plane_wave_blocks[diagonal].items():
            matrix[self.spans[target], self.spans[source]] += (linear if power == 1 else 1.0) * k**power * block
        for span, operator, block in self._bent_blocks:
            matrix[span, span] += (operator.of(k**2) - k**2) * block
        return matrix

    @cached_property
    def _bent_blocks(self) -> list[tuple[slice, BentK2, Array]]:
        """For each spin, the matrix over its channels that multiplies the Kane electron's dispersion."""
        return [
            (self.spans[coupling.target], operator, weight * self.along_z(coupling))
            for coupling in self.couplings
            for weight, term, operator in coupling.parts
            if isinstance(operator, BentK2) and term.in_field is None and coupling.target < SPINS
        ]

    @cached_property
    def _plane_wave_blocks(self) -> list[dict[tuple[int, int, int], Array]]:
        """Along ⟨100⟩ and along ⟨110⟩: the matrix over the channels for each (spin, spin, power of k)."""
        found: list[dict[tuple[int, int, int], Array]] = []
        for cos_4_theta in DIRECTIONS.values():
            blocks: dict[tuple[int, int, int], Array] = {}
            for coupling, power, factor in plane_wave_factors(self.couplings, cos_4_theta):
                key = coupling.target, coupling.source % SPINS, power
                blocks[key] = blocks.get(key, 0.0) + factor * self.along_z(coupling)
            found.append(blocks)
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
