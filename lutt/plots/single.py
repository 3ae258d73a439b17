"""Figures of one field and width: densities and convergence."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from lutt.errors import InputError, finite, one_of
from lutt.plots import style
from lutt.results.convergence import Convergence
from lutt.results.spectrum import State


def densities(ax: Axes, states: Mapping[str, State], *, reach_nm: float | None = None) -> None:
    """The in-plane density p(ρ) in nm⁻² of states solved with `wavefunctions=True`, out to `reach_nm`.

    The keys of `states` are the legend, as plain text.

    Example:
        >>> spectrum = lutt.solve(lutt.Well(18), 3.14, states="hh1s", confined=(1, 1, 1), wavefunctions=True)
        >>> lutt.plots.densities(ax, {"1s at 3.14 T": spectrum["hh1s"]})
    """
    if not states:
        raise InputError("there is no labelled state to draw. Widen the window.")
    reach_nm = None if reach_nm is None else finite("reach", reach_nm, 1e-6, 1e9, "nm")
    rho = (reach_nm or 2 * max(state.rms_nm for state in states.values())) * np.linspace(0, 1, 240) ** 1.5
    lines = []
    for number, state in enumerate(states.values()):
        colour = style.COLOURS[number % len(style.COLOURS)]
        lines += ax.plot(rho, state.wavefunction.density(rho), color=colour, linewidth=1.2)
    top = ax.dataLim.ymax
    ax.set(
        xlabel=r"$\rho$ (nm)",
        ylabel=r"$p(\rho)$ (nm$^{-2}$)",
        yscale="log",
        xlim=(0, rho[-1]),
        ylim=(top / 1e6, 2 * top),
    )
    style.plain_legend(ax, lines, [str(text) for text in states])


def convergence(ax: Axes, result: Convergence, quantity: str = "energy_meV") -> None:
    """The distance of each basis from the extrapolated limit, against its size.

    `quantity` is 'energy_meV', in meV, or 'oscillator_strength'. Open symbols are the last basis's error estimates.

    Example:
        >>> lutt.plots.convergence(ax, convergence)
    """
    energy = one_of("quantity", quantity, ("energy_meV", "oscillator_strength")) == "energy_meV"
    steps = [step for step in result.steps if step.role in ("start", "ladder")]
    sizes = [step.basis_size for step in steps]
    for number, state in enumerate(result.states):
        estimate = getattr(state, quantity)
        unit = 1.0 if energy else max(estimate.extrapolated, 1e-30)
        values = np.array([(step.energies_meV if energy else step.oscillator_strengths)[number] for step in steps])
        colour, marker = style.COLOURS[number % len(style.COLOURS)], style.MARKERS[number % len(style.MARKERS)]
        distance = np.abs(values - estimate.extrapolated) / unit
        ax.plot(
            sizes, np.where(distance > 0, distance, np.nan), marker + "-", color=colour, markersize=4, label=state.label
        )
        ax.plot(sizes[-1], estimate.error / unit, marker, color=colour, markerfacecolor="none", markersize=7)
    ax.plot([], [], "o", color="0.3", markerfacecolor="none", markersize=7, label="stated error")
    tolerance = result.tolerance_meV if energy else result.strength_tolerance
    if tolerance:
        ax.axhline(tolerance, color="0.5", linestyle=":", label="tolerance")
    ax.set(xscale="log", xlabel="Unknowns", ylabel="Energy error (meV)" if energy else "Relative error of the strength")
    if len(steps) > 2:
        ax.set_yscale("log")
    style.plain_legend(ax, *ax.get_legend_handles_labels())
