"""Cutting a large basis down to its natural states, for the many solves of a sweep or a fit.

A carrier's natural states are the leading eigenvectors of its density matrix in some known excitons. About half the
functions of a large basis then do its work, and they can be stretched with the layers, so that curves have no steps.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lutt.analysis.densities import Densities, densities
from lutt.analysis.transfer import carry
from lutt.arrays import Array
from lutt.basis.large.natural import NaturalStates
from lutt.basis.large.size import BasisSize, side_electrons
from lutt.point.complete_basis.automatic import STRENGTH_TOLERANCE
from lutt.point.complete_basis.basis_error import SAFETY, Comparison, bound_indices, error_of_limit_meV
from lutt.point.complete_basis.limit import limit_of
from lutt.point.sector_basis import BasisChoice, SectorBasis

#: The share of the tolerance that the first choice of natural states may take, as an error bar.
_FIRST_SHARE = 0.8
_MOST_TRIES = 5
#: A resonance is weighted as if its strongest state on the grid held at least this share of it.
_LEAST_SHARE_OF_RESONANCE = 0.1


def natural_states(comparisons: Sequence[Comparison], size: BasisSize, tolerance_meV: float) -> NaturalStates:
    """As few natural states of the limits as keep each of their bound states within the tolerance. Collective.

    `size` is the large basis of the limits. The counts come from an estimate of the energy that each direction holds.
    They are then tested by perturbation theory in the natural states, and raised if that shows more error.
    """
    team = comparisons[0].limit.factors.team
    matrices = [densities(item.limit.factors, _states_to_hold(item)) for item in comparisons]
    natural = NaturalStates(size, [density.orbitals() for density in matrices], size.exact)
    budget = _FIRST_SHARE * tolerance_meV / SAFETY
    for _ in range(_MOST_TRIES):
        counts = natural.counts
        for item, density in zip(comparisons, matrices, strict=True):
            counts = _counts_within(natural, density, budget, item.limit.cusp_meV.max(), at_least=counts)
        natural = replace(natural, counts=counts, side_electrons=None)
        # The first try keeps as many side electrons as a large basis of this tolerance, and later ones keep more.
        as_precise = replace(size, precision_meV=SAFETY * budget)
        levels = [
            natural(item.solution.basis.structure).electron.energies_meV for item in _one_a_structure(comparisons)
        ]
        natural = team.first(replace(natural, side_electrons=max(side_electrons(as_precise, each) for each in levels)))
        excess = team.first(max(_excess(item, natural, tolerance_meV) for item in comparisons))
        if excess <= 1:
            break
        budget /= np.clip(1.2 * excess, 1.5, 8.0)
    return natural


def _one_a_structure(comparisons: Sequence[Comparison]) -> list[Comparison]:
    return list({item.solution.basis.structure: item for item in comparisons}.values())


def _states_to_hold(comparison: Comparison) -> Array:
    """The limit's states in the window, and the solution's labelled resonances, as (state, local channel, k)."""
    solution, limit = comparison.solution, comparison.limit
    held = np.zeros(len(limit.energies_meV), bool)
    if not solution.window.has_continuum:
        held = (limit.energies_meV >= solution.spectrum.window_meV[0]) & (limit.energies_meV <= limit.top_meV)
    held[list(limit.partners.values()) or [0]] = True

    # A resonance has no limit as a state on the grid, but shows which functions along z it needs. It is scaled up to
    # hold the whole resonance, since its neighbours on the grid share that.
    spectrum = solution.spectrum
    resonances = [index for index, state in enumerate(spectrum) if state.label and state.kind == "resonance"]
    shares = np.array([max(spectrum[index].label_weight or 0.0, _LEAST_SHARE_OF_RESONANCE) for index in resonances])
    carried = carry(solution.factors, solution.vectors[resonances], limit.factors) / np.sqrt(shares)[:, None]
    return np.vstack([limit.vectors[held], carried.reshape(len(resonances), *limit.vectors.shape[1:])])


def _counts_within(
    natural: NaturalStates, density: Densities, budget_meV: float, cusp_meV: float, at_least: Sequence[int]
) -> tuple[int, ...]:
    """For each carrier, the fewest natural states with which the estimated loss of any state stays in the budget.

    The large basis has already lost `cusp_meV`. The electron and a hole share the rest, so each may lose half.
    """
    allowed = max(budget_meV - cusp_meV, budget_meV / 3) / 2
    counts = []
    for carrier, fewest in enumerate(at_least):
        losses = density.losses_meV(carrier, natural.directions(density.confined, carrier))
        counts.append(max(fewest, int(np.flatnonzero(losses > allowed).max(initial=0)) + 1))
    return tuple(counts)


def _excess(comparison: Comparison, natural: NaturalStates, tolerance_meV: float) -> float:
    """By what factor the energy that the natural states lose should fall. A strength's error goes as its root."""
    solution, limit, old = comparison.solution, comparison.limit, comparison.solution.basis
    bound = [index for index in bound_indices(solution) if index in limit.partners]
    if not bound:
        return 0.0
    basis = SectorBasis(
        old.structure, old.sector.name, old.options, old.machine, BasisChoice(natural, old.sector.warping)
    )
    there = limit_of(solution, basis, bound, tolerance_meV / 3)
    bound = [index for index in bound if index in there.partners]
    ours, theirs = ([found.partners[index] for index in bound] for found in (there, limit))
    # A solve in the natural states would not have the closed form of the cusp taken off its energies.
    distances = np.abs(there.energies_meV[ours] + there.cusp_meV[ours] - limit.energies_meV[theirs])
    errors = SAFETY * distances + error_of_limit_meV(limit)
    strength_errors = np.abs(there.strengths[ours] - limit.strengths[theirs]) / max(limit.strengths.max(), 1e-7)
    return max(errors.max(initial=0.0) / tolerance_meV, (strength_errors.max(initial=0.0) / STRENGTH_TOLERANCE) ** 2)
