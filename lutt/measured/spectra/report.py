"""Saying how a table of spectra was read: one line on its columns, and a notice for whatever else a user must know."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from lutt.arrays import Array
from lutt.measured.conditions import CONDITIONS, POLARIZATION, shown
from lutt.measured.names import Column
from lutt.measured.remarks import Setting
from lutt.measured.spectra.roles import proposed_axis
from lutt.measured.spectra.signals import Signal
from lutt.measured.spectra.spectrum import MeasuredSpectrum
from lutt.measured.tables import renaming
from lutt.measured.tables.table import Table
from lutt.measured.tables.units import EFIELD, FIELD, WAVELENGTH, Unit
from lutt.notices import Notice

#: A longer list is given by its first members and its last.
_MOST_LISTED = 6


def listed(items: Sequence[object], separator: str = ", ") -> str:
    texts = list(map(str, items if len(items) <= _MOST_LISTED else [*items[: _MOST_LISTED - 2], items[-1]]))
    if len(items) > _MOST_LISTED:
        texts.insert(-1, f"… {len(items) - len(texts):,} more …")
    return separator.join(texts)


class Report:
    """For one table. Other notices are added to the list that it is given."""

    def __init__(self, table: Table, renamed: Mapping[int, str], source: str, notices: list[Notice]) -> None:
        self.source, self.notices = source, notices
        self._table, self._renamed = table, renamed
        self._used: set[int] = set()
        self._columns: list[str] = []
        self._signals: list[str] = []
        self._either_absorbance: list[Signal] = []
        self._left_out: dict[str, list[Array]] = {}

    def used(self, indices: Iterable[int], phrase: str) -> None:
        self._used.update(indices)
        if phrase not in self._columns:
            self._columns.append(phrase)

    def column(self, column: Column, unit: Unit | None) -> None:
        """One of energies or of a condition."""
        if unit is not None and unit.kind == WAVELENGTH:
            what = "wavelength in air" if column.says({"air"}) else "vacuum wavelength"
        else:
            what = CONDITIONS.get(column.meaning.role, "energy")
        in_unit = f" in {unit.name}" if unit else ""
        self.used([column.index], f"{self._name(column.index)} as the {what}{in_unit}")

    def settings(self, settings: Sequence[Setting]) -> None:
        """The conditions that were taken from remarks."""
        if settings:
            lines = listed([setting.line for setting in settings])
            assumed = " in T, for lack of a unit" if any(setting.assumed for setting in settings) else ""
            self.used([], f"line {lines} as the {CONDITIONS[settings[0].kind]}{assumed}")

    def signal(self, signal: Signal, spectra: Sequence[MeasuredSpectrum], name: str) -> None:
        self._used.add(signal.index)
        phrase = f"{f'column {name}' if name[0].isdigit() else name} as {signal.quantity or 'a signal'}"
        if signal.percent:
            phrase += " in %"
        if not all(spectrum.absolute for spectrum in spectra):
            phrase += " on its own scale"
        elif signal.either_absorbance:
            self._either_absorbance.append(signal)
        self._signals.append(phrase + _conditions_of(spectra))

    def repeats(self) -> None:
        self.notices.append(
            Notice(
                "data-assumed",
                f"{self.source}: the same energies come several times, and no column tells why. "
                "Each pass is a spectrum of its own.",
            )
        )

    def left_out(self, lines: Array, what: str) -> None:
        if len(lines):
            self._left_out.setdefault(what, []).append(lines)

    def remedy(self, axis: Column) -> str:
        """For an axis whose numbers do not suit its unit."""
        title = proposed_axis(self._table.values(axis.index))
        if title is None:
            return "Correct the column's unit, or the decimal mark. If it holds fields, see --columns 'across=…'."
        return f"Pass {renaming.option(self._table, {**self._renamed, axis.index: title})} if this guess is right."

    def finish(self) -> str:
        """The line on the columns. The remaining notices are added now."""
        for what, lines in self._left_out.items():
            numbers = np.unique(np.concatenate(lines)).tolist()
            self.notices.append(Notice("data-left-out", f"{self.source}: left out {what} on line {listed(numbers)}."))
        if self._either_absorbance:
            titles = {signal.index: "optical density" for signal in self._either_absorbance}
            option = renaming.option(self._table, {**self._renamed, **titles})
            self.notices.append(
                Notice(
                    "data-assumed",
                    f"{self.source}: the absorbance is taken as the absorbed share of the light. "
                    f"Pass {option} if it is −log₁₀ T.",
                )
            )
        unused = self._table.unused(self._used)
        parts = [listed(self._columns, "; "), listed(self._signals, "; ")]
        if unused:
            parts.append(f"not used: {listed([self._name(index) for index in unused])}")
        return f"{self.source}: read {'; '.join(parts)}."

    def _name(self, index: int) -> str:
        name = self._table.name(index)
        return f"column {name}" if name[0].isdigit() else name


def _conditions_of(spectra: Sequence[MeasuredSpectrum]) -> str:
    """Such as ' at 0.5 to 5 T, σ+ (19 spectra)'."""
    parts = []
    for kind, values in (
        (FIELD, {one.field_T for one in spectra}),
        (EFIELD, {one.efield_kV_cm for one in spectra}),
    ):
        known = sorted(value for value in values if value is not None)
        if known:
            parts.append((f"{known[0]:g} to " if len(known) > 1 else "") + shown(kind, known[-1]))
    signs = sorted({one.polarization for one in spectra if one.polarization})
    text = f" at {' and '.join(parts)}" if parts else ""
    if signs:
        text += " in " + " and ".join(shown(POLARIZATION, sign) for sign in signs)
    return text + (f" ({len(spectra):,} spectra)" if len(spectra) > 1 else "")
