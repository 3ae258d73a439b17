"""Observables of distributed eigenvectors, given as (state, local channel, k)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lutt.analysis.transfer import gather, in_other_subbands
from lutt.arrays import Array
from lutt.basis.channels import Channels
from lutt.basis.confined import hole_carrier
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.couplings import Coupling
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.kronecker import kronecker_map
from lutt.hamiltonian.sharing import SharedMaps
from lutt.model.constants import KINETIC
from lutt.model.structure import ELECTRON
from lutt.team import Team


def channel_weights(factors: Factors[RadialGrid], states: Array) -> Array:
    """(state, channel of the basis)."""
    weights = np.zeros((len(states), len(factors.channels)))
    weights[:, factors.channels.owned[factors.team.rank]] = np.einsum("sck,sck->sc", states, states)
    return factors.team.sum(weights)


def subband_weights(factors: Factors[RadialGrid], states: Array) -> tuple[Channels, Array]:
    """The channels of the true subbands, and the weights (state, channel) in them."""
    confined, subbands = factors.confined, factors.confined.true_subbands
    if subbands is None:
        return factors.channels, channel_weights(factors, states)
    channels = Channels(factors.sector, tuple(map(len, subbands)), factors.channels.parity, Team())
    overlaps = [
        confined.integral(true.values, ours.values) for true, ours in zip(subbands, confined.carriers, strict=True)
    ]
    weights = np.zeros((len(states), len(channels)))
    for component, amplitudes in enumerate(gather(factors, states)):
        true = in_other_subbands(amplitudes, overlaps[ELECTRON], overlaps[hole_carrier(component)])
        _, n_e, n_h = channels.table[channels.members[component]].T
        weights[:, channels.members[component]] = np.einsum("sehk,sehk->seh", true, true)[:, n_e, n_h]
    return channels, weights


def fractions(factors: Factors[RadialGrid], states: Array) -> Array:
    """The weights of |ℓ| = 0 to 3, as (state, |ℓ|). What they lack of 1 lies in higher |ℓ|."""
    return channel_weights(factors, states) @ (np.abs(factors.channels.ells())[:, None] == np.arange(4))


def contact_amplitudes(factors: Factors[RadialGrid], states: Array) -> Array:
    """ψ_s(ρ = 0, z, z) as (state, z) on the quadrature, in nm⁻². It is zero in a sector without an s wave."""
    if not factors.sector.has_s_wave:
        return np.zeros((len(states), len(factors.confined.quadrature[0])))
    component, confined = factors.sector.s_component, factors.confined
    span = factors.channels.spans[component]
    at_origin = np.zeros((len(states), len(confined.electron), len(confined.hole(component))))
    at_origin[:, factors.channels.local[span, 1], factors.channels.local[span, 2]] = (
        states[:, span] @ factors.grid.integral
    )
    at_origin = factors.team.sum(at_origin) / math.sqrt(2 * math.pi)
    return np.einsum("szh,zh->sz", confined.electron.values @ at_origin, confined.hole(component).values)


def envelope_strengths(factors: Factors[RadialGrid], states: Array, enhancement: Array | float = 1.0) -> Array:
    """|∫dz ψ_s(ρ = 0, z, z)|² in nm⁻², with the amplitude at each z multiplied by `enhancement`."""
    return (contact_amplitudes(factors, states) @ (factors.confined.quadrature[1] * enhancement)) ** 2


def oscillator_strengths(factors: Factors[RadialGrid], states: Array, enhancement: Array | float = 1.0) -> Array:
    """The `envelope_strengths` if the spins allow the pair to emit a photon along z, and else zero."""
    if not factors.sector.radiates:
        return np.zeros(len(states))
    return envelope_strengths(factors, states, enhancement)


def rms_radii(factors: Factors[RadialGrid], states: Array) -> Array:
    """√⟨ρ²⟩ in nm."""
    squares = np.zeros(len(states))
    for span, rho_squared in zip(factors.channels.spans, factors.rho_squared, strict=True):
        squares += np.einsum("sck,sck->s", states[:, span] @ rho_squared, states[:, span])
    return np.sqrt(np.abs(factors.team.sum(squares)))


def dipoles(factors: Factors[RadialGrid], states: Array) -> Array:
    """⟨z_h − z_e⟩ in nm, which mirror symmetry makes zero."""
    confined = factors.confined
    if confined.symmetric:
        return np.zeros(len(states))
    positions = [confined.integral(c.values, c.values, confined.quadrature[0]) for c in confined.carriers]
    return _carrier_means(factors, states, positions) @ (-1, 1, 1)


def wall_errors(factors: Factors[RadialGrid], states: Array) -> Array:
    """About how far each carrier's walls raise each energy, as (state, carrier) in meV.

    A state presses on a wall with (h/m)|∂ψ/∂z|². Moving the wall out would gain that over the state's decay length,
    which is less than a third of the wall's distance for any state that has decayed by then.
    """
    confined, bands = factors.confined, factors.confined.structure.samples[2]
    matrices = []
    for carrier, subbands in enumerate(confined.carriers):
        gain = KINETIC * bands.inverse_z_mass(carrier)[[0, -1], 0] * confined.mesh.walls_nm[carrier] / 3
        matrices.append(subbands.wall_slopes.T * gain @ subbands.wall_slopes)
    return _carrier_means(factors, states, matrices)


def _carrier_means(factors: Factors[RadialGrid], states: Array, matrices: Sequence[Array]) -> Array:
    """(state, carrier): the expectation of a matrix over each carrier's states."""
    channels, means = factors.channels, np.zeros((len(states), 3))
    for component, span in enumerate(channels.spans):
        hole = hole_carrier(component)
        by_carrier = {ELECTRON: (matrices[ELECTRON], None), hole: (None, matrices[hole])}
        for carrier, (electrons, holes) in by_carrier.items():
            coupling, part = Coupling(component, component, electrons, holes), states[:, span]
            images = np.empty_like(part)
            SharedMaps(channels, [[kronecker_map(coupling, channels, states.shape[2])]])([part], [images])
            means[:, carrier] += np.einsum("sck,sck->s", part, images)
    return factors.team.sum(means)
