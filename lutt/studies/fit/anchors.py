"""The solves that a fit needs, and the few of them at which its basis is chosen or checked."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from lutt.arrays import evenly_picked
from lutt.model.sector import sector_named
from lutt.results import labels
from lutt.results.fit import Line


class Condition(NamedTuple):
    """One solve of a fit. `efield_kV_cm` is the lines' own, without the field that is added to all."""

    efield_kV_cm: float
    sector: str
    field_T: float

    @property
    def hole(self) -> str:
        return sector_named(self.sector).hole

    @property
    def plus_field_T(self) -> float:
        return sector_named(self.sector).plus_field_T(self.field_T)


def holes_for(line: Line) -> list[str]:
    """The hole that a line names, or both if it is unassigned."""
    return [labels.parse(line.state)[0]] if line.state else ["hh", "lh"]


def spanning(conditions: Iterable[Condition]) -> list[Condition]:
    """For each hole: the two ends and the weakest of the magnetic fields, at electric fields across the range.

    Where there are several electric fields, those between the two ends get the weakest magnetic field only.
    """
    every, found = sorted(conditions), []
    for hole in sorted({condition.hole for condition in every}):
        efields = evenly_picked(sorted({c.efield_kV_cm for c in every if c.hole == hole}), 5)
        for efield in efields:
            here = [c for c in every if (c.hole, c.efield_kV_cm) == (hole, efield)]
            here.sort(key=lambda condition: condition.plus_field_T)
            found.append(min(here, key=lambda condition: abs(condition.field_T)))
            if efield in (efields[0], efields[-1]):
                found += [here[0], here[-1]]
    return list(dict.fromkeys(found))


def between(conditions: Iterable[Condition], anchors: Iterable[Condition]) -> list[Condition]:
    """For each hole, up to two that are no anchors, well inside the range."""
    others = sorted({*conditions} - {*anchors})
    by_hole = ([c for c in others if c.hole == hole] for hole in ("hh", "lh"))
    return list(dict.fromkeys(own[len(own) * quarter // 4] for own in by_hole if own for quarter in (1, 3)))
