"""Everything about one sector's Hamiltonian that does not depend on the field."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from lutt.arrays import Array
from lutt.basis.channels import Channels
from lutt.basis.kgrid import KGrid, RadialGrid
from lutt.hamiltonian import terms
from lutt.hamiltonian.collocation import CollocatedPotential, StoredPotential
from lutt.hamiltonian.coulomb import Coulomb
from lutt.model.material import Material
from lutt.model.sector import COMPONENTS, is_heavy
from lutt.team import shares

Grid = TypeVar("Grid", bound=RadialGrid, covariant=True)

#: Up to this many channels a component, V_ab(ρ_j) is stored: at most that many times the size of one vector.
STORED_CHANNELS = 40


class Factors(Generic[Grid]):
    """H(B) = H₀ + B·H₁ + B²·H₂ in factored form. A scheme supplies the grid and the Coulomb matrix on it."""

    def __init__(self, material: Material, coulomb: Coulomb, channels: Channels, grid: Grid, mixing: bool) -> None:
        self.material, self.coulomb, self.channels, self.grid, self.mixing = material, coulomb, channels, grid, mixing
        self.confined, self.sector, self.team = coulomb.confined, channels.sector, channels.team
        self.size, self.local_size = len(channels) * len(grid.k), len(channels.local) * len(grid.k)
        #: The zero of `energies`, with the gap.
        self.edge_meV = material.eg_meV + self.confined.edge_meV
        self.energies = terms.subband_energies(self.confined, channels.table)
        self._lowest_pairs: dict[int, Array] = {}
        self._weights: dict[int, Array] = {}

    @cached_property
    def in_plane(self) -> list[Array]:
        return [terms.in_plane(self.material, self.sector, self.grid, component) for component in COMPONENTS]

    @cached_property
    def couplings(self) -> list[terms.Coupling]:
        return terms.couplings(self.material, self.sector, self.confined, self.grid) if self.mixing else []

    @cached_property
    def rho_squared(self) -> list[Array]:
        return [self.grid.rho_squared(self.sector.ell(component)) for component in COMPONENTS]

    def coulomb_matrix(self, component: int, rows: Array, columns: Array) -> Array:
        """The Coulomb term as (row, k, column, k′) between channels of one component."""
        raise NotImplementedError

    def lowest_pair(self, component: int) -> Array:
        """The radial Hamiltonian of one component's (0, 0) subband pair alone, as a polynomial in B."""
        if component not in self._lowest_pairs:
            channel, coefficients = np.array([[component, 0, 0]]), self.in_plane[component].copy()
            coefficients[0] += self.coulomb_matrix(component, channel, channel)[0, :, 0]
            self._lowest_pairs[component] = coefficients
        return self._lowest_pairs[component]


class SpectralFactors(Factors[KGrid]):
    """On the spectral grid, the Coulomb term between channels a and b is U diag(V_ab(ρ_j)) Uᵀ."""

    def coulomb_matrix(self, component: int, rows: Array, columns: Array) -> Array:
        transform, size = self.transform(component), self.grid.size
        potential = self.potential(component, rows, columns).transpose(1, 0, 2)
        scaled = (potential[..., None] * transform.T[:, None, :]).reshape(len(rows), transform.shape[1], -1)
        return (transform @ scaled).reshape(len(rows), size, len(columns), size)

    def potential(self, component: int, rows: Array, columns: Array) -> Array:
        """V as (ρ_j, row, column) between channels of one component."""
        return self.coulomb.between(self._weights_of(component), rows, columns)

    def transform(self, component: int) -> Array:
        """U as (k, ρ_j)."""
        return self.grid.radii(self.sector.ell(component))[1]

    @cached_property
    def radius_shares(self) -> list[slice]:
        """The ρ_j at which each rank applies the potential."""
        return shares(sum(self.grid.orders), self.team.size)

    @cached_property
    def potentials(self) -> Sequence[StoredPotential | CollocatedPotential]:
        """For each component, V on all its channels at this rank's ρ_j."""
        table = self.channels.table
        weights = [self._weights_of(component)[self.radius_shares[self.team.rank]] for component in COMPONENTS]
        if max(len(members) for members in self.channels.members) <= STORED_CHANNELS:
            return [
                StoredPotential(self.coulomb.between(weights[component], table[members], table[members]))
                for component, members in enumerate(self.channels.members)
            ]
        electron, heavy, light = self.coulomb.collocations
        if self.channels.split:
            heavy, light = heavy.folded(), light.folded()
        return [
            CollocatedPotential(weights[component], electron, heavy if is_heavy(component) else light, blocks)
            for component, blocks in enumerate(map(list, zip(*self.channels.rank_blocks, strict=True)))
        ]

    def _weights_of(self, component: int) -> Array:
        ell = abs(self.sector.ell(component))
        if ell not in self._weights:
            self._weights[ell] = self.coulomb.weights(self.grid.radii(ell)[0])
        return self._weights[ell]


def at_field(coefficients: Array, field_T: float) -> Array:
    """The value of a radial polynomial in B."""
    return coefficients[0] + field_T * (coefficients[1] + field_T * coefficients[2])
