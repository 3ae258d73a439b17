"""The choices that turn stored responses into spectra, and that can change without solving again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError, finite
from lutt.results.optics.multilayer import OpticalLayer

MOST_ENERGIES = 200_000


@dataclass(frozen=True)
class View:
    """Both widths are full widths at half maximum. The step is by default a fifth of the Lorentzian's."""

    linewidth_meV: float = 0.5
    gaussian_meV: float = 0.0
    step_meV: float | None = None
    index: float | None = None
    structure: tuple[OpticalLayer, ...] | None = None

    def __post_init__(self) -> None:
        ranges = {"linewidth_meV": (1e-6, 1e4), "gaussian_meV": (0.0, 1e4), "step_meV": (1e-9, 1e9), "index": (1, 100)}
        for name, (low, high) in ranges.items():
            if (value := getattr(self, name)) is not None or name in ("linewidth_meV", "gaussian_meV"):
                what, _, unit = name.partition("_")
                object.__setattr__(self, name, finite(what, value, low, high, unit))

    @property
    def spread_meV(self) -> float:
        """The Gaussian's standard deviation."""
        return self.gaussian_meV / math.sqrt(8 * math.log(2))

    def energies(self, window_meV: Sequence[float]) -> Array:
        """From the edge. The top of the window is among them if a step lands on it."""
        (low, high), step = window_meV, self.step_meV or self.linewidth_meV / 5
        count = 1 + math.floor((high - low) / step + 1e-7)
        if count > MOST_ENERGIES:
            raise InputError(
                f"a step of {step:g} meV gives {count:,} energies, and the limit is {MOST_ENERGIES:,}. Raise --step, "
                "or narrow --window."
            )
        return np.round(low + step * np.arange(count), 12) + 0.0
