"""Results from outside lutt: a real-space calculation, kdotpy's Landau levels and Harrison's variational bounds."""

import csv
import itertools

import numpy as np
import pytest
from conftest import DATA, from_edge, well
from scipy import constants

import lutt

with (DATA / "excitons.csv").open() as file:
    CASES = {
        key: list(rows) for key, rows in itertools.groupby(csv.DictReader(file), lambda row: tuple(row.values())[:6])
    }


def is_representative(width, confined, box, sector, field, mixing):
    return field in ("0", "3.14", "5") or (sector, field) in (("hh-", "9"), ("lh+", "1"))


@pytest.mark.parametrize(
    "case",
    [pytest.param(key, id="-".join(key), marks=() if is_representative(*key) else pytest.mark.slow) for key in CASES],
)
def test_real_space_calculation(case):
    width, confined, box, sector, field, mixing = case
    rows = CASES[case]
    counts, box_nm = tuple(map(int, confined.split("/"))), float(box) if box else None
    spectrum = lutt.solve(
        well(float(width)), float(field), sector, confined=counts, box_nm=box_nm, mixing=mixing == "1", lowest=len(rows)
    )
    assert spectrum.edge_meV - 1519 == pytest.approx(float(rows[0]["edge_meV"]), abs=2e-5)
    for state, row in zip(spectrum, rows, strict=True):
        assert state.from_edge_meV == pytest.approx(float(row["from_edge_meV"]), abs=2e-4)
        assert state.oscillator_strength == pytest.approx(float(row["oscillator_strength_nm-2"]), rel=5e-3, abs=1e-12)
        assert state.fractions["s"] == pytest.approx(float(row["s_fraction"]), abs=1e-3)
        assert state.w00 == pytest.approx(float(row["w00"]), abs=1e-3)
        assert state.rms_nm == pytest.approx(float(row["rms_nm"]), rel=5e-3)


@pytest.mark.parametrize(
    ("sector", "levels"),
    [("hh+", [3.736]), ("lh+", [5.896, 7.152]), ("lh-", [6.755, 7.209]), ("hh-", [3.532, 6.199])],
)
def test_kdotpy_landau_levels(sector, levels):
    """Hole levels at 3 T from kdotpy 1.4.1 in its 4×4 axial limit, with 10 nm barriers. They are good to 2e-3 meV."""
    free = well(epsilon=1e12, ge=0)
    spectrum = lutt.solve(free, 3.0, sector, confined=(1, 24, 24), box_nm=10, parity="both", lowest=10)
    half_cyclotron = constants.hbar * 3.0 / (2 * 0.067 * constants.m_e) * 1e3
    hole_edge = lutt.solve(
        well(epsilon=1e12, me=1e3, vc_meV=1e-2), 3.0, confined=(1, 1, 1), box_nm=1e3, lowest=1
    ).edge_meV
    holes = np.array(from_edge(spectrum)) + (hole_edge - 1519) - half_cyclotron
    # The electron can be in a higher Landau level too, so the hole's levels need not be the lowest of these.
    assert [np.abs(holes - level).min() for level in levels] == pytest.approx(np.zeros(len(levels)), abs=2e-3)


@pytest.mark.parametrize(("width", "bound"), [(10, 18.438), (20, 14.232)])
def test_harrison_lower_bounds(width, bound):
    """Variational binding energies in an infinite CdTe well, from the examples of QWWAD (Harrison and Valavanis)."""
    cdte = well(width, me=0.096, gamma1=1 / 0.6, gamma2=0, gamma3=0, epsilon=10.6, vc_meV=1e10, vv_meV=1e10)
    binding = -lutt.solve(cdte, confined=(12, 12, 1), lowest=1)[0].from_edge_meV
    assert 0.3 < binding - bound < 0.5


def test_binding_energy_is_not_the_papers():
    assert -lutt.solve(well())["hh1s"].from_edge_meV == pytest.approx(7.7358, abs=1e-4)
