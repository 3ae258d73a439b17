"""Sweeps against single solves, and what is derived from them."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import BACKENDS, SMALL, from_edge, well
from scipy import integrate

import lutt
from lutt.results.fan import Fan


def assert_same_as_single_solves(fan, **options):
    for spectrum in fan:
        single = lutt.solve(spectrum.well, spectrum.field_T, spectrum.sector, **options)
        assert from_edge(spectrum) == pytest.approx(from_edge(single), abs=1e-4)
        assert spectrum.labels == single.labels
        assert spectrum.count_check in ("inertia", "deflated-cg")
        # A sweep stops at the residual that the energies and the states need, so these are what must agree.
        assert all(state.residual_meV <= 1e-3 and state.grid_error_meV <= 1e-4 for state in spectrum)
        assert [state.w00 for state in spectrum if state.kind == "bound"] == pytest.approx(
            [state.w00 for state in single if state.kind == "bound"], abs=1e-3
        )


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.slow
def test_field_sweep_in_the_order_given(backend):
    fields = [*np.linspace(9, 6, 13), 0.0, -1.0, -1.2]
    fan = lutt.sweep(well(), fields, "hh+", backend=backend, workers=1, **SMALL)
    assert [spectrum.field_T for spectrum in fan] == fields
    assert_same_as_single_solves(fan, **SMALL)


@pytest.mark.parametrize("choice", [{"lowest": 5}, {"window_meV": (8, 22)}])
def test_field_sweep_with_chosen_states(choice):
    fan = lutt.sweep(well(), np.linspace(2, 4, 9), "lh-", workers=1, solver="iterative", **choice, **SMALL)
    assert_same_as_single_solves(fan, **choice, **SMALL)


def test_width_sweep_across_new_bound_states():
    fan = lutt.sweep(well(), 2.0, "hh+", width_nm=[7, 9, 11, 13], confined=(3, 3, 3), workers=1)
    assert len({spectrum.confined for spectrum in fan}) > 1
    assert_same_as_single_solves(fan, confined=(3, 3, 3))
    assert np.array_equal(fan.follow("hh2s", "hh+"), fan.follow("hh2s", "hh+", by="branch"))


def test_worker_processes_give_the_same_fan():
    alone, shared = (lutt.sweep(well(), np.linspace(2, 3, 6), "hh-", workers=workers, **SMALL) for workers in (1, 2))
    for first, second in zip(alone, shared, strict=True):
        assert second.energies_meV == pytest.approx(first.energies_meV, abs=1e-4)
        assert [state.branch for state in second] == [state.branch for state in first]


@pytest.fixture(scope="module")
def crossing():
    """hh+ 2s meets the 1s state of a higher subband pair near 7.8 T."""
    return lutt.sweep(well(), np.linspace(6.5, 9, 26), "hh+", lowest=4, workers=1)


def test_the_label_jumps_where_the_branch_does_not(crossing):
    by_label, by_branch = (crossing.follow("hh2s", "hh+", by=by) for by in ("label", "branch"))
    assert np.diff(by_label).max() > 2.5
    assert np.array_equal(by_branch, [spectrum[1].energy_meV for spectrum in crossing])


@pytest.mark.parametrize("stride", [1, 6])
def test_anticrossing_field_and_gap(crossing, stride):
    gaps = np.array([spectrum[2].energy_meV - spectrum[1].energy_meV for spectrum in crossing])
    fan = crossing if stride == 1 else lutt.sweep(well(), crossing.field_T[::stride], "hh+", lowest=4, workers=1)
    (found,) = [a for a in fan.anticrossings() if a.branches == (1, 2)]
    assert found.field_T == pytest.approx(crossing.field_T[gaps.argmin()], abs=0.06)
    assert found.gap_meV == pytest.approx(gaps.min(), abs=0.01)
    assert (found.labels, found.resolved) == (("hh2s", None), True)


@pytest.mark.parametrize("coupling", [0.0, 0.02])
def test_a_narrow_two_level_anticrossing_between_two_points(crossing, coupling):
    fields, spectra, before = np.arange(5.0), {}, None
    for index, field in enumerate(fields):
        energies, vectors = np.linalg.eigh([[field - 2.3, coupling], [coupling, 0]])
        states = tuple(replace(state, energy_meV=e) for state, e in zip(crossing["hh+"][0], energies, strict=False))
        link = None if before is None else (before.T @ vectors) ** 2
        spectra["hh+", index], before = replace(crossing["hh+"][0], field_T=field, states=states, _link=link), vectors
    found = Fan(["hh+"], fields, [18] * 5, spectra, {}).anticrossings()
    assert [(a.field_T, a.gap_meV, a.resolved) for a in found] == [
        (pytest.approx(2.3), pytest.approx(0.04), False)
    ] * bool(coupling)


@pytest.mark.parametrize("fields", [[0, 0.5, 1, 2], [1, 0, 2, 0.5], [-0.2, -0.1, 0, 0.1, 0.2]])
def test_shrinking_states_keep_their_branches(fields):
    """In one channel without mixing, no two s levels can meet, whatever the step or the order of the points."""
    fan = lutt.sweep(well(), fields, "hh+", mixing=False, confined=(1, 1, 1), workers=1)
    for n in range(1, 5):
        assert np.array_equal(fan.follow(f"hh{n}s", "hh+", by="branch"), fan.follow(f"hh{n}s", "hh+"))
    assert fan.anticrossings() == []


def test_a_mixing_correction_needs_the_same_model_and_points():
    mixed = lutt.sweep(well(), [1.0], "hh+", lowest=1, **SMALL)
    others = [
        (SMALL, "--no-mixing"),
        ({"mixing": False, "confined": (1, 1, 1)}, "--confined"),
        (SMALL | {"mixing": False, "electron": "kane"}, "--electron"),
        (SMALL | {"mixing": False, "efield_kV_cm": 10}, "same points"),
    ]
    for other, words in others:
        with pytest.raises(lutt.InputError, match=words):
            mixed.mixing_correction_meV("hh1s", "hh+", lutt.sweep(well(), [1.0], "hh+", lowest=1, **other))


def test_absorption_of_an_unfinished_sweep(crossing):
    unfinished = Fan(["hh+", "lh+"], [6.5], [18], {("hh+", 0): crossing["hh+"][0]}, {})
    with pytest.raises(lutt.InputError, match="Finish the sweep"):
        unfinished.absorption("+", [1530.0])


def test_absorption_weights_heavy_and_light_holes_three_to_one():
    fan = lutt.sweep(well(), [3.0], "hh+,lh+", lowest=1, workers=1, **SMALL)
    energies = np.linspace(1500, 1560, 60001)
    line = fan.absorption("+", energies, linewidth_meV=0.02)[0]
    heavy, light = (fan[sector][0][0] for sector in ("hh+", "lh+"))
    assert integrate.trapezoid(line, energies) == pytest.approx(
        heavy.oscillator_strength + light.oscillator_strength / 3, rel=1e-3
    )
    assert fan.absorption("+", heavy.energy_meV + 0.01, 0.02) == pytest.approx(line.max() / 2, rel=5e-3)


def test_the_papers_selection(crossing):
    """At 9 T the real-space calculation has w00 = 0.99, 0.13, 0.70 and 0.11."""
    assert crossing.selection("hh+")[-1] == crossing["hh+"][-1].states[:3:2]
    assert all(states[0].label == "hh1s" for states in crossing.selection("hh+", least_w00=0.9))


def test_one_failed_point_is_reported_and_the_others_are_kept(cli):
    ran = cli("sweep --field 1e-4,3,4 --window -10:20 --sector hh+ --confined 1,1,1 --workers 1 -o fan.h5")
    assert ran.status == 1
    assert "hh+ at 0.0001 T and 18 nm failed: the window needs about" in ran.err
    fan = lutt.load("fan.h5")
    assert (len(fan), list(fan.failures), fan.complete) == (2, [("hh+", 0)], False)
    assert np.isnan(fan.follow("hh1s", "hh+")).tolist() == [True, False, False]


def test_derived_results_say_what_they_need(crossing):
    with pytest.raises(lutt.InputError, match="needs sector hh-"):
        crossing.zeeman_splitting_meV("hh1s")
    with pytest.raises(lutt.InputError, match="includes 0 T"):
        crossing.diamagnetic_shift_meV("hh1s")
    with pytest.raises(lutt.InputError, match="one other"):
        lutt.sweep(well(), [1, 2], width_nm=[10, 12], efield_kV_cm=[0, 5])
