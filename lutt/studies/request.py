"""What was asked for: the sample, the points and the options."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lutt.errors import InputError, in_unit
from lutt.model.material import Material
from lutt.model.sector import sector_names
from lutt.model.well import Well
from lutt.point.options import Options, checked_field
from lutt.results.axis import zeroed
from lutt.results.fan import Fan, Key
from lutt.results.spectrum import Spectrum

MOST_POINTS = 20_000


@dataclass(frozen=True)
class Request:
    """Point i is the well of `widths_nm[i]` in `fields_T[i]`, in each of the sectors."""

    material: Material
    widths_nm: tuple[float, ...]
    fields_T: tuple[float, ...]
    sectors: tuple[str, ...]
    options: Options

    @classmethod
    def of(
        cls, well: Well, field_T: ArrayLike, width_nm: ArrayLike | None, sector: str | Iterable[str], options: Options
    ) -> Request:
        if not isinstance(well, Well):
            raise InputError(f"the first argument must be a lutt.Well, such as lutt.Well(width_nm=18), not {well!r}.")
        fields = zeroed([checked_field(field) for field in _points("field", field_T, "T")]).tolist()
        widths = [well.width_nm] if width_nm is None else [Well(w).width_nm for w in _points("width", width_nm, "nm")]
        if len(fields) > 1 and len(widths) > 1:
            raise InputError("a sweep varies the field or the width, not both. Run one sweep for each width.")
        widths, fields = widths * len(fields), fields * len(widths)
        return cls(well.material, tuple(widths), tuple(fields), sector_names(sector), options)

    @property
    def axis(self) -> str:
        return "width_nm" if len(set(self.widths_nm)) > 1 else "field_T"

    def points(self) -> list[Key]:
        return [(sector, index) for sector in self.sectors for index in range(len(self.fields_T))]

    def well_at(self, index: int) -> Well:
        return Well(self.widths_nm[index], self.material)

    def fan(self, spectra: Mapping[Key, Spectrum], failures: Mapping[Key, str]) -> Fan:
        return Fan(self.sectors, self.fields_T, self.widths_nm, spectra, failures)


def _points(name: str, values: ArrayLike, unit: str) -> list[float]:
    points = np.atleast_1d(np.array(in_unit(name, values, unit), dtype=object))
    if points.ndim != 1 or not 1 <= len(points) <= MOST_POINTS:
        raise InputError(f"{name} must be a number or a flat list of 1 to {MOST_POINTS:,} numbers.")
    return list(points)
