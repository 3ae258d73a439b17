"""Each line beside the state that it was matched to, and the reasons to doubt that match."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from lutt.arrays import Array
from lutt.model.sector import bright_sector, sector_named
from lutt.notices import Notice
from lutt.results.axis import unified
from lutt.results.fit import Line, Residual
from lutt.studies.fit.candidates import BrightStates, Partners
from lutt.studies.fit.objective import Match

#: A match is doubtful if its chance is below this.
_LEAST_CHANCE = 0.9
#: So is one whose state has less than this share of the strongest one's absorption.
_FAINT = 0.005
#: A line is far from its state beyond this many blurs, or beyond this many meV more than three times its error.
_MOST_BLURS, _MOST_MEV = 4.0, 1.0


def strays(lines: Sequence[Line], match: Match) -> Array:
    """Which lines are unassigned and far from every bright level, as those of a trion or an impurity are."""
    distances = np.abs([line.energy_meV for line in lines] - match.energies_meV - match.offset_meV)
    reaches = np.minimum(_MOST_BLURS * match.blurs_meV, [_MOST_MEV + 3 * (line.error_meV or 0) for line in lines])
    return (distances > reaches) & [line.state is None for line in lines]


def residuals_of(lines: Sequence[Line], match: Match, left_out: Array) -> tuple[Residual, ...]:
    """`left_out` marks the lines that carried no weight in the fit."""
    far = strays(lines, match)
    shares_its_state = _sharing_a_state(lines, match, far)
    found = []
    for index, (line, candidates, pick) in enumerate(zip(lines, match.candidates, match.picks, strict=True)):
        hole = sector_named(candidates.sectors[pick]).hole
        state, sector = candidates.states[pick], bright_sector(hole, line.polarization).name
        weight, on_label, doubt = state.label_weight, True, None
        if isinstance(candidates, Partners):
            weight, on_label = float(candidates.weights[pick]), pick == candidates.labelled
        elif isinstance(candidates, BrightStates):
            doubt = _doubt(line, candidates, pick, match.offset_meV, match.blurs_meV[index], far[index])
            if doubt is None and left_out[index]:
                doubt = "it was far from every level"
            elif doubt is None and shares_its_state[index]:
                doubt = "another line has the same state"
        theory = state.energy_meV + match.offset_meV
        found.append(
            Residual(line, theory, weight, on_label, sector, state.label, state.character, doubt, not left_out[index])
        )
    return tuple(found)


def _sharing_a_state(lines: Sequence[Line], match: Match, far: Array) -> list[bool]:
    """For each line, whether one at a clearly different energy has the same state. Those that are `far` take none."""
    fields, efields = unified([line.field_T for line in lines]), unified([line.efield_kV_cm for line in lines])
    states = list(zip(fields, efields, [line.polarization for line in lines], match.energies_meV.round(3), strict=True))
    taken_at_meV: dict[object, list[float]] = {state: [] for state in states}
    for line, state, is_far in zip(lines, states, far, strict=True):
        if not is_far:
            taken_at_meV[state].append(line.energy_meV)
    return [
        any(abs(other_meV - line.energy_meV) > _MOST_BLURS * blur_meV for other_meV in taken_at_meV[state])
        for line, state, blur_meV in zip(lines, states, match.blurs_meV, strict=True)
    ]


def _doubt(line: Line, states: BrightStates, pick: int, offset_meV: float, blur_meV: float, far: bool) -> str | None:
    energy = line.energy_meV - offset_meV
    chances = states.chances(energy, blur_meV)
    if far:
        return "no bright level is near" if energy <= states.top_meV else "it lies above the levels that were computed"
    if chances[pick] < _LEAST_CHANCE:
        rival = int(np.argmax(np.where(np.arange(len(chances)) == pick, -1, chances)))
        state = states.states[rival]
        return f"it could be {state.label or state.character} at {state.energy_meV + offset_meV:.3f} meV"
    if states.weights[pick] < _FAINT:
        return "the state is very weak"
    return None


def match_notices(residuals: Sequence[Residual], poor: bool) -> Iterator[Notice]:
    """How far the lines that name no state can be trusted. `poor` says that χ² is too large for the stated errors."""
    unassigned = [residual for residual in residuals if residual.line.state is None]
    if unassigned:
        text = (
            f"{len(unassigned)} of {len(residuals)} lines name no state, and were matched to bright states. "
            "The standard errors take those matches as right."
        )
        if poor:
            text += " With χ² this large, many may be wrong together: assign the surest lines, or start elsewhere."
        yield Notice("lines-matched", text)
    doubtful = [f"{r.line.energy_meV:.3f} meV σ{r.line.polarization} at {r.line.place}" for r in unassigned if r.doubt]
    if doubtful:
        listed = doubtful if len(doubtful) <= 10 else [*doubtful[:10], "…"]
        yield Notice(
            "doubtful-match",
            f"{len(doubtful)} of the matches {'is' if len(doubtful) == 1 else 'are'} doubtful: {', '.join(listed)}. "
            "Assign such lines, or leave them out, and see if the result holds.",
        )
    unused = sum(not residual.used for residual in residuals)
    if unused:
        yield Notice("lines-left-out", f"the fit leaves out {unused} of those, far from every bright level.")
