import pytest
from conftest import well

import lutt


def assert_covers(result, larger):
    """The distance to a much larger basis is within the estimate, and the extrapolation lies nearer to it."""
    for state in result.states:
        for name in ("energy_meV", "oscillator_strength"):
            estimate, truth = getattr(state, name), getattr(larger[state.label], name)
            assert abs(estimate.value - truth) <= estimate.error <= 10 * abs(estimate.value - truth)
        assert abs(state.energy_meV.extrapolated - larger[state.label].energy_meV) < state.energy_meV.error / 2


def test_estimate_covers_the_true_error():
    result = lutt.converge(well(), 3.14, lowest=2, tolerance_meV=0.01)
    assert result.converged
    assert all(0.999 < state.overlap < 1 for state in result.states)
    assert [state.label for state in result.states] == ["hh1s", "hh2s"]
    assert result["hh1s"].energy_meV.start - result["hh1s"].energy_meV.value == pytest.approx(0.021, abs=0.002)
    assert_covers(result, lutt.solve(well(), 3.14, lowest=2, confined=(56, 56, 56), box_nm=16, accuracy_meV=1e-3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "field", "sector", "count"), [(18, 3.14, "hh+", 6), (6, 0, "hh+", 4), (30, 9, "lh-", 1)]
)
@pytest.mark.parametrize("tolerance", [1e-2, 1e-3])
def test_estimate_covers_the_true_error_of_a_million_unknowns(width, field, sector, count, tolerance):
    result = lutt.converge(well(width), field, sector, lowest=count, tolerance_meV=tolerance)
    larger = lutt.solve(well(width), field, sector, lowest=count, confined=(112,) * 3, box_nm=17, accuracy_meV=2e-5)
    assert result.converged
    assert_covers(result, larger)


def test_a_box_that_is_too_small_is_named_and_then_grown():
    options = {"lowest": 1, "box_nm": 1.5, "tolerance_meV": 0.05}
    stopped = lutt.converge(well(12), 2.0, max_size=30_000, **options)
    assert not stopped.converged
    grown = lutt.converge(well(12), 2.0, **options)
    assert grown.converged
    assert max(step.box_nm for step in grown.steps if step.role == "ladder") > 4
    usual = lutt.converge(well(12), 2.0, lowest=1, tolerance_meV=0.05)
    assert grown["hh1s"].energy_meV.value == pytest.approx(usual["hh1s"].energy_meV.value, abs=0.05)


def test_an_unmet_tolerance_is_said_plainly(cli):
    ran = cli("converge --field 3 --lowest 1 --tolerance 1e-5 --max-size 2e4 -o c.h5 --plot c.svg")
    assert ran.status == 1
    assert "not converged to 1e-05 meV: hh1s" in ran.out
    assert "--max-size" in ran.err
    assert cli("export c.h5").out == ran.out
    assert not lutt.load("c.h5").converged
