"""What light sees of the layers that hold the exciton."""

from __future__ import annotations

import math

import numpy as np

from lutt.basis.confined import ConfinedStates
from lutt.results.light import Medium


def medium_of(confined: ConfinedStates) -> Medium:
    """The Kane energy and √ε, averaged over where the lowest electron and heavy hole meet."""
    electron, hole = (carrier.values[:, 0] for carrier in confined.carriers[:2])
    weights, bands = confined.quadrature[1] * (electron * hole) ** 2 + 1e-300, confined.mesh.bands
    return Medium(float(weights @ bands.ep / weights.sum()), math.sqrt(weights @ bands.epsilon / weights.sum()))


def spread_nm(confined: ConfinedStates) -> float:
    """The rms extent along z of what radiates: the lowest pair, or a state that fills the layers if that is more."""
    z, dz = confined.quadrature
    weights = dz * np.abs(confined.electron.values[:, 0] * confined.carriers[1].values[:, 0]) + 1e-300
    variance = np.average((z - np.average(z, weights=weights)) ** 2, weights=weights)
    return max(math.sqrt(variance), confined.structure.width_nm * math.sqrt(1 / 12 - 1 / (2 * math.pi**2)))
