"""Observables of distributed eigenvectors, given as (state, local channel, k)."""

from __future__ import annotations

import math

import numpy as np

from lutt.arrays import Array
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.model.sector import COMPONENTS


def channel_weights(factors: Factors[RadialGrid], states: Array) -> tuple[Array, Array]:
    """Rows (J_h, n_e, n_h), in an order that is the same on any number of ranks, and the weights (state, row)."""
    table = factors.channels.table
    weights = np.zeros((len(states), len(table)))
    weights[:, factors.channels.owned[factors.team.rank]] = np.einsum("sck,sck->sc", states, states)
    order = np.lexsort(table.T[::-1])
    rows = factors.channels.quantum_numbers()[order]
    return rows, factors.team.sum(weights)[:, order]


def fractions(factors: Factors[RadialGrid], rows: Array, weights: Array) -> Array:
    """The weights of |ℓ| = 0 to 3, as (state, |ℓ|)."""
    ell = np.abs(factors.sector.j_z - factors.sector.j_e - rows[:, 0])
    return weights @ (ell[:, None] == np.arange(4))


def oscillator_strengths(factors: Factors[RadialGrid], states: Array) -> Array:
    """|∫dz ψ_s(ρ = 0, z, z)|² = |Σ ⟨ζ_{n_e}|ξ_{n_h}⟩ ∫φ k dk|²/2π, in nm⁻²."""
    component, confined = factors.sector.s_component, factors.confined
    span = factors.channels.spans[component]
    _, n_e, n_h = factors.channels.local[span].T
    overlap = confined.integral(confined.electron.values, confined.hole(component).values)[n_e, n_h]
    return factors.team.sum(states[:, span] @ factors.grid.integral @ overlap) ** 2 / (2 * math.pi)


def rms_radii(factors: Factors[RadialGrid], states: Array) -> Array:
    """√⟨ρ²⟩ in nm."""
    squares = np.zeros(len(states))
    for component in COMPONENTS:
        part = states[:, factors.channels.spans[component]]
        squares += np.einsum("sck,sck->s", part @ factors.rho_squared[component], part)
    return np.sqrt(np.abs(factors.team.sum(squares)))


def lowest_s_channel(factors: Factors[RadialGrid], states: Array) -> Array:
    """The radial functions (state, k) of the s-wave (0, 0) channel; zero in the dark block."""
    mine = np.all(factors.channels.local == (factors.sector.s_component, 0, 0), axis=1)
    return factors.team.sum(states[:, mine].sum(axis=1))
