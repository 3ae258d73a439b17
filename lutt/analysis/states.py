"""From eigenvectors to described states."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lutt.analysis import observables
from lutt.analysis.transfer import gather
from lutt.arrays import Array
from lutt.basis.kgrid import KGrid, RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.model.sector import HOLE_SPINS
from lutt.results.labels import character_of
from lutt.results.spectrum import State
from lutt.results.wavefunction import WaveFunction


@dataclass(frozen=True, eq=False)
class LabelledLevels:
    """Energies from the edge with their residuals, and vectors as (state, local channel, k).

    `overlaps` is (state, n − 1), and `owners` maps n to the state labelled ns.
    """

    energies: Array
    residuals: Array
    vectors: Array
    overlaps: Array
    owners: dict[int, int]


def kinds(factors: Factors[RadialGrid], levels: LabelledLevels, thresholds: Array, resolved_meV: float) -> list[str]:
    """Without mixing, a state decays only into its own component's continuum; with it, into the lowest."""
    excess = levels.energies - thresholds.min()
    if not factors.mixing and np.isfinite(resolved_meV):
        weights = [np.sum(levels.vectors[:, span] ** 2, axis=(1, 2)) for span in factors.channels.spans]
        excess = levels.energies - thresholds[np.argmax(factors.team.sum(np.array(weights)), axis=0)]
    labelled = np.isin(np.arange(len(excess)), list(levels.owners.values()))
    conditions = [excess <= resolved_meV, excess < 0, labelled]
    return list(map(str, np.select(conditions, ["bound", "unresolved", "resonance"], "continuum")))


def describe(
    factors: Factors[RadialGrid], levels: LabelledLevels, kind: list[str], errors: Array, keep_wavefunctions: bool
) -> tuple[State, ...]:
    """Every observable of every state. `errors` is NaN where there is no estimate."""
    sector, vectors = factors.sector, levels.vectors
    rows, weights = observables.channel_weights(factors, vectors)
    fractions = observables.fractions(factors, rows, weights)
    w00 = weights @ np.all(rows == (HOLE_SPINS[sector.s_component], 0, 0), axis=1)
    strengths, radii = observables.oscillator_strengths(factors, vectors), observables.rms_radii(factors, vectors)
    series = {state: n for n, state in levels.owners.items()}
    edge, kept = factors.edge_meV, max([4, *levels.owners])
    wavefunctions = _wavefunctions(factors, vectors) if keep_wavefunctions else [None] * len(vectors)
    return tuple(
        State(
            label=f"{sector.hole}{series[i]}s" if i in series else None,
            label_weight=float(levels.overlaps[i, series[i] - 1]) if i in series else None,
            character=character_of(sector, rows, weights[i]),
            kind=kind[i],
            energy_meV=edge + float(levels.energies[i]),
            from_edge_meV=float(levels.energies[i]),
            oscillator_strength=float(strengths[i]),
            fractions=dict(zip("spdf", map(float, fractions[i]), strict=True)),
            w00=float(w00[i]),
            rms_nm=float(radii[i]),
            residual_meV=float(levels.residuals[i]),
            grid_error_meV=None if np.isnan(errors[i]) else float(errors[i]),
            overlaps=levels.overlaps[i, :kept].copy(),
            channels=rows,
            channel_weights=weights[i],
            _wavefunction=wavefunctions[i],
        )
        for i in range(len(vectors))
    )


def _wavefunctions(factors: Factors[RadialGrid], vectors: Array) -> list[WaveFunction]:
    """Gathered on every rank, and signed so that the largest amplitude is positive."""
    grid, confined = factors.grid, factors.confined
    assert isinstance(grid, KGrid)
    grid, subbands = KGrid(grid.edges, grid.orders, grid.active), tuple(c.values for c in confined.carriers)
    found = []
    for parts in zip(*gather(factors, vectors), strict=True):
        sign = np.sign(max((part.flat[np.abs(part).argmax()] for part in parts), key=abs))
        amplitudes = tuple(sign * part for part in parts)
        found.append(WaveFunction(factors.sector, grid, amplitudes, confined.quadrature[0], subbands))
    return found
