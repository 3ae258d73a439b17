"""A solve's result while its vectors are still at hand, for the studies that go on from it."""

from __future__ import annotations

from dataclasses import dataclass

from lutt.analysis.spectrum import Spectrum
from lutt.analysis.transfer import carry, character_overlaps
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.uncoupled import Uncoupled
from lutt.studies.strategy import Head, SnapshotHead
from lutt.team import Array


@dataclass(frozen=True, eq=False)
class Solution:
    """A spectrum together with its distributed eigenvectors, as (state, local channel, k)."""

    spectrum: Spectrum
    factors: Factors[RadialGrid]
    vectors: Array
    uncoupled: Uncoupled | None

    def as_head(self) -> Head:
        return SnapshotHead(self.factors, self.vectors)

    def overlaps(self, earlier: Solution) -> Array:
        """Squared overlaps as (earlier state, state). The two may have different bases."""
        carried = carry(earlier.factors, earlier.vectors, self.factors)
        return self.factors.team.inner(carried, self.vectors.reshape(len(self.vectors), carried.shape[1])) ** 2

    def link(self, earlier: Solution) -> Array:
        """The squared overlaps by which a sweep follows its branches."""
        if self.uncoupled is None or earlier.uncoupled is None:
            return self.overlaps(earlier)
        return character_overlaps(earlier.uncoupled, earlier.vectors, self.uncoupled, self.vectors) ** 2
