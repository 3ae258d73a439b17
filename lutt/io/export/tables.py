"""Results as plain data: the documents of the JSON output and the rows of the CSV output."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.io.export.render import Row
from lutt.model.sector import polarizations_of, sector_named
from lutt.results.convergence import Convergence, Estimate
from lutt.results.coverage import searched
from lutt.results.display.schema import POINT, POINT_COLUMNS, STATE, values_of
from lutt.results.fan import Fan, Key
from lutt.results.fit import Fit, Parameter
from lutt.results.labels import mirror_image
from lutt.results.mirror_pairs import LabelInSector
from lutt.results.spectrum import WHY_UNLABELLED, Spectrum, state_row

ANTICROSSING_COLUMNS = [
    *("sector", "field_T", "width_nm", "energy_meV", "gap_meV"),
    *("lower_branch", "upper_branch", "lower_label", "upper_label", "resolved"),
    *("lower_character", "upper_character", "efield_kV_cm"),
]


def _fields(item: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names}


def spectra_document(spectra: Iterable[Spectrum]) -> dict[str, Any]:
    return {
        "results": [
            values_of(spectrum, POINT) | {"states": [values_of(state, STATE) for state in spectrum]}
            for spectrum in spectra
        ]
    }


def coordinates(fan: Fan, index: int) -> dict[str, float]:
    """Of one point: the field and the width, the electric field if there is one, and whatever else varies."""
    axes = {"field_T": fan.field_T, "width_nm": fan.width_nm}
    axes |= {"efield_kV_cm": fan.efield_kV_cm} if fan.efield_kV_cm.any() else {}
    axes |= {fan.other.name: fan.other.given} if fan.other else {}
    return {name: float(values[index]) for name, values in axes.items()}


def failure_rows(fan: Fan, failures: Mapping[Key, str]) -> list[Row]:
    """Where each of these points of the sweep lies, and why it failed."""
    return [
        {"sector": sector, **coordinates(fan, index), "reason": reason}
        for (sector, index), reason in sorted(failures.items())
    ]


def fan_document(fan: Fan) -> dict[str, Any]:
    return spectra_document(fan) | {
        "complete": fan.complete,
        "failures": failure_rows(fan, fan.failures),
        "material_data": fan.material_data,
        "electron": fan.electron,
        "anticrossings": anticrossings(fan),
    }


def weights(spectra: Iterable[Spectrum]) -> Iterator[Row]:
    return (
        _fields(spectrum, POINT_COLUMNS[:3])
        | {"index": index, "label": state.label, "j_h": j_h, "n_e": int(n_e), "n_h": int(n_h), "weight": weight}
        | {"efield_kV_cm": spectrum.efield_kV_cm, **spectrum.varied}
        for spectrum in spectra
        for index, state in enumerate(spectrum)
        for (j_h, n_e, n_h), weight in zip(state.channels, state.channel_weights, strict=True)
    )


def selection(fan: Fan) -> list[Row]:
    return [
        state_row(spectrum, state)
        for sector in _bright_sectors(fan)
        for spectrum, chosen in zip(fan[sector], fan.selection(sector), strict=True)
        if spectrum is not None
        for state in chosen
    ]


def anticrossings(fan: Fan) -> list[Row]:
    rows: list[Row] = []
    for met in fan.anticrossings():
        values = [met.sector, met.field_T, met.width_nm, met.energy_meV, met.gap_meV]
        values += [*met.branches, *met.labels, met.resolved, *met.characters, met.efield_kV_cm]
        rows.append(dict(zip(ANTICROSSING_COLUMNS, values, strict=True)) | met.varied)
    return rows


def paired_states(fan: Fan) -> list[LabelInSector]:
    """The labelled states that were found together with their mirror images, each by the one in the plus sector."""
    sectors = [sector for sector in map(sector_named, fan.sectors) if sector.mirror_image.name in fan.sectors]
    bright_first = sorted(sectors, key=lambda sector: (not sector.bright, sector.hole))
    found = [
        LabelInSector(label, sector.name)
        for sector in bright_first
        if sector.is_plus
        for label in fan.usual_labels(sector.name)
        if mirror_image(label) in fan.usual_labels(sector.mirror_image.name)
    ]
    if not found:
        remedy = WHY_UNLABELLED if sectors else "Sweep with --sector hh+,hh- or all, or dark+,dark- for dark states."
        raise InputError(f"this needs a labelled state in both polarizations. {remedy}")
    return found


def _names_of_pair(fan: Fan, state: LabelInSector) -> dict[str, str]:
    """A label is enough to name a pair, unless the sweep has dark sectors."""
    if all(sector_named(sector).bright for sector in fan.sectors):
        return {"label": state.label}
    return {"label": state.label, "sector": state.sector}


def _bright_sectors(fan: Fan) -> list[str]:
    bright = [sector for sector in fan.sectors if sector_named(sector).bright]
    if not bright:
        raise InputError(
            f"this needs a bright sector, and {', '.join(fan.sectors)} is dark. Sweep hh+, hh-, lh+ or lh-."
        )
    return bright


def along(fan: Fan, names: dict[str, Any], **columns: Array) -> list[Row]:
    """One row a point."""
    return [
        names | coordinates(fan, i) | {name: float(values[i]) for name, values in columns.items()}
        for i in range(len(fan.field_T))
    ]


def zeeman(fan: Fan, by: str) -> list[Row]:
    rows = []
    for state in paired_states(fan):
        splitting = fan.zeeman_splitting_meV(state.label, by, state.sector)
        g = fan.effective_g(state.label, by, state.sector)
        rows += along(fan, _names_of_pair(fan, state), splitting_meV=splitting, g=g)
    return rows


def diamagnetic(fan: Fan, by: str) -> list[Row]:
    rows = []
    line_of_point = fan.other.places if fan.other and len(fan.lines) > 1 else np.zeros(len(fan.field_T), int)
    for state in paired_states(fan):
        shift = fan.diamagnetic_shift_meV(state.label, by, state.sector)
        coefficients = np.full(len(fan.lines), np.nan)
        for place, line in enumerate(fan.lines):
            with contextlib.suppress(InputError):
                coefficients[place] = line.diamagnetic_coefficient(state.label, state.sector)
        names = _names_of_pair(fan, state)
        rows += along(fan, names, shift_meV=shift, coefficient_meV_per_T2=coefficients[line_of_point])
    return rows


def absorbed_polarizations(fan: Fan) -> list[str]:
    """'+', '-' or both. It is an error if the sweep has dark sectors only."""
    return polarizations_of(_bright_sectors(fan))


def mixing(fan: Fan, unmixed: Fan) -> list[Row]:
    return [
        row
        for sector in fan.sectors
        for label in fan.usual_labels(sector)
        if label in unmixed.usual_labels(sector)
        for row in along(
            fan, {"sector": sector, "label": label}, correction_meV=fan.mixing_correction_meV(label, sector, unmixed)
        )
    ]


def energy_grid(fan: Fan, linewidth_meV: float) -> Array:
    """Energies that cover every state, at about five to a line width."""
    energies = [state.energy_meV for spectrum in fan for state in spectrum]
    if not energies:
        raise InputError("the result holds no states. Widen the window.")
    low, high = min(energies) - 5 * linewidth_meV, max(energies) + 5 * linewidth_meV
    return np.linspace(low, high, int(np.clip(5 * (high - low) / linewidth_meV, 200, 5000)))


def absorption(fan: Fan, linewidth_meV: float) -> Iterator[Row]:
    energies, signs = energy_grid(fan, linewidth_meV), absorbed_polarizations(fan)
    spectra = {"sigma_plus" if s == "+" else "sigma_minus": fan.absorption(s, energies, linewidth_meV) for s in signs}
    windows = np.array([[searched(spectrum) for spectrum in fan[sector]] for sector in _bright_sectors(fan)])
    low, high = windows[..., 0].max(axis=0).tolist(), windows[..., 1].min(axis=0).tolist()
    return (
        coordinates(fan, i)
        | {"energy_meV": energy}
        | {name: float(values[i, j]) for name, values in spectra.items()}
        | {"in_windows": low[i] <= energy <= high[i]}
        for i in range(len(fan.field_T))
        for j, energy in enumerate(energies.tolist())
    )


def _estimate(estimate: Estimate) -> dict[str, Any]:
    return asdict(estimate) | _fields(estimate, ("error", "limited_by"))


def convergence_document(result: Convergence) -> dict[str, Any]:
    followed = [
        _fields(state, ("label", "converged", "overlap"))
        | {name: _estimate(getattr(state, name)) for name in ("energy_meV", "oscillator_strength")}
        for state in result.states
    ]
    verdict = _fields(
        result, ("converged", "tolerance_meV", "strength_tolerance", "stopped", "material_data", "electron")
    )
    steps = [asdict(step) for step in result.steps]
    return verdict | {"states": followed, "steps": steps} | spectra_document([result.spectrum])


def convergence(result: Convergence) -> list[Row]:
    return [
        _fields(result.spectrum, POINT_COLUMNS)
        | {"label": state.label, "quantity": name}
        | _fields(getattr(state, name), ("start", "value", "extrapolated", "error", "limited_by"))
        | _fields(state, ("converged", "overlap"))
        for state in result.states
        for name in ("energy_meV", "oscillator_strength")
    ]


def residuals(result: Fit) -> list[Row]:
    return [
        {"field_T": r.line.field_T, "state": r.line.state, "polarization": "sigma" + r.line.polarization}
        | _fields(r.line, ("energy_meV", "error_meV"))
        | _fields(
            r, ("theory_meV", "residual_meV", "weight", "on_label", "sector", "label", "character", "doubt", "used")
        )
        | {"efield_kV_cm": efield}
        for r, efield in zip(result.residuals, result.efields_kV_cm.tolist(), strict=True)
    ]


def fitted_values(parameters: Mapping[str, Parameter], correlations: Array) -> dict[str, Any]:
    """How the document of either kind of fit begins."""
    return {
        "parameters": {name: asdict(parameter) for name, parameter in parameters.items()},
        "correlations": {
            name: dict(zip(parameters, row.tolist(), strict=True))
            for name, row in zip(parameters, correlations, strict=True)
        },
    }


def fit_document(result: Fit) -> dict[str, Any]:
    return {
        **fitted_values(result.parameters, result.correlations),
        **_fields(result, ("chi2", "degrees_of_freedom", "reduced_chi2", "rms_meV", "offset_meV", "solves")),
        **_fields(result, ("notices", "notice_codes")),
        "well": asdict(result.well),
        "material_data": result.material_data,
        "electron": result.electron,
        "efield_kV_cm": result.efield_kV_cm,
        "residuals": [{**row, "polarization": row["polarization"][-1]} for row in residuals(result)],
    }
