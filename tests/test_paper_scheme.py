"""The paper's own discretization, which shares no radial code with the spectral one."""

import numpy as np
import pytest
from conftest import BACKENDS, from_edge, well
from scipy import special

import lutt
from lutt.basis.elements import panels
from lutt.hamiltonian.midpoint import subtraction_kernel

BASIS = {"confined": (1, 2, 2), "lowest": 3}


@pytest.mark.parametrize("ell", range(4))
def test_struve_and_bessel_kernels_against_quadrature(ell):
    t, dt = panels(np.linspace(0, 300, 6001), 8)
    x, taper = np.array([0.5, 3, 17.9, 18.1, 60]), special.erfc((t - 150) / 25) / 2
    expected = special.jv(ell, x[:, None] * t) @ (dt * taper * 2 * t / (1 + t**2))
    assert subtraction_kernel(ell, x) == pytest.approx(expected, abs=3e-8)


@pytest.mark.parametrize(
    ("field", "sector", "order"), [(0, "hh+", 3), (3.14, "hh+", 2), (-5, "hh+", 2), (3.14, "lh-", 2)]
)
def test_converges_to_the_spectral_scheme(field, sector, order):
    exact = np.array(from_edge(lutt.solve(well(), field, sector, accuracy_meV=1e-7, **BASIS)))
    coarse, fine = (
        np.array(from_edge(lutt.solve(well(), field, sector, scheme="paper", nk=nk, **BASIS))) for nk in (50, 100)
    )
    assert np.log2((coarse - exact)[2] / (fine - exact)[2]) == pytest.approx(order, abs=0.3)
    assert fine + (fine - coarse) / (2**order - 1) == pytest.approx(exact, abs=5e-4)


@pytest.mark.parametrize("backend", BACKENDS)
def test_shift_invert_finds_what_dense_diagonalization_does(backend):
    options = {"scheme": "paper", "nk": 50, "confined": (1, 2, 2), "backend": backend}
    dense, inverted = (lutt.solve(well(), 3.14, solver=solver, **options) for solver in ("dense", "direct"))
    assert from_edge(inverted) == pytest.approx(from_edge(dense), abs=1e-7)
    assert inverted.labels == dense.labels
    spectral = lutt.solve(well(), 3.14, confined=(1, 2, 2))["hh1s"]
    assert inverted["hh1s"].oscillator_strength == pytest.approx(spectral.oscillator_strength, rel=5e-3)
    assert inverted["hh1s"].rms_nm == pytest.approx(spectral.rms_nm, rel=5e-3)


@pytest.mark.slow
def test_binding_energy_with_the_papers_own_settings():
    assert -lutt.solve(well(), scheme="paper", lowest=1)[0].from_edge_meV == pytest.approx(7.7358, abs=1e-4)
