"""One sector's Hamiltonian on a k-grid, as the factors from which it is assembled or applied at any field."""

from __future__ import annotations

from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from lutt.arrays import Array
from lutt.basis.channels import Channels
from lutt.basis.confined import hole_carrier
from lutt.basis.kgrid import KGrid, RadialGrid
from lutt.hamiltonian.coulomb import Coulomb
from lutt.hamiltonian.couplings import Coupling, check_operators, couplings_of, subband_energies
from lutt.hamiltonian.kronecker import kronecker_map
from lutt.hamiltonian.potentials import (
    CollocatedPotential,
    HalfCollocatedPotential,
    MirroredPotential,
    stored_potential,
    written_out,
)
from lutt.hamiltonian.precision import DOUBLE, Precision, in_precision
from lutt.hamiltonian.sharing import Apply, SharedMaps, ZMap
from lutt.model.structure import ELECTRON

Grid = TypeVar("Grid", bound=RadialGrid, covariant=True)

#: Up to this many channels a component, V_ab(ρ_j) is stored: at most that many times the size of one vector.
STORED_CHANNELS = 40
#: In lutt's own bases it is also stored up to this many, but taken from the collocation, which is quicker to compute.
_WRITTEN_OUT_CHANNELS = 80
#: Up to this many electron states, V may be stored as a matrix over them at each of the hole's points.
_STORED_ELECTRONS = 32
#: Where ranks outnumber the radii, the work at one radius is cut into this many parts.
_PARTS = 16


class Factors(Generic[Grid]):
    """H in factored form: subband energies, couplings and the attraction. A scheme supplies the last on its grid."""

    def __init__(self, coulomb: Coulomb, channels: Channels, grid: Grid, mixing: bool) -> None:
        self.coulomb, self.channels, self.grid, self.mixing = coulomb, channels, grid, mixing
        self.confined, self.sector, self.team = coulomb.confined, channels.sector, channels.team
        self.size, self.local_size = len(channels) * len(grid.k), len(channels.local) * len(grid.k)
        #: The zero of `energies`, with the gap.
        self.edge_meV = self.confined.structure.gap_meV + self.confined.edge_meV
        #: The subband energies of each channel.
        self.energies = subband_energies(self.confined, channels.table)
        self._latest_radial: tuple[float, dict[Coupling, Array]] | None = None
        self._own_attraction: dict[tuple[int, int, int], Array] = {}
        self._weights: dict[int, Array] = {}
        self._maps: dict[tuple[bool, Precision], SharedMaps] = {}

    @cached_property
    def couplings(self) -> list[Coupling]:
        found = couplings_of(self.sector, self.confined, self.mixing)
        check_operators(found, self.grid)
        return found

    def couplings_into(self, component: int) -> list[Coupling]:
        return [coupling for coupling in self.couplings if coupling.target == component]

    def couplings_within(self, component: int) -> list[Coupling]:
        return [coupling for coupling in self.couplings_into(component) if coupling.source == component]

    def radial_matrices(self, field_T: float) -> dict[Coupling, Array]:
        """The matrix (k, k′) of each coupling at this field."""
        if self._latest_radial is None or self._latest_radial[0] != field_T:
            matrices = {coupling: coupling.on_grid(self.grid, field_T) for coupling in self.couplings}
            self._latest_radial = field_T, matrices
        return self._latest_radial[1]

    @cached_property
    def rho_squared(self) -> list[Array]:
        return [self.grid.rho_squared(self.sector.ell(component)) for component in self.sector.indices]

    def coulomb_matrix(self, component: int, rows: Array, columns: Array) -> Array:
        """The Coulomb term as (row, k, column, k′) between channels of one component."""
        raise NotImplementedError

    def pair_alone(self, field_T: float, component: int, n_e: int = 0, n_h: int = 0) -> Array:
        """The radial Hamiltonian (k, k′) of one channel, without its subband energies."""
        key = component, n_e, n_h
        channel = np.array([key])
        if key not in self._own_attraction:
            self._own_attraction[key] = self.coulomb_matrix(component, channel, channel)[0, :, 0]
        matrix, radial = self._own_attraction[key].copy(), self.radial_matrices(field_T)
        for coupling in self.couplings_within(component):
            matrix += coupling.between(channel, channel) * radial[coupling]
        return matrix


class SpectralFactors(Factors[KGrid]):
    """On the spectral grid, the Coulomb term between channels a and b is U diag(V_ab(ρ_j)) Uᵀ."""

    def __init__(self, coulomb: Coulomb, channels: Channels, grid: KGrid, mixing: bool, stored: bool = False) -> None:
        """With `stored`, products use V_ab itself however many channels there are, as an assembled matrix does."""
        super().__init__(coulomb, channels, grid, mixing)
        self.stored = stored or max(span.stop - span.start for span in channels.members) <= STORED_CHANNELS

    def coulomb_matrix(self, component: int, rows: Array, columns: Array) -> Array:
        transform, size = self.transform(component), self.grid.size
        potential = self.potential(component, rows, columns).transpose(1, 0, 2)
        scaled = (potential[..., None] * transform.T[:, None, :]).reshape(len(rows), transform.shape[1], -1)
        return (transform @ scaled).reshape(len(rows), size, len(columns), size)

    def potential(self, component: int, rows: Array, columns: Array) -> Array:
        """V as (ρ_j, row, column) between channels of one component."""
        return self.coulomb.between(self.coulomb_weights(component), rows, columns)

    def transform(self, component: int) -> Array:
        """U as (k, ρ_j)."""
        return self.grid.radii(self.sector.ell(component))[1]

    @cached_property
    def couplings_along_z(self) -> list[Coupling]:
        acting = [coupling for coupling in self.couplings if coupling.acts_along_z]
        return sorted(acting, key=lambda coupling: coupling.target)

    def maps_along_z(self, with_attraction: bool, precision: Precision = DOUBLE) -> SharedMaps:
        """One map for each of `couplings_along_z`, and then perhaps the attraction of each component."""
        key, channels = (with_attraction, precision), self.channels
        if key not in self._maps:
            maps = [kronecker_map(coupling, channels, self.grid.size, precision) for coupling in self.couplings_along_z]
            attraction = [self._attraction(index, precision) for index in self.sector.indices if with_attraction]
            self._maps[key] = SharedMaps(channels, [maps, attraction])
        return self._maps[key]

    def _attraction(self, component: int, precision: Precision) -> ZMap:
        """V on all of a component's channels, at each ρ_j."""
        rows, weights = self.channels.table[self.channels.members[component]], self.coulomb_weights(component)
        # The functions below must not refer to `self`, or its large arrays would wait for the garbage collector.
        coulomb, blocks = self.coulomb, self.channels.blocks[component]

        def stored(radii: slice, _: slice) -> Apply:
            return stored_potential(in_precision(coulomb.between(weights[radii], rows, rows), precision))

        if self.stored:
            return ZMap(component, component, len(weights), 2 * len(rows) ** 2, stored, points_first=True)
        electron, hole = (self.coulomb.collocations[carrier] for carrier in (ELECTRON, hole_carrier(component)))
        hole = hole.folded() if self.channels.split else hole
        # lutt's own bases are applied to many vectors at once, which repays reading the larger kernel from memory.
        electrons = self.channels.electrons[component]
        few_electrons = self.confined.true_subbands is not None and electrons <= _STORED_ELECTRONS
        few_channels = few_electrons and len(rows) <= _WRITTEN_OUT_CHANNELS
        potential: type[CollocatedPotential | MirroredPotential | HalfCollocatedPotential] = CollocatedPotential
        if few_electrons:
            potential = HalfCollocatedPotential
        elif self.channels.split:
            potential = MirroredPotential

        def collocated(radii: slice, parts: slice) -> Apply:
            some = hole.part(parts.start / _PARTS, parts.stop / _PARTS)
            apply = potential(weights[radii], electron, some, blocks, precision)
            return written_out(apply, len(weights[radii]), len(rows), precision) if few_channels else apply

        flops = 2 * len(rows) ** 2 if few_channels else potential.flops(electron, hole, len(rows), electrons)
        return ZMap(component, component, len(weights), flops, collocated, _PARTS, points_first=True)

    def coulomb_weights(self, component: int) -> Array:
        """`Coulomb.weights` at the component's radii ρ_j."""
        ell = abs(self.sector.ell(component))
        if ell not in self._weights:
            self._weights[ell] = self.coulomb.weights(self.grid.radii(ell)[0])
        return self._weights[ell]
