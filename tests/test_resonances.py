"""Poles at zero field."""

import csv

import numpy as np
import pytest
from conftest import BACKENDS, DATA, SMALL, from_edge, process, well

import lutt

ROWS = [tuple(map(float, row)) for row in list(csv.reader((DATA / "resonances.csv").read_text().splitlines()))[1:]]


@pytest.mark.parametrize(("width", "position", "full_width"), ROWS)
def test_references(width, position, full_width):
    spectrum = lutt.solve(well(width), 0, "lh+", basis_error=False)
    state = spectrum["lh1s"]
    assert (state.kind, state.from_edge_meV, state.width_meV) == (
        "resonance",
        pytest.approx(position, abs=2e-3),
        pytest.approx(full_width, abs=2e-3),
    )
    assert from_edge(spectrum) == sorted(from_edge(spectrum))
    assert [other for other in spectrum if other.width_meV is not None] == [state]


@pytest.mark.parametrize("backend", BACKENDS)
def test_nothing_of_a_pole_depends_on_the_grid(backend):
    options = {"basis_error": False, "backend": backend, **SMALL}
    first = lutt.solve(well(8), 0, "lh+", **options)["lh1s"]
    second = lutt.solve(well(8), 0, "lh-", nk=70, accuracy_meV=2e-5, **options)["lh1s"]
    for name in ("from_edge_meV", "width_meV", "oscillator_strength", "rms_nm"):
        assert getattr(first, name) == pytest.approx(getattr(second, name), rel=1e-3)


def test_the_pole_is_the_line_of_the_spectrum_and_is_counted_once(tmp_path):
    fan = lutt.sweep(well(), 0, "lh+", width_nm=[8, 18], basis_error=False, output=tmp_path / "fan.h5", **SMALL)
    resonance, bound = lutt.load(tmp_path / "fan.h5").states("lh1s", "lh+")
    assert (resonance.width_meV, bound.width_meV) == (fan["lh+"][0]["lh1s"].width_meV, None)
    window = resonance.from_edge_meV - 0.3, resonance.from_edge_meV + 0.3
    whole = lutt.optics(well(8), 0, "lh+", window_meV=window, **SMALL)
    height = resonance.oscillator_strength * 2 / np.pi / (0.5 + resonance.width_meV)
    assert whole.density("lh+").max() == pytest.approx(height, rel=0.05)
    assert 3 * fan.absorption("+", whole.energy_meV[0])[0].max() == pytest.approx(height, rel=0.05)


def test_the_widths_of_a_rydberg_series_fall():
    spectrum = lutt.solve(well(18), 0, "lh+", window_meV=(-5, 8), basis_error=False, **SMALL)
    widths = [spectrum[f"lh{n}s"].width_meV for n in (2, 3)]
    assert spectrum["lh1s"].width_meV is None
    assert widths[1] / widths[0] == pytest.approx((2.7 / 1.7) ** -3, rel=0.3)


@pytest.mark.mpi
@pytest.mark.slow
def test_ranks_share_the_pole():
    line = "solve --width 8 --sector lh+ --confined 2,2,2 --no-basis-error --format json"
    (state,) = (s for s in process(line, ranks=2).json["results"][0]["states"] if s["label"] == "lh1s")
    alone = lutt.solve(well(8), 0, "lh+", basis_error=False, **SMALL)["lh1s"]
    assert (state["energy_meV"], state["width_meV"]) == pytest.approx((alone.energy_meV, alone.width_meV), abs=5e-4)


def test_auto_serves_a_resonance_as_well_as_the_bound_states():
    """Ten box states a carrier put the pole at 1566.1093 meV, and still lack about 0.01 meV of the cusp."""
    state = lutt.solve(lutt.Well(10), 0.0, "lh+", confined="auto")["lh1s"]
    assert 1566.1093 - 0.02 < state.energy_meV < 1566.1093
    assert state.width_meV == pytest.approx(0.9207, abs=0.005)


def test_the_papers_scheme_keeps_its_own_states():
    spectrum = lutt.solve(lutt.Well(10), 0.0, "lh+", scheme="paper", nk=30, confined=(1, 2, 1))
    assert {state.width_meV for state in spectrum} == {None}
