"""The commands that compute: solve, sweep, converge and fit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from lutt.analysis.spectrum import Spectrum
from lutt.api import compute
from lutt.api.context import machine_for, warn
from lutt.cli import console, flags, views
from lutt.cli.settings import Settings
from lutt.errors import InputError, SolveError
from lutt.io import report
from lutt.io.files import check_figure_path
from lutt.io.results import Result
from lutt.solvers import runtime
from lutt.studies.options import Options
from lutt.studies.request import Request
from lutt.studies.schedule import sample

_STORAGE = ("output", "overwrite")


@contextmanager
def _settings(run_file: str | None, given: dict[str, Any]) -> Iterator[Settings]:
    settings = Settings(run_file, given)
    console.protect_output(settings.format)
    if settings.get("plot") and console.first_rank():
        check_figure_path(settings.get("plot"))
    yield settings
    if unused := runtime.unused_options():
        hint = "Options of the inner solver start with -st_." if runtime.started() else "This run did not use PETSc."
        warn([f"PETSc did not use {', '.join(unused)}. {hint}"])


def _dry_run(settings: Settings, request: Request) -> None:
    with machine_for(request.options, None) as machine:
        rows = [
            {name: getattr(found, name) for name in ("sector", "field_T", "width_nm", "nk", "basis_size", "states")}
            | {"confined": ",".join(map(str, found.confined)), "backend": machine.backend, "solver": found.plan.solver}
            | {"method": found.plan.method, "ranks": machine.team.size}
            | {"memory_GB": round(found.plan.total_bytes / 1e9, 2)}
            | {"available_GB": round(machine.rank_bytes * machine.team.size / 1e9, 2)}
            for sector in request.sectors
            for found in sample(request, machine, sector).values()
        ]
    console.show_rows(settings.format, "plans", rows)


def _draw(settings: Settings, result: Result) -> None:
    if settings.get("plot") and console.first_rank():
        from lutt.plots import sheets, style

        style.save(sheets.figure_of(result), settings.get("plot"))


def _how(spectrum: Spectrum) -> str:
    solver = f"{spectrum.solver} path, {'SLEPc' if spectrum.backend == 'petsc' else 'SciPy'}"
    return (
        f"{spectrum.sector}: {spectrum.basis_size:,} unknowns ({spectrum.nk} k-points), {solver} "
        f"{spectrum.method} on {spectrum.ranks} rank{'s' * (spectrum.ranks > 1)}, count check: {spectrum.count_check}, "
        f"{spectrum.seconds['total']:.2f} s"
    )


def _request(settings: Settings, sectors: list[str]) -> Request:
    return Request.of(settings.well(), settings.single("field", 0.0), None, sectors, Options.of(settings.options()))


@click.command()
@flags.together(flags.run_file, flags.sample, flags.states, flags.numerics)
def solve(run_file: str | None, **given: Any) -> None:
    """The states in an energy window."""
    with _settings(run_file, given) as settings:
        request = _request(settings, settings.get("sector", ["hh+"]))
        if settings.get("dry_run"):
            return _dry_run(settings, request)
        spectra = compute.solve_sectors(request, None, settings.get("output"), settings.get("overwrite", False))
        for spectrum in spectra:
            console.note(_how(spectrum))
        views.spectra(settings.format, spectra)


@click.command()
@flags.together(flags.run_file, flags.sample, flags.states, flags.numerics, flags.sharing, flags.figure)
def sweep(run_file: str | None, **given: Any) -> None:
    """Many fields or widths, as in --field 0:9:0.1 or --width 6:30:2."""
    with _settings(run_file, given) as settings:
        widths, fields, sectors = (
            settings.get("width", [18.0]),
            settings.get("field", [0.0]),
            settings.get("sector", "all"),
        )
        well = settings.well(widths[0] if widths else 18.0)
        if settings.get("dry_run"):
            return _dry_run(settings, Request.of(well, fields, widths, sectors, Options.of(settings.options())))
        more = settings.pick(*_STORAGE, "ranks_per_point", "workers") | settings.options()
        fan = compute.sweep(well, fields, sectors, width_nm=widths, progress=True, **more)
        views.fan(settings.format, fan)
        if fan.failures:
            raise SolveError(
                f"{len(fan.failures)} of the points failed, for the reasons above. The others are complete."
            )
        _draw(settings, fan)


@click.command()
@flags.together(flags.run_file, flags.goal, flags.figure, flags.sample, flags.states, flags.numerics)
def converge(run_file: str | None, **given: Any) -> None:
    """Grow the basis until the energies settle."""
    with _settings(run_file, given) as settings:
        sector = settings.single("sector", "hh+")
        if settings.get("dry_run"):
            return _dry_run(settings, _request(settings, [sector]))
        more = (
            settings.pick(*_STORAGE, "tolerance", "strength_tolerance", "max_size", "max_seconds") | settings.options()
        )
        result = compute.converge(settings.well(), settings.single("field", 0.0), sector, **more)
        views.convergence(settings.format, result)
        _draw(settings, result)
        if not result.converged:
            raise SolveError(report.verdict(result))


@click.command()
@click.argument("data", metavar="DATA.csv")
@flags.together(flags.run_file, flags.fitting, flags.figure, flags.sample, flags.numerics)
def fit(data: str, run_file: str | None, **given: Any) -> None:
    """Compare with measured lines, and fit the --free parameters."""
    with _settings(run_file, given) as settings:
        if settings.get("dry_run"):
            raise InputError("fit has no dry run. Drop dry_run, or try it with `lutt solve`.")
        options = {name: value for name, value in settings.options().items() if name not in ("window_meV", "lowest")}
        more = settings.pick(*_STORAGE, "free", "offset") | options
        result = compute.fit(data, settings.well(), curves=bool(settings.get("plot")), **more)
        views.fit(settings.format, result)
        _draw(settings, result)
