"""`--confined auto`: solve in a large basis, check that in a larger one, and grow it until it meets the tolerance.

The first size is chosen so that one round is enough as a rule.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lutt import stages
from lutt.analysis import cusp
from lutt.analysis.observables import wall_errors
from lutt.basis.large.size import BasisSize, largest_of
from lutt.basis.large.space import LargeStates
from lutt.hamiltonian.problem import SpectralHamiltonian
from lutt.model.structure import Structure
from lutt.notices import Notice
from lutt.point.complete_basis.basis_error import (
    SAFETY,
    Comparison,
    bound_indices,
    errors_from,
    size_up_to,
)
from lutt.point.complete_basis.limit import large_basis, limit_of
from lutt.point.eigenstates.continua import escape_meV
from lutt.point.eigenstates.discretization import Discretization
from lutt.point.eigenstates.point import Point
from lutt.point.eigenstates.solution import Solution
from lutt.point.eigenstates.solve import first_choice, solve_point
from lutt.point.eigenstates.warm_start import EarlierStates, WarmStart
from lutt.point.eigenstates.window import (
    Window,
    default_window,
    first_window,
    grid_still_serves,
    labelled_states,
    margins,
)
from lutt.point.options import Options
from lutt.point.sector_basis import BasisChoice, SectorBasis
from lutt.solvers import perturbation
from lutt.solvers.subspace import normalized

#: How far a strength may lie from that of the larger basis, as a share of the strongest. The promise is 1%.
STRENGTH_TOLERANCE = 0.007
_MOST_ROUNDS = 4
#: The most waves a carrier of any large basis.
MOST_WAVES = 110
# The first size decides only the cost. These numbers let one round do for most samples.
#: The waves for a tolerance of 0.01 meV: so many, and this many more for each exact subband of the carrier with most.
_FIRST_WAVES, _WAVES_A_SUBBAND = 8, 0.5
#: They grow as this power of one over the tolerance.
_WAVES_EXPONENT = 0.15
#: However loose the tolerance is, the strengths need a basis with this precision.
_COARSEST_MEV = 0.05
#: The share of the tolerance that the cusp's error bar may take at the first size, and the share that a larger size is
#: chosen for if it takes more.
_MOST_CUSP_SHARE, _AIMED_CUSP_SHARE = 0.55, 0.42
#: After a round that misses the tolerance, the next aims at this share of it.
_AIMED_SHARE = 0.6
#: The basis that checks another has this many times as many functions, but at most this many more. Beyond that, what is
#: left is the cusp, which has its closed form.
_CHECK_RATIO, _MOST_MORE_FOR_CHECK = 1.35, 6
#: Its precision is this many times finer, for its walls and its driven functions. The next round, if there is one,
#: starts from that.
_FINER_FOR_CHECK = 8
#: After a failed round, the size grows by a factor within these bounds.
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 2.0
#: So many of the lowest states show the size of the cusp.
_PROBED_STATES = 3


def solve_to_tolerance(
    pilots: Sequence[Point | Solution],
    options: Options,
    margin: float = 1.0,
    strength_tolerance: float = STRENGTH_TOLERANCE,
    approve: Callable[[BasisSize], None] = lambda _: None,
    in_double: bool = False,
) -> tuple[list[Comparison], BasisSize]:
    """Solves in one large basis whose errors are within this `margin` of the tolerances, and the basis that showed it.

    Each pilot is a point in any small basis, or an earlier solution there. If the rounds or the functions run out, the
    last solves are returned with the errors that they have. `approve` sees each basis before it is used, and may raise.
    `in_double` keeps the check in double precision.
    """
    tolerance = margin * options.tolerance_meV
    points = [_with_options(pilot.point if isinstance(pilot, Solution) else pilot, options) for pilot in pilots]
    team, starts = points[0].basis.machine.team, [_start_from(pilot) for pilot in pilots]
    size, points, openings = first_round(points, tolerance, approve)

    round_number = 1
    while True:
        # Each start and each opening is let go as soon as it is used, since they hold vectors and matrices.
        solutions = [solve_point(point, starts.pop(0), openings.pop(0)) for point in points]
        tops = [solution.spectrum.window_meV[1] for solution in solutions]
        check = check_size(points, tops, size)
        comparisons = [
            _without_states_among_walls(item, tolerance, margin * strength_tolerance)
            for item in _compared(solutions, check, tolerance, in_double)
        ]

        growth = team.first(max(_growth(item, tolerance, margin * strength_tolerance) for item in comparisons))
        if growth == 1 or size.waves >= MOST_WAVES or round_number == _MOST_ROUNDS:
            return comparisons, check
        size = replace(check, waves=min(_more_waves(size, growth), MOST_WAVES))
        starts = [EarlierStates(item.limit.factors, item.limit.vectors) for item in comparisons]
        del solutions, comparisons
        points, openings = _set_up(points, size, approve)
        round_number += 1


def first_round(
    pilots: Sequence[Point], tolerance_meV: float, approve: Callable[[BasisSize], None] = lambda _: None
) -> tuple[BasisSize, list[Point], list[tuple[Window, Discretization]]]:
    """The first large basis to solve in, the points in it, and the window and the grid that each starts from."""
    stages.stage("choosing the basis")
    size = _first_size(pilots, [first_window(point).top_meV for point in pilots], tolerance_meV)
    points, openings = _set_up(pilots, size, approve)
    for_cusp = points[0].basis.machine.team.first(_growth_for_cusp(points, openings, tolerance_meV))
    if for_cusp > 1:
        size = replace(size, waves=min(_more_waves(size, for_cusp), MOST_WAVES))
        del openings
        points, openings = _set_up(points, size, approve)
    return size, points, openings


def check_size(points: Sequence[Point], tops_meV: Sequence[float], size: BasisSize) -> BasisSize:
    """The larger basis in which solves of this size, with windows up to these energies, are checked."""
    waves = min(_more_waves(size, _CHECK_RATIO), size.waves + _MOST_MORE_FOR_CHECK)
    return largest_of([_common_size(points, tops_meV, waves, size.precision_meV / _FINER_FOR_CHECK), size])


def _with_options(point: Point, options: Options) -> Point:
    return replace(point, basis=point.basis.with_options(options))


def _start_from(pilot: Point | Solution) -> WarmStart:
    return pilot.as_warm_start() if isinstance(pilot, Solution) else WarmStart()


def _first_size(points: Sequence[Point], tops_meV: Sequence[float], tolerance_meV: float) -> BasisSize:
    """Enough for all but the cusp, which needs more in a wide well."""
    precision_meV = min(tolerance_meV, _COARSEST_MEV)
    size = _common_size(points, tops_meV, 0, precision_meV)
    waves = _FIRST_WAVES + _WAVES_A_SUBBAND * max(size.exact)
    waves *= (0.01 / precision_meV) ** _WAVES_EXPONENT
    return replace(size, waves=min(_even(waves), MOST_WAVES))


def _more_waves(size: BasisSize, factor: float) -> int:
    """The waves with which each carrier has this many times as many functions as the one with the fewest has now."""
    return _even(size.waves + (factor - 1) * size.fewest_functions)


def _even(waves: float) -> int:
    """Rounded up so that even and odd waves are as many."""
    return 2 * math.ceil(waves / 2)


def _common_size(points: Sequence[Point], tops_meV: Sequence[float], waves: int, precision_meV: float) -> BasisSize:
    return largest_of(
        [size_up_to(point, top, waves, precision_meV) for point, top in zip(points, tops_meV, strict=True)]
    )


def _set_up(
    points: Sequence[Point], size: BasisSize, approve: Callable[[BasisSize], None]
) -> tuple[list[Point], list[tuple[Window, Discretization]]]:
    """The points in a large basis of this size, and the window and the grid that each starts from."""
    approve(size)
    bases: dict[Structure, SectorBasis] = {}
    for basis in (point.basis for point in points):
        if basis.structure not in bases:
            choice = BasisChoice(LargeStates(size, trimmed=True), basis.sector.warping)
            bases[basis.structure] = SectorBasis(
                basis.structure, basis.sector.name, basis.options, basis.machine, choice
            )
    moved = [replace(point, basis=bases[point.basis.structure]) for point in points]
    return moved, [_opening(point) for point in moved]


def _opening(point: Point) -> tuple[Window, Discretization]:
    """The first window that holds each label's best state in the preconditioner's model, and a grid for it.

    A narrower one would only have to be widened, at the cost of a second solve.
    """
    window, grid = first_choice(point)
    # A solve that is too large is refused here, and a long one is announced, before any model is built.
    grid.plan(grid.hamiltonian(point.field_T), window.top_meV)
    labelled = labelled_states(point, window) if point.default_window else []
    if not labelled or window.has_continuum:
        return window, grid
    hamiltonian = grid.hamiltonian(point.field_T)
    assert isinstance(hamiltonian, SpectralHamiltonian)
    unmixed = np.vstack([state.vector(hamiltonian) for state in labelled])
    model = hamiltonian.approximation(hamiltonian.rough_count(window.top_meV))
    needed = hamiltonian.team.first(model.estimates[np.abs(model.amplitudes(unmixed)).argmax(axis=1)].max())
    while window.top_meV < needed and window.widenings + 1 < len(margins(point)):
        window = default_window(point, hamiltonian, window.widenings + 1)
    if window.widenings == 0 or grid_still_serves(point, window):
        return window, grid
    return first_choice(point, window.widenings)


def _growth_for_cusp(
    points: Sequence[Point], openings: Sequence[tuple[Window, Discretization]], tolerance_meV: float
) -> float:
    """By what factor the functions must grow for the cusp, whose error falls as their cube. It is 1 if they need not.

    The cusp is judged from the lowest states to first order, at the strongest field of each structure.
    """
    strongest: dict[Structure, int] = {}
    for index in np.argsort([abs(point.field_T) for point in points]).tolist():
        strongest[points[index].basis.structure] = index
    worst = 0.0
    for index in strongest.values():
        window, grid = openings[index]
        hamiltonian = grid.hamiltonian(points[index].field_T)
        assert isinstance(hamiltonian, SpectralHamiltonian)
        team, factors = hamiltonian.team, hamiltonian.factors
        wanted = points[index].options.lowest or hamiltonian.rough_count(window.top_meV)
        model = hamiltonian.approximation(wanted if points[index].options.window_meV is None else _PROBED_STATES)
        states = perturbation.second_order(hamiltonian.apply, team, model, model.guesses(_PROBED_STATES))
        vectors = normalized(team, states.corrected_vectors())
        vectors = vectors.reshape(len(vectors), len(factors.channels.local), factors.grid.size)
        worst = max(worst, SAFETY * float(cusp.missing_energies(factors, vectors).max()))
    if worst <= _MOST_CUSP_SHARE * tolerance_meV:
        return 1.0
    return float((worst / (_AIMED_CUSP_SHARE * tolerance_meV)) ** (1 / 3))


def _compared(
    solutions: Sequence[Solution], size: BasisSize, tolerance_meV: float, in_double: bool
) -> list[Comparison]:
    """Each solution beside its limit in the larger basis."""
    larger: dict[Structure, SectorBasis] = {}
    comparisons = []
    for solution in solutions:
        began, structure, spectrum = time.perf_counter(), solution.basis.structure, solution.spectrum
        if structure not in larger:
            larger[structure] = large_basis(solution.basis, size)
        followed, discrete = bound_indices(solution), not solution.window.has_continuum
        if discrete:
            # A state that only the walls have kept from being bound is followed too.
            escape = escape_meV(larger[structure], spectrum.field_T)
            followed = sorted({*followed, *(i for i, state in enumerate(spectrum) if state.from_edge_meV < escape)})
        limit = limit_of(solution, larger[structure], followed, tolerance_meV, whole=discrete, in_double=in_double)
        comparisons.append(Comparison(solution, limit, errors_from(solution, limit), time.perf_counter() - began))
    return comparisons


def _without_states_among_walls(comparison: Comparison, tolerance_meV: float, strength_tolerance: float) -> Comparison:
    """Stop calling a state bound if it misses the tolerances and lies among states that the walls hold.

    Below the energy at which a carrier can leave the wells, its partner holds it in an endless series of ever wider
    states. The walls cut that series off, and whatever lies among its upper members mixes with them. No size of the
    basis settles that.
    """
    solution, errors = comparison.solution, comparison.errors_meV.copy()
    states = list(solution.spectrum)
    if solution.basis.confinement is None or solution.window.has_continuum:
        return comparison
    first_at_walls = min((index for index, state in enumerate(states) if state.kind != "bound"), default=len(states))
    for index in bound_indices(solution):
        misses = errors[index] > tolerance_meV or comparison.strength_distance(index) > strength_tolerance
        if index > first_at_walls and misses:
            kind = "resonance" if states[index].label else "continuum"
            states[index], errors[index] = replace(states[index], kind=kind, grid_error_meV=None), np.nan
    solution = replace(solution, spectrum=replace(solution.spectrum, states=tuple(states)))
    return replace(comparison, solution=solution, errors_meV=errors)


def _growth(comparison: Comparison, tolerance_meV: float, strength_tolerance: float) -> float:
    """The factor by which the size should grow, or 1 if the solve meets the tolerances."""
    # The error of an energy falls at least as the cube of the size, and that of a strength as its square.
    for_energies = (comparison.worst_meV / tolerance_meV) ** (1 / 3)
    for_strengths = (comparison.worst_strength / strength_tolerance) ** (1 / 2)
    if max(for_energies, for_strengths) > 1:
        with_room = max(for_energies, for_strengths) / _AIMED_SHARE ** (1 / 3)
        return float(np.clip(with_room, _LEAST_GROWTH, _MOST_GROWTH))
    if comparison.lacks_states(tolerance_meV) or _walls_unbind_a_state(comparison, tolerance_meV):
        return _LEAST_GROWTH
    return 1.0


def _walls_unbind_a_state(comparison: Comparison, tolerance_meV: float) -> bool:
    """Whether a state presses on the walls in this basis, though it does not in the limit.

    Each step outwards binds one more of an endless series, so in a default window only the labelled states count.
    """
    basis, spectrum, limit = comparison.solution.basis, comparison.solution.spectrum, comparison.limit
    if basis.confinement is None:
        return False
    # No walls stand far enough out for a state that is held more loosely than this.
    top = escape_meV(basis, spectrum.field_T) - basis.confinement.binding_meV / 2
    doubted = [
        partner
        for index, partner in limit.partners.items()
        if spectrum[index].kind != "bound" and spectrum[index].from_edge_meV < top
        if spectrum[index].label or not comparison.solution.point.default_window
    ]
    if not doubted:
        return False
    return bool(wall_errors(limit.factors, limit.vectors[doubted]).sum(axis=1).min() < tolerance_meV)


def shortfalls(comparison: Comparison, tolerance_meV: float) -> list[Notice]:
    """Notices of where the last basis that was tried misses what `auto` promises."""
    notices = []
    if comparison.worst_meV > tolerance_meV:
        notices.append(
            Notice(
                "basis-exhausted",
                f"the largest basis that was tried leaves errors of up to {comparison.worst_meV:.2g} meV, which is "
                "above the tolerance. Ask for fewer states, or loosen --tolerance.",
                size=comparison.worst_meV,
            )
        )
    if comparison.worst_strength > 0.01:
        notices.append(
            Notice(
                "strength-error",
                f"some oscillator strengths may be off by {comparison.worst_strength:.0%} of the strongest: close "
                "levels share theirs. Lower --tolerance.",
                size=comparison.worst_strength,
            )
        )
    if comparison.lacks_states(tolerance_meV):
        notices.append(
            Notice(
                "basis-lacks-state",
                "a complete basis has a state in the window that this one lacks. Ask for fewer states.",
            )
        )
    return notices
