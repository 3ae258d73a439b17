"""Whole spectra against the references, exact limits, and sums over the eigenstates of the k-grid."""

import csv
import math

import numpy as np
import pytest
from conftest import DATA, SMALL, well
from scipy import constants as si

import lutt
from lutt.analysis.observables import oscillator_strengths
from lutt.model.constants import COULOMB, KINETIC
from lutt.parallel import runtime
from lutt.point.resolvents import in_real_space, response
from lutt.solvers.resolvent import shifted
from lutt.solvers.resolvent.bordered import BorderedBlock

ROWS = list(csv.reader((DATA / "spectra.csv").read_text().splitlines()))[1:]
PATHS = ("rungs", "real space")
STACK = lutt.Stack([lutt.Layer("Al0.3Ga0.7As"), lutt.Layer("GaAs", 9), lutt.Layer("Al0.25Ga0.75As")], substrate="GaAs")


def take_path(monkeypatch, path):
    """Make the other path look endless, or this one free."""
    seconds = {"rungs": math.inf, "real space": 0.0}[path]
    monkeypatch.setattr(in_real_space, "estimated_seconds", lambda *_: seconds)


def summed(energies, strengths, from_edge, linewidth):
    return linewidth / (2 * np.pi) / ((from_edge[:, None] - energies) ** 2 + linewidth**2 / 4) @ strengths


@pytest.mark.parametrize("case", dict.fromkeys(tuple(row[:4]) for row in ROWS), ids="/".join)
def test_references(case):
    width, sector, field, linewidth = case
    energies, expected = np.array([row[4:] for row in ROWS if tuple(row[:4]) == case], float).T
    window = energies[0], energies[-1]
    found = lutt.optics(
        well(float(width)), float(field), sector, window_meV=window, linewidth_meV=float(linewidth), step_meV=0.1
    )
    assert np.interp(energies, found.from_edge_meV, found.density(sector)[0]) == pytest.approx(expected, rel=0.01)
    assert 0 < found.error[0] < 0.01


@pytest.mark.parametrize(
    ("path", "backend"),
    [("rungs", "scipy"), ("real space", "scipy"), pytest.param("real space", "petsc", marks=pytest.mark.petsc)],
)
@pytest.mark.parametrize("field", [0.0, 0.01])
def test_two_dimensional_elliott_spectrum(path, backend, field, monkeypatch):
    """Also at a field whose Landau levels the line width hides. Its momenta are too high for single precision."""
    take_path(monkeypatch, path)
    flat, linewidth = well(1e-3, gamma2=0, gamma3=0, kappa=0, ge=0, vc_meV=1e12, vv_meV=1e12), 1.0
    options = {"confined": (1, 1, 1), "window_meV": (-20, 30), "linewidth_meV": linewidth, "backend": backend}
    found = lutt.optics(flat, field, "hh+", **options)
    t = KINETIC * (1 / 0.067 + 6.98)
    rydberg, odd = (COULOMB / 12.5) ** 2 / t, 2 * np.arange(3000) + 1.0
    above = np.concatenate([np.linspace(0, 60, 3001), np.geomspace(60, 1e6, 2000)[1:]])
    middles = (above[1:] + above[:-1]) / 2
    continuum = np.diff(above) / (2 * np.pi * t) / (1 + np.exp(-np.pi * np.sqrt(rydberg / middles)))
    energies = np.concatenate([-rydberg / odd**2, middles])
    strengths = np.concatenate([2 * rydberg / (np.pi * t * odd**3), continuum])
    assert found.density("hh+")[0] == pytest.approx(
        summed(energies, strengths, found.from_edge_meV, linewidth), rel=0.01
    )


@pytest.mark.parametrize(
    ("sample", "sector", "options"),
    [
        (well(), "lh-", SMALL),
        (well(), "hh-", {"warping": 1, **SMALL}),
        (well(), "lh+", {"mixing": False, **SMALL}),
        (STACK, "hh-", {"confined": (2, 3, 2), "box_nm": 6, "efield_kV_cm": 30}),
    ],
)
def test_sum_over_a_dense_diagonalization(sample, sector, options, monkeypatch):
    matrix = lutt.matrix(sample, 7.0, sector, window_meV=(-50, 60), accuracy_meV=1e-3, backend="scipy", **options)
    factors, (energies, vectors) = matrix._hamiltonian.factors, np.linalg.eigh(matrix.to_array())
    strengths = oscillator_strengths(factors, vectors.T.reshape(len(energies), len(factors.channels), -1))
    for path in PATHS:
        take_path(monkeypatch, path)
        found = lutt.optics(sample, 7.0, sector, window_meV=(-10, 35), linewidth_meV=1, **options)
        assert found.edge_meV[0] == pytest.approx(matrix.edge_meV, abs=1e-9)
        assert found.density(sector)[0] == pytest.approx(summed(energies, strengths, found.from_edge_meV, 1), rel=0.01)


@pytest.mark.parametrize("field", [0.0, 1e-9, 2e-4, -0.1, -2.0])
def test_both_paths_give_the_same_complex_response(field, monkeypatch):
    """They share only the terms and the states along z. All but the last field are too weak to show their levels."""
    options = {"confined": (3, 4, 3), "box_nm": 6, "efield_kV_cm": 20, "window_meV": (-15, 12), "linewidth_meV": 1.5}
    responses = []
    for path in PATHS:
        take_path(monkeypatch, path)
        responses.append(lutt.optics(STACK, field, "hh+", backend="scipy", **options).responses["hh+", 0])
    on_rungs, in_rho = responses
    assert on_rungs.basis_size != in_rho.basis_size
    assert on_rungs.poles.distance(in_rho.poles, np.linspace(-15, 12, 200) + 0.75j) < 0.005


@pytest.mark.parametrize("seed", range(3))
def test_a_bordered_block_converges_to_the_resolvent_of_a_random_matrix(seed):
    random, inside = np.random.default_rng(seed), np.arange(0, 120, 2)
    diagonal = np.geomspace(25, 1000, 300)
    diagonal[inside] = random.uniform(0, 25, len(inside))
    factors = random.standard_normal((300, 12)) / 5
    matrix, source = np.diag(diagonal) - factors @ factors.T / 2, random.standard_normal(300)
    points, block = np.linspace(-5, 10, 100) + 0.3j, matrix[np.ix_(inside, inside)]
    projection = BorderedBlock(lambda x: x @ matrix, diagonal, inside, np.triu(block), source, points, -50.0)
    for _ in range(7):
        projection.improve(8)
    levels, states = np.linalg.eigh(matrix)
    exact = (1 / (levels - points[:, None]) - 1 / (levels + 50)) @ (source @ states) ** 2
    assert projection.poles()(points) == pytest.approx(exact, rel=1e-3)
    assert projection.errors.max() < 1e-3


@pytest.mark.parametrize("field", [0.0, 0.05])
def test_the_kane_electron_has_a_spectrum_in_a_weak_field(field, monkeypatch):
    take_path(monkeypatch, "rungs")
    options = {"confined": (2, 2, 2), "box_nm": 6, "electron": "kane"}
    state = lutt.solve(STACK, field, "hh+", lowest=1, basis_error=False, **options)[0]
    window = state.from_edge_meV - 0.5, state.from_edge_meV + 0.5
    found = lutt.optics(STACK, field, "hh+", window_meV=window, **options)
    line = summed(np.array([state.from_edge_meV]), np.array([state.oscillator_strength]), found.from_edge_meV, 0.5)
    assert found.density("hh+")[0] == pytest.approx(line, rel=0.01)


def test_without_attraction_the_spectrum_is_a_step():
    found = lutt.optics(
        well(epsilon=1e12, vc_meV=1e7, vv_meV=1e7), 0, "hh+", window_meV=(-5, 8), mixing=False, confined=(1, 1, 1)
    )
    step = 0.5 + np.arctan(found.from_edge_meV / 0.25) / np.pi
    assert found.density("hh+")[0] == pytest.approx(step / (4 * np.pi * KINETIC * (1 / 0.067 + 9.04)), rel=0.01)


def test_a_contracted_large_basis_keeps_its_lines():
    options = {"confined": (10, 10, 10), "box_nm": 8}
    states = lutt.solve(STACK, 9.0, "hh-", lowest=2, basis_error=False, **options)
    found = lutt.optics(STACK, 9.0, "hh-", window_meV=(-10, 5), linewidth_meV=0.3, **options)
    near = np.abs(found.from_edge_meV - states[0].from_edge_meV) < 0.5
    lines = np.array([(state.from_edge_meV, state.oscillator_strength) for state in states]).T
    assert found.density("hh-")[0, near] == pytest.approx(summed(*lines, found.from_edge_meV[near], 0.3), rel=0.01)


def test_auto_has_the_strength_of_the_complete_basis():
    first = lutt.solve(well(), 6.0, confined="auto", lowest=1)[0]
    window = first.from_edge_meV - 1, first.from_edge_meV + 1
    found = lutt.optics(well(), 6.0, "hh+", confined="auto", window_meV=window, linewidth_meV=0.4, step_meV=0.002)
    density = found.density("hh+")[0]
    assert found.from_edge_meV[density.argmax()] == pytest.approx(first.from_edge_meV, abs=0.012)
    assert density.max() * np.pi * 0.2 == pytest.approx(first.oscillator_strength, rel=0.015)
    assert not any("auto" in notice for notice in found.notices)


def test_automatic_warping_settles_the_spectrum():
    options = {"window_meV": (-10, 15), "linewidth_meV": 1, **SMALL}
    plain, auto, high = (
        lutt.optics(well(), 6, "hh+", warping=order, **options).density("hh+") for order in (0, "auto", 3)
    )
    assert auto == pytest.approx(high, rel=0.01)
    assert plain != pytest.approx(high, rel=0.01)


@pytest.mark.petsc
@pytest.mark.parametrize("mumps", [True, False])
def test_each_linear_solver_gives_the_same(mumps, monkeypatch):
    take_path(monkeypatch, "real space")
    options = {"window_meV": (-10, 8), "linewidth_meV": 1.5, **SMALL}
    expected = lutt.optics(well(), 0, "lh+", backend="scipy", **options).response("+")
    monkeypatch.setattr(shifted, "_NARROW_ROW", 0)
    monkeypatch.setattr(runtime, "has_mumps", lambda: mumps)
    assert lutt.optics(well(), 0, "lh+", backend="petsc", **options).response("+") == pytest.approx(expected, rel=2e-3)


def test_a_coarse_grid_is_refined_and_a_hopeless_one_fails(monkeypatch):
    options = {"window_meV": (-10, 30), **SMALL}
    take_path(monkeypatch, "real space")
    expected = lutt.optics(well(), 2, "hh+", **options)
    monkeypatch.setattr(in_real_space, "phase_per_element", lambda level, error: 11.0)
    refined = lutt.optics(well(), 2, "hh+", **options)
    assert refined.density("hh+") == pytest.approx(expected.density("hh+"), rel=0.01)
    monkeypatch.setattr(response, "_MOST_LEVELS", 2)
    failed = lutt.optics(well(), 2, "hh+", **options)
    assert "still changed" in failed.failures["hh+", 0]
    assert np.isnan(failed.absorbance("+")).all()


def test_redrawing_equals_solving_again():
    narrow = lutt.optics(well(), 4, "hh+", window_meV=(-20, 30), **SMALL)
    wide = lutt.optics(well(), 4, "hh+", window_meV=(-20, 30), linewidth_meV=3, step_meV=0.1, **SMALL)
    assert narrow.redrawn(linewidth_meV=3, step_meV=0.1).density("hh+") == pytest.approx(wide.density("hh+"), rel=0.01)
    kernel = np.exp(-4 * math.log(2) * (np.arange(-50, 51) * 0.1 / 1.5) ** 2)
    smeared = np.convolve(narrow.density("hh+")[0], kernel / kernel.sum(), "valid")
    assert narrow.redrawn(gaussian_meV=1.5).density("hh+")[0, 50:-50] == pytest.approx(smeared, rel=1e-4)
    with pytest.raises(lutt.InputError, match="narrower"):
        narrow.redrawn(linewidth_meV=0.1)


def test_radiative_width_lifetime_and_strength_per_area():
    for sector, bloch in (("hh+", 1), ("lh-", 1 / 3)):
        state = lutt.solve(well(), 2, sector, basis_error=False, **SMALL)[sector[:2] + "1s"]
        per_area = bloch * 28800 / state.energy_meV * state.oscillator_strength
        rate = si.e**2 * per_area * 1e18 / (4 * si.epsilon_0 * math.sqrt(12.5) * si.m_e * si.c)
        assert state.f_per_nm2 == pytest.approx(per_area)
        assert state.radiative_width_meV == pytest.approx(1e3 * si.hbar * rate / si.e)
        assert state.lifetime_ps == pytest.approx(1e12 / (2 * rate))
    assert lutt.solve(well(), 2, parity="dark", lowest=1, basis_error=False, **SMALL)[0].lifetime_ps is None


@pytest.mark.parametrize(
    ("width", "options", "words"),
    [
        (60, {"window_meV": (-8, 4)}, ["sheet", "lacks the lines", "hh+ only"]),
        (18, {"window_meV": (165, 167)}, ["leave the wells", "--confined auto"]),
    ],
)
def test_notices_name_what_is_left_out(width, options, words):
    notices = " ".join(lutt.optics(well(width), 9, "hh+", linewidth_meV=2, **options, **SMALL).notices)
    assert [word for word in words if word not in notices] == []
