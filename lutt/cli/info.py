"""The command that describes the installation."""

from __future__ import annotations

from typing import Any

import click

from lutt.cli import console, flags
from lutt.errors import one_of
from lutt.io.export import render
from lutt.parallel import diagnosis


def _info_rows(found: dict[str, Any]) -> list[render.Row]:
    items = [*found["versions"].items(), *((f"{name} path", path) for name, path in found["paths"].items())]
    items += [("backend", found["backend"]), ("MUMPS", "yes" if found["mumps"] else "no")]
    if found["index_bits"]:
        items.append(("indices", f"{found['index_bits']} bits"))
    items += [(name, found[name]) for name in ("launch", "ranks", "cores", "threads")]
    items += [("memory", f"{found['memory_GB']} GB free"), *(("BLAS", library) for library in found["blas"])]
    items += [("problem", problem) for problem in found["problems"]] or [("problems", "none")]
    return [{"item": name, "value": str(value)} for name, value in items]


@click.command()
@flags.output_format
def info(**given: Any) -> None:
    """Versions, paths, MUMPS, how it was launched, threads, and what is wrong with the installation."""
    form = one_of("format", given["format"] or "table", flags.FORMATS)
    console.protect_output(form)
    found = diagnosis.report()
    console.show(
        form, lambda: render.to_table(_info_rows(found)).partition("\n")[2], lambda: found, lambda: _info_rows(found)
    )
