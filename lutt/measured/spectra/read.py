"""From a file or a table in memory to its spectra.

`tables.blocks` finds the numbers and their headings. `instruments` and `matrix` complete the titles, `roles` decides
what each column is, `grouping` makes the spectra, and `report` says how.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from lutt.errors import InputError
from lutt.io import text
from lutt.io.columns_option import renames
from lutt.measured.conditions import Unclear
from lutt.measured.remarks import Remarks
from lutt.measured.scales import Scales
from lutt.measured.spectra import instruments, jcamp, matrix, signals
from lutt.measured.spectra.grouping import Grouper
from lutt.measured.spectra.report import Report, listed
from lutt.measured.spectra.roles import is_axis, meaning_in, roles_in
from lutt.measured.spectra.spectrum import MeasuredSpectrum
from lutt.measured.tables import arrays, files, renaming
from lutt.measured.tables.blocks import Blocks, blocks_in
from lutt.measured.tables.rows import Limits, Row
from lutt.measured.tables.table import Table
from lutt.measured.tables.units import is_number
from lutt.notices import Notice

#: 500 fields of 4096 pixels take 154 MB as a long table in NumPy's default format.
LIMITS = Limits(
    "file of spectra",
    most_bytes=256_000_000,
    most_rows=300_000,
    advice="Only a text file may have more, if its rows differ in nothing but their numbers.",
    folds=True,
)
#: In --columns, this stands for the signal in all cells of a matrix, as in 'values=reflectance'.
VALUES = "values"
#: Titles are looked for among the first cells of a row.
_TELLING_CELLS = 100


def spectra_in(data: Any, columns: object = None) -> tuple[list[MeasuredSpectrum], list[Notice]]:
    """One spectrum for each signal and condition, and notices, which start with how the columns were read."""
    wanted = renames(columns)
    if isinstance(data, str | os.PathLike):
        source, sheets = str(data), _sheets(data, wanted)
    elif arrays.is_table(data):
        source = "the table"
        sheets = [Blocks([arrays.table_of(data, source, LIMITS)])]
    else:
        raise InputError(f"the measured spectrum must be the path of a file or a table, not a {type(data).__name__}.")
    spectra: list[MeasuredSpectrum] = []
    notices: list[Notice] = []
    errors = []
    for sheet in sheets:
        try:
            spectra += _of_sheet(sheet, wanted, source, notices)
        except InputError as error:
            errors.append(error)
    if not spectra:
        advice = "A spectrum is two columns of numbers, with titles such as energy_eV and reflectance."
        raise errors[0] if errors else InputError(f"{source} holds no spectrum. {advice}")
    notices += [Notice("data-left-out", f"another sheet was left out. {error}") for error in errors]
    readings = list(dict.fromkeys(spectrum.reading for spectrum in spectra))
    if len(readings) > 3:
        readings[2:] = [f"{source}: {len(readings) - 2} more tables were read. The last is this. {readings[-1]}"]
    notices = [Notice("data-reading", reading) for reading in readings] + notices
    return spectra, list(dict.fromkeys(notices))


def _sheets(path: text.PathLike, wanted: Mapping[str, str]) -> list[Blocks]:
    content = text.read_bytes(path, LIMITS.what, LIMITS.most_bytes)
    if jcamp.is_jcamp(content):
        return [Blocks([table]) for table in jcamp.tables_in(text.decode(content, path), str(path))]
    found = [
        blocks_in(splits, partial(_knows_titles, wanted=wanted)) for splits in files.sheets_in(content, path, LIMITS)
    ]
    for sheet in found:
        sheet.tables[:1] = map(instruments.with_declared_titles, sheet.tables[:1])
    return found


def _knows_titles(cells: Sequence[str], wanted: Mapping[str, str]) -> bool:
    """Whether a row names an axis, or a column that the user names."""
    cells = cells[:_TELLING_CELLS]
    if renaming.by_title(cells, wanted):
        return True
    meanings = [meaning_in(part) for cell in cells if cell and not is_number(cell) for part in matrix.parts_of(cell)]
    return any(map(is_axis, meanings))


def _of_sheet(
    sheet: Blocks, wanted: Mapping[str, str], source: str, all_notices: list[Notice]
) -> list[MeasuredSpectrum]:
    """Its notices count only if all of it can be read."""
    notices: list[Notice] = []
    scales, spectra = Scales(source, notices), []
    resolved = [_resolved(table, wanted, source) for table in sheet.tables]
    remarks = Remarks([table for table, _, _ in resolved], source)
    for table, renamed, energies in resolved:
        where = f"{source}, line {table.header.number}" if table.header.number else source
        roles = roles_in(table, renamed, where, signal_columns=energies.indices if energies else ())
        report = Report(table, renamed, source, notices)
        grouper = Grouper(table, roles, renamed, scales, remarks, report)
        if energies is not None:
            found = grouper.along_rows(energies, _signal_of_matrix(table, energies.indices[0], renamed))
        elif roles.signals:
            found = grouper.along_columns()
        else:
            raise InputError(f"{where}: no column holds a signal. If one does, name it as in --columns 2=reflectance.")
        reading = report.finish()
        spectra += [replace(spectrum, reading=reading) for spectrum in found]
        sheet.strays += [row for row in table.subheads if row.number > table.header.number and _has_number(row)]
    strays = sorted((row for row in sheet.strays if not remarks.states(row.number)), key=lambda row: row.number)
    strays = [row for row in strays if re.search(r"\d", row.text)]
    if strays:
        lines = [f"{row.number} to {row.last_number}" if row.folded else row.number for row in strays]
        notices.append(
            Notice(
                "data-left-out", f"{source}: left out text that holds no point of a spectrum, on line {listed(lines)}."
            )
        )
    all_notices += notices
    return spectra


def _has_number(row: Row) -> bool:
    return any(text.number(cell) is not None for cell in row.cells)


def _resolved(
    table: Table, wanted: Mapping[str, str], source: str
) -> tuple[Table, dict[int, str], matrix.Energies | None]:
    """The table as `matrix` completes it, the new titles by their positions, and any energies across its top."""
    of_columns = dict(wanted)
    titled = {title.lower() for title in table.titles}
    across, values = (of_columns.pop(key, None) if key not in titled else None for key in (matrix.ACROSS, VALUES))
    renamed = renaming.applied(table, of_columns, source)
    where = f"{source}, line {table.header.number}" if table.header.number else source
    table, energies = matrix.resolved(table, renamed, across, where)
    if not table.rows:
        raise InputError(f"{where}: no spectrum follows the row of numbers across the top.")
    if values is not None:
        others = [index for index, title in enumerate(table.titles) if index and meaning_in(title) is None]
        renamed = dict.fromkeys(energies.indices if energies else others, values) | renamed
    return table, renamed, energies


def _signal_of_matrix(table: Table, index: int, renamed: Mapping[int, str]) -> signals.Signal:
    """All cells of a matrix with the energies across hold one signal. The first of its columns stands for them."""
    try:
        return signals.signal_in(table, index, renamed.get(index), signals.notes_on(table)[index], dash_is_sign=False)
    except Unclear as doubt:
        raise InputError(f"the heading of the matrix {doubt}. Name it as in --columns {VALUES}=reflectance.") from None
