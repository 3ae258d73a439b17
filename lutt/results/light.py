"""From the strength of an envelope to absolute optical units."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy import constants as si

from lutt.model.constants import KINETIC, PHOTON_MEV_NM
from lutt.model.sector import Sector, hole_of

#: The squared Bloch matrix elements, hh : lh = 3 : 1.
BLOCH = {"hh": 1.0, "lh": 1 / 3}
#: The quantity −log₁₀ T, which spectrophotometers call absorbance. lutt's absorbance is the absorbed share, 1 − R − T.
OPTICAL_DENSITY = "optical density"
#: A strength up to this is rounding.
DARK_PER_NM2 = 1e-15
#: ħ in meV ps.
HBAR: float = si.hbar / si.e * 1e15
#: 2πα ħ²/2m₀ in meV nm². Times an oscillator strength per area, and over the refractive index, it is ħΓ₀.
RADIATIVE: float = 2 * math.pi * si.alpha * KINETIC
#: A well is too thick to count as a sheet once the light's phase across it takes this share of a line.
THICK = 0.03


def phase_loss(energy_meV: float, index: float, spread_nm: float) -> float:
    """About the share of a strong line that the light's phase takes, across a well of this rms extent."""
    return 1 - math.exp(-((2 * math.pi * energy_meV * index * spread_nm / PHOTON_MEV_NM) ** 2))


@dataclass(frozen=True)
class Medium:
    """The Kane energy E_P and the refractive index of a well."""

    kane_meV: float
    index: float

    def radiation(self, sector: Sector, energy_meV: float, strength: float) -> dict[str, float | None]:
        """The fields of a `State`: f/A = s (E_P/E) F, and ħΓ₀ = 2πα h (f/A)/n. Without a gap there are none."""
        if energy_meV <= 0:
            return {"f_per_nm2": None, "radiative_width_meV": None}
        bloch = BLOCH[hole_of(sector.s_component)] if sector.radiates else 0.0
        per_area = bloch * self.kane_meV / energy_meV * strength
        return {"f_per_nm2": per_area, "radiative_width_meV": RADIATIVE * per_area / self.index}
