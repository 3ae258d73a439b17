"""The notices on what a model leaves out, against solves that have it."""

import re

import pytest
from conftest import SMALL

import lutt

QUICK = SMALL | {"basis_error": False, "accuracy_meV": 1e-2}


def notice(result, code):
    return next((found for found in result.notices if found.code == code), None)


@pytest.mark.parametrize(
    ("width_nm", "flag", "option"),
    [
        (18, "--electron kane", {"electron": "kane"}),
        (6, "--electron kane", {"electron": "kane"}),
        (10, "--warping auto", {"warping": 1}),
    ],
)
def test_the_size_is_that_of_a_solve_with_the_term(width_nm, flag, option):
    options = QUICK | {"states": "hh1s,hh2s"}
    without, including = (lutt.solve(lutt.Well(width_nm), 9.0, **options, **more) for more in ({}, option))
    label, size = re.search(rf"{flag}\) would move (\w+) by about ([\d.]+)", notice(without, "terms-left-out")).groups()
    assert 0.5 < float(size) / abs(including[label].energy_meV - without[label].energy_meV) < 2
    assert flag not in notice(including, "terms-left-out")


def test_a_plain_well_is_told_what_the_barriers_masses_would_do():
    barrier = lutt.Layer("Al0.4Ga0.6As", epsilon=12.5, ec=1854, ev_hh=-165, ev_lh=-165)
    stack = lutt.Stack([barrier, lutt.Layer("GaAs", 8), barrier], substrate="GaAs")
    plain, layered = (lutt.solve(sample, lowest=1, **QUICK) for sample in (lutt.Well(8), stack))
    size = re.search(r"--layers\) would move hh1s by about ([\d.]+)", notice(plain, "terms-left-out"))[1]
    assert 0.5 < float(size) / (plain[0].energy_meV - layered[0].energy_meV) < 2


def test_small_terms_are_not_mentioned():
    assert notice(lutt.solve(lutt.Well(40), 1.0, lowest=1, **QUICK), "terms-left-out") is None


@pytest.mark.parametrize(
    ("width_nm", "sector", "codes"),
    [(20, "lh+", set()), (5, "hh+", {"interface-share"}), (5, "lh+", {"interface-share", "split-off-band"})],
)
def test_the_full_model_says_what_it_still_lacks(width_nm, sector, codes):
    found = lutt.solve(lutt.Well(width_nm), 5.0, sector, model="full", warping=1, lowest=1, **QUICK)
    assert set(found.notice_codes) & {"interface-share", "split-off-band", "terms-left-out", "non-parabolic"} == codes


def test_results_with_strengths_say_that_the_kane_electron_raises_them():
    well, options = lutt.Well(18), QUICK | {"electron": "kane"}
    kane = lutt.solve(well, 5.0, lowest=1, **options)
    parabolic = lutt.solve(well, 5.0, lowest=1, **QUICK)
    assert kane[0].radiative_width_meV > 1.05 * parabolic[0].radiative_width_meV
    assert notice(kane, "kane-strength") and not notice(parabolic, "kane-strength")
    assert not notice(lutt.solve(well, 5.0, "dark+", lowest=1, **options), "kane-strength")
    assert not notice(lutt.fit([lutt.Line(5.0, "hh1s", "+", 1529.0)], well, **options), "kane-strength")
