"""lutt optics"""

from __future__ import annotations

from typing import Any

import click

from lutt.api.optics import optics_request
from lutt.cli import console, flags, views
from lutt.cli.computing import many_points, running
from lutt.cli.spectra import Drawing
from lutt.errors import InputError, SolveError
from lutt.results.optics.view import View


@click.command()
@flags.together(flags.run_file, flags.sample, flags.vary, flags.spectrum, flags.linewidth, flags.light, flags.numerics)
@flags.together(flags.workers, flags.figure, flags.overlay)
def optics(run_file: str | None, **given: Any) -> None:
    """Whole spectra: absorbance, reflectance and transmittance.

    They hold every state and the continuum. The ranges of a sweep give a map of spectra.

    Example: lutt optics --field 6 --structure 'air, 3.33:50, well, 3.33' --plot reflectance.png
    """
    with running(run_file, given) as settings:
        if settings.get("dry_run"):
            raise InputError("optics has no dry run. Drop dry_run, or try it with `lutt solve`.")
        # A run file may also serve a solve.
        for key in ("states", "lowest", "wavefunctions"):
            settings.drop(key)
        view, request = View(**settings.pick(*flags.VIEW_KEYS)), many_points(settings)
        if not settings.get("plot") and (given["measured"] or given["at"] or given["quantity"]):
            raise InputError("--measured, --at and --quantity describe the figure. Add --plot FILE.png.")
        drawing = Drawing.of(settings, request.fan({}, {})) if settings.get("plot") else None
        storage = settings.get("output"), settings.get("overwrite", False)
        result = optics_request(request, view, None, *storage, settings.get("workers"), True)
        views.optics(settings.format, result)
        if result.failures:
            raise SolveError(
                f"{len(result.failures)} of the points failed, for the reasons above. The others are complete."
            )
        if drawing and console.first_rank():
            drawing.save(result, settings.get("plot"))
