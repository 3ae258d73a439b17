"""What the commands that compute have in common."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lutt.api.context import machine_for, warn
from lutt.cli import console
from lutt.cli.settings import Settings
from lutt.io import progress
from lutt.io.export import render
from lutt.io.files import check_figure_path
from lutt.io.result_file import Result, StoredJob
from lutt.notices import Notice
from lutt.parallel import runtime
from lutt.parallel.machine import Machine
from lutt.point.complete_basis.forecast import ASSUMED_WARPING, forecast_automatic
from lutt.point.eigenstates.forecast import forecast
from lutt.point.options import Options
from lutt.studies.request import Request

STORAGE = ("output", "overwrite")


@contextmanager
def running(run_file: str | None, given: dict[str, Any]) -> Iterator[Settings]:
    settings = Settings(run_file, given)
    console.protect_output(settings.format)
    if settings.get("plot") and console.first_rank():
        check_figure_path(settings.get("plot"))
    with progress.always_shown():
        yield settings
    unused = runtime.unused_options()
    if unused:
        hint = "Options of the inner solver start with -st_." if runtime.started() else "This run did not use PETSc."
        warn([Notice("unused-option", f"PETSc did not use {', '.join(unused)}. {hint}")])


def dry_run(settings: Settings, request: Request) -> None:
    from lutt.studies.sweep.schedule import sample

    basis = request.options.basis
    foresee = forecast_automatic if basis.automatic else forecast

    def plans(machine: Machine) -> list[render.Row]:
        return [
            {name: getattr(found, name) for name in ("sector", "field_T", "width_nm", "nk", "basis_size", "states")}
            | {"confined": ",".join(map(str, found.confined)), "backend": machine.backend, "solver": found.plan.solver}
            | {"method": found.plan.method, "ranks": machine.team.size}
            | {"memory_GB": round(found.plan.total_bytes / 1e9, 2)}
            | {"available_GB": round(machine.rank_bytes * machine.team.size / 1e9, 2)}
            | {"rank_memory_GB": round(found.plan.rank_bytes / 1e9, 2)}
            for sector in request.sectors
            for found in sample(request, machine, sector, foresee).values()
        ]

    with machine_for(request.options, None, StoredJob("dry run", request).input()) as machine:
        rows = machine.on_ranks_that_fit(plans)
    console.show_rows(settings.format, "plans", rows)
    if basis.leaves_a_choice:
        warn([Notice("first-solve-only", _what_a_dry_run_leaves_open(request))])


def _what_a_dry_run_leaves_open(request: Request) -> str:
    options = request.options
    if not options.basis.automatic:
        return "this is the first solve, without warping. Each order that --warping auto adds makes it larger."
    text = "with --confined auto, this is the first solve in the large basis. If it misses the tolerance, that grows."
    if options.basis.automatic_warping:
        text += f" The order of warping is taken to be {ASSUMED_WARPING}."
    if len(request.fields_T) > 1:
        text += " A sweep solves a few points in it, and the rest in a smaller basis that is made from those."
    return text


def draw(settings: Settings, result: Result) -> None:
    if settings.get("plot") and console.first_rank():
        from lutt.plots import figures, style

        style.save(figures.figure_of(result), settings.get("plot"))


def one_point(settings: Settings, sectors: list[str]) -> Request:
    field_T, efield = settings.single("field", 0.0), settings.single("efield", 0.0)
    return Request.of(settings.one_sample(), field_T, sectors, Options.of(settings.options()), efield)


def many_points(settings: Settings) -> Request:
    """In every sector, unless some are named."""
    vary = ({"width": settings.get("width")} if settings.get("width") is not None else {}) | settings.get("vary", {})
    fields, efields = (vary.pop(name, settings.get(name, [0.0])) for name in ("field", "efield"))
    sectors, options = settings.get("sector", "all"), Options.of(settings.options())
    return Request.of(settings.sample(), fields, sectors, options, efields, vary, settings.alloy())
