"""The error that the k-grid leaves in each energy, estimated from a finer grid without solving on it.

A state ψ of energy E is carried over to the finer grid, where the Hamiltonian is H. Its energy there would be

    E + ⟨ψ|H − E|ψ⟩ − ⟨r|(H − E)⁻¹|r⟩ + …

by perturbation theory, where r is the part of Hψ that is orthogonal to ψ. The first order is exact. The second takes
the uncoupled states in place of H, and counts them all as lying above E, so that nothing cancels.
"""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.problem import SpectralHamiltonian
from lutt.hamiltonian.uncoupled import Uncoupled

#: The error bar is _SAFETY · (|first − second| + _SECOND_ORDER_DOUBT · second). The two orders can nearly cancel, and
#: the second is approximate, so a share of it is always added.
#:
#: Measured against solves to 10⁻⁸ meV, in 60 random plain wells of 5 to 30 nm, at 0 to 20 T, in seven sectors, with
#: 2,2,2 subbands and accuracies of 10⁻² and 10⁻⁴ meV. Of the 456 states whose true error was above 10⁻⁷ meV, 340
#: exceeded |first − second| alone, by up to 150 times. With the doubt, the true error was at most 0.97 of the estimate.
#: The safety is a choice of margin on top of that: the true error is then at most 0.74 of the bar, and typically half.
_SECOND_ORDER_DOUBT, _SAFETY = 0.4, 1.3
#: The states are handled in batches whose vectors on the finer grid hold about this many numbers, to bound the memory.
_BATCH = 400_000


def grid_errors(
    grid: RadialGrid,
    finer: SpectralHamiltonian,
    uncoupled: Uncoupled,
    energies: Array,
    states: Array,
    own_residuals: Array | None,
) -> Array:
    """The error bar in meV of each of the `states`, given as (state, local channel, k) on `grid`. Collective.

    `uncoupled` belongs to the finer grid. What the eigensolver has left, the states' `own_residuals`, is not counted.
    """
    to_finer = grid.evaluate(finer.factors.grid.k).T * finer.factors.grid.scale  # (k, finer k)
    errors, batch_size = np.zeros(len(states)), max(1, _BATCH // finer.size)
    for start in range(0, len(states), batch_size):
        batch = slice(start, start + batch_size)
        left_by_solver = None if own_residuals is None else own_residuals[batch] @ to_finer
        first, second = _two_orders(finer, uncoupled, energies[batch], states[batch] @ to_finer, left_by_solver)
        errors[batch] = _SAFETY * (np.abs(first - second) + _SECOND_ORDER_DOUBT * second)
    return errors


def _two_orders(
    finer: SpectralHamiltonian, uncoupled: Uncoupled, energies: Array, states: Array, left_by_solver: Array | None
) -> tuple[Array, Array]:
    """For states on the finer grid: the first order of each energy's change, and the size of the second, in meV."""
    team, energies = finer.team, energies[:, None]
    vectors = states.reshape(len(states), -1)
    vectors /= team.norms(vectors)[:, None]
    residuals = finer.apply(vectors) - energies * vectors
    first = team.sum(np.einsum("ij,ij->i", vectors, residuals))

    residuals -= first[:, None] * vectors
    if left_by_solver is not None:
        residuals -= left_by_solver.reshape(len(states), -1)
    amplitudes = uncoupled.rotate(residuals)
    # The uncoupled state nearest to E is mostly ψ itself, and its distance says nothing. So no denominator is taken
    # below half the distance to the second nearest level of the main component.
    distances = np.sort(np.abs(uncoupled.levels[finer.factors.sector.main_component] - energies), axis=1)
    denominators = np.maximum(np.abs(uncoupled.local_energies - energies), distances[:, 1:2] / 2)
    second = team.sum(np.sum(amplitudes**2 / denominators, axis=1))
    return first, second
