"""Light at normal incidence on layers that hold wells, by transfer matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lutt.arrays import Array
from lutt.model.constants import PHOTON_MEV_NM


@dataclass(frozen=True)
class OpticalLayer:
    """The index is `index` + i·`extinction`. A `well` has the well's own index, and by default the sample's width."""

    index: float | None = None
    extinction: float = 0.0
    thickness_nm: float | None = None
    well: bool = False


class Powers(NamedTuple):
    """Shares of the incoming power as (energy), and that which each well absorbs as (well, energy)."""

    reflectance: Array
    transmittance: Array
    absorbance: Array
    well_absorbance: Array


#: One well without thickness, in a medium of its own index.
SHEET = (OpticalLayer(), OpticalLayer(thickness_nm=0.0, well=True), OpticalLayer())


def powers(layers: Sequence[OpticalLayer], energy_meV: Array, response: Array, index: float, width_nm: float) -> Powers:
    """Light comes from the first layer. Each well is a sheet in the middle of its layer, with r = iS/(1 − iS).

    `response` is S, and `index` and `width_nm` are the well's. The fields are carried from the substrate upwards as the
    admittance H/E and the ratios of E, which cannot overflow in a thick mirror or absorber.
    """
    indices = [complex(layer.index or index, layer.extinction) for layer in layers]
    admittance = np.full(len(energy_meV), indices[-1])
    # Each for a unit field at the present plane: the power that leaves below, that layers take, and that wells take.
    flows = np.zeros((2 + sum(layer.well for layer in layers), len(energy_meV)))
    flows[0], well = admittance.real, len(flows)

    def cross(n: complex, thickness_nm: float) -> None:
        nonlocal admittance
        phase = np.exp(2j * np.pi * n * thickness_nm * energy_meV / PHOTON_MEV_NM)
        echo = (n - admittance) / (n + admittance)
        kept, below = np.abs(phase * (1 + echo) / (1 + echo * phase**2)) ** 2, admittance.real
        admittance = n * (1 - echo * phase**2) / (1 + echo * phase**2)
        flows[:] *= kept
        flows[1] += (admittance.real - kept * below) * bool(n.imag)

    for layer, n in zip(layers[-2:0:-1], indices[-2:0:-1], strict=True):
        thickness = width_nm if layer.thickness_nm is None else layer.thickness_nm
        if layer.well:
            cross(n, thickness / 2)
            admittance, well = admittance - 2j * index * response, well - 1
            flows[well] = 2 * index * response.imag
        cross(n, thickness / (1 + layer.well))
    first = indices[0].real
    reflection = (first - admittance) / (first + admittance)
    flows *= np.abs(1 + reflection) ** 2 / first
    return Powers(np.abs(reflection) ** 2, flows[0], flows[1:].sum(axis=0), flows[2:])
