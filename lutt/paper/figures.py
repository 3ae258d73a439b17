"""The theory curves of the eleven figures of de la Fuente Pico et al. (2026), drawn from their captions.

Each function returns a figure and the rows of its CSV file.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lutt.io.export import tables
from lutt.io.export.render import Row
from lutt.model.material import Material, scales_of
from lutt.paper.claims import HEAVY_SERIES, PaperSweeps
from lutt.plots import along, levels, single, style
from lutt.results.fan import LEAST_STRENGTH, Fan
from lutt.results.spectrum import Spectrum, state_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawn = tuple["Figure", list[Row]]

_HEAVY, _LIGHT = ("hh+", "hh-"), ("lh+", "lh-")
_ALL_LABELS = (*HEAVY_SERIES, "lh1s")


def _rows(fan: Fan, labels: Sequence[str], sectors: Sequence[str], quantities: Sequence[str]) -> list[Row]:
    return [
        row
        for sector in sectors
        for label in labels
        for row in tables.along(
            fan, {"sector": sector, "label": label}, **{name: fan.follow(label, sector, name) for name in quantities}
        )
    ]


@style.own_settings()
def width_dependence(sweeps: PaperSweeps) -> Drawn:
    """lh 1s is drawn only where it is a bound state."""
    figure, (top, bottom) = style.panels(2, columns=1, width=5.0, height=3.0)
    fan, rows = sweeps.widths, []
    for label in _ALL_LABELS:
        sector = "hh+" if label in HEAVY_SERIES else "lh+"
        bound = [1.0 if state and state.kind == "bound" else np.nan for state in fan.states(label, sector)]
        energy = fan.follow(label, sector) * bound
        correction = fan.mixing_correction_meV(label, sector, sweeps.widths_unmixed) * bound
        for ax, values in ((top, energy), (bottom, correction)):
            marker = "^-" if label == "lh1s" else "o-"
            ax.plot(
                fan.width_nm,
                values,
                marker,
                color=style.colour(label),
                markersize=3.5,
                linewidth=0.8,
                label=style.name(label),
            )
        rows += tables.along(fan, {"label": label}, energy_meV=energy, mixing_correction_meV=correction)
    top.set(xlabel=style.WIDTH, ylabel=style.ENERGY)
    bottom.set(xlabel=style.WIDTH, ylabel=r"$E - E_\mathrm{diag}$ (meV)")
    style.legend(top)
    return figure, rows


@style.own_settings()
def hydrogenic_series(mixed: Spectrum, unmixed: Spectrum) -> Drawn:
    figure, (ax,) = style.panels(1, width=5.0, height=3.8)
    n = np.arange(1, len(mixed.labels) + 1)
    series = {
        name: np.array([spectrum[label].from_edge_meV for label in mixed.labels])
        for name, spectrum in (("full_meV", mixed), ("without_mixing_meV", unmixed))
    } | {"hydrogenic_meV": -scales_of(Material()).rydberg_meV() / (2 * n - 1) ** 2}
    inset = ax.inset_axes((0.5, 0.14, 0.46, 0.45), yscale="log", ylabel=r"$|E - \bar E_g|$ (meV)", xticks=n)
    for panel, sign in ((ax, 1), (inset, -1)):
        panel.plot(
            n,
            sign * series["hydrogenic_meV"],
            "o--",
            color="black",
            markerfacecolor="none",
            linewidth=0.8,
            label="2D hydrogen",
        )
        panel.plot(
            n, sign * series["without_mixing_meV"], "^", color=style.COLOURS[1], markersize=5, label="without mixing"
        )
        panel.plot(n, sign * series["full_meV"], "o", color=style.COLOURS[0], markersize=3.5, label="full")
    ax.set(xlabel="$n$", ylabel=r"$E - \bar E_g$ (meV)", xticks=n)
    ax.legend(frameon=False, fontsize="small", loc=(0.62, 0.66))
    return figure, [
        {"n": int(n[i])} | {name: float(values[i]) for name, values in series.items()} for i in range(len(n))
    ]


@style.own_settings()
def fan_diagrams(sweeps: PaperSweeps) -> Drawn:
    figure, axes = style.panels(2, width=5.2, height=4.2)
    fan = sweeps.fields
    for ax, sector in zip(axes, _HEAVY, strict=True):
        levels.fan_diagram(ax, fan, sector, colorbar=sector == _HEAVY[-1])
    unit = fan.reference_strength("hh+")
    rows = state_rows(spectrum for spectrum in fan if spectrum.sector in _HEAVY)
    relative = [{**row, "relative_strength": row["oscillator_strength"] / unit} for row in rows]
    return figure, [row for row in relative if row["relative_strength"] > LEAST_STRENGTH]


@style.own_settings()
def strengths(sweeps: PaperSweeps) -> Drawn:
    figure, axes = style.panels(4, height=3.0)
    fan = sweeps.fields
    for top, bottom, sector in zip(axes[:2], axes[2:], _HEAVY, strict=True):
        along.quantity(top, fan, sector, "oscillator_strength", HEAVY_SERIES, "label", fan.reference_strength(sector))
        along.quantity(bottom, fan, sector, "s", HEAVY_SERIES, "label")
        top.set(ylabel="Relative oscillator strength", ylim=(0, 1.8))
        bottom.set(ylabel="s-wave fraction", ylim=(0, 1.03))
    return figure, _rows(fan, HEAVY_SERIES, _HEAVY, ("oscillator_strength", "s"))


@style.own_settings()
def densities(spectra: Sequence[Spectrum]) -> Drawn:
    figure, axes = style.panels(2, columns=1, width=5.0, height=3.0)
    rows: list[Row] = []
    for ax, label, reach in zip(axes, HEAVY_SERIES[1:3], (120.0, 250.0), strict=True):
        single.densities(ax, {f"{spectrum.field_T:g} T": spectrum[label] for spectrum in spectra}, reach_nm=reach)
        ax.set_title(style.name(label) + r" $\sigma^+$", loc="left")
        rows += [
            {"label": label, "field_T": spectrum.field_T, "rho_nm": rho, "density_per_nm2": density}
            for spectrum, line in zip(spectra, ax.lines, strict=True)
            for rho, density in np.asarray(line.get_xydata()).tolist()
        ]
    return figure, rows


@style.own_settings()
def radii(sweeps: PaperSweeps) -> Drawn:
    figure, axes = style.panels(2)
    for ax, sector in zip(axes, _HEAVY, strict=True):
        along.radii(ax, sweeps.fields, sector, HEAVY_SERIES)
    return figure, _rows(sweeps.fields, HEAVY_SERIES, _HEAVY, ("rms_nm",))


@style.own_settings()
def light_hole(sweeps: PaperSweeps) -> Drawn:
    figure, (energy, fraction, radius) = style.panels(3, columns=1, width=5.2, height=2.5)
    fan = sweeps.fields
    relative = {s: fan.follow("lh1s", s, "oscillator_strength") / fan.reference_strength(s) for s in _LIGHT}
    low, high = np.min(list(relative.values())), np.max(list(relative.values()))
    for sector, colour in zip(_LIGHT, style.COLOURS, strict=False):
        energies = fan.follow("lh1s", sector)
        dots = energy.scatter(fan.field_T, energies, c=relative[sector], s=12, vmin=low, vmax=high, cmap="viridis_r")
        energy.annotate(
            style.sector_name(sector), (fan.field_T[-1], energies[-1]), (-45, 0), textcoords="offset points"
        )
        for ax, name in ((fraction, "s"), (radius, "rms_nm")):
            along.curve(
                ax,
                fan,
                fan.follow("lh1s", sector, name),
                [fan.states("lh1s", sector)],
                colour,
                style.sector_name(sector),
            )
    figure.colorbar(dots, ax=energy, label="Relative strength")
    energy.set(xlabel=style.FIELD, ylabel=style.ENERGY)
    energy.margins(y=0.15)
    fraction.set_ylabel("s-wave fraction")
    radius.set(xlabel=style.FIELD, ylabel=r"$\sqrt{\langle\rho^2\rangle}$ (nm)")
    style.legend(fraction)
    return figure, _rows(fan, ["lh1s"], _LIGHT, ("energy_meV", "oscillator_strength", "s", "rms_nm"))


@style.own_settings()
def diamagnetic(sweeps: PaperSweeps) -> Drawn:
    figure, (ax,) = style.panels(1, width=5.4, height=4.4)
    along.diamagnetic_shift(ax, sweeps.fields, _ALL_LABELS, unmixed=sweeps.fields_unmixed)
    ax.set_title("dashed: without mixing", loc="right", fontsize="small")
    return figure, _with_and_without(sweeps, "diamagnetic_shift_meV")


@style.own_settings()
def zeeman(sweeps: PaperSweeps) -> Drawn:
    """The paper compares 3s and 4s only up to 4 T, beyond which each is spread over several states."""
    figure, axes = style.panels(len(_ALL_LABELS), columns=3, width=3.3, height=2.8)
    for ax, label in zip(axes, _ALL_LABELS, strict=True):
        along.zeeman_splitting(ax, sweeps.fields, [label], unmixed=sweeps.fields_unmixed)
        if label in HEAVY_SERIES[2:]:
            ax.set(xlim=(-0.2, 4.05), ylim=(-2, 4.5))
    axes[0].set_title("dashed: without mixing", loc="right", fontsize="small")
    return figure, _with_and_without(sweeps, "zeeman_splitting_meV")


def _with_and_without(sweeps: PaperSweeps, method: str) -> list[Row]:
    fans = {method: sweeps.fields, "without_mixing_meV": sweeps.fields_unmixed}
    return [
        row
        for label in _ALL_LABELS
        for row in tables.along(
            sweeps.fields, {"label": label}, **{name: getattr(fan, method)(label) for name, fan in fans.items()}
        )
    ]


@style.own_settings()
def paper_convergence(by_points: Sequence[Spectrum], by_subbands: Sequence[Spectrum], spectral: Spectrum) -> Drawn:
    """Energies of the paper's scheme, less those of the spectral one, with the cubic extrapolation in 1/N_k."""
    figure, (left, right) = style.panels(2)
    points, rows = np.array([spectrum.nk + 1 for spectrum in by_points]), []
    subbands, smooth = [spectrum.confined[0] for spectrum in by_subbands], np.linspace(0, 1 / points.min(), 50)
    for label in HEAVY_SERIES[:3]:
        exact = spectral[label].energy_meV
        first, second = (np.array([s[label].energy_meV for s in spectra]) for spectra in (by_points, by_subbands))
        cubic = np.polynomial.Polynomial.fit(1 / points, first, 3)
        left.plot(1 / points, first - exact, "o", color=style.colour(label), markersize=4, label=style.name(label))
        left.plot(smooth, cubic(smooth) - exact, "--", color=style.colour(label), linewidth=0.9)
        right.plot(subbands, second - second[-1], "o-", color=style.colour(label), markersize=4, linewidth=0.9)
        series = [(s.nk + 1, s.confined[0], s[label].energy_meV) for s in (*by_points, *by_subbands)]
        series += [("extrapolated", subbands[-1], float(cubic(0))), ("spectral", subbands[-1], exact)]  # type: ignore[list-item]
        rows += [dict(zip(("label", "nk", "confined", "energy_meV"), (label, *entry), strict=True)) for entry in series]
    left.set(xlabel="$1/N_k$", ylabel=r"$E - E_\mathrm{spectral}$ (meV)")
    right.set(xlabel="Confined states $N$", ylabel=f"$E - E(N = {subbands[-1]})$ (meV)", xticks=subbands)
    style.legend(left)
    return figure, list(rows)


@style.own_settings()
def orbital_fractions(sweeps: PaperSweeps) -> Drawn:
    figure, axes = style.panels(8, columns=4, width=3.1, height=2.6)
    for ax, (sector, label) in zip(axes, ((s, label) for s in _HEAVY for label in HEAVY_SERIES), strict=True):
        along.fractions(ax, sweeps.fields, label, sector)
    return figure, _rows(sweeps.fields, HEAVY_SERIES, _HEAVY, "spdf")
