"""Whole spectra: at one point, with measured ones over them, and as a map."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize

from lutt.arrays import Array
from lutt.errors import InputError, finite, one_of
from lutt.io.columns_option import Columns
from lutt.measured.spectra.matching import by_point
from lutt.measured.spectra.read import spectra_in
from lutt.measured.spectra.spectrum import MeasuredSpectrum
from lutt.model.sector import sector_named, sectors_absorbing
from lutt.plots import shading, style
from lutt.results.light import OPTICAL_DENSITY
from lutt.results.optics.optics import QUANTITIES, Optics
from lutt.results.optics.places import Place, point_at

log = logging.getLogger("lutt")

_COLOURS = dict(zip("+-", style.COLOURS, strict=False))
#: The colours of an absorbance map span this ratio.
_RANGE = 100
#: Measured spectra of one colour are told apart by these.
_MARKERS = "os^Dv<>p"
#: The legend names no more measured spectra than this.
_MOST_NAMED = 8


def usual_quantity(optics: Optics, quantity: str | None, measured: Sequence[MeasuredSpectrum] = ()) -> str:
    """The one asked for, or else the one measured, or else the reflectance of a structure or a well's absorbance."""
    if quantity:
        return one_of("quantity", quantity, QUANTITIES)
    for spectrum in measured:
        if spectrum.quantity:
            return "absorbance" if spectrum.quantity == OPTICAL_DENSITY else spectrum.quantity
    return "reflectance" if optics.has_layers else "absorbance"


def optical_spectrum(
    ax: Axes,
    optics: Optics,
    polarization: str | None = None,
    quantity: str | None = None,
    *,
    at: Place = None,
    measured: Any = None,
    columns: Columns | None = None,
    offset_meV: float = 0.0,
) -> None:
    """The spectrum `at` one value of the axis against the photon energy in meV, shifted by `offset_meV`.

    It is drawn in one polarization, or by default in all. `measured` is a file or a table, with `columns` as in
    `lutt.read_spectra`. Its spectra at that field are drawn too.

    Example:
        >>> lutt.plots.optical_spectrum(ax, optics, "+", "reflectance", at=9)
    """
    shown: dict[int, list[MeasuredSpectrum]] = {}
    if measured is not None:
        spectra, notices = spectra_in(measured, columns)
        for notice in notices:
            log.warning("%s", notice)
        shown = by_point(optics.points, spectra, at)[0]
    point = next(iter(shown)) if len(shown) == 1 else point_at(optics.points, at)
    draw_point(
        ax, optics, point, polarization, quantity, shown.get(point, []), finite("offset", offset_meV, unit="meV")
    )


def draw_point(
    ax: Axes,
    optics: Optics,
    point: int,
    polarization: str | None,
    quantity: str | None,
    measured: Sequence[MeasuredSpectrum],
    offset_meV: float,
) -> None:
    """The theory at one point as lines, and the spectra `measured` there as dots.

    A signal that is not a share of the light gets a scale of its own, on the right.
    """
    quantity = usual_quantity(optics, quantity, measured)
    signs = [polarization] if polarization else optics.polarizations
    if not optics.at_point(point):
        raise InputError("that point is not finished. Run the same `lutt optics` again to finish it.")
    energies = optics.energy_meV[point] + offset_meV
    handles: list[Artist] = []
    texts = []
    for sign in signs:
        # Without a field the two polarizations coincide, and dashes let both be seen.
        dashes = "--" if sign == "-" and not optics.field_T[point] else "-"
        values = getattr(optics, quantity)(sign)[point]
        handles += ax.plot(energies, values, dashes, color=_COLOURS[sign], linewidth=1.1, zorder=3)
        texts.append(_sigma(sign) + _lone(optics, sign))
    wanted = [one for one in measured if _compares_with(one, quantity) and one.polarization in (*signs, None)]
    if measured and not wanted:
        raise InputError(
            f"the measured table holds no {quantity} in σ{' or σ'.join(signs)}. Choose another --quantity."
        )
    own_scale = ax if all(one.absolute for one in wanted) else _scale_on_the_right(ax, wanted)
    for place, spectrum in enumerate(wanted):
        alike = [one for one in wanted if one.polarization == spectrum.polarization]
        marker = _MARKERS[alike.index(spectrum) % len(_MARKERS)]
        dots = _draw_dots(ax if spectrum.absolute else own_scale, spectrum, energies, marker)
        if place < _MOST_NAMED:
            handles.append(dots)
            texts.append(_legend_of(spectrum, titled=len(alike) > 1 or (len(wanted) > 1 and not spectrum.polarization)))
    if len(wanted) > _MOST_NAMED:
        texts[-1] += f", and {len(wanted) - _MOST_NAMED} more"
    ax.set(xlim=energies[[0, -1]], xlabel=style.ENERGY, ylabel=quantity.capitalize())
    ax.set_ylim(bottom=0 if quantity == "absorbance" else None)
    ax.set_title(_title_of(optics, point, offset_meV), loc="left", parse_math=False)
    style.plain_legend(own_scale, handles, texts)


def _compares_with(spectrum: MeasuredSpectrum, quantity: str) -> bool:
    if spectrum.quantity == OPTICAL_DENSITY:
        return quantity in ("absorbance", "transmittance")
    return spectrum.quantity in (quantity, None)


def _scale_on_the_right(ax: Axes, measured: Sequence[MeasuredSpectrum]) -> Axes:
    right = ax.twinx()
    densities = all(one.quantity == OPTICAL_DENSITY for one in measured if not one.absolute)
    right.set_ylabel("Measured optical density (own scale)" if densities else "Measured signal (own scale)")
    right.tick_params(direction="in")
    ax.tick_params(right=False)
    return right


def _draw_dots(ax: Axes, spectrum: MeasuredSpectrum, energies: Array, marker: str) -> Artist:
    """Its points within the range of the computed `energies`."""
    inside = (spectrum.energy_meV >= energies[0]) & (spectrum.energy_meV <= energies[-1])
    if not inside.any():
        raise InputError(
            f"the measurement spans {spectrum.energy_meV[0]:.1f} to {spectrum.energy_meV[-1]:.1f} meV, and the "
            f"computed one {energies[0]:.1f} to {energies[-1]:.1f}. Change --window, or shift it with --offset."
        )
    colour = _COLOURS.get(spectrum.polarization or "", style.ink())
    x, y = spectrum.energy_meV[inside], spectrum.values[inside]
    return ax.plot(x, y, marker, color=colour, alpha=0.55, markersize=2.5, markeredgewidth=0)[0]


def _legend_of(spectrum: MeasuredSpectrum, titled: bool) -> str:
    words = ["measured"]
    if titled and spectrum.title:
        words.append(spectrum.title.replace("σ+", "σ⁺").replace("σ-", "σ⁻"))
    if spectrum.polarization and "σ" not in words[-1]:
        words.append(_sigma(spectrum.polarization))
    if not spectrum.absolute:
        words.append("(right)")
    return " ".join(words)


def _title_of(optics: Optics, point: int, offset_meV: float) -> str:
    parts = [f"B = {optics.field_T[point]:g} T"]
    axes = {axis.name: axis for axis in (optics.points.varied, optics.points.other) if axis}
    parts += [f"{axis.symbol} = {axis.shown(axis.values[point])}" for name, axis in axes.items() if name != "field_T"]
    if offset_meV:
        parts.append(f"theory shifted by {offset_meV:g} meV")
    return ", ".join(parts)


def optical_map(
    ax: Axes,
    optics: Optics,
    polarization: str = "+",
    quantity: str | None = None,
    *,
    at: float | None = None,
    offset_meV: float = 0.0,
    colorbar: bool = True,
) -> QuadMesh:
    """Absorbance, reflectance or transmittance against the axis of a sweep and the photon energy in meV.

    It is grey where it was not computed, and is shifted by `offset_meV`. On a grid, `at` is the value of the other
    axis. Both polarizations have the same colour scale.

    Example:
        >>> mesh = lutt.plots.optical_map(ax, optics, "+", "absorbance")
    """
    points, quantity = optics.points, usual_quantity(optics, quantity)
    x, title = style.abscissa(ax, points), _sigma(polarization) + _lone(optics, polarization)
    if len(x) < 2:
        raise InputError("a map needs a sweep. Draw one point with optical_spectrum.")
    values, grid = getattr(optics, quantity)(polarization), points.other if len(points.lines) > 1 else None
    chosen = points.varied.one_of_each(np.isfinite(values[:, 0]))
    if grid is not None:
        chosen = np.array([point_at(points, None if at is None else [field, at]) for field in x])
        title += f", {grid.symbol} = {grid.shown(grid.values[chosen[0]])}"
    known = np.isfinite(values[chosen, 0])
    if not known.any():
        raise InputError("no point is finished in this polarization. Run the same `lutt optics` again to finish it.")
    edges = np.interp(x, x[known], optics.edge_meV[chosen][known]) + finite("offset", offset_meV, unit="meV")
    # Each point is a column of its own, since the edge may move with the axis. The columns between them have no width.
    corners = (
        np.repeat(shading.cell_edges(x), 2)[1:-1],
        np.repeat(edges, 2) + shading.cell_edges(optics.from_edge_meV)[:, None],
    )
    cells = np.ma.masked_invalid(np.repeat(values[chosen], 2, axis=0)[:-1].T)
    every = np.array([getattr(optics, quantity)(sign) for sign in optics.polarizations])
    colours = "magma_r" if quantity == "absorbance" else "magma"
    looks: dict[str, Any] = {"norm": _norm(quantity, every), "cmap": colours, "shading": "flat", "rasterized": True}
    mesh = ax.pcolormesh(np.broadcast_to(corners[0], corners[1].shape), corners[1], cells, **looks)
    ax.set(xlim=x[[0, -1]], ylim=(corners[1].min(), corners[1].max()), ylabel=style.ENERGY, facecolor=shading.GREY)
    ax.set_title(title, loc="left", parse_math=False)
    ax.xaxis.label.set(text=ax.get_xlabel().removesuffix(" ()"), parse_math=False)
    if colorbar:
        label = quantity.capitalize() + ("" if optics.has_layers else " of one well")
        ax.figure.colorbar(mesh, ax=ax, label=label, extend="min" if quantity == "absorbance" else "neither")
    return mesh


def _norm(quantity: str, values: Array) -> Normalize:
    top = float(np.nanmax(values))
    return LogNorm(top / _RANGE, top, clip=True) if quantity == "absorbance" else Normalize(np.nanmin(values), top)


def _sigma(sign: str) -> str:
    return "σ⁺" if sign == "+" else "σ⁻"


def _lone(optics: Optics, sign: str) -> str:
    """A remark for a polarization in which only one of the two holes was computed."""
    holes = [sector_named(sector).hole for sector in sectors_absorbing(optics.sectors, sign)]
    return f", {holes[0]} only" if len(holes) == 1 else ""
