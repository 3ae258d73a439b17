"""Fits to synthetic data."""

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
    assert not result.notices


def test_a_bound_state_that_appears_does_not_derail_it():
    options = {"confined": (3, 2, 3)}
    fan = lutt.sweep(well(10.5), [2.0, 6.0], "hh+,hh-", workers=1, **options)
    assert lutt.solve(well(8), lowest=1, **options).confined != next(iter(fan)).confined
    width = lutt.fit(synthetic(fan, 1, error=0.01), well(8), ["width", "offset"], **options).parameters["width_nm"]
    assert abs(width.value - 10.5) < 3 * width.error < 0.5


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
