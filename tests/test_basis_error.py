"""The error of a basis, and `confined="auto"`, against extrapolated limits and against far larger bases."""

import csv
import itertools

import numpy as np
import pytest
from conftest import BACKENDS, DATA, from_edge, process, well

import lutt
from lutt.basis.walls import confined_states
from lutt.model.structure import structure_of
from lutt.parallel.machine import open_machine
from lutt.point.eigenstates.continua import escape_meV
from lutt.point.eigenstates.point import Point
from lutt.point.eigenstates.solve import solve_point
from lutt.point.options import Options
from lutt.point.sector_basis import BasisChoice, SectorBasis

with (DATA / "limits.csv").open() as file:
    LIMITS = {
        (float(width), float(field), sector): np.array([list(row.values())[-2:] for row in rows], float).T
        for (width, sector, field), rows in itertools.groupby(csv.DictReader(file), lambda row: tuple(row.values())[:3])
    }
#: How well the limits themselves are known.
SLACK_MEV = 2e-4


def strengths(states):
    return np.array([state.oscillator_strength for state in states])


def errors(states):
    return np.array([state.basis_error_meV for state in states])


@pytest.mark.parametrize(("width", "field", "sector"), LIMITS)
def test_the_estimate_covers_the_distance_to_the_limit_within_a_factor_of_three(width, field, sector):
    spectrum = lutt.solve(well(width), field, sector, lowest=4)
    distance = from_edge(spectrum) - LIMITS[width, field, sector][0]
    assert np.all(distance <= errors(spectrum))
    assert np.all(errors(spectrum) <= 3 * distance)
    assert any("the basis leaves errors" in notice and "--confined auto" in notice for notice in spectrum.notices)
    assert spectrum.seconds["basis_error"] > 0


@pytest.mark.parametrize(
    ("case", "tolerance"),
    [
        pytest.param(case, tolerance, marks=pytest.mark.slow if case[0] > 50 or tolerance < 0.01 < case[0] - 10 else ())
        for case in LIMITS
        for tolerance in (0.01, 1e-3)
    ],
)
def test_auto_meets_its_tolerance(case, tolerance):
    energies, limits = LIMITS[case]
    spectrum = lutt.solve(well(case[0]), *case[1:], lowest=4, confined="auto", tolerance_meV=tolerance)
    distance = from_edge(spectrum) - energies
    assert np.all((distance > -SLACK_MEV) & (distance < errors(spectrum) + SLACK_MEV))
    assert errors(spectrum).max() <= tolerance
    assert strengths(spectrum) == pytest.approx(limits, abs=0.01 * limits.max())
    assert set(spectrum.notice_codes) <= {"thick-well", "terms-left-out"}


def test_a_state_that_the_basis_lacks_is_announced_and_auto_has_it():
    """At 100 nm the limit has three states below −1 meV, and 4,4,4 has two."""
    paper = lutt.solve(well(100), 2.0, window_meV=(-10, -1))
    assert (len(paper), any("lacks" in notice for notice in paper.notices)) == (2, True)
    automatic = lutt.solve(well(100), 2.0, window_meV=(-10, -1), confined="auto", tolerance_meV=0.1)
    assert from_edge(automatic) == pytest.approx(LIMITS[100, 2, "hh+"][0, :3], abs=0.1)


def test_every_bound_state_has_an_estimate_unless_it_is_turned_off(cli):
    states = cli("solve --window -10:1 --confined 2,2,2 --format json").json["results"][0]["states"]
    assert {(state["kind"] == "bound", state["basis_error_meV"] is not None) for state in states} == {(1, 1), (0, 0)}
    assert "basis error" in cli("solve --field 3 --confined 2,2,2").out
    (entry,) = cli("solve --field 3 --confined 2,2,2 --no-basis-error --format json").json["results"]
    assert ({state["basis_error_meV"] for state in entry["states"]}, entry["seconds"]["basis_error"]) == ({None}, 0)


def test_the_estimate_at_zero_field_and_in_a_large_basis():
    """The limits are from 64 box states a carrier, and are good to 2e-4 meV."""
    limits = np.array([-7.7576, -1.4179])
    for options in ({}, {"confined": (12, 12, 12), "box_nm": 12}):
        spectrum = lutt.solve(well(), 0.0, lowest=2, **options)
        distance = from_edge(spectrum) - limits
        assert np.all((distance - SLACK_MEV <= errors(spectrum)) & (errors(spectrum) <= 3 * (distance + SLACK_MEV)))


def test_a_sweep_gives_the_notice_once(cli):
    ran = cli("sweep --width 5 --field 3:9:3 --sector hh+ --lowest 3")
    assert ran.err.count("the basis leaves errors of up to 10 meV") == ran.err.count("the basis leaves") == 1


@pytest.mark.parametrize("backend", BACKENDS)
def test_weights_refer_to_the_true_subbands(backend):
    automatic = lutt.solve(well(), 3.14, lowest=4, confined="auto", backend=backend)
    box = lutt.solve(well(), 3.14, lowest=4, confined=(10, 10, 10), box_nm=14, basis_error=False)
    for found, expected in zip(automatic, box, strict=True):
        assert (found.character, found.channel_weights.sum()) == (expected.character, pytest.approx(1, abs=1e-3))
        for channel in ((1.5, 0, 0), (1.5, 0, 2), (0.5, 0, 1), (-0.5, 0, 0)):
            assert found.weight(*channel) == pytest.approx(expected.weight(*channel), abs=3e-3)


def test_a_field_sweep_in_one_basis_stays_within_the_tolerance_and_resumes(tmp_path):
    options = {"confined": "auto", "lowest": 2, "workers": 1, "output": tmp_path / "fan.h5"}
    fan = lutt.sweep(well(), [0, 3.14, 9], "hh+,hh-", **options)
    assert len({spectrum.confined for spectrum in fan}) == 1
    assert from_edge(fan["hh+"][1]) == pytest.approx(LIMITS[18, 3.14, "hh+"][0, :2], abs=0.01)
    assert from_edge(fan["hh-"][2]) == pytest.approx(LIMITS[18, 9, "hh-"][0, :2], abs=0.01)
    assert fan.zeeman_splitting_meV("hh1s")[0] == pytest.approx(0, abs=1e-6)
    stored = lutt.io.result_file.read(options["output"])
    half = {key: spectrum for key, spectrum in stored.spectra.items() if key[1] < 2}
    lutt.io.result_file.write(options["output"], type(stored)(stored.command, stored.request, spectra=half))
    resumed = lutt.sweep(well(), [0, 3.14, 9], "hh+,hh-", **options)
    assert [list(s.energies_meV) for s in resumed] == [pytest.approx(s.energies_meV, abs=2e-4) for s in fan]


@pytest.mark.slow
def test_a_width_sweep_has_no_steps():
    """A smooth curve is a polynomial of low order over so short a range."""
    widths = np.linspace(9.5, 11.5, 9)
    fan = lutt.sweep(well(), 4.0, "lh+", width_nm=widths, confined="auto", lowest=1, workers=1)
    energies = np.array([spectrum[0].from_edge_meV for spectrum in fan])
    assert np.polyval(np.polyfit(widths, energies, 5), widths) == pytest.approx(energies, abs=1e-4)
    assert np.interp(10, widths, energies) == pytest.approx(LIMITS[10, 4, "lh+"][0, 0], abs=0.02)


@pytest.mark.mpi
def test_auto_on_several_ranks():
    line = "solve --layers GaAs,In0.15Ga0.85As:8,GaAs --efield 10 --field 4 --lowest 1 --tolerance 0.03 --format json"
    one, three = (process(line, ranks=ranks).json["results"][0] for ranks in (1, 3))
    assert (three["ranks"], three["confined"]) == (3, one["confined"])
    for name in ("energy_meV", "dipole_nm", "basis_error_meV"):
        assert [s[name] for s in three["states"]] == pytest.approx([s[name] for s in one["states"]], abs=1e-3)


def test_the_heavy_holes_walls_leave_room_for_the_tail_that_mixing_drives():
    """The barriers are 150 meV high, so every state of the window is bound. Box states with far walls agree."""
    barrier = lutt.Layer("Al0.48In0.52As")
    stack = lutt.Stack([barrier, lutt.Layer("In0.53Ga0.47As", 8), barrier])
    spectrum = lutt.solve(stack, 8.0, "hh-", window_meV=(-10, 90))
    box = lutt.solve(stack, 8.0, "hh-", window_meV=(-10, 90), confined=(8, 24, 24), box_nm=12, basis_error=False)
    assert [state.kind for state in spectrum] == ["bound"] * len(box)
    assert from_edge(spectrum) == pytest.approx(from_edge(box), abs=0.5)


@pytest.mark.parametrize("barrier", [1e5, 1e10])
def test_nearly_infinite_barriers(barrier):
    """Their bound subbands are a complete set, and 32 of them are within 10⁻⁴ meV of the limit."""
    sample = well(10, vc_meV=barrier, vv_meV=barrier)
    limit = lutt.solve(sample, 3.0, confined=(32, 32, 32), lowest=1, basis_error=False)[0].energy_meV
    for options in ({}, {"confined": "auto", "tolerance_meV": 1e-3}):
        (state,) = lutt.solve(sample, 3.0, lowest=1, **options)
        distance = state.energy_meV - limit
        assert distance <= state.basis_error_meV <= 3 * (distance + SLACK_MEV)


def test_under_tension_the_electron_leaves_from_the_light_holes_edge():
    """The electron is held by 105 meV, and lh1 lies 89 meV below hh1. The motion in the plane adds about 17 meV."""
    stack = lutt.Stack([lutt.Layer("InP"), lutt.Layer("In0.3Ga0.7As", 5), lutt.Layer("InP")])
    basis = SectorBasis(structure_of(stack, 0.0), "lh+", Options("auto"), open_machine("auto"))
    assert escape_meV(basis, 0.0) == pytest.approx(105.2 - 88.5, abs=0.5)
    spectrum = lutt.solve(stack, 15.0, "lh+", window_meV=(-120, 20))
    assert [state.kind for state in spectrum] == ["bound"] * 4


def shallow(alloy, width):
    return lutt.Stack([lutt.Layer(alloy), lutt.Layer("GaAs", width), lutt.Layer(alloy)])


def test_the_default_window_stays_out_of_the_heavy_holes_continuum():
    """At 9 T, the mixing brings 4s down to just below that continuum."""
    sample, options = shallow("Al0.15Ga0.85As", 4), {"tolerance_meV": 0.05}
    assert lutt.solve(sample, 9.0, **options)["hh4s"].kind == "bound"
    default = lutt.solve(sample, 11.0, **options)
    assert default.labels == ("hh1s", "hh2s", "hh3s")
    assert any("leaves out the ns states" in notice for notice in default.notices)
    wider = lutt.solve(sample, 11.0, window_meV=(-20, 100), **options)
    assert wider["hh4s"].kind != "bound"
    assert from_edge(default) == pytest.approx(from_edge(wider)[: len(default)], abs=0.05)


@pytest.mark.slow
def test_states_just_below_the_escape_energy_are_resolved():
    """The first natural states leave the upper two at the walls."""
    sample = shallow("Al0.06GaAs", 10.74)
    rough, fine = (lutt.solve(sample, 21.7, "hh+", lowest=4, tolerance_meV=value) for value in (0.01, 1e-3))
    assert {state.kind for state in (*rough, *fine)} == {"bound"}
    assert np.all(np.abs(rough.energies_meV - fine.energies_meV) <= errors(rough))


@pytest.mark.slow
def test_the_error_in_an_electric_field_includes_the_walls():
    """The walls move this state by more than 0.002 meV, since that tolerance leaves it unbound."""
    layers = [("GaAs",), ("In0.23GaAs", 3.6), ("GaAs", 6), ("In0.11GaAs", 9.1), ("GaAs",)]
    # Material data 2 makes these wells deeper, and the state then stays clear of the walls.
    sample = lutt.Stack([lutt.Layer(*layer) for layer in layers], material_data=1)
    loose, tight = (
        lutt.solve(sample, 0.0, "lh+", efield_kV_cm=-6.7, tolerance_meV=value, lowest=1)[0] for value in (0.02, 0.002)
    )
    assert (loose.kind, tight.kind) == ("bound", "continuum")
    assert 0.002 < loose.basis_error_meV <= 0.02


def test_a_state_that_may_fall_out_of_the_continuum_is_announced():
    """At 71 nm, a 1s state of a higher pair lies among the Rydberg states in the limit, and above the edge in 4,4,4."""
    assert any("in the window that this one lacks" in text for text in lutt.solve(well(71.2), 0.0, lowest=4).notices)
    assert not any("lacks" in text for text in lutt.solve(well(5), 0.0, lowest=4).notices)


def test_a_pair_that_nothing_binds_gets_walls_at_a_finite_distance():
    """With mixing, the limit has states of other components below this one, which 1,1,1 lacks."""
    sample = well(epsilon=1e12, me=1e3, vc_meV=1e-2)
    spectrum = lutt.solve(sample, 3.0, confined=(1, 1, 1), box_nm=1e3, lowest=1, mixing=False)
    assert spectrum[0].basis_error_meV < 1e-3


def test_a_large_basis_that_would_not_fit_gives_a_notice_instead(monkeypatch):
    monkeypatch.setattr("lutt.basis.large.space._MOST_ELEMENTS", 1)
    spectrum = lutt.solve(well(18.5), 3.0, confined=(1, 1, 1), lowest=1)
    assert (spectrum[0].basis_error_meV, "is not known" in spectrum.notices[-1]) == (None, True)


def test_walls_that_break_the_symmetry_leave_each_state_its_own_limit():
    """Padding on one side brings the dark states in, and hardly moves the bright ones."""
    barrier, options = lutt.Layer("Al0.3Ga0.7As"), {"confined": (3, 4, 3), "box_nm": 10, "window_meV": (-20, 25)}
    even, padded = (
        lutt.solve(lutt.Stack([barrier, *padding, lutt.Layer("GaAs", 16), barrier]), 6.0, **options)
        for padding in ([], [lutt.Layer("Al0.3Ga0.7As", 5)])
    )
    assert len(padded) > len(even)
    for label in ("hh1s", "hh2s"):
        assert padded[label].basis_error_meV == pytest.approx(even[label].basis_error_meV, rel=0.3)


def test_a_sweep_reports_the_error_of_its_warping_as_a_solve_does():
    options = {"confined": (2, 2, 2), "warping": "auto", "lowest": 3}
    (swept,) = lutt.sweep(well(), [5.0], "hh+", workers=1, **options)
    assert errors(swept) == pytest.approx(errors(lutt.solve(well(), 5.0, **options)), rel=1e-2)


def test_a_sweep_says_when_its_basis_falls_short(monkeypatch):
    monkeypatch.setattr("lutt.point.complete_basis.automatic.MOST_WAVES", 2)
    fan = lutt.sweep(well(), [3.0, 4.0], "hh+", confined="auto", lowest=1, workers=1, basis_error=False)
    assert [any("above the tolerance" in notice for notice in spectrum.notices) for spectrum in fan] == [True, True]


def test_an_estimate_that_needs_too_much_memory_gives_a_notice_instead(monkeypatch):
    monkeypatch.setattr("lutt.solvers.plan.cost.check_bytes", lambda *sizes: 1e15)
    spectrum = lutt.solve(well(), 3.0, confined=(1, 1, 1), lowest=1)
    assert (spectrum[0].basis_error_meV, any("GB" in notice for notice in spectrum.notices)) == (None, True)


@pytest.mark.petsc
def test_the_direct_path_in_natural_states_with_many_channels(monkeypatch):
    """Collocation is then rougher than the residuals that the direct path asks for."""
    monkeypatch.setattr("lutt.hamiltonian.factors.STORED_CHANNELS", 4)
    options = {"confined": "auto", "lowest": 1, "tolerance_meV": 0.03, "accuracy_meV": 3e-3}
    direct, iterative = (
        lutt.solve(well(), 3.14, solver=name, method="shift-invert", **options) for name in ("direct", "iterative")
    )
    assert (direct.count_check, direct[0].residual_meV < 1e-7) == ("inertia", True)
    assert from_edge(direct) == pytest.approx(from_edge(iterative), abs=1e-3)


@pytest.mark.parametrize("field", [-8.0, 6.2, 7.0])
def test_auto_gives_the_labels_of_a_far_wider_window_in_a_narrow_one(field):
    """Here more of 4s lies above the first window than in any state within it, and at 7 T so does its best state."""
    structure, machine = structure_of(well(), 0.0), open_machine("auto")
    choice = BasisChoice(lambda structure: confined_states(structure, (3, 8, 6), 8.0, "hh"))
    narrow, wide = (
        solve_point(Point(SectorBasis(structure, "hh+", options, machine, choice), field)).spectrum
        for options in (
            Options("auto", accuracy_meV=3e-3, solver="iterative"),
            Options("auto", accuracy_meV=3e-3, solver="iterative", window_meV=(-20, 16 * abs(field))),
        )
    )
    assert narrow.window_meV[1] < 10.5 * abs(field)
    for label in ("hh1s", "hh2s", "hh3s", "hh4s"):
        assert narrow[label].energy_meV == pytest.approx(wide[label].energy_meV, abs=0.01)


def test_the_outer_blocks_of_warping_need_few_of_the_electrons_functions(monkeypatch):
    options = {"confined": "auto", "warping": 1, "lowest": 4, "tolerance_meV": 0.02}
    monkeypatch.setattr("lutt.basis.large.size._MOST_SIDE_SHARE", 0.0)  # the inner block keeps all of them
    cut = lutt.solve(well(), 6.0, **options)
    monkeypatch.setattr("lutt.point.sector_basis._OUTER_SHARE", 1.0)
    whole = lutt.solve(well(), 6.0, **options)
    assert cut.basis_size < 0.7 * whole.basis_size
    assert cut.energies_meV == pytest.approx(whole.energies_meV, abs=1e-3)
