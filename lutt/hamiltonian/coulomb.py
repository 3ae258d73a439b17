"""The Coulomb potential between charge densities along z."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import special

from lutt.arrays import Array
from lutt.basis.confined import SAMPLES, ConfinedStates
from lutt.basis.elements import gauss, growing_edges, panels
from lutt.hamiltonian.collocation import Collocation, collocate
from lutt.model.sector import is_heavy

#: Up to this many states a carrier, the transforms of all their products are kept.
_KEPT_STATES = 16


class Coulomb:
    """V_ab(ρ) = −C (2/π) ∫₀^∞ dq K₀(qρ) Re[ñ_e(q)* ñ_h(q)], with C = e²/4πε₀ε.

    The integral is a sum over modes, the cosine and sine transforms of a density, with `weights(ρ)`. A Gaussian of
    the same total charge is subtracted and integrated exactly, so one set of q serves every ρ.
    """

    def __init__(self, confined: ConfinedStates, strength: float) -> None:
        self.confined, self.strength = confined, strength
        z = confined.quadrature[0]
        radii = [np.sqrt(np.diag(confined.integral(c.values, z[:, None] ** 2 * c.values))) for c in confined.carriers]
        highest = 3 * confined.wavenumber + 50 / confined.width_nm
        edges = growing_edges(0.01 / max(radius.max() for radius in radii), 4.0, 16 / confined.span_nm, highest)
        self._q, self._dq = panels(edges, 14)
        self._gaussian_nm = confined.span_nm / 4

    @cached_property
    def collocations(self) -> list[Collocation]:
        """The auxiliary bases of the electron, the heavy hole and the light hole."""
        return [collocate(self.confined, carrier, self._fourier) for carrier in self.confined.carriers]

    def weights(self, rho_nm: Array) -> Array:
        """(ρ, mode) such that V(ρ) = Σ weights·modes(n_e)·modes(n_h)."""
        rho, b = rho_nm[:, None], self._gaussian_nm
        exact = special.k0e((rho / (2 * b)) ** 2) / (b * math.sqrt(2 * math.pi))
        return self._with_gaussian(special.k0(self._q * rho), exact)

    def screening_weights(self, momentum: Array) -> Array:
        """(Q, mode) such that the same sum gives −C ∫∫ n_e n_h exp(−Q|z_e − z_h|)."""
        big_q = momentum[:, None]
        exact = special.erfcx(big_q * self._gaussian_nm / math.sqrt(2))
        return self._with_gaussian(big_q / (big_q**2 + self._q**2), exact)

    def between(self, weights: Array, rows: Array, columns: Array) -> Array:
        """V as (ρ, row, column) between channels of one component, each given as (component, n_e, n_h)."""
        potential = np.empty((len(weights), len(rows), len(columns)))
        step = max(1, 500 // max(len(columns), 1))
        for start in range(0, len(rows), step):
            part, hole = rows[start : start + step], 1 if is_heavy(rows[0, 0]) else 2
            product = self._pairs(0, part[:, 1], columns[:, 1]) * self._pairs(hole, part[:, 2], columns[:, 2])
            potential[:, start : start + step] = np.tensordot(weights, product, (1, 2))
        return potential

    def _pairs(self, carrier: int, left: Array, right: Array) -> Array:
        """(left, right, mode) for the products of two lists of one carrier's states."""
        if len(self.confined.carriers[carrier]) <= _KEPT_STATES:
            return self._kept_pairs[carrier][left[:, None], right]
        (left, left_index), (right, right_index) = (np.unique(n, return_inverse=True) for n in (left, right))
        return self._transform_pairs(carrier, left, right)[left_index[:, None], right_index]

    def _transform_pairs(self, carrier: int, left: Array, right: Array) -> Array:
        values = self.confined.carriers[carrier].values.T
        return np.tensordot(values[left, None] * values[right], self._fourier, (2, 1))

    @cached_property
    def _kept_pairs(self) -> dict[int, Array]:
        return {
            carrier: self._transform_pairs(carrier, np.arange(count), np.arange(count))
            for carrier, count in enumerate(self.confined.counts)
            if count <= _KEPT_STATES
        }

    def _with_gaussian(self, kernel: Array, exact: Array) -> Array:
        weights = 2 / math.pi * kernel * self._dq
        rest = exact - weights @ np.exp(-((self._q[:, None] * self._gaussian_nm) ** 2) / 2)
        return -self.strength * np.hstack([rest, weights, weights])

    @cached_property
    def _fourier(self) -> Array:
        """Rows that integrate a density against 1, cos qz and sin qz.

        Where an element spans many periods, its Legendre series is integrated exactly: ∫P_l e^{iωx} dx = 2iˡ j_l(ω).
        """
        (z, dz), edges = self.confined.quadrature, self.confined.edges_nm
        half = np.diff(edges) / 2
        waves = (np.exp(1j * np.outer(self._q, z)) * dz).reshape(len(self._q), len(half), SAMPLES)
        mode, element = np.nonzero(np.outer(self._q, half) > 0.6 * SAMPLES)
        degree, q, length = np.arange(SAMPLES), self._q[mode, None], half[element, None]
        moments = 2 * length * 1j**degree * special.spherical_jn(degree, q * length)
        waves[mode, element] = np.exp(1j * q * (edges[element, None] + length)) * (moments @ gauss(SAMPLES).to_legendre)
        waves = waves.reshape(len(self._q), -1)
        return np.vstack([dz, waves.real, waves.imag])
