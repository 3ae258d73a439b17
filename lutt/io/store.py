"""An output file during a run: checked before the work, and saved as the points arrive."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lutt.errors import InputError
from lutt.io import result_file
from lutt.io.files import check_writable
from lutt.io.hdf5.deferred import Spool
from lutt.io.locks import locked
from lutt.io.result_file import StoredJob
from lutt.io.text import PathLike
from lutt.model.material_data import was_chosen
from lutt.results.fan import Key
from lutt.results.optics.response import Response
from lutt.results.spectrum import Spectrum

if TYPE_CHECKING:
    from lutt.studies.optics.run import Responded
    from lutt.studies.sweep.walk import Solved

#: Options that decide how a result is computed or drawn, but not what it is.
_FREE_OPTIONS: tuple[str, ...] = ("backend", "solver", "method", "memory_GB", "basis_error", "view")
#: These have already acted on the sample and on the other options, which are compared.
_FREE_OPTIONS += ("model", "electron")
#: Saving takes at most one part in this many of the run's time.
_WORK_TO_SAVE = 15


class Output:
    """The result file of a running job, which no other job may write."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        self._known = _stamp(path)

    def resumed(self, job: StoredJob) -> StoredJob:
        """The job, with what the file already holds of it. A file of anything else is refused.

        The job takes the file's version of the material tables, unless it has chosen another, which is refused too.
        """
        path, remedy = self.path, "Choose another name, or pass --overwrite."
        if not os.path.exists(path) or os.path.getsize(path) == 0:
            return job
        try:
            found = result_file.read(path)
        except InputError as error:
            raise InputError(f"{str(error).split('. ')[0]}. {remedy}") from None
        version = found.material_data
        try:
            continued = job.with_material_data(version)
        except InputError:
            raise InputError(f"{path} holds a result of other inputs (sample). {remedy}") from None
        theirs, ours = _identity(found.with_material_data(version)), _identity(continued)
        different = [name for name in ours if theirs.get(name) != ours[name]]
        if different:
            if "fields_T" in different and set(found.request.efields_kV_cm) == set(job.request.efields_kV_cm):
                different = [name for name in different if name != "efields_kV_cm"]
            raise InputError(f"{path} holds a result of other inputs ({', '.join(different[:4])}). {remedy}")
        if version != job.material_data and was_chosen(job.material_data):
            raise InputError(
                f"{path} was computed with material data {version}, and one file cannot also hold results of material "
                f"data {job.material_data}. Continue it with --material-data {version}. Or {remedy.lower()}"
            )
        return replace(continued, spectra=found.spectra, responses=found.responses)

    def write(self, job: StoredJob) -> None:
        result_file.write(self.path, job, self._check_unchanged)

    def _check_unchanged(self, new: Path) -> None:
        """Some file systems have no locks, or have them only within a node. Then a second job shows only here."""
        if _stamp(self.path) not in (self._known, None):
            name = Path(os.path.realpath(self.path))
            aside = new.replace(name.with_name(f"{name.stem}-{new.name.split('.')[-2]}{name.suffix}"))
            raise InputError(
                f"another job has written {self.path} since this one began, so this one's result is in {aside}. "
                "Give each job its own output."
            )
        self._known = _stamp(new)


@contextmanager
def claimed(path: PathLike) -> Iterator[Output]:
    """Check the path before any work, and hold it until the job ends."""
    if os.path.splitext(path)[1].lower() in (".csv", ".json", ".txt", ".toml", ".xlsx", ".png", ".pdf", ".svg"):
        raise InputError(
            f"-o stores HDF5, so end {path} in .h5. Tables come from --format, and figures from `lutt plot`."
        )
    with locked(path):
        check_writable(path)
        yield Output(path)


def _stamp(path: PathLike) -> tuple[int, int] | None:
    """What tells one version of a file from another. Opening it makes NFS ask the server."""
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _identity(stored: StoredJob) -> dict[str, Any]:
    """The part of the input that two jobs must share, for one to continue the other."""
    given = stored.input()
    given = given.pop("options") | given
    ignored = list(_FREE_OPTIONS)
    if stored.command == "fit":
        # A fit stores its curves at the fitted parameters, and its starting point apart from them.
        ignored += ["sample", "efields_kV_cm"]
    # A run file may hold a tolerance for `converge`, which means nothing to the paper's model.
    request, options = stored.request, stored.request.options
    plain = request.sample.default_basis == "paper" and not any(request.efields_kV_cm)
    if plain and not options.basis.leaves_a_choice and stored.command != "converge":
        ignored.append("tolerance_meV")
    return {name: value for name, value in given.items() if name not in ignored}


class Checkpoints:
    """Saves a sweep after each point, or after each few if points take less time than saving does."""

    def __init__(self, output: Output, job: StoredJob, changed: bool = False) -> None:
        """If the job's input has `changed` from that in the file, it is saved even without a new point."""
        self._output, self._job, self._spool = output, job, Spool(output.path)
        self._spectra, self._responses = dict(job.spectra), dict(job.responses)
        self._failures: dict[Key, str] = {}
        self._due, self._unsaved = 0.0, changed

    def add(self, finished: Solved | Responded) -> bool:
        """Whether every point so far is now on the disk."""
        if isinstance(finished.outcome, str):
            self._failures[finished.key] = finished.outcome
        elif isinstance(finished.outcome, Response):
            self._responses[finished.key] = finished.outcome
        else:
            self._spectra[finished.key] = self._spool.lighten(finished.outcome)
        self._unsaved = True
        if time.monotonic() >= self._due:
            self.save()
        return not self._unsaved

    def save(self) -> None:
        if self._unsaved:
            began = time.monotonic()
            try:
                self._output.write(
                    replace(self._job, spectra=self._spectra, responses=self._responses, failures=self._failures)
                )
            except InputError:
                self._unsaved = False  # they are in the file that the error names
                raise
            first, self._unsaved = self._due == 0, False
            # The first save also imports h5py, so its time says nothing about the next.
            self._due = time.monotonic() + (0 if first else _WORK_TO_SAVE * (time.monotonic() - began))

    def finish(self) -> tuple[Mapping[Key, Spectrum], Mapping[Key, str]]:
        """Save, and give all spectra and failures. Their wave functions are then those of the file."""
        self.save()
        if self._job.request.options.wavefunctions:
            self._spectra = dict(result_file.read(self._output.path).spectra)
        self._spool.close()
        return self._spectra, self._failures
