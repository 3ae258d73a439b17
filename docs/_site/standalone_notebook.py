"""A Sphinx extension that makes the downloaded tutorial readable away from the site.

A notebook can be saved anywhere, so a link to another page would lead nowhere. Each becomes the name of that page.
"""

from __future__ import annotations

import re
from pathlib import Path

import nbformat
from plain_markdown import DOCS, NOTEBOOK_OFFER
from sphinx.application import Sphinx

#: A Markdown link to a page of the manual: its text, and the page's file.
PAGE_LINK = re.compile(r"\[([^\[\]]*)\]\(([\w/-]+\.md)(?:#[^)]*)?\)")


def without_links(text: str) -> str:
    def named(link: re.Match[str]) -> str:
        title = (DOCS / link[2]).read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        if title.lower().removeprefix("the ") == link[1].lower().removeprefix("the "):
            return f"{link[1]} (a page of the manual)"
        return f"{link[1]} (see *{title}* in the manual)"

    return PAGE_LINK.sub(named, text.replace(NOTEBOOK_OFFER, ""))


def rewrite_downloads(app: Sphinx, error: Exception | None) -> None:
    for path in Path(app.outdir).glob("_downloads/*/tutorial.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = without_links(cell.source)
        nbformat.write(notebook, path)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", rewrite_downloads)
    return {"parallel_read_safe": True}
