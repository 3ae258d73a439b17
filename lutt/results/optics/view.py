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
#: The most line widths that the window of one solve may span.
MOST_LINE_WIDTHS = 40_000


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
            value = getattr(self, name)
            if value is not None or name in ("linewidth_meV", "gaussian_meV"):
                what, _, unit = name.partition("_")
                object.__setattr__(self, name, finite(what, value, low, high, unit))

    @property
    def spread_meV(self) -> float:
        """The Gaussian's standard deviation."""
        return self.gaussian_meV / math.sqrt(8 * math.log(2))

    @property
    def spacing_meV(self) -> float:
        """The step that is used."""
        return self.step_meV or self.linewidth_meV / 5

    def energies(self, window_meV: Sequence[float]) -> Array:
        """From the edge. The top of the window is among them if a step lands on it."""
        (low, high), step = window_meV, self.spacing_meV
        count = 1 + math.floor((high - low) / step + 1e-7)
        if count > MOST_ENERGIES:
            raise InputError(
                f"a step of {step:g} meV gives {count:,} energies, and the limit is {MOST_ENERGIES:,}. Raise --step, "
                "or narrow --window."
            )
        return np.round(low + step * np.arange(count), 12) + 0.0
