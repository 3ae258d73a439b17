"""A Sphinx extension that lets the pages stay plain Markdown, which reads the same in the repository.

It rewrites a page's text as Sphinx reads it:

- The lists of links in index.md become the site's navigation.
- The `python` blocks of tutorial.md become the cells of a notebook, which MyST-NB runs.
- A link to a file or folder outside docs/ leads to a page that shows it.
"""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from pathlib import Path

from pygments.lexers import find_lexer_class_for_filename
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge
from sphinx.util import logging

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent

#: A Markdown link that climbs out of its folder, without its anchor. Images do not match.
CLIMBING_LINK = re.compile(r"(?<!!)\[([^\[\]]*)\]\((\.\./[^)#]*)(?:#[^)]*)?\)")

NOTEBOOK_HEADER = "---\nfile_format: mystnb\nkernelspec:\n  name: python3\nlanguage_info:\n  name: python\n---\n"

#: The tutorial's line for readers of the plain file, in whose place the site offers the notebook.
NOTEBOOK_MARK = re.compile(r"^.*<!-- notebook -->$", flags=re.M)
NOTEBOOK_OFFER = "To run it yourself, download {nb-download}`tutorial.ipynb` and open it with `jupyter lab`."


def with_navigation(index: str, pages: set[str]) -> str:
    """The index, followed by a hidden table of contents for each of its sections.

    A page that the index does not list comes last in its section if it is a guide, or else under "More".
    """
    sections: dict[str, list[str]] = {}
    placed = {"index"}
    for title, body in re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", index, flags=re.M | re.S):
        listed = re.findall(r"^(?:-|\|) \[[^\]]*\]\(([\w/-]+)\.md\)", body, flags=re.M)
        sections[title] = [page for page in listed if page not in placed]
        placed.update(listed)
    for page in sorted(pages - placed):
        sections.setdefault("Guides" if page.startswith("guides/") else "More", []).append(page)
    for title, members in sections.items():
        if members:
            index += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n" + "\n".join(members) + "\n```\n"
    return index


def as_notebook(tutorial: str) -> str:
    cells = re.sub(r"^```python$", "```{code-cell} ipython3", tutorial, flags=re.M)
    return NOTEBOOK_HEADER + NOTEBOOK_MARK.sub(NOTEBOOK_OFFER, cells)


def page_of(path: Path) -> str:
    """The name of the page that shows a file or folder of the repository. Servers may hide names with a leading dot."""
    return "source/" + "/".join(part.lstrip(".") for part in path.relative_to(ROOT).parts)


def with_source_links(text: str, page: str) -> str:
    def redirect(link: re.Match[str]) -> str:
        target = ((DOCS / page).parent / link[2]).resolve()
        if target.is_relative_to(DOCS):
            return link[0]
        if not target.exists():
            logging.getLogger(__name__).warning("the link to %s leads nowhere", link[2], location=page)
        to_the_top = "../" * page.count("/")
        return f"[{link[1]}]({to_the_top}{page_of(target)}.html){{.external}}"

    return CLIMBING_LINK.sub(redirect, text)


def rewrite(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = with_source_links(source[0], page)
    if page == "index":
        source[0] = with_navigation(source[0], app.env.found_docs)
    if page == "tutorial":
        source[0] = as_notebook(source[0])


def shown(path: Path) -> str:
    """A file, or the names in a folder, as HTML."""
    if path.is_dir():
        text = "\n".join(sorted(entry.name for entry in path.iterdir() if entry.name != "__pycache__"))
    else:
        text = path.read_text(encoding="utf-8")
    lexer = find_lexer_class_for_filename(path.name)
    return PygmentsBridge().highlight_block(text, lexer.aliases[0] if lexer else "text", force=True)


def source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    targets = set()
    for page in app.env.found_docs:
        file = DOCS / f"{page}.md"
        for _, link in CLIMBING_LINK.findall(file.read_text(encoding="utf-8")):
            targets.add((file.parent / link).resolve())
    for target in sorted(targets):
        if target.exists() and not target.is_relative_to(DOCS):
            title = html.escape(str(target.relative_to(ROOT)))
            yield page_of(target), {"title": title, "body": f"<h1>{title}</h1>{shown(target)}"}, "page.html"


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_lexer("output", TextLexer)  # what a command prints
    app.connect("source-read", rewrite)
    app.connect("html-collect-pages", source_pages)
    return {"parallel_read_safe": True}
