"""The result of sweeping the magnetic field against something else."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError, finite
from lutt.model.sector import sector_named
from lutt.results import branches, datasets, labels
from lutt.results.axis import Axis
from lutt.results.display.layout import Page
from lutt.results.fan import Fan, Key
from lutt.results.mirror_pairs import mirror_pair
from lutt.results.mixing import OTHER_SWEEP
from lutt.results.spectrum import Spectrum, State


class FanGrid(Fan):
    """One field sweep for each value of the `other` axis. Arrays follow all points, with the field running fastest.

    `lines` holds the field sweeps by rising value, and `at` picks one.
    """

    other: Axis

    def _arrange(self, spectra: Mapping[Key, Spectrum]) -> None:
        self._indices = [np.flatnonzero(self.other.places == place) for place in range(len(self.other.distinct))]
        self._lines = [self._line(indices, spectra) for indices in self._indices]
        for sector in self.sectors:
            self._spectra[sector] = tuple(self._joined(lambda line, name=sector: line[name]))  # type: ignore[misc]

    def _line(self, indices: Array, spectra: Mapping[Key, Spectrum]) -> Fan:
        def renumbered(items: Mapping[Key, Any]) -> dict[Key, Any]:
            keys = (((name, new), (name, old)) for name in self.sectors for new, old in enumerate(indices.tolist()))
            return {new: items[old] for new, old in keys if old in items}

        other = Axis(self.other.name, self.other.values[indices], self.other.unit)
        points = self.sectors, self.field_T[indices].tolist(), self.width_nm[indices].tolist()
        efields = self.efield_kV_cm[indices].tolist()
        record = self.material_data, self.electron
        return Fan(*points, renumbered(spectra), renumbered(self.failures), efields, other, *record)

    def _joined(self, of_line: Callable[[Fan], Sequence[Any] | Array]) -> list[Any]:
        """One item a point, from one a point of each line."""
        by_point: dict[int, Any] = {}
        for indices, line in zip(self._indices, self._lines, strict=True):
            by_point |= zip(indices.tolist(), of_line(line), strict=True)
        return [by_point[index] for index in range(len(self.field_T))]

    @property
    def lines(self) -> list[Fan]:
        return list(self._lines)

    def at(self, value: float) -> Fan:
        """The field sweep at this value of the other axis."""
        distances = np.abs(self.other.distinct - finite(self.other.name, value, unit=self.other.unit))
        if distances.min() > 1e-6 * np.abs(self.other.distinct).max():
            listed = ", ".join(f"{known:g}" for known in self.other.distinct[:12])
            raise InputError(f"the sweep has no {self.other.name} of {value}. It has {listed}.")
        return self._lines[int(distances.argmin())]

    def along(self, sector: str) -> list[Spectrum | None]:
        raise InputError(f"this needs a sweep along one axis. Pick a value of {self.other.name} with fan.at(value).")

    def usual_labels(self, sector: str) -> list[str]:
        return labels.in_order(label for line in self._lines for label in line.usual_labels(sector))

    def states(self, label: str, sector: str, by: str = "label") -> list[State | None]:
        return self._of_states([(label, sector)], lambda line: line.states(label, sector, by), None)

    def diamagnetic_shift_meV(self, label: str, by: str = "label", sector: str | None = None) -> Array:
        pair = mirror_pair(self.sectors, label, sector)
        return np.array(self._of_states(pair, lambda line: line.diamagnetic_shift_meV(label, by, sector), np.nan))

    def _of_states(
        self, states: Sequence[tuple[str, str]], of_line: Callable[[Fan], Sequence[Any] | Array], absent: Any
    ) -> list[Any]:
        """`of_line` on each line that has all the `states`, given as (label, sector), and `absent` on the others.

        A direct exciton, or an unfinished sweep, may have its label on only some lines. If on none, they raise.
        """
        having = [
            line for line in self._lines if all(any(s and label in s for s in line[sector]) for label, sector in states)
        ]
        return self._joined(
            lambda line: of_line(line) if line in having or not having else [absent] * len(line.field_T)
        )

    def diamagnetic_coefficient(self, label: str, sector: str | None = None) -> float:
        raise InputError(f"each value of {self.other.name} has its own coefficient. Pick one with fan.at(value).")

    def mixing_correction_meV(self, label: str, sector: str, unmixed: Fan) -> Array:
        if len(unmixed.lines) != len(self._lines):
            raise InputError(OTHER_SWEEP)
        partners = dict(zip(self._lines, unmixed.lines, strict=True))
        return np.array(
            self._of_states([(label, sector)], lambda x: x.mixing_correction_meV(label, sector, partners[x]), np.nan)
        )

    def anticrossings(self) -> list[branches.Anticrossing]:
        return [met for line in self._lines for met in line.anticrossings()]

    def selection(self, sector: str, *thresholds: float, **named: float) -> list[tuple[State, ...]]:  # type: ignore[override]
        first = sector_named(sector).hole + "1s"
        return self._of_states([(first, sector)], lambda line: line.selection(sector, *thresholds, **named), ())

    def to_xarray(self) -> Any:
        return datasets.stacked([line.to_xarray() for line in self._lines], self.other)

    def _page(self) -> Page:
        return [item for line in self._lines for item in line._page()]
