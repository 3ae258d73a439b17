"""Photon energies from quantities that may be wavelengths."""

from __future__ import annotations

from typing import Any

import numpy as np

from lutt.errors import in_unit, magnitude, unit_of, unwrapped
from lutt.model.constants import PHOTON_MEV_NM


def length_nm(value: Any) -> Any:
    """A quantity in nm, or None if the value is not a length."""
    value = unwrapped(value)
    return None if unit_of(value) is None else magnitude(value, "nm")


def photon_meV(what: str, value: Any) -> Any:
    """As `in_unit` for meV, but a length counts as a wavelength in vacuum."""
    if isinstance(value, list | tuple):
        return [photon_meV(what, item) for item in value]
    if (wavelength := length_nm(value)) is None:
        return in_unit(what, value, "meV")
    with np.errstate(divide="ignore"):
        return np.divide(PHOTON_MEV_NM, wavelength)
