"""Fits to synthetic data."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import SMALL, well

import lutt

FIELDS = [1.0, 3.0, 5.0, 7.0, 9.0]


def synthetic(fan, seed, labels=("hh1s", "hh2s"), offset=5.7, error=0.05):
    noise = np.random.default_rng(seed)
    return [
        lutt.Line(s.field_T, label, s.sector[-1], s[label].energy_meV + offset + noise.normal(0, error), error)
        for s in fan
        for label in labels
    ]


@pytest.fixture(scope="module")
def small_fan():
    return lutt.sweep(well(), [0.0, 4.0, 8.0], "hh+,hh-", workers=1, **SMALL)


def test_recovers_width_and_offset_past_anticrossings():
    """At 20 nm, χ² has a false minimum, left by a higher subband's 1s state as it crosses 2s."""
    result = lutt.fit(synthetic(lutt.sweep(well(18), FIELDS, "hh+,hh-", workers=1), 0), well(20), "width,offset")
    for name, truth in (("width_nm", 18), ("offset_meV", 5.7)):
        assert abs(result.parameters[name].value - truth) < 3 * result.parameters[name].error < 0.3
    assert 0.4 < result.reduced_chi2 < 1.8
    assert result.solves <= 100
    assert [notice for notice in result.notices if "basis" not in notice and "--model full" not in notice] == []


def test_a_bound_state_that_appears_does_not_derail_it():
    options = {"confined": (3, 2, 3)}
    fan = lutt.sweep(well(10.5), [2.0, 6.0], "hh+,hh-", workers=1, **options)
    assert lutt.solve(well(8), lowest=1, **options).confined != next(iter(fan)).confined
    width = lutt.fit(synthetic(fan, 1, error=0.01), well(8), ["width", "offset"], **options).parameters["width_nm"]
    assert abs(width.value - 10.5) < 3 * width.error < 0.5


@pytest.mark.slow
def test_stated_errors_match_the_scatter(small_fan):
    pulls = []
    for seed in range(12):
        result = lutt.fit(synthetic(small_fan, seed, ["hh1s"]), well(kappa=1.0), "kappa,offset", **SMALL)
        pulls += [(p.value - truth) / p.error for p, truth in zip(result.parameters.values(), (1.2, 5.7), strict=True)]
    assert 0.65 < np.std(pulls) < 1.4
    assert abs(np.mean(pulls)) < 0.6


def test_parameters_that_the_data_cannot_tell_apart(small_fan):
    result = lutt.fit(synthetic(small_fan, 0, ["hh1s"]), well(), "eg,offset", **SMALL)
    assert result.parameters["eg_meV"].error == np.inf
    assert result.parameters["eg_meV"].value + result.offset_meV == pytest.approx(1524.7, abs=0.1)
    assert any("cannot tell eg_meV from offset_meV" in notice for notice in result.notices)


@pytest.mark.slow
def test_without_free_parameters_it_only_compares(small_fan, cli):
    rows = [f"{s.field_T},hh1s,{s.sector[-1]},{s[0].energy_meV + 2}\n" for s in small_fan]
    Path("lines.csv").write_text("field_T,state,polarization,energy_meV\n" + "".join(rows))
    ran = cli("fit lines.csv --confined 2,2,2 --offset 0.5 --format json")
    assert ran.json["parameters"] == {}
    assert [row["residual_meV"] for row in ran.json["residuals"]] == pytest.approx([1.5] * 6, abs=1e-4)
    fitted = cli("fit lines.csv --confined 2,2,2 --free offset -o fit.h5 --plot fit.pdf")
    assert lutt.load("fit.h5").parameters["offset_meV"].value == pytest.approx(2, abs=1e-4)
    assert cli("export fit.h5").out == fitted.out
    assert Path("fit.pdf").read_bytes().startswith(b"%PDF")


def test_too_few_lines():
    with pytest.raises(lutt.InputError, match="to determine 2 parameters"):
        lutt.fit([lutt.Line(1, "hh1s", "+", 1530)], well(), "width,offset")


def peaks(fields, seed, **options):
    """The strong lines of both holes as a lab sees them, without names, and the states that they come from."""
    fan, noise = lutt.sweep(well(18), fields, workers=1, **options), np.random.default_rng(seed)
    found = [
        (s, state)
        for s in fan
        for state in s
        if state.oscillator_strength > (6e-4 if s.sector[0] == "h" else 2e-3) and state.from_edge_meV < 15
    ]
    lines = [
        lutt.Line(s.field_T, None, s.sector[-1], t.energy_meV + 5.7 + noise.normal(0, 0.05), 0.05) for s, t in found
    ]
    return lines, [(s.sector, state.label, state.character) for s, state in found]


@pytest.fixture(scope="module")
def small_peaks():
    return peaks([2.0, 5.0], 0, **SMALL)


def assert_recovered(result, states):
    for name, truth in (("width_nm", 18), ("offset_meV", 5.7)):
        assert abs(result.parameters[name].value - truth) < 3 * result.parameters[name].error < 0.4
    sure = [(r, state) for r, state in zip(result.residuals, states, strict=True) if not r.doubt]
    assert [(r.sector, r.label, r.character) for r, _ in sure] == [state for _, state in sure]
    assert len(sure) > 0.8 * len(states)


@pytest.mark.slow
def test_unassigned_lines_still_give_the_width(small_peaks):
    lines, states = small_peaks
    result = lutt.fit(lines, well(20), "width,offset", **SMALL)
    assert_recovered(result, states)
    assert any("lines name no state" in notice for notice in result.notices)


def test_a_stray_peak_is_left_out(small_peaks):
    lines = small_peaks[0]
    trion = replace(lines[0], energy_meV=lines[0].energy_meV - 1.2)
    clean, result = (lutt.fit(data, well(), "offset", **SMALL) for data in (lines, [*lines, trion]))
    assert (result.offset_meV, result.chi2, result.rms_meV) == pytest.approx(
        (clean.offset_meV, clean.chi2, clean.rms_meV)
    )
    assert (result.degrees_of_freedom, result.residuals[-1].used) == (clean.degrees_of_freedom, False)


@pytest.mark.slow
def test_a_stray_peak_does_not_pull_the_width(small_peaks):
    lines, states = small_peaks
    trion = replace(lines[0], energy_meV=lines[0].energy_meV - 1.2)
    result = lutt.fit([*lines, trion], well(), "width,offset", **SMALL)
    assert_recovered(result, [*states, None])
    assert [r.used for r in result.residuals] == [True] * len(lines) + [False]
    assert (result.degrees_of_freedom, result.reduced_chi2 < 2, result.rms_meV < 0.1) == (len(lines) - 2, True, True)
    assert "no bright level is near; left out" in str(result)


@pytest.mark.slow
def test_unassigned_lines_that_settle_on_the_wrong_states_get_another_start():
    """From 16 nm, hh 1s and 2s alone first settle at 15.6 nm."""
    lines = synthetic(lutt.sweep(well(18), [0, 2, 4, 6, 8], "hh+,hh-", workers=1), 0)
    width = lutt.fit([replace(line, state=None) for line in lines], well(16), "width,offset").parameters["width_nm"]
    assert abs(width.value - 18) < 3 * width.error < 0.3


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "start_nm"), [(1, 15.5), (2, 21)])
def test_unassigned_lines_give_the_width_in_the_default_basis(seed, start_nm):
    lines, states = peaks([0.0, 1.0, 3.0, 6.0, 9.0], seed)
    states = [(sector[:2] + line.polarization, *rest) for line, (sector, *rest) in zip(lines, states, strict=True)]
    assert_recovered(lutt.fit(lines, well(start_nm), "width,offset"), states)


def test_doubtful_matches_are_flagged(cli):
    spectrum = lutt.solve(well(), 3.14)
    first, between = spectrum[0].energy_meV, (spectrum[4].energy_meV + spectrum[5].energy_meV) / 2
    rows = [
        (3.14, "hh1s", first, 0.05),
        (3.14, "", spectrum[3].energy_meV, 0.05),
        (3.14, "", between, 0.3),
        (3.14, "?", first - 2, 0.05),
        (0, "", 1560, 0.05),
    ]
    Path("lines.csv").write_text(
        "B_T,state,energy_meV,error_meV,pol\n" + "".join(",".join(map(str, r)) + ",+\n" for r in rows)
    )
    ran = cli("fit lines.csv --format json")
    found = ran.json["residuals"]
    assert [(row["state"], row["label"], row["character"]) for row in found[:2]] == [
        ("hh1s", "hh1s", "e1-hh1 s"),
        (None, None, "e1-hh3 s"),
    ]
    assert [row["doubt"] and row["doubt"][:11] for row in found] == [
        None,
        None,
        "it could be",
        "no bright l",
        "it lies abo",
    ]
    assert "3 of the matches are doubtful" in ran.err
    assert "e1-hh3 s in hh+" in cli("fit lines.csv").out


def test_matches_are_kept_in_the_file_and_drawn(cli):
    Path("lines.csv").write_text("B_T,pol,E_meV\n3,+,1528.1\n3,+,1525\n")
    ran = cli("fit lines.csv --confined 1,1,1 -o fit.h5 --plot fit.svg --format json")
    assert [(row["label"], bool(row["doubt"])) for row in ran.json["residuals"]][1] == ("hh1s", True)
    assert cli("export fit.h5 --format json").json == ran.json
    assert "doubtful" in Path("fit.svg").read_text()


def test_two_peaks_on_one_state_are_doubtful(small_peaks):
    lines = small_peaks[0]
    pair = [replace(lines[0], energy_meV=lines[0].energy_meV + shift) for shift in (-0.16, 0.16)]
    doubts = [r.doubt for r in lutt.fit([*pair, *lines[1:]], well(), offset_meV=5.7, **SMALL).residuals]
    assert doubts[:3] == ["another line has the same state"] * 2 + [None]


def test_one_line_at_zero_field_counts_once_though_it_stands_for_both_polarizations():
    lines = [lutt.Line(field, "hh1s", sign, 1530, 0.1) for field, sign in ((0, "+"), (1, "+"), (1, "-"))]
    _, (_, of_mean), (_, of_splitting) = lutt.fit(lines, well(), confined=(1, 1, 1)).measured("hh1s")
    assert of_mean == pytest.approx([0.1, 0.1 / 2**0.5])
    assert of_splitting == pytest.approx([0, 0.1 * 2**0.5])


def test_fields_that_differ_by_rounding_are_solved_once():
    lines = [lutt.Line(field, "hh1s", sign, 1530) for field, sign in ((0.3, "+"), (0.1 * 3, "+"), (0.7 - 0.4, "-"))]
    result = lutt.fit(lines, well(), confined=(1, 1, 1))
    assert (result.solves, result.measured("hh1s")[0].tolist()) == (2, [0.3])
