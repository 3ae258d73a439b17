"""Absorption spectra from discrete states."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from lutt.arrays import Array
from lutt.errors import finite
from lutt.results.spectrum import Spectrum

#: The squared Bloch matrix elements, hh : lh = 3 : 1.
_BLOCH = {"hh": 1.0, "lh": 1 / 3}


def absorption(spectrum: Spectrum | None, energy_meV: ArrayLike, linewidth_meV: float) -> Array:
    """Σ (Bloch factor) f L(E − E_n) in nm⁻² meV⁻¹, with Lorentzians of unit area and this full width at half maximum.

    Only the states in the spectrum's window contribute. A missing spectrum gives NaN.
    """
    half, energies = finite("linewidth", linewidth_meV, 1e-6, 1e4, "meV") / 2, np.asarray(energy_meV, dtype=float)
    if spectrum is None:
        return np.full(energies.shape, np.nan)
    strengths = _BLOCH[spectrum.sector[:2]] * np.array([state.oscillator_strength for state in spectrum])
    return half / np.pi / ((energies[..., None] - spectrum.energies_meV) ** 2 + half**2) @ strengths
