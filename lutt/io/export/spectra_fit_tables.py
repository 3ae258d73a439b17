"""A fit of whole spectra as plain data: the document of the JSON output and the rows of the CSV output."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from lutt.io.export.render import Row
from lutt.io.export.tables import fitted_values
from lutt.results.spectra_fit import FittedSpectrum, SpectraFit

_SINGLE_VALUES = (
    *("chi2", "degrees_of_freedom", "reduced_chi2", "rms", "offset_meV", "linewidth_meV", "gaussian_meV"),
    *("efield_kV_cm", "index", "solves", "solves_per_pass", "notices", "notice_codes", "material_data"),
    "electron",
)


def document(result: SpectraFit) -> dict[str, Any]:
    return {
        **fitted_values(result.parameters, result.correlations),
        **{name: getattr(result, name) for name in _SINGLE_VALUES},
        "well": asdict(result.well),
        "structure": result.structure and [asdict(layer) for layer in result.structure],
        "spectra": (_entry(spectrum) for spectrum in result.spectra),
    }


def _entry(spectrum: FittedSpectrum) -> dict[str, Any]:
    entry = {
        name: getattr(spectrum, name)
        for name in ("title", "quantity", "field_T", "efield_kV_cm", "polarization", "scale", "rms")
    }
    for name in ("energy_meV", "values", "errors", "theory", "background", "residuals"):
        array = getattr(spectrum, name)
        entry[name] = None if array is None else array.tolist()
    return entry


def rows(result: SpectraFit) -> Iterator[Row]:
    """One for each measured point."""
    for spectrum in result.spectra:
        entry = _entry(spectrum)
        place = {name: entry[name] for name in ("title", "quantity", "field_T", "efield_kV_cm")}
        place["polarization"] = spectrum.polarization and "sigma" + spectrum.polarization
        columns = {
            "energy_meV": entry["energy_meV"],
            "measured": entry["values"],
            "error": entry["errors"] or [None] * len(spectrum.values),
            "theory": entry["theory"],
            "background": entry["background"],
            "residual": entry["residuals"],
        }
        for values in zip(*columns.values(), strict=True):
            yield place | dict(zip(columns, values, strict=True))
