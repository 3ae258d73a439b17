"""What light sees of the layers that hold the exciton."""

from __future__ import annotations

import math

import numpy as np

from lutt.analysis.observables import contact_amplitudes
from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.results.light import DARK_PER_NM2, Medium


def medium_of(confined: ConfinedStates) -> Medium:
    """The Kane energy and √ε, averaged over where the lowest electron and heavy hole meet."""
    electron, hole = (carrier.values[:, 0] for carrier in confined.carriers[:2])
    weights, bands = confined.quadrature[1] * (electron * hole) ** 2 + 1e-300, confined.mesh.bands
    return Medium(float(weights @ bands.ep / weights.sum()), math.sqrt(weights @ bands.epsilon / weights.sum()))


def spread_nm(confined: ConfinedStates) -> float:
    """The rms extent along z of what radiates: the lowest pair, or a state that fills the layers if that is more."""
    lowest = _rms_nm(confined, confined.electron.values[:, 0] * confined.carriers[1].values[:, 0])
    return max(lowest, confined.structure.width_nm * math.sqrt(1 / 12 - 1 / (2 * math.pi**2)))


def spread_of_strongest_nm(factors: Factors[RadialGrid], states: Array) -> float:
    """The same for the strongest of some states, given as (state, local channel, k)."""
    amplitudes = contact_amplitudes(factors, states)
    strengths = np.abs(amplitudes @ factors.confined.quadrature[1])
    bright = strengths.max(initial=0.0) ** 2 > DARK_PER_NM2
    return _rms_nm(factors.confined, amplitudes[strengths.argmax()]) if bright else 0.0


def _rms_nm(confined: ConfinedStates, amplitude: Array) -> float:
    z, dz = confined.quadrature
    weights = dz * np.abs(amplitude) + 1e-300
    return math.sqrt(np.average((z - np.average(z, weights=weights)) ** 2, weights=weights))
