"""What light sees of the layers that hold the exciton."""

from __future__ import annotations

import math

from lutt.basis.confined import ConfinedStates
from lutt.results.light import Medium


def medium_of(confined: ConfinedStates) -> Medium:
    """The Kane energy and √ε, averaged over where the lowest electron and heavy hole meet."""
    electron, hole = (carrier.values[:, 0] for carrier in confined.carriers[:2])
    weights, bands = confined.quadrature[1] * (electron * hole) ** 2 + 1e-300, confined.mesh.bands
    return Medium(float(weights @ bands.ep / weights.sum()), math.sqrt(weights @ bands.epsilon / weights.sum()))
