"""lutt sweep"""

from __future__ import annotations

from typing import Any

import click

from lutt.api.sweep import sweep as run_sweep
from lutt.cli import flags, views
from lutt.cli.computing import STORAGE, draw, dry_run, running
from lutt.errors import SolveError
from lutt.point.options import Options
from lutt.studies.request import Request


@click.command()
@flags.together(flags.run_file, flags.sample, flags.states, flags.numerics, flags.sharing, flags.figure)
def sweep(run_file: str | None, **given: Any) -> None:
    """Many fields or widths, as in --field 0:9:0.1 or --width 6:30:2."""
    with running(run_file, given) as settings:
        widths, fields, sectors = (
            settings.get("width", [18.0]),
            settings.get("field", [0.0]),
            settings.get("sector", "all"),
        )
        well = settings.well(widths[0] if widths else 18.0)
        if settings.get("dry_run"):
            return dry_run(settings, Request.of(well, fields, widths, sectors, Options.of(settings.options())))
        more = settings.pick(*STORAGE, "ranks_per_point", "workers") | settings.options()
        fan = run_sweep(well, fields, sectors, width_nm=widths, progress=True, **more)
        views.fan(settings.format, fan)
        if fan.failures:
            raise SolveError(
                f"{len(fan.failures)} of the points failed, for the reasons above. The others are complete."
            )
        draw(settings, fan)
