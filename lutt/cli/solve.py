"""lutt solve"""

from __future__ import annotations

from typing import Any

import click

from lutt.api.solve import solve_sectors
from lutt.cli import console, flags, views
from lutt.cli.computing import dry_run, one_point, running
from lutt.results.spectrum import Spectrum


def _how(spectrum: Spectrum) -> str:
    solver = f"{spectrum.solver} path, {'SLEPc' if spectrum.backend == 'petsc' else 'SciPy'}"
    ranks = "1 rank" if spectrum.ranks == 1 else f"{spectrum.ranks} ranks"
    return (
        f"{spectrum.sector}: {spectrum.basis_size:,} unknowns ({spectrum.nk} k-points), {solver} "
        f"{spectrum.method} on {ranks}, count check: {spectrum.count_check}, {spectrum.seconds['total']:.2f} s"
    )


@click.command()
@flags.together(flags.run_file, flags.sample, flags.states, flags.numerics)
def solve(run_file: str | None, **given: Any) -> None:
    """The exciton states in an energy window, at one field.

    Example: lutt solve --width 20 --field 2 --sector hh+,hh-
    """
    with running(run_file, given) as settings:
        request = one_point(settings, settings.get("sector", ["hh+"]))
        if settings.get("dry_run"):
            return dry_run(settings, request)
        spectra = solve_sectors(request, None, settings.get("output"), settings.get("overwrite", False))
        for spectrum in spectra:
            console.note(_how(spectrum))
        views.spectra(settings.format, spectra)
