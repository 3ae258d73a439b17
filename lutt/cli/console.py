"""Standard output and standard error, written once whatever the number of ranks."""

from __future__ import annotations

import io
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from lutt.io import render
from lutt.io.files import check_writable, write_whole
from lutt.parallel import launch, runtime

log = logging.getLogger("lutt")
_results: list[TextIO] = []


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"lutt: {'note: ' * (record.levelno >= logging.WARNING)}{record.getMessage()}"


def first_rank() -> bool:
    return launch.current().rank == 0


def open_streams() -> None:
    """Send the log to standard error, and never fail on a terminal that cannot show σ or χ."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    log.handlers[:], log.propagate = [handler], False
    log.setLevel(logging.INFO)


def protect_output(form: str) -> None:
    """PETSc's monitors print on standard output. Move them to standard error, so that JSON and CSV stay readable."""
    if form != "table" and runtime.may_print() and not _results:
        _results.append(os.fdopen(os.dup(1), "w", encoding="utf-8"))
        os.dup2(2, 1)


@contextmanager
def redirected(path: str | None) -> Iterator[None]:
    """Put what is printed in a file instead, whole or not at all."""
    if path is None or not first_rank():
        yield
        return
    check_writable(path)
    with redirect_stdout(io.StringIO()) as printed:
        yield
    write_whole(path, printed.getvalue().encode())


def emit(text: str) -> None:
    if first_rank():
        stream = _results[0] if _results else sys.stdout
        stream.write(text)
        stream.flush()


def show(
    form: str,
    text: Callable[[], str],
    document: Callable[[], Any],
    rows: Callable[[], Sequence[render.Row]],
    columns: Sequence[str] = (),
) -> None:
    """Print one of three views of a result, and compute only that one."""
    if first_rank():
        emit(
            text()
            if form == "table"
            else render.to_json(document())
            if form == "json"
            else render.to_csv(rows(), columns)
        )


def show_rows(form: str, name: str, rows: Sequence[render.Row], columns: Sequence[str] = ()) -> None:
    formats = {
        column: ".4f" for row in rows[:1] for column in row if column.endswith("_meV") and "residual" not in column
    }
    show(form, lambda: render.to_table(rows, formats, columns), lambda: {name: rows}, lambda: rows, columns)


def note(message: str) -> None:
    if first_rank():
        log.info("%s", message)
