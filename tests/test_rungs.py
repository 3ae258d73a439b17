"""The parts of a spectrum on Landau levels, against closed forms and against plain dense algebra."""

import math

import numpy as np
import pytest
from conftest import SMALL, well
from scipy import special

import lutt
from lutt import stages
from lutt.basis.kgrid import KGrid
from lutt.model.term import HOLE_K2, K_MINUS, K_PLUS, K_PLUS_SQUARED
from lutt.point.resolvents import attraction, in_real_space, on_rungs, rung_hamiltonian
from lutt.point.resolvents.rung_hamiltonian import RungHamiltonian
from lutt.point.resolvents.rungs import LandauLevels, Run
from lutt.solvers.resolvent import bordered

STACK = lutt.Stack([lutt.Layer("Al0.3Ga0.7As"), lutt.Layer("GaAs", 9), lutt.Layer("Al0.3Ga0.7As")], substrate="GaAs")
RUNS = [Run(8, 60, 8, 0.1), Run(60, 3000, 8, 0.1), Run(3000, 300_000, 8, 0.1), Run(300_000, 30_000_000, 8, 0.1)]


@pytest.fixture(autouse=True)
def always_on_rungs(monkeypatch):
    monkeypatch.setattr(in_real_space, "estimated_seconds", lambda *_: math.inf)


@pytest.mark.parametrize("beta", [0.004, -0.004])
@pytest.mark.parametrize("ell", [-3, 0, 2])
def test_the_radii_give_the_attraction_between_landau_levels(beta, ell):
    """For a potential of finite range, by quadrature over the Laguerre functions."""
    levels = LandauLevels(beta, RUNS)
    radii, transform = levels.radii(ell)
    first = levels.first_rung(ell)
    found = (transform * np.exp(-((radii / 10) ** 2)) @ transform.T)[first : first + 3, first : first + 3]
    x, weights = special.roots_genlaguerre(120, abs(ell))  # x = |β|ρ²/2
    states = np.array([special.eval_genlaguerre(n, abs(ell), x) for n in range(3)]) * np.sqrt(weights)
    states /= np.linalg.norm(states, axis=1)[:, None]
    assert found == pytest.approx(states * np.exp(-2 * x / abs(beta) / 100) @ states.T, abs=2e-5)


@pytest.mark.parametrize("beta", [0.01, -0.01])
@pytest.mark.parametrize("ell", [-2, 0, 1])
def test_the_operators_on_landau_levels_have_the_spectra_of_those_on_a_k_grid(beta, ell):
    levels, grid = LandauLevels(beta, RUNS), KGrid(tuple(np.linspace(0, 1.2, 9)), (10,) * 8, active=8)
    present = slice(levels.first_rung(ell), levels.first_rung(ell) + 4)
    squares, states = np.linalg.eigh(grid.operator(HOLE_K2, ell, beta))
    assert levels.operator(HOLE_K2, ell, beta)[present] == pytest.approx(squares[:4], rel=1e-6)
    for ladder in (K_MINUS, K_PLUS, K_PLUS_SQUARED):
        lengths = np.linalg.norm(grid.operator(ladder, ell, beta) @ states[:, :4], axis=0)
        assert np.abs(levels.operator(ladder, ell, beta)[present]) == pytest.approx(lengths, abs=1e-5)


@pytest.mark.parametrize("options", [{}, {"efield_kV_cm": 20, "warping": 1}, {"electron": "kane"}], ids=str)
def test_the_block_is_the_matrix_of_the_product(options, monkeypatch):
    errors, block_of = [], RungHamiltonian.block

    def checked(hamiltonian, numbers):
        block, units = block_of(hamiltonian, numbers), np.zeros((len(numbers), hamiltonian.size), np.float32)
        units[np.arange(len(numbers)), numbers] = 1.0
        errors.append(np.abs(np.triu(block - hamiltonian.apply(units)[:, numbers])).max())
        return block

    monkeypatch.setattr(RungHamiltonian, "block", checked)
    lutt.optics(STACK, -4.0, "lh+", confined=(4, 3, 2), box_nm=6, window_meV=(-10, 190), linewidth_meV=2, **options)
    assert len(errors) >= 2
    assert max(errors) < 1e-3


@pytest.mark.parametrize("options", [{}, {"efield_kV_cm": 20, "warping": 1}, {"electron": "kane"}], ids=str)
def test_a_single_vector_has_the_image_that_it_has_among_others(options, monkeypatch):
    errors, block_of = [], RungHamiltonian.block

    def checked(hamiltonian, numbers):
        for product in (hamiltonian, hamiltonian.around(numbers)[0]):
            vectors = np.random.default_rng(1).standard_normal((2, product.size), np.float32)
            expected = product.apply(vectors)[0]
            errors.append((np.abs(product.apply(vectors[:1])[0] - expected) / (1 + np.abs(expected))).max())
        return block_of(hamiltonian, numbers)

    monkeypatch.setattr(RungHamiltonian, "block", checked)
    lutt.optics(STACK, -4.0, "lh+", confined=(4, 3, 2), box_nm=6, window_meV=(-10, 190), linewidth_meV=2, **options)
    assert len(errors) >= 4
    assert max(errors) < 1e-3


@pytest.mark.parametrize(
    ("module", "changes"),
    [
        (on_rungs, {"_SINGLE_PRECISION_WIDTH": math.inf}),
        (bordered, {"_LARGE_BLOCK": 0, "_ROWS_A_POINT": 0}),
        (attraction, {"_STORED_ELECTRONS": 0}),
    ],
    ids=["double precision", "reduced block", "attraction at the points"],
)
def test_a_choice_that_decides_only_the_cost_leaves_the_spectrum(module, changes, monkeypatch):
    options = {"confined": (4, 4, 3), "box_nm": 6, "window_meV": (-15, 20), "linewidth_meV": 1}
    expected = lutt.optics(STACK, 0.3, "hh+", **options).density("hh+")
    for name, value in changes.items():
        monkeypatch.setattr(module, name, value)
    assert lutt.optics(STACK, 0.3, "hh+", **options).density("hh+") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("field_T", "options"), [(0.0, {}), (0.1, {"efield_kV_cm": 20}), (-1.5, {"warping": 1})], ids=str
)
def test_a_block_gives_the_same_spectrum_by_its_products_as_written_out(field_T, options, monkeypatch):
    monkeypatch.setattr(in_real_space, "estimated_seconds", lambda *_: math.inf)
    options = {"confined": (3, 3, 2), "box_nm": 6, "window_meV": (-15, 15), "linewidth_meV": 2, **options}
    expected = lutt.optics(STACK, field_T, "hh+", **options).response("+")
    monkeypatch.setattr(on_rungs.RungResponse, "_is_written", lambda *_: False)
    monkeypatch.setattr(RungHamiltonian, "block", None)
    found = lutt.optics(STACK, field_T, "hh+", **options).response("+")
    assert found.imag == pytest.approx(expected.imag, rel=2e-3)
    assert found.real == pytest.approx(expected.real, abs=1e-3 * np.abs(expected).max())


def test_automatic_warping_has_the_spectrum_of_a_fresh_start_with_every_block_on_every_rung(monkeypatch):
    monkeypatch.setattr(in_real_space, "estimated_seconds", lambda *_: math.inf)
    options = {"confined": (4, 4, 3), "box_nm": 6, "window_meV": (-15, 25), "linewidth_meV": 1}
    found = lutt.optics(STACK, 4.0, "hh+", warping="auto", **options).density("hh+")
    monkeypatch.setattr(rung_hamiltonian, "_FAR_WARPING", 5)
    assert found == pytest.approx(lutt.optics(STACK, 4.0, "hh+", warping=5, **options).density("hh+"), rel=0.004)


def test_a_point_does_not_depend_on_the_others_of_its_map():
    options = {"window_meV": (-10, 10), "linewidth_meV": 1, "workers": 1, **SMALL}
    whole = lutt.optics(well(), [0.5, 1, 2], "hh+", **options)
    assert lutt.optics(well(), 1, "hh+", **options).density("hh+")[0] == pytest.approx(whole.density("hh+")[1])


def test_a_map_plans_its_time_from_each_field(monkeypatch):
    planned = []
    monkeypatch.setattr(stages, "expect", planned.append)
    monkeypatch.setattr(on_rungs.RungResponse, "estimated_seconds", lambda self: 1 + abs(self._field_T))
    lutt.optics(well(), [0, 2, 5], "hh+,hh-", window_meV=(-10, 5), linewidth_meV=2, workers=1, **SMALL)
    assert [work.seconds for work in planned] == [1 + 2 * 3 + 2 * 6]  # both polarizations share the solve at 0 T


@pytest.mark.slow
def test_the_border_holds_the_weak_lines_of_a_large_basis(monkeypatch):
    """Two grids share most of their border, so their agreement says little of it. A weak line at 49 meV lags here."""
    barrier = lutt.Layer("Al0.4Ga0.6As")
    sample = lutt.Stack([barrier, lutt.Layer("GaAs", 20), barrier], substrate="GaAs", temperature_K=4)
    found = lutt.optics(sample, 3.0, "hh+").density("hh+")
    monkeypatch.setattr(on_rungs, "_BORDER_ERROR", 1e-4)
    monkeypatch.setattr(on_rungs, "_SMALLEST_BLOCK", 1000)
    assert found == pytest.approx(lutt.optics(sample, 3.0, "hh+").density("hh+"), rel=0.004)
