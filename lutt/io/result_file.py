"""Result files: HDF5 with the whole input, written whole each time."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from lutt.errors import InputError
from lutt.io.hdf5 import fitted_spectra as hdf5_fitted
from lutt.io.hdf5 import responses as hdf5_responses
from lutt.io.hdf5 import spectra as hdf5_spectra
from lutt.io.hdf5.deferred import StoredWaveFunctions
from lutt.io.hdf5.stream import new_hdf5
from lutt.io.request_json import fit_start, sample_from, take_request
from lutt.io.text import PathLike
from lutt.model.variables import with_material_data
from lutt.notices import restored, sizes_of
from lutt.parallel.diagnosis import versions
from lutt.results.convergence import ConvergedState, Convergence, Estimate, Step
from lutt.results.fan import Fan, Key
from lutt.results.fit import Fit, Line, Parameter, Residual
from lutt.results.optics.multilayer import OpticalLayer
from lutt.results.optics.optics import Optics
from lutt.results.optics.response import Response, of_region, region_key
from lutt.results.optics.view import View
from lutt.results.spectra_fit import FittedSpectrum, SpectraFit
from lutt.results.spectrum import Spectrum
from lutt.studies.request import Request

FORMAT, FORMAT_VERSION = "lutt-result", 3
#: The wave functions of a larger file are read when they are used.
HELD_BYTES = 64e6

#: The command of `lutt fit --spectra`.
SPECTRA_FIT = "fit --spectra"

Result = Spectrum | Fan | Convergence | Fit | Optics | SpectraFit


@dataclass(frozen=True)
class StoredJob:
    """What a result file holds.

    `extra` is the input of a converge, a fit or optics beyond the request, and `summary` the outcome of the first two
    beyond the spectra. Optics has `responses` in place of spectra, and a fit of whole spectra has `fitted`.
    """

    command: str
    request: Request
    extra: Mapping[str, Any] = field(default_factory=dict)
    spectra: Mapping[Key, Spectrum] = field(default_factory=dict)
    failures: Mapping[Key, str] = field(default_factory=dict)
    summary: Mapping[str, Any] | None = None
    responses: Mapping[Key, Response] = field(default_factory=dict)
    fitted: tuple[FittedSpectrum, ...] = ()

    def input(self) -> dict[str, Any]:
        """The whole input, as plain data."""
        return json.loads(json.dumps({"command": self.command, **asdict(self.request), **self.extra}, default=_plain))

    @property
    def material_data(self) -> int:
        return self.request.sample.material_data

    @property
    def point_count(self) -> int:
        """The points of the whole job: each sector at each place, and for a wafer's spectra in each region."""
        return len(self.request.points()) * (1 + len(self.extra.get("other_regions", ())))

    def with_material_data(self, version: int) -> StoredJob:
        """The same job with this version of the material tables."""
        request = replace(self.request, sample=with_material_data(self.request.sample, version))
        extra = dict(self.extra)
        if "start" in extra:
            extra["start"] = fit_start(extra["start"], version)
        return replace(self, request=request, extra=extra)

    def holding(self, result: Result) -> StoredJob:
        """The same input with this outcome."""
        if isinstance(result, Optics):
            responses = dict(result.responses)
            for number, of_other in result.other_regions.items():
                responses |= {region_key(key, number): response for key, response in of_other.items()}
            return replace(self, responses=responses, failures=result.failures)
        if isinstance(result, SpectraFit):
            return replace(self, summary=_summary_of(result, "spectra"), fitted=result.spectra)
        if isinstance(result, Spectrum):
            return replace(self, spectra={(result.sector, 0): result})
        if isinstance(result, Fan):
            spectra = {(name, i): s for name in result.sectors for i, s in enumerate(result[name]) if s is not None}
            return replace(self, spectra=spectra, failures=result.failures)
        name = "spectrum" if isinstance(result, Convergence) else "curves"
        return replace(self.holding(getattr(result, name)), summary=_summary_of(result, name))

    def optics(self) -> Optics:
        given, window = self.extra["view"], self.request.options.window_meV
        view, points = View(**_with_optical_layers(given)), self.request.fan({}, {})
        failures = {key: reason for key, reason in self.failures.items() if key not in self.responses}
        own = {key: response for key, response in self.responses.items() if key[0] in self.request.sectors}
        others = {number: of_region(self.responses, number) for number, _ in self.extra.get("other_regions", ())}
        solved_for = tuple(window or ()), self.extra["linewidth_meV"]
        return Optics(points, own, failures, *solved_for, view, self.request.whole_sample_at, others)

    def result(self) -> Result:
        if self.command == "optics":
            return self.optics()
        if self.command == SPECTRA_FIT:
            summary = _with_fitted_values(_with_optical_layers(self.summary or {}))
            return SpectraFit(**summary, spectra=self.fitted)
        if self.command == "converge":
            return _convergence(dict(self.summary or {}), next(iter(self.spectra.values())))
        if self.command == "fit":
            return _fit(dict(self.summary or {}), self.request.fan(self.spectra, self.failures))
        if self.command == "solve" and len(self.request.sectors) == 1:
            return next(iter(self.spectra.values()))
        return self.request.fan(self.spectra, self.failures)


def write(path: PathLike, stored: StoredJob, check: Callable[[Path], None] | None = None) -> None:
    """Wave functions pass through memory one point at a time. `check` sees the new file before it replaces the old."""
    spectra = {key: stored.spectra[key] for key in stored.request.points() if key in stored.spectra}
    with new_hdf5(path, check) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, written=datetime.now(UTC).isoformat())
        file.attrs["material_data"] = int(stored.material_data)
        file.attrs["versions"] = json.dumps(versions())
        file["input"] = json.dumps(stored.input())
        file["failures"] = json.dumps([[*key, reason] for key, reason in stored.failures.items()])
        file["summary"] = json.dumps(stored.summary, default=_plain)
        if stored.command == "optics":
            hdf5_responses.write(file, stored.responses)
        elif stored.command == SPECTRA_FIT:
            hdf5_fitted.write(file, stored.fitted)
        else:
            hdf5_spectra.write(file, spectra)


def read(path: PathLike) -> StoredJob:
    import h5py

    try:
        with Path(path).open("rb") as stream, h5py.File(stream, "r") as file:
            if file.attrs.get("format") != FORMAT:
                raise InputError(f"{path} is not a lutt result. Give a file written with -o.")
            version = file.attrs["format_version"]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {version}, but this lutt reads up to {FORMAT_VERSION}. Upgrade it."
                )
            given, failures, summary = (json.loads(file[name][()]) for name in ("input", "failures", "summary"))
            command, request = given.pop("command"), take_request(given)
            failed = {(sector, index): reason for sector, index, reason in failures}
            if command == "optics":
                return StoredJob(command, request, given, failures=failed, responses=hdf5_responses.read(file))
            if command == SPECTRA_FIT:
                return StoredJob(command, request, given, summary=summary, fitted=hdf5_fitted.read(file))
            large = "wavefunctions" in file and os.fstat(stream.fileno()).st_size > HELD_BYTES
            deferred = StoredWaveFunctions(path, file.attrs["written"]).of_point if large else None
            return StoredJob(command, request, given, hdf5_spectra.read(file, request, deferred), failed, summary)
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, OverflowError):
        raise InputError(f"{path} is not a lutt result, or is damaged. Give a file written with -o.") from None


def _plain(item: Any) -> Any:
    return item.tolist() if isinstance(item, np.ndarray | np.generic) else asdict(item)


def _summary_of(result: Convergence | Fit | SpectraFit, stored_apart: str) -> dict[str, Any]:
    """All of its fields but one, which has columns of its own in the file."""
    summary = {item.name: getattr(result, item.name) for item in fields(result) if item.name != stored_apart}
    if not isinstance(result, Convergence):
        summary |= {"notice_codes": result.notice_codes, "notice_sizes": sizes_of(result.notices)}
    return summary


def _with_optical_layers(data: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the objects of its `structure` in place of their plain data."""
    layers = data["structure"]
    return {**data, "structure": None if layers is None else tuple(OpticalLayer(**layer) for layer in layers)}


def _convergence(summary: dict[str, Any], spectrum: Spectrum) -> Convergence:
    estimates = ("energy_meV", "oscillator_strength")
    summary["states"] = tuple(
        ConvergedState(**state | {name: Estimate(**state[name]) for name in estimates}) for state in summary["states"]
    )
    lists = ("confined", "energies_meV", "oscillator_strengths")
    summary["steps"] = tuple(Step(**step | {name: tuple(step[name]) for name in lists}) for step in summary["steps"])
    return Convergence(**summary, spectrum=spectrum)


def _fit(summary: dict[str, Any], curves: Fan) -> Fit:
    summary["residuals"] = tuple(Residual(**entry | {"line": Line(**entry["line"])}) for entry in summary["residuals"])
    return Fit(**_with_fitted_values(summary), curves=curves)


def _with_fitted_values(summary: dict[str, Any]) -> dict[str, Any]:
    """With the objects that both kinds of fit hold, in place of their plain data."""
    summary["well"] = sample_from(summary["well"])
    summary["parameters"] = {name: Parameter(**entry) for name, entry in summary["parameters"].items()}
    summary["correlations"] = np.reshape(summary["correlations"], (len(summary["parameters"]),) * 2)
    codes, sizes = summary.pop("notice_codes", None), summary.pop("notice_sizes", None)
    summary["notices"] = restored(summary["notices"], codes, sizes)
    return summary
