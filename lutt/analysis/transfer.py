"""Carrying states from one basis to another, to compare them or to start a solver."""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.uncoupled import Uncoupled
from lutt.model.sector import is_heavy

#: Subbands of each carrier that are carried to another basis. Higher ones hold a negligible weight.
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


def carry(old: Factors[RadialGrid], states: Array, new: Factors[RadialGrid]) -> Array:
    """States (state, local channel, k) projected on another basis, as (state, local unknown)."""
    count, size = len(states), len(new.grid.k)
    if old.grid is not new.grid:
        states = states @ (old.grid.evaluate(new.grid.k).T * new.grid.scale)
    if old.channels is new.channels:
        return states.reshape(count, len(new.channels.local) * size)
    vectors = np.zeros((count, len(new.channels.local), size))
    electrons, heavy, light = (_overlaps(old.confined, new.confined, carrier) for carrier in range(3))
    for component, amplitudes in enumerate(gather(old, states, _KEPT_SUBBANDS)):
        holes = heavy if is_heavy(component) else light
        for block in new.channels.blocks[component]:
            part = (holes[block.holes] @ amplitudes).reshape(count, electrons.shape[1], len(block.holes) * size)
            vectors[:, block.span] = (electrons[block.electrons] @ part).reshape(vectors[:, block.span].shape)
    return vectors.reshape(count, len(new.channels.local) * size)


def character_overlaps(old: Uncoupled, earlier: Array, new: Uncoupled, later: Array) -> Array:
    """Overlaps (earlier state, later state), with each state written in the uncoupled states of its own point.

    Rydberg states shrink so fast with the field that their plain overlap is often largest with the wrong n. Matching
    the uncoupled states by their quantum numbers takes that change of size out, and leaves the change of character.
    """
    left, right = old.rotate(earlier, back=False), new.rotate(later, back=False)
    if old.factors.channels is new.factors.channels:
        return new.factors.team.sum(_on_common_axes(left, right))
    parts = gather(old.factors, left, _KEPT_SUBBANDS), gather(new.factors, right, _KEPT_SUBBANDS)
    return np.sum([_on_common_axes(*pair) for pair in zip(*parts, strict=True)], axis=0)


def _on_common_axes(left: Array, right: Array) -> Array:
    common = (slice(None), *map(slice, np.minimum(left.shape[1:], right.shape[1:])))
    axes = list(range(1, left.ndim))
    return np.tensordot(left[common], right[common], (axes, axes))


def _overlaps(old: ConfinedStates, new: ConfinedStates, carrier: int) -> Array:
    """(new subband, old subband)."""
    values = old.interpolate(old.carriers[carrier].values[:, :_KEPT_SUBBANDS], new.quadrature[0])
    return new.integral(new.carriers[carrier].values, values)
