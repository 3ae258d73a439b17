"""Carrying states from one basis to another, to compare them or to start a solver."""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates, hole_carrier
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.uncoupled import Uncoupled
from lutt.model.structure import ELECTRON, matching_points

#: Subbands of each carrier that are carried to another basis, and that are compared. Higher ones hold next to nothing.
_CARRIED_SUBBANDS, _KEPT_SUBBANDS = 48, 16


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
    overlaps = _overlaps(old.confined, new.confined, _CARRIED_SUBBANDS)
    for component, amplitudes in enumerate(gather(old, states, _CARRIED_SUBBANDS)[: len(new.sector.components)]):
        span = new.channels.spans[component]
        _, n_e, n_h = new.channels.local[span].T
        electrons, row = np.unique(n_e, return_inverse=True)
        vectors[:, span] = _rotated(amplitudes, overlaps[ELECTRON][electrons], overlaps[hole_carrier(component)])[
            :, row, n_h
        ]
    return vectors.reshape(count, len(new.channels.local) * size)


def _rotated(amplitudes: Array, electrons: Array, holes: Array) -> Array:
    """Amplitudes (state, n_e, n_h, k) in other states, given their overlaps as (new, old)."""
    count, old_electrons, old_holes, size = amplitudes.shape
    part = electrons @ amplitudes.reshape(count, old_electrons, old_holes * size)
    return holes @ part.reshape(count, len(electrons), old_holes, size)


def character_overlaps(old: Uncoupled, earlier: Array, new: Uncoupled, later: Array) -> Array:
    """Overlaps (earlier state, later state), with each state written in the uncoupled states of its own point.

    Rydberg states shrink so fast with the field that their plain overlap is often largest with the wrong n. Matching
    their radial states by quantum number takes that change of size out, and leaves the change of character.
    """
    left, right = old.rotate(earlier, back=False), new.rotate(later, back=False)
    if old.factors.channels is new.factors.channels:
        return new.factors.team.sum(_on_common_axes(left, right))
    parts = gather(old.factors, left, _KEPT_SUBBANDS), gather(new.factors, right, _KEPT_SUBBANDS)
    overlaps = _overlaps(old.factors.confined, new.factors.confined, _KEPT_SUBBANDS, stretched=True)
    electrons, found = overlaps[ELECTRON][:_KEPT_SUBBANDS], np.zeros((len(earlier), len(later)))
    for component, (before, after) in enumerate(zip(*parts, strict=False)):
        found += _on_common_axes(_rotated(before, electrons, overlaps[hole_carrier(component)][:_KEPT_SUBBANDS]), after)
    return found


def _on_common_axes(left: Array, right: Array) -> Array:
    common = (slice(None), *map(slice, np.minimum(left.shape[1:], right.shape[1:])))
    axes = list(range(1, left.ndim))
    return np.tensordot(left[common], right[common], (axes, axes))


def _overlaps(old: ConfinedStates, new: ConfinedStates, most: int, stretched: bool = False) -> list[Array]:
    """For each carrier, (new subband, old subband). The old ones may first be `stretched` to the new thicknesses."""
    z, root = new.quadrature[0], np.ones(1)
    if stretched:
        margins = new.structure.width_nm * np.array([-1.0, 1.0])
        ours, theirs = (
            np.sort(np.append(faces, faces[[0, -1]] + margins))
            for faces in (new.structure.interfaces_nm, old.structure.interfaces_nm)
        )
        z, root = matching_points(ours, theirs, z)
    return [
        new.integral(after.values, old.mesh.interpolate(before.values[:, :most], z), root)
        for before, after in zip(old.carriers, new.carriers, strict=True)
    ]
