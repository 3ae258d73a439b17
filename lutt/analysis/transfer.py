"""Carrying states from one basis to another, to compare them or to start a solver.

States come as (state, local channel, k), shared out among the ranks. Two bases can differ in their k-grid, their
subbands, their parity block and their order of warping, and along a sweep also in the sample.
"""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates, hole_carrier
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.uncoupled import Uncoupled
from lutt.model.structure import ELECTRON, Structure, matching_points

#: So many subbands of each carrier are carried to another basis, and so many are compared to follow a branch. Both are
#: choices that bound the memory of each rank. The higher subbands hold next to nothing of a state.
_CARRIED_SUBBANDS, _COMPARED_SUBBANDS = 48, 16


def gather(factors: Factors[RadialGrid], states: Array, most: int | None = None) -> list[Array]:
    """For each component, the amplitudes (state, n_e, n_h, k) on every rank, up to `most` subbands a carrier.

    Channels that the parity block lacks are zero. Collective.
    """
    gathered = []
    for component, span in enumerate(factors.channels.spans):
        electrons, holes = len(factors.confined.electron), len(factors.confined.hole(component))
        if most is not None:
            electrons, holes = min(electrons, most), min(holes, most)
        _, n_e, n_h = factors.channels.local[span].T
        kept = np.flatnonzero((n_e < electrons) & (n_h < holes))
        ours = np.zeros((len(states), electrons, holes, states.shape[2]))
        ours[:, n_e[kept], n_h[kept]] = states[:, span.start + kept]
        gathered.append(factors.team.sum(ours))
    return gathered


def carry(old: Factors[RadialGrid], states: Array, new: Factors[RadialGrid]) -> Array:
    """The states projected on the new basis, as (state, local unknown). They are not normalized again. Collective."""
    shape = len(states), len(new.channels.local), len(new.grid.k)
    if old.grid is not new.grid:
        states = states @ (old.grid.evaluate(new.grid.k).T * new.grid.scale)
    if old.channels is new.channels:
        return states.reshape(shape[0], shape[1] * shape[2])

    carried = np.zeros(shape)
    overlaps = _subband_overlaps(old.confined, new.confined, _CARRIED_SUBBANDS)
    # The blocks of warping that only one of the two bases has are left out.
    for component, amplitudes in zip(new.sector.indices, gather(old, states, _CARRIED_SUBBANDS), strict=False):
        span = new.channels.spans[component]
        _, n_e, n_h = new.channels.local[span].T
        our_electrons, place_of_electron = np.unique(n_e, return_inverse=True)
        kept = old.channels.electrons[component]
        electrons, holes = overlaps[ELECTRON][our_electrons, :kept], overlaps[hole_carrier(component)]
        for state, in_old in zip(carried, amplitudes[:, None, :kept], strict=True):  # one at a time stays in the cache
            state[span] = in_other_subbands(in_old, electrons, holes)[0, place_of_electron, n_h]
    return carried.reshape(shape[0], shape[1] * shape[2])


def character_overlaps(old: Uncoupled, earlier: Array, new: Uncoupled, later: Array) -> Array:
    """Overlaps (earlier state, later state), with each state written in the uncoupled states of its own point.

    Rydberg states shrink so fast with the field that their plain overlap is often largest with the wrong n. Matching
    their radial states by quantum number takes that change of size out, and leaves the change of character. In the same
    way, the subbands are first stretched to the new thicknesses of the layers. Collective.
    """
    earlier, later = old.rotate(earlier), new.rotate(later)
    if old.factors.channels is new.factors.channels:
        return new.factors.team.sum(_inner_products(earlier, later))

    overlaps = _subband_overlaps(old.factors.confined, new.factors.confined, _COMPARED_SUBBANDS, stretched=True)
    overlaps = [matrix[:_COMPARED_SUBBANDS] for matrix in overlaps]
    befores, afters = gather(old.factors, earlier, _COMPARED_SUBBANDS), gather(new.factors, later, _COMPARED_SUBBANDS)
    total = np.zeros((len(earlier), len(later)))
    for component, (before, after) in enumerate(zip(befores, afters, strict=False)):
        in_new = in_other_subbands(before, overlaps[ELECTRON], overlaps[hole_carrier(component)])
        total += _inner_products(in_new, after)
    return total


def in_other_subbands(amplitudes: Array, electrons: Array, holes: Array) -> Array:
    """Amplitudes (state, n_e, n_h, k) in other subbands, given each carrier's overlaps as (new, old)."""
    count, old_electrons, old_holes, size = amplitudes.shape
    with_new_electrons = electrons @ amplitudes.reshape(count, old_electrons, old_holes * size)
    return holes @ with_new_electrons.reshape(count, len(electrons), old_holes, size)


def _inner_products(left: Array, right: Array) -> Array:
    """(left state, right state), summed over all other axes as far as both arrays extend along each."""
    common = [slice(min(ours, theirs)) for ours, theirs in zip(left.shape[1:], right.shape[1:], strict=True)]
    summed = list(range(1, left.ndim))
    return np.tensordot(left[:, *common], right[:, *common], (summed, summed))


def _subband_overlaps(old: ConfinedStates, new: ConfinedStates, most: int, stretched: bool = False) -> list[Array]:
    """For each carrier, (new subband, old subband), with up to `most` old ones.

    If they are `stretched`, the old subbands are first mapped so that their interfaces fall on the new ones.
    """
    z_in_old, root_of_stretch = new.quadrature[0], np.ones(1)
    if stretched:
        corners = [_corners_nm(states.structure, new.structure.width_nm) for states in (new, old)]
        z_in_old, root_of_stretch = matching_points(corners[0], corners[1], z_in_old)
    return [
        new.integral(after.values, old.mesh.interpolate(before.values[:, :most], z_in_old), root_of_stretch)
        for before, after in zip(old.carriers, new.carriers, strict=True)
    ]


def _corners_nm(structure: Structure, margin_nm: float) -> Array:
    """The interfaces, and a point this far into each outer barrier, so that the tails there are only shifted."""
    interfaces = structure.interfaces_nm
    return np.concatenate([[interfaces[0] - margin_nm], interfaces, [interfaces[-1] + margin_nm]])
