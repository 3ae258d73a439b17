"""The complete-basis limit of a solve's states: the one way in which lutt estimates the error of a basis.

1. The states are carried into a larger basis along z, on the same k-grid, so that the grid's error drops out.
2. States of the larger basis that they do not span are added, in case the smaller basis lacks one.
3. All are lowered by perturbation theory, to as many orders as they need.
4. What even the larger basis misses of the cusp is added in closed form.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from lutt import stages
from lutt.analysis import cusp, observables
from lutt.analysis.transfer import carry
from lutt.arrays import Array
from lutt.basis.kgrid import KGrid
from lutt.basis.large.size import BasisSize
from lutt.basis.large.space import LargeStates
from lutt.hamiltonian.factors import SpectralFactors
from lutt.hamiltonian.problem import SpectralHamiltonian
from lutt.parallel.machine import TooLarge
from lutt.point.eigenstates.continua import escape_meV
from lutt.point.eigenstates.solution import Solution
from lutt.point.sector_basis import BasisChoice, SectorBasis
from lutt.results.branches import match
from lutt.solvers import perturbation
from lutt.solvers.interface import Approximation
from lutt.solvers.iterative.interior import NEIGHBOURS, model_size
from lutt.solvers.perturbation import Perturbed
from lutt.solvers.plan import cost
from lutt.solvers.subspace import new_directions, normalized

#: Perturbation theory is trusted once its last step is below this share of the distance that it measures. Each order
#: is about a thirtieth of the one before, so the distance is then known to a percent or so.
_LAST_STEP_SHARE = 0.3
_MOST_ORDERS = 4
#: The squared length of a vector's first-order change. Below the first, second order alone is good to about that
#: share. Above the second, it says little about where the state ends.
_SMALL_CHANGE, _LARGE_CHANGE = 0.01, 0.1
#: States beyond the carried ones, in case they fall into the window: so many next ones, and as many compact ones.
_SPARE = 2
#: A guess adds a state if this much of its length lies outside the carried states.
_NEW_LENGTH = 0.55
#: Rounding may change a product by this share of the tolerance. It moves an energy by a tenth of that or less.
_ROUNDING_SHARE = 0.1
#: The share of a strength that the end of the k-grid leaves uncertain. See `KGrid.integral`.
_GRID_SHARE_OF_STRENGTH = 1e-3


@dataclass(frozen=True, eq=False)
class Limit:
    """The lowest states of the limit. Energies are in meV from the solution's edge, and strengths in nm⁻²."""

    #: The larger basis, and the states in it as (state, local channel, k).
    factors: SpectralFactors
    vectors: Array
    energies_meV: Array
    strengths: Array
    strength_errors: Array
    #: What the closed form of the cusp has taken off each energy.
    cusp_meV: Array
    #: For each state of the solution that was followed, the number of the state that it becomes.
    partners: dict[int, int]
    #: Up to this energy, the list is as complete as was asked for.
    top_meV: float
    #: The lowest state above that whose vector was still changing fast, so that it may lie much lower.
    unsettled_meV: float
    #: The energy from which a carrier can leave the wells.
    escape_meV: float


def large_basis(basis: SectorBasis, size: BasisSize) -> SectorBasis:
    """The large basis for the same problem. It has the same blocks of parity, even if its own walls are symmetric."""
    options = replace(basis.options, parity=basis.parity)
    choice = BasisChoice(LargeStates(size, trimmed=options.basis.automatic), basis.sector.warping)
    return SectorBasis(basis.structure, basis.sector.name, options, basis.machine, choice)


def limit_of(
    solution: Solution,
    large: SectorBasis,
    followed: list[int],
    enough_meV: float | None = None,
    whole: bool = False,
    in_double: bool = False,
) -> Limit:
    """The limit of the solution's states with the numbers `followed`, as estimated in the `large` basis. Collective.

    Each distance is found to a share of itself, or else until the last step is below `enough_meV`. With `whole`, the
    limit holds every state up to the top of the window, and not only the first few that the solution lacks. With
    `in_double`, no product is in single precision, whose rounding would show in a small distance's second digit.
    """
    stages.stage("checking the basis against a larger one")
    descent = _Descent(solution, large, followed, enough_meV)
    hamiltonian, team = descent.hamiltonian, large.machine.team
    model, start = descent.start(whole)
    # The distance of a basis that the user has fixed may be tiny, and is wanted to a share of itself.
    may_round = large.options.basis.automatic and not in_double
    rounding_meV = _ROUNDING_SHARE * large.options.tolerance_meV if may_round else 0.0
    apply = hamiltonian.product_within(rounding_meV, start)
    states = perturbation.second_order(apply, team, model, start)
    for _ in range(_MOST_ORDERS):
        unsettled = descent.unsettled(states)
        if not unsettled.any():
            break
        states = perturbation.next_order(apply, team, model, states, unsettled, descent.centre_meV)

    factors, partners = hamiltonian.factors, descent.partners(states.vectors)
    still_moving = team.first(team.norms(states.changes) ** 2 > _LARGE_CHANGE)
    energies = states.values - states.lowerings - descent.offset_meV
    vectors = states.vectors
    vectors += states.changes
    del states, start
    vectors = normalized(team, vectors).reshape(len(vectors), len(factors.channels.local), factors.grid.size)

    missing = cusp.missing_energies(factors, vectors)
    strengths = observables.oscillator_strengths(factors, vectors, cusp.enhancement_of(factors))
    # The closed form is good to about the square of the share that it adds.
    added = strengths - observables.oscillator_strengths(factors, vectors)
    strength_errors = added**2 / (strengths + 1e-300) + _GRID_SHARE_OF_STRENGTH * strengths
    energies, strengths, strength_errors, missing = team.first(
        (energies - missing, strengths, strength_errors, missing)
    )
    top, escape = descent.top_meV - descent.offset_meV, escape_meV(large, hamiltonian.field_T)
    unsettled_meV = float(energies[still_moving & (energies > top)].min(initial=math.inf))
    return Limit(factors, vectors, energies, strengths, strength_errors, missing, partners, top, unsettled_meV, escape)


class _Descent:
    """A solution's states on their way down in a larger basis. Energies here are in meV from that basis's edge."""

    def __init__(self, solution: Solution, large: SectorBasis, followed: list[int], enough_meV: float | None) -> None:
        spectrum, grid = solution.spectrum, solution.factors.grid
        assert isinstance(grid, KGrid)
        self._followed, self._enough_meV, self._team = followed, enough_meV, large.machine.team
        #: Up to the last bound state that is followed, all are carried, so that they keep their order.
        self._in_order = max((index for index in followed if spectrum[index].kind == "bound"), default=-1) + 1
        self._carried_indices = sorted({*range(self._in_order), *followed})
        _check_memory(solution, large, grid, len(self._carried_indices))

        self.hamiltonian = SpectralHamiltonian(large.factors(grid), spectrum.field_T)
        factors = self.hamiltonian.factors
        self._carried = carry(solution.factors, solution.vectors[self._carried_indices], factors)
        self.offset_meV = spectrum.edge_meV - factors.edge_meV
        self._solved_meV = spectrum.energies_meV - factors.edge_meV
        self._low_meV, top = np.add(spectrum.window_meV, self.offset_meV)
        if self._in_order < len(spectrum):
            top = self._solved_meV[max(self._in_order - 1, 0)]
        self.top_meV = min(top, escape_meV(large, spectrum.field_T))
        self._states_below = self.hamiltonian.rough_count(self._low_meV)
        #: Where many states lie below the window, only those around its centre are looked at.
        self.centre_meV = (self._low_meV + self.top_meV) / 2 if self._states_below > NEIGHBOURS else None

    def start(self, whole: bool) -> tuple[Approximation, Array]:
        """A model of H, and the carried states together with those of the model that they lack."""
        if self.centre_meV is None:
            model, guesses = self._guesses_from_the_bottom(whole or self._states_below > 0)
        else:
            model, guesses = self._guesses_around_the_window()
        return model, np.vstack([self._carried, new_directions(self._team, self._carried, guesses, _NEW_LENGTH)])

    def _guesses_from_the_bottom(self, whole: bool) -> tuple[Approximation, Array]:
        hamiltonian, count = self.hamiltonian, self._in_order
        model = hamiltonian.approximation(max(count, hamiltonian.rough_count(self.top_meV)) if whole else count)
        if whole:
            count = max(count, int(np.sum(model.estimates <= self.top_meV)))
        return model, np.vstack([model.guesses(count + _SPARE), model.most_compact(count + _SPARE, _SPARE)])

    def _guesses_around_the_window(self) -> tuple[Approximation, Array]:
        size = model_size(self.hamiltonian.rough_count(self.top_meV))
        model = self.hamiltonian.approximation_near(self._low_meV, self.top_meV, size)
        inside = int(np.sum((model.estimates >= self._low_meV) & (model.estimates <= self.top_meV)))
        return model, model.guesses(max(self._in_order, inside) + NEIGHBOURS // 2)

    def partners(self, vectors: Array) -> dict[int, int]:
        """From the bottom of the spectrum, states keep their order. Otherwise they are followed by their overlap."""
        found = {} if self._states_below else {index: index for index in range(self._in_order)}
        if len(found) < len(self._carried_indices):
            overlaps = self._team.first(self._team.inner(self._carried, vectors)) ** 2
            by_overlap = {self._carried_indices[row]: column for row, column in match(overlaps).items()}
            found = by_overlap | found
        return {index: partner for index, partner in found.items() if index in self._followed}

    def unsettled(self, states: Perturbed) -> Array:
        """Which states need another order. One that is not followed need only be placed in or outside the window."""
        estimates, steps = states.values - states.lowerings, np.abs(states.lowerings)
        above = estimates - self.top_meV
        allowed = np.where(above > 0, _LAST_STEP_SHARE * above, np.abs(states.values - self.top_meV))
        allowed[estimates < self._low_meV] = np.inf
        for index, partner in self.partners(states.vectors).items():
            if self._enough_meV is None:
                allowed[partner] = _LAST_STEP_SHARE * abs(self._solved_meV[index] - estimates[partner])
            else:
                allowed[partner] = 0.0
        if self._enough_meV is not None:
            return self._team.first(steps > np.maximum(allowed, self._enough_meV))

        too_large = steps > allowed
        far_from_first_order = self._team.norms(states.changes) ** 2 >= _SMALL_CHANGE
        # Second order leaves out how two close states repel each other through the new channels.
        close = np.abs(estimates[:, None] - estimates) < np.sqrt(steps[:, None] * steps)
        crowded = (close.sum(axis=1) > 1) & close[:, too_large].any(axis=1)
        return self._team.first((too_large & far_from_first_order) | crowded)


def _check_memory(solution: Solution, large: SectorBasis, grid: KGrid, states: int) -> None:
    size, machine = len(large.channels.table) * grid.size, large.machine
    needed = cost.check_bytes(solution.factors.size, size, states, machine.team.size)
    if needed > machine.rank_bytes:
        raise TooLarge(
            f"checking {states} states in a larger basis needs about {needed / 1e9:.2g} GB a rank, and "
            f"{machine.rank_bytes / 1e9:.2g} GB are available. Ask for fewer states, or loosen --tolerance."
        )
