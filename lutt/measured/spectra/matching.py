"""Finding the point of a result at which each spectrum was measured."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lutt.errors import InputError
from lutt.measured.spectra.spectrum import MeasuredSpectrum
from lutt.notices import Notice
from lutt.results.fan import Fan
from lutt.results.optics.places import Place, point_at

#: A measured field is that of a point if they differ by no more than this, in T or in kV/cm.
_SAME_FIELD = 0.01
#: The conditions, by the name that a spectrum and a `Fan` both have for them, and the flag that sets each.
_FLAGS = {"field_T": "--field", "efield_kV_cm": "--efield"}
_MOST_LISTED = 12


def by_point(
    points: Fan, spectra: Sequence[MeasuredSpectrum], at: Place
) -> tuple[dict[int, list[MeasuredSpectrum]], list[Notice]]:
    """The spectra of each point that has any, by its index, and a notice of those that belong to none.

    Where the spectra do not state all that the result varies, `at` must choose one point.
    """
    stated = {name for name in _FLAGS if all(getattr(spectrum, name) is not None for spectrum in spectra)}
    varied = {axis.name for axis in (points.varied, points.other) if axis is not None and len(axis.distinct) > 1}
    by_fields = at is None and varied <= stated
    offered = np.arange(len(points.field_T)) if by_fields else np.array([point_at(points, at)])
    found: dict[int, list[MeasuredSpectrum]] = {}
    for spectrum in spectra:
        distances = np.zeros((len(_FLAGS), len(offered)))
        for row, name in enumerate(_FLAGS):
            if getattr(spectrum, name) is not None:
                distances[row] = np.abs(getattr(points, name)[offered] - getattr(spectrum, name))
        nearest = np.linalg.norm(distances, axis=0).argmin()
        if distances[:, nearest].max() <= _SAME_FIELD:
            found.setdefault(int(offered[nearest]), []).append(spectrum)
    if not found:
        raise InputError(f"no spectrum was measured at a field that is drawn. Compute with {_flags_for(spectra)}.")
    elsewhere = len(spectra) - sum(map(len, found.values()))
    if not elsewhere:
        return found, []
    return found, [Notice("data-left-out", f"{elsewhere} measured spectra are at other fields, and not drawn.")]


def _flags_for(spectra: Sequence[MeasuredSpectrum]) -> str:
    flags = []
    for name, flag in _FLAGS.items():
        values = [value for value in dict.fromkeys(getattr(one, name) for one in spectra) if value is not None]
        if values:
            flags.append(f"{flag} {','.join(f'{value:g}' for value in values[:_MOST_LISTED])}")
    return " ".join(flags)
