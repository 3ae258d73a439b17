"""The commands info and reproduce."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import click

from lutt.cli import console, flags
from lutt.errors import one_of
from lutt.io import render
from lutt.solvers import diagnosis


def _info_rows(found: dict[str, Any]) -> list[render.Row]:
    items = [*found["versions"].items(), *((f"{name} path", path) for name, path in found["paths"].items())]
    items += [("backend", found["backend"]), ("MUMPS", "yes" if found["mumps"] else "no")]
    items += [(name, found[name]) for name in ("ranks", "cores", "threads")]
    items += [("memory", f"{found['memory_GB']} GB free"), *(("BLAS", library) for library in found["blas"])]
    items += [("problem", problem) for problem in found["problems"]] or [("problems", "none")]
    return [{"item": name, "value": str(value)} for name, value in items]


@click.command()
@flags.output_format
def info(**given: Any) -> None:
    """Versions, paths, MUMPS, ranks, threads, and what is wrong with the installation."""
    form, found = one_of("format", given["format"] or "table", flags.FORMATS), diagnosis.report()
    console.show(
        form, lambda: render.to_table(_info_rows(found)).partition("\n")[2], lambda: found, lambda: _info_rows(found)
    )


@click.command()
@click.option("-o", "--output", metavar="DIR", required=True, help="Folder for the figures, their CSV and the sweeps.")
@click.option("--quick", is_flag=True, help="Coarse sweeps and small grids, for a first look.")
@click.option("--type", "suffix", metavar="png|pdf|svg", default="png", help="[default: png]")
@click.option("--overwrite", is_flag=True, help="Recompute the sweeps that the folder already holds.")
@flags.output_format
def reproduce(output: str, quick: bool, suffix: str, overwrite: bool, **given: Any) -> None:
    """Every theory figure of the paper, and a check of its statements."""
    form = one_of("format", given["format"] or "table", flags.FORMATS)
    one_of("type", suffix, ("png", "pdf", "svg"))
    from lutt.api.reproduce import reproduce as run

    claims = run(output, quick, suffix, overwrite)
    text = "".join(f"{'holds' if c.holds else 'FAILS'}  {c.statement}\n       computed: {c.computed}\n" for c in claims)
    rows = [asdict(claim) for claim in claims]
    console.show(form, lambda: text, lambda: {"statements": rows}, lambda: rows)
