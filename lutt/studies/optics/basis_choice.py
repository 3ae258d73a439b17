"""`--confined auto` for spectra: one nearly complete basis for all points, with every subband of the window."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from lutt.basis.complete import Reach, ZSpace, reach_for, widest
from lutt.basis.confined import ConfinedStates
from lutt.basis.natural import NaturalStates
from lutt.errors import InputError
from lutt.model.structure import Structure
from lutt.parallel.machine import Machine
from lutt.point.checked import Anchor, solve_checked
from lutt.point.sector_basis import BasisChoice
from lutt.point.tailor import MOST_FUNCTIONS
from lutt.studies.request import Request

#: A field only makes 1s smaller and more demanding, and this much spares its solve the continuum.
_LEAST_FIELD_T = 3.0


def basis_for(request: Request, hole: str, machine: Machine) -> BasisChoice:
    """The large basis that a solve of 1s at the strongest field needs for the tolerance, at both ends of the sweep."""
    options = request.options
    if options.confined != "auto":
        return BasisChoice()
    assert options.window_meV is not None
    lines, field_T = request.lines(), max(_LEAST_FIELD_T, *map(abs, request.fields_T))
    of_1s = replace(options, window_meV=None, warping=0, basis_error=False, solver="auto", method="auto")
    reaches, refusal = [], None
    for structure in dict.fromkeys(request.structure_at(index) for index in (lines[0][0], lines[-1][-1])):
        try:
            natural = solve_checked([Anchor(structure, field_T, 1)], hole + "+", of_1s, machine)[0].basis.choice.states
        except InputError as error:  # that point fails on its own later
            refusal = error
            continue
        assert isinstance(natural, NaturalStates)
        reach = reach_for(structure, hole, max(options.window_meV[1], 0.0), MOST_FUNCTIONS, options.tolerance_meV)
        reach = widest([reach, natural.reach])
        reaches.append(replace(reach, size=max(natural.reach.size, 2 * max(reach.exact))))
    if refusal and not reaches:
        raise refusal
    return BasisChoice(partial(_complete, widest(reaches)))


def _complete(reach: Reach, structure: Structure) -> ConfinedStates:
    return ZSpace.of(structure, reach).complete()
