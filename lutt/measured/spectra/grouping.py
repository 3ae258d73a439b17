"""From the columns of one table to its spectra: one for each signal, field, polarization and label."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.measured import conditions, names
from lutt.measured.conditions import CONDITIONS, POLARIZATION
from lutt.measured.names import ERROR_WORDS, Column
from lutt.measured.remarks import Remarks
from lutt.measured.scales import Scales, are_optical, photon_meV, unit_beside
from lutt.measured.spectra.matrix import Energies
from lutt.measured.spectra.passes import groups_of, holds_several, is_stepwise, passes_of
from lutt.measured.spectra.report import Report
from lutt.measured.spectra.roles import Roles
from lutt.measured.spectra.signals import Signal, is_error, words_of
from lutt.measured.spectra.spectrum import MeasuredSpectrum
from lutt.measured.tables import renaming
from lutt.measured.tables.numbers import arrays_of
from lutt.measured.tables.renaming import IGNORE
from lutt.measured.tables.rows import is_empty
from lutt.measured.tables.table import Table
from lutt.measured.tables.units import EFIELD, FIELD, Unit

#: A share of the light may exceed 1 by this much through noise. Beyond it, the scale is another.
_MOST_SHARE = 1.2
#: More spectra than this in one table mean that a column was misread.
_MOST_SPECTRA = 50_000
#: With more rows than this, a table whose spectra mostly have one point was misread too.
_MOST_SINGLE_POINTS = 10
_NOT_OPTICAL = "energies outside 0.1 to 10 eV"
_SIGNS = {"+": 1.0, "-": -1.0}


class Grouper:
    """Reads the columns of one table, and tells the `report` how.

    A condition is held as one number for each row: in T, in kV/cm, or ±1 for σ±. NaN stands for none.
    """

    def __init__(
        self, table: Table, roles: Roles, renamed: Mapping[int, str], scales: Scales, remarks: Remarks, report: Report
    ) -> None:
        self._table, self._roles, self._renamed = table, roles, renamed
        self._scales, self._remarks, self._report = scales, remarks, report
        self._measured = [*roles.axes, *roles.conditions.get(FIELD, []), *roles.conditions.get(EFIELD, [])]
        scales.begin(table, self._measured, renamed)
        self._converted: dict[int, Array] = {}
        self._remarked: dict[str, Array | None] = {}

    def along_columns(self) -> list[MeasuredSpectrum]:
        """For a table with a column of energies."""
        self._read([signal.index for signal in self._roles.signals])
        found: list[MeasuredSpectrum] = []
        for signal in self._roles.signals:
            found += self._of_signal(signal)
            if len(found) > _MOST_SPECTRA:
                raise InputError(f"{self._report.source} holds more than {_MOST_SPECTRA:,} spectra. Split the file.")
        return found

    def along_rows(self, energies: Energies, signal: Signal) -> list[MeasuredSpectrum]:
        """For a matrix with the energies across, and one spectrum in each row."""
        self._read(energies.indices)
        self._report.used(energies.indices, energies.reading)
        by_kind = self._conditions(signal)
        matrix = np.column_stack([self._values(signal, index) for index in energies.indices])
        if not by_kind and self._roles.unknown:
            raise self._unknown_column(self._roles.unknown[0])
        is_optical = are_optical(energies.meV)
        if not is_optical.all():
            self._report.left_out(np.array([self._table.header.number]), _NOT_OPTICAL)
        found = []
        for row, values in enumerate(matrix):
            kept = np.isfinite(values) & is_optical
            if kept.any():
                found.append(self._spectrum(signal, signal.title, by_kind, row, energies.meV[kept], values[kept]))
        self._report.left_out(self._arrays.lines[np.isnan(matrix).any(axis=1)], "empty cells")
        self._report.signal(signal, found, "each row")
        return found

    def _read(self, signal_indices: Sequence[int]) -> None:
        numeric = [*(column.index for column in self._measured), *signal_indices]
        textual = [column.index for column in (*self._roles.conditions.get(POLARIZATION, []), *self._roles.units)]
        self._arrays = arrays_of(self._table, numeric, textual, self._report.source)
        self._others: dict[int, tuple[Array, list[str]]] | None = None

    def _of_signal(self, signal: Signal) -> list[MeasuredSpectrum]:
        energy = self._column(self._roles.axis_of(signal))
        values = self._values(signal, signal.index)
        is_point = np.isfinite(energy) & np.isfinite(values)
        if not is_point.any():
            return []
        # Where one spectrum is shorter than the others, both its cells are empty.
        is_gap = ~is_point if len(self._roles.axes) == 1 else np.isfinite(energy) != np.isfinite(values)
        self._report.left_out(self._arrays.lines[is_gap], "empty cells")
        rows = self._optical(np.flatnonzero(is_point), energy, self._roles.axis_of(signal))
        by_kind = self._conditions(signal, rows)
        groups = groups_of(rows, list(by_kind.values()))
        self._check_groups(groups, signal)
        found, errors = [], self._errors(signal)
        for group in groups:
            for label, part in self._separated(group, energy):
                title = f"{signal.title}, {label}".strip(", ")
                spectrum = self._spectrum(signal, title, by_kind, part[0], energy[part], values[part])
                if errors is not None:
                    spectrum = replace(spectrum, errors=errors[part][np.argsort(energy[part], kind="stable")])
                found.append(spectrum)
        self._report.signal(signal, found, self._table.name(signal.index))
        return found

    def _spectrum(
        self, signal: Signal, title: str, by_kind: Mapping[str, Array], row: int, energy: Array, values: Array
    ) -> MeasuredSpectrum:
        """With the conditions of that row."""
        known: dict[str, Any] = {kind: float(of[row]) for kind, of in by_kind.items() if not np.isnan(of[row])}
        if POLARIZATION in known:
            known[POLARIZATION] = "+" if known[POLARIZATION] > 0 else "-"
        order = np.argsort(energy, kind="stable")
        absolute = signal.may_be_share and bool(np.abs(values).max() <= _MOST_SHARE)
        place = known.get(POLARIZATION), known.get(FIELD), known.get(EFIELD)
        return MeasuredSpectrum(title, signal.quantity, absolute, *place, energy[order], values[order])

    def _errors(self, signal: Signal) -> Array | None:
        """The next column, if its title says that it is this signal's error and nothing else, and it holds numbers."""
        index = signal.index + 1
        if index >= len(self._table.titles):
            return None
        title = self._renamed.get(index, self._table.titles[index])
        of_signal = {*words_of(signal.title), signal.quantity, (signal.quantity or " ")[0], "standard", "of"}
        if not is_error(title) or set(words_of(title)) - ERROR_WORDS - of_signal:
            return None
        if "%" in title and not signal.percent:  # it may be a relative error
            return None
        try:
            arrays = arrays_of(self._table, [index], [], self._report.source)
        except InputError:
            return None
        if not np.array_equal(arrays.lines, self._arrays.lines) or arrays.units.get(index) is not None:
            return None
        self._report.used([index], f"{self._table.name(index)} as the error of the signal before it")
        return arrays.columns[index] / 100 if signal.percent else arrays.columns[index]

    def _values(self, signal: Signal, index: int) -> Array:
        in_cells = self._arrays.units.get(index)
        percent = signal.percent or (in_cells is not None and in_cells.name == "%")
        return self._arrays.columns[index] / 100 if percent else self._arrays.columns[index]

    def _column(self, column: Column) -> Array:
        """A column of energies or of a condition, in lutt's units."""
        if column.index not in self._converted:
            self._converted[column.index] = self._convert(column)
        return self._converted[column.index]

    def _convert(self, column: Column) -> Array:
        numbers = self._arrays.columns[column.index]
        if column.meaning.role == POLARIZATION:
            self._report.column(column, None)
            return self._polarizations(column)
        unit = self._unit(column)
        self._report.column(column, unit)
        if column.meaning.role == "energy":
            with np.errstate(over="ignore"):
                return photon_meV(numbers, unit, column.says({"air"}))
        distinct, places = np.unique(numbers, return_inverse=True)
        return np.array([conditions.rounded(value * unit.worth) + 0.0 for value in distinct.tolist()])[places]

    def _unit(self, column: Column) -> Unit:
        first = self._table.rows[0]
        for other in self._roles.units:
            self._report.used([other.index], f"{self._table.name(other.index)} as a unit")
            if len(set(self._arrays.labels[other.index])) > 1:
                cause = f"the unit in column {self._table.name(other.index)} changes from row to row"
                raise InputError(f"{self._report.source}: {cause}. Write all of a spectrum's numbers in one unit.")
        stated = self._scales.stated(column)
        own = self._arrays.units.get(column.index) or unit_beside(first, column, self._roles.units)
        if own is not None:
            return self._scales.checked(column, own, first.number)
        sizes = np.abs(np.nan_to_num(self._arrays.columns[column.index]))
        return stated or self._scales.assumed(column, float(sizes.max()))

    def _polarizations(self, column: Column) -> Array:
        codes = self._arrays.columns[column.index].astype(int)
        signs = []
        for code, cell in enumerate(self._arrays.labels[column.index]):
            sign = names.polarization_in(cell)
            if sign is None and not is_empty(cell) and code in codes:
                option = renaming.option(self._table, {**self._renamed, column.index: "label"})
                remedy = f"Write + for σ⁺ (J_z = +1) and - for σ⁻, or pass {option} to read it as a mere label"
                raise self._error(int(np.argmax(codes == code)), f"{cell!r} is not a polarization. {remedy}.")
            signs.append(_SIGNS.get(sign or "", np.nan))
        return np.array(signs)[codes]

    def _optical(self, rows: Array, energy: Array, axis: Column) -> Array:
        """Those rows whose energy is that of light. A few others are the far end of an infrared spectrum."""
        is_optical = are_optical(energy[rows])
        if is_optical.mean() <= 0.5:
            row = rows[np.argmin(is_optical)]
            cause = f"{self._arrays.columns[axis.index][row]:g} in column {self._table.name(axis.index)}"
            raise self._error(
                row, f"{cause} is {energy[row]:g} meV, which is no optical transition. {self._report.remedy(axis)}"
            )
        self._report.left_out(self._arrays.lines[rows[~is_optical]], _NOT_OPTICAL)
        return rows[is_optical]

    def _conditions(self, signal: Signal, rows: Array | None = None) -> dict[str, Array]:
        """Each from its column, or else from the signal's heading, or else from the remarks."""
        found = {}
        for kind, what in CONDITIONS.items():
            column, titled = self._roles.condition_of(signal, kind), signal.conditions.get(kind)
            of_rows = self._column(column) if column else None
            checked = slice(None) if rows is None else rows
            if column and of_rows is not None and titled is None and kind != POLARIZATION:
                empty = np.arange(len(of_rows))[checked][np.isnan(of_rows[checked])]
                if len(empty):
                    raise self._error(empty[0], f"the {what} is not given. Write one in every row.")
            if titled is not None:
                number = _SIGNS.get(titled, titled)
                if column and of_rows is not None and (np.abs(of_rows[checked] - number) > 0).any():
                    option = renaming.option(self._table, {**self._renamed, column.index: IGNORE})
                    raise InputError(
                        f"{self._report.source}: the column {self._table.name(column.index)} and the title "
                        f"{signal.title!r} disagree on the {what}. Pass {option} if the title is right."
                    )
                of_rows = np.broadcast_to(number, self._arrays.lines.shape)
            elif column is None:
                of_rows = self._from_remarks(kind, signal)
            if of_rows is not None:
                found[kind] = of_rows
        return found

    def _from_remarks(self, kind: str, signal: Signal) -> Array | None:
        if kind not in self._remarked:
            example = conditions.shown(kind, "+" if kind == POLARIZATION else 1)
            option = renaming.option(self._table, {**self._renamed, signal.index: example})
            settings = self._remarks.settings(kind, f"Keep one, or state it as in {option}.")
            starts = [start for start, _ in settings]
            places = np.searchsorted(starts, self._arrays.lines, side="right")
            values = np.array([np.nan, *(_SIGNS.get(one.value, one.value) for _, one in settings)])
            used = [settings[place - 1][1] for place in np.unique(places) if place] if settings else []
            self._remarked[kind] = values[places] if used else None
            self._report.settings(used)
            if not used:
                self._report.notices += self._remarks.unused_mention(kind)
        return self._remarked[kind]

    def _check_groups(self, groups: list[Array], signal: Signal) -> None:
        """A field that is read back at every point, or a signal that is titled B, makes a spectrum of each row."""
        singles = sum(len(group) == 1 for group in groups)
        columns = [self._roles.condition_of(signal, kind) for kind in (FIELD, EFIELD)]
        column = next(filter(None, columns), None)
        if column and (len(groups) > _MOST_SPECTRA or singles > max(_MOST_SINGLE_POINTS, len(groups) / 2)):
            option = renaming.option(self._table, {**self._renamed, column.index: IGNORE})
            raise InputError(
                f"{self._report.source}: the field in column {self._table.name(column.index)} changes from point to "
                f"point, so that no spectrum has one field. Round it, or pass {option} to leave it out."
            )

    def _separated(self, rows: Array, energy: Array) -> Iterator[tuple[str, Array]]:
        """Rows that come back to the same energies are several spectra. Each comes with a label."""
        if not holds_several(energy[rows]):
            yield "", rows
            return
        others = self._other_columns()
        telling = [index for index, (codes, _) in others.items() if is_stepwise(codes[rows], energy[rows])]
        labels = [index for index in telling if index in self._roles.labels]
        for part in groups_of(rows, [others[index][0] for index in labels]):
            cells = [f"{self._table.titles[i]} {others[i][1][int(others[i][0][part[0]])]}".strip() for i in labels]
            if not holds_several(energy[part]):
                yield ", ".join(cells), part
                continue
            for index in telling:
                if index not in labels and np.ptp(others[index][0][part]):
                    raise self._unknown_column(index)
            self._report.repeats()
            for count, one_pass in enumerate(passes_of(part, energy), start=1):
                yield ", ".join([*cells, f"pass {count}"]), one_pass
        for index in labels:
            self._report.used([index], f"{self._table.name(index)} as a label")

    def _other_columns(self) -> dict[int, tuple[Array, list[str]]]:
        """The bookkeeping columns and the unknown ones, as text. They are read only if they are needed."""
        if self._others is None:
            indices = [*self._roles.labels, *self._roles.unknown]
            indices += [one.index for one in self._roles.signals if not one.named and len(self._roles.signals) > 1]
            self._others = {}
            if indices:
                read = arrays_of(self._table, [], indices, self._report.source)
                self._others = {index: (read.columns[index], read.labels[index]) for index in indices}
        return self._others

    def _unknown_column(self, index: int) -> InputError:
        option = renaming.option(self._table, {**self._renamed, index: "field_T"})
        return InputError(
            f"{self._report.source}: the column {self._table.name(index)} tells several spectra apart, and lutt does "
            f"not know what it is. Pass {option} if it is the field in T. Other titles are efield_kV_cm, polarization, "
            "and label for anything else."
        )

    def _error(self, row: int, message: str) -> InputError:
        return InputError(f"{self._report.source}, line {self._arrays.lines[row]}: {message}")
