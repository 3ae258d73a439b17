"""Telling apart the spectra that follow each other in the rows of one column."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lutt.arrays import Array

#: Rows hold several spectra if no more than this share of their energies is distinct. Two equal passes give one half.
_MOST_DISTINCT = 0.6
#: A step back starts a new pass if it spans this share of the range of the energies.
_LEAST_JUMP = 0.8


def groups_of(rows: Array, keys: Sequence[Array]) -> list[Array]:
    """The rows, parted by their values in each of the `keys`, in the order of the file."""
    varying = [np.nan_to_num(key[rows], nan=np.inf) for key in keys]
    varying = [key for key in varying if (key != key[0]).any()]
    if not varying:
        return [rows]
    order = np.lexsort(varying)
    is_new = np.zeros(len(rows) - 1, dtype=bool)
    for key in varying:
        is_new |= key[order][1:] != key[order][:-1]
    return sorted(np.split(rows[order], np.flatnonzero(is_new) + 1), key=lambda group: group[0])


def holds_several(energy: Array) -> bool:
    """Whether many energies repeat, or whether they run through their range again. Rounding repeats only a few."""
    return len(np.unique(energy)) <= _MOST_DISTINCT * len(energy) or len(_restarts(energy)) > 0


def _restarts(energy: Array) -> Array:
    """Where energies that otherwise run one way jump back over most of their range."""
    steps = np.diff(energy)
    backward = steps * np.sign(np.median(steps) if len(steps) else 0) < 0
    jumps = backward & (np.abs(steps) > _LEAST_JUMP * np.ptp(energy))
    is_regular = jumps.sum() == backward.sum() and len(energy) >= 4 * (jumps.sum() + 1)
    return np.flatnonzero(jumps) + 1 if is_regular else np.array([], dtype=int)


def is_stepwise(codes: Array, energy: Array) -> bool:
    """Whether a column changes from spectrum to spectrum, unlike the number of a pixel or a time."""
    distinct = len(np.unique(codes))
    if not 1 < distinct <= len(codes) / 2:
        return False
    groups = groups_of(np.arange(len(codes)), [codes])
    return all(np.ptp(energy[group]) > 0.5 * np.ptp(energy) for group in groups)


def passes_of(rows: Array, energy: Array) -> list[Array]:
    """Spectra that nothing tells apart: one from each restart, or else from each time that an energy comes again."""
    restarts = _restarts(energy[rows])
    if len(restarts):
        return list(np.split(rows, restarts))
    order = np.argsort(energy[rows], kind="stable")
    rising = energy[rows][order]
    occurrence = np.empty(len(rows))
    occurrence[order] = np.arange(len(rows)) - np.searchsorted(rising, rising)
    return [rows[group] for group in groups_of(np.arange(len(rows)), [occurrence])]
