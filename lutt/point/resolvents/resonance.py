"""The poles E − iΓ/2 of labelled states in the in-plane continuum at zero field, by exterior complex scaling.

Beyond the reach of the bound part, the radial grid turns into the complex plane. Outgoing waves then decay, the
continuum above each threshold turns down by twice the angle, and a resonance becomes an eigenvalue of a complex
symmetric matrix. ARPACK finds the eigenvalues near it by shift-invert. The one that belongs to the label is that which
holds most of the *unmixed* state, which is the label's state in its own channel, without the coupling to the others.

The error of a pole is judged by one test alone: two grids, which differ in everything that is approximate, must agree
on it. The numbers that lay out a grid are choices of margin that make the first two grids agree as a rule.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lutt.arrays import Array
from lutt.basis.rho_grid import RhoGrid
from lutt.hamiltonian.real_space.matrix import RealSpaceHamiltonian
from lutt.point.resolvents.layout import RealSpaceBasis, order_at, phase_per_element, real_edges
from lutt.solvers.resolvent.nearest import nearest_eigenpairs

# These decide whether a pole is reported. They are choices of margin.
#: The number of ever finer grids on which two in a row must agree.
_MOST_GRIDS = 3
#: A pole belongs to a label only if it holds this share of the unmixed state.
_LEAST_SHARE = 0.25
#: A residual r moves a pole by about r²/spacing. That must be below this share of the precision.
_SOLVER_ERROR = 1e-3

#: The pole is sought among this many eigenvalues nearest to the shift. Most of them belong to the turned continuum.
#: For lh 1s of a 13 nm well, the nearest 3 did not hold it, and the nearest 6 did.
_NEAREST = 12
#: On a finer grid the shift stands at the coarser grid's pole, so these are tried first. That halves the solves.
_NEAREST_IF_KNOWN = 3
#: The shift stands this many spacings above the expected pole, so that it is on no eigenvalue.
_SHIFT_HEIGHT = 0.03

#: The angle in radians by which ρ turns on the first grid, and how much each further grid adds. It must stay below
#: π/4, beyond which the continuum would turn back under the bound states.
_ANGLE = 0.6
_ANGLE_STEP = 0.05
#: The shares of the precision that the contraction of the channels and the elements in ρ are each laid out for.
_CONTRACTION_ERROR = 0.2
_ELEMENT_ERROR = 0.1
#: For a precision as loose as this, the elements and the contraction start one level coarser.
_LOOSE_MEV = 0.004
#: A wave that has left never returns, so its energy far out may be off by this many times more.
_OUTGOING_SLACK = 10.0
#: Each further grid stays real this much further out, as a share of the first one's reach.
_REACH_STEP = 0.25
#: The complex part is this many times as long as the real one, and each of its elements this much longer than the last.
_COMPLEX_LENGTH = 10
_ELEMENT_GROWTH = 1.4


@dataclass(frozen=True)
class Pole:
    """A resonance, with its energy from the edge and its full width.

    `strength` is the real part of the residue of the optical response, which is the area of the line, in nm⁻².
    `rms_nm` is the radius of the s-wave part.
    """

    from_edge_meV: float
    width_meV: float
    strength: float
    rms_nm: float

    @property
    def position(self) -> complex:
        """E − iΓ/2, in meV from the edge."""
        return complex(self.from_edge_meV, -self.width_meV / 2)


@dataclass(frozen=True)
class Candidate:
    """The s state number `n`, with its amplitude in each subband pair (n_e, n_h), and about where its pole lies."""

    amplitudes: Mapping[tuple[int, int], float]
    n: int
    from_edge_meV: float


def pole_of(basis: RealSpaceBasis, candidate: Candidate, precision_meV: float) -> Pole | None:
    """The candidate's pole, once two grids agree on its position to the precision. None if there is no such pole."""
    coarser = _pole_on_grid(basis, candidate, precision_meV, 0, complex(candidate.from_edge_meV), _NEAREST)
    for refinement in range(1, _MOST_GRIDS):
        if coarser is None:
            return None
        for count in (_NEAREST_IF_KNOWN, _NEAREST):
            finer = _pole_on_grid(basis, candidate, precision_meV, refinement, coarser.position, count)
            if finer is not None:
                break
        if finer is not None and abs(finer.position - coarser.position) <= precision_meV:
            return finer
        coarser = finer
    return None


def _pole_on_grid(
    basis: RealSpaceBasis,
    candidate: Candidate,
    precision_meV: float,
    refinement: int,
    expected_meV: complex,
    count: int,
) -> Pole | None:
    """Of the `count` poles nearest `expected_meV`, the one that holds most of the unmixed state, if that is enough."""
    hamiltonian = _scaled_hamiltonian(basis, candidate, precision_meV, refinement)
    matrix = hamiltonian.matrix()
    unmixed = _unmixed_state(hamiltonian, matrix, _along_z(basis, candidate), candidate.n)
    # The scale of the distance to the next state of the Rydberg series.
    spacing_meV = basis.local.rydberg_meV / (2 * candidate.n - 1) ** 3
    shift = expected_meV + 1j * _SHIFT_HEIGHT * spacing_meV
    positions, vectors = nearest_eigenpairs(matrix, shift, count, unmixed, basis.machine.backend)

    # The shares of all eigenvectors add up to 1. A true pole lies below the real axis.
    shares = ((vectors @ unmixed) ** 2).real
    eligible = np.flatnonzero((shares >= _LEAST_SHARE) & (positions.imag <= precision_meV))
    if len(eligible) == 0:
        return None
    best = eligible[shares[eligible].argmax()]
    position = complex(positions[best])
    vector = vectors[best]

    residual = np.linalg.norm(matrix @ vector - position * vector) / np.linalg.norm(vector)
    strength = float(((hamiltonian.source(basis.contact) @ vector) ** 2).real)
    if residual**2 / spacing_meV > _SOLVER_ERROR * precision_meV or strength < 0:
        return None
    return Pole(position.real, max(-2 * position.imag, 0.0), strength, _s_wave_radius_nm(hamiltonian, vector))


def _s_wave_radius_nm(hamiltonian: RealSpaceHamiltonian, vector: Array) -> float:
    """Re √⟨ρ²⟩ of the s-wave part. As always with complex scaling, the amplitudes are squared and not conjugated."""
    unknowns = hamiltonian.index[hamiltonian.sector.s_component]
    unknowns = unknowns[unknowns >= 0]
    squares = vector[unknowns] ** 2
    return cmath.sqrt(squares @ hamiltonian.rho_nm[unknowns] ** 2 / squares.sum()).real


def _along_z(basis: RealSpaceBasis, candidate: Candidate) -> Array:
    """The candidate's amplitude in each s-wave channel."""
    rows = basis.local.rows(basis.local.sector.s_component)
    return np.array([candidate.amplitudes.get((n_e, n_h), 0.0) for _, n_e, n_h in rows.tolist()])


def _scaled_hamiltonian(
    basis: RealSpaceBasis, candidate: Candidate, precision_meV: float, refinement: int
) -> RealSpaceHamiltonian:
    """H at zero field on a grid that is real as far as the bound part reaches, and complex beyond."""
    local = basis.local
    s_wave_thresholds = local.energies_meV[local.spans[local.sector.s_component]]
    threshold_meV = float(s_wave_thresholds @ _along_z(basis, candidate) ** 2)

    # The channels are contracted for energies up to a ceiling above the candidate's threshold. Rounding it up to half
    # Rydbergs lets nearby subband pairs share their contractions.
    half_rydberg = local.rydberg_meV / 2
    ceiling_meV = half_rydberg * (math.ceil(threshold_meV / half_rydberg) + 1 + refinement)
    level = refinement - 1 if precision_meV >= _LOOSE_MEV else refinement
    contracted = basis.contracted(ceiling_meV, _CONTRACTION_ERROR * precision_meV, level, _OUTGOING_SLACK)

    fastest_wavenumber = contracted.contraction.momentum_at(threshold_meV)
    kinetic_meV = threshold_meV - basis.floor_meV + local.rydberg_meV
    phase = phase_per_element(level, _ELEMENT_ERROR * precision_meV / kinetic_meV)

    def longest_element_nm(rho_nm: float) -> float:
        """An element holds that phase of the fastest wave, which the attraction makes faster still at small ρ."""
        from_attraction = local.coulomb_meV_nm / local.softest / max(rho_nm, local.bohr_nm)
        return phase / math.sqrt(fastest_wavenumber**2 + from_attraction)

    # A 2D hydrogen state turns back at (2n − 1)² of these lengths. The term in n leaves room for its tail.
    length_nm = local.stiffest / local.coulomb_meV_nm
    bound_reach_nm = length_nm * (4 * candidate.n**2 + 6 * candidate.n)
    real_reach_nm = max(contracted.far_nm, bound_reach_nm) * (1 + _REACH_STEP * refinement)
    edges = real_edges(contracted, longest_element_nm, real_reach_nm)

    distances = _growing_edges(longest_element_nm(real_reach_nm) / 2, _COMPLEX_LENGTH * real_reach_nm)
    complex_edges = edges[-1] + cmath.rect(1, _ANGLE + _ANGLE_STEP * refinement) * distances
    grid = RhoGrid(np.append(edges, complex_edges), order_at(level))
    return RealSpaceHamiltonian(contracted, grid, contracted.contraction.radii_nm, 0.0)


def _growing_edges(first_nm: float, total_nm: float) -> Array:
    """The far ends of elements that start with the length `first_nm` and grow until they cover `total_nm`.

    The faster a wave, the sooner it has decayed, so only ever slower ones are left for the longer elements.
    """
    edges = [first_nm]
    element_nm = first_nm
    while edges[-1] < total_nm:
        element_nm *= _ELEMENT_GROWTH
        edges.append(edges[-1] + element_nm)
    return np.array(edges)


def _unmixed_state(hamiltonian: RealSpaceHamiltonian, matrix: sparse.csr_matrix, along_z: Array, n: int) -> Array:
    """State number n of one mixture of the s-wave channels, on the real part of the grid, as a vector (unknown,)."""
    component = hamiltonian.sector.s_component
    # The last node on the real axis belongs to the first complex element too, and is left out.
    real_nodes = int(np.argmax(hamiltonian.grid.rho_nm.imag > 0)) - 1
    unknowns = hamiltonian.index[component][:real_nodes]  # (node, direction), and negative where there is none
    node, direction = np.nonzero(unknowns >= 0)
    # The unknowns at a node are directions among the channels. This maps a function of ρ in the mixture to them.
    amplitudes = (along_z @ hamiltonian.contracted.contraction.directions[component])[direction]
    embedding = sparse.csr_matrix((amplitudes, (unknowns[node, direction], node)), (hamiltonian.size, len(unknowns)))
    _, states = np.linalg.eigh((embedding.T @ matrix @ embedding).toarray().real)
    return embedding @ states[:, n - 1]
