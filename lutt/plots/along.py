"""Quantities of labelled states along a sweep."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.io.export.tables import paired_states
from lutt.model.sector import sector_named
from lutt.plots import style
from lutt.results.fan import Fan
from lutt.results.fit import Fit
from lutt.results.mirror_pairs import LabelInSector, mirror_pair
from lutt.results.spectrum import State


def curve(
    ax: Axes, fan: Fan, y: Array, states: list[list[State | None]], colour: str, label: str | None, dashed: bool = False
) -> None:
    """Values that come from `states`. The line is broken where one changes branch, and faint where a label is weak.

    A grid has one curve for each value of its other axis, which sets the colour. There, markers tell the labels apart.
    """
    x = style.abscissa(ax, fan)
    if fan.other is None or len(fan.lines) == 1:
        order = fan.varied.one_of_each(np.isfinite(y))
        return _one_curve(ax, x, y, states, order, colour, label, "--" if dashed else ".-")
    marker = style.MARKERS[len(ax.get_legend_handles_labels()[0]) % len(style.MARKERS)]
    for place, value in enumerate(fan.other.distinct):
        order = fan.varied.one_of_each(fan.other.places == place)
        _one_curve(ax, x, y, states, order, style.shade(fan.other, value), None, "--" if dashed else marker + "-")
    ax.plot([], [], marker + "-", color="0.4", label=label, linewidth=1.1, markersize=2.5)


def _one_curve(
    ax: Axes,
    x: Array,
    y: Array,
    states: list[list[State | None]],
    order: Array,
    colour: Any,
    label: str | None,
    form: str,
) -> None:
    """Through the points `order`, one for each x."""
    y, along = y[order], [[row[index] for row in states] for index in order]
    branches = [[state and state.branch for state in point] for point in along]
    breaks = [i for i in range(1, len(x)) if branches[i] != branches[i - 1]]
    weak = np.array([any(state and style.is_weakly_labelled(state) for state in point) for point in along])
    for values, alpha, text in ((y, 0.35, None), (np.where(weak, np.nan, y), 1.0, label)):
        line = np.insert(x, breaks, np.nan), np.insert(values, breaks, np.nan), form
        ax.plot(*line, color=colour, alpha=alpha, label=text, linewidth=1.1, markersize=2.5)


def _keys(ax: Axes, fan: Fan, columns: int = 1) -> None:
    style.legend(ax, columns)
    if fan.other is not None and len(fan.lines) > 1:
        style.colorbar(ax, fan.other)


def _theory(ax: Axes, method: str, fan: Fan, state: LabelInSector, by: str, unmixed: Fan | None) -> None:
    """What a method of `Fan` derives from a state and its mirror image, and dashed the same without mixing."""

    def draw(sweep: Fan, way: str, text: str | None, dashed: bool) -> None:
        states = [sweep.states(*one, way) for one in (state, state.mirror_image)]
        values = getattr(sweep, method)(state.label, way, state.sector)
        curve(ax, sweep, values, states, style.colour(state.label), text, dashed)

    draw(fan, by, style.name(state.label), dashed=False)
    if unmixed is not None:
        draw(unmixed, "label", None, dashed=True)
    if not sector_named(state.sector).bright:
        names = (style.sector_name(one.sector) for one in (state, state.mirror_image))
        ax.set_title(" and ".join(names), loc="left")


def pair_groups(fan: Fan) -> list[list[LabelInSector]]:
    """The `paired_states` that can share a panel: all bright ones, and those of each dark pair of sectors."""
    groups: dict[str, list[LabelInSector]] = {}
    for state in paired_states(fan):
        groups.setdefault("bright" if sector_named(state.sector).bright else state.sector, []).append(state)
    return list(groups.values())


def _paired(fan: Fan, labels: Sequence[str] | None, sector: str | None) -> list[LabelInSector]:
    """The states to draw, each in its plus sector: those that are named, or all of one pair of sectors or one group."""
    if not labels and sector is None:
        return pair_groups(fan)[0]
    return [mirror_pair(fan.sectors, label, sector)[0] for label in labels or fan.usual_labels(str(sector))]


def zeeman_splitting(
    ax: Axes,
    fan: Fan,
    labels: Sequence[str] | None = None,
    *,
    by: str = "label",
    sector: str | None = None,
    unmixed: Fan | None = None,
    measured: Fit | None = None,
) -> None:
    """E(σ⁺) − E(σ⁻) in meV along a sweep, for each of the `labels`.

    `unmixed` is the same sweep without mixing, which is added as dashed lines. `measured` is a `Fit`, whose lines are
    added as triangles. `by` and `sector` are as in `Fan.zeeman_splitting_meV`.

    Example:
        >>> lutt.plots.zeeman_splitting(ax, fan, ["hh1s", "hh2s"])
    """
    for state in _paired(fan, labels, sector):
        _theory(ax, "zeeman_splitting_meV", fan, state, by, unmixed)
        if measured is not None and sector_named(state.sector).bright:
            fields, _, (splitting, error) = _measured(measured, state.label, fan)
            _data(ax, fields, splitting, error, state.label)
    style.zero_line(ax)
    ax.set_ylabel("Zeeman splitting (meV)")
    _keys(ax, fan)


def diamagnetic_shift(
    ax: Axes,
    fan: Fan,
    labels: Sequence[str] | None = None,
    *,
    by: str = "label",
    sector: str | None = None,
    unmixed: Fan | None = None,
    measured: Fit | None = None,
) -> None:
    """The mean energy of both polarizations in meV, less its value at zero field.

    The arguments are those of `zeeman_splitting`. Measured lines are drawn from the theory's zero.

    Example:
        >>> lutt.plots.diamagnetic_shift(ax, fan, ["hh1s", "hh2s"])
    """
    for state in _paired(fan, labels, sector):
        _theory(ax, "diamagnetic_shift_meV", fan, state, by, unmixed)
        if measured is not None and sector_named(state.sector).bright:
            fields, (mean, error), _ = _measured(measured, state.label, fan)
            zero = fan.follow(*state)[fan.varied.values == 0].min() + measured.offset_meV
            _data(ax, fields, mean - zero, error, state.label)
    ax.set_ylabel("Diamagnetic shift (meV)")
    _keys(ax, fan)


def _measured(fit: Fit, label: str, fan: Fan) -> tuple[Array, Array, Array]:
    if len(fan.lines) > 1 or fan.axis != "field_T":
        raise InputError("measured lines are drawn on one sweep of the magnetic field. Pick one with fan.at(value).")
    return fit.measured(label, fan.efield_kV_cm[0] if np.ptp(fit.efields_kV_cm) else None)


def _data(ax: Axes, fields_T: Array, values: Array, errors: Array, label: str) -> None:
    ax.errorbar(
        fields_T, values, errors, fmt="^", color=style.colour(label), markerfacecolor="white", capsize=2, zorder=5
    )


def fractions(ax: Axes, fan: Fan, label: str = "hh1s", sector: str = "hh+", *, by: str = "label") -> None:
    """The weights of the angular momenta s, p, d and f in one state along a sweep, each as a share of 1.

    Example:
        >>> lutt.plots.fractions(ax, fan, "hh2s", "hh+")
    """
    for ell, colour in zip("spdf", style.COLOURS, strict=False):
        curve(ax, fan, fan.follow(label, sector, ell, by), [fan.states(label, sector, by)], colour, ell)
    ax.set(ylabel="Fraction", ylim=(-0.03, 1.03))
    ax.set_title(f"{style.name(label)} {style.sector_name(sector, with_hole=False)}", loc="left")
    _keys(ax, fan, columns=2)


def quantity(
    ax: Axes, fan: Fan, sector: str, name: str, labels: Sequence[str] | None, by: str, unit: float = 1.0
) -> None:
    """One curve for each label."""
    for label in labels or fan.usual_labels(sector):
        values = fan.follow(label, sector, name, by) / unit
        curve(ax, fan, values, [fan.states(label, sector, by)], style.colour(label), style.name(label))
    ax.set_title(style.sector_name(sector), loc="left")
    _keys(ax, fan)


def dipoles(ax: Axes, fan: Fan, sector: str = "hh+", labels: Sequence[str] | None = None, *, by: str = "label") -> None:
    """⟨z_h − z_e⟩ in nm along a sweep. The energy changes with the electric field by −e times this.

    Example:
        >>> lutt.plots.dipoles(ax, fan, "hh+", ["hh1s"])
    """
    quantity(ax, fan, sector, "dipole_nm", labels, by)
    style.zero_line(ax)
    low, high = ax.get_ylim()
    ax.set(ylabel=r"$\langle z_h - z_e\rangle$ (nm)", ylim=(min(low, -0.01), max(high, 0.01)))


def radii(ax: Axes, fan: Fan, sector: str = "hh+", labels: Sequence[str] | None = None, *, by: str = "label") -> None:
    """The root-mean-square in-plane distance in nm, on a logarithmic scale if it spans more than a factor of five.

    Example:
        >>> lutt.plots.radii(ax, fan, "hh+", ["hh1s", "hh2s"])
    """
    quantity(ax, fan, sector, "rms_nm", labels, by)
    ax.set_ylabel(r"$\sqrt{\langle\rho^2\rangle}$ (nm)")
    if ax.lines and ax.dataLim.ymax > 5 * ax.dataLim.ymin:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter("")
