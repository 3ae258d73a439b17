"""An output file during a run: checked before the work, and saved as the points arrive."""

from __future__ import annotations

import os
import time
from dataclasses import replace
from typing import Any

from lutt.errors import InputError
from lutt.io import result_file
from lutt.io.files import check_writable
from lutt.io.result_file import StoredJob
from lutt.io.text import PathLike
from lutt.studies.sweep.run import Finished

#: Options that decide how a result is computed, but not what it is.
_FREE_OPTIONS = ("backend", "solver", "method", "memory_GB")
#: Saving takes at most one part in this many of the run's time.
_WORK_TO_SAVE = 15


def claim(path: PathLike, job: StoredJob, overwrite: bool) -> StoredJob:
    """The job, with what the file already holds of it. A file of anything else is refused unless `overwrite`."""
    if os.path.splitext(path)[1].lower() in (".csv", ".json", ".txt", ".toml", ".xlsx", ".png", ".pdf", ".svg"):
        raise InputError(
            f"-o stores HDF5, so end {path} in .h5. Tables come from --format, and figures from `lutt plot`."
        )
    check_writable(path)
    if overwrite or not os.path.exists(path) or os.path.getsize(path) == 0:
        return job
    remedy = "Choose another name, or pass --overwrite."
    try:
        found = result_file.read(path)
    except InputError as error:
        raise InputError(f"{str(error).split('. ')[0]}. {remedy}") from None
    theirs, ours = _identity(found), _identity(job)
    if different := [name for name in ours if theirs.get(name) != ours[name]]:
        raise InputError(f"{path} holds a result of other inputs ({', '.join(different[:4])}). {remedy}")
    return replace(job, spectra=found.spectra)


def _identity(stored: StoredJob) -> dict[str, Any]:
    given = stored.input()
    given |= given.pop("options")
    # A fit stores its curves at the fitted parameters, and its starting point apart from them.
    fitted = ("material", "widths_nm") if stored.command == "fit" else ()
    return {name: value for name, value in given.items() if name not in (*_FREE_OPTIONS, *fitted)}


class Checkpoints:
    """Saves a sweep after each point, or after each few if points take less time than saving does."""

    def __init__(self, path: PathLike, job: StoredJob) -> None:
        self._path, self._job = path, job
        self._spectra = dict(job.spectra)
        self._failures: dict[tuple[str, int], str] = {}
        self._due, self._unsaved = 0.0, False

    def add(self, finished: Finished) -> bool:
        """Whether every point so far is now on the disk."""
        if isinstance(finished.outcome, str):
            self._failures[finished.key] = finished.outcome
        else:
            self._spectra[finished.key] = finished.outcome
        self._unsaved = True
        if time.monotonic() >= self._due:
            self.save()
        return not self._unsaved

    def save(self) -> None:
        if self._unsaved:
            began = time.monotonic()
            result_file.write(self._path, replace(self._job, spectra=self._spectra, failures=self._failures))
            first, self._unsaved = self._due == 0, False
            # The first save also imports h5py, so its time says nothing about the next.
            self._due = time.monotonic() + (0 if first else _WORK_TO_SAVE * (time.monotonic() - began))
