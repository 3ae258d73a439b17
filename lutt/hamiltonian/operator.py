"""H applied from its factors with matrix-matrix products, in memory O(N)."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lutt.arrays import Array
from lutt.hamiltonian.factors import SpectralFactors

#: Numbers in the vectors of one batch. Small problems save call overhead by batching; large ones save memory by not.
_BATCH = 40_000


class _RadialStep:
    """The radial matrices of every term that ends in one component, on this rank's channels of it.

    The maps along z act first, and their results are laid side by side in a stack (vector, channel, column): one slot
    of k-points for each term, and then the attraction at the radii ρ_j. One product with the stacked radial matrices
    sums every term. On a long grid with few channels, the banded ones are kept sparse instead.
    """

    def __init__(self, factors: SpectralFactors, component: int, weights: tuple[float, float, float]) -> None:
        size, self.span = factors.grid.size, factors.channels.spans[component]
        self.transform, terms = factors.transform(component), factors.terms_into(component)
        self.slots = {term: slice(slot * size, (slot + 1) * size) for slot, term in enumerate(terms)}
        self.first_radius, rows = len(terms) * size, self.span.stop - self.span.start
        self.columns = self.first_radius + (self.transform.shape[1] if weights[0] else 0)
        banded = [np.tensordot(weights, term.radial, 1).T for term in terms] if rows else [np.zeros((0, size))]
        self._sparse = sparse.csr_matrix(np.vstack(banded).T) if rows and size > 110 + 4 * rows else None
        dense = [*(banded if self._sparse is None else []), weights[0] * self.transform.T]
        self._dense = np.vstack(dense)[: None if weights[0] else -self.transform.shape[1]]
        self.flops = 2 * rows * (self._dense.size + self.transform.size + getattr(self._sparse, "nnz", 0))

    def apply(self, stack: Array, result: Array) -> None:
        np.matmul(stack[..., stack.shape[2] - len(self._dense) :], self._dense, out=result)
        if self._sparse is not None:
            columns = stack[..., : self.first_radius].reshape(-1, self.first_radius).T
            result += (self._sparse @ columns).T.reshape(result.shape)


class Operator:
    """w₀H₀ + w₁H₁ + w₂H₂ on this rank's channels; the weights (1, B, B²) give H(B)."""

    def __init__(self, factors: SpectralFactors, weights: tuple[float, float, float]) -> None:
        self._factors, self._with_attraction = factors, weights[0] != 0
        self._energies = weights[0] * factors.energies[factors.channels.owned[factors.team.rank], None]
        self._steps = [_RadialStep(factors, component, weights) for component in factors.sector.indices]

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
    def flops(self) -> float:
        """This rank's floating-point operations in the matrix products of one application."""
        return sum(step.flops for step in self._steps) + self._factors.maps_along_z(self._with_attraction).flops

    def _apply(self, x: Array, result: Array) -> None:
        """Both are (vector, local channel, k)."""
        factors, steps = self._factors, self._steps
        parts = [x[:, step.span] for step in steps]
        stacks = [np.empty((*part.shape[:2], step.columns)) for part, step in zip(parts, steps, strict=True)]
        inputs = [parts[term.source] for term in factors.terms_along_z]
        outputs = [stacks[term.target][..., steps[term.target].slots[term]] for term in factors.terms_along_z]
        at_radii = list(map(_at_radii, steps, parts)) if self._with_attraction else []
        factors.maps_along_z(self._with_attraction)(inputs + at_radii, outputs + at_radii)
        for component, (step, part, stack) in enumerate(zip(steps, parts, stacks, strict=True)):
            if part.size:
                stack[..., : x.shape[2]] = part
                if at_radii:
                    stack[..., step.first_radius :] = at_radii[component]
                step.apply(stack, result[:, step.span])
                result[:, step.span] += self._energies[step.span] * part


def _at_radii(step: _RadialStep, part: Array) -> Array:
    """Uᵀx as (vector, channel, ρ_j), laid out with the radii first, as the attraction wants it."""
    amplitudes = np.empty((step.transform.shape[1], *part.shape[:2]))
    np.matmul(step.transform.T, part.transpose(0, 2, 1), out=amplitudes.transpose(1, 0, 2))
    return amplitudes.transpose(1, 2, 0)
