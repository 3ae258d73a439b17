"""A refractive index that the user gives to some layers: one number, or a table against the energy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError, finite


def checked_index(n: object) -> float:
    return finite("the index", n, 1e-3, 100)


def checked_extinction(k: object) -> float:
    return finite("the index's imaginary part, which absorbs,", k, 0, 100)


@dataclass(frozen=True)
class GivenIndex:
    """n + ik of the `layers` at these positions in a wafer. A table has rising `energy_meV`, and a constant none."""

    layers: tuple[int, ...]
    n: tuple[float, ...]
    k: tuple[float, ...]
    energy_meV: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", tuple(self.layers))
        object.__setattr__(self, "n", tuple(map(checked_index, self.n)))
        object.__setattr__(self, "k", tuple(map(checked_extinction, self.k)))
        object.__setattr__(self, "energy_meV", tuple(map(float, self.energy_meV)))

    def at(self, energy_meV: Array) -> Array:
        """Linear between the rows of a table, which is never extended."""
        if not self.energy_meV:
            return np.full(len(energy_meV), complex(self.n[0], self.k[0]))
        low, high = self.energy_meV[0], self.energy_meV[-1]
        if energy_meV.min() < low or energy_meV.max() > high:
            raise InputError(
                f"its table of indices spans {low:.1f} to {high:.1f} meV, and the spectrum {energy_meV.min():.1f} to "
                f"{energy_meV.max():.1f}. Extend the table, or narrow --window."
            )
        return np.interp(energy_meV, self.energy_meV, np.array(self.n) + 1j * np.array(self.k))
