"""The Hamiltonian at one field, in the forms that the solvers ask for."""

from __future__ import annotations

from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from lutt.arrays import Array
from lutt.basis.channels import Channels
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian import assembly
from lutt.hamiltonian.factors import Factors, SpectralFactors
from lutt.hamiltonian.free_pair import FreePair
from lutt.hamiltonian.operator import Operator
from lutt.hamiltonian.precision import FEWEST_UNKNOWNS_FOR_SINGLE, SINGLE
from lutt.hamiltonian.preconditioner import CoarseModel, InteriorModel, coarse_block_size
from lutt.hamiltonian.uncoupled import Uncoupled
from lutt.team import Team

AnyFactors = TypeVar("AnyFactors", bound=Factors[RadialGrid], covariant=True)


class Hamiltonian(Generic[AnyFactors]):
    """H(B) in meV from the edge. Each rank holds `local_size` of its `size` unknowns."""

    def __init__(self, factors: AnyFactors, field_T: float) -> None:
        self.factors, self.field_T, self.team = factors, field_T, factors.team
        self.block_size = len(factors.grid.k)
        self.size, self.local_size = factors.size, factors.local_size

    def dense(self) -> Array:
        return assembly.dense_rows(self.factors, self.field_T)

    def sparse_rows(self, upper: bool) -> tuple[Array, Array, Array]:
        return assembly.sparse_rows(self.factors, self.field_T, upper)

    def diagonalize(self, radial: Array) -> tuple[Array, Array]:
        """The rising levels and the states (k, level) of a matrix over k."""
        levels, states = np.linalg.eigh(radial)
        return levels, states


class SpectralHamiltonian(Hamiltonian[SpectralFactors]):
    """The real symmetric Hamiltonian of the spectral scheme, which can also be applied without assembling it."""

    _model: CoarseModel | None = None

    @cached_property
    def apply(self) -> Operator:
        return Operator(self.factors, self.factors.radial_matrices(self.field_T))

    def product_within(self, rounding_meV: float, vectors: Array) -> Operator:
        """The quickest product whose rounding changes the images of these unit vectors by less than this. Collective.

        Rounding goes with the diagonal elements that a vector meets. In four samples at 1 to 9 T, it was 0.75 to 1.4
        times the estimate here.
        """
        if self.size < FEWEST_UNKNOWNS_FOR_SINGLE or not rounding_meV or not len(vectors):
            return self.apply
        met_meV = np.sqrt(self.team.sum(np.einsum("sn,sn,n->s", vectors, vectors, self._diagonal_meV**2))).max()
        if self.team.first(met_meV * np.finfo(SINGLE).eps < rounding_meV):
            return self._apply_in_single
        return self.apply

    @cached_property
    def _diagonal_meV(self) -> Array:
        """About the size of each of this rank's diagonal elements."""
        factors = self.factors
        radial = np.abs([np.diag(factors.pair_alone(self.field_T, index)) for index in factors.sector.indices])
        along_z = np.abs(factors.energies[factors.channels.owned[self.team.rank], None])
        return (along_z + radial[factors.channels.local[:, 0]]).ravel()

    @cached_property
    def _apply_in_single(self) -> Operator:
        return Operator(self.factors, self.factors.radial_matrices(self.field_T), precision=SINGLE)

    @cached_property
    def uncoupled(self) -> Uncoupled:
        return Uncoupled(self.factors, self.field_T)

    @cached_property
    def free_pair(self) -> FreePair:
        return FreePair(self.factors, self.field_T)

    def prepare(self) -> None:
        """Build now what the first product would build."""
        _ = self.apply

    @property
    def norm(self) -> float:
        """About the largest eigenvalue."""
        return float(self.factors.energies.max() + np.abs(self.uncoupled.levels).max())

    def rough_count(self, energy: float) -> int:
        """About how many eigenvalues lie below `energy`."""
        return self.uncoupled.count_below(energy)

    def rough_level(self, index: int) -> float:
        """About where the eigenvalue with this index lies."""
        return float(self.uncoupled.lowest(index + 1, index + 1)[0][-1])

    def approximation(self, wanted: int) -> CoarseModel:
        """A model for so many of the lowest states. The last one serves again if it is nearly large enough."""
        top = self.rough_level(min(wanted, self.size - 1))
        size = coarse_block_size(self.free_pair, wanted, top)
        if self._model is None or len(self._model.estimates) < 0.7 * size:
            self._model = CoarseModel(self.free_pair, size, top)
        return self._model

    def approximation_near(self, low: float, high: float, size: int) -> InteriorModel:
        return InteriorModel(self.free_pair, low, high, size)

    def on_team(self, team: Team) -> SpectralHamiltonian:
        """The same matrix, shared out among other ranks."""
        ours = self.factors
        channels = Channels(ours.sector, ours.channels.counts, ours.channels.parity, team, ours.channels.electrons)
        factors = SpectralFactors(ours.coulomb, channels, ours.grid, ours.mixing, ours.stored)
        return SpectralHamiltonian(factors, self.field_T)

    def as_assembled(self) -> SpectralHamiltonian:
        """With products that agree with the assembled matrix to rounding, which those by collocation do not."""
        ours = self.factors
        if ours.stored:
            return self
        factors = SpectralFactors(ours.coulomb, ours.channels, ours.grid, ours.mixing, stored=True)
        return SpectralHamiltonian(factors, self.field_T)
