"""Which subband pairs (n_e, n_h) the labels of a sector refer to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lutt.arrays import Array
from lutt.basis.barriers import is_downhill
from lutt.basis.confined import ConfinedStates
from lutt.model.structure import ELECTRON, Structure

#: The lowest electron and the lowest hole lie apart if the squared overlap of their states is below this.
_APART_OVERLAP = 0.5
#: A subband pair is direct if the squared overlap of its two states is above this.
_DIRECT_OVERLAP = 0.4
#: Below this squared overlap, an electron and a hole do not meet at all.
_MEETING_OVERLAP = 0.01
#: Several wells count as tilted if it takes this much to bring the two together, in meV: about the width of a line.
#: Through a thick barrier, any imbalance parts the lowest subbands, however far it is below what can be measured.
_LEAST_TILT_MEV = 1.0
#: In two-dimensional Rydbergs: how far above the lowest subband the attraction can reach for others, and the depth
#: below which a carrier is held more by its partner than by the wells.
_REACH_RYDBERGS, _LOOSE_RYDBERGS = 2.0, 0.3
#: So many of a loosely held carrier's states between the walls gather it around its partner. In a type II well with
#: walls at 140 nm, 10, 16 and 24 gave the 1s state a weight of 0.84, 0.98 and 0.995. If both carriers are loose, each
#: has the second number, since the pairs go as the product.
_LOOSE_SUBBANDS, _SUBBANDS_IF_BOTH_LOOSE = 24, 10


@dataclass(frozen=True, eq=False)
class LabelPairs:
    """`mixed` holds the pairs that the ns series is made of, as rows (n_e, n_h) with (0, 0) first.

    If that series is an indirect exciton's, `direct` lists the pairs in which each of its carriers has another partner.
    """

    mixed: Array
    direct: list[tuple[int, int]]


def label_pairs(confined: ConfinedStates, hole: int) -> LabelPairs:
    """The lowest pair alone where it describes an exciton, and otherwise all the pairs that the attraction mixes.

    It mixes the subbands of several wells, and the states between the walls of a carrier that is loosely held.
    """
    carriers, rydberg = (ELECTRON, hole), confined.scales.rydberg_meV()
    wells = max(count_wells(confined.structure, carrier) for carrier in carriers)
    loose = [_depth_meV(confined, carrier) < _LOOSE_RYDBERGS * rydberg for carrier in carriers]
    squares = confined.integral(confined.electron.values, confined.carriers[hole].values) ** 2
    apart = squares[0, 0] < _APART_OVERLAP
    # Each of the lowest two with the partner that it overlaps most.
    partnered = [(0, int(squares[0].argmax())), (int(squares[:, 0].argmax()), 0)]
    electrons, holes = (confined.carriers[carrier].energies_meV for carrier in carriers)
    electrons, holes = electrons - electrons[0], holes - holes[0]
    costs = [electrons[n_e] + holes[n_h] for n_e, n_h in partnered if squares[n_e, n_h] > _MEETING_OVERLAP]
    tilted = apart and min(costs, default=np.inf) > _LEAST_TILT_MEV

    if not any(loose) and (wells == 1 or tilted):
        direct = [pair for pair in partnered if apart and pair != (0, 0) and squares[pair] > _DIRECT_OVERLAP]
        return LabelPairs(np.zeros((1, 2), int), direct)

    numbers, if_loose = [], _SUBBANDS_IF_BOTH_LOOSE if all(loose) else _LOOSE_SUBBANDS
    for energies, is_loose in zip((electrons, holes), loose, strict=True):
        most = max(wells, if_loose if is_loose else 1)
        numbers.append(np.flatnonzero(energies[:most] <= _REACH_RYDBERGS * rydberg))
    pairs = [(n_e, n_h) for n_e in numbers[0] for n_h in numbers[1] if not confined.symmetric or (n_e + n_h) % 2 == 0]
    return LabelPairs(np.array(pairs), [])


def count_wells(structure: Structure, carrier: int) -> int:
    """The number of minima of a carrier's band edge between the outer barriers, without the electric field."""
    steps = np.diff(structure.samples[2].edge(carrier).ravel())
    rising = steps[np.abs(steps) > 1e-9] > 0
    return int(np.sum(~rising[:-1] & rising[1:]))


def _depth_meV(confined: ConfinedStates, carrier: int) -> float:
    """How far the lowest state lies below the lower of the two barriers."""
    structure, states, (z, dz) = confined.structure, confined.carriers[carrier], confined.quadrature
    if (dz * is_downhill(structure, carrier, z)) @ states.values[:, 0] ** 2 > 0.5:
        return 0.0  # it has slid down the electric field to a wall
    return float(structure.barriers(carrier).min() - states.energies_meV[0])
