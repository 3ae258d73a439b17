"""Plotting functions. Each draws on the matplotlib Axes that it is given, and none needs a display."""

from lutt.plots import loading as _loading  # noqa: F401 (before anything imports matplotlib)
from lutt.plots.along import diamagnetic_shift, dipoles, fractions, radii, zeeman_splitting
from lutt.plots.levels import fan_diagram
from lutt.plots.maps import absorption_map
from lutt.plots.optical import optical_map, optical_spectrum
from lutt.plots.single import convergence, densities

__all__ = [
    "absorption_map",
    "convergence",
    "densities",
    "diamagnetic_shift",
    "dipoles",
    "fan_diagram",
    "fractions",
    "optical_map",
    "optical_spectrum",
    "radii",
    "zeeman_splitting",
]
