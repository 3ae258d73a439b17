"""Every state of a sweep at once: the fan diagram and the absorption map."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.colors import LogNorm

from lutt.errors import InputError
from lutt.io.tables import energy_grid
from lutt.plots import style
from lutt.results.fan import LEAST_STRENGTH, LEAST_W00, Fan


def fan_diagram(ax: Axes, fan: Fan, sector: str = "hh+", *, colorbar: bool = True) -> PathCollection:
    """Energies coloured by oscillator strength, relative to that of 1s at the smallest field.

    Large ringed dots pass the paper's selection on w00. Dark states are grey. The discretized continuum is left out.
    A thin line marks the top of the window.
    """
    points = [
        (x, state.energy_meV, state.oscillator_strength, state.w00)
        for x, spectrum in zip(style.abscissa(ax, fan), fan[sector], strict=True)
        for state in spectrum or ()
        if state.kind == "bound" or state.label
    ]
    x, energy, strength, w00 = np.reshape(points, (-1, 4)).T
    first = f"{sector[:2]}1s"
    has_first = any(first in spectrum for spectrum in fan[sector] if spectrum is not None)
    strength = strength / (fan.reference_strength(sector) if has_first else max(strength.max(initial=0.0), 1e-9))
    ax.scatter(x[strength <= LEAST_STRENGTH], energy[strength <= LEAST_STRENGTH], s=2, color="0.75", linewidths=0)
    shown = np.flatnonzero(strength > LEAST_STRENGTH)
    shown = shown[np.argsort(w00[shown])]
    ringed, norm = w00[shown] > LEAST_W00, LogNorm(LEAST_STRENGTH, max(2.0, strength.max(initial=0.0)))
    looks = {"s": np.where(ringed, 14, 5), "linewidths": np.where(ringed, 0.3, 0), "edgecolors": "black"}
    dots = ax.scatter(x[shown], energy[shown], c=strength[shown], norm=norm, cmap="viridis_r", **looks)  # type: ignore[arg-type]
    tops = [np.nan if spectrum is None else spectrum.edge_meV + spectrum.window_meV[1] for spectrum in fan[sector]]
    ax.plot(
        *zip(*sorted(zip(getattr(fan, fan.axis), tops, strict=True)), strict=True), color="0.6", linewidth=0.5, zorder=0
    )
    ax.set_ylabel(style.ENERGY)
    ax.set_title(style.name(sector), loc="left")
    if colorbar:
        ax.figure.colorbar(dots, ax=ax, label="Relative oscillator strength")
    return dots


def absorption_map(
    ax: Axes, fan: Fan, polarization: str = "+", *, linewidth_meV: float = 0.5, colorbar: bool = True
) -> QuadMesh:
    """The absorption in one polarization. Above the top of a sector's window, that sector adds nothing."""
    if len(fan.field_T) < 2:
        raise InputError("an absorption map needs a sweep. `lutt export --table absorption` gives a single spectrum.")
    x, energies = style.abscissa(ax, fan), energy_grid(fan, linewidth_meV)
    order, values = np.argsort(x), fan.absorption(polarization, energies, linewidth_meV)
    top = max(float(np.nanmax(values)), 1e-12)
    mesh = ax.pcolormesh(x[order], energies, values[order].T, norm=LogNorm(top / 300, top, clip=True), cmap="magma_r")
    mesh.set_rasterized(True)
    ax.set_ylabel(style.ENERGY)
    ax.set_title(rf"$\sigma^{polarization}$", loc="left")
    if colorbar:
        ax.figure.colorbar(mesh, ax=ax, label="Absorption (nm$^{-2}$ meV$^{-1}$)")
    return mesh
