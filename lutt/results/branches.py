"""Following states through a sweep by the overlaps of their wave functions, and finding where they anticross."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from lutt.arrays import Array
from lutt.results.axis import Axis, rising_order
from lutt.results.spectrum import Spectrum

#: A state continues a branch only if their squared overlap exceeds this.
_LEAST_OVERLAP = 0.1
#: Two levels anticross if their states turn into each other by at least this angle; a full exchange is 90°.
_LEAST_TURN = math.radians(25)
#: Smaller gaps are true crossings, as between parity blocks.
_LEAST_GAP_MEV = 1e-5


@dataclass(frozen=True)
class Anticrossing:
    """The closest approach of two neighbouring levels, interpolated between the points of a sweep.

    `branches`, `labels` and `characters` name the lower and the upper level before it. If it is not `resolved`, the
    exchange took less than one step: the gap is then a two-level estimate, and the branches may pass straight through.
    """

    sector: str
    field_T: float
    width_nm: float
    energy_meV: float
    gap_meV: float
    branches: tuple[int | None, int | None]
    labels: tuple[str | None, str | None]
    resolved: bool
    characters: tuple[str, str]
    efield_kV_cm: float
    #: Where it lies on the sweep's axis, and the value of a grid's other axis as in `Spectrum.varied`.
    position: float
    varied: dict[str, float]


def match(overlaps: Array) -> dict[int, int]:
    """{earlier state: later state}, one to one, with the largest total squared overlap."""
    pairs = zip(*scipy.optimize.linear_sum_assignment(overlaps, maximize=True), strict=True)
    return {int(earlier): int(later) for earlier, later in pairs if overlaps[earlier, later] > _LEAST_OVERLAP}


def numbered_along(axis: Axis, spectra: Mapping[int, Spectrum]) -> tuple[list[Spectrum | None], dict[int, Spectrum]]:
    """One sector's finished points, given by their index, with a branch number on every state.

    They are returned twice: one for each of `axis.distinct`, and all by their index. A value of the axis may have been
    solved several times, and its later solves take the numbers of the first.
    """
    indices: list[list[int]] = [[] for _ in axis.distinct]
    for index in rising_order(axis.given.tolist()):
        if index in spectra:
            indices[axis.places[index]].append(index)
    points = [[spectra[index] for index in same] for same in indices]
    along = with_branches(without_repeats(points))
    by_index: dict[int, Spectrum] = {}
    for same, repeats, first in zip(indices, points, along, strict=True):
        if first is not None:
            with_own_link = replace(first, _link=repeats[0]._link)
            by_index |= zip(same, numbered_like(first, [with_own_link, *repeats[1:]]), strict=True)
    return along, by_index


def _link(before: Spectrum | None, after: Spectrum | None) -> Array:
    if before is None or after is None or after._link is None:
        return np.zeros((0, 0))
    return after._link[: len(before)]


def _followed(repeats: Sequence[Spectrum]) -> dict[int, int]:
    """{state of the first: state of the last} of several solves of one point."""
    same = {index: index for index in range(len(repeats[0]))}
    for before, after in itertools.pairwise(repeats):
        step = dict(enumerate(range(len(after)))) if after._link is None else match(_link(before, after))
        same = {first: step[latest] for first, latest in same.items() if latest in step}
    return same


def without_repeats(points: Sequence[Sequence[Spectrum]]) -> list[Spectrum | None]:
    """The first solve of each point, linked to that of the point before. A point without any is None."""
    firsts: list[Spectrum | None] = []
    for before, repeats in itertools.pairwise([(), *points]):
        first = repeats[0] if repeats else None
        if len(before) > 1 and first is not None and first._link is not None:
            link = np.zeros((len(before[0]), len(first)))
            for row, latest in _followed(before).items():
                if latest < len(first._link):
                    link[row] = first._link[latest]
            first = replace(first, _link=link)
        firsts.append(first)
    return firsts


def numbered_like(first: Spectrum, repeats: Sequence[Spectrum]) -> Iterator[Spectrum]:
    """The solves of one point, with the branch numbers that the first of them was given."""
    numbers = {index: state.branch for index, state in enumerate(first)}
    for before, spectrum in zip([None, *repeats], repeats, strict=False):
        if before is not None:
            numbers = {new: numbers.get(old) for old, new in _followed([before, spectrum]).items()}
        states = (
            s if s.branch == numbers.get(i) else replace(s, branch=numbers.get(i)) for i, s in enumerate(spectrum)
        )
        yield replace(spectrum, states=tuple(states))


def with_branches(spectra: Sequence[Spectrum | None]) -> list[Spectrum | None]:
    """One sector's points, with a branch number on every state. A missing point ends all branches."""
    numbered: list[Spectrum | None] = []
    before: Spectrum | None = None
    fresh = itertools.count()
    for spectrum in spectra:
        if spectrum is not None:
            inherited = {new: before[old].branch for old, new in match(_link(before, spectrum)).items() if before}
            states = (
                replace(s, branch=inherited[i] if i in inherited else next(fresh)) for i, s in enumerate(spectrum)
            )
            spectrum = replace(spectrum, states=tuple(states))
        numbered.append(spectrum)
        before = spectrum
    return numbered


def anticrossings(spectra: Sequence[Spectrum | None], axis: Array) -> list[Anticrossing]:
    """Every minimum of the gap between neighbouring discrete levels across which they exchange character."""
    found = []
    for points, lower, turns in _pairs(spectra):
        along = [spectrum for spectrum in spectra[points.start : points.stop] if spectrum is not None]
        levels = np.array([[s[i].energy_meV, s[i + 1].energy_meV] for s, i in zip(along, lower, strict=True)])
        gaps, x = levels[:, 1] - levels[:, 0], axis[points.start : points.stop]
        for p in range(len(gaps)):
            closest = _closest_approach(x, gaps, turns, p)
            if closest is None or closest[1] < _LEAST_GAP_MEV:
                continue
            position, gap, resolved, first = closest
            pair = along[first][lower[first]], along[first][lower[first] + 1]
            columns = [s.field_T for s in along], [s.width_nm for s in along], [s.efield_kV_cm for s in along]
            at = partial(_between, position)
            field, width, efield = map(at, columns)
            varied = {name: at([s.varied[name] for s in along]) for name in along[0].varied}
            energy = at(levels.mean(axis=1))
            names = (pair[0].branch, pair[1].branch), (pair[0].label, pair[1].label)
            characters = pair[0].character, pair[1].character
            found.append(
                Anticrossing(
                    along[0].sector, field, width, energy, gap, *names, resolved, characters, efield, at(x), varied
                )
            )
    return sorted(found, key=lambda crossing: (crossing.position, crossing.energy_meV))


def _between(position: float, values: Sequence[float] | Array) -> float:
    return float(np.interp(position, np.arange(len(values)), values))


def _pairs(spectra: Sequence[Spectrum | None]) -> list[tuple[range, list[int], list[float]]]:
    """Runs over which two levels stay neighbours: the points, the lower level's index, and the turn at each step."""
    runs: list[tuple[int, list[int], list[float]]] = []
    open_runs: dict[int, int] = {}
    for point, (before, after) in enumerate(itertools.pairwise(spectra)):
        link, continuing = _link(before, after), {}
        successor = match(link)
        for i in successor:
            if before is None or after is None or i + 1 not in successor:
                continue
            j, k = sorted((successor[i], successor[i + 1]))
            if k == j + 1 and all(s.kind == "bound" for s in (before[i], before[i + 1], after[j], after[k])):
                if i not in open_runs:
                    runs.append((point, [i], []))
                continuing[j] = open_runs.get(i, len(runs) - 1)
                block = link[i : i + 2, j : j + 2] ** 0.25
                runs[continuing[j]][1].append(j)
                runs[continuing[j]][2].append(math.atan2(block[0, 1] * block[1, 0], block[0, 0] * block[1, 1]))
        open_runs = continuing
    return [(range(start, start + len(lower)), lower, turns) for start, lower, turns in runs]


def _closest_approach(x: Array, gaps: Array, turns: list[float], p: int) -> tuple[float, float, bool, int] | None:
    """(fractional point, gap, resolved, first point of the valley) if the gap has an avoided crossing at point p.

    For two levels, the vector (detuning, coupling) moves along a line. Its length is the gap, and it turns twice as
    fast as the states do. So gap² is a parabola, and one large step fixes the line too.
    """
    first = last = p
    if gaps[p] > gaps[max(p - 1, 0) : p + 2].min() or (p and gaps[p] == gaps[p - 1]):
        return None
    while first and gaps[first] <= min(gaps[first - 1], 3 * gaps[p]):
        first -= 1
    while last < len(turns) and gaps[last] <= min(gaps[last + 1], 3 * gaps[p]):
        last += 1
    if sum(turns[first:last]) < _LEAST_TURN:
        return None
    step = max(range(max(p - 1, 0), min(p + 1, len(turns))), key=lambda step: turns[step])
    if turns[step] > _LEAST_TURN:
        left, right = gaps[step], gaps[step + 1] * np.exp(2j * turns[step])
        along = (left / (left - right)).real
        return (step + along, float(abs(left + along * (right - left))), False, first) if 0 <= along <= 1 else None
    if p in (0, len(turns)):
        return None
    a, b, c = np.polyfit(x[p - 1 : p + 2] - x[p], gaps[p - 1 : p + 2] ** 2, 2)
    shift, square = -b / (2 * a), c - b**2 / (4 * a)
    forward = shift / (x[p + 1] - x[p])
    return p + (forward if forward > 0 else shift / (x[p] - x[p - 1])), math.sqrt(max(square, 0.0)), True, first
