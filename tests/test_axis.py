"""Rounding, repeats and the order of a sweep's points change nothing that is derived from it."""

import numpy as np
import pytest
from conftest import well
from matplotlib.figure import Figure

import lutt
import lutt.plots
from lutt.results.axis import unified

QUICK = {"confined": (1, 2, 2), "lowest": 5, "workers": 1}
FIELDS, WIDTHS = np.array([-0.2, -0.1, 0, 0.1, 0.2, 1, 2, 2.5, 3, 3.5, 4, 5]), np.array([12.0, 15, 18, 21, 24])


def scrambled(values, seed):
    """The indices of all the values and some repeats in any order, and those values with rounding errors."""
    random = np.random.default_rng(seed)
    indices = random.permutation([*range(len(values)), *random.integers(len(values), size=6)])
    return indices, values[indices] + random.integers(-2, 3, len(indices)) * np.spacing(values.max())


def at_points(fan, unmixed):
    found = [fan.mixing_correction_meV("hh1s", "hh-", unmixed)]
    for by in ("label", "branch"):
        found += [fan.follow("hh2s", "hh-", by=by), fan.zeeman_splitting_meV("hh2s", by), fan.effective_g("hh1s", by)]
        found += [fan.diamagnetic_shift_meV("hh2s", by)] if fan.axis == "field_T" else []
    found += [[len(states) for states in fan.selection("hh-", least_strength=0.3)]]
    found += ([[state.branch for state in spectrum][:4][-1] for spectrum in fan["hh-"]],)
    return np.array(found, dtype=float)


def overall(fan):
    lines = lutt.plots.fan_diagram(Figure().add_subplot(), fan, "hh-", colorbar=False)
    met = [(a.field_T, a.width_nm, a.gap_meV, *a.branches) for a in fan.anticrossings()]
    drawn = len(lines.get_segments()), np.mean(lines.get_segments())
    return [1e3 * fan.reference_strength("hh-"), len(met), *np.ravel(met), *drawn, *fan.to_xarray()[fan.axis].values]


def swept(axis, values, sector="hh+,hh-", **more):
    return lutt.sweep(well(), sector=sector, **{"field_T": 3, axis: values}, **QUICK, **more)


@pytest.fixture(scope="module", params=["field_T", "width_nm"])
def plain(request):
    axis, values = request.param, FIELDS if request.param == "field_T" else WIDTHS
    return axis, values, swept(axis, values), swept(axis, values, "hh-", mixing=False)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 6))])
def test_derived_results(plain, seed):
    axis, values, fan, unmixed = plain
    indices, noisy = scrambled(values, seed)
    other = swept(axis, noisy)
    assert at_points(other, unmixed) == pytest.approx(at_points(fan, unmixed)[:, indices], abs=2e-3, nan_ok=True)
    assert overall(other) == pytest.approx(overall(fan), abs=2e-3)
    assert fan.anticrossings()
    assert other.usual_labels("hh-") == fan.usual_labels("hh-")
    if axis == "field_T":
        assert other.diamagnetic_coefficient("hh1s") == pytest.approx(fan.diamagnetic_coefficient("hh1s"), rel=1e-3)


def test_a_stored_sweep_with_repeats_gives_the_same(tmp_path):
    fan = swept("field_T", scrambled(FIELDS[5:], 0)[1], "hh-", output=tmp_path / "fan.h5")
    assert lutt.load(tmp_path / "fan.h5").anticrossings() == fan.anticrossings() != []


@pytest.mark.parametrize(
    "fields", [np.linspace(-0.5, 0.5, 11)[3:8], np.arange(-0.3, 0.21, 0.1), [0, 0.1, np.float32(-0.1), 0.10002, 0.2]]
)
def test_diamagnetic_coefficient_on_fields_as_numpy_makes_them(fields):
    fan = lutt.sweep(well(), fields, "hh+,hh-", lowest=1, workers=1)
    assert fan.diamagnetic_coefficient("hh1s") == pytest.approx(0.088, abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("fields", ["0:6:0.5", "0:3:0.5,3:6:0.5", "0:6:0.5,6:0:-0.5"])
def test_anticrossings_of_ranges_that_overlap(cli, fields):
    assert len(cli(f"sweep --field {fields} --sector hh+ --workers 1 --format json").json["anticrossings"]) == 14


@pytest.mark.parametrize("seed", range(20))
def test_only_rounding_is_unified(seed):
    random = np.random.default_rng(seed)
    step, start = random.choice([1e-3, 0.05, 0.1, 0.3, 7]), int(random.integers(-200, 0))
    exact = np.round(step * np.arange(start, 200), 6)
    ways = [
        np.arange(start * step, 199.5 * step, step),
        np.linspace(exact[0], exact[-1], len(exact)),
        exact.astype("f4"),
    ]
    order = random.permutation(4 * len(exact))
    assert np.array_equal(unified(np.concatenate([exact, *ways])[order]), np.tile(exact, 4)[order])
    assert len(set(unified([0, 1e-6, 5, 5 + 1e-5]))) == 4
