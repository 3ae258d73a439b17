"""Finding tables that are mostly numbers, such as spectra: first the blocks of numbers, then the heading of each.

Such a table may have no titles, or numbers for titles, so that it cannot be found by them as in `titled`.
"""

from __future__ import annotations

import re
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from lutt.io import text
from lutt.measured.tables.rows import Row, Sheet, is_empty
from lutt.measured.tables.table import Table, holds_values, looks_like_data, only_units
from lutt.measured.tables.units import is_number, reading_of, unit_named

#: Whether a row's cells hold a title that the reader knows.
KnowsTitles = Callable[[Sequence[str]], bool]

#: The first cells of a row are enough to tell what kind of row it is.
_TELLING_CELLS = 40
#: The titles stand within so many rows above the numbers, and have at most so many rows of their heading above them.
_MOST_ROWS_BELOW_TITLES, _MOST_ROWS_ABOVE_TITLES = 50, 3
#: What a split at commas makes of '806,5 0,3': the cell '5 0'.
_TWO_NUMBERS = re.compile(r"[+-]?[\d.]+(?:[eE][+-]?\d+)?[\s|]+[+-]?[\d.]+")


@dataclass
class Blocks:
    """The tables of one sheet, and the rows among or after their numbers that belong to none."""

    tables: list[Table] = field(default_factory=list)
    strays: list[Row] = field(default_factory=list)


def blocks_in(splits: Sequence[Sheet], knows_titles: KnowsTitles) -> Blocks:
    """A block without a heading of its own continues the table before it."""
    sheet = _best_split(splits)
    key = _key_column(sheet)
    found = Blocks()
    if key is None:
        return found
    above: list[Row] = []
    block: list[Row] = []
    for row in sheet.rows:
        if _is_data(row, key, within_block=bool(block)):
            block.append(row)
            continue
        if block:
            _add_block(found, above, block, sheet.spaced, knows_titles)
            above, block = [], []
        above.append(row)
    if block:
        _add_block(found, above, block, sheet.spaced, knows_titles)
    elif found.tables:
        found.tables[-1].remarks.extend(above)
        found.strays += [row for row in above if not row.comment]
    return found


def _best_split(splits: Sequence[Sheet]) -> Sheet:
    """The first delimiter that gives rows of numbers, and not far fewer of them than another does."""
    # Where spaces part numbers, a single one does.
    candidates = [sheet for sheet in splits if sheet.delimiter != "  "]
    counts = []
    for sheet in candidates:
        rows = _rows_of_numbers(sheet)
        if sheet.delimiter == ",":
            rows = [row for row in rows if not any(map(_TWO_NUMBERS.fullmatch, row.cells[:_TELLING_CELLS]))]
        counts.append(sum(map(_line_count, rows)))
    return next(sheet for sheet, count in zip(candidates, counts, strict=True) if 2 * count > max(counts) - 1)


def _line_count(row: Row) -> int:
    return row.last_number - row.number + 1


def _rows_of_numbers(sheet: Sheet) -> list[Row]:
    return [row for row in sheet.rows if _has_two_numbers(row)]


def _has_two_numbers(row: Row) -> bool:
    readings = filter(None, map(reading_of, row.cells[:_TELLING_CELLS]))
    numbers = [one for one in readings if one.unit is None or unit_named(one.unit.name)]
    return len(numbers) > 1 and holds_values(row)


def _key_column(sheet: Sheet) -> int | None:
    """The first column that holds a number in most rows of numbers. It tells data from titles and remarks."""
    counts: Counter[int] = Counter()
    for row in _rows_of_numbers(sheet):
        for index, cell in enumerate(row.cells[:_TELLING_CELLS]):
            if is_number(cell):
                counts[index] += _line_count(row)
    return min((index for index, count in counts.items() if 2 * count >= max(counts.values())), default=None)


def _is_data(row: Row, key: int, within_block: bool) -> bool:
    if row.comment:
        return False
    if within_block and row.folded:
        return True
    if not holds_values(row):
        return False
    if is_empty(row.cell(key)):
        return within_block or _has_two_numbers(row)
    if not is_number(row.cell(key)):
        return False
    # A lone number in a preamble starts no block, but one with empty cells beside it does.
    others = row.cells[key + 1 :]
    return within_block or _has_two_numbers(row) or (bool(others) and all(map(is_empty, others)))


def _add_block(found: Blocks, above: list[Row], block: list[Row], spaced: bool, knows_titles: KnowsTitles) -> None:
    """`above` are the rows between this block and the one before."""
    width = min(statistics.multimode(row.width for row in block))
    cell_count = max(len(row.cells) for row in block)
    fitted = [_fitted(row, width, cell_count, spaced) for row in above]
    place = _place_of_titles(fitted, knows_titles)
    last = found.tables[-1] if found.tables else None
    if place is not None and last is not None and any(last.titles) and only_units(above[place]):
        found.tables.append(Table(last.header, [above[place]], block, list(above), spaced))
        return
    if place is None and last is not None:
        last.rows.extend(block)
        last.remarks.extend(above)
        found.strays += [row for row in above if not row.comment]
        return
    if last is not None and not any(last.titles) and len(last.rows) < len(block) and len(found.tables) == 1:
        # What seemed a table was a part of the preamble.
        found.tables.pop()
        found.strays += last.rows
        preamble = last.remarks
    else:
        preamble = []
    if place is None and above and _may_be_titles(fitted[-1]):
        place = len(above) - 1
    table = _table(above, fitted, place, block, width, spaced)
    table.remarks.extend(preamble)
    found.tables.append(table)
    found.strays += [row for row in table.remarks if looks_like_data(row)]


def _table(
    above: list[Row], fitted: list[Row | None], place: int | None, block: list[Row], width: int, spaced: bool
) -> Table:
    """`place` is that of the titles among the rows `above`, and `fitted` are those rows as they line up."""
    subheads: list[Row] = []
    top = len(above) if place is None else place
    for row in reversed(fitted[max(top - _MOST_ROWS_ABOVE_TITLES, 0) : top]):
        if row is None or not _is_heading_above(row, spaced):
            break
        subheads.insert(0, row)
    for row in fitted[top + 1 :]:
        if row is not None and (not (row.comment or spaced) or _only_notes(row)):
            subheads.append(row)
    titles = None if place is None else fitted[place]
    if titles is None:
        titles, width = Row(block[0].number, []), max(width, block[0].width)
    elif len(titles.cells) < width:
        # The rows have more cells than there are titles, for which they will be refused.
        width = len(titles.cells)
    else:
        width = max(width, titles.width, *(row.width for row in subheads))
    header = Row(titles.number, [titles.cell(index) for index in range(width)], titles.comment)
    # A row such as 'B (T),5' may be a setting as well as a note on the second column.
    in_heading = {row.number for row in subheads if not row.comment and not (row.width == 2 and row.cell(0))}
    if not header.comment:
        in_heading.add(header.number)
    return Table(header, subheads, block, [row for row in above if row.number not in in_heading], spaced)


def _fitted(row: Row, width: int, cell_count: int, spaced: bool) -> Row | None:
    """The row, split so that its cells stand above those of the numbers. None if it is plainly no part of a heading."""
    filled = [cell for cell in row.cells if cell]
    if not filled or (len(filled) <= 2 and filled[0].endswith((":", "="))) or row.folded:
        return None
    if not (spaced or row.comment) and len(row.cells) > 1:
        # Titles beyond the numbers head empty columns, unless a decimal comma has split one, as in 'R 0,5 T'.
        was_split = row.width > cell_count and re.search(r"\d,\d", row.line)
        return _rejoined(row, ",", r"\d+ ?[^\W\d]", cell_count) if was_split else row
    for other in (row, *row.other_splits()):
        if width <= len(other.cells) and other.width <= cell_count and len(other.cells) > 1:
            return other
    readings = map(reading_of, row.cells)
    if len(row.cells) == width - 1 > 1 and all(reading and reading.unit for reading in readings):
        # One value for each column but the first, as in '# 0.5 T  1.5 T'.
        return Row(row.number, ["", *row.cells], row.comment, row.line)
    if only_units(row):
        return row
    return _rejoined(row, " ", r"[+-]?\d[\d.,]*[^\W\d]|σ|sigma", width) if spaced and not row.comment else None


def _rejoined(row: Row, delimiter: str, ending: str, width: int) -> Row | None:
    """With each cell that starts like the `ending` of a title joined to the one before, if that makes the row fit."""
    cells = row.cells[:1]
    for cell in row.cells[1:]:
        if re.match(ending, cell) and (delimiter == " " or cells[-1][-1:].isdigit()):
            cells[-1] += delimiter + cell
        else:
            cells.append(cell)
    return Row(row.number, cells, row.comment, row.line) if len(cells) == width else None


def _place_of_titles(fitted: list[Row | None], knows_titles: KnowsTitles) -> int | None:
    """Of the rows with a known title, the last. But names count for more than units, and comments for less."""
    ranks = []
    for place in range(max(len(fitted) - _MOST_ROWS_BELOW_TITLES, 0), len(fitted)):
        row = fitted[place]
        if row is None or len(row.cells) < 2 or not knows_titles(row.cells):
            continue
        is_last = place == len(fitted) - 1
        if is_last or not _is_setting(row):
            has_a_name = knows_titles(["" if unit_named(cell) else cell for cell in row.cells[:_TELLING_CELLS]])
            ranks.append((has_a_name, not row.comment, place))
    return max(ranks)[-1] if ranks else None


def _is_setting(row: Row) -> bool:
    """A name and one bare number, as in 'Centre wavelength,810'."""
    reading = reading_of(row.cell(1))
    return row.width == 2 and reading is not None and reading.unit is None


def _may_be_titles(row: Row | None) -> bool:
    """For the row right above the numbers, when no row has a title that is known."""
    if row is None or row.comment or sum(map(bool, row.cells)) < 2 or looks_like_data(row):
        return False
    return row.width > 2 or not row.cell(1)[:1].isdigit()


def _is_heading_above(row: Row, spaced: bool) -> bool:
    """Whether a row above the titles speaks of single columns, unlike a preamble that a spreadsheet has padded."""
    if row.width == 2 and row.cell(0):
        return only_units(row)
    is_bare_number = [text.number(cell) is not None for cell in row.cells[1:] if cell]
    if row.cell(0) and any(is_bare_number) and not all(is_bare_number):
        # Settings, as in 'Field,50,kOe'.
        return False
    if row.comment or spaced:
        return _only_notes(row)
    return row.width > 1 or " " not in row.cell(0)


def _only_notes(row: Row) -> bool:
    """Whether all cells after the first are units, signs or short settings, and so no sentence that happens to fit."""
    notes = row.cells[1:]
    is_note = [unit_named(cell) or re.search(r"[\d+-]|^$", cell) for cell in notes]
    return all(is_note) and (len(notes) > 1 or not row.cell(0) or only_units(row))
