"""A coupling's matrices over n_e and n_h, as a map on the channels."""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array
from lutt.basis.channels import Channels
from lutt.hamiltonian.couplings import Coupling
from lutt.hamiltonian.precision import DOUBLE, Precision, in_precision
from lutt.hamiltonian.sharing import ZMap

#: Up to this many entries, the product of the two matrices is written out, which saves calls.
_WRITTEN_OUT = 2000


def kronecker_map(coupling: Coupling, channels: Channels, points: int, precision: Precision = DOUBLE) -> ZMap:
    """No coupling changes the electron's parity, so each block of the source feeds the same block of the target."""
    targets, sources = (channels.table[channels.members[component]] for component in (coupling.target, coupling.source))
    if len(targets) * len(sources) <= _WRITTEN_OUT:
        return _written_out(coupling, in_precision(coupling.between(targets, sources).astype(float), precision), points)
    pieces, flops = [], 0
    for target, source in zip(channels.blocks[coupling.target], channels.blocks[coupling.source], strict=True):
        if coupling.holes is None:
            matrix = coupling.matrix_along_z[np.ix_(target.electrons, source.electrons)]
            flops += 2 * matrix.size * len(target.holes)
        else:
            matrix = coupling.holes[np.ix_(target.holes, source.holes)]
            flops += 2 * matrix.size * min(len(target.electrons), len(source.electrons))
        pieces.append((target, source, in_precision(matrix, precision)))

    def apply(x: Array, result: Array) -> None:
        vectors, _, count = x.shape
        for target, source, matrix in pieces:
            # (vector, n_e, n_h, point)
            part = x[:, source.span].reshape(vectors, *source.shape, count)
            out = result[:, target.span].reshape(vectors, *target.shape, count)
            if coupling.holes is None:
                np.matmul(matrix, part.transpose(0, 2, 1, 3), out=out.transpose(0, 2, 1, 3))
            elif target.shape[0] == source.shape[0]:
                np.matmul(matrix, part, out=out)
            else:  # one of the two components keeps only the lower electrons
                shared = min(target.shape[0], source.shape[0])
                np.matmul(matrix, part[:, :shared], out=out[:, :shared])
                out[:, shared:] = 0.0

    return ZMap(coupling.target, coupling.source, points, flops, lambda *_: apply)


def _written_out(coupling: Coupling, matrix: Array, points: int) -> ZMap:
    def apply(x: Array, result: Array) -> None:
        np.matmul(matrix, x, out=result)

    return ZMap(coupling.target, coupling.source, points, 2 * matrix.size, lambda *_: apply)
