"""H applied from its factors with matrix-matrix products, in memory O(N)."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.linalg import bandwidth

from lutt.arrays import Array
from lutt.hamiltonian.couplings import Coupling
from lutt.hamiltonian.factors import SpectralFactors
from lutt.hamiltonian.precision import DOUBLE, Precision, in_precision
from lutt.team import shares

#: Bytes in the vectors of one batch. A batch reads the kernels of the attraction once, but takes memory.
_BATCH = 2_400_000


class _RadialStep:
    """The radial matrices of every coupling that ends in one component, on this rank's channels of it.

    The maps along z act first, and their results are laid side by side in a stack (vector, channel, column): one slot
    of k-points for each coupling, and then the attraction at the radii ρ_j. One product with the stacked radial
    matrices sums them all. Diagonal matrices take the first slots, and are applied as factors. On a long grid with few
    channels, the banded ones are kept sparse.
    """

    def __init__(
        self,
        factors: SpectralFactors,
        component: int,
        radial: Mapping[Coupling, Array],
        with_attraction: bool,
        precision: Precision,
    ) -> None:
        points, couplings = factors.grid.size, factors.couplings_into(component)
        self.span = factors.channels.spans[component]
        channels = self.span.stop - self.span.start
        self.transform = in_precision(factors.transform(component), precision)

        diagonal = [coupling for coupling in couplings if bandwidth(radial[coupling]) == (0, 0)]
        banded = [coupling for coupling in couplings if coupling not in diagonal]
        self.slots = {
            coupling: slice(slot * points, (slot + 1) * points) for slot, coupling in enumerate(diagonal + banded)
        }
        self.first_radius = len(couplings) * points
        self.columns = self.first_radius + (self.transform.shape[1] if with_attraction else 0)

        #: (slot, k)
        self._diagonals = in_precision(np.array([np.diag(radial[coupling]) for coupling in diagonal]), precision)
        dense = [self.transform.T] if with_attraction else []
        self._sparse = None
        if channels and banded:
            matrices = [radial[coupling].T for coupling in banded]
            # The Kane electron's matrix is full in a magnetic field.
            if points > 110 + 4 * channels and max(map(np.count_nonzero, matrices)) < points**2 / 2:
                self._sparse = sparse.csr_matrix(np.vstack(matrices).T, dtype=precision)
            else:
                dense = matrices + dense
        self._dense = in_precision(np.vstack([np.zeros((0, points)), *dense]), precision)
        entries = self._diagonals.size + self._dense.size + self.transform.size + getattr(self._sparse, "nnz", 0)
        self.flops = 2 * channels * entries

    def apply(self, stack: Array) -> Array:
        """The sum over the stack's slots and radii, as (vector, channel, k)."""
        vectors, channels, columns = stack.shape
        rows = stack.reshape(vectors * channels, columns)
        first_banded = self._diagonals.size
        total = rows[:, columns - len(self._dense) :] @ self._dense
        if self._sparse is not None:
            total += (self._sparse @ rows[:, first_banded : self.first_radius].T).T
        if first_banded:
            slots = rows[:, :first_banded].reshape(len(rows), *self._diagonals.shape)
            total += np.einsum("rsk,sk->rk", slots, self._diagonals)
        return total.reshape(vectors, channels, -1)

    def at_radii(self, part: Array) -> Array:
        """Uᵀx as (vector, channel, ρ_j), laid out with the radii first, as the attraction wants it."""
        vectors, channels, points = part.shape
        amplitudes = self.transform.T @ part.reshape(vectors * channels, points).T
        return amplitudes.reshape(len(amplitudes), vectors, channels).transpose(1, 2, 0)


class Operator:
    """The sum of the couplings with the given `radial` matrices, on this rank's channels.

    With `whole`, the subband energies and the attraction are added, which makes it H. They do not depend on B.
    The arithmetic has the given `precision`, whatever that of the vectors is.
    """

    def __init__(
        self,
        factors: SpectralFactors,
        radial: Mapping[Coupling, Array],
        whole: bool = True,
        precision: Precision = DOUBLE,
    ) -> None:
        self._factors, self._whole, self._precision = factors, whole, precision
        self._energies = factors.energies[factors.channels.owned[factors.team.rank], None].astype(precision)
        self._steps = [_RadialStep(factors, index, radial, whole, precision) for index in factors.sector.indices]
        self._maps_along_z = factors.maps_along_z(whole, precision)

    def __call__(self, vectors: Array) -> Array:
        """Apply the operator to (vector, local unknown)."""
        channels, points = self._factors.channels, self._factors.grid.size
        shaped = vectors.reshape(len(vectors), len(channels.local), points)
        result = np.empty_like(shaped)
        if not len(vectors):
            return result.reshape(vectors.shape)
        largest_batch = max(1, _BATCH // (self._factors.size * self._energies.itemsize))
        for batch in shares(len(vectors), math.ceil(len(vectors) / largest_batch)):
            if self._precision is DOUBLE:
                self._apply(shaped[batch], result[batch])
            else:
                rounded = shaped[batch].astype(self._precision)
                images = np.empty_like(rounded)
                self._apply(rounded, images)
                result[batch] = images
        return result.reshape(vectors.shape)

    @property
    def flops(self) -> float:
        """This rank's floating-point operations in the matrix products of one application."""
        return sum(step.flops for step in self._steps) + self._maps_along_z.flops

    def _apply(self, x: Array, result: Array) -> None:
        """Both are (vector, local channel, k)."""
        factors, steps = self._factors, self._steps
        parts = [np.ascontiguousarray(x[:, step.span]) for step in steps]
        stacks = [np.empty((*part.shape[:2], step.columns), x.dtype) for part, step in zip(parts, steps, strict=True)]

        def slot_of(coupling: Coupling) -> Array:
            return stacks[coupling.target][..., steps[coupling.target].slots[coupling]]

        inputs = [parts[coupling.source] for coupling in factors.couplings_along_z]
        outputs = [slot_of(coupling) for coupling in factors.couplings_along_z]
        at_radii = [step.at_radii(part) for step, part in zip(steps, parts, strict=True)] if self._whole else []
        self._maps_along_z(inputs + at_radii, outputs + at_radii)
        for coupling in factors.couplings:
            if not coupling.acts_along_z:
                slot_of(coupling)[...] = parts[coupling.source]
        for component, (step, part, stack) in enumerate(zip(steps, parts, stacks, strict=True)):
            if not part.size:
                continue
            if self._whole:
                stack[..., step.first_radius :] = at_radii[component]
            total = step.apply(stack)
            if self._whole:
                total += self._energies[step.span] * part
            result[:, step.span] = total
