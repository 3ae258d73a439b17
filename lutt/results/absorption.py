"""Absorption spectra from discrete states."""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.errors import finite
from lutt.results.spectrum import Spectrum

#: The squared Bloch matrix elements, hh : lh = 3 : 1.
BLOCH = {"hh": 1.0, "lh": 1 / 3}


def checked_linewidth(linewidth_meV: object) -> float:
    return finite("linewidth", linewidth_meV, 1e-6, 1e4, "meV")


def absorption(spectrum: Spectrum | None, energies: Array, linewidth_meV: float) -> Array:
    """Σ (Bloch factor) f L(E − E_n) in nm⁻² meV⁻¹, with Lorentzians of unit area and this full width at half maximum.

    Only the states in the spectrum's window contribute. A missing spectrum gives NaN.
    """
    half = linewidth_meV / 2
    if spectrum is None:
        return np.full(energies.shape, np.nan)
    strengths = BLOCH[spectrum.sector[:2]] * np.array([state.oscillator_strength for state in spectrum])
    return half / np.pi / ((energies[..., None] - spectrum.energies_meV) ** 2 + half**2) @ strengths
