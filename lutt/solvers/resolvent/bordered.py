"""G(z) = sᵀ(A − z)⁻¹s at all z of a window, for a matrix that is nearly diagonal outside a known dense block.

A is projected on the whole block, and on a *border* of a few vectors outside it. The block holds every level near the
window, however many there are. The border only has to hold what the solutions x(z) = (A − z)⁻¹s have outside the
block. That is small, and has only some tens of directions, since it changes slowly with z. The error of G is of second
order in what the border lacks.

The border grows as the basis of Davidson's method does: by residuals of x(z), divided by the diagonal of A − z. A
residual at each of the hundreds of z would be far too dear, and they are nearly dependent. So the window is cut into a
few bands, and one random sum of the residuals of each band finds the largest direction that is missing there.

Why this is not a call of SLEPc, PETSc or SciPy: an eigensolver would converge each of up to thousands of states, at
several products each, and a linear solver would start afresh at each z. This takes a few hundred products in all.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.solvers.poles import Poles
from lutt.solvers.resolvent.dense import absorbed_poles
from lutt.solvers.resolvent.large_block import LargeBlock
from lutt.solvers.resolvent.unwritten_block import Product, UnwrittenBlock
from lutt.solvers.subspace import MOSTLY_NEW, TINY

#: What a unit vector adds to the border is dropped if it is shorter than this.
_SHORTEST_NEW = 1e-4
#: Nor can it be told from rounding if its square is below so many units of precision of the longest one's.
_GRAM_ROUNDING = 10
#: A block is reduced before it meets the border if it has more rows than this, and than so many for each point z. The
#: reduced one has at most one row for each point.
_LARGE_BLOCK, _ROWS_A_POINT = 900, 1.4
#: While the border's error is above this, a block that is not written out is solved only roughly.
_ROUGH_ERROR = 0.03
#: Poles outside the window are merged where their distances from it differ by less than this share. That changes the
#: tail that they have in the window by about its square.
_MERGED_SHARE = 0.02


class BorderedBlock:
    """A on the unknowns numbered `inside`, where it is the matrix `block`, and on an orthonormal `border` outside them.

    `apply` multiplies (vector, unknown) by A. Outside the block, A is near its `diagonal`, which lies above the window.
    G is wanted at the `points` z, which rise along a line above the real axis, less its value at the real `reference`
    below all levels. The points lie half as far apart as they lie above the axis, or closer.

    Only the upper triangle of `block` is read. One that is too large to write out is given by its product instead. The
    long vectors have the precision of the `source`, which may be single.
    """

    def __init__(
        self,
        apply: Callable[[Array], Array],
        diagonal: Array,
        inside: Array,
        block: Array | Product,
        source: Array,
        points: Array,
        reference: float,
    ) -> None:
        self._apply, self._inside, self._source = apply, inside, source
        self._points, self._reference = points, reference
        self._diagonal = diagonal.astype(source.dtype)
        self._diagonal[inside] = np.inf  # so that dividing by it leaves nothing inside the block
        self._block = block
        self._large: LargeBlock | UnwrittenBlock | None = None
        solved_at = np.concatenate([[reference], points[::2], points[-1:]])
        if callable(block):
            self._large = UnwrittenBlock(block, source[inside], solved_at, float(diagonal[inside].max()))
        elif len(block) > max(_LARGE_BLOCK, _ROWS_A_POINT * len(points)):
            self._large = LargeBlock(block.copy(), source[inside], solved_at)
        #: As (vector, unknown).
        self.border = np.zeros((0, len(diagonal)), source.dtype)
        #: A from the border to the block, and within the border.
        self._couplings, self._corner = np.zeros((0, len(inside))), np.zeros((0, 0))
        #: About the relative error of G at each point before the latest step, as the mean of its band.
        self.errors = np.ones(len(points))
        self._ritz: tuple[Array, Array, Array] | None = None

    @property
    def is_rough(self) -> bool:
        """Whether `poles` serve only to improve the border, since that is still too poor to be worth more."""
        return isinstance(self._large, UnwrittenBlock) and self.errors.max() > _ROUGH_ERROR

    def poles(self) -> Poles:
        """G(z) − G(reference) within the block and the border."""
        values, _, amplitudes = self._ritz_pairs()
        residues = amplitudes**2
        background = float(np.sum(residues / (values - self._reference)))
        return Poles(*_merged(values, residues, self._points), background)

    def rounding(self) -> float:
        """About how far the rounding of the long vectors can move a level of the window.

        It grows where a level is a difference of vectors that lie far higher, as in a border that has little left to
        gain.
        """
        values, vectors, _ = self._ritz_pairs()
        in_border = vectors[len(self._inside) :, values < self._points[-1].real]
        sizes = np.abs(np.diag(self._corner)) @ in_border**2
        return float(np.finfo(self.border.dtype).eps * sizes.max(initial=0.0))

    def absorbed_poles(self, absorption: Array | Product, tolerance: float) -> Poles:
        """The same for A − iW, to a relative `tolerance`. W is the `absorption` within the block, given as that is."""
        if callable(absorption):
            return self._absorbed_in_unwritten_block(absorption, tolerance)
        assert not callable(self._block)
        values, vectors, amplitudes = self._ritz_pairs()
        matrix = _joined(np.triu(self._block) + np.triu(self._block, 1).T, self._couplings, self._corner).astype(
            complex
        )
        matrix[: len(absorption), : len(absorption)] -= 1j * absorption
        source = np.append(self._source[self._inside], self.border @ self._source).astype(float)
        at_reference = vectors @ (amplitudes / (values - self._reference))
        poles = absorbed_poles(matrix, source, at_reference, self._points, tolerance)
        return replace(poles, background=float(source @ at_reference))

    def _absorbed_in_unwritten_block(self, absorption: Product, tolerance: float) -> Poles:
        assert isinstance(self._large, UnwrittenBlock)
        in_border = (self.border @ self._source).astype(float)
        directions, block, couplings = self._large.absorbing(self._couplings, self._corner, in_border, absorption)
        matrix = _joined(block, couplings, self._corner)
        source = np.append(self._source[self._inside] @ directions, in_border)
        at_reference = np.linalg.solve(matrix.real - self._reference * np.eye(len(matrix)), source)
        poles = absorbed_poles(matrix, source, at_reference, self._points, tolerance)
        return replace(poles, background=float(source @ at_reference))

    def essential_border(self, loss: float) -> Array:
        """Fewer (vector, unknown) within the border, with which G would change by about the relative `loss`."""
        values, vectors, amplitudes = self._ritz_pairs()
        heights = self.poles()(self._points).imag + TINY
        # The solution at the reference enters the residual at every point, and so counts as much as the darkest.
        z, heights = np.append(self._reference, self._points), np.append(heights.min(), heights)
        solutions = vectors[len(self._inside) :] @ (amplitudes[:, None] / (values[:, None] - z)) / np.sqrt(heights)
        # Leaving out a part d of a solution changes G by about dᵀ(A − z)d.
        levels, states = np.linalg.eigh(self._corner)
        roots = np.sqrt(levels - self._reference)
        weighted = roots[:, None] * (states.T @ solutions)
        _, axes = np.linalg.eigh((weighted @ weighted.conj().T).real)  # the least important first
        lost = np.cumsum(np.abs(axes.T @ weighted) ** 2, axis=0).max(axis=1, initial=0.0)
        coordinates = states / roots @ axes[:, lost > loss]
        return np.linalg.qr(coordinates)[0].T.astype(self.border.dtype) @ self.border

    def extend(self, vectors: Array) -> None:
        """Add to the border what these (vector, unknown) have outside it and the block. They are changed."""
        vectors[:, self._inside] = 0.0
        lengths = np.linalg.norm(vectors, axis=1)
        vectors /= np.where(lengths > 0, lengths, 1.0)[:, None]
        # The second pass removes what the rounding of the first has left.
        new = _new_directions(self.border, _new_directions(self.border, vectors, _SHORTEST_NEW), MOSTLY_NEW)
        if len(new) == 0:
            return
        images = self._apply(new)
        # Growing in place spares a second copy of the largest array. No view of it outlives a call.
        self.border.resize((len(self.border) + len(new), new.shape[1]), refcheck=False)
        self.border[-len(new) :] = new
        self._couplings = np.vstack([self._couplings, images[:, self._inside]])
        within = (images @ self.border.T).astype(float)
        self._corner = _joined(self._corner, within[:, : -len(new)], within[:, -len(new) :])
        self._ritz = None

    def improve(self, count: int) -> None:
        """Add up to `count` vectors to the border, at two products each."""
        values, vectors, amplitudes = self._ritz_pairs()
        z, precision = np.append(self._reference, self._points), self.border.dtype
        bands = self._bands(count - 1)
        weights = self._random_weights(bands)
        shifts = np.array([self._reference, *(self._points[band].real.mean() for band in bands)], precision)

        # Σ w x(z) and Σ w z x(z), first over the Ritz vectors, and then over the block and the border.
        sums, sums_with_z = np.zeros((2, len(weights), len(values)))
        for row, of_sum in enumerate(weights):
            used = np.flatnonzero(of_sum)
            solutions = amplitudes / (values - z[used, None])
            sums[row] = (of_sum[used] @ solutions).real
            sums_with_z[row] = (of_sum[used] * z[used] @ solutions).real
        in_block, in_border = np.hsplit((sums @ vectors.T).astype(precision), [len(self._inside)])
        _, in_border_with_z = np.hsplit((sums_with_z @ vectors.T).astype(precision), [len(self._inside)])

        # Σ w [(A − z)x(z) − s]. Only its part outside the block matters, since the rest is zero.
        summed = in_border @ self.border
        summed[:, self._inside] = in_block
        residuals = self._apply(summed)
        del summed
        residuals -= in_border_with_z @ self.border
        residuals[0] -= self._source  # the weights of each other sum add up to zero
        corrections = residuals / (self._diagonal - shifts[:, None])

        # A residual r leaves the error rᵀ(A − z)⁻¹r in G. The real part of a random sum holds half of each point's.
        for band, residual, correction in zip(bands, residuals[1:], corrections[1:], strict=True):
            self.errors[band] = 2 * abs(residual @ correction) / len(band)
        del residuals, residual
        if isinstance(self._large, UnwrittenBlock):
            self._ritz = None  # they may have been rough, and the corrections may add nothing
        self.extend(corrections)

    def _bands(self, count: int) -> list[Array]:
        """The numbers of the points in up to `count` bands, which are narrow where the error was large."""
        need = np.cumsum(np.sqrt(self.errors) + TINY)
        cuts = np.searchsorted(need, need[-1] * np.arange(1, count) / count)
        return [band for band in np.split(np.arange(len(need)), cuts) if len(band)]

    def _random_weights(self, bands: list[Array]) -> Array:
        """The weights (sum, z) of the solutions at the reference and at the points.

        The first sum is the solution at the reference. Each other one holds x(z) − x(reference) for one band, with
        random phases. Dividing by √Im G makes each z count by the relative error that it has in the spectrum.
        """
        points = self._points
        random = np.random.default_rng(len(self.border))
        at_points = np.exp(2j * np.pi * random.random(len(points))) / np.sqrt(self.poles()(points).imag + TINY)
        weights = np.zeros((1 + len(bands), 1 + len(points)), complex)
        weights[0, 0] = 1.0
        for row, band in enumerate(bands, start=1):
            weights[row, 1 + band] = at_points[band]
            weights[row, 0] = -at_points[band].sum()
        return weights

    def _ritz_pairs(self) -> tuple[Array, Array, Array]:
        """The projection's eigenvalues, its eigenvectors as columns, and the amplitude of the source in each."""
        if self._ritz is None:
            in_border = (self.border @ self._source).astype(float)
            if self._large is None:
                assert not callable(self._block)
                values, vectors = _eigenpairs(_joined(self._block, self._couplings, self._corner))
            else:
                border = self._couplings, self._corner, in_border
                if isinstance(self._large, UnwrittenBlock):
                    directions, block, couplings = self._large.reduced(*border, rough=self.is_rough)
                else:
                    directions, block, couplings = self._large.reduced(*border)
                values, vectors = _eigenpairs(_joined(block, couplings, self._corner))
                in_directions, of_border = np.vsplit(vectors, [len(block)])
                vectors = np.vstack([directions @ in_directions.astype(directions.dtype), of_border])
            coordinates = np.append(self._source[self._inside], in_border)
            self._ritz = values, vectors, coordinates @ vectors
        return self._ritz


def _joined(block: Array, couplings: Array, corner: Array) -> Array:
    """The matrix of a block with a border, from the `couplings` as (border, block)."""
    return np.block([[block, couplings.T], [couplings, (corner + corner.T) / 2]])


def _eigenpairs(upper: Array) -> tuple[Array, Array]:
    values, vectors = scipy.linalg.eigh(upper.T, driver="evd", overwrite_a=True, check_finite=False)
    return values, vectors


def _new_directions(known: Array, vectors: Array, shortest: float) -> Array:
    """Orthonormal rows that span what the `vectors` have outside the `known` ones, where that exceeds `shortest`."""
    remainders: Array = vectors - (vectors @ known.T) @ known
    squares, axes = np.linalg.eigh((remainders @ remainders.T).astype(float))
    rounding = _GRAM_ROUNDING * np.finfo(vectors.dtype).eps * squares.max(initial=0.0)
    kept = squares > max(shortest**2, rounding)
    return (axes[:, kept] / np.sqrt(squares[kept])).T.astype(vectors.dtype) @ remainders


def _merged(positions: Array, residues: Array, points: Array) -> tuple[Array, Array]:
    """Fewer poles with the same G at the points: each bin far above them becomes one, at its centre of weight."""
    top, height = points[-1].real, points[-1].imag
    far = positions > top + height
    bins = (np.log((positions[far] - top) / height) / _MERGED_SHARE).astype(int)
    totals = np.bincount(bins, residues[far])
    moments = np.bincount(bins, residues[far] * positions[far])
    filled = totals > 0
    return np.append(positions[~far], moments[filled] / totals[filled]), np.append(residues[~far], totals[filled])
