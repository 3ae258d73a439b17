"""The commands that work on a stored result: export and plot. They need no PETSc."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from lutt.api.context import warn
from lutt.cli import console, flags, views
from lutt.errors import InputError, one_of
from lutt.io import result_file, runfile, tables
from lutt.io.files import check_figure_path
from lutt.io.render import Row
from lutt.io.result_file import StoredJob
from lutt.results.absorption import checked_linewidth
from lutt.results.convergence import Convergence
from lutt.results.fan import Fan
from lutt.results.fit import Fit
from lutt.results.frames import STATE_COLUMNS, state_columns, state_rows

_TABLES = ("states", "weights", "selection", "anticrossings", "zeeman", "diamagnetic", "mixing", "absorption")
_SUFFIXES = {".csv": "csv", ".json": "json", ".txt": "table"}
_result = click.argument("path", metavar="RESULT.h5")


def _read(path: str) -> tuple[StoredJob, Fan]:
    stored = result_file.read(path)
    fan = stored.request.fan(stored.spectra, stored.failures)
    if not fan.complete:
        warn([f"{path} holds {len(fan)} of {len(stored.request.points())} points. Rerun the sweep to finish it."])
    return stored, fan


def _style(linewidth: str | None, by: str | None) -> tuple[float, str]:
    width = checked_linewidth(runfile.number("linewidth", linewidth or 0.5))
    return width, one_of("way of following", by or "label", ("label", "branch"))


def _unmixed(path: str | None) -> Fan:
    if path is None:
        raise InputError("the mixing table needs --against FILE.h5, the same sweep made with --no-mixing.")
    return _read(path)[1]


@click.command()
@_result
@click.option("--table", metavar="NAME", help=f"One of {', '.join(_TABLES)}.  [default: what the command printed]")
@click.option("--against", metavar="FILE.h5", help="For the mixing table: the same sweep with --no-mixing.")
@click.option("-o", "--output", metavar="FILE", help="Write to a .csv, .json or .txt file, not to standard output.")
@flags.together(flags.output_format, flags.linewidth, flags.follow)
def export(path: str, table: str | None, against: str | None, output: str | None, **given: Any) -> None:
    """Tables from a stored result."""
    implied = "table" if output is None else _SUFFIXES.get(Path(output).suffix.lower())
    if implied is None:
        raise InputError(f"cannot tell the type of {output}. End its name in .csv, .json or .txt.")
    with console.redirected(output):
        _export(path, table, against, one_of("format", given["format"] or implied, flags.FORMATS), given)


def _export(path: str, table: str | None, against: str | None, form: str, given: dict[str, Any]) -> None:
    (linewidth, by), (stored, fan) = _style(given["linewidth"], given["by"]), _read(path)
    derived: dict[str, Callable[[], Sequence[Row]]] = {
        "states": lambda: state_rows(fan),
        "weights": lambda: tables.weights(fan),
        "selection": lambda: tables.selection(fan),
        "anticrossings": lambda: tables.anticrossings(fan),
        "zeeman": lambda: tables.zeeman(fan, by),
        "diamagnetic": lambda: tables.diamagnetic(fan, by),
        "mixing": lambda: tables.mixing(fan, _unmixed(against)),
        "absorption": lambda: tables.absorption(fan, linewidth),
    }
    columns = {
        "states": state_columns(fan),
        "selection": state_columns(fan),
        "anticrossings": [*tables.ANTICROSSING_COLUMNS, *state_columns(fan)[len(STATE_COLUMNS) :]],
    }
    if table or against:
        name = one_of("table", table or "mixing", _TABLES)
        console.show_rows(form, name, derived[name](), columns.get(name, ()))
    elif stored.command == "sweep":
        views.fan(form, fan)
    elif isinstance(result := stored.result(), Convergence):
        views.convergence(form, result)
    elif isinstance(result, Fit):
        views.fit(form, result)
    else:
        views.spectra(form, [stored.spectra[key] for key in stored.request.points()])


@click.command()
@_result
@click.option(
    "--kind",
    metavar="NAME",
    help="fan, absorption, zeeman, diamagnetic, fractions, radii, dipoles, densities, convergence or fit.  "
    "[default: the one that suits the result]",
)
@click.option(
    "-o", "--output", metavar="FILE", help="A .png, .pdf or .svg file, or a folder.  [default: RESULT-KIND.png]"
)
@flags.together(flags.linewidth, flags.follow, flags.ceiling)
def plot(path: str, kind: str | None, output: str | None, linewidth: str | None, by: str | None, ceiling: bool) -> None:
    """A figure from a stored result."""
    looks, (stored, _) = _style(linewidth, by), _read(path)
    if console.first_rank():
        from lutt.plots import figures, style

        kind = one_of("kind of figure", kind or figures.default_kind(stored.result()), figures.KINDS)
        if output is None or Path(output).is_dir():
            output = str(Path(output or Path(path).parent, f"{Path(path).stem}-{kind}.png"))
        check_figure_path(output)
        style.save(figures.figure_of(stored.result(), kind, *looks, ceiling), output)
        console.note(f"wrote {output}")
