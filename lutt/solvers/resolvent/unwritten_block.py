"""The few hundred directions that the solutions x(z) = (A − z)⁻¹s use in a block that is too large to write out.

The block's levels span little more than the window. So one Lanczos recurrence of about a thousand products with it
gives the solutions at all z at once, however many levels there are. With an absorber, a damped Chebyshev recurrence
does the same. Those solutions only supply directions. A itself is then projected on them, so that the error of G is of
second order in theirs.

Why this is not a call of SLEPc, PETSc or SciPy: their linear solvers would start afresh at each of the hundreds of z.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import LinearOperator, eigs

from lutt.arrays import Array
from lutt.errors import SolveError

#: Multiplies (vector, unknown of the block) by a real symmetric matrix.
Product = Callable[[Array], Array]

#: The recurrence ends once G changes by less than this share at every z, while the steps grow by the factor.
_CHANGE, _GROWTH = 5e-4, 1.12
_FIRST_LOOK, _MOST_STEPS = 100, 20_000
#: Rough directions, which only have to show what a border lacks, take about so many steps.
_ROUGH_STEPS = 150
#: The space is exhausted if a step leaves only this share of its product.
_EXHAUSTED = 1e-6
#: A level of the border is folded into the block if it lies so many half widths of the window above its middle.
_FOLDED_HALF_WIDTHS = 3.0
#: The weight that a direction of the block has in the folded levels is neglected below this.
_LEAST_WEIGHT = 1e-4
#: A direction is left out if it is shorter than this in the solutions, each of unit length. The relative error of G is
#: about its square.
_SHORTEST = 3e-4
#: The damped recurrence runs until the line width has weakened its terms by e to this power. The relative error of G
#: is at most about the square of that.
_DECAYS = 4.0
#: The extreme levels are found to this share, and the recurrence allows for levels this many times as far out.
_RADIUS_ERROR, _RADIUS_MARGIN = 0.005, 1.04
#: Its vectors grow at most as the number of steps, unless it is unstable.
_MOST_GROWTH = 1e4
#: A smaller weight adds nothing to a sum, and may be too small for quick arithmetic in single precision.
_NEGLIGIBLE_WEIGHT = 1e-12
#: Products and sums take so many vectors at a time, to spare memory.
_VECTORS_A_PRODUCT, _VECTORS_A_SUM = 32, 100


class UnwrittenBlock:
    """A block that is known by its `product`, with its part of the `source`. Its levels reach up to about `ceiling`.

    The `points` are a real reference, and then the z along the window, as for `LargeBlock`.
    """

    def __init__(self, product: Product, source: Array, points: Array, ceiling: float) -> None:
        self._product, self._source, self._points = product, source, points
        low, high = float(points[1].real), float(points[-1].real)
        self._middle = (low + high) / 2
        self._folded_from = self._middle + max(_FOLDED_HALF_WIDTHS * (high - low) / 2, 2 * (ceiling - self._middle))

    def reduced(self, couplings: Array, corner: Array, source: Array, rough: bool) -> tuple[Array, Array, Array]:
        """As `LargeBlock.reduced`. The directions may be `rough` if they only have to show what the border lacks."""
        folded = _Folded(self._product, self._source, couplings, corner, source, self._middle, self._folded_from)
        directions = _spanning(_solutions(folded, self._points - self._middle, rough))
        return directions.T, _projected(self._product, directions), couplings @ directions.T

    def absorbing(
        self, couplings: Array, corner: Array, source: Array, absorption: Product
    ) -> tuple[Array, Array, Array]:
        """The same with an `absorption` W, so that the reduced block is complex.

        The absorber is that of `_damped_solutions`, which is (z − middle)W/Δ − iW to within a few percent of W. Its
        real part is as smooth and as far out as W, and so is as harmless. That part amounts to the metric 1 − W/Δ, in
        which the directions are orthonormal.
        """
        folded = _Folded(self._product, self._source, couplings, corner, source, self._middle, self._folded_from)
        points = self._points - self._middle
        radius = _spectral_radius(folded, absorption)
        at_reference = _solutions(folded, points[:1], rough=True)
        directions = _spanning(np.vstack([at_reference, _damped_solutions(folded, absorption, radius, points[1:])]))
        strengths, axes = np.linalg.eigh(_projected(absorption, directions))
        norms = 1 - strengths / radius
        directions = (axes / np.sqrt(norms)).T.astype(directions.dtype) @ directions
        mean_sine = np.sqrt(1 - (points[1:].real / radius) ** 2).mean()
        absorber = (-self._middle / radius - 1j * mean_sine) * strengths / norms
        return directions.T, _projected(self._product, directions) + np.diag(absorber), couplings @ directions.T


class _Folded:
    """A − `middle` on the block and on the low levels of the border. Vectors hold the former, and then the latter.

    The levels from `folded_from` upwards would slow the recurrence down. Each of those follows the block with the
    amplitude that it has at the `middle` of the window. That lowers the matrix, and adds to the norm of a vector, so
    that the problem becomes (A − zM)x = s with a metric M.
    """

    def __init__(
        self,
        product: Product,
        in_block: Array,
        couplings: Array,
        corner: Array,
        in_border: Array,
        middle: float,
        folded_from: float,
    ) -> None:
        precision = in_block.dtype
        self._product, self._middle, self.block_size = product, middle, len(in_block)
        #: How far above the middle the levels may lie that are not folded.
        self.reach = folded_from - middle
        levels, states = np.linalg.eigh(corner)
        low = int(np.searchsorted(levels, folded_from))
        self._low_levels, self._high_levels = np.split((levels - middle).astype(precision), [low])
        #: As (level of the border, unknown of the block).
        self._couplings = (states.T @ couplings).astype(precision)
        following = self._couplings[low:] / self._high_levels[:, None]
        in_low, in_high = np.split(in_border @ states, [low])
        self.source = np.append(in_block - in_high @ following, in_low).astype(precision)
        # M = 1 + FᵀF for those amplitudes F, and so M⁻¹ = 1 − RᵀR.
        weights, axes = np.linalg.eigh((following @ following.T).astype(float))
        kept = weights > _LEAST_WEIGHT
        self._root = (axes[:, kept] / np.sqrt(1 + weights[kept])).T.astype(precision) @ following

    def apply(self, vector: Array) -> Array:
        in_block, in_low = vector[: self.block_size], vector[self.block_size :]
        driven, low = self._couplings @ in_block, len(in_low)
        image = self._product(in_block[None])[0] - self._middle * in_block
        image += np.append(in_low, -driven[low:] / self._high_levels) @ self._couplings
        return np.append(image, driven[:low] + self._low_levels * in_low)

    def within_block(self, product: Product, vector: Array) -> Array:
        """The product with a matrix that is zero outside the block."""
        image = np.zeros_like(vector)
        image[: self.block_size] = product(vector[None, : self.block_size])[0]
        return image

    def divided_by_metric(self, vector: Array) -> Array:
        result = vector.copy()
        result[: self.block_size] -= (self._root @ vector[: self.block_size]) @ self._root
        return result


def _solutions(folded: _Folded, points: Array, rough: bool) -> Array:
    """The block's part of x(z) as (point, unknown), by Lanczos's recurrence. The first point is the reference.

    Its vectors lose their orthogonality, which delays the solutions of linear systems a little but does not spoil them.
    """
    vectors: list[Array] = []
    diagonal, lengths = [], []
    remainder = folded.source
    weighted = np.zeros_like(remainder)  # M times the latest vector
    look, earlier = _FIRST_LOOK, np.zeros(len(points), complex)
    while len(vectors) < _MOST_STEPS:
        vector = folded.divided_by_metric(remainder)
        length = np.sqrt(vector @ remainder)
        vector, weighted, before = vector / length, remainder / length, weighted
        image = folded.apply(vector)
        remainder = image - length * before
        diagonal.append(vector @ remainder)
        remainder -= diagonal[-1] * weighted
        lengths.append(length)
        vectors.append(vector[: folded.block_size])

        exhausted = np.linalg.norm(remainder) <= _EXHAUSTED * np.linalg.norm(image)
        if exhausted or len(vectors) >= look:
            coordinates = _tridiagonal_solutions(np.array(diagonal), np.array(lengths[1:]), points)
            response = coordinates[:, 0]
            settled = np.all(np.abs(response - earlier)[1:] <= _CHANGE * response.imag[1:])
            if exhausted or settled or (rough and len(vectors) >= _ROUGH_STEPS):
                runs = [slice(start, start + _VECTORS_A_SUM) for start in range(0, len(vectors), _VECTORS_A_SUM)]
                coordinates = coordinates / np.abs(coordinates[:, :1])
                return np.asarray(sum(_combined(coordinates[:, run], vectors[run]) for run in runs))
            look, earlier = int(_GROWTH * look), response
    raise SolveError(
        f"the spectrum has more detail than {_MOST_STEPS:,} vectors hold. Narrow --window, or widen --linewidth."
    )


def _damped_solutions(folded: _Folded, absorption: Product, radius: float, points: Array) -> Array:
    """The block's part of the solutions of (A + λW − zM)x = s as (point, unknown), each up to a factor.

    Here z = Δ(λ + 1/λ)/2 with the `radius` Δ, so that λ is near −i. Then x = Σ λⁿ qₙ, where the real vectors qₙ follow
    Chebyshev's recurrence with a damping. Lanczos's recurrence for the complex matrix A − iW would not converge.
    """
    ratios = points / radius - 1j * np.sqrt(1 - (points / radius) ** 2)
    steps = _DECAYS / -np.log(np.abs(ratios).max())
    latest = folded.divided_by_metric(folded.source)
    before, largest = np.zeros_like(latest), _MOST_GROWTH * np.linalg.norm(latest)
    solutions = np.zeros((len(points), folded.block_size), np.result_type(latest.dtype, np.complex64))
    for start in range(0, math.ceil(steps), _VECTORS_A_SUM):
        vectors = []
        for _ in range(_VECTORS_A_SUM):
            vectors.append(latest[: folded.block_size])
            image = folded.apply(latest) + folded.within_block(absorption, before)
            before, latest = latest, 2 / radius * folded.divided_by_metric(image) - before
        if not np.linalg.norm(latest) < largest:
            raise SolveError("the recurrence for the outgoing waves grew without bound. Change --window a little.")
        solutions += _combined(ratios[:, None] ** np.arange(start, start + _VECTORS_A_SUM), vectors)
    return solutions


def _spectral_radius(folded: _Folded, absorption: Product) -> float:
    """A bound on the levels of both W + A and W − A in the metric, within which the damped recurrence is stable."""
    size, precision = len(folded.source), folded.source.dtype

    def product(sign: int, vector: Array) -> Array:
        vector = vector.astype(precision)
        return folded.divided_by_metric(folded.within_block(absorption, vector) + sign * folded.apply(vector))

    start, tops = np.random.default_rng(0).standard_normal(size), []
    for sign in (1, -1):
        operator = LinearOperator((size, size), partial(product, sign), dtype=float)
        tops.append(eigs(operator, 1, which="LR", v0=start, tol=_RADIUS_ERROR, return_eigenvectors=False)[0].real)
    return max(_RADIUS_MARGIN * float(max(tops)), folded.reach)


def _tridiagonal_solutions(diagonal: Array, beside: Array, points: Array) -> Array:
    """The first column of (T − z)⁻¹ as (point, row), for the symmetric tridiagonal T. It is a continued fraction."""
    ratios = np.empty((len(diagonal), len(points)), complex)
    pivot = diagonal[-1] - points
    for row in range(len(diagonal) - 1, 0, -1):
        ratios[row] = -beside[row - 1] / pivot
        pivot = diagonal[row - 1] - points + beside[row - 1] * ratios[row]
    ratios[0] = 1 / pivot
    return np.cumprod(ratios, axis=0).T


def _combined(weights: Array, vectors: list[Array]) -> Array:
    """The sums (point, unknown) of real vectors, with complex (point, vector) weights of the order of 1 or less."""
    stacked = np.array(vectors)
    parts = np.vstack([weights.real, weights.imag])
    parts[np.abs(parts) < _NEGLIGIBLE_WEIGHT] = 0.0
    real, imaginary = np.split(parts.astype(stacked.dtype) @ stacked, 2)
    return real + 1j * imaginary


def _spanning(solutions: Array) -> Array:
    """Real orthonormal (direction, unknown) that span the complex (point, unknown), in their precision."""
    solutions = solutions / np.linalg.norm(solutions, axis=1)[:, None]
    parts = np.vstack([solutions.real, solutions.imag]).astype(float)
    squares, axes = scipy.linalg.eigh(parts @ parts.T, driver="evd", check_finite=False)
    kept = squares > _SHORTEST**2
    return ((axes[:, kept] / np.sqrt(squares[kept])).T @ parts).astype(solutions.real.dtype)


def _projected(product: Product, directions: Array) -> Array:
    """The matrix of a product among the (direction, unknown)."""
    starts = range(0, len(directions), _VECTORS_A_PRODUCT)
    matrix = np.vstack([product(directions[start : start + _VECTORS_A_PRODUCT]) @ directions.T for start in starts])
    return (matrix + matrix.T).astype(float) / 2
