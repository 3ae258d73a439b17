"""The Coulomb potential between charge densities along z."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import special

from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates, hole_carrier
from lutt.basis.elements import gauss, growing_edges, panels
from lutt.basis.zmesh import SAMPLES
from lutt.hamiltonian.collocation import Collocation, collocate
from lutt.model.constants import COULOMB
from lutt.model.images import mode_amplitudes, outer_epsilon
from lutt.model.structure import Structure

#: Up to this many states a carrier, the transforms of all their products are kept.
_KEPT_STATES = 16
#: The integral over q has panels of so many Gauss points, across which the phase q·span changes by at most this.
_PANEL_POINTS, _PANEL_PHASE = 14, 16.0
#: Towards q = 0, where K₀ has its logarithm, they shrink by this ratio down to this phase across the widest state.
_PANEL_GROWTH, _FIRST_PANEL_PHASE = 4.0, 0.01
#: The interfaces give a density's transform a tail, which is followed for this much more phase across a layer.
_TAIL_PHASE = 50.0
#: A panel resolves the modes once the last terms of their Legendre series are below this share of the first.
_LAST_TERMS_SHARE, _MOST_HALVINGS = 2e-3, 8
#: Gauss points integrate a wave well up to this phase across half an element, for each point.
_MOST_PHASE_A_POINT = 0.6
#: Beyond this qρ, K₀ is below 10⁻¹⁸.
_LARGEST_PHASE = 40.0


class Coulomb:
    """V(ρ, z_e, z_h) = −(C/ε)(2/π) ∫₀^∞ dq K₀(qρ) Σ u_q(z_e) u_q(z_h), with C = e²/4πε₀ and the barriers' mean ε.

    The two modes u_q are cos qz and sin qz if ε is the same everywhere, and hold the image charges if not. The integral
    is a sum over the densities' transforms with `weights(ρ)`. A Gaussian of the same total charge is subtracted and
    integrated exactly, so one set of q serves every ρ.
    """

    def __init__(self, confined: ConfinedStates) -> None:
        self.confined, structure = confined, confined.structure
        self.strength = COULOMB / outer_epsilon(structure)
        self._q, self._dq = panels(_panel_edges(confined), _PANEL_POINTS)
        self._gaussian_nm = confined.span_nm / 4

    @cached_property
    def collocations(self) -> list[Collocation]:
        """The auxiliary bases of the electron, the heavy hole and the light hole."""
        return [collocate(self.confined, carrier, self._fourier) for carrier in self.confined.carriers]

    def weights(self, rho_nm: Array) -> Array:
        """(ρ, mode) such that V(ρ) = Σ weights·modes(n_e)·modes(n_h)."""
        rho, b = rho_nm[:, None], self._gaussian_nm
        exact = special.k0e((rho / (2 * b)) ** 2) / (b * math.sqrt(2 * math.pi))
        phases = self._q * rho
        kernel, matters = np.zeros_like(phases), phases < _LARGEST_PHASE
        kernel[matters] = special.k0(phases[matters])
        return self._with_gaussian(kernel, exact)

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
            part, hole = rows[start : start + step], hole_carrier(rows[0, 0])
            product = self._pairs(0, part[:, 1], columns[:, 1]) * self._pairs(hole, part[:, 2], columns[:, 2])
            potential[:, start : start + step] = np.tensordot(weights, product, (1, 2))
        return potential

    def electron_products(self, subbands: Array) -> Array:
        """The transforms of the products of some electron subbands, as (n_e, n_e′, mode)."""
        return self._pairs(0, subbands, subbands)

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
        return -self.strength * np.hstack([rest, np.repeat(weights, 2, axis=1)])

    @cached_property
    def _fourier(self) -> Array:
        """Rows (mode, point) that integrate a density against 1, and then against the two modes of each q."""
        mesh = self.confined.mesh
        z, dz = mesh.quadrature
        rows = np.empty((1 + 2 * len(self._q), len(z)))
        rows[0] = dz
        modes = rows[1:].reshape(len(self._q), 2, -1, SAMPLES)  # (q, mode, element, point)

        # A mode is Re(c·exp(iqz)), with an amplitude c that changes only where ε does.
        centres = mesh.edges_nm[:-1] + mesh.half_lengths
        uniform = np.ptp(mesh.bands.epsilon.reshape(-1, SAMPLES), axis=1) == 0
        amplitudes = self._amplitudes(centres)
        # The elements of a superlattice, and mirror images, have the same lengths and so the same weights.
        _, same_length = np.unique(np.round(np.log(mesh.half_lengths), 11), return_inverse=True)
        for group in range(same_length.max() + 1):
            elements = np.flatnonzero((same_length == group) & uniform)
            if len(elements):
                weights = _weights_for_waves(self._q, mesh.half_lengths[elements[0]])
                at_centres = amplitudes[:, :, elements] * np.exp(1j * np.outer(self._q, centres[elements]))[:, None]
                # Re(ab) = Re a Re b − Im a Im b, as one real product for each q.
                left = np.stack([at_centres.real, -at_centres.imag], axis=-1).reshape(len(self._q), -1, 2)
                right = np.stack([weights.real, weights.imag], axis=1)
                modes[:, :, elements] = (left @ right).reshape(len(self._q), 2, len(elements), SAMPLES)
        for element in np.flatnonzero(~uniform):
            points = slice(element * SAMPLES, (element + 1) * SAMPLES)
            waves = np.exp(1j * np.outer(self._q, z[points])) * dz[points]
            modes[:, :, element] = (self._amplitudes(z[points]) * waves[:, None]).real
        return rows

    def _amplitudes(self, z_nm: Array) -> Array:
        """c as (q, mode, z), such that the modes are Re(c·exp(iqz))."""
        if self.confined.structure.varies("epsilon"):
            return mode_amplitudes(self.confined.structure, self._q, z_nm).transpose(1, 0, 2)
        return np.broadcast_to(np.array([[1.0], [-1j]]), (len(self._q), 2, len(z_nm)))


def _weights_for_waves(q: Array, half_nm: float) -> Array:
    """(q, point): weights that integrate a density on one element against exp(iqz), with z from the element's centre.

    Where the element spans many periods, its Legendre series is integrated exactly: ∫P_l e^{iωx} dx = 2iˡ j_l(ω).
    """
    rule, phases = gauss(SAMPLES), q * half_nm
    weights = np.exp(1j * np.outer(phases, rule.nodes)) * rule.weights
    too_fast, degree = phases > _MOST_PHASE_A_POINT * SAMPLES, np.arange(SAMPLES)
    if too_fast.any():
        weights[too_fast] = 2 * 1j**degree * special.spherical_jn(degree, phases[too_fast, None]) @ rule.to_legendre
    return half_nm * weights


def _panel_edges(confined: ConfinedStates) -> Array:
    """The edges in q of the panels over which the modes are summed, in nm⁻¹."""
    structure, (z, dz) = confined.structure, confined.quadrature
    widest_nm = max(np.sqrt(dz * z**2 @ carrier.values**2).max() for carrier in confined.carriers)
    # The densities of a very thin well are far wider than the well, and their transforms end that much sooner.
    narrowest_nm = min(1 / float(dz @ carrier.values[:, 0] ** 4) for carrier in confined.carriers)
    layers = len(structure.interfaces_nm) - 1
    tail = _TAIL_PHASE * math.sqrt(layers) / max(structure.width_nm, narrowest_nm / 2)
    # A product of two states has twice their wavenumber. The highest of a large basis hold too little to need more.
    highest = (3 if confined.true_subbands is None else 2) * confined.wavenumber + tail
    edges = growing_edges(_FIRST_PANEL_PHASE / widest_nm, _PANEL_GROWTH, _PANEL_PHASE / confined.span_nm, highest)
    return _resolving_modes(structure, edges) if structure.varies("epsilon") else edges


def _resolving_modes(structure: Structure, edges: Array) -> Array:
    """Halve each panel in q until it resolves the modes, which resonate between the interfaces."""
    z = np.linspace(structure.interfaces_nm[0], structure.interfaces_nm[-1], 7)[1:-1]
    unchecked = np.column_stack([edges[:-1], edges[1:]])  # (panel, end)
    for _ in range(_MOST_HALVINGS):
        q = unchecked[:, :1] + np.diff(unchecked) * (gauss(_PANEL_POINTS).nodes + 1) / 2
        intensity = np.sum(np.abs(mode_amplitudes(structure, q.ravel(), z)) ** 2, axis=0)
        series = np.abs(gauss(_PANEL_POINTS).to_legendre @ intensity.reshape(-1, _PANEL_POINTS, len(z)))
        rough = unchecked[series[:, -2:].max(axis=(1, 2)) > _LAST_TERMS_SHARE * series[:, 0].max(axis=1)]
        if not len(rough):
            break
        middles = rough.mean(axis=1)
        edges = np.union1d(edges, middles)
        unchecked = np.vstack([np.column_stack([rough[:, 0], middles]), np.column_stack([middles, rough[:, 1]])])
    return edges
