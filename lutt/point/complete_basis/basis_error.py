"""Each state's error bar from the basis along z, and what to tell the user about it.

    error = SAFETY × (the distance from the limit) + (what the limit itself may miss) + (the k-grid's error)

It is raised to the walls' own error where that is more. docs/convergence.md has the survey that tests it.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from lutt.analysis import cusp
from lutt.analysis.observables import wall_errors
from lutt.arrays import Array
from lutt.basis.large.natural import NaturalStates
from lutt.basis.large.size import FEWEST_EXACT, MOST_EXACT, BasisSize, size_for
from lutt.errors import InputError
from lutt.notices import Notice
from lutt.point.complete_basis.limit import Limit, large_basis, limit_of
from lutt.point.eigenstates.continua import in_plane_floor_meV
from lutt.point.eigenstates.point import Point
from lutt.point.eigenstates.solution import Solution

#: An error is given as this many times the estimated distance from the limit. Errors fall as the third or fourth power
#: of the functions, so a basis with a third more shows at least 60% of them without any help from the closed form.
SAFETY = 1.5
#: A state is taken to lose so many times the energy below which driven functions are left out, since several are.
#: It is a choice of margin. The one direct measurement, in two 9 nm wells at 14 T, gave 1.7 to 3.0 for three states.
_LOSS_OVER_NEGLECTED = 3.0
#: A basis that was given by its counts is reported once its error passes this.
_NOTICE_MEV = 0.1
#: If no state is stronger than this, all are dark, and their strengths do not matter.
_DARK_PER_NM2 = 1e-7

# A basis that was given by its counts is checked in one with this many times as many functions, and this many more.
_CHECK_RATIO, _CHECK_EXTRA = 1.6, 3
#: That has at least the first for a plain well without an electric field, and else the second. Past the third, the
#: cusp is all that is left, and it has its closed form.
_FEWEST_FOR_PLAIN_WELL, _FEWEST_FOR_CHECK, _MOST_FOR_CHECK = 10, 16, 40
#: The precision of the smallest of those bases.
_CHECK_PRECISION_MEV = 0.01
#: Towards a continuum, levels crowd without end. There, only so many of the lowest are compared with the limit's count.
_COUNTED_BELOW_CONTINUUM = 4


@dataclass(frozen=True, eq=False)
class Comparison:
    """A solution beside its limit, with the error of each state's energy in meV (NaN is none), and what it took."""

    solution: Solution
    limit: Limit
    errors_meV: Array
    seconds: float

    @property
    def worst_meV(self) -> float:
        return float(np.nanmax(np.append(self.errors_meV, 0.0)))

    @property
    def worst_strength(self) -> float:
        return max(map(self.strength_distance, bound_indices(self.solution)), default=0.0)

    def strength_distance(self, index: int) -> float:
        """How far a state's strength lies from its limit, as a share of the strongest. It is 0 if that is unknown."""
        limit = self.limit
        if index not in limit.partners:
            return 0.0
        distance = abs(self.solution.spectrum[index].oscillator_strength - limit.strengths[limit.partners[index]])
        # The strongest state may be a resonance, which has no limit. Beside it, an indirect exciton is nearly dark.
        strongest = max(limit.strengths.max(), *(state.oscillator_strength for state in self.solution.spectrum))
        return float(distance / max(strongest, _DARK_PER_NM2))

    def lacks_states(self, margin_meV: float = 0.0) -> bool:
        """Whether the limit has more states in the window, not counting those within a margin of its ends.

        The limit's walls stand further out, and so hold more states of their own. Those do not count. Collective.
        """
        spectrum, limit, top = self.solution.spectrum, self.limit, self.limit.top_meV
        bound = bound_indices(self.solution)
        if self.solution.window.has_continuum and len(bound) >= _COUNTED_BELOW_CONTINUUM:
            top = min(top, spectrum[bound[_COUNTED_BELOW_CONTINUUM - 1]].from_edge_meV)
        inside = (limit.energies_meV >= spectrum.window_meV[0] + margin_meV) & (limit.energies_meV <= top - margin_meV)
        ours = [state for state in spectrum if state.from_edge_meV <= top]
        if inside.sum() <= len(ours):
            return False
        ours_bound = sum(state.kind == "bound" for state in ours)
        if ours_bound == len(ours) or self.solution.window.has_continuum:
            return True
        on_walls_meV = wall_errors(limit.factors, limit.vectors[inside]).sum(axis=1)
        limit_bound = int(np.sum(on_walls_meV <= self.solution.basis.options.tolerance_meV))
        return limit.factors.team.first(limit_bound > ours_bound)

    def annotated(self, notices: list[Notice]) -> Solution:
        """The solution with these errors, and with further notices."""
        return _annotated(self.solution, self.errors_meV, notices, self.seconds)


def bound_indices(solution: Solution) -> list[int]:
    return [index for index, state in enumerate(solution.spectrum) if state.kind == "bound"]


def size_up_to(
    point: Point, top_meV: float, waves: int, precision_meV: float, most_exact: int = MOST_EXACT
) -> BasisSize:
    """A large basis with the subbands that the point's states need, up to an energy from the edge."""
    structure, hole = point.basis.structure, point.basis.sector.hole
    return size_for(structure, hole, top_along_z_meV(point, top_meV), waves, precision_meV, most_exact)


def top_along_z_meV(point: Point, top_meV: float) -> float:
    """The most energy that a state up to `top_meV` can have for its motion along z."""
    return float(top_meV - in_plane_floor_meV(point.basis, point.field_T).min())


def with_basis_errors(solution: Solution) -> Solution:
    """The solution with the error of each bound state, and a notice if its basis is too small."""
    if solution.uncoupled is None:  # the paper's scheme
        return solution
    began = time.perf_counter()
    try:
        comparison = compare(solution)
    except (InputError, np.linalg.LinAlgError) as error:
        # The user's own walls can hold a carrier that the sample alone does not, or the large basis may not fit.
        reason = str(error).split(". ")[0].rstrip(".")
        notice = Notice("basis-error-unknown", f"the error of the basis is not known, since {reason}.")
        return _annotated(solution, np.full(len(solution.spectrum), np.nan), [notice], time.perf_counter() - began)
    return comparison.annotated(_notices(comparison))


def compare(solution: Solution) -> Comparison:
    """A solve in any basis beside its limit, from a large basis that is just large enough to check it."""
    began = time.perf_counter()
    large = large_basis(solution.basis, _size_to_check(solution))
    limit = limit_of(solution, large, bound_indices(solution))
    return Comparison(solution, limit, errors_from(solution, limit), time.perf_counter() - began)


def _size_to_check(solution: Solution) -> BasisSize:
    """For natural states, as large as the basis that they came from, and else somewhat larger than the solution's."""
    basis, recipe, top_meV = solution.basis, solution.basis.choice.states, solution.spectrum.window_meV[1]
    if isinstance(recipe, NaturalStates):
        return size_up_to(solution.point, top_meV, recipe.size.waves, recipe.size.precision_meV)
    plain = basis.structure.sample.uniform_material is not None and basis.structure.efield_kV_cm == 0
    functions = math.ceil(_CHECK_RATIO * max(basis.confined.counts) + _CHECK_EXTRA)
    functions = int(np.clip(functions, _FEWEST_FOR_PLAIN_WELL if plain else _FEWEST_FOR_CHECK, _MOST_FOR_CHECK))
    # The error of the basis that is checked falls about as the fourth power of its functions, so this must too.
    precision_meV = _CHECK_PRECISION_MEV * (_FEWEST_FOR_PLAIN_WELL / functions) ** 4
    return size_up_to(solution.point, top_meV, functions - FEWEST_EXACT, precision_meV, most_exact=functions // 2)


def errors_from(solution: Solution, limit: Limit) -> Array:
    """For each state, in meV. It is NaN if the state is not bound, or could not be followed into the limit."""
    spectrum, errors = solution.spectrum, np.full(len(solution.spectrum), np.nan)
    # A basis that is about as large as the one that checks it still misses its own share of the cusp.
    least_distances = np.zeros(len(spectrum))
    if SAFETY * max(solution.basis.confined.counts) > max(limit.factors.confined.counts):
        least_distances = cusp.missing_energies(solution.factors, solution.vectors)
    for index, partner in limit.partners.items():
        state = spectrum[index]
        if state.kind == "bound":
            distance = max(abs(state.from_edge_meV - limit.energies_meV[partner]), least_distances[index])
            errors[index] = SAFETY * distance + (state.grid_error_meV or 0.0)
    if solution.basis.options.basis.automatic:
        errors += error_of_limit_meV(limit)
    return solution.factors.team.first(errors)


def error_of_limit_meV(limit: Limit) -> float:
    """What the limit's own basis may miss for want of driven functions. It counts only with `auto`."""
    return _LOSS_OVER_NEGLECTED * limit.factors.confined.neglected_meV


def _notices(comparison: Comparison) -> list[Notice]:
    solution, limit, worst = comparison.solution, comparison.limit, comparison.worst_meV
    options, spectrum, bound = solution.basis.options, solution.spectrum, bound_indices(solution)
    if options.basis.automatic:
        remedy, allowed, margin = "Lower --tolerance.", options.tolerance_meV, options.tolerance_meV
    else:
        remedy, allowed, margin = "Use --confined auto for the complete-basis answer.", _NOTICE_MEV, 0.0
    notices = []
    if worst > allowed:
        notices.append(Notice("basis-error", f"the basis leaves errors of up to {worst:.2g} meV. {remedy}", size=worst))
    if comparison.lacks_states(margin):
        notices.append(
            Notice("basis-lacks-state", f"a complete basis has a state in the window that this one lacks. {remedy}")
        )
    elif worst > allowed and limit.unsettled_meV - limit.top_meV < worst:
        notices.append(
            Notice(
                "basis-may-lack-state", f"a complete basis may have a state in the window that this one lacks. {remedy}"
            )
        )
    if bound and spectrum[bound[-1]].from_edge_meV > limit.escape_meV:
        notices.append(
            Notice(
                "escape",
                "the window reaches energies at which a carrier can leave the wells. In a complete basis, the highest "
                "states are resonances in that continuum.",
            )
        )
    return notices


def _annotated(solution: Solution, errors_meV: Array, notices: list[Notice], seconds: float) -> Solution:
    spectrum, team = solution.spectrum, solution.factors.team
    if solution.basis.confinement and np.isfinite(errors_meV).any():
        # The walls of the large basis may stand no further out, so the distance can lack their error.
        errors_meV = np.maximum(errors_meV, team.first(wall_errors(solution.factors, solution.vectors).sum(axis=1)))
    states = tuple(
        replace(state, basis_error_meV=None if math.isnan(error) else error)
        for state, error in zip(spectrum, errors_meV.tolist(), strict=True)
    )
    seconds = team.first(seconds)
    timings = {**spectrum.seconds, "basis_error": seconds, "total": spectrum.seconds["total"] + seconds}
    spectrum = replace(spectrum, states=states, seconds=timings, notices=(*spectrum.notices, *notices))
    return replace(solution, spectrum=spectrum)
