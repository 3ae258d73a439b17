"""The cells of a delimited text file or of a workbook, in each way that it might be split."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator

from lutt.errors import InputError
from lutt.io import text
from lutt.io.text import PathLike

#: Line numbers, and the trimmed cells of those lines.
Rows = list[tuple[int, list[str]]]

MOST_ROWS = 20_000
_MOST_COLUMNS, _MOST_UNPACKED_BYTES = 200, 50_000_000
#: A comment mark, but not a spreadsheet's error value such as #DIV/0! or #N/A.
_COMMENT = re.compile(r"%|//|#(?!(?:[A-Z/0]+[!?]|N/A|NV|#+)$)")


def readings(path: PathLike) -> Iterator[Rows]:
    """Each sheet of a workbook, or the text split at each possible delimiter. Empty and comment rows are kept."""
    data = text.read_bytes(path, "data file")
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(data, path)
        return
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old Excel file. Save it as .xlsx or as CSV.")
    lines = text.decode(data, path).rstrip().split("\n")
    _check_length(len(lines), path)
    for delimiter in "\t;,| ":
        yield [(number, _cells(line, delimiter)) for number, line in enumerate(lines, start=1)]


def is_comment(cells: list[str]) -> bool:
    """Whether a row is empty or starts with a comment mark."""
    return bool(_COMMENT.match(next((cell for cell in cells if cell), "#")))


def _check_length(rows: int, path: PathLike) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{path} has more than {MOST_ROWS:,} rows. Give the positions of lines, not whole spectra.")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # Keep together what a space does not divide: "B (T)", "hh 2s", "sigma +" and "3 T".
        joined = r"\s+(?=[(\[])|(?<=\b[hl]h)\s+(?=\ds)|(?:(?<=sigma)|(?<=σ))\s+(?=[+-](?:\s|$))"
        joined += r"|(?<=\d)\s+(?=(?:T|m?eV|nm)\b)"
        line = re.sub(joined, "", line.replace("\t", " ").strip(), flags=re.IGNORECASE)
    line = re.sub(r"(?<=\S)\s+#.*", "", line) if '"' not in line and delimiter != "\t" else line
    cells = [
        cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    ]
    for index in range(len(cells) - 1, 0, -1):
        if delimiter == "," and cells[index - 1].lower() in ("hh", "lh") and re.fullmatch(r"\d+[sS]", cells[index]):
            cells[index - 1 : index + 1] = [cells[index - 1] + cells[index]]
    return cells


def _sheets(data: bytes, path: PathLike) -> list[Rows]:
    import openpyxl

    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(f"{path} unpacks to more than {_MOST_UNPACKED_BYTES / 1e6:g} MB. Save the table as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = []
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()
                rows: Rows = []
                for number, row in enumerate(sheet.iter_rows(max_col=_MOST_COLUMNS, values_only=True), start=1):
                    if any(cell is not None for cell in row):
                        rows.append((number, ["" if cell is None else text.plain(str(cell)).strip() for cell in row]))
                        _check_length(len(rows), path)
                sheets.append(rows)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises many kinds
        raise InputError(f"{path} is not a readable .xlsx workbook ({error}). Save the table as CSV.") from None
    return sheets
