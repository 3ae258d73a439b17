"""The response to light on a grid in ρ, which serves any field, since waves can leave it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from lutt.arrays import Array
from lutt.basis.rho_grid import RhoGrid
from lutt.errors import InputError
from lutt.hamiltonian.real_space.matrix import RealSpaceHamiltonian
from lutt.model.constants import BETA_PER_TESLA
from lutt.parallel.machine import TooLarge
from lutt.point.resolvents.absorber import Absorber, absorber_for_all_waves, cyclotron_meV, damping, hides_landau_levels
from lutt.point.resolvents.bright_block import BrightBlock
from lutt.point.resolvents.layout import RealSpaceBasis, order_at, phase_per_element, real_edges
from lutt.point.resolvents.response import PROJECTION_CHANGE, Resolvent, SpectrumDemand
from lutt.solvers.resolvent.projection import Projection, converged_poles, first_look, shifts_along
from lutt.solvers.resolvent.shifted import factorized

# None of these numbers enters the error of a spectrum, which is judged by comparing two levels.
#: At level 0, the error allowed on a line's position from each cause, as a share of its width.
_SHIFT = 2e-3
#: Lines above the window reach into it with their tails, from so many 2D Rydbergs and so many line widths.
_MARGIN_RYDBERGS, _MARGIN_WIDTHS = 0.5, 4
#: Beyond so many Bohr radii, an error of the phase shows only in what returns. The elements there may be worse by as
#: much as that is damped, but by at most this factor.
_BOUND_RADII, _MOST_SLACK = 5, 6.0
#: Where nothing returns, the directions of the plane waves may be worse by this factor.
_SLACK_OF_DIRECTIONS = 16.0
#: A Landau level reaches this many magnetic lengths beyond its turning point.
_TAIL_LENGTHS = 2.5
#: Each level shrinks the first element to this share. The attraction's logarithm there keeps a higher order alone from
#: gaining more than a factor of 2, and two levels would then agree better than the finer is right.
_CORE_SHARE = 0.5
_MOST_VECTORS = 6000
#: The first look at a real projection, and the share of the last level's vectors at which the next looks first.
_FIRST_LOOK, _SHARE_OF_LAST = 24, 0.85
#: Bytes for each entry of a factorization: for each shift, and for the matrix with its copies. And for each unknown of
#: a vector of the projection, of which there must be room for so many.
_BYTES_A_SHIFT, _BYTES_OF_MATRIX, _BYTES_OF_VECTOR, _FEWEST_VECTORS = 30, 60, 24, 100

# For the choice of the path, as measured on one core for wells of 10 to 20 nm.
_CLOSED_DIRECTIONS, _DIRECTIONS_AN_OPEN_CHANNEL = 90, 4
_SECONDS_A_DIRECTION_SQUARED = 6e-4
#: Beside a strong field: the field at which the cost has doubled, and the factor on it with an absorber.
_DOUBLING_FIELD_T, _LENGTH_WITH_ABSORBER = 0.8, 3.0
#: Those hold for a window of up to this height above the edge. And what the smallest grids take.
_USUAL_HEIGHT_MEV, _LEAST_SECONDS = 60.0, 0.3


def estimated_seconds(block: BrightBlock, field_T: float, demand: SpectrumDemand) -> float:
    """About how long the first two grids take, from the number of directions that a contraction will keep."""
    local = block.local
    open_channels = int(np.sum(local.energies_meV < demand.window_meV[1] + local.rydberg_meV))
    directions = min(len(local.energies_meV), _CLOSED_DIRECTIONS + _DIRECTIONS_AN_OPEN_CHANNEL * open_channels)
    blocks_of_warping = len(local.channels) / len(local.energies_meV)
    # The number of elements grows as the field falls, up to where an absorber ends the grid.
    if hides_landau_levels(local, field_T, demand.linewidth_meV):
        length = _LENGTH_WITH_ABSORBER
    else:
        length = 1 + _DOUBLING_FIELD_T / abs(field_T)
    # A higher window needs both more elements and more vectors.
    height = max(1.0, (demand.window_meV[1] - block.floor_meV) / _USUAL_HEIGHT_MEV)
    return _LEAST_SECONDS + _SECONDS_A_DIRECTION_SQUARED * length * (height * blocks_of_warping * directions) ** 2


def resolvents(basis: RealSpaceBasis, field_T: float, demand: SpectrumDemand) -> Iterator[Resolvent]:
    """G on ever finer grids."""
    vectors = 0
    for level in itertools.count():
        found = resolvent(basis, field_T, demand, level, vectors)
        vectors = len(found.poles.positions)
        yield found


def resolvent(basis: RealSpaceBasis, field_T: float, demand: SpectrumDemand, level: int, vectors: int = 0) -> Resolvent:
    """Everything that is approximate changes with the level. `vectors` is how many a like problem took."""
    hamiltonian, absorber = _discretized(basis, field_T, demand, level)
    shifts, backend = _shifts(basis, field_T, demand, absorber is not None), basis.machine.backend
    most = _vectors_that_fit(hamiltonian, len(shifts), basis.machine.rank_bytes)
    matrix, source = hamiltonian.matrix(), hamiltonian.source(basis.contact)
    with factorized(matrix, [basis.background_meV], backend) as (inverse,):
        start = inverse(source)
    first = _FIRST_LOOK
    if absorber is not None:
        matrix = matrix - 1j * sparse.diags(absorber.at(hamiltonian.rho_nm), format="csr")
        first = first_look(shifts)
    if vectors:
        first = int(_SHARE_OF_LAST * vectors)
    with factorized(matrix, shifts, backend) as inverses:
        projection = Projection(matrix, inverses, start)
        poles = converged_poles(projection, source, demand.checked_at, PROJECTION_CHANGE, first, most)
    return Resolvent(replace(poles, background=float(source @ start)), hamiltonian.size)


def _discretized(
    basis: RealSpaceBasis, field_T: float, demand: SpectrumDemand, level: int
) -> tuple[RealSpaceHamiltonian, Absorber | None]:
    """H on a grid that reaches to where the field turns the waves back, or to the end of an absorber before that."""
    local, width, beta = basis.local, demand.linewidth_meV, BETA_PER_TESLA * abs(field_T)
    top_meV = max(demand.window_meV[1], basis.bright_meV)
    margin_meV = _margin_meV(basis, field_T, width, level)
    hidden = hides_landau_levels(local, field_T, width)
    precision_meV = _SHIFT * min(width, local.rydberg_meV)
    contracted = basis.contracted(top_meV + margin_meV, precision_meV, level, _SLACK_OF_DIRECTIONS if hidden else 1.0)
    contraction = contracted.contraction

    # The elements are laid out for the waves up to a third of the way through the margin.
    resolved_meV = top_meV + margin_meV / 3
    fastest_k = contraction.momentum_at(resolved_meV)
    end_nm = _turning_radius(basis, np.array(contraction.momentum_at(top_meV + margin_meV)), beta).item()
    absorber: Absorber | None = absorber_for_all_waves(local, width, fastest_k, level)
    if absorber is not None and hidden and absorber.end_nm < end_nm:
        end_nm = absorber.end_nm
    else:
        absorber = None

    error = _SHIFT * width / (resolved_meV - basis.floor_meV)
    slack = max(1.0, math.exp(min(damping(local, field_T, width), math.log(2 * _MOST_SLACK))) / 2)
    near_phase, far_phase = phase_per_element(level, error), phase_per_element(level, slack * error)

    def longest_nm(rho_nm: float) -> float:
        """An element holds a set phase of the fastest wave there, which the attraction speeds and the field slows."""
        from_attraction = local.coulomb_meV_nm / local.softest / max(rho_nm, local.bohr_nm)
        classical = max(fastest_k**2 + from_attraction - (beta * rho_nm) ** 2 / 4, 0.0)
        # At its turning point, a wave still changes over a magnetic length, or over that of an Airy function.
        wavenumber = math.sqrt(classical + 2 * beta + 2 * (beta * fastest_k) ** (2 / 3))
        return (near_phase if rho_nm < _BOUND_RADII * local.bohr_nm else far_phase) / wavenumber

    grid = RhoGrid(real_edges(contracted, longest_nm, end_nm, _CORE_SHARE**level), order_at(level))
    reaches = [
        np.where(np.isfinite(radii), radii, _turning_radius(basis, momenta, beta))
        for radii, momenta in zip(contraction.radii_nm, contraction.momenta, strict=True)
    ]
    return RealSpaceHamiltonian(contracted, grid, reaches, field_T), absorber


def _margin_meV(basis: RealSpaceBasis, field_T: float, linewidth_meV: float, level: int) -> float:
    """How far above the window the directions must serve: its tails, and about a cyclotron energy.

    It is rounded to a power of two, so that many fields share one contraction.
    """
    least_meV = _MARGIN_RYDBERGS * basis.local.rydberg_meV + _MARGIN_WIDTHS * linewidth_meV
    doublings = round(math.log2(1 + cyclotron_meV(basis.local, field_T) / least_meV))
    return least_meV * (1 + level / 2) * 2**doublings


def _turning_radius(basis: RealSpaceBasis, momenta: Array, beta: float) -> Array:
    """Where the field has turned back a pair of each momentum, with room for its tail."""
    if not beta:
        return np.full(momenta.shape, np.inf)
    with_zero_point = momenta**2 + 4 * beta
    bare_radius_nm = 2 * np.sqrt(with_zero_point) / beta
    from_attraction = basis.local.coulomb_meV_nm / basis.local.softest / bare_radius_nm
    return 2 * np.sqrt(with_zero_point + from_attraction) / beta + _TAIL_LENGTHS / math.sqrt(beta)


def _shifts(basis: RealSpaceBasis, field_T: float, demand: SpectrumDemand, absorbing: bool) -> list[complex]:
    """Along the part of the window that can hold states, which begins a third of a 2D Rydberg below the edge."""
    low, high = demand.window_meV
    low = max(low, min(basis.floor_meV, high) - basis.local.rydberg_meV / 3)
    if absorbing:
        return shifts_along(low, high, demand.linewidth_meV, spacing=None)
    # Each Landau level of the electron has about two bright lines.
    spacing_meV = cyclotron_meV(basis.local, field_T) / 2
    if (high - low) / max(demand.linewidth_meV, spacing_meV) > _MOST_VECTORS / 3:
        raise InputError(
            f"at {abs(field_T):g} T, the window holds over {_MOST_VECTORS // 3:,} lines that this width resolves. "
            "Narrow --window, or widen --linewidth."
        )
    return shifts_along(low, high, demand.linewidth_meV, spacing_meV)


def _vectors_that_fit(hamiltonian: RealSpaceHamiltonian, shifts: int, available_bytes: float) -> int:
    """How many vectors the projection may have beside the factorizations. Raises `TooLarge` if that is too few."""
    for_matrices = (_BYTES_A_SHIFT * shifts + _BYTES_OF_MATRIX) * hamiltonian.filled_entries
    a_vector = _BYTES_OF_VECTOR * hamiltonian.size
    needed = for_matrices + _FEWEST_VECTORS * a_vector
    if needed > available_bytes:
        raise TooLarge(
            f"the spectrum needs about {needed / 1e9:.3g} GB for {hamiltonian.size:,} unknowns, but "
            f"{available_bytes / 1e9:.3g} GB are available. Lower the top of --window or --warping, or widen "
            "--linewidth."
        )
    return min(_MOST_VECTORS, int((available_bytes - for_matrices) / a_vector))
