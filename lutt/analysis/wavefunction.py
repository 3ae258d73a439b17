"""A state's envelope in momentum space and in real space."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lutt.basis.elements import growing_edges, panels
from lutt.basis.kgrid import KGrid
from lutt.errors import InputError
from lutt.model.sector import COMPONENTS, HOLE_SPINS, Sector, is_heavy
from lutt.team import Array


@dataclass(frozen=True, eq=False)
class WaveFunction:
    """ψ_J(ρ, θ, z_e, z_h) = e^{iℓθ} Σ ζ_{n_e}(z_e) ξ_{n_h}(z_h) radial(J)[n_e, n_h](ρ), normalized to 1.

    Each component is real here, because a constant phase (a power of i) is left out of each.
    `subbands` holds the electron, hh and lh states as (z, n) at the points `z_nm`.
    """

    _sector: Sector
    _grid: KGrid = field(repr=False)
    _amplitudes: tuple[Array, ...] = field(repr=False)
    z_nm: Array = field(repr=False)
    subbands: tuple[Array, ...] = field(repr=False)

    @property
    def k_per_nm(self) -> Array:
        return self._grid.k

    @property
    def k_weights(self) -> Array:
        """Weights for ∫ k dk on `k_per_nm`."""
        return self._grid.scale**2

    def momentum(self, j_h: float) -> Array:
        """φ as (n_e, n_h, k), with Σ ∫|φ|² k dk = 1 over all four components."""
        return self._amplitudes[_component(j_h)] / self._grid.scale

    def radial(self, j_h: float, rho_nm: ArrayLike) -> Array:
        """(2π)^(−1/2) ∫ φ(k) J_ℓ(kρ) k dk as (n_e, n_h, ρ), in nm⁻¹."""
        component = _component(j_h)
        return self._amplitudes[component] @ self._hankel(self._sector.ell(component), rho_nm).T

    def envelope(self, j_h: float, rho_nm: float) -> Array:
        """ψ_J at one in-plane distance, as (z_e, z_h) on `z_nm`."""
        holes = self.subbands[1 if is_heavy(_component(j_h)) else 2]
        return self.subbands[0] @ self.radial(j_h, rho_nm)[..., 0] @ holes.T

    def density(self, rho_nm: ArrayLike) -> Array:
        """The in-plane density p(ρ) in nm⁻², with ∫ p 2πρ dρ = 1."""
        parts = [np.sum(self.radial(HOLE_SPINS[component], rho_nm) ** 2, axis=(0, 1)) for component in COMPONENTS]
        return np.sum(parts, axis=0).reshape(np.shape(rho_nm))

    def _hankel(self, ell: int, rho_nm: ArrayLike) -> Array:
        """The transform as (ρ, k). It is integrated in x = kρ, under a taper beyond the state's fastest oscillation."""
        grid, radii = self._grid, np.ravel(np.asarray(rho_nm, dtype=float))
        if not np.all(np.isfinite(radii) & (radii >= 0)):
            raise InputError("rho_nm must be finite and not negative.")
        reach, matrix = 60.0 + 2 * grid.size, np.zeros((len(radii), grid.size))
        waves = growing_edges(4.0, 1.0, 4.0, 2 * reach)
        for row, rho in zip(matrix, np.maximum(radii, 1e-30), strict=True):
            edges = np.union1d(grid.edges[: grid.active + 1], waves / rho)
            k, dk = panels(edges[edges <= min(grid.edges[grid.active], waves[-1] / rho)], max(grid.orders) // 2 + 6)
            taper = special.erfc((k * rho - 1.4 * reach) * 10 / reach) / 2
            row[:] = (dk * k * special.jv(ell, k * rho) * taper) @ grid.evaluate(k)
        return matrix / math.sqrt(2 * math.pi)


def _component(j_h: float) -> int:
    if j_h not in HOLE_SPINS:
        raise InputError(f"j_h must be one of {HOLE_SPINS}, not {j_h!r}.")
    return HOLE_SPINS.index(j_h)
