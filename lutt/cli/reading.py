"""The commands that work on a stored result: export and plot. They need no PETSc, and only the first rank."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from lutt.api.context import warn
from lutt.cli import console, flags, views
from lutt.cli.settings import Settings
from lutt.cli.spectra import Drawing
from lutt.errors import InputError, one_of
from lutt.io import result_file, runfile
from lutt.io.export import tables
from lutt.io.export.render import Row
from lutt.io.files import check_figure_path
from lutt.io.result_file import SPECTRA_FIT, StoredJob
from lutt.notices import Notice
from lutt.parallel.joining import on_first_rank
from lutt.results.absorption import USE_OPTICS, checked_linewidth
from lutt.results.convergence import Convergence
from lutt.results.fan import Fan, checked_way_of_following
from lutt.results.fit import Fit
from lutt.results.optics.optics import QUANTITIES, Optics
from lutt.results.spectra_fit import SpectraFit
from lutt.results.spectrum import state_columns, state_rows, varied_columns

_TABLES = ("states", "weights", "selection", "anticrossings", "zeeman", "diamagnetic", "mixing", "absorption")
_SUFFIXES = {".csv": "csv", ".json": "json", ".txt": "table"}
_result = click.argument("path", metavar="RESULT.h5")


def _read(path: str) -> tuple[StoredJob, Fan]:
    stored = result_file.read(path)
    held, asked = len(stored.spectra) + len(stored.responses), stored.point_count
    if held < asked and stored.command != SPECTRA_FIT:
        warn([Notice("unfinished", f"{path} holds {held} of {asked} points. Rerun the sweep to finish it.")])
    return stored, stored.request.fan(stored.spectra, stored.failures)


def _redrawn(stored: StoredJob, given: dict[str, Any]) -> Optics | None:
    """The spectra of a result of `lutt optics`. Any other result refuses their flags."""
    if stored.command != "optics":
        stray = [name for name in given if name not in ("linewidth", "by", "format") and given[name] is not None]
        if stray:
            raise InputError(
                f"--{stray[0]} is for a result of `lutt optics`, and this is one of `lutt {stored.command}`."
            )
        return None
    optics = stored.optics().redrawn(
        **Settings(None, {key: given[key] for key in flags.VIEW_KEYS}).pick(*flags.VIEW_KEYS)
    )
    warn(optics.notices)
    return optics


def _style(linewidth: str | None, by: str | None) -> tuple[float, str]:
    width = checked_linewidth(runfile.number("linewidth", linewidth or 0.5))
    return width, checked_way_of_following(by or "label")


def _unmixed(path: str | None) -> Fan:
    if path is None:
        raise InputError("the mixing table needs --against FILE.h5, the same sweep made with --no-mixing.")
    return _read(path)[1]


@click.command()
@_result
@click.option("--table", metavar="NAME", help=f"One of {', '.join(_TABLES)}.  [default: what the command printed]")
@click.option("--against", metavar="FILE.h5", help="For the mixing table: the same sweep with --no-mixing.")
@click.option("-o", "--output", metavar="FILE", help="Write to a .csv, .json or .txt file, not to standard output.")
@flags.together(flags.output_format, flags.linewidth, flags.follow, flags.light)
def export(path: str, table: str | None, against: str | None, output: str | None, **given: Any) -> None:
    """Tables from a stored result.

    Example: lutt export fan.h5 --table zeeman -o zeeman.csv
    """
    implied = "table" if output is None else _SUFFIXES.get(Path(output).suffix.lower())
    if implied is None:
        raise InputError(f"cannot tell the type of {output}. End its name in .csv, .json or .txt.")
    form = one_of("format", given["format"] or implied, flags.FORMATS)

    def write() -> None:
        with console.redirected(output):
            _export(path, table, against, form, given)

    on_first_rank(write)


def _export(path: str, table: str | None, against: str | None, form: str, given: dict[str, Any]) -> None:
    linewidth, by = _style(given["linewidth"], given["by"])
    stored, fan = _read(path)
    optics = _redrawn(stored, given)
    if optics:
        if against or table not in (None, "absorption"):
            raise InputError("a result of `lutt optics` holds spectra, and no states. Drop --table and --against.")
        return views.optics(form, optics)
    if stored.command == SPECTRA_FIT and (table or against):
        raise InputError("a fit of spectra holds no states. Drop --table and --against.")
    if table == "absorption":
        warn([USE_OPTICS])
    derived: dict[str, Callable[[], Iterable[Row]]] = {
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
        "anticrossings": [*tables.ANTICROSSING_COLUMNS, *varied_columns(fan)],
    }
    if table or against:
        name = one_of("table", table or "mixing", _TABLES)
        console.show_rows(form, name, derived[name](), columns.get(name, ()))
    elif stored.command == "sweep":
        views.fan(form, fan)
    else:
        _show_as_printed(stored, form)


def _show_as_printed(stored: StoredJob, form: str) -> None:
    """What the command printed, for a solve, a convergence check or a fit."""
    result = stored.result()
    if isinstance(result, Convergence):
        views.convergence(form, result)
    elif isinstance(result, Fit):
        views.fit(form, result)
    elif isinstance(result, SpectraFit):
        views.spectra_fit(form, result)
    else:
        views.spectra(form, [stored.spectra[key] for key in stored.request.points()])


@click.command()
@_result
@click.option(
    "--kind",
    metavar="NAME",
    help="fan, absorption, zeeman, diamagnetic, fractions, radii, dipoles, densities, convergence, fit or optics.  "
    "[default: the one that suits the result]",
)
@click.option(
    "-o", "--output", metavar="FILE", help="A .png, .pdf or .svg file, or a folder.  [default: RESULT-KIND.png]"
)
@flags.together(flags.linewidth, flags.follow, flags.ceiling, flags.light, flags.overlay)
def plot(path: str, kind: str | None, output: str | None, ceiling: bool, **given: Any) -> None:
    """A figure from a stored result.

    Example: lutt plot fan.h5 --kind diamagnetic -o shifts.pdf
    """
    on_first_rank(lambda: _plot(path, kind, output, ceiling, given))


def _plot(path: str, kind: str | None, output: str | None, ceiling: bool, given: dict[str, Any]) -> None:
    from lutt.plots import figures, style

    looks, (stored, _) = _style(given["linewidth"], given["by"]), _read(path)
    optics = _redrawn(stored, given)
    kinds = ("optics", "absorption", *QUANTITIES) if optics else figures.KINDS
    kind = one_of("kind of figure", kind or figures.default_kind(stored.result()), kinds)
    if output is None or Path(output).is_dir():
        output = str(Path(output or Path(path).parent, f"{Path(path).stem}-{kind}.png"))
    check_figure_path(output)
    if optics:
        named = {"optics": given["quantity"], "absorption": "absorbance"}.get(kind, kind)
        settings = Settings(None, given | {"by": None, "quantity": named})
        Drawing.of(settings, optics.points).save(optics, output)
    else:
        if kind == "absorption":
            warn([USE_OPTICS])
        style.save(figures.figure_of(stored.result(), kind, *looks, ceiling), output)
    console.note(f"wrote {output}")
