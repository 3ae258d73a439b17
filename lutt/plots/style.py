"""Colours, names and the layout of panels."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lutt.arrays import Array
from lutt.io.files import write_whole
from lutt.io.text import PathLike
from lutt.results.fan import Fan
from lutt.results.labels import parse

#: Okabe and Ito's palette, which readers with any kind of colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999")
MARKERS = "os^DvP"
ENERGY, FIELD, WIDTH = "Energy (meV)", "Magnetic field (T)", "Well width (nm)"


@contextmanager
def own_settings() -> Iterator[None]:
    """matplotlib's defaults, so that lutt's figures look the same for everyone. Journals ask for TrueType fonts."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams["pdf.fonttype"] = 42
        yield


def ink() -> str:
    """Black, unless the user's settings draw on a dark ground."""
    return matplotlib.rcParams["text.color"]


def colour(label: str) -> str:
    """The same colour for a state in every figure."""
    hole, n = parse(label)
    return ink() if label == "lh1s" else COLOURS[(n - 1 + 3 * (hole == "lh")) % len(COLOURS)]


def name(label: str) -> str:
    """'hh 1s' from 'hh1s', and 'hh σ⁺' from 'hh+'."""
    return f"{label[:2]} " + {"+": r"$\sigma^+$", "-": r"$\sigma^-$"}.get(label[2:], label[2:])


def abscissa(ax: Axes, fan: Fan) -> Array:
    """Label the x axis with what the sweep varies, and return its distinct values, rising."""
    ax.set_xlabel(f"{fan.varied.title} ({fan.varied.unit})")
    return fan.varied.distinct


def legend(ax: Axes, columns: int = 1) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", ncols=columns)


def plain_legend(ax: Axes, handles: Sequence[Artist], texts: Sequence[str]) -> None:
    """One whose texts are shown as they are, and never read as TeX."""
    box = ax.legend(handles, ["-"] * len(handles), frameon=False, fontsize="small")
    for shown, text in zip(box.get_texts(), texts, strict=True):
        shown.set(text=text, usetex=False, parse_math=False)


def panels(count: int, columns: int = 2, width: float = 4.4, height: float = 3.4) -> tuple[Figure, list[Axes]]:
    """A figure that belongs to no window, with `count` panels of this size in inches."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for ax in axes:
        ax.tick_params(which="both", direction="in", top=True, right=True)
        ax.ticklabel_format(useOffset=False)
    return figure, axes


@own_settings()
def save(figure: Figure, path: PathLike) -> None:
    """The type follows the name."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=Path(path).suffix[1:].lower(), dpi=200)
    write_whole(path, buffer.getbuffer())
