"""Colours, names and the layout of panels."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from lutt.arrays import Array
from lutt.io.files import write_whole
from lutt.io.text import PathLike
from lutt.model.sector import sector_named
from lutt.results.axis import Axis
from lutt.results.fan import Fan
from lutt.results.labels import ell_of, is_direct, parse
from lutt.results.spectrum import State

#: Okabe and Ito's palette, which readers with any kind of colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999")
#: For each hole: the direct exciton of the lowest electron, and that of the lowest hole.
_OF_DIRECT = {"hh": ("#882255", "#997700"), "lh": ("#332288", "#44AA99")}
#: Where each hole's ns series starts among the `COLOURS`.
_FIRST_COLOUR = {"hh": 0, "lh": 3}
#: For 2p, 3p and so on.
_OF_P_STATES = ("#AA4499", "#117733", "#661100")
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
    if is_direct(label):
        return _OF_DIRECT[hole][0 if "@e1-" in label else 1]
    if ell_of(label):
        return _OF_P_STATES[(n - 2) % len(_OF_P_STATES)]
    return ink() if label == "lh1s" else COLOURS[(_FIRST_COLOUR[hole] + n - 1) % len(COLOURS)]


def name(label: str) -> str:
    """'hh 1s' from 'hh1s', 'hh 2p₊' from 'hh2p+', and 'e1–hh2 1s' from 'hh1s@e1-hh2'."""
    if is_direct(label):
        return label.partition("@")[2].replace("-", "–") + " 1s"
    hole, n = parse(label)
    return f"{hole} {n}" + {0: "s", 1: "p$_+$", -1: "p$_-$"}[ell_of(label)]


def sector_name(name: str, with_hole: bool = True) -> str:
    """'hh σ⁺' from 'hh+', or 'σ⁺' without the hole. A dark sector is shown by its J_z and the electron's spin."""
    sector = sector_named(name)
    if not sector.bright:
        j_z = f"{sector.j_z:+d}" if sector.j_z else "0"
        return f"$J_z = {j_z}$, e" + (r"$\uparrow$" if sector.j_e > 0 else r"$\downarrow$")
    light = rf"$\sigma^{sector.polarization}$"
    return f"{sector.hole} {light}" if with_hole else light


def title_of(axis: Axis) -> str:
    return f"{axis.title} ({axis.unit})" if axis.unit else axis.title


def abscissa(ax: Axes, fan: Fan) -> Array:
    """Label the x axis with what the sweep varies and where, and return its distinct values, rising."""
    fields = [axis for axis in fan.fixed if axis.name in ("field_T", "efield_kV_cm") and axis.values[0]]
    of_grid = [axis for axis in fan.fixed if fan.other and axis.name == fan.other.name and axis not in fields]
    fixed = " and ".join(f"{axis.symbol} = {axis.shown(axis.values[0])}" for axis in (*fields, *of_grid))
    title = title_of(fan.varied)
    ax.set_xlabel(f"{title}, at {fixed}" if fixed else title, **_as_written(fan.other))
    return fan.varied.distinct


def _as_written(axis: Axis | None) -> dict[str, Any]:
    """An axis that bears a layer's name is the user's text, and never TeX."""
    return {"usetex": False, "parse_math": False} if axis is not None and axis.title == axis.name else {}


def _scale(axis: Axis) -> ScalarMappable:
    """Viridis without its palest end, which thin lines would lose on white."""
    colours = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.88, 256)))
    return ScalarMappable(Normalize(axis.distinct[0], axis.distinct[-1]), colours)


def shade(axis: Axis, value: float) -> Any:
    """The colour of one value of a second axis."""
    return _scale(axis).to_rgba(np.array(value))


def colorbar(ax: Axes, axis: Axis) -> None:
    """The key to `shade`."""
    bar = ax.figure.colorbar(_scale(axis), ax=ax, pad=0.03, ticks=axis.distinct if len(axis.distinct) <= 8 else None)
    bar.set_label(title_of(axis), **_as_written(axis))


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color="0.8", linewidth=0.6, zorder=0)


def is_weakly_labelled(state: State) -> bool:
    """Whether it holds less than half of the unmixed state, so that no state really is that one. It is drawn faint."""
    return (state.label_weight or 0) < 0.5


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
