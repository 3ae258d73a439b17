"""The figure of a fit to lines at several electric fields."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lutt.arrays import Array
from lutt.model.sector import sector_named
from lutt.plots import style
from lutt.results.axis import Axis
from lutt.results.fan import Fan
from lutt.results.fit import Fit, runs_along_efield

_MARKERS = {"+": "^", "-": "v"}
_DASHES: dict[str, Any] = {"+": "-", "-": "--"}


def figure_of(result: Fit, curves: Fan) -> Figure:
    """The lines on the theory's curves, and the residuals, against the field that takes more values.

    Colours tell the values of the other field apart, or else the states.
    """
    figure, (energies, residuals) = style.panels(2, width=4.8, height=3.9)
    lines = [residual.line for residual in result.residuals]
    x, other = Axis("field_T", [line.field_T for line in lines]), Axis("efield_kV_cm", result.efields_kV_cm)
    drawn_x, drawn_other = curves.field_T, curves.efield_kV_cm
    if runs_along_efield(lines):
        x, other, drawn_x, drawn_other = other, x, drawn_other, drawn_x
    several = len(other.distinct) > 1
    keys: dict[str, Line2D] = {}

    def colour(label: str | None, value: float) -> Any:
        if several:
            return style.shade(other, value)
        return style.colour(label) if label else "0.5"

    for sector in curves.sectors:
        dashes = _DASHES[str(sector_named(sector).polarization)]
        for label in sorted({r.assignment or "" for r in result.residuals} & {*curves.usual_labels(sector)}):
            for value in np.unique(drawn_other):
                looks = {"color": colour(label, value), "linestyle": dashes, "linewidth": 1.1}
                _theory(energies, curves, label, sector, drawn_x, drawn_other == value, result.offset_meV, looks)
    for residual, position, value in zip(result.residuals, x.values, other.values, strict=True):
        line, ink = residual.line, colour(residual.assignment, value)
        face = "white" if residual.doubt else ink
        marks: dict[str, Any] = {"marker": _MARKERS[line.polarization], "markerfacecolor": face, "markersize": 4.5}
        for ax, y in ((energies, line.energy_meV), (residuals, residual.residual_meV)):
            ax.errorbar(position, y, line.error_meV, color=ink, capsize=2, linewidth=0.8, **marks)
        state = style.name(residual.assignment) + " " if residual.assignment and not several else ""
        name = ("doubtful " if residual.doubt else state) + rf"$\sigma^{line.polarization}$"
        plain = {"color": "0.4", "markerfacecolor": "white" if residual.doubt else "0.4"} if several else {"color": ink}
        keys[name] = Line2D([], [], linestyle=_DASHES[line.polarization], linewidth=1.1, **(marks | plain))
    fixed = "" if several else f", at {other.symbol} = {other.shown(other.values[0])}"
    for ax, title in ((energies, style.ENERGY), (residuals, "Measured − theory (meV)")):
        ax.set(xlabel=style.title_of(x) + fixed, ylabel=title)
    style.zero_line(residuals)
    energies.legend([keys[name] for name in sorted(keys)], sorted(keys), frameon=False, fontsize="small")
    if several:
        style.colorbar(residuals, other)
    return figure


def _theory(
    ax: Axes, curves: Fan, label: str, sector: str, x: Array, chosen: Array, offset_meV: float, looks: dict[str, Any]
) -> None:
    """Broken where the label passes to another level."""
    points = np.flatnonzero(chosen)[np.argsort(x[chosen])]
    states, spectra = curves.states(label, sector), curves[sector]
    energies = curves.follow(label, sector)[points] + offset_meV
    # A grid has no branches along its second axis, so there a level is known by its place in the spectrum.
    places = [
        spectrum.states.index(state) if spectrum and state else -1
        for spectrum, state in zip(spectra, states, strict=True)
    ]
    levels = [state.branch if state and state.branch is not None else -1 for state in states]
    across = len(curves.lines) > 1 and np.ptp(curves.efield_kV_cm[points]) > 0
    breaks = np.flatnonzero(np.diff(np.array(places if across else levels)[points])) + 1
    ax.plot(np.insert(x[points], breaks, np.nan), np.insert(energies, breaks, np.nan), **looks)
