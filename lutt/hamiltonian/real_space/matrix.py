"""H as a sparse matrix over the nodes of a grid in ρ, and over the directions that reach each node."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from lutt.arrays import Array
from lutt.basis.rho_bend import BentRhoGrid
from lutt.basis.rho_grid import RhoGrid
from lutt.hamiltonian.plane_waves import SPINS
from lutt.hamiltonian.real_space.contraction import Contraction
from lutt.hamiltonian.real_space.local import LocalHamiltonian

#: The step in ln ρ of the table of the attraction, and the terms of its series in 1/ρ beyond that table.
_TABLE_STEP, _MULTIPOLES = 0.2, 7


class Contracted:
    """The terms and the attraction between the directions of a contraction, for any grid and field.

    Beyond `far_nm` the attraction is a polynomial in 1/ρ, which also holds at complex radii.
    """

    def __init__(self, local: LocalHamiltonian, contraction: Contraction) -> None:
        from scipy.interpolate import CubicSpline

        self.local, self.contraction, directions = local, contraction, contraction.directions
        #: The matrix along z of each coupling, as (direction, direction′).
        self.along_z = {
            coupling: directions[coupling.target % SPINS].T
            @ local.along_z(coupling)
            @ directions[coupling.source % SPINS]
            for coupling in local.couplings
        }
        #: The length on which states change near ρ = 0.
        self.core_nm = float(np.clip(1 / local.confined.wavenumber, local.bohr_nm / 300, local.bohr_nm / 3))
        self.far_nm = max(2 * local.extent_nm, 4 * local.bohr_nm)
        logs = np.arange(math.log(self.core_nm / 500), math.log(self.far_nm) + 3 * _TABLE_STEP, _TABLE_STEP)
        inverses = chebyshev.chebpts1(_MULTIPOLES)
        radii = np.append(np.exp(logs), 2 * self.far_nm / (inverses + 1))
        weights = local.coulomb.weights(radii) * radii[:, None]
        self._energies, self._near, self._far = [], [], []
        for spin, columns in enumerate(directions):
            table = (columns.T @ local.attracted(weights, spin, columns)).reshape(len(radii), columns.shape[1] ** 2)
            self._energies.append(columns.T * local.energies_meV[local.spans[spin]] @ columns)
            self._near.append(CubicSpline(logs, table[: len(logs)]) if table.size else None)
            self._far.append(np.linalg.solve(chebyshev.chebvander(inverses, _MULTIPOLES - 1), table[len(logs) :]))

    def at_radii(self, spin: int, rho_nm: Array, count: int) -> Array:
        """The subband energies and the attraction among the first `count` directions, as (ρ, direction, direction)."""
        near, size, table = rho_nm.real <= self.far_nm, len(self._energies[spin]), self._near[spin]
        wanted = (size * np.arange(count)[:, None] + np.arange(count)).ravel()
        values = np.empty((len(rho_nm), count**2), rho_nm.dtype)
        values[near] = table(np.log(rho_nm[near].real))[:, wanted] if table else 0.0
        powers = chebyshev.chebvander(2 * self.far_nm / rho_nm[~near] - 1, _MULTIPOLES - 1)
        values[~near] = powers @ self._far[spin][:, wanted]
        return (values / rho_nm[:, None]).reshape(-1, count, count) + self._energies[spin][:count, :count]


class RealSpaceHamiltonian:
    """H(B) in meV from the edge. `reaches_nm[spin]` says how far out each direction is kept.

    `index[component]` is (node, direction): the number of that unknown, or −1 where there is none. The Kane
    electron has a second set of unknowns at the edges of the elements, which only `matrix` knows of.
    """

    def __init__(self, contracted: Contracted, grid: RhoGrid, reaches_nm: list[Array], field_T: float) -> None:
        self.contracted, self.grid, self.field_T, self.sector = contracted, grid, field_T, contracted.local.sector
        # A direction needs all those that were chosen before it.
        reaches = [np.maximum.accumulate(reach[::-1])[::-1] for reach in reaches_nm]
        #: (element, spin): the number of directions.
        self.counts = np.array([np.sum(grid.edges_nm[:-1, None].real < reach, axis=1) for reach in reaches]).T
        at_nodes = np.vstack([np.repeat(self.counts, grid.nodes.shape[1] - 1, axis=0), np.zeros(SPINS, int)])
        at_nodes = np.tile(at_nodes, len(self.sector.components) // SPINS)  # (node, component)
        kane = contracted.local.confined.structure.kane
        self._bent = BentRhoGrid(grid, kane.far_slope) if kane is not None and kane.far_slope < 1 else None
        unknowns = at_nodes.copy()
        if self._bent is not None:
            unknowns[grid.nodes[:, 0]] *= 2
        firsts, self.size = np.cumsum(unknowns).reshape(unknowns.shape) - unknowns, int(unknowns.sum())
        self.index = [
            np.where(np.arange(count[0]) < count[:, None], first[:, None] + np.arange(count[0]), -1).astype(np.int32)
            for first, count in zip(firsts.T, at_nodes.T, strict=True)
        ]
        #: The radius of each unknown.
        self.rho_nm = np.repeat(grid.rho_nm, unknowns.sum(axis=1))

    @property
    def filled_entries(self) -> float:
        """About how many entries a factorization has, in which each element is full."""
        blocks = len(self.sector.components) // SPINS
        nodes = self.grid.nodes.shape[1] + (0 if self._bent is None else 2)
        return float(np.sum((nodes * self.counts.sum(axis=1)) ** 2.0)) * blocks * min(blocks, 4)

    def source(self, contact: Array) -> Array:
        """The vector whose product with a state is its optical amplitude, from `LocalHamiltonian.contact`."""
        spin, vector = self.sector.s_component, np.zeros(self.size + 1)
        amplitudes = contact @ self.contracted.contraction.directions[spin]
        vector[self.index[spin][self.grid.nodes[0]]] = np.outer(self.grid.at_origin, amplitudes)
        return vector[:-1]

    def matrix(self) -> sparse.csr_matrix:
        """Symmetric, and complex if the grid is."""
        rows, columns, values = [], [], []

        def put(row: Array, column: Array, block: Array) -> None:
            row, column = np.broadcast_arrays(row, column)
            kept = (row >= 0) & (column >= 0)
            rows.append(row[kept])
            columns.append(column[kept])
            values.append(block[kept])

        products = self._products()
        starts = np.flatnonzero(np.diff(self.counts, axis=0, prepend=-1).any(axis=1))
        for run in map(slice, starts, [*starts[1:], None]):
            nodes, counts = self.grid.nodes[run], self.counts[run.start]
            for (target, source), (radial, along_z) in products.items():
                left, right = counts[target % SPINS], counts[source % SPINS]
                # (element, node, node′, direction, direction′)
                block = np.tensordot(radial[:, run], along_z[:, :left, :right], (0, 0))
                size = radial.shape[-1]
                put(
                    self._in_elements(target, nodes)[:, :size, None, :left, None],
                    self._in_elements(source, nodes)[:, None, :size, None, :right],
                    block,
                )
            own = nodes[:, :-1].ravel()
            for spin in np.flatnonzero(counts):
                block = self.contracted.at_radii(spin, self.grid.rho_nm[own], counts[spin])
                for index in self.index[spin::SPINS]:
                    put(index[own, : counts[spin], None], index[own, None, : counts[spin]], block)
        entries = np.concatenate(values)
        # What rounding leaves of the zeros of a rotated identity would only fill the matrix.
        entries[np.abs(entries) < 1e-11 * self.contracted.local.rydberg_meV] = 0
        kept = np.flatnonzero(entries)
        places = np.concatenate(rows)[kept], np.concatenate(columns)[kept]
        return sparse.csr_matrix((entries[kept], places), (self.size, self.size))

    def _in_elements(self, component: int, nodes: Array) -> Array:
        """The numbers of some elements' unknowns as (element, node, direction), followed by those of `BentRhoGrid`."""
        index = self.index[component][nodes]
        if self._bent is None:
            return index
        at_edges = index[:, [0, -1]]
        present = at_edges >= 0
        auxiliary = np.where(present, at_edges + present.sum(axis=2, keepdims=True, dtype=index.dtype), -1)
        return np.concatenate([index, auxiliary], axis=1)

    def _products(self) -> dict[tuple[int, int], tuple[Array, Array]]:
        """For each pair of components: its radial matrices (coupling, element, node, node′), and those along z."""
        radial, along_z = defaultdict(list), defaultdict(list)
        for coupling, matrix in self.contracted.along_z.items():
            grid = self._bent if self._bent is not None and coupling.target == coupling.source else self.grid
            radial[coupling.target, coupling.source].append(coupling.on_grid(grid, self.field_T))
            along_z[coupling.target, coupling.source].append(matrix)
        return {pair: (np.array(radial[pair]), np.array(along_z[pair])) for pair in radial}
