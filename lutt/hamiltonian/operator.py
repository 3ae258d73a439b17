"""H applied from its factors with matrix-matrix products, in memory O(N)."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lutt.arrays import Array
from lutt.hamiltonian.factors import SpectralFactors
from lutt.model.sector import COMPONENTS

#: Numbers in the vectors of one batch. Small problems save call overhead by batching; large ones save memory by not.
_BATCH = 40_000


class _Component:
    """The rows of one component on this rank.

    The hole factors and the potential act first, and their results are laid side by side. One product with the stacked
    radial matrices then sums every term. On a long grid with few channels, the banded ones are kept sparse instead.
    """

    def __init__(self, factors: SpectralFactors, component: int, weights: tuple[float, float, float]) -> None:
        channels, self._size = factors.channels, factors.grid.size
        self.span, self.transform = channels.spans[component], factors.transform(component)
        couplings = [coupling for coupling in factors.couplings if coupling.target == component]
        radial = [factors.in_plane[component], *(coupling.radial for coupling in couplings)]
        banded = [np.tensordot(weights, coefficients, 1).T for coefficients in radial]
        self._split, rows = len(banded) * self._size, self.span.stop - self.span.start
        self._sparse = sparse.csr_matrix(np.vstack(banded).T) if self._size > 110 + 4 * rows else None
        dense = [*(banded if self._sparse is None else []), weights[0] * self.transform.T]
        self._dense = np.vstack(dense)[: None if weights[0] else -self.transform.shape[1]]
        self._mixing = [
            (slot, target, source, coupling.holes[np.ix_(target.holes, source.holes)])
            for slot, coupling in enumerate(couplings, start=1)
            for target, source in zip(channels.blocks[component], channels.blocks[coupling.source], strict=True)
            if len(target.electrons) and len(target.holes)
        ]
        radial_size = self._dense.size + self.transform.size + (0 if self._sparse is None else self._sparse.nnz)
        mixing_size = sum(len(target.electrons) * holes.size for _, target, _, holes in self._mixing)
        self.flops = 2 * (rows * radial_size + mixing_size * self._size)

    def apply(self, x: Array, attraction: Array | None, result: Array) -> None:
        count, size, span = len(x), self._size, self.span
        stack = np.empty((count, span.stop - span.start, self._split + (0 if attraction is None else len(attraction))))
        stack[..., :size] = x[:, span]
        for slot, target, source, holes in self._mixing:
            rows = slice(target.span.start - span.start, target.span.stop - span.start)
            out = stack[:, rows, slot * size : (slot + 1) * size].reshape(count, *target.shape, size)
            np.matmul(holes, x[:, source.span].reshape(count, *source.shape, size), out=out)
        if attraction is not None:
            stack[..., self._split :] = attraction[:, :, span].transpose(1, 2, 0)
        np.matmul(stack[..., stack.shape[2] - len(self._dense) :], self._dense, out=result[:, span])
        if self._sparse is not None:
            columns = stack[..., : self._split].reshape(-1, self._split).T
            result[:, span] += (self._sparse @ columns).T.reshape(result[:, span].shape)


class Operator:
    """w₀H₀ + w₁H₁ + w₂H₂ on this rank's channels; the weights (1, B, B²) give H(B)."""

    def __init__(self, factors: SpectralFactors, weights: tuple[float, float, float]) -> None:
        self._factors, self._with_coulomb = factors, weights[0] != 0
        self._energies = weights[0] * factors.energies[factors.channels.owned[factors.team.rank], None]
        self._components = [_Component(factors, component, weights) for component in COMPONENTS]

    def __call__(self, vectors: Array) -> Array:
        """Apply the operator to (vector, local unknown)."""
        channels, size = self._factors.channels, self._factors.grid.size
        shaped = vectors.reshape(len(vectors), len(channels.local), size)
        result = np.empty_like(shaped)
        step = max(1, _BATCH // (len(channels) * size))
        for start in range(0, len(vectors), step):
            self._apply(shaped[start : start + step], result[start : start + step])
        return result.reshape(vectors.shape)

    @property
    def flops(self) -> int:
        """This rank's floating-point operations in the matrix products of one application."""
        return sum(part.flops for part in self._components) + sum(part.flops for part in self._factors.potentials)

    def _apply(self, x: Array, result: Array) -> None:
        attraction = self._attraction(x) if self._with_coulomb else None
        for component in self._components:
            component.apply(x, attraction, result)
        result += self._energies * x

    def _attraction(self, x: Array) -> Array:
        """V Uᵀx as (ρ_j, vector, local channel). Ranks trade channels for radii, apply V, and trade back."""
        factors, count = self._factors, len(x)
        radii = [share.stop - share.start for share in factors.radius_shares]
        amplitudes = np.empty((sum(radii), count, x.shape[1]))
        for part in self._components:
            out = amplitudes[:, :, part.span].transpose(1, 0, 2)
            np.matmul(part.transform.T, x[:, part.span].transpose(0, 2, 1), out=out)
        own, widths = radii[factors.team.rank], [owned.stop - owned.start for owned in factors.channels.owned]
        send, receive = [n * count * x.shape[1] for n in radii], [own * count * width for width in widths]
        arrived, start, by_rank = factors.team.exchange(amplitudes, send, receive), 0, []
        for length, width in zip(receive, widths, strict=True):
            by_rank.append(arrived[start : start + length].reshape(own, count, width))
            start += length
        for component, potential in enumerate(factors.potentials):
            spans = (spans[component] for spans in factors.channels.rank_spans)
            potential([part[:, :, span] for part, span in zip(by_rank, spans, strict=True)])
        return factors.team.exchange(arrived, receive, send).reshape(amplitudes.shape)
