"""Tables and remarks, laid out for a terminal or for a notebook."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Row = Mapping[str, Any]

#: A notebook shows this many rows of a table.
_MOST_HTML_ROWS = 200


def missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def column_names(rows: Sequence[Row], columns: Sequence[str]) -> list[str]:
    return list(columns or dict.fromkeys(name for row in rows for name in row))


@dataclass(frozen=True)
class Table:
    """Text to the left and numbers to the right. A column named 'title|unit' gets its unit on a second line."""

    rows: Sequence[Row]
    formats: Mapping[str, str] = field(default_factory=dict)
    columns: Sequence[str] = ()

    def text(self) -> str:
        aligned = [
            [(str.ljust if is_text else str.rjust)(cell, max(map(len, heads + cells))) for cell in heads + cells]
            for heads, cells, is_text in self._columns()
        ]
        return "".join("  ".join(line).rstrip() + "\n" for line in zip(*aligned, strict=True))

    def html(self) -> str:
        def tagged(tag: str, cells: list[str], is_text: bool) -> list[str]:
            return [
                f'<{tag} style="text-align:{"left" if is_text else "right"}">{html.escape(c)}</{tag}>' for c in cells
            ]

        columns = self._columns()
        head = zip(*(tagged("th", heads, is_text) for heads, _, is_text in columns), strict=True)
        body = zip(*(tagged("td", cells[:_MOST_HTML_ROWS], is_text) for _, cells, is_text in columns), strict=True)
        top, rest = ("".join(f"<tr>{''.join(row)}</tr>\n" for row in rows) for rows in (head, body))
        more = len(self.rows) - _MOST_HTML_ROWS
        below = f"<p>and {more} more rows, which print() shows</p>\n" if more > 0 else ""
        return f"<table>\n<thead>{top}</thead>\n<tbody>{rest}</tbody>\n</table>\n{below}"

    def _columns(self) -> list[tuple[list[str], list[str], bool]]:
        """The heading and the cells of each, and whether it holds text."""
        names = column_names(self.rows, self.columns)
        depth = 1 + any("|" in name for name in names)
        return [
            (
                [*name.split("|"), ""][:depth],
                [self._cell(name, row.get(name)) for row in self.rows],
                any(isinstance(row.get(name), str) for row in self.rows),
            )
            for name in names
        ]

    def _cell(self, name: str, value: Any) -> str:
        if missing(value):
            return "∞" if value == math.inf else ""
        if not isinstance(value, float):
            return str(value)
        shown = format(value, self.formats.get(name, ".6g"))
        return shown.removeprefix("-") if float(shown) == 0 else shown


#: Tables and lines of text, from top to bottom.
Page = list[Table | str]


class Displayed:
    """A result that shows its tables in `print` and in a notebook."""

    def _page(self) -> Page:
        raise NotImplementedError

    def __str__(self) -> str:
        return "".join(f"{part}\n" if isinstance(part, str) else part.text() for part in self._page()).rstrip("\n")

    def _repr_html_(self) -> str:
        parts = (part for part in self._page() if part != "")
        return "".join(f"<p>{html.escape(part)}</p>\n" if isinstance(part, str) else part.html() for part in parts)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
