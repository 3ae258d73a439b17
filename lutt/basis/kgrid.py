"""Spectral elements in the in-plane momentum k, and the radial operators on them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
import scipy.linalg

from lutt.arrays import Array
from lutt.basis.elements import Element, lobatto, radau, with_fixed_signs
from lutt.model.term import ELECTRON_BENT_K2, ELECTRON_K2, ELECTRON_K4, HOLE_K2, LADDERS, ONE, BentK2, Radial


class RadialGrid(Protocol):
    """A discretization of k. A radial function φ is held as φ(k)·scale, so that its norm ∫|φ|² k dk is a plain sum."""

    #: How a message names the grid.
    name: ClassVar[str]
    #: The radial operators that `operator` can build. A term that needs another is refused.
    operators: ClassVar[tuple[Radial, ...]]

    def operator(self, radial: Radial, ell: int, beta: float) -> Array:
        """The matrix (k, k′) of a named operator on functions of angular momentum ℓ, at β = eB/ħ in nm⁻²."""

    @property
    def k(self) -> Array: ...

    @property
    def scale(self) -> Array: ...

    @property
    def integral(self) -> Array:
        """Takes a held function to ∫₀^∞ φ k dk."""

    def rho_squared(self, ell: int) -> Array:
        """ρ² = −(∂_k² + ∂_k/k − ℓ²/k²)."""

    def ladder(self, ell: int, step: int) -> Array:
        """k^± = −k + (β/2)(∓∂_k + ℓ/k) for a step of ±1 from ℓ, or k^± k^± for a step of ±2.

        It comes as (power of β, k, k′), for the powers 0 to 2.
        """

    def evaluate(self, k: Array) -> Array:
        """Takes a held function to its values φ at other momenta."""


#: The operators that any grid in k has, since they follow from its k, ρ² and ladders.
SECOND_ORDER_OPERATORS = (ONE, ELECTRON_K2, ELECTRON_BENT_K2, HOLE_K2, *LADDERS)


def second_order_operator(grid: RadialGrid, radial: Radial, ell: int, beta: float) -> Array:
    """`RadialGrid.operator` for one of `SECOND_ORDER_OPERATORS`."""
    if radial == ONE:
        return np.eye(len(grid.k))
    if radial == ELECTRON_K2:
        return np.diag(grid.k**2 + beta * ell) + beta**2 / 4 * grid.rho_squared(ell)
    if isinstance(radial, BentK2):
        k_squared, identity = second_order_operator(grid, ELECTRON_K2, ell, beta), np.eye(len(grid.k))
        levelled = radial.knee_per_nm2 * (identity - np.linalg.inv(identity + k_squared / radial.knee_per_nm2))
        return radial.far_slope * k_squared + (1 - radial.far_slope) * levelled
    if radial == HOLE_K2:
        return np.diag(grid.k**2 - beta * ell) + beta**2 / 4 * grid.rho_squared(ell)
    if radial in LADDERS:
        constant, linear, quadratic = grid.ladder(ell, radial.step)
        return constant + beta * (linear + beta * quadratic)
    raise NotImplementedError(f"{grid.name} lists {radial.name} among its operators, but does not build it")


@dataclass(frozen=True, eq=False)
class KGrid:
    """Gauss-Lobatto elements between `edges`, and a first Gauss-Radau element that leaves out k = 0.

    Wave functions live on the first `active` elements and vanish beyond. The elements past those carry no unknowns:
    they only sharpen the radii on which the Coulomb potential is sampled.
    """

    name: ClassVar[str] = "the k-grid"
    operators: ClassVar[tuple[Radial, ...]] = (*SECOND_ORDER_OPERATORS, ELECTRON_K4)

    edges: tuple[float, ...]
    orders: tuple[int, ...]
    active: int
    _radii: dict[int, tuple[Array, Array]] = field(default_factory=dict, repr=False)
    _rho_squared: dict[int, Array] = field(default_factory=dict, repr=False)
    _ladders: dict[tuple[int, int], Array] = field(default_factory=dict, repr=False)
    _operators: dict[float, dict[tuple[Radial, int], Array]] = field(default_factory=dict, repr=False)

    @property
    def size(self) -> int:
        return sum(self.orders[: self.active])

    @property
    def k(self) -> Array:
        return self._nodes[0][: self.size]

    @property
    def scale(self) -> Array:
        return self._nodes[1][: self.size]

    @property
    def integral(self) -> Array:
        """The quadrature, plus the tail φ ∝ k⁻⁴ beyond the grid, which carries no energy but 0.1% of ψ(ρ = 0)²."""
        row, node = self.scale.copy(), self.size - 1 - self.orders[self.active - 1] // 4
        row[node] += self.k[node] ** 4 / (2 * self.edges[self.active] ** 2 * self.scale[node])
        return row

    def operator(self, radial: Radial, ell: int, beta: float) -> Array:
        """Many terms share an operator, so those of the latest field are kept. Callers must not change them."""
        if beta not in self._operators:
            self._operators.clear()
            self._operators[beta] = {}
        at_this_field = self._operators[beta]
        if (radial, ell) not in at_this_field:
            at_this_field[radial, ell] = self._built(radial, ell, beta)
        return at_this_field[radial, ell]

    def _built(self, radial: Radial, ell: int, beta: float) -> Array:
        if radial == ELECTRON_K4:
            k_squared = self.operator(ELECTRON_K2, ell, beta)
            return k_squared @ k_squared
        if isinstance(radial, BentK2):
            matrix = second_order_operator(self, radial, ell, beta)
            return (matrix + matrix.T) / 2  # an inverse is symmetric only to rounding
        return second_order_operator(self, radial, ell, beta)

    def rho_squared(self, ell: int) -> Array:
        """The Gram product of |ℓ|/k − ∂_k.

        The other sign differs only by a term in φ(0)², which this one penalizes. That bounds c by the diagonal terms
        and keeps spurious states away from k = 0.
        """
        if abs(ell) not in self._rho_squared:
            gradient = self._gradient(abs(ell), 1)[:, : self.size]
            self._rho_squared[abs(ell)] = gradient.T @ gradient
        return self._rho_squared[abs(ell)]

    def ladder(self, ell: int, step: int) -> Array:
        if step < 0:
            return self.ladder(ell + step, -step).transpose(0, 2, 1)
        if (ell, step) not in self._ladders:
            self._ladders[ell, step] = self._gram_ladder(ell, step)
        return self._ladders[ell, step]

    def _gram_ladder(self, ell: int, step: int) -> Array:
        """Gram products, so that the step back is the exact transpose and ±B are exact mirror images."""
        sign, (k, value, _) = int(np.sign(step)), self._samples
        value, momentum = value[:, : self.size], -k * value[:, : self.size]
        forth = self._gradient(ell, sign)[:, : self.size] / 2
        back = self._gradient(ell + step, -sign)[:, : self.size] / 2
        if abs(step) == 1:
            return np.array([value.T @ momentum, (value.T @ forth + back.T @ value) / 2, np.zeros((self.size,) * 2)])
        return np.array([momentum.T @ momentum, momentum.T @ forth + back.T @ momentum, back.T @ forth])

    def radii(self, ell: int) -> tuple[Array, Array]:
        """(ρ_j, U) with ρ² = U diag(ρ_j²) Uᵀ. A potential V(ρ) is then U diag(V(ρ_j)) Uᵀ.

        They come from the singular values of ρ²'s square root, since ρ_j² can span more than sixteen decades.
        """
        if abs(ell) not in self._radii:
            _, rho, rows = scipy.linalg.svd(self._gradient(abs(ell), 1), full_matrices=False, check_finite=False)
            self._radii[abs(ell)] = rho, np.ascontiguousarray(with_fixed_signs(rows.T)[: self.size])
        return self._radii[abs(ell)]

    def evaluate(self, k: Array) -> Array:
        matrix = np.zeros((len(k), self.size + 1))
        owner = np.searchsorted(self.edges[1:], k)
        for number, (element, left, half, columns) in enumerate(self._elements[: self.active]):
            inside = np.flatnonzero(owner == number)
            matrix[inside, columns] = element.at((k[inside] - left) / half - 1)
        return matrix[:, :-1] / self.scale

    def _gradient(self, ell: int, sign: int) -> Array:
        """∓∂_k + ℓ/k at each element's own nodes, weighted so that Gram products are integrals."""
        k, value, slope = self._samples
        return ell / k * value - sign * slope

    @cached_property
    def _elements(self) -> list[tuple[Element, float, float, slice]]:
        """For each element: its polynomials, left edge, half length and nodes."""
        elements, start = [], 0
        for left, right, order in zip(self.edges, self.edges[1:], self.orders, strict=False):
            element = lobatto(order) if start else radau(order)
            elements.append((element, left, (right - left) / 2, slice(start, start + order + 1)))
            start += order
        return elements

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        """k and √(weight·k) at every node."""
        k, weight = np.zeros((2, sum(self.orders) + 1))
        for element, left, half, columns in self._elements:
            k[columns] = left + half * (element.nodes + 1)
            weight[columns] += half * element.weights
        return k, np.sqrt(weight * k)

    @cached_property
    def _samples(self) -> tuple[Array, Array, Array]:
        """k, and the weighted values and slopes of the basis functions, at each element's own nodes."""
        nodes, scale = self._nodes
        k = np.zeros((sum(self.orders) + len(self.orders), 1))
        value, slope = np.zeros((2, len(k), len(nodes)))
        for number, (element, _, half, columns) in enumerate(self._elements):
            rows = slice(columns.start + number, columns.stop + number)
            k[rows, 0] = nodes[columns]
            root = np.sqrt(half * element.weights * nodes[columns])
            value[rows, columns] = np.diag(root)
            slope[rows, columns] = root[:, None] * element.derivative / half
        return k, (value / scale)[:, :-1], (slope / scale)[:, :-1]
