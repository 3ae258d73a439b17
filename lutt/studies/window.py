"""From the options to the energies that are searched, and to what those demand of the k-grid."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lutt.basis.grading import Demand
from lutt.errors import InputError
from lutt.hamiltonian import terms
from lutt.hamiltonian.problem import SpectralHamiltonian
from lutt.model.constants import BETA_PER_TESLA
from lutt.model.material import pair_stiffness, rydberg_meV
from lutt.model.sector import COMPONENTS
from lutt.studies.setup import Setup
from lutt.team import Array

#: The highest ns state that the default window holds.
DEFAULT_SERIES = {"hh": 4, "lh": 1}
#: How far past that unmixed state the window reaches, in level spacings. Mixing mostly lowers levels, so the first is
#: enough at low fields; the others are tried while a label is undecided.
REACHES = (0.1, 1.0, 2.5, 5.0)
#: At zero field, Rydberg levels are resolved up to this n: in a window below the edge, and in one that crosses it.
_RYDBERG_BELOW, _RYDBERG_ACROSS = 40, 12
#: A default window treats more Landau levels than this as a continuum.
_LANDAU_LEVELS = 40


@dataclass(frozen=True)
class Window:
    """The top of the search, in meV from the edge, and the demand that it makes.

    If `resolved_meV` is finite, the spectrum runs into a continuum, and levels count as resolved only up to that
    energy above their threshold.
    """

    top_meV: float
    demand: Demand
    resolved_meV: float = math.inf


def window_up_to(setup: Setup, field_T: float, top_meV: float) -> Window:
    excess, rydberg = top_meV - _band_bottom(setup, field_T), rydberg_meV(setup.well.material)
    chosen = setup.options.window_meV is not None or setup.options.lowest is not None
    if field_T == 0 or (not chosen and excess > _LANDAU_LEVELS * _cyclotron_meV(setup, field_T)):
        below = excess < -1e-9 * rydberg  # a window that ends at the edge counts as crossing it, however that rounds
        last = _RYDBERG_BELOW if below else _RYDBERG_ACROSS
        resolved = -rydberg / (2 * last - 1) ** 2
        if excess > resolved:
            return Window(top_meV, Demand(field_T, resolved, 0.0 if below else max(excess, -resolved)), resolved)
    return Window(top_meV, Demand(field_T, max(excess, -rydberg)))


def default_top(series_meV: Array, highest: int, attempt: int) -> float:
    """A little above the unmixed state number `highest`."""
    reach = REACHES[attempt] / (5 if highest == 1 else 1)
    return float(np.interp(highest - 1 + reach, np.arange(len(series_meV)), series_meV))


def first_window(setup: Setup, field_T: float, highest: int, attempt: int = 0) -> Window:
    """The window before any large matrix exists, from the lowest subband pairs on a rough grid."""
    options = setup.options
    if energy_scale_meV(setup, field_T) < 1e-10:
        raise InputError(
            "with this epsilon and field, nothing binds the pair measurably. Lower epsilon, or add a field."
        )
    if options.window_meV is not None:
        return window_up_to(setup, field_T, options.window_meV[1])
    levels = min(options.lowest + 1, _RYDBERG_BELOW) if options.lowest else highest + math.ceil(REACHES[attempt])
    above = (levels + 0.5) * _cyclotron_meV(setup, field_T) - rydberg_meV(setup.well.material) / (2 * levels + 2) ** 2
    pilot = SpectralHamiltonian(setup.factors(setup.grading([Demand(field_T, above)]).grid(0.75)), field_T)
    top = (
        pilot.rough_level(options.lowest)
        if options.lowest
        else default_top(pilot.unmixed_series()[0], highest, attempt)
    )
    return window_up_to(setup, field_T, setup.machine.team.first(top))


def thresholds(setup: Setup, field_T: float) -> Array:
    """For each component, the energy at which its lowest subband pair comes apart."""
    table, material = setup.channels.table, setup.well.material
    energies = terms.subband_energies(setup.confined, table)
    return np.array(
        [
            np.min(energies[table[:, 0] == c], initial=np.inf) + field_T * terms.linear_shift(material, setup.sector, c)
            for c in COMPONENTS
        ]
    )


def energy_scale_meV(setup: Setup, field_T: float) -> float:
    """About the spacing of the lowest levels."""
    return rydberg_meV(setup.well.material) + _cyclotron_meV(setup, field_T)


def _band_bottom(setup: Setup, field_T: float) -> float:
    return float(thresholds(setup, field_T).min())


def _cyclotron_meV(setup: Setup, field_T: float) -> float:
    """The spacing of the pair's Landau levels."""
    return 2 * pair_stiffness(setup.well.material, setup.sector.hole == "hh") * BETA_PER_TESLA * abs(field_T)
