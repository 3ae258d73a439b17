"""Sweeps of the electric field and of any parameter, grids, their files, tables and figures."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import well
from matplotlib.figure import Figure
from stacks import PAIR, TINY, WELL, stack

import lutt
import lutt.plots
from lutt.io import result_file
from lutt.plots import figures

QUICK = TINY | {"lowest": 2}
FLAGS = ["--confined", "2,2,2", "--box", "8", "--no-basis-error", "--workers", "1", "--substrate", "GaAs"]
INGAAS = "GaAs, well=In0.1Ga0.9As:8, GaAs"
AXES = {
    "well.thickness": (WELL, [6, 9], lambda value: stack(WELL.replace(":8", f":{value}"))),
    "well.x": (INGAAS, [0.1, 0.15], lambda value: stack(INGAAS.replace("0.1Ga0.9", f"{value}Ga"))),
    "barrier.x": (WELL, [0.3, 0.2], lambda value: stack(WELL.replace("0.3Ga0.7", f"{value}Ga"))),
    "temperature": (WELL, [4, 200], lambda value: stack(WELL, temperature_K=value)),
    "offset_ratio": (WELL, [0.6, 0.7], lambda value: stack(WELL, offset_ratio=value)),
    "gamma3": (
        WELL,
        [2.0, 2.5],
        lambda value: lutt.Stack([replace(x, gamma3=value) for x in stack(WELL).layers], substrate="GaAs"),
    ),
}


@pytest.mark.parametrize("name", AXES)
def test_each_axis_gives_the_single_solves_and_is_stored(name, tmp_path):
    line, values, sample_at = AXES[name]
    fan = lutt.sweep(stack(line), 4, "hh+", vary={name: values}, workers=1, output=tmp_path / "a.h5", **QUICK)
    single, stored = lutt.solve(sample_at(values[1]), 4, **QUICK), lutt.load(tmp_path / "a.h5")
    assert fan["hh+"][1].energies_meV == pytest.approx(single.energies_meV, abs=2e-4)
    assert abs(np.diff(fan.follow("hh1s", "hh+"))[0]) > 0.01
    assert (stored.axis, stored.values.tolist(), str(stored)) == (name, values, str(fan))
    assert [spectrum.well for spectrum in stored] == [spectrum.well for spectrum in fan]


def test_a_sweep_that_breaks_the_symmetry_holds_the_same_states_throughout():
    fan = lutt.sweep(stack(PAIR), 4, "hh+", vary={"layer2.thickness": [8, 8.0001]}, workers=1, **TINY, lowest=4)
    assert fan["hh+"][0].energies_meV == pytest.approx(fan["hh+"][1].energies_meV, abs=2e-3)


def test_points_where_the_field_ionizes_fail_alone():
    fan = lutt.sweep(well(6), 4, "hh+", efield_kV_cm=[0, 20, 2000], confined=(1, 1, 1), lowest=1, workers=1)
    assert (len(fan), list(fan.failures), "ionizes" in fan.failures["hh+", 2]) == (2, [("hh+", 2)], True)


@pytest.fixture(scope="module")
def grid_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("grid") / "grid.h5"
    return path, sweep_grid(path)


def sweep_grid(path):
    return lutt.sweep(stack(WELL), [0, 3, 6], "hh+,hh-", efield_kV_cm=[40, 0], workers=1, output=path, **TINY, lowest=1)


def test_a_grid_is_one_field_sweep_for_each_value(grid_file):
    path, grid = grid_file
    line = lutt.sweep(stack(WELL), [0, 3, 6], "hh+,hh-", efield_kV_cm=40, workers=1, **TINY, lowest=1)
    assert grid.at(40).zeeman_splitting_meV("hh1s") == pytest.approx(line.zeeman_splitting_meV("hh1s"), abs=2e-4)
    assert grid.diamagnetic_shift_meV("hh1s")[:3] == pytest.approx(line.diamagnetic_shift_meV("hh1s"), abs=2e-4)
    assert [each.efield_kV_cm[0] for each in grid.lines] == [0, 40]
    assert str(lutt.load(path)) == str(grid)
    with pytest.raises(lutt.InputError, match="It has 0, 40"):
        grid.at(20)


def test_a_grid_resumes(grid_file, tmp_path):
    path, grid = grid_file
    stored = result_file.read(path)
    kept = {key: spectrum for key, spectrum in stored.spectra.items() if key[1] not in (2, 4)}
    result_file.write(tmp_path / "half.h5", replace(stored, spectra=kept))
    assert not lutt.load(tmp_path / "half.h5").complete
    resumed = sweep_grid(tmp_path / "half.h5")
    assert resumed.follow("hh1s", "hh-", by="branch") == pytest.approx(grid.follow("hh1s", "hh-"), abs=2e-4)
    with pytest.raises(lutt.InputError, match="other inputs"):
        lutt.sweep(
            stack(WELL, temperature_K=4), [0, 3, 6], "hh+,hh-", efield_kV_cm=[40, 0], output=path, **TINY, lowest=1
        )


@pytest.mark.parametrize("table", ["states", "weights", "selection", "zeeman", "diamagnetic", "absorption"])
def test_a_grids_tables_hold_its_other_axis(grid_file, cli, table):
    ran = cli(["export", str(grid_file[0]), "--table", table, "--format", "csv"])
    rows = list(csv.DictReader(io.StringIO(ran.out)))
    assert {(float(row["field_T"]), float(row["efield_kV_cm"])) for row in rows} == {
        (b, f) for b in (0, 3, 6) for f in (0, 40)
    }


def test_a_grid_in_pandas_and_xarray(grid_file):
    pytest.importorskip("pandas"), pytest.importorskip("xarray")
    grid = grid_file[1]
    state = grid.at(40)["hh-"][1][0]
    assert (
        grid.to_pandas().query("sector == 'hh-' and field_T == 3 and efield_kV_cm == 40").dipole_nm.item()
        == state.dipole_nm
    )
    assert grid.to_xarray().energy_meV.sel(sector="hh-", field_T=3, efield_kV_cm=40, state=0) == state.energy_meV


def test_a_grid_with_a_repeated_value_and_a_label_on_one_line():
    grid = lutt.sweep(stack(PAIR), [0, 6], "hh+,hh-", efield_kV_cm=[0, 0, 20], workers=1, **TINY, lowest=2)
    assert np.isfinite(grid.follow("hh1s", "hh+")).all()
    direct = lutt.sweep(
        stack(PAIR), [5, 6], "hh+", efield_kV_cm=[20, 20, 0], workers=1, **TINY | {"confined": (2, 2, 1)}
    )
    assert np.isfinite(direct.follow("hh1s@e1-hh2", "hh+")).tolist() == [True] * 4 + [False] * 2
    tilted = direct.at(20)
    assert tilted.reference_strength("hh+") > 10 * tilted["hh+"][0]["hh1s"].oscillator_strength
    ax = Figure().add_subplot()
    lutt.plots.fan_diagram(ax, tilted, "hh+")
    assert {"hh 1s", "e1–hh2 1s", "e2–hh1 1s"} <= {text.get_text() for text in ax.texts}
    assert ax.get_xlabel() == "Magnetic field (T), at F = 20 kV/cm"


@pytest.mark.parametrize("kind", ["fan", "absorption", "zeeman", "diamagnetic", "fractions", "radii", "dipoles"])
def test_figures_of_a_grid_say_which_value_is_which(grid_file, kind):
    figure = figures.figure_of(grid_file[1], kind)
    titles = {text for ax in figure.axes for text in (ax.get_xlabel(), ax.get_ylabel())}
    assert {
        "Magnetic field (T), at F = 0 kV/cm",
        "Magnetic field (T), at F = 40 kV/cm",
    } <= titles or "Electric field (kV/cm)" in titles


def test_a_grids_curves_are_its_values(grid_file):
    grid, ax = grid_file[1], Figure().add_subplot()
    lutt.plots.dipoles(ax, grid, "hh+")
    drawn = [line.get_ydata() for line in ax.lines if line.get_alpha() == 1]
    assert np.array(drawn) == pytest.approx(np.array([line.follow("hh1s", "hh+", "dipole_nm") for line in grid.lines]))


def test_a_layers_name_stays_text(cli):
    name = r"=$\frac{$|_a"
    Path("run.toml").write_text(
        f"[[layer]]\nmaterial = 'AlAs'\n[[layer]]\nname = '{name}'\nthickness = 8\n[[layer]]\nmaterial = 'AlAs'\n"
        f"[vary]\n'{name}.thickness' = '7:8:1'\n"
    )
    ran = cli(
        [
            "sweep",
            "run.toml",
            *FLAGS,
            *["--field", "4", "--sector", "hh+", "--lowest", "1", "--format", "csv", "-o", "a.h5", "--plot", "a.svg"],
        ]
    )
    assert next(csv.reader(io.StringIO(ran.out)))[-1] == f"'{name}.thickness", ran.err
    assert f"{name}.thickness (nm), at B = 4 T" in Path("a.svg").read_text()
    assert cli("plot a.h5 --kind dipoles -o b.png").status == 0
    assert f"{name}.thickness".replace("|", "¦") in cli("export a.h5").out
    ran = cli("bands run.toml --k 0 --format csv --plot bands.svg")
    assert f"'{name}" in [row["name"] for row in csv.DictReader(io.StringIO(ran.out))]
    assert name in Path("bands.svg").read_text()


def test_each_line_of_a_grid_has_its_own_diamagnetic_coefficient(cli):
    line = "sweep --width 10,20 --field 0:0.6:0.1 --sector hh+,hh- --confined 1,1,1 --lowest 1 --workers 1 -o grid.h5"
    assert cli(line).status == 0
    rows, grid = cli("export grid.h5 --table diamagnetic --format json").json["diamagnetic"], lutt.load("grid.h5")
    found = {row["width_nm"]: row["coefficient_meV_per_T2"] for row in rows}
    assert found == {width: pytest.approx(grid.at(width).diamagnetic_coefficient("hh1s")) for width in (10, 20)}
    assert found[10] < found[20]


def test_a_plain_well_does_not_take_both_barrier_and_temperature_from_vary():
    sample = lutt.Well(10, lutt.algaas("Al0.3Ga0.7As"))
    with pytest.raises(lutt.InputError, match="not both"):
        lutt.sweep(sample, 1.0, vary={"barrier.x": [0.2, 0.3], "temperature": [50]})
