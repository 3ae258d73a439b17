"""Labelling the eigenstates of one window, by their overlaps with the unmixed states."""

from __future__ import annotations

import numpy as np

from lutt.analysis import observables
from lutt.analysis.labels import assign, claims_by_brightness, passed_to_bright_partners
from lutt.analysis.series import Series, unmixed_series
from lutt.analysis.states import LabelledStates
from lutt.arrays import Array
from lutt.basis.kgrid import RadialGrid
from lutt.basis.pairs import count_wells
from lutt.hamiltonian.factors import Factors
from lutt.hamiltonian.problem import Hamiltonian, SpectralHamiltonian
from lutt.model.sector import LabelledSeries
from lutt.model.structure import ELECTRON
from lutt.point.eigenstates.continua import thresholds
from lutt.point.eigenstates.point import Point
from lutt.point.eigenstates.warm_start import WarmStart
from lutt.point.eigenstates.window import Window, labelled_states
from lutt.results.labels import HIGHEST_N
from lutt.solvers.interface import Eigenpairs
from lutt.solvers.weight_bound import largest_weight_above

#: A state with a smaller claim than this gets no label by the two special rules below. It is a choice of margin.
_LEAST_CLAIM = 0.1


def label_states(
    point: Point,
    window: Window,
    hamiltonian: Hamiltonian[Factors[RadialGrid]],
    pairs: Eigenpairs,
    warm_start: WarmStart | None = None,
) -> LabelledStates:
    """The eigenpairs that lie in the window, with the labels that the window can decide. Collective.

    A `warm_start` may lend the model of a nearby point, which changes only the cost.
    """
    basis, factors = point.basis, hamiltonian.factors
    if point.default_window:
        pairs = pairs[: int(np.sum(pairs.values <= window.top_meV))]
    vectors = pairs.vectors.reshape(len(pairs), len(factors.channels.local), len(factors.grid.k))
    top_meV = pairs.values.max() if point.options.lowest else window.top_meV
    found = _overlaps_and_claims(point, window, hamiltonian, vectors, top_meV - pairs.values)
    labels, overlaps, claims = factors.team.first(found)

    outside = 1 - overlaps.sum(axis=0)
    given = assign(claims, window.has_continuum, outside)
    if point.options.basis.automatic and point.default_window and not window.has_continuum:
        # A wider window is dear with `auto`, so first try to show that no single state outside has a larger claim.
        best = assign(claims, False, np.zeros_like(outside))
        for state in labelled_states(point, window):
            column = labels.index(str(state.label))
            claim = claims[best[column], column] if column in best else 0.0
            if column not in given and claim > _LEAST_CLAIM:
                assert isinstance(hamiltonian, SpectralHamiltonian)
                model = (warm_start or WarmStart()).model(hamiltonian, len(pairs), rough=True)
                unmixed = state.vector(hamiltonian)
                outside[column] = largest_weight_above(
                    hamiltonian, model, unmixed, pairs.vectors, window.top_meV, claim
                )
        given = assign(claims, False, outside)

    if point.options.lowest and basis.series:
        column = labels.index(basis.series[0].label(0))
        if column not in given:
            series = _unmixed(point, hamiltonian, basis.series[0])
            owner = _line_of_equal_wells(factors, series, vectors, overlaps[:, column])
            if owner is not None and owner not in given.values():
                given[column] = owner

    owners = {labels[column]: state for column, state in given.items()}
    return LabelledStates(pairs.values, pairs.residuals, vectors, overlaps, labels, owners)


def _unmixed(point: Point, hamiltonian: Hamiltonian[Factors[RadialGrid]], series: LabelledSeries) -> Series:
    return unmixed_series(hamiltonian, series.component, point.basis.series_pairs(series.component))


def _overlaps_and_claims(
    point: Point, window: Window, hamiltonian: Hamiltonian[Factors[RadialGrid]], vectors: Array, depths_meV: Array
) -> tuple[list[str], Array, Array]:
    """Every label that could be given, and as (state, label) the squared overlaps and the claims of `assign`.

    `depths_meV` says how far each state lies below the top of the window.
    """
    basis, factors = point.basis, hamiltonian.factors
    labels: list[str] = []
    overlaps: list[Array] = [np.zeros((len(vectors), 0))]  # a sector may have no labels at all
    claims = overlaps.copy()
    for series in basis.sector.series:
        unmixed = _unmixed(point, hamiltonian, series)
        count = _count_to_label(point, window, series.component, unmixed)
        labels += [series.label(nodes) for nodes in range(count)]
        overlaps.append(unmixed.amplitudes(factors, vectors, count) ** 2)
        mixes_pairs = len(basis.series_pairs(series.component)) > 1
        if series.ell == 0 and mixes_pairs and count_wells(basis.structure, ELECTRON) > 1:
            strengths = observables.envelope_strengths(factors, vectors)
            unmixed_strengths = unmixed.strengths(factors, count)
            dimmed = claims_by_brightness(overlaps[-1], strengths, unmixed_strengths)
            claims.append(passed_to_bright_partners(dimmed, overlaps[-1], strengths, unmixed_strengths, depths_meV))
        else:
            claims.append(overlaps[-1])
    for label in basis.direct_labels:
        labels.append(label)
        overlaps.append(basis.unmixed_state(label).series(hamiltonian).amplitudes(factors, vectors, 1) ** 2)
        claims.append(overlaps[-1])
    return labels, np.hstack(overlaps), np.hstack(claims)


def _count_to_label(point: Point, window: Window, component: int, series: Series) -> int:
    """How many states of a series can be labelled: those that the grid resolves, and at least the wanted ones."""
    above_threshold = series.levels_meV - thresholds(point.basis, point.field_T)[component]
    resolved = int(np.sum(above_threshold <= window.resolved_meV))
    wanted = max((state.nodes + 1 for state in point.wanted if state.component == component), default=1)
    return min(max(resolved, wanted), len(series.levels_meV), HIGHEST_N - 1)


def _line_of_equal_wells(factors: Factors[RadialGrid], series: Series, vectors: Array, overlaps: Array) -> int | None:
    """The state that stands for the lowest of a series, where equal wells share that among several lines.

    The few states that --lowest asks for may hold only some of those lines, so none has a large enough claim. The one
    with the largest of the `overlaps` is taken, if it lies mostly in the lowest states of the wells. Collective.
    """
    if series.alike.shape[1] == 1:
        return None
    best = int(overlaps.argmax())
    in_lowest_states = factors.team.first(series.weights_in_alike(factors, vectors))[best]
    return best if in_lowest_states > 0.5 and overlaps[best] > _LEAST_CLAIM else None
