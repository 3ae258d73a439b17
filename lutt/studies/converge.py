"""Growing the basis until each labelled state has settled."""

from __future__ import annotations

import logging
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from lutt.analysis.densities import Densities, densities
from lutt.analysis.observables import wall_errors
from lutt.arrays import Array
from lutt.basis.large.size import BasisSize
from lutt.errors import InputError, SolveError, finite
from lutt.parallel.machine import Machine, TooLarge
from lutt.point.complete_basis.anchors import Anchor, pilot_solves, within_tolerance
from lutt.point.complete_basis.automatic import STRENGTH_TOLERANCE, solve_to_tolerance
from lutt.point.complete_basis.basis_error import SAFETY, Comparison, bound_indices, compare
from lutt.point.eigenstates.solution import Solution
from lutt.point.options import Options
from lutt.results.branches import match
from lutt.results.convergence import ConvergedState, Convergence, Estimate, Step

_AXES = ("ne", "nhh", "nlh")
#: Each rung of the ladder has a tolerance this many times smaller, and about that to the power 2/3 more unknowns.
_RUNG = 10.0
_LOOSEST_MEV = 0.03
#: A guess at the size of the next basis is rough, so it stops the study only if it is this many times over the budget.
_OVER_BUDGET = 1.5
#: How often a rung may ask for more states, when one that is followed has left its list.
_MOST_TRIES = 5
#: No strength is asked to be closer than this share of the strongest, which the end of the k-grid leaves uncertain.
_FINEST_STRENGTH = 1e-3

log = logging.getLogger("lutt")


@dataclass(frozen=True)
class Goal:
    """The tolerances (that of the oscillator strength is relative), and the budget."""

    tolerance_meV: float = 1e-3
    strength_tolerance: float | None = None
    max_size: float = 2e6
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        checked = {
            "tolerance_meV": finite("tolerance", self.tolerance_meV, 1e-8, 100.0, "meV"),
            "max_size": finite("max-size", self.max_size, 1.0, 1e12, ""),
        }
        if self.strength_tolerance is not None:
            checked["strength_tolerance"] = finite("strength-tolerance", self.strength_tolerance, 1e-6, 1.0, "")
        if self.max_seconds is not None:
            checked["max_seconds"] = finite("max-seconds", self.max_seconds, 1e-3, 1e9, "s")
        for name, value in checked.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, eq=False)
class _Rung:
    """A solve beside its limit, and where the followed states are in it."""

    checked: Comparison
    indices: list[int]
    step: Step


def converge(where: Anchor, sector: str, options: Options, goal: Goal, machine: Machine) -> Convergence:
    """Start from the basis of `options`, and follow its labelled bound states through ever larger bases."""
    if options.scheme != "spectral":
        raise InputError("converge needs the spectral scheme. Drop --scheme paper.")
    began, stopped = time.perf_counter(), "every state met the tolerance"
    ladder = [_start(where, sector, replace(options, tolerance_meV=goal.tolerance_meV), machine, began)]
    for tolerance in _tolerances(goal):
        try:
            _check_budget(ladder[-1], goal, machine.team.first(time.perf_counter() - began))
            ladder.append(_climbed(ladder[-1], replace(options, tolerance_meV=tolerance), goal))
        except (_OverBudget, TooLarge) as reason:
            stopped = str(reason).rstrip(".")
            break
        if tolerance <= goal.tolerance_meV and all(state.converged for state in _states(ladder, goal)):
            break
    else:
        stopped = "a finer basis would have more functions than lutt allows"
    top, steps = ladder[-1].checked, tuple(rung.step for rung in ladder)
    spectrum = top.annotated([]).spectrum
    return Convergence(_states(ladder, goal), goal.tolerance_meV, goal.strength_tolerance, stopped, steps, spectrum)


class _OverBudget(Exception):
    pass


def _tolerances(goal: Goal) -> list[float]:
    """Down to the goal, and two rungs past it in case a strength needs more."""
    coarser = max(math.floor(math.log(_LOOSEST_MEV / goal.tolerance_meV, _RUNG)), 0)
    return [max(goal.tolerance_meV * _RUNG**power, 1e-8) for power in range(coarser, -3, -1)]


def _start(where: Anchor, sector: str, options: Options, machine: Machine, began: float) -> _Rung:
    """Larger bases are solved from the bottom up, so the states below a window are counted here too."""
    low, high = options.window_meV or (-math.inf, None)
    options = options if high is None else replace(options, window_meV=(min(low, -1e9), high))
    (solution,) = pilot_solves([where], sector, options, machine)
    spectrum = solution.spectrum
    bound = [index for index in bound_indices(solution) if spectrum[index].from_edge_meV >= low]
    if options.states is not None:
        indices = [index for index in bound if spectrum[index].label in options.states]
        unbound = [label for label in options.states if label not in (spectrum[index].label for index in indices)]
        if unbound:
            raise InputError(
                f"{unbound[0]} labels no bound state here, so it cannot be followed. Drop it from --states."
            )
    else:
        indices = [index for index in bound if spectrum[index].label or not solution.basis.series]
    if not indices:
        raise InputError("the window holds no labelled bound state to follow. Widen it, or add a field.")
    return _rung("start", compare(solution), indices, began)


def _check_budget(last: _Rung, goal: Goal, elapsed: float) -> None:
    """Raise if the next rung is expected to exceed the budget. The size of the start says nothing about the next."""
    growth = _RUNG ** (2 / 3)
    if last.step.role != "start" and growth * last.step.basis_size > _OVER_BUDGET * goal.max_size:
        raise _OverBudget(
            f"the next basis has about {growth * last.step.basis_size:,.0f} unknowns, more than --max-size"
        )
    if goal.max_seconds and elapsed + growth * last.step.seconds > goal.max_seconds:
        raise _OverBudget("the next basis would take longer than --max-seconds")


def _climbed(last: _Rung, options: Options, goal: Goal) -> _Rung:
    """Solve for more states each time that a followed one has left the list."""
    began, before, lowest = time.perf_counter(), last.checked.solution, max(last.indices) + 2

    def check_size(large: BasisSize) -> None:
        electrons, heavy, light = before.spectrum.confined
        next_electrons, next_heavy, next_light = (count + large.waves for count in large.exact)
        size = before.spectrum.basis_size * next_electrons * (next_heavy + next_light) / (electrons * (heavy + light))
        if size > goal.max_size:
            raise _OverBudget(f"the next basis has about {size:,.0f} unknowns, more than --max-size")

    pilot = before
    for _ in range(_MOST_TRIES):
        fine = replace(options, confined="auto", box_nm=None, nk=None, window_meV=None, states=None, lowest=lowest)
        fine = replace(fine, parity=before.basis.parity)  # --states may have chosen the block
        strength = min(goal.strength_tolerance or 1.0, STRENGTH_TOLERANCE * max(options.tolerance_meV / 0.01, 1))
        strength = max(strength, _FINEST_STRENGTH)
        (checked,), _ = solve_to_tolerance([pilot], within_tolerance(fine), 1.0, strength, check_size, in_double=True)
        overlaps = checked.solution.overlaps(before)[last.indices]
        found = match(overlaps)
        if len(found) == len(overlaps) and np.all(overlaps.max(axis=1) > 1 - overlaps.sum(axis=1)):
            return _rung("ladder", checked, [found[i] for i in range(len(found))], began)
        pilot, lowest = checked.solution, lowest * 3 // 2 + 2
    raise SolveError("a state could not be followed into a larger basis. Start from --confined auto.")


def _rung(role: str, checked: Comparison, indices: list[int], began: float) -> _Rung:
    spectrum, team = checked.solution.spectrum, checked.solution.factors.team
    energies = tuple(spectrum[i].energy_meV for i in indices)
    strengths = tuple(spectrum[i].oscillator_strength for i in indices)
    basis = spectrum.confined, spectrum.box_nm, spectrum.nk, spectrum.basis_size
    if team.rank == 0:
        log.info(
            "%s: confined %s, %s unknowns", role, ",".join(map(str, spectrum.confined)), f"{spectrum.basis_size:,}"
        )
    return _Rung(checked, indices, Step(role, *basis, team.first(time.perf_counter() - began), energies, strengths))


def _states(ladder: list[_Rung], goal: Goal) -> tuple[ConvergedState, ...]:
    start, top = ladder[0], ladder[-1]
    solution, limit = top.checked.solution, top.checked.limit
    overlaps, states = solution.overlaps(start.checked.solution), []
    for number, (first, index) in enumerate(zip(start.indices, top.indices, strict=True)):
        state, partner, shares = solution.spectrum[index], limit.partners.get(index, index), _shares(top.checked, index)
        energy_error = float(np.nan_to_num(top.checked.errors_meV[index], nan=np.inf))
        limit_meV, strength = solution.spectrum.edge_meV + limit.energies_meV[partner], limit.strengths[partner]
        strength_error = SAFETY * abs(state.oscillator_strength - strength) + limit.strength_errors[partner]
        energy = _estimate(start.step.energies_meV[number], state.energy_meV, limit_meV, energy_error, shares)
        oscillator = _estimate(
            start.step.oscillator_strengths[number], state.oscillator_strength, strength, strength_error, shares
        )
        met = energy_error <= goal.tolerance_meV
        if goal.strength_tolerance and strength > 0:
            met &= strength_error <= goal.strength_tolerance * strength + 1e-20
        label = start.checked.solution.spectrum[first].label or f"#{first}"
        states.append(ConvergedState(label, energy, oscillator, bool(met), float(overlaps[first, index])))
    return solution.factors.team.first(tuple(states))


def _estimate(start: float, value: float, limit: float, error: float, shares: dict[str, float]) -> Estimate:
    """A quantity in the first basis, in the last and in the limit, with its error divided among its causes."""
    return Estimate(start, value, float(limit), {cause: float(error * share) for cause, share in shares.items()})


def _shares(checked: Comparison, index: int) -> dict[str, float]:
    """Of a state's error: the grid's and the walls' own estimates, and the rest by what each carrier's states lack."""
    solution, limit = checked.solution, checked.limit
    total = float(np.nan_to_num(checked.errors_meV[index], nan=1.0)) + 1e-300
    walls = float(wall_errors(solution.factors, solution.vectors[index : index + 1]).sum()) / 3
    # Walls that are close enough to raise the edge do more than their pressure suggests.
    walls = max(walls, SAFETY * (solution.spectrum.edge_meV - limit.factors.edge_meV))
    grid, box = min((solution.spectrum[index].grid_error_meV or 0.0) / total, 1.0), min(walls / total, 0.9)
    losses = _losses(solution, densities(limit.factors, limit.vectors[[limit.partners.get(index, index)]]))
    rest = (1 - grid) * (1 - box) * losses / losses.sum()
    return {"nk": grid + 1e-300, **dict(zip(_AXES, rest.tolist(), strict=True)), "box": (1 - grid) * box + 1e-300}


def _losses(solution: Solution, density: Densities) -> Array:
    """For each carrier, the energy that a state of the large basis loses in the solution's own states."""
    large, losses = density.confined, []
    for carrier, own in enumerate(solution.factors.confined.carriers):
        values = solution.factors.confined.mesh.interpolate(own.values, large.quadrature[0])
        directions = np.linalg.svd(large.integral(large.carriers[carrier].values, values))[0]
        losses.append(abs(density.losses_meV(carrier, directions)[min(len(own), len(directions))]) + 1e-30)
    return np.array(losses)
