"""A Sphinx extension that sets the code in the texts of `--help` as code.

Those texts are plain, so Sphinx would show an example as prose, and take a label such as hh1s@e1-hh2 for an address.
"""

from __future__ import annotations

import re

import click
from sphinx.application import Sphinx


def mark_code(app: Sphinx, context: click.Context, lines: list[str]) -> None:
    for number, line in enumerate(lines):
        if line.startswith("Example: "):
            lines[number] = f"Example: ``{line.removeprefix('Example: ')}``"
        else:
            lines[number] = re.sub(r"\w+@\w+-\w+", r"``\g<0>``", line)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("sphinx-click-process-description", mark_code)
    app.connect("sphinx-click-process-options", mark_code)
    return {"parallel_read_safe": True}
