"""Whole commands on real samples and on the paper's well, beside an earlier commit, and how their cost grows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from commands import Code, Usage
from harness import Line

#: The targets in seconds are for a core on which DGEMM runs at this rate, in flop/s.
REFERENCE_RATE = 43e9
#: No process may need more than this on a real sample.
MOST_GB = 2.0

_BARRIER = "Al0.4Ga0.6As"


def stack(*layers: str, barrier: str = _BARRIER) -> str:
    """The flags of these layers between two barriers, on GaAs at 4 K. Periods are written out, for older commits."""
    return f"--layers '{', '.join([barrier, *layers, barrier])}' --substrate GaAs --temperature 4"


def in_superlattice(periods: int) -> str:
    """A 15 nm well with so many periods of 2 nm GaAs and 1 nm AlAs on each side."""
    side = ["GaAs:2", "AlAs:1"] * periods
    return stack(*side, "GaAs:15", *reversed(side))


def coupled_wells(count: int) -> str:
    """Shallow 8 nm wells, 10 nm apart."""
    return stack(*(["In0.08Ga0.92As:8", "GaAs:10"] * count)[:-1], barrier="GaAs")


class Sample(NamedTuple):
    arguments: str
    target_seconds: float


_WELL, _SHALLOW = stack("GaAs:20"), stack("In0.05Ga0.95As:10", barrier="GaAs")
_PAIR = stack("GaAs:8", "Al0.33Ga0.67As:4", "GaAs:8", barrier="Al0.33Ga0.67As")
SAMPLES = {
    "20nm": Sample(f"solve {_WELL} --field 9 --sector hh-", 3.5),
    "50nm": Sample(f"solve {stack('GaAs:50', barrier='Al0.3Ga0.7As')} --field 5", 10),
    "shallow": Sample(f"solve {_SHALLOW} --field 5", 4),
    "95nm": Sample(f"solve {stack('In0.02Ga0.98As:95', barrier='GaAs')} --field 2", 20),
    "three-wells": Sample(f"solve {coupled_wells(3)} --field 5", 12),
    "tilted-pair": Sample(f"solve {_PAIR} --efield 24", 10),
    "warping": Sample(f"solve {_WELL} --field 5 --warping auto", 15),
    "superlattice": Sample(f"solve {in_superlattice(10)} --field 3 --lowest 1", 10),
    "fan": Sample(f"sweep {_WELL} --field 0:9:0.1 --sector hh+,hh-", 40),
    "optics-3T": Sample(f"optics {_WELL} --field 3", 12),
    "optics-0T": Sample(f"optics {_WELL} --field 0", 50),
    "map": Sample(f"optics {_WELL} --field 0:9:0.1", 900),
    "optics-shallow": Sample(f"optics {_SHALLOW} --field 3 --sector hh+", 20),
}
#: The map's fields, and those from which its time is estimated.
_MAP_FIELDS_T, _TRIED_FIELDS_T = np.arange(91) / 10, (0, 0.1, 0.2, 0.3, 0.5, 1, 3, 9)

#: The paper's well: the command, and how many times faster than commit 99f1fd2 it should be.
MISSION = {
    "command": ("solve --field 3.14", 1.5),
    "sweep": ("sweep --field 0:9:0.1", 1.5),
    "auto-sweep": ("sweep --field 0:9:0.1 --confined auto", 4.0),
    "million": ("solve --field 3.14 --confined 88,88,88 --box 15 --lowest 8 --no-basis-error", 1.3),
}


class Series(NamedTuple):
    """Commands that differ in one size of the sample."""

    title: str
    commands: dict[int, str]


SIZES = {
    "width": Series("Width (nm)", {nm: f"solve {stack(f'GaAs:{nm}')} --field 5" for nm in (10, 20, 50, 100)}),
    "width-1s": Series(
        "Width (nm), 1s alone",
        {nm: f"solve {stack(f'GaAs:{nm}')} --field 5 --states hh1s" for nm in (10, 20, 50, 100, 200)},
    ),
    "periods": Series(
        "Periods on each side", {n: f"solve {in_superlattice(n)} --field 3 --lowest 1" for n in (1, 2, 5, 10, 20)}
    ),
    "wells": Series("Coupled wells", {n: f"solve {coupled_wells(n)} --field 5" for n in (1, 2, 3, 4, 6)}),
}
_SIZE_ROWS = [f"{name}-{size}" for name, series in SIZES.items() for size in series.commands]
ROWS = [*SAMPLES, *MISSION, *SIZES, *_SIZE_ROWS]


@dataclass
class Bench:
    """The two versions of the code, DGEMM's rate in flop/s, and the names of the rows to run, or none for all."""

    ours: Code
    baseline: Code | None
    rate: float
    rows: Sequence[str]
    full: bool

    def __post_init__(self) -> None:
        #: For each series of `SIZES`, what each size took.
        self.growth: dict[str, dict[int, Usage]] = {}

    def _wanted(self, *names: str) -> bool:
        return not self.rows or any(name in self.rows for name in names)

    def samples(self) -> Iterator[Line]:
        for name, sample in SAMPLES.items():
            if not self._wanted(name):
                continue
            target = sample.target_seconds * REFERENCE_RATE / self.rate
            goal = f"{target:.3g} s, {MOST_GB:g} GB"
            if name == "map" and not self.full:
                fields = ", ".join(map(str, _TRIED_FIELDS_T))
                yield f"map: ESTIMATE from single spectra at {fields} T", str(self._estimated_map()), goal, None
                continue
            ours = self.ours.run(sample.arguments)
            measured = str(ours)
            if self.baseline and name != "map":
                theirs = self.baseline.run(sample.arguments)
                measured += _beside(theirs, theirs.seconds / ours.seconds if ours.finished else None)
            yield name, measured, goal, ours.finished and ours.seconds <= target and ours.peak_GB <= MOST_GB

    def _estimated_map(self) -> Usage:
        """Each field counts as a command of its own, so this overstates a map, whose fields share their set-up."""
        runs = [self.ours.run(f"optics {_WELL} --field {field}") for field in _TRIED_FIELDS_T]
        for run in runs:
            if not run.finished:
                return run
        seconds = float(np.interp(_MAP_FIELDS_T, _TRIED_FIELDS_T, [run.seconds for run in runs]).sum())
        return replace(max(runs, key=lambda run: run.peak_GB), seconds=seconds)

    def mission(self) -> Iterator[Line]:
        for name, (arguments, gain) in MISSION.items():
            if not self._wanted(name):
                continue
            # Much of a start-up is spent waiting, so the short command is judged by the clock, and by the best of five.
            by_clock = name == "command"
            runs = [code.run(arguments, 5 if by_clock else 1) for code in (self.ours, self.baseline) if code]
            if by_clock:
                runs = [replace(run, seconds=run.wall_seconds) for run in runs]
            title, ours = f"{name}: `lutt {arguments}`{', by the clock' if by_clock else ''}", runs[0]
            if self.baseline is None:
                yield title, str(ours), "", None
                continue
            theirs = runs[1]
            ratio = theirs.seconds / ours.seconds
            met: bool | None = ours.finished and ratio >= gain
            if theirs.error or (theirs.stopped and ours.finished and not met):
                met = None
            yield title, f"{ours}{_beside(theirs, ratio if ours.finished else None)}", f"{gain:g}×", met

    def sizes(self) -> Iterator[Line]:
        for name, series in SIZES.items():
            for size, arguments in series.commands.items():
                if self._wanted(name, f"{name}-{size}"):
                    usage = self.growth.setdefault(name, {})[size] = self.ours.run(arguments)
                    yield f"{name}-{size}", str(usage), "", None

    def draw_sizes(self, path: str) -> None:
        """Time above and memory below. A run that was stopped is an arrow, and one that failed is left out."""
        from lutt.plots import style

        count = len(self.growth)
        figure, axes = style.panels(2 * count, columns=count, width=2.9, height=2.6)
        for column, (name, runs) in enumerate(self.growth.items()):
            for ax, field, label in (
                (axes[column], "seconds", "Processor time (s)"),
                (axes[count + column], "peak_GB", "Peak memory (GB)"),
            ):
                finished = {size: getattr(run, field) for size, run in runs.items() if run.finished}
                stopped = {size: getattr(run, field) for size, run in runs.items() if run.stopped}
                ax.plot(list(finished), list(finished.values()), "o-", color=style.COLOURS[0])
                if stopped:
                    ax.plot(list(stopped), list(stopped.values()), "^", color=style.COLOURS[1], label="stopped here")
                ax.set(xscale="log", xlabel=SIZES[name].title, ylabel=label)
                ax.set_ylim(0, 1.1 * max([*finished.values(), *stopped.values()], default=1))
                ax.set_xticks(list(runs), [f"{size}{' (failed)' if run.error else ''}" for size, run in runs.items()])
                ax.set_xticks([], minor=True)
                style.legend(ax)
        style.save(figure, path)


def _beside(baseline: Usage, ratio: float | None) -> str:
    text = f"; baseline {baseline}"
    if ratio is None or baseline.error or (baseline.stopped and ratio < 1):
        return text
    return f"{text}; {'over ' if baseline.stopped else ''}{ratio:.3g}×"
