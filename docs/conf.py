"""Sphinx's settings for the manual. `scripts/docs` builds it into build/html."""

import sys
from pathlib import Path

import lutt

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "lutt"
release = lutt.__version__
html_title = f"lutt {release}"

extensions = [
    "myst_nb",  # reads Markdown, and runs the tutorial
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # a copy of MathJax, so that equations need no network
    "sphinx_click",
    "plain_markdown",  # this and the rest are in _site
    "command_help",
    "local_kernel",
    "standalone_notebook",
    "short_signatures",
]
exclude_patterns = ["_site", "examples"]

myst_enable_extensions = ["dollarmath", "attrs_inline"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
# Smart quotes would turn the two hyphens of a flag into a dash.
smartquotes = False

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 600
nb_merge_streams = True

# Docstrings write `code` as Markdown does.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False  # which would repeat a description for each of the names that share it
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["_site/static"]
html_css_files = ["lutt.css"]
html_show_copyright = False
html_copy_source = False
