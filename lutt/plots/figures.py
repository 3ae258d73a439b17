"""Whole figures, with one panel for each sector or state of a result."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lutt.arrays import evenly_picked
from lutt.errors import InputError
from lutt.io.export.tables import absorbed_polarizations
from lutt.io.result_file import Result
from lutt.measured.spectra.spectrum import MeasuredSpectrum
from lutt.model.sector import sector_named
from lutt.plots import along, grids, levels, maps, optical, single, spectra_fit, stark, style
from lutt.results.convergence import Convergence
from lutt.results.fan import Fan
from lutt.results.fan_grid import FanGrid
from lutt.results.fit import Fit
from lutt.results.mirror_pairs import mirror_pair
from lutt.results.optics.optics import Optics
from lutt.results.spectra_fit import SpectraFit
from lutt.results.spectrum import WHY_UNLABELLED, Spectrum

KINDS = (
    "fan",
    "absorption",
    "zeeman",
    "diamagnetic",
    "fractions",
    "radii",
    "dipoles",
    "densities",
    "convergence",
    "fit",
)
_MOST_ROWS = 24


def default_kind(result: Result) -> str:
    if isinstance(result, Optics):
        return "optics"
    if isinstance(result, Fit | SpectraFit):
        return "fit"
    if isinstance(result, Convergence):
        return "convergence"
    if isinstance(result, Spectrum) and any(state._wavefunction for state in result):
        return "densities"
    return "fan"


@style.own_settings()
def figure_of(
    result: Result, kind: str | None = None, linewidth_meV: float = 0.5, by: str = "label", ceiling: bool = True
) -> Figure:
    if isinstance(result, Optics):
        return optics_figure(result, None, {0: []} if len(result.field_T) == 1 else {})
    kind = kind or default_kind(result)
    if isinstance(result, SpectraFit):
        if kind != "fit":
            raise InputError("a fit of spectra holds no states, and has one figure. Drop --kind.")
        return spectra_fit.figure_of(result)
    if kind == "convergence" and isinstance(result, Convergence):
        figure, axes = style.panels(2)
        for ax, quantity in zip(axes, ("energy_meV", "oscillator_strength"), strict=True):
            single.convergence(ax, result, quantity)
        return figure
    if kind == "fit" and isinstance(result, Fit):
        return stark.figure_of(result, _as_fan(result)) if np.ptp(result.efields_kV_cm) else _fit(result)
    if kind in ("convergence", "fit"):
        command = "fit" if kind == "fit" else "converge"
        raise InputError(f"this file is not a result of `lutt {command}`. Choose another --kind.")
    return _of_fan(_as_fan(result), kind, linewidth_meV, by, ceiling)


@style.own_settings()
def optics_figure(
    optics: Optics, quantity: str | None, shown: Mapping[int, Sequence[MeasuredSpectrum]], offset_meV: float = 0.0
) -> Figure:
    """A panel for each point that is `shown`, with its measured spectra; or else a map for each polarization."""
    grid = optics.points.other if len(optics.points.lines) > 1 else None
    rows = [None] if grid is None else grid.distinct.tolist()
    if len(shown or rows) > _MOST_ROWS:
        raise InputError(
            f"the figure would have over {_MOST_ROWS} spectra or pairs of maps. Choose one point with --at."
        )
    if shown:
        figure, axes = style.panels(len(shown), width=6.0, height=3.6)
        for ax, (point, measured) in zip(axes, shown.items(), strict=True):
            optical.draw_point(ax, optics, point, None, quantity, measured, offset_meV)
        return figure
    signs = optics.polarizations
    figure, axes = style.panels(len(rows) * len(signs), len(signs), width=5.0, height=4.2)
    for ax, (at, sign) in zip(axes, itertools.product(rows, signs), strict=True):
        optical.optical_map(ax, optics, sign, quantity, at=at, offset_meV=offset_meV, colorbar=sign == signs[-1])
    return figure


def _as_fan(result: Spectrum | Fan | Convergence | Fit) -> Fan:
    if isinstance(result, Fit):
        assert result.curves is not None
        return result.curves
    if isinstance(result, Fan):
        return result
    alone = result.spectrum if isinstance(result, Convergence) else result
    return Fan([alone.sector], [alone.field_T], [alone.width_nm], {(alone.sector, 0): alone}, {}, [alone.efield_kV_cm])


def _of_fan(fan: Fan, kind: str, linewidth_meV: float, by: str, ceiling: bool) -> Figure:
    if isinstance(fan, FanGrid):
        return grids.figure_of(fan, kind, linewidth_meV, by, ceiling)
    if kind in ("zeeman", "diamagnetic"):
        groups, draw = along.pair_groups(fan), along.zeeman_splitting if kind == "zeeman" else along.diamagnetic_shift
        figure, axes = style.panels(len(groups), width=5.2, height=3.8)
        for ax, group in zip(axes, groups, strict=True):
            sector = group[0].sector
            draw(
                ax, fan, [state.label for state in group], by=by, sector=None if sector_named(sector).bright else sector
            )
    elif kind == "absorption":
        signs = absorbed_polarizations(fan)
        figure, axes = style.panels(len(signs), width=5.0, height=4.2)
        for ax, sign in zip(axes, signs, strict=True):
            maps.absorption_map(ax, fan, sign, linewidth_meV=linewidth_meV, ceiling=ceiling)
    elif kind == "fan":
        sectors = [sector for sector in fan.sectors if any(spectrum is not None for spectrum in fan[sector])]
        figure, axes = style.panels(max(len(sectors), 1), width=5.4, height=4.2)
        for ax, sector in zip(axes, sectors, strict=False):
            levels.fan_diagram(ax, fan, sector, ceiling=ceiling)
    else:
        return _of_labels(fan, kind, by)
    return figure


def _of_labels(fan: Fan, kind: str, by: str) -> Figure:
    found = [(label, sector) for sector in fan.sectors for label in fan.usual_labels(sector)[:4]]
    if not found:
        raise InputError(f"the result has no labelled state to draw. {WHY_UNLABELLED}")
    sectors = list(dict.fromkeys(sector for _, sector in found))
    if kind in ("radii", "dipoles"):
        figure, axes = style.panels(len(sectors))
        for ax, sector in zip(axes, sectors, strict=True):
            (along.radii if kind == "radii" else along.dipoles)(ax, fan, sector, by=by)
    elif kind == "fractions":
        figure, axes = style.panels(len(found), columns=4, width=3.1, height=2.6)
        for ax, (label, sector) in zip(axes, found, strict=True):
            along.fractions(ax, fan, label, sector, by=by)
    elif len(fan.varied.distinct) == 1:
        figure, axes = style.panels(len(sectors))
        for ax, spectrum in zip(axes, (s for name in sectors for s in fan.along(name) if s), strict=True):
            single.densities(ax, {style.name(label): spectrum[label] for label in spectrum.labels})
            ax.set_title(f"{style.sector_name(spectrum.sector)}, {spectrum.field_T:g} T", loc="left")
    else:
        figure, axes = style.panels(len(found), columns=4, width=3.3, height=2.8)
        axis = fan.varied
        places = evenly_picked(range(len(axis.distinct)), 4)
        for ax, (label, sector) in zip(axes, found, strict=True):
            states = fan.states(label, sector, by)
            points = axis.one_of_each(np.array([state is not None for state in states]))[places]
            single.densities(ax, {axis.shown(axis.values[i]): state for i in points if (state := states[i])})
            ax.set_title(f"{style.name(label)} {style.sector_name(sector, with_hole=False)}", loc="left")
    return figure


def _fit(result: Fit) -> Figure:
    fan, labels = _as_fan(result), sorted({residual.assignment or "" for residual in result.residuals} - {""})
    figure, (shift, splitting, residuals) = style.panels(3, columns=3, width=3.9)
    drawn = [
        label
        for label in labels
        if all(label in fan.usual_labels(one.sector) for one in mirror_pair(fan.sectors, label, None))
    ]
    for ax, draw in ((shift, along.diamagnetic_shift), (splitting, along.zeeman_splitting)):
        if drawn:
            draw(ax, fan, drawn, measured=result)
        else:
            ax.set_axis_off()
    for group, (sign, marker) in itertools.product([*labels, "other", "doubtful"], zip("+-", "^v", strict=True)):
        rows = [
            (r.line.field_T, r.residual_meV, r.line.error_meV or 0.0)
            for r in result.residuals
            if (r.assignment or ("doubtful" if r.doubt else "other"), r.line.polarization) == (group, sign)
        ]
        if rows:
            name, colour = (style.name(group), style.colour(group)) if group in labels else (group, "0.5")
            looks: dict[str, Any] = {
                "color": colour,
                "markerfacecolor": "white" if group == "doubtful" else colour,
                "capsize": 2,
            }
            fields, values, errors = np.transpose(rows)
            residuals.errorbar(fields, values, errors, fmt=marker, label=rf"{name} $\sigma^{sign}$", **looks)
    style.zero_line(residuals)
    style.abscissa(residuals, fan)
    residuals.set_ylabel("Measured − theory (meV)")
    low, high = residuals.get_ylim()
    entries = len(residuals.get_legend_handles_labels()[0])
    residuals.set_ylim(low, high + (high - low) * (0.1 + 0.06 * entries))
    residuals.legend(frameon=False, fontsize="small", ncols=2, loc="upper center")
    return figure
