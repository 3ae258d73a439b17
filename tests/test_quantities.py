"""A quantity of pint or astropy is converted, or refused by the name of its unit."""

import astropy.table
import astropy.units
import numpy as np
import pint
import pytest
import xarray
from conftest import DATA, SMALL, well
from matplotlib.figure import Figure

import lutt
import lutt.plots
from lutt.errors import finite

REGISTRY = pint.UnitRegistry()
TINY = {"confined": (1, 1, 1), "lowest": 1}


@pytest.fixture(params=["pint", "astropy"])
def q(request):
    return REGISTRY.Quantity if request.param == "pint" else astropy.units.Quantity


@pytest.mark.parametrize(
    ("value", "given", "unit", "expected"),
    [
        (10, "kG", "T", 1),
        (500, "mT", "T", 0.5),
        (3e4, "G", "T", 3),
        (3e4, "Oe", "T", 3),
        (180, "angstrom", "nm", 18),
        (1.5, "eV", "meV", 1500),
        (1, "1/cm", "meV", pytest.approx(0.123984198)),
        (1, "THz", "meV", pytest.approx(4.135667697)),
        (300, "mK", "K", 0.3),
        (2, "min", "s", 120),
        (500, "MB", "GB", 0.5),
        (2e6, "V/m", "kV/cm", 20),
        (5, "percent", "", 0.05),
    ],
)
def test_scalars(q, value, given, unit, expected):
    assert finite("x", q(value, given), unit=unit) == expected


@pytest.mark.parametrize(
    ("given", "unit", "name"),
    [
        ("nm", "T", "n.*m"),
        ("nm", "meV", "n.*m"),
        ("rad/s", "meV", "rad"),
        ("", "T", "dimensionless"),
        ("kg", "", "k.*g"),
    ],
)
def test_another_kind_is_refused_by_name(q, given, unit, name):
    with pytest.raises(lutt.InputError, match=f"x is given in '{name}"):
        finite("x", q(1, given), unit=unit)


def test_a_sweep_in_kilogauss(q):
    fan = lutt.sweep(well(), q([10, 20], "kG"), "hh+", lowest=1, workers=1)
    assert fan.field_T.tolist() == [1, 2]
    assert fan.follow("hh1s", "hh+") == pytest.approx([1527.326, 1527.564], abs=5e-4)


def test_lists_and_other_holders_of_quantities(q):
    mixed = [q(100, "angstrom"), q(0.012, "um")]
    for widths in (
        mixed,
        (10, mixed[1]),
        xarray.DataArray(REGISTRY.Quantity([100, 120], "angstrom")),
        astropy.table.Column([100, 120], unit="AA"),
    ):
        assert lutt.sweep(well(), q(0.1, "kG"), "hh+", width_nm=widths, workers=1, **TINY).width_nm.tolist() == [10, 12]
    assert lutt.sweep(well(), xarray.DataArray([1.0], attrs={"units": "T"}), "hh+", **TINY).field_T.tolist() == [1]
    for fields, words in (
        (xarray.DataArray([1.0], attrs={"units": "kOe"}), "'kOe'"),
        (np.ma.array([1, 2], mask=[0, 1]), "masked"),
    ):
        with pytest.raises(lutt.InputError, match=words):
            lutt.sweep(well(), fields)


def test_samples_and_options(q):
    assert lutt.Well(q(180, "angstrom")) == lutt.Well(18)
    assert lutt.algaas("Al0.3Ga0.7As", offset_ratio=q(60, "percent"), temperature_K=q(4000, "mK")) == lutt.algaas(
        "Al0.3Ga0.7As", offset_ratio=0.6, temperature_K=4
    )
    options = {"box_nm": q(100, "angstrom"), "accuracy_meV": q(1, "ueV"), "memory_GB": q(900, "MB")}
    found = lutt.solve(well(), q(30, "kG"), window_meV=q([-0.01, 0.005], "eV"), **options, **SMALL)
    assert (found.field_T, found.window_meV, found.box_nm) == (3, (-10, 5), 10)


def test_lines_and_fits(q):
    for energy, error in ((q(800, "nm"), q(1, "angstrom")), (q(12500, "1/cm"), q(1.5625, "1/cm"))):
        line = lutt.Line(q(20, "kG"), "hh1s", "+", energy, error)
        assert (line.field_T, line.energy_meV, line.error_meV) == pytest.approx((2, 1549.80248, 0.19372531))
    assert lutt.fit([line], well(), offset_meV=q(0.005, "eV"), confined=(1, 1, 1)).offset_meV == 5
    columns = {"B": q([20], "kG"), "state": ["hh1s"], "pol": "+", "peak": q([12500], "1/cm"), "error": [error]}
    tables = astropy.table.Table(
        {"B": [20] * astropy.units.kG, "hh1s+": [800] * astropy.units.nm, "err": [1] * astropy.units.AA}
    )
    for table in (columns, tables, astropy.table.QTable(tables)):
        assert [vars(found) for found in lutt.read_lines(table)] == [pytest.approx(vars(line))]


def test_methods_of_results_and_plots(q):
    fan = lutt.load(DATA / "format1-sweep.h5")
    plain = fan.absorption("+", [1527.0, 1549.80248], 0.2)
    assert fan.absorption("+", q([1.527, 1.54980248], "eV"), q(200, "ueV")) == pytest.approx(plain)
    assert fan.absorption("+", [1527, q(800, "nm")], 0.2) == pytest.approx(plain, rel=1e-5)
    assert fan.selection("hh+", q(90, "percent"), q(1, "percent")) == fan.selection("hh+", 0.9, 0.01)
    first, second, third = Figure().subplots(3)
    meshes = [lutt.plots.absorption_map(ax, fan, linewidth_meV=w) for ax, w in ((first, q(1e-3, "eV")), (second, 1))]
    assert np.ma.allequal(meshes[0].get_array(), meshes[1].get_array())
    lutt.plots.densities(third, {"1s": fan["hh+"][1][0]}, reach_nm=q(500, "angstrom"))
    assert third.get_xlim() == (0, 50)
    with pytest.raises(lutt.InputError, match="n_e is given in"):
        fan["hh+"][1][0].weight(1.5, q(0, "nm"), 0)


def test_materials_goals_and_wave_functions(q, tmp_path):
    assert lutt.Material(vc_meV=q(0.3, "eV"), eg_meV=q(1.5, "eV")) == lutt.Material(vc_meV=300, eg_meV=1500)
    goal = {"tolerance_meV": q(500, "ueV"), "strength_tolerance": q(90, "percent"), "max_seconds": q(1, "h")}
    study = lutt.converge(well(), 3, **goal, **TINY, max_size=500, output=tmp_path / "study.h5")
    assert (study.tolerance_meV, study.strength_tolerance) == (0.5, 0.9)
    wave = lutt.load(DATA / "format1-sweep.h5")["hh+"][1][0].wavefunction
    assert wave.density([q(100, "angstrom"), 20]).tolist() == wave.density([10, 20]).tolist()
    assert np.array_equal(wave.envelope(1.5, q(100, "angstrom")), wave.envelope(1.5, 10))
    with pytest.raises(lutt.InputError, match="LO:HI"):
        lutt.solve(well(), window_meV=q(5, "meV"))
