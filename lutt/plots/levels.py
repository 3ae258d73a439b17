"""The fan diagram: every level of a sector along a sweep."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm

from lutt.arrays import Array
from lutt.model.sector import sector_named
from lutt.plots import shading, style
from lutt.results.coverage import complete_range
from lutt.results.fan import LEAST_STRENGTH, Fan
from lutt.results.labels import parse
from lutt.results.spectrum import Spectrum, State

#: The widths of a dark line, and what a line as strong as 1s adds to that, in points.
_THINNEST, _WIDTH_OF_1S = 0.3, 2.3
#: Names lie at least this share of the height apart.
_NAME_SPACING = 0.05
#: Half the length of a level's dash where there is only one point, whose cell is 1 wide.
_LONE_DASH = 0.25


def fan_diagram(
    ax: Axes, fan: Fan, sector: str = "hh+", *, colorbar: bool = True, ceiling: bool = True
) -> LineCollection:
    """The energies of a sector in meV along a sweep, as branches whose weight and colour show their strength.

    The oscillator strength is relative to that of 1s at the weakest field. Every level below a smooth ceiling is drawn,
    or with `ceiling=False`, below the top of each point's own window. What lies outside is shaded. Dark states are
    grey, and the discretized continuum is left out.

    Example:
        >>> branches = lutt.plots.fan_diagram(ax, fan, "hh+")
    """
    x, spectra = style.abscissa(ax, fan), fan.along(sector)
    floor, top = complete_range(fan, sector, smooth=ceiling)
    pieces = list(_pieces(x, spectra, top))
    strengths = np.array([state.oscillator_strength for state, _ in pieces])
    bright, first = sector_named(sector).bright, f"{sector_named(sector).hole}1s"
    has_first = bright and any(first in spectrum for spectrum in spectra if spectrum is not None)
    all_dark = not bright and not strengths.any()
    strengths /= fan.reference_strength(sector) if has_first else max(strengths.max(initial=0.0), 1e-9)
    dark = [path for (_, path), strength in zip(pieces, strengths, strict=True) if strength <= LEAST_STRENGTH]
    if all_dark:  # with nothing brighter beside them, they need not recede
        ax.add_collection(LineCollection(dark, colors="0.35", linewidths=2 * _THINNEST))
    else:
        ax.add_collection(LineCollection(dark, colors="0.7", linewidths=_THINNEST))
    shown = [index for index in np.argsort(strengths) if strengths[index] > LEAST_STRENGTH]
    lines = LineCollection(
        [pieces[index][1] for index in shown],
        array=strengths[shown],
        linewidths=_THINNEST + _WIDTH_OF_1S * np.sqrt(np.minimum(strengths[shown], 2.0)) if shown else _THINNEST,
        norm=LogNorm(LEAST_STRENGTH, max(2.0, strengths.max(initial=0.0))),
        cmap="viridis_r",
        capstyle="round",
    )
    ax.add_collection(lines)
    limits = _limits([*(energy for _, path in pieces for energy in path[:, 1]), *top], floor, bool(pieces))
    ax.set(xlim=shading.cell_edges(x)[[0, -1]], ylim=limits, ylabel=style.ENERGY)
    if len(x) == 1:
        ax.set_xticks(x)
    shading.key(ax, {"outside the window": shading.shade_outside(ax, x, floor, top, limits)})
    _name_states(ax, x, spectra, top)
    ax.set_title(style.sector_name(sector) + (", dark" if all_dark else ""), loc="left")
    if colorbar and not all_dark:
        relative_to = "1s" if has_first else "the largest"
        ax.figure.colorbar(lines, ax=ax, label=f"Oscillator strength, relative to {relative_to}", pad=0.03)
    return lines


def _is_drawn(state: State, top_meV: float) -> bool:
    """A ceiling never hides a 1s state."""
    return state.energy_meV <= top_meV + 1e-9 or (state.label is not None and parse(state.label)[1] == 1)


def _continuation(state: State, neighbour: Spectrum | None) -> State | None:
    """The same level at a neighbouring point. A resonance has no branch of its own, and is followed by its label."""
    levels = [other for other in neighbour or () if other.kind == "bound" or other.label]
    same_label = (t for t in levels if state.label and t.label == state.label and "resonance" in (state.kind, t.kind))
    return next(itertools.chain(same_label, (other for other in levels if other.branch == state.branch)), None)


def _pieces(x: Array, spectra: list[Spectrum | None], top: Array) -> Iterator[tuple[State, Array]]:
    """Each level with its path: half way to itself at both neighbouring points, or up to the ceiling.

    One without any neighbour is a short dash.
    """
    dash = np.array([0.004 * np.ptp(x) if len(x) > 1 else _LONE_DASH, 0.0])
    for point, spectrum in enumerate(spectra):
        for state in spectrum or ():
            if not (state.kind == "bound" or state.label) or not _is_drawn(state, top[point]):
                continue
            middle, ends = np.array([x[point], state.energy_meV]), []
            for side in (point - 1, point + 1):
                other, share = _continuation(state, spectra[side] if 0 <= side < len(x) else None), 0.5
                if other is not None and not _is_drawn(other, top[side]):
                    room = max(top[point] - state.energy_meV, 0.0)
                    share = room / (room + other.energy_meV - top[side])
                ends.append(middle if other is None else middle + share * ((x[side], other.energy_meV) - middle))
            if np.array_equal(ends[0], ends[1]):
                ends = [middle - dash, middle + dash]
            yield state, np.array([ends[0], middle, ends[1]])


def _limits(energies: list[float], floor: Array, any_level: bool) -> tuple[float, float]:
    known = [energy for energy in (*energies, *(() if any_level else floor)) if np.isfinite(energy)] or [0.0]
    margin = max(0.04 * np.ptp(known), 0.2)
    return min(known) - margin, max(known) + margin


def _name_states(ax: Axes, x: Array, spectra: list[Spectrum | None], top: Array) -> None:
    """Up to 4s, at the last point where each is drawn. A name is faint where its state holds less than half of it."""
    last: dict[str, tuple[float, State]] = {}
    ends = x + _LONE_DASH if len(x) == 1 else x
    for position, spectrum, height in zip(ends, spectra, top, strict=True):
        for state in spectrum or ():
            if state.label and parse(state.label)[1] <= 4 and _is_drawn(state, height):
                last[state.label] = position, state
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    named = sorted(last.values(), key=lambda entry: entry[1].energy_meV)
    shares = [(state.energy_meV - low) / (high - low) for _, state in named]
    heights = itertools.accumulate(shares, lambda below, share: max(share, below + _NAME_SPACING))
    ground = {"facecolor": ax.get_facecolor(), "alpha": 0.8, "pad": 0.5, "linewidth": 0}
    for (position, state), height in zip(named, heights, strict=True):
        looks = {"color": style.ink(), "alpha": 0.55 if style.is_weakly_labelled(state) else 1.0}
        leader = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 1, "shrinkB": 1, "relpos": (0, 0.5), **looks}
        place = (position - left) / (right - left) + 0.03, height
        text = style.name(str(state.label))
        ax.annotate(
            text,
            (position, state.energy_meV),
            place,
            textcoords="axes fraction",
            arrowprops=leader,
            va="center",
            fontsize="small",
            annotation_clip=False,
        ).set(bbox=ground, **looks)
