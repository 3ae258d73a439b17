"""H written out among a few hundred free states: the part of a preconditioner that holds the attraction."""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import hole_carrier
from lutt.hamiltonian.free_pair import FreePair, FreeStates
from lutt.hamiltonian.precision import DOUBLE, Precision, in_precision

#: Radii at which no state of the block has more than this weight are left out of its attraction.
_LEAST_WEIGHT = 1e-5
#: Products of electron subbands are nearly dependent. Directions among them below this share are left out.
_LEAST_SHARE = 1e-6


def exact_block(free: FreePair, states: FreeStates, precision: Precision = DOUBLE) -> Array:
    """H as (state, state′), of which only the upper triangle is filled. The states must rise in n_e.

    The attraction, which takes most of the time, is summed in the given `precision`.
    """
    factors, confined = free.factors, free.factors.confined
    electrons, starts = np.unique(states.electron, return_index=True)
    groups = list(map(slice, starts, [*starts[1:], len(states.electron)]))
    block = np.diag(confined.electron.energies_meV[states.electron] - confined.edge_meV)

    # Terms that leave the electron alone join only states with the same n_e.
    for group in groups:
        holes, rungs = [amplitudes[group] for amplitudes in states.holes], states.rung[group]
        same_rung = rungs[:, None] == rungs
        for component, amplitudes in enumerate(holes):
            block[group, group] += same_rung * (amplitudes * confined.hole(component).energies_meV @ amplitudes.T)
        for coupling, radial in free.on_rungs.items():
            if coupling.electrons is None:
                left, right = holes[coupling.target], holes[coupling.source]
                along_z = left @ right.T if coupling.holes is None else left @ coupling.holes @ right.T
                block[group, group] += along_z * radial[rungs][:, rungs]

    electron_products = _electron_products(free, electrons)
    for component in factors.sector.indices:
        members = np.flatnonzero(states.holes[component].any(axis=1))
        if len(members):
            own = FreeStates(states.electron[members], states.rung[members], [states.holes[component][members]])
            within = _electron_terms(free, component, own) + _attraction(
                free, component, own, electrons, *electron_products, precision
            )
            if len(members) == len(block):
                block += within
            else:
                block[np.ix_(members, members)] += within
    return block


def _electron_terms(free: FreePair, component: int, states: FreeStates) -> Array | float:
    """The couplings that act on n_e within one component, whose amplitudes are the only ones in `states`."""
    total: Array | float = 0.0
    for coupling in free.factors.couplings_within(component):
        if coupling.electrons is not None:
            along_z = coupling.electrons[states.electron][:, states.electron]
            total = total + along_z * free.on_rungs[coupling][states.rung][:, states.rung]
    return total * (states.holes[0] @ states.holes[0].T)


def _electron_products(free: FreePair, electrons: Array) -> tuple[Array, Array]:
    """The transforms of the products of these subbands, as (n_e, n_e′, direction) times (direction, mode)."""
    transforms = free.factors.coulomb.electron_products(electrons).reshape(len(electrons) ** 2, -1)
    squares, axes = np.linalg.eigh(transforms @ transforms.T)
    axes = axes[:, squares > _LEAST_SHARE**2 * squares[-1]]
    return axes.reshape(len(electrons), len(electrons), -1), axes.T @ transforms


def _attraction(
    free: FreePair,
    component: int,
    states: FreeStates,
    electrons: Array,
    products: Array,
    modes: Array,
    precision: Precision,
) -> Array:
    """Σ over ρ_j and the hole's points z of (amplitude)·V(ρ_j, z; n_e, n_e′)·(amplitude′), in the upper triangle."""
    factors = free.factors
    hole = factors.coulomb.collocations[hole_carrier(component)]
    hole = hole.folded() if factors.channels.split else hole
    at_radii = (free.radial[component].T @ factors.transform(component))[states.rung]  # (state, ρ)
    at_points = states.holes[0] @ hole.values.T  # (state, z)
    kept = np.max(at_radii**2 * np.sum(states.holes[0] ** 2, axis=1)[:, None], axis=0) > _LEAST_WEIGHT
    amplitudes = (at_radii[:, kept, None] * at_points[:, None, :]).reshape(len(at_points), -1)
    weights = factors.coulomb_weights(component)[kept]
    potentials = ((modes[:, None, :] * weights) @ hole.modes).reshape(len(modes), -1)  # (direction, ρ and z)

    amplitudes, potentials, products = (in_precision(part, precision) for part in (amplitudes, potentials, products))

    matrix = np.zeros((len(amplitudes), len(amplitudes)))
    starts, stops = (np.searchsorted(states.electron, electrons, side) for side in ("left", "right"))
    for first, rows in enumerate(map(slice, starts, stops)):
        between = products[first] @ potentials  # (n_e′, ρ and z)
        for second in range(first, len(electrons)):
            columns = slice(starts[second], stops[second])
            matrix[rows, columns] = amplitudes[rows] @ (between[second] * amplitudes[columns]).T
    return matrix
