"""The response to light among the states of the free pair: on Landau levels, or at zero field on a k-grid.

H is written out among the free states up to somewhat above the window. All that lies higher, such as the cusp and the
polarization of the carriers along z, enters through the border of `lutt.solvers.resolvent.bordered`.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError, SolveError
from lutt.model.constants import BETA_PER_TESLA
from lutt.parallel.machine import TooLarge
from lutt.point.resolvents.bright_block import BrightBlock
from lutt.point.resolvents.open_grid import smooth_step
from lutt.point.resolvents.response import AGREEMENT, PROJECTION_CHANGE, Resolvent, SpectrumDemand
from lutt.point.resolvents.rung_hamiltonian import RungHamiltonian, hole_channels
from lutt.point.resolvents.rung_layout import ABSORBING_RYDBERGS, RungLayout
from lutt.solvers.poles import Poles
from lutt.solvers.resolvent.bordered import BorderedBlock
from lutt.solvers.resolvent.unwritten_block import Product

#: The border grows until its error before the latest step was within this. Two grids share most of their border, so
#: their comparison sees little of that error, which must therefore be well below `AGREEMENT`.
_BORDER_ERROR = AGREEMENT / 2
#: The next order of warping starts from as much of the border as holds G to this share.
_HANDED_ON_LOSS = _BORDER_ERROR / 2
#: Single precision moves a line by up to about 10⁻⁶ of the energies in the block. It is used if the line width is at
#: least this share of those.
_SINGLE_PRECISION_WIDTH = 2e-3
#: It is given up if the border's rounding can move a line by this share of its width, and so its flanks by 0.1%.
_MOST_ROUNDING = 5e-4

# These numbers are chosen for speed, and so that the first two grids agree as a rule.
#: The block holds the free states up to so many 2D Rydbergs and a cyclotron energy above the window, since the
#: attraction pulls states down by up to about one Rydberg.
_BLOCK_RYDBERGS = 1.0
#: With an absorber, the block reaches as far as the waves. Its states are fully absorbed up to so many line widths
#: above the window, but at most so many Rydbergs, since an absorber that fades steeply ripples the top of the window.
_ABSORBED_WIDTHS, _ABSORBED_RYDBERGS = 1.5, 0.3
#: The block has at least the first number of states, which cost less than the products that they save, unless that is
#: more than the second share of all states.
_SMALLEST_BLOCK, _LARGEST_SHARE = 400, 0.05
#: A block of up to so many states is always written out, without and with an absorber. A larger one is used through
#: its products, unless the lines are so narrow that those would take longer.
_ALWAYS_WRITTEN, _ALWAYS_WRITTEN_ABSORBING = 3000, 2000
#: A step adds this many vectors to the border for the root of the number of open channels, within these bounds.
_VECTORS_A_ROOT = 4.5
_FEWEST_A_STEP, _MOST_A_STEP = 12, 48
_MOST_STEPS = 16

# For the choice of the path: the seconds that the parts took on one core, for wells of 8 to 40 nm at 0 to 9 T.
#: A vector of the border with its products, for each unknown, and for each unknown and rung.
_SECONDS_AN_UNKNOWN, _SECONDS_AN_UNKNOWN_AND_RUNG = 1e-7, 2e-10
#: Diagonalizing the holes on a rung, for the cube of their channels. Turning to their states takes as long for each
#: unknown and channel.
_SECONDS_A_HOLE_CUBED = 2.5e-10
#: What the smallest problem takes.
_LEAST_SECONDS = 0.1
#: The radii of both grids, for the cube of their rungs and for each component.
_SECONDS_A_RUNG_CUBED = 2e-9
#: All the work on the block, for the square of its size and for the cube.
_SECONDS_A_BLOCK_SQUARED, _SECONDS_A_BLOCK_CUBED = 1.2e-6, 2e-10
#: The solves with the absorber, for the square of the block's size.
_SECONDS_FOR_ABSORBER = 3e-6
#: A block that is not written out takes so many products for each line width, without and with an absorber.
_PRODUCTS_A_WIDTH, _PRODUCTS_A_WIDTH_ABSORBING = 32, 50
#: One of those products: the least, what each pair of rungs adds for each hole channel, and what each state adds.
_SECONDS_A_PRODUCT, _SECONDS_A_PAIR_AND_HOLE, _SECONDS_A_STATE = 4e-4, 3.5e-10, 4.3e-7
#: The steps that both grids take together, counting the move from one to the other as two.
_USUAL_STEPS = 8
#: For the memory: the arrays of the block's size that are held at once. An absorber needs about eight complex ones
#: instead, most of them for its factorizations.
_COPIES_OF_BLOCK, _BYTES_AN_ABSORBING_ENTRY = 5, 130
#: The border has about the first number of vectors, and so many steps' worth more with those that a step works on.
_BORDER_VECTORS, _STEPS_OF_VECTORS = 70, 9
#: Landau levels that are resolved add so many vectors each.
_VECTORS_A_LEVEL = 0.3
#: If the block is not written out, each of its states takes so many numbers for each line width.
_NUMBERS_A_WIDTH = 18


class _RoundingShows(Exception):
    """Single precision has proved too coarse for this point."""


@dataclass
class LowerOrder:
    """What each order of warping at one point leaves for the next: the main part of its first border, with its H."""

    start: tuple[Array, RungHamiltonian] | None = None


class RungResponse:
    """One sector at one field, on ever finer grids of rungs."""

    def __init__(self, block: BrightBlock, field_T: float, demand: SpectrumDemand) -> None:
        self._block, self._field_T, self._demand = block, field_T, demand
        self._layout, local = RungLayout(block, field_T, demand), block.local
        rydbergs = ABSORBING_RYDBERGS if self._layout.absorbs else _BLOCK_RYDBERGS
        cyclotron_meV = 2 * local.softest * BETA_PER_TESLA * abs(field_T)
        self._ceiling_meV = self._layout.top_meV + rydbergs * local.rydberg_meV + cyclotron_meV
        is_broad = demand.linewidth_meV >= _SINGLE_PRECISION_WIDTH * (self._ceiling_meV - block.floor_meV)
        self._precision = np.dtype(np.float32 if is_broad else np.float64)
        #: The border of the latest grid, with its Hamiltonian.
        self._earlier: tuple[Array, RungHamiltonian] | None = None

    def estimated_seconds(self) -> float:
        """About how long the first two grids take. It is infinite if they would have too many rungs."""
        if not self._layout.fits(1):
            return math.inf
        local, rungs = self._block.local, self._layout.size(1)
        unknowns = len(local.channels) * rungs
        holes = hole_channels(local)
        an_unknown = _SECONDS_AN_UNKNOWN + _SECONDS_AN_UNKNOWN_AND_RUNG * rungs + _SECONDS_A_HOLE_CUBED * holes[0]
        for_border = _USUAL_STEPS * self._vectors_a_step() * unknowns * an_unknown
        for_holes = 2 * rungs * _SECONDS_A_HOLE_CUBED * sum(count**3 for count in holes)
        size = max(self._layout.count_below(self._ceiling_meV, 1), _smallest_block(unknowns))
        for_block = self._seconds_written(size) if self._is_written(size) else self._seconds_unwritten(size)
        for_radii = _SECONDS_A_RUNG_CUBED * rungs**3 * len(local.sector.components)
        return _LEAST_SECONDS + for_border + for_holes + for_radii + for_block

    def _seconds_written(self, block_size: float) -> float:
        a_square = _SECONDS_A_BLOCK_SQUARED + _SECONDS_A_BLOCK_CUBED * block_size
        if self._layout.absorbs:
            a_square += _SECONDS_FOR_ABSORBER
        return a_square * block_size**2

    def _seconds_unwritten(self, block_size: float) -> float:
        local, rungs = self._block.local, self._layout.size(1)
        products = (_PRODUCTS_A_WIDTH_ABSORBING if self._layout.absorbs else _PRODUCTS_A_WIDTH) * self._line_widths()
        for_rungs = _SECONDS_A_PAIR_AND_HOLE * rungs**2 * hole_channels(local)[0]
        return products * (_SECONDS_A_PRODUCT + for_rungs + _SECONDS_A_STATE * block_size)

    def _line_widths(self) -> float:
        """How many there are from the bottom of the window to the top of the block."""
        return (self._ceiling_meV - self._demand.window_meV[0]) / self._demand.linewidth_meV

    def resolvents(self, lower: LowerOrder | None = None) -> Iterator[Resolvent]:
        """G on each grid in turn. Each starts from the border of the one before, and improves it further.

        The first starts from what a `lower` order of warping has left, and leaves its own in that place.
        """
        if lower is not None:
            self._earlier, lower.start = lower.start, None
        coarser: Poles | None = None
        for level in itertools.count():
            try:
                found = self._resolvent(level, coarser, lower)
            except _RoundingShows:
                self._precision, self._earlier = np.dtype(np.float64), None
                found = self._resolvent(level, coarser, lower)
            coarser = found.poles
            yield found

    def _resolvent(self, level: int, coarser: Poles | None, lower: LowerOrder | None) -> Resolvent:
        if lower is not None:
            lower.start = None  # a finer grid means that no higher order follows
        self._refuse_if_too_large(level, block_size=0)  # which only the Hamiltonian tells exactly
        rungs, far_k = self._layout.rungs(level), self._layout.far_k(level)
        hamiltonian = RungHamiltonian(self._block.local, rungs, self._field_T, self._precision, far_k)
        size = max(int(np.sum(hamiltonian.diagonal < self._ceiling_meV)), _smallest_block(hamiltonian.size))
        self._refuse_if_too_large(level, size)
        inside = hamiltonian.lowest(size)
        part = None if self._is_written(size) else hamiltonian.around(inside)
        projection = BorderedBlock(
            hamiltonian.apply,
            hamiltonian.diagonal,
            inside,
            hamiltonian.block(inside) if part is None else _among(part[0].apply, *part),
            hamiltonian.source(self._block.contact),
            self._demand.checked_at,
            self._block.background_meV,
        )
        if self._earlier is not None:
            self._take_over(projection, hamiltonian, *self._earlier)
            self._earlier = None
        absorption = self._absorption(level, hamiltonian, inside, part) if self._layout.absorbs else None
        poles = self._converged(projection, absorption, coarser)
        self._earlier = projection.border, hamiltonian.without_attraction()
        if lower is not None and level == 0:
            lower.start = projection.essential_border(_HANDED_ON_LOSS), hamiltonian.without_attraction()
        return Resolvent(poles, hamiltonian.size)

    def _take_over(
        self, projection: BorderedBlock, hamiltonian: RungHamiltonian, border: Array, coarser: RungHamiltonian
    ) -> None:
        """Add the border of a coarser grid, which is used up a few vectors at a time to spare memory."""
        while len(border):
            left = max(0, len(border) - self._vectors_a_step())
            carried = hamiltonian.carried(border[left:], coarser)
            border.resize((left, border.shape[1]), refcheck=False)  # `carried` is no view of it
            projection.extend(carried)

    def _converged(self, projection: BorderedBlock, absorption: Array | Product | None, coarser: Poles | None) -> Poles:
        """G once the border is large enough.

        On the first grid, the error before the latest step must have been within `_BORDER_ERROR`, both by its estimate
        and by the change in that step. A later grid starts from such a border, and needs more than one step only if it
        does not agree with the `coarser` one.

        Those errors are judged without the `absorption`, which acts only far outside what the border describes.
        """
        points, closed = self._demand.checked_at, projection.poles()
        for _ in range(_MOST_STEPS):
            projection.improve(self._vectors_a_step())
            if self._precision == np.float32 and projection.rounding() > _MOST_ROUNDING * self._demand.linewidth_meV:
                raise _RoundingShows
            before, closed = closed, projection.poles()
            error = max(closed.distance(before, points), projection.errors.max())
            if projection.is_rough or (coarser is None and error > _BORDER_ERROR):
                continue
            poles = closed if absorption is None else projection.absorbed_poles(absorption, PROJECTION_CHANGE)
            if coarser is None or error <= _BORDER_ERROR or poles.distance(coarser, points) <= AGREEMENT:
                return poles
        raise SolveError(
            f"the spectrum was still uncertain by {error:.1%} after {_MOST_STEPS} steps. Widen --linewidth, or narrow "
            "--window."
        )

    def _absorption(
        self, level: int, hamiltonian: RungHamiltonian, inside: Array, part: tuple[RungHamiltonian, Array] | None
    ) -> Array | Product:
        """W among the block's states. It fades towards the top of the block, where it would else end sharply in k.

        If the block is not written out, but is a `part` of H with the places of its states, neither is W.
        """
        margin_meV = min(
            _ABSORBED_WIDTHS * self._demand.linewidth_meV, _ABSORBED_RYDBERGS * self._block.local.rydberg_meV
        )
        fading_from_meV = self._layout.top_meV + margin_meV
        share = smooth_step(hamiltonian.diagonal[inside], self._ceiling_meV, fading_from_meV)
        grid = self._layout.open_grid(level)
        if part is None:
            return share[:, None] * grid.absorption(hamiltonian.rungs, hamiltonian.described(inside)) * share
        radial = [matrix.astype(self._precision) for matrix in grid.radial_absorption(hamiltonian.rungs)]
        product, share = _among(partial(part[0].apply_radial, radial), *part), share.astype(self._precision)
        return lambda vectors: share * product(share * vectors)

    def _is_written(self, block_size: float) -> bool:
        is_small = block_size <= (_ALWAYS_WRITTEN_ABSORBING if self._layout.absorbs else _ALWAYS_WRITTEN)
        return is_small or self._seconds_written(block_size) < self._seconds_unwritten(block_size)

    def _vectors_a_step(self) -> int:
        open_channels = np.sum(self._block.local.energies_meV < self._layout.top_meV)
        return int(np.clip(round(_VECTORS_A_ROOT * math.sqrt(open_channels)), _FEWEST_A_STEP, _MOST_A_STEP))

    def _bytes_needed(self, level: int, block_size: int) -> float:
        """About the most that this level holds at once."""
        local, rungs = self._block.local, self._layout.size(level)
        for_hamiltonian = rungs * (RungHamiltonian.numbers_a_rung(local) + 4 * rungs * len(local.sector.components))
        # The hole states of the coarser grid are kept until its border has been moved.
        for_hamiltonian += rungs * sum(count**2 for count in hole_channels(local))
        vectors: float = _BORDER_VECTORS + _STEPS_OF_VECTORS * self._vectors_a_step()
        if not self._layout.absorbs:
            vectors += _VECTORS_A_LEVEL * rungs
        for_border = vectors * len(local.channels) * rungs
        if not self._is_written(block_size):
            for_block = _NUMBERS_A_WIDTH * self._line_widths() * block_size
            return self._precision.itemsize * (for_hamiltonian + for_border + for_block)
        an_entry = _BYTES_AN_ABSORBING_ENTRY if self._layout.absorbs else _COPIES_OF_BLOCK * self._precision.itemsize
        return self._precision.itemsize * (for_hamiltonian + for_border) + an_entry * block_size**2

    def _refuse_if_too_large(self, level: int, block_size: int) -> None:
        if not self._layout.fits(level):
            raise InputError("lines this narrow need too large a grid here. Widen --linewidth, or narrow --window.")
        needed, available = self._bytes_needed(level, block_size), self._block.machine.rank_bytes
        if needed > available:
            unknowns = len(self._block.local.channels) * self._layout.size(level)
            raise TooLarge(
                f"the spectrum needs about {needed / 1e9:.3g} GB for {unknowns:,} unknowns, but {available / 1e9:.3g} "
                "GB are available. Lower the top of --window or --warping."
            )


def _among(product: Product, part: RungHamiltonian, places: Array) -> Product:
    """A product on the free states of `part`, between only those at these places."""

    def among(vectors: Array) -> Array:
        spread = np.zeros((len(vectors), part.size), vectors.dtype)
        spread[:, places] = vectors
        return product(spread).take(places, axis=1)

    return among


def _smallest_block(unknowns: int) -> int:
    return min(_SMALLEST_BLOCK, math.ceil(_LARGEST_SHARE * unknowns))
