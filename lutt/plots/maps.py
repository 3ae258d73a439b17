"""The absorption map of a sweep."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.io.export.tables import energy_grid
from lutt.model.sector import sector_named, sectors_absorbing
from lutt.plots import shading, style
from lutt.results.absorption import checked_linewidth
from lutt.results.coverage import complete_range
from lutt.results.fan import Fan


def absorption_map(
    ax: Axes,
    fan: Fan,
    polarization: str = "+",
    *,
    linewidth_meV: float = 0.5,
    colorbar: bool = True,
    ceiling: bool = True,
) -> QuadMesh:
    """The absorption in one polarization along a sweep, with lines of full width `linewidth_meV` in meV.

    It is grey outside the windows, and hatched outside that of one sector. `ceiling` is as in `fan_diagram`. For the
    whole spectrum in absolute units, use `lutt.optics` and `optical_map`.

    Example:
        >>> mesh = lutt.plots.absorption_map(ax, fan, "+", linewidth_meV=0.8)
    """
    x, linewidth_meV = style.abscissa(ax, fan), checked_linewidth(linewidth_meV)
    if len(x) < 2:
        raise InputError("an absorption map needs a sweep. `lutt export --table absorption` gives a single spectrum.")
    energies = energy_grid(fan, linewidth_meV)
    values = fan.absorption(polarization, energies, linewidth_meV)
    values = values[fan.varied.one_of_each(np.isfinite(values[:, 0]))]
    sectors = sectors_absorbing(fan.sectors, polarization)
    ranges = {sector_named(name).hole: complete_range(fan, name, ceiling) for name in sectors}
    floors, tops = np.array(list(ranges.values())).swapaxes(0, 1)
    floor, top = floors.min(axis=0), tops.max(axis=0)
    limits = energies[0], min(energies[-1], max(np.nanmax(top), energies[0]) + 5 * linewidth_meV)
    # The shading covers the cells that its edge cuts through.
    near = np.maximum.reduce([top, np.append(top[:1], top[:-1]), np.append(top[1:], top[-1:])])
    values = np.ma.masked_where(np.isnan(values) | (energies > np.fmax(near, top)[:, None] + linewidth_meV), values)
    strongest = max(float(values.filled(0.0).max()), 1e-12)
    norm = LogNorm(strongest / 300, strongest, clip=True)
    edges = shading.cell_edges(x), shading.cell_edges(energies)
    mesh = ax.pcolormesh(*edges, values.T, norm=norm, cmap="magma_r", shading="flat", rasterized=True)
    marks = {"not computed": shading.shade_outside(ax, x, floor, top, limits)}
    for hole, (_, own_top) in ranges.items():
        if np.any(np.minimum(top, limits[1]) - own_top > linewidth_meV):
            marks[f"{hole} not computed"] = _hatch(ax, x, own_top, top, hole)
    ax.set(xlim=x[[0, -1]], ylim=limits, ylabel=style.ENERGY)
    shading.key(ax, marks)
    lone_hole = f", {next(iter(ranges))} only" if len(ranges) == 1 else ""
    ax.set_title(rf"$\sigma^{polarization}${lone_hole}", loc="left")
    if colorbar:
        ax.figure.colorbar(mesh, ax=ax, label="Absorption (nm$^{-2}$ meV$^{-1}$)", extend="min")
    return mesh


def _hatch(ax: Axes, x: Array, low: Array, high: Array, hole: str) -> Artist:
    """Faint, so that the hatching is not taken for lines, above a dashed edge. It returns its key."""
    (along, below), (_, above) = shading.traced(x, low), shading.traced(x, high)
    ax.plot(along, below, "--", color="0.25", linewidth=0.8)
    pattern = "\\\\" if hole == "lh" else "//"
    ax.fill_between(along, below, above, facecolor="none", edgecolor=(0, 0, 0, 0.13), hatch=pattern, linewidth=0)
    return Patch(facecolor="none", edgecolor="0.5", hatch=2 * pattern, linestyle="--", linewidth=0.6)
