"""Standard output and standard error, written once whatever the number of ranks."""

from __future__ import annotations

import errno
import io
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from lutt.io import progress
from lutt.io.export import render
from lutt.io.files import check_writable, replacing
from lutt.parallel import launch, runtime

STANDARD_OUTPUT = "standard output"

log = logging.getLogger("lutt")
_results: list[TextIO] = []


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "lutt: note:" if record.levelno >= logging.WARNING else "lutt:"
        return f"{prefix} {record.getMessage()}"


class _Handler(logging.StreamHandler[TextIO]):
    def handle(self, record: logging.LogRecord) -> bool:
        with progress.bar_aside():
            return super().handle(record)


def first_rank() -> bool:
    return launch.current().rank == 0


def open_streams() -> None:
    """Send the log to standard error, and never fail on a terminal that cannot show σ or χ."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    handler = _Handler(sys.stderr)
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
    with replacing(path) as file:
        # The text goes straight to the file, which `replacing` closes.
        printed = io.TextIOWrapper(file, encoding="utf-8", newline="", write_through=True)
        with redirect_stdout(printed):
            yield
        printed.detach()


def _result_stream() -> TextIO:
    stream = _results[0] if _results else sys.stdout
    if stream is None:
        raise OSError(errno.EBADF, "it is closed")
    return stream


def emit(pieces: Iterable[str]) -> None:
    """Write the result, a piece at a time. An OSError names standard output as its file."""
    try:
        stream = _result_stream()
        for piece in pieces:
            stream.write(piece)
        stream.flush()
    except OSError as error:
        error.filename = error.filename or STANDARD_OUTPUT
        raise


def flush_or_drop() -> None:
    """Drop what cannot be written. Otherwise Python would try again on exit, complain, and change the exit status."""
    for stream in filter(None, (*_results, sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show(
    form: str,
    text: Callable[[], str],
    document: Callable[[], Any],
    rows: Callable[[], Iterable[render.Row]],
    columns: Sequence[str] = (),
) -> None:
    """Print one of three views of a result, and compute only that one."""
    if not first_rank():
        return
    if form == "table":
        emit([text()])
    elif form == "json":
        emit(render.json_pieces(document()))
    else:
        emit(render.csv_pieces(rows(), columns))


def show_rows(form: str, name: str, rows: Iterable[render.Row], columns: Sequence[str] = ()) -> None:
    def aligned() -> str:
        listed = list(rows)
        energies = [key for row in listed[:1] for key in row if key.endswith("_meV") and "residual" not in key]
        return render.to_table(listed, dict.fromkeys(energies, ".4f"), columns)

    show(form, aligned, lambda: {name: rows}, lambda: rows, columns)


def note(message: str) -> None:
    if first_rank():
        log.info("%s", message)
