"""Quantities of labelled states along a sweep."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lutt.analysis.comparison import Fit
from lutt.analysis.fan import Fan
from lutt.io.tables import labels_in, paired_labels
from lutt.plots import style
from lutt.team import Array

#: A step this many times larger than both its neighbours is a label moving to another branch.
_JUMP = 4.0


def curve(ax: Axes, x: Array, y: Array, colour: str, label: str | None = None, dashed: bool = False) -> None:
    """Points joined by a line, which is broken where the values jump."""
    order = np.argsort(x)
    x, y = x[order], y[order]
    steps = np.abs(np.diff(y))
    neighbours = np.fmax(np.append(steps[1:], np.nan), np.insert(steps[:-1], 0, np.nan)) if len(steps) else steps
    jumps = 1 + np.flatnonzero((steps > _JUMP * neighbours) & (steps > 0.02 * np.nansum(steps) / 5))
    x, y = (np.insert(values, jumps, np.nan) for values in (x, y))
    ax.plot(x, y, "--" if dashed else ".-", color=colour, label=label, linewidth=1.1, markersize=2.5)


def zeeman_splitting(
    ax: Axes,
    fan: Fan,
    labels: Sequence[str] | None = None,
    *,
    by: str = "label",
    unmixed: Fan | None = None,
    measured: Fit | None = None,
) -> None:
    """E(σ⁺) − E(σ⁻). A sweep without mixing is added as dashed lines, and measured lines as triangles."""
    x = style.abscissa(ax, fan)
    for label in labels or paired_labels(fan):
        curve(ax, x, fan.zeeman_splitting_meV(label, by), style.colour(label), style.name(label))
        if unmixed is not None:
            curve(
                ax, style.abscissa(ax, unmixed), unmixed.zeeman_splitting_meV(label), style.colour(label), dashed=True
            )
        if measured is not None:
            fields, _, (splitting, error) = measured.measured(label)
            _data(ax, fields, splitting, error, label)
    ax.axhline(0, color="0.8", linewidth=0.6, zorder=0)
    ax.set_ylabel("Zeeman splitting (meV)")
    style.legend(ax)


def diamagnetic_shift(
    ax: Axes,
    fan: Fan,
    labels: Sequence[str] | None = None,
    *,
    by: str = "label",
    unmixed: Fan | None = None,
    measured: Fit | None = None,
) -> None:
    """The mean of both polarizations, less its zero-field value. Measured lines are drawn from the theory's zero."""
    x = style.abscissa(ax, fan)
    for label in labels or paired_labels(fan):
        curve(ax, x, fan.diamagnetic_shift_meV(label, by), style.colour(label), style.name(label))
        if unmixed is not None:
            curve(ax, unmixed.field_T, unmixed.diamagnetic_shift_meV(label), style.colour(label), dashed=True)
        if measured is not None:
            fields, (mean, error), _ = measured.measured(label)
            zero = fan.follow(label, label[:2] + "+")[np.argmin(np.abs(x))] + measured.offset_meV
            _data(ax, fields, mean - zero, error, label)
    ax.set_ylabel("Diamagnetic shift (meV)")
    style.legend(ax)


def _data(ax: Axes, fields_T: Array, values: Array, errors: Array, label: str) -> None:
    ax.errorbar(
        fields_T, values, errors, fmt="^", color=style.colour(label), markerfacecolor="white", capsize=2, zorder=5
    )


def fractions(ax: Axes, fan: Fan, label: str = "hh1s", sector: str = "hh+", *, by: str = "label") -> None:
    """The s, p, d and f fractions of one state."""
    x = style.abscissa(ax, fan)
    for ell, colour in zip("spdf", style.COLOURS, strict=False):
        curve(ax, x, fan.follow(label, sector, ell, by), colour, ell)
    ax.set(ylabel="Fraction", ylim=(-0.03, 1.03))
    ax.set_title(f"{style.name(label)} {style.name(sector)[3:]}", loc="left")
    style.legend(ax, columns=2)


def quantity(
    ax: Axes, fan: Fan, sector: str, name: str, labels: Sequence[str] | None, by: str, unit: float = 1.0
) -> None:
    """One curve for each label."""
    x = style.abscissa(ax, fan)
    for label in labels or labels_in(fan, sector):
        curve(ax, x, fan.follow(label, sector, name, by) / unit, style.colour(label), style.name(label))
    ax.set_title(style.name(sector), loc="left")
    style.legend(ax)


def radii(ax: Axes, fan: Fan, sector: str = "hh+", labels: Sequence[str] | None = None, *, by: str = "label") -> None:
    """The root-mean-square in-plane distance, on a logarithmic scale if it spans more than a factor of five."""
    quantity(ax, fan, sector, "rms_nm", labels, by)
    ax.set_ylabel(r"$\sqrt{\langle\rho^2\rangle}$ (nm)")
    if ax.lines and ax.dataLim.ymax > 5 * ax.dataLim.ymin:
        ax.set_yscale("log")
