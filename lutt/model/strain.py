"""Pseudomorphic strain on a (001) substrate, and the band edges that follow."""

from __future__ import annotations

import math

from lutt.model.compounds import Values


def in_plane_strain(values: Values, substrate_nm: float) -> float:
    """e_∥ = a_substrate/a − 1, which is negative under compression."""
    return substrate_nm / values["lattice"] - 1


def band_edges(values: Values, strain: float) -> Values:
    """The conduction, hh and lh edges as electron energies. The light hole is pushed by the split-off band.

    With e_z = −2(c₁₂/c₁₁)e_∥, t = 2e_∥ + e_z and Q = −b(e_∥ − e_z), they move by a_c t, by −a_v t − Q, and by
    −a_v t + ½(Q − Δ + √(Δ² + 2ΔQ + 9Q²)).
    """
    along_z, delta = -2 * values["c12"] / values["c11"] * strain, values["delta"]
    volume, shear = 2 * strain + along_z, -values["b"] * (strain - along_z)
    valence = values["valence_edge"] - values["a_v"] * volume
    return {
        "ec": values["valence_edge"] + values["gap"] + values["a_c"] * volume,
        "ev_hh": valence - shear,
        "ev_lh": valence + (shear - delta + math.sqrt(delta**2 + 2 * delta * shear + 9 * shear**2)) / 2,
    }
