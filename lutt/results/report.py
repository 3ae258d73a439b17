"""Results as tables for a person to read. Nothing here depends on the ranks or on the clock."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING

from lutt.model.stack import Stack
from lutt.results.layout import Page, Row, Table
from lutt.results.light import DARK_PER_NM2

if TYPE_CHECKING:
    from lutt.results.convergence import Convergence
    from lutt.results.fan import Fan
    from lutt.results.fit import Fit, Residual
    from lutt.results.spectrum import Spectrum, State

_STATE_FORMATS = {
    **dict.fromkeys(("energy|meV", "from edge|meV"), ".4f"),
    **dict.fromkeys(("weight", "s", "p", "d", "f", "w00"), ".3f"),
    "strength|1/nm²": ".3e",
    **dict.fromkeys(("rms|nm", "dipole|nm"), ".2f"),
    **dict.fromkeys(("basis error|meV", "width|meV"), ".4f"),
}


def _heading(spectrum: Spectrum) -> str:
    fields = f"{spectrum.field_T:g} T" + f" and {spectrum.efield_kV_cm:g} kV/cm" * bool(spectrum.efield_kV_cm)
    layers = f"{len(spectrum.well.layers)} layers, " if isinstance(spectrum.well, Stack) else ""
    return f"{spectrum.sector} at {fields}, {layers}width {spectrum.width_nm:g} nm, edge at {spectrum.edge_meV:.4f} meV"


def _state_row(state: State, dipoles: bool, errors: bool, widths: bool) -> Row:
    return {
        "state": state.label or "·",
        "character": state.character,
        "weight": state.label_weight,
        "energy|meV": state.energy_meV,
        "from edge|meV": state.from_edge_meV,
        **({"width|meV": state.width_meV} if widths else {}),
        **({"basis error|meV": state.basis_error_meV} if errors else {}),
        "strength|1/nm²": state.oscillator_strength * (state.oscillator_strength > DARK_PER_NM2),
        **state.fractions,
        "w00": state.w00,
        "rms|nm": state.rms_nm,
        **({"dipole|nm": state.dipole_nm} if dipoles else {}),
        "": "" if state.kind == "bound" else state.kind,
    }


def spectrum_page(spectrum: Spectrum) -> Page:
    """Unlabelled states that are not levels are counted below the table, not listed in it."""
    low, high = spectrum.window_meV
    dipoles = any(abs(state.dipole_nm) > 1e-3 for state in spectrum)
    errors = any(state.basis_error_meV is not None for state in spectrum)
    widths = any(state.width_meV is not None for state in spectrum)
    listed = [_state_row(state, dipoles, errors, widths) for state in spectrum if state.kind == "bound" or state.label]
    page: Page = [_heading(spectrum), *[Table(listed, _STATE_FORMATS)] * bool(listed)]
    for kind, words in (
        ("unresolved", "unresolved Rydberg states"),
        ("continuum", "states of the discretized continuum"),
    ):
        energies = [state.from_edge_meV for state in spectrum if state.kind == kind and not state.label]
        if energies:
            page.append(f"+ {len(energies)} {words}, {energies[0]:.3f} to {energies[-1]:.3f} meV: not converged levels")
    return [*page, *[f"no states from {low:g} to {high:.4g} meV from the edge"] * (not len(spectrum))]


def fan_page(fan: Fan) -> Page:
    """The energy and weight of each label along the sweep, and the anticrossings of labelled states."""
    page: Page = []
    axis, crossings = f"{fan.varied.symbol}|{fan.varied.unit}", fan.anticrossings()
    fixed = ", ".join(f"{other.symbol} = {other.shown(other.values[0])}" for other in fan.fixed)
    for sector in fan.sectors:
        names, rows = fan.usual_labels(sector), []
        for position, spectrum in zip(fan.varied.values.tolist(), fan[sector], strict=True):
            row: dict[str, object] = {axis: position, "states": None if spectrum is None else len(spectrum)}
            for name in names:
                state = spectrum[name] if spectrum is not None and name in spectrum else None
                row |= {f"{name}|meV": state and state.energy_meV, f"weight|{name}": state and state.label_weight}
            for index, state in enumerate([] if names or spectrum is None else spectrum.states[:4]):
                row[f"#{index}|meV"] = f"{state.energy_meV:.4f}" if state.kind == "bound" else state.kind
                row[f"character|#{index}"] = state.character
            kinds = {state.kind for state in spectrum or () if state.label in names} - {"bound"}
            rows.append(row | {"": "missing" if spectrum is None else ", ".join(sorted(kinds))})
        formats = {f"{name}|meV": ".4f" for name in names} | {f"weight|{name}": ".2f" for name in names}
        page += [f"{sector} at {fixed}", Table(rows, formats), ""]
    met = [
        {"sector": a.sector, axis: a.position, "energy|meV": a.energy_meV, "gap|meV": a.gap_meV}
        | {"states": " and ".join(label or other for label, other in zip(a.labels, a.characters, strict=True))}
        | {"": "" if a.resolved else "within one step"}
        for a in crossings
        if any(a.labels)
    ]
    if met:
        table = Table(met, {axis: ".2f", "energy|meV": ".2f", "gap|meV": ".3f"})
        page += [f"anticrossings of labelled states ({len(met)} of {len(crossings)} in all)", table]
    return page


def convergence_page(result: Convergence) -> Page:
    spectrum, digits = result.spectrum, max(4, 1 - math.floor(math.log10(result.tolerance_meV)))
    page: Page = [
        _heading(spectrum),
        f"largest basis: confined {','.join(map(str, spectrum.confined))}, {spectrum.nk} k-points, "
        f"{spectrum.basis_size:,} unknowns",
    ]
    for title, name, form in (
        ("energy in meV", "energy_meV", f".{digits}f"),
        ("strength in 1/nm²", "oscillator_strength", ".4e"),
    ):
        rows = [
            {"state": state.label}
            | {column: getattr(getattr(state, name), column) for column in ("start", "value", "extrapolated", "error")}
            | {"limited by": getattr(state, name).limited_by, "overlap": state.overlap}
            for state in result.states
        ]
        formats = dict.fromkeys(("start", "value", "extrapolated"), form) | {"error": ".1e", "overlap": ".3f"}
        page += ["", title, Table(rows, formats)]
    return [*page, "", verdict(result)]


def verdict(result: Convergence) -> str:
    goal = f"{result.tolerance_meV:g} meV"
    goal += f" and {result.strength_tolerance:g} of the strength" if result.strength_tolerance else ""
    if result.converged:
        return f"converged to {goal}"
    unmet = ", ".join(state.label for state in result.states if not state.converged)
    return f"not converged to {goal}: {unmet}. Stopped because {result.stopped}. Raise the budget or the tolerance."


def _residual_row(residual: Residual, with_matches: bool, efield_kV_cm: float | None) -> Row:
    line = residual.line
    matched = "" if line.state else residual.label or f"{residual.character} in {residual.sector}"
    remark = f"doubtful: {residual.doubt}" if residual.doubt else "" if residual.on_label else "other branch"
    return {
        "B|T": line.field_T,
        **({} if efield_kV_cm is None else {"F|kV/cm": efield_kV_cm}),
        "state": f"{line.state or '?'} σ{line.polarization}",
        **({"matched to": matched} if with_matches else {}),
        "measured|meV": line.energy_meV,
        "theory|meV": residual.theory_meV,
        "residual|meV": residual.residual_meV,
        "error|meV": line.error_meV,
        "weight": residual.weight,
        "": remark + "; left out" * (not residual.used),
    }


def fit_page(result: Fit) -> Page:
    with_matches = any(residual.line.state is None for residual in result.residuals)
    efields = result.efields_kV_cm.tolist() if result.efields_kV_cm.any() else [None] * len(result.residuals)
    rows = [_residual_row(r, with_matches, efield) for r, efield in zip(result.residuals, efields, strict=True)]
    formats = dict.fromkeys(("measured|meV", "theory|meV", "residual|meV", "error|meV", "weight"), ".3f")
    page: Page = [Table(rows, formats)]
    names = list(result.parameters)
    if names:
        fitted = [{"parameter": name, "value": p.value, "error": p.error} for name, p in result.parameters.items()]
        page += ["", Table(fitted, {"error": ".2g"})]
    for i, j in itertools.combinations(range(len(names)), 2):
        page.append(f"correlation of {names[i]} and {names[j]}: {result.correlations[i, j]:+.3f}")
    quality = f"reduced χ² = {result.reduced_chi2:.3g}, " if result.degrees_of_freedom else ""
    return [
        *page,
        "",
        f"{quality}degrees of freedom: {result.degrees_of_freedom}, rms residual {result.rms_meV:.3g} meV",
    ]
