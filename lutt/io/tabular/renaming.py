"""The --columns option, which gives columns the titles that they should have had."""

from __future__ import annotations

import numbers
import re
import shlex
from collections.abc import Mapping, Sequence

from lutt.errors import InputError
from lutt.io import text
from lutt.io.tabular.table import Table

#: 'OLD=NEW,…' or {OLD: NEW}, where OLD is a column's title or its number, counted from 1.
Columns = str | Mapping[str, str] | Mapping[int, str] | Mapping[str | int, str]

_ITEM = r"\s*([^=]+?)\s*=\s*([^,=]+?)\s*(?:,|$)"


def renames(columns: object) -> dict[str, str]:
    """{old: new}, checked."""
    items: list[tuple[object, object]] = []
    if isinstance(columns, Mapping):
        items = list(columns.items())
    elif isinstance(columns, str) and len(columns) < 10_000:
        items = [] if re.sub(_ITEM, "", columns).strip() else re.findall(_ITEM, columns)
    fine = all(isinstance(old, str | numbers.Integral) and isinstance(new, str) for old, new in items)
    if not fine or (not items and columns is not None and columns != {}):
        raise InputError(f"columns takes OLD=NEW items, such as 'x=field_T,2=hh1s+ (eV)', not {columns!r}.")
    found = {_tidy(str(old)): text.plain(str(new)).strip() for old, new in items}
    if len(found) < len(items):
        raise InputError("columns names one column twice. Keep one.")
    return found


def by_title(titles: Sequence[str], wanted: Mapping[str, str]) -> dict[int, str]:
    """{position: new title} for the columns that are named by their titles."""
    return (
        {index: wanted[_tidy(title)] for index, title in enumerate(titles) if _tidy(title) in wanted} if wanted else {}
    )


def applied(table: Table, wanted: Mapping[str, str], source: str) -> dict[int, str]:
    """The same for all of them, including those named by their numbers."""
    found, known = by_title(table.titles, wanted), set(map(_tidy, table.titles))
    for old in (old for old in wanted if old not in known):
        if not (old.isdecimal() and len(old) < 9 and 1 <= int(old) <= len(table.titles)):
            listed = ", ".join(map(table.name, range(min(len(table.titles), 30))))
            raise InputError(
                f"--columns names {old!r}, but the columns of {source} are {listed}. Use a title or a number."
            )
        found[int(old) - 1] = wanted[old]
    return found


def option(table: Table, new_titles: Mapping[int, str]) -> str:
    """The option that gives these titles, ready to be pasted into a shell."""

    def old(index: int) -> str:
        title = table.titles[index]
        plain = (
            re.fullmatch(r"[^\W\d][\w ()\[\]/+.^-]{0,40}", title)
            and list(map(_tidy, table.titles)).count(_tidy(title)) == 1
        )
        return title if plain else str(index + 1)

    return "--columns " + shlex.quote(",".join(f"{old(index)}={new}" for index, new in sorted(new_titles.items())))


def _tidy(title: str) -> str:
    return "".join(text.plain(title).lower().split())
