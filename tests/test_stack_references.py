"""Stacks against results from outside lutt: a real-space calculation, tdkp, kdotpy and QWWAD."""

import csv
import itertools

import numpy as np
import pytest
from conftest import DATA, from_edge, well
from scipy import constants

import lutt
from lutt import Layer, Stack

with (DATA / "stacks" / "stacks.csv").open() as file:
    CASES = {
        key: list(rows) for key, rows in itertools.groupby(csv.DictReader(file), lambda row: tuple(row.values())[:5])
    }
REPRESENTATIVE = {
    ("masses.toml", "lh-", "4", "0", "0"),
    ("images.toml", "hh+", "0", "0", "0"),
    ("images.toml", "hh-", "4", "0", "0"),
    ("stark.toml", "lh+", "3", "-80", "0"),
    ("coupled.toml", "hh+", "5", "6", "0"),
    ("strained.toml", "hh-", "6", "0", "0"),
    ("warping.toml", "hh+", "3.14", "0", "1"),
    next(key for key in CASES if key[:2] == ("everything.toml", "hh-")),
}


def test_the_representative_cases_exist():
    assert CASES.keys() >= REPRESENTATIVE


@pytest.mark.parametrize(
    "case", [pytest.param(k, id=" ".join(k), marks=() if k in REPRESENTATIVE else pytest.mark.slow) for k in CASES]
)
def test_real_space_reference(case, cli):
    (name, sector, field, efield, warping), rows = case, CASES[case]
    where = f"--sector {sector} --field {field} --efield {efield} --warping {warping} --lowest {len(rows)}"
    (found,) = cli(["solve", str(DATA / "stacks" / name), *where.split(), "--no-basis-error", "--format", "json"]).json[
        "results"
    ]
    assert found["edge_meV"] == pytest.approx(float(rows[0]["edge_meV"]), abs=2e-4)
    strongest = max(float(row["oscillator_strength"]) for row in rows)
    for row, state in zip(rows, found["states"], strict=True):
        assert state["from_edge_meV"] == pytest.approx(float(row["from_edge_meV"]), abs=2e-4)
        assert state["rms_nm"] == pytest.approx(float(row["rms_nm"]), rel=5e-3)
        expected = float(row["oscillator_strength"])
        assert state["oscillator_strength"] == pytest.approx(expected, rel=5e-3, abs=1e-5 * strongest)


def test_tdkp_hole_subbands():
    """From the stored test results of tdkp: 5 nm of InAs between 5 nm of GaAs and hard walls, without strain."""

    def layer(thickness, edge, gamma1, gamma2, gamma3):
        kappa = gamma3 + 2 * gamma2 / 3 - gamma1 / 3 - 1 / 3
        gammas = {"gamma1": gamma1, "gamma2": gamma2, "gamma3": gamma3, "kappa": kappa}
        return Layer("GaAs", thickness, ec=1519 - edge, ev_hh=edge, ev_lh=edge, **gammas)

    barrier = layer(None, -176, 6.85, 2.10, 2.90)
    sample = Stack([barrier, layer(5, 0, 20.4, 8.3, 9.1), barrier])
    found = lutt.bands(sample, box_nm=5, k_per_nm=[0, 0.24322, 0.48644]).dispersion_meV
    centre = [27.6918, 74.4780, 107.8178]
    tdkp = {
        "100": [centre, [45.1906, 78.1940, 134.6172], [62.5997, 108.9458, 176.3857]],
        "110": [centre, [43.2524, 78.9404, 135.0072], [53.5158, 105.1922, 174.0391]],
    }
    for direction, spin in itertools.product(tdkp, (0, 1)):
        assert found[direction][:, :3, spin] == pytest.approx(np.array(tdkp[direction]), abs=0.03)


@pytest.mark.parametrize(("sector", "level"), [("hh+", 7.059), ("lh+", 9.502), ("lh-", 11.579), ("hh-", 6.816)])
def test_kdotpy_tilted_double_well(sector, level):
    """Hole levels at 20 kV/cm and 4 T from kdotpy 1.4.1, in its 4×4 axial limit. They are good to 2e-3 meV."""
    free = {"epsilon": 1e12, "ge": 0, "me": 0.067}
    high = {"ec": 1854, "ev_hh": -165, "ev_lh": -165, "gamma1": 5.7, "gamma2": 1.55, "gamma3": 2.3, "kappa": 0.5} | free
    sample = Stack(
        [Layer(**high), Layer("GaAs", 10, **free), Layer("GaAs", 2, **high), Layer("GaAs", 6, **free), Layer(**high)]
    )
    where = {"efield_kV_cm": 20, "box_nm": 8}
    spectrum = lutt.solve(sample, 4.0, sector, confined=(1, 100, 100), lowest=8, basis_error=False, **where)
    half_cyclotron = constants.hbar * 4.0 / (2 * 0.067 * constants.m_e) * 1e3
    holes = (
        np.array(from_edge(spectrum)) + lutt.bands(sample, k_per_nm=0, **where)["hh1"].confinement_meV - half_cyclotron
    )
    # The electron can be in a higher Landau level too, so the hole's level need not be the lowest of these.
    assert np.abs(holes - level).min() < 2e-3


def qwwad(*thicknesses):
    """The example data of QWWAD (Harrison and Valavanis), whose barrier has its own mass."""
    barrier = {"me": 0.0836, "ec": 1519 + 167.0985, "ev_hh": -80, "ev_lh": -80}
    inner = [Layer("GaAs", thickness, **(barrier if n % 2 else {})) for n, thickness in enumerate(thicknesses)]
    return Stack([Layer(**barrier), *inner, Layer(**barrier)])


def electron_levels(sample, **options):
    return [level.confinement_meV for level in lutt.bands(sample, k_per_nm=0, **options).levels if level.carrier == "e"]


def test_qwwad_levels():
    assert electron_levels(qwwad(10)) == pytest.approx([27.8848, 106.5579], abs=0.003)
    assert electron_levels(qwwad(6, 4, 6), box_nm=20)[:2] == pytest.approx([49.121, 57.699], abs=0.03)


@pytest.mark.parametrize("walls", [{"box_nm": 20}, {}], ids=["given", "placed"])
def test_qwwad_stark_shifts(walls):
    levels = [electron_levels(qwwad(6), efield_kV_cm=efield, **walls)[0] for efield in (0, 30, 50)]
    assert np.subtract(levels[1:], levels[0]) == pytest.approx([-0.3188, -0.8941], abs=0.002)


def test_the_plain_well_in_an_electric_field_matches_the_real_space_reference():
    """stark.toml is the plain well of 12 nm."""
    rows = CASES["stark.toml", "hh-", "3", "50", "0"]
    spectrum = lutt.solve(
        well(12), 3, "hh-", efield_kV_cm=50, confined=(5, 5, 5), box_nm=6, lowest=6, basis_error=False
    )
    assert spectrum.edge_meV == pytest.approx(float(rows[0]["edge_meV"]), abs=2e-4)
    assert from_edge(spectrum) == pytest.approx([float(row["from_edge_meV"]) for row in rows], abs=2e-4)


def test_the_plain_well_has_the_stark_shift_of_an_infinite_one():
    """ΔE = −(15 − π²)/24π⁴ · m e²F²L⁴/ħ² for each carrier."""
    sample, options = well(10, vc_meV=1e10, vv_meV=1e10), {"confined": (2, 2, 1), "lowest": 1, "basis_error": False}
    edges = [lutt.solve(sample, 4, efield_kV_cm=efield, **options).edge_meV for efield in (0, 2)]
    masses = (0.067 + 1 / (6.98 - 2 * 2.06)) * constants.m_e
    exact = -(15 - np.pi**2) / (24 * np.pi**4) * masses * (constants.e * 2e5) ** 2 * 1e-32 / constants.hbar**2
    assert edges[1] - edges[0] == pytest.approx(exact / constants.e * 1e3, rel=1e-3)
