"""H applied from its factors with matrix-matrix products, in memory O(N)."""

from __future__ import annotations

import numpy as np

from lutt.hamiltonian.factors import SpectralFactors
from lutt.model.sector import COMPONENTS
from lutt.team import Array

#: Numbers in the vectors of one batch. Small problems save call overhead by batching; large ones save memory by not.
_BATCH = 40_000


class Operator:
    """w₀H₀ + w₁H₁ + w₂H₂ on this rank's channels; the weights (1, B, B²) give H(B).

    For each component, the hole factors and the potential act first and their results are laid side by side. One
    product with the stacked radial matrices then sums every term.
    """

    def __init__(self, factors: SpectralFactors, weights: tuple[float, float, float]) -> None:
        self._factors, self._constant, channels = factors, weights[0], factors.channels
        self._energies = weights[0] * factors.energies[channels.owned[factors.team.rank], None]
        self._transforms = [factors.transform(component) for component in COMPONENTS]
        self._radial, self._mixing = [], []
        for component in COMPONENTS:
            couplings = [coupling for coupling in factors.couplings if coupling.target == component]
            radial = [factors.in_plane[component], *(coupling.radial for coupling in couplings)]
            stack = [np.tensordot(weights, coefficients, 1).T for coefficients in radial]
            if self._constant:
                stack.append(self._constant * self._transforms[component].T)
            self._radial.append(np.vstack(stack))
            self._mixing.append(
                [
                    (slot, target, source, coupling.holes[np.ix_(target.holes, source.holes)])
                    for slot, coupling in enumerate(couplings, start=1)
                    for target, source in zip(channels.blocks[component], channels.blocks[coupling.source], strict=True)
                    if len(target.electrons) and len(target.holes)
                ]
            )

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
        factors, count = self._factors, 0
        for component, span in enumerate(factors.channels.spans):
            count += 2 * (span.stop - span.start) * (self._radial[component].size + self._transforms[component].size)
            count += (
                sum(2 * len(t.electrons) * holes.size for _, t, _, holes in self._mixing[component]) * factors.grid.size
            )
        return count + sum(potential.flops for potential in factors.potentials)

    def _apply(self, x: Array, result: Array) -> None:
        count, _, size = x.shape
        attraction = self._attraction(x) if self._constant else None
        for span, radial, mixing in zip(self._factors.channels.spans, self._radial, self._mixing, strict=True):
            stack = np.empty((count, span.stop - span.start, len(radial)))
            stack[..., :size] = x[:, span]
            for slot, target, source, holes in mixing:
                rows = slice(target.span.start - span.start, target.span.stop - span.start)
                out = stack[:, rows, slot * size : (slot + 1) * size].reshape(count, *target.shape, size)
                np.matmul(holes, x[:, source.span].reshape(count, *source.shape, size), out=out)
            if attraction is not None:
                stack[..., len(radial) - len(attraction) :] = attraction[:, :, span].transpose(1, 2, 0)
            np.matmul(stack, radial, out=result[:, span])
        result += self._energies * x

    def _attraction(self, x: Array) -> Array:
        """V Uᵀx as (ρ_j, vector, local channel). Ranks trade channels for radii, apply V, and trade back."""
        factors = self._factors
        amplitudes = np.empty((self._transforms[0].shape[1], len(x), x.shape[1]))
        for span, transform in zip(factors.channels.spans, self._transforms, strict=True):
            np.matmul(transform.T, x[:, span].transpose(0, 2, 1), out=amplitudes[:, :, span].transpose(1, 0, 2))
        if factors.team.size == 1:
            for span, potential in zip(factors.channels.spans, factors.potentials, strict=True):
                amplitudes[:, :, span] = potential(amplitudes[:, :, span])
            return amplitudes
        radii = [share.stop - share.start for share in factors.radius_shares]
        own, count = radii[factors.team.rank], len(x)
        widths = [part.stop - part.start for part in factors.channels.owned]
        send, receive = [n * count * x.shape[1] for n in radii], [own * count * width for width in widths]
        arrived = factors.team.exchange(amplitudes, send, receive)
        parts = [
            part.reshape(own, count, width)
            for part, width in zip(np.split(arrived, np.cumsum(receive)[:-1]), widths, strict=True)
        ]
        for component, potential in enumerate(factors.potentials):
            views = [
                part[:, :, spans[component]] for part, spans in zip(parts, factors.channels.rank_spans, strict=True)
            ]
            done, start = potential(np.concatenate(views, axis=2)), 0
            for view in views:
                view[...] = done[:, :, start : start + view.shape[2]]
                start += view.shape[2]
        return factors.team.exchange(arrived, receive, send).reshape(amplitudes.shape)
