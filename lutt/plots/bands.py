"""A sample's band edges with the confined states, and its hole subbands."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lutt.model.wafer.regions import chosen_region
from lutt.plots import style
from lutt.plots.wafer import draw_wafer
from lutt.results.bands import BandStructure, Level

#: The band edge, the colour and the dashes of each carrier.
_LOOKS = {
    "e": ("ec", style.COLOURS[0], "-"),
    "hh": ("ev_hh", style.COLOURS[1], "-"),
    "lh": ("ev_lh", style.COLOURS[2], "--"),
}
#: The height of a few wave functions, and the least distance between two names, as shares of a panel's energies.
_AMPLITUDE, _NAME_SPACING = 0.07, 0.07
#: A layer is named if it takes this share of the panel's width for each character, or else upright from this share.
_WIDTH_OF_A_LETTER, _NARROWEST_NAMED = 0.018, 0.03


@style.own_settings()
def figure_of(result: BandStructure) -> Figure:
    figure = Figure(figsize=(9.6, 5.6 if result.wafer is None else 8.2), layout="constrained")
    if result.wafer is None:
        grid = figure.add_gridspec(2, 2, width_ratios=(1.35, 1))
    else:
        parts = figure.add_gridspec(2, 1, height_ratios=(1, 2.8))
        grid = parts[1].subgridspec(2, 2, width_ratios=(1.35, 1))  # type: ignore[assignment]
        draw_wafer(figure.add_subplot(parts[0]), result.wafer)
    conduction = figure.add_subplot(grid[0, 0])
    valence, subbands = figure.add_subplot(grid[1, 0], sharex=conduction), figure.add_subplot(grid[:, 1])
    for ax in figure.axes:
        ax.tick_params(which="both", direction="in", top=True, right=True)
        ax.ticklabel_format(useOffset=False)
    _band_edges(conduction, result, ["e"])
    _band_edges(valence, result, ["hh", "lh"])
    _name_layers(conduction, result)
    conduction.tick_params(labelbottom=False)
    valence.set_xlabel(f"z (nm), at F = {result.efield_kV_cm:g} kV/cm" if result.efield_kV_cm else "z (nm)")
    if result.wafer is not None:
        valence.set_xlabel(f"{valence.get_xlabel()}, in region {chosen_region(result.wafer)}")
    _dispersion(subbands, result)
    return figure


def _band_edges(ax: Axes, result: BandStructure, carriers: Sequence[str]) -> None:
    """Each wave function is drawn about its level, and is faint unless the level is bound."""
    z, levels = result.z_nm, [level for level in result.levels if level.carrier in carriers]
    edges = [result.profiles_meV[_LOOKS[carrier][0]] for carrier in carriers]
    energies, own = np.concatenate([*edges, [level.energy_meV for level in levels]]), [x.energy_meV for x in levels]
    sign = 1 if carriers[0] == "e" else -1
    floor, top = (sign * energies).min(), (sign * energies).max()
    if own:
        # A barrier far above every level would leave no room for them.
        top = min(top, floor + 20 * (max(sign * energy for energy in own) - floor) + 10)
    span = max(top - floor, 1.0)
    for carrier, edge in zip(carriers, edges, strict=True):
        dashes = _LOOKS[carrier][2]
        ax.plot(z, edge, dashes, color=style.ink() if dashes == "-" else "0.5", linewidth=1.1, label=f"{carrier} edge")
    for level in levels:
        _, colour, dashes = _LOOKS[level.carrier]
        shape = level.wavefunction / np.abs(level.wavefunction).max()
        drawn = level.energy_meV + sign * _AMPLITUDE * min(1, 4 / len(levels)) ** 0.7 * span * shape
        ax.plot(z, drawn, dashes, color=colour, linewidth=1.1, alpha=1.0 if level.kind == "bound" else 0.45)
        ax.fill_between(z, level.energy_meV, drawn, color=colour, alpha=0.13, linewidth=0)
    ax.set(xlim=z[[0, -1]], ylim=sorted((sign * (floor - 0.08 * span), sign * (top + 0.1 * span))), ylabel=style.ENERGY)
    _name_levels(ax, levels, sign)
    if len(edges) > 1:
        ax.legend(frameon=False, fontsize="small", ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _name_levels(ax: Axes, levels: Sequence[Level], sign: int) -> None:
    """From the deepest on, for as many as there is room beside the panel."""
    (low, high), ordered = ax.get_ylim(), sorted(levels, key=lambda level: sign * level.energy_meV)
    shares = [sign * (level.energy_meV - low) / (high - low) for level in ordered]
    heights = itertools.accumulate(shares, lambda before, share: max(share, before + _NAME_SPACING))
    for level, height in zip(ordered, heights, strict=True):
        if 0 <= sign * height <= 1:
            colour = _LOOKS[level.carrier][1]
            leader = {
                "arrowstyle": "-",
                "linewidth": 0.5,
                "shrinkA": 1,
                "shrinkB": 0,
                "relpos": (0, 0.5),
                "color": colour,
            }
            looks = {"va": "center", "fontsize": "small", "color": colour}
            ends = (ax.get_xlim()[1], level.energy_meV), (1.03, sign * height)
            ax.annotate(level.name, *ends, textcoords="axes fraction", arrowprops=leader, annotation_clip=False).set(
                **looks
            )


def _name_layers(ax: Axes, result: BandStructure) -> None:
    """Above the panel. A name that does not fit stands upright, unless it is written elsewhere already."""
    (left, right), written, named = ax.get_xlim(), set[str](), []
    for _, group in itertools.groupby(result.layers, lambda layer: layer.number):
        first, *graded = group
        start, end = (np.clip((z - left) / (right - left), 0, 1) for z in (first.from_nm, first.to_nm))
        named.append(
            (end - start, (start + end) / 2, (first.name or ("graded" if graded else first.material))[:30], first)
        )
    for width, middle, text, layer in sorted(named, key=lambda entry: -entry[0]):
        upright = width < _WIDTH_OF_A_LETTER * len(text) and np.isfinite(layer.thickness_nm)
        if width > _NARROWEST_NAMED and not (upright and text in written):
            written.add(text)
            # Only the formula of a built-in alloy is TeX. Every other name is the user's text.
            formula = not layer.name and re.fullmatch(r"((Al|Ga|In)[\d.]+){2}As", text)
            shown = re.sub(r"[\d.]+", r"$_{\g<0>}$", text) if formula else text
            looks = {"ha": "center", "va": "bottom", "fontsize": "small", "rotation": 90 if upright else 0}
            ax.text(middle, 1.02, shown, transform=ax.transAxes, usetex=False, parse_math=bool(formula)).set(**looks)


def _dispersion(ax: Axes, result: BandStructure) -> None:
    """⟨110⟩ to the left and ⟨100⟩ to the right, as electron energies."""
    k = np.abs(result.k_per_nm)
    for direction, sign in (("110", -1), ("100", 1)):
        branches = result.dispersion_meV[direction].reshape(len(k), -1)
        form = ".-" if len(k) < 8 else "-"
        ax.plot(sign * k, result.valence_top_meV - branches, form, color=style.ink(), linewidth=1.0)
        ax.set_title(rf"$\langle{direction}\rangle$", loc="left" if sign < 0 else "right", fontsize="medium")
    if not np.isfinite(result.dispersion_meV["100"]).any():
        ax.text(0.5, 0.5, "no confined hole subband", transform=ax.transAxes, ha="center")
        ax.set_yticks([])
    else:
        ax.axvline(0, color="0.8", linewidth=0.6, zorder=0)
    reach = max(k.max(), 1e-3)
    ax.set(xlim=(-reach, reach), xlabel=r"$k$ (nm$^{-1}$)", ylabel=style.ENERGY)
    ax.xaxis.set_major_formatter(lambda value, _: f"{abs(round(value, 9)):g}")
