"""The figure of `lutt optics`, whose options `lutt plot` shares."""

from __future__ import annotations

from dataclasses import dataclass

from lutt.api.context import warn
from lutt.api.inputs import read_spectra
from lutt.cli.settings import Settings
from lutt.errors import one_of
from lutt.measured.spectra.matching import by_point
from lutt.measured.spectra.spectrum import MeasuredSpectrum
from lutt.results.fan import Fan
from lutt.results.fit import checked_offset
from lutt.results.optics.optics import QUANTITIES, Optics
from lutt.results.optics.places import point_at


@dataclass(frozen=True)
class Drawing:
    """`shown` holds the measured spectra of each point that gets a panel. It is empty for a map."""

    quantity: str | None
    shown: dict[int, list[MeasuredSpectrum]]
    offset_meV: float

    @classmethod
    def of(cls, settings: Settings, points: Fan) -> Drawing:
        """Whatever is wrong with the options or the data shows here, before any work."""
        quantity, at, shown = settings.get("quantity"), settings.get("at"), dict[int, list[MeasuredSpectrum]]()
        if settings.get("measured"):
            spectra = read_spectra(settings.get("measured"), columns=settings.get("columns"))
            shown, notices = by_point(points, spectra, at)
            warn(notices)
        elif at is not None or (len(points.varied.distinct) == 1 and len(points.lines) == 1):
            shown = {point_at(points, at): []}
        offset = checked_offset(settings.get("offset", 0.0))
        return cls(quantity and one_of("quantity", quantity, QUANTITIES), shown, offset)

    def save(self, optics: Optics, path: str) -> None:
        from lutt.plots import figures, style

        style.save(figures.optics_figure(optics, self.quantity, self.shown, self.offset_meV), path)
