"""Carrying states from one basis to another, to compare them or to start a solver."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lutt.basis.confined import ConfinedStates
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.model.sector import COMPONENTS
from lutt.team import Array

#: Subbands of each carrier that a snapshot keeps. Higher ones hold a negligible share of a low state's weight.
_KEPT_SUBBANDS = 16


def gather(factors: Factors[RadialGrid], states: Array, most: int | None = None) -> list[Array]:
    """For each component, (state, n_e, n_h, k) on every rank, up to `most` subbands a carrier."""
    gathered = []
    for component, span in enumerate(factors.channels.spans):
        counts = len(factors.confined.electron), len(factors.confined.hole(component))
        shape = [min(count, most or count) for count in counts]
        _, n_e, n_h = factors.channels.local[span].T
        kept = np.flatnonzero((n_e < shape[0]) & (n_h < shape[1]))
        part = np.zeros((len(states), *shape, states.shape[2]))
        part[:, n_e[kept], n_h[kept]] = states[:, span.start + kept]
        gathered.append(factors.team.sum(part))
    return gathered


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The low-subband part of some states, whose size does not grow with the basis."""

    confined: ConfinedStates
    grid: RadialGrid
    amplitudes: list[Array]

    @classmethod
    def of(cls, factors: Factors[RadialGrid], states: Array) -> Snapshot:
        return cls(factors.confined, factors.grid, gather(factors, states, _KEPT_SUBBANDS))

    def __len__(self) -> int:
        return len(self.amplitudes[0])

    def within(self, factors: Factors[RadialGrid]) -> Array:
        """The states projected on another basis, as (state, local unknown)."""
        grid, channels, confined = factors.grid, factors.channels, factors.confined
        radial = None if grid is self.grid else self.grid.evaluate(grid.k).T * grid.scale
        vectors = np.zeros((len(self), len(channels.local), len(grid.k)))
        for component, amplitudes in zip(COMPONENTS, self.amplitudes, strict=True):
            _, count_e, count_h, _ = amplitudes.shape
            electrons = self._overlap(confined, confined.electron.values, self.confined.electron.values[:, :count_e])
            old_holes = self.confined.hole(component).values[:, :count_h]
            holes = self._overlap(confined, confined.hole(component).values, old_holes)
            amplitudes = amplitudes if radial is None else amplitudes @ radial
            for block in channels.blocks[component]:
                part = holes[block.holes] @ amplitudes
                part = electrons[block.electrons] @ part.reshape(len(self), count_e, len(block.holes) * len(grid.k))
                vectors[:, block.span] = part.reshape(vectors[:, block.span].shape)
        return vectors.reshape(len(self), len(channels.local) * len(grid.k))

    def _overlap(self, confined: ConfinedStates, new: Array, old: Array) -> Array:
        if confined is self.confined:
            return np.eye(new.shape[1], old.shape[1])
        return confined.integral(new, self.confined.interpolate(old, confined.quadrature[0]))
