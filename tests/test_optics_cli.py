"""`lutt optics` as users meet it: output, files, ranks, figures, measured spectra and bad input."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from conftest import process, well
from matplotlib.figure import Figure

import lutt
import lutt.plots
from lutt.io import result_file
from lutt.model.constants import PHOTON_MEV_NM
from lutt.point.resolvents import on_rungs
from lutt.studies.optics import solver

QUICK = "optics --confined 1,2,1 --window -10:10 --linewidth 1"


@pytest.fixture(scope="module")
def result():
    return lutt.optics(well(), [3, 6], confined=(1, 2, 1), window_meV=(-10, 10), linewidth_meV=1)


def test_json_and_csv_hold_the_spectra(cli, result):
    entry = cli(f"{QUICK} --field 3,6 --format json").json["results"][1]
    assert (entry["field_T"], entry["from_edge_meV"][::50]) == (6, [-10, 0, 10])
    assert entry["energy_meV"] == pytest.approx(np.add(entry["from_edge_meV"], entry["edge_meV"]))
    assert entry["density"]["lh-"] == pytest.approx(result.density("lh-")[1])
    assert entry["reflectance"]["+"] == pytest.approx(result.reflectance("+")[1])
    rows = list(csv.DictReader(io.StringIO(cli(f"{QUICK} --field 3,6 --format csv").out)))
    assert [float(row["absorbance_minus"]) for row in rows] == pytest.approx(result.absorbance("-").ravel())


def test_a_stored_result_resumes_and_is_redrawn_without_solving(cli, result, monkeypatch, tmp_path):
    line = f"{QUICK} --field 3,6 -o map.h5"
    whole = cli(line).out
    stored = result_file.read("map.h5")
    result_file.write(
        "map.h5", replace(stored, responses={k: r for k, r in stored.responses.items() if k != ("lh-", 1)})
    )
    assert np.isnan(lutt.load("map.h5").absorbance("-")[1]).all()
    assert "7 of 8" in cli("plot map.h5").err
    resumed = cli(line)
    assert ("resuming with 7 of 8" in resumed.err, resumed.out) == (True, whole)
    monkeypatch.setattr(solver, "checked_resolvent", None)
    wider = cli("export map.h5 --linewidth 2 --gaussian 1 --structure 1,well,3.5 --format json").json["results"][0]
    expected = result.redrawn(linewidth_meV=2, gaussian_meV=1, structure=[1, "well", 3.5])
    assert wider["reflectance"]["+"] == pytest.approx(expected.reflectance("+")[0])
    assert cli(f"{line} --structure 1,3+0.1i:9,well,3.5").status == 0
    assert lutt.load("map.h5").view.structure[1].extinction == 0.1
    assert cli("plot map.h5 --at 6 --linewidth 2 -o one.svg").status == 0
    assert "B = 6 T" in (tmp_path / "one.svg").read_text()
    for bad in (
        "plot map.h5 --linewidth 0.2",
        "plot map.h5 --at 4",
        "export map.h5 --table zeeman",
        f"{line} --width 9",
    ):
        assert cli(bad).status == 2


def test_a_run_file_with_a_grid_and_a_structure(cli, tmp_path):
    (tmp_path / "run.toml").write_text(
        'field = [4, 8]\nwidth = [10, 14]\nsector = "hh+"\ngaussian_meV = 1\nindex = 3.6\nplot = "grid.png"\n'
        'structure = [1, {index = 3.3, thickness = 20}, {repeat = 2, layers = "well, 3.3:20"}, 3.5]\n'
    )
    entry = cli(f"{QUICK} run.toml --format json").json["results"][3]
    options = {"confined": (1, 2, 1), "window_meV": (-10, 10), "linewidth_meV": 1, "gaussian_meV": 1, "index": 3.6}
    alone = lutt.optics(well(14), 8, "hh+", structure="1, 3.3:20, 2*(well:14, 3.3:20), 3.5", **options)
    assert entry["well_absorbance"]["+"] == pytest.approx(alone.well_absorbance("+")[0])
    assert (tmp_path / "grid.png").stat().st_size > 10_000


@pytest.mark.mpi
def test_ranks_give_the_same_map(result, tmp_path):
    found = process(f"{QUICK} --field 3,6 --format json -o map.h5", ranks=2, cwd=tmp_path).json["results"]
    assert np.array([entry["absorbance"]["-"] for entry in found]) == pytest.approx(result.absorbance("-"), rel=1e-5)
    assert lutt.load(tmp_path / "map.h5").complete


def test_a_map_holds_each_point_in_its_own_column(result):
    mesh = lutt.plots.optical_map(Figure().add_subplot(), result, "-")
    assert mesh.get_array().reshape(-1, 3)[:, 2].data == pytest.approx(result.absorbance("-")[1])


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("energy_eV,reflectance\n1.53,0.31\n1.54,0.3\n", None, ("reflectance", True, None, None)),
        ("# run 4\nE (meV);R σ- (%)\n1540;30\n1530;31,0\n", None, ("reflectance", True, "-", None)),
        ("B (kOe)\tpol\tE (eV)\tT\n30\t+\t1.53\t0.31\n30\t+\t1.54\t0.3\n", None, ("transmittance", True, "+", 3)),
        (
            f"wavelength (nm),3 T\n{PHOTON_MEV_NM / 1530},0.31\n{PHOTON_MEV_NM / 1540},0.3\n",
            None,
            (None, False, None, 3),
        ),
        ("1.53 0.31\n1.54 0.3\n", "1=energy_eV,2=absorbance (a.u.)", ("absorbance", False, None, None)),
    ],
)
def test_measured_spectra_are_read_like_lines(text, columns, expected, tmp_path):
    (tmp_path / "lab.txt").write_text(text)
    (found,) = lutt.read_spectra(tmp_path / "lab.txt", columns)
    assert (found.quantity, found.absolute, found.polarization, found.field_T) == expected
    assert [*found.energy_meV, *found.values] == pytest.approx([1530, 1540, 0.31, 0.3])


def test_a_measured_spectrum_is_drawn_at_its_own_field(result):
    ax, table = Figure().add_subplot(), {"field_T": [6, 6, 1], "energy_eV": [1.53, 1.54, 1.53], "R": [0.1, 0.2, 0.9]}
    lutt.plots.optical_spectrum(ax, result, "+", measured=table, offset_meV=2)
    theory, measured = ax.lines
    assert theory.get_xydata() == pytest.approx(np.column_stack([result.energy_meV[1] + 2, result.reflectance("+")[1]]))
    assert measured.get_xydata().tolist() == [[1530, 0.1], [1540, 0.2]]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--linewidth 0", "linewidth must be"),
        ("--linewidth 1e-5", "line widths"),
        ("--linewidth 0.01 --field 0.02", "lines that this width resolves"),
        ("--step -1", "step must be"),
        ("--step 1e-7", "Raise --step"),
        ("--gaussian wide", "must be a number"),
        ("--parity dark", "do not absorb"),
        ("--scheme paper", "levels only"),
        ("--window -2000:0", "photon energy of 0"),
        ("--structure 1,3.5:10,3.5", "a well"),
        ("--structure 1,3.5,well,3.5", "no thickness"),
        ("--structure 3.5:10,well,3.5", "infinity"),
        ("--structure 1,GaAs:10,well,3.5", "not a refractive index"),
        ("--structure 1,3.5-0.1i:10,well,3.5", "absorbs"),
        ("--structure 1,900*(900*(well)),3.5", "at most"),
        ("--measured none.csv", "Add --plot"),
        ("--measured none.csv --plot a.png", "cannot read"),
        ("--memory 0.001", "GB are available"),
    ],
)
def test_bad_input(cli, flags, words):
    ran = cli(f"optics --sector hh+ {flags}")
    assert (ran.status, words in ran.err, "Traceback" in ran.err) == (2, True, False), ran.err


def test_the_old_absorption_points_to_optics(cli):
    cli("sweep --field 3,4 --sector hh+ --confined 1,1,1 --no-basis-error -o fan.h5")
    for line in ("export fan.h5 --table absorption", "plot fan.h5 --kind absorption"):
        ran = cli(line)
        assert (ran.status, "lutt optics" in ran.err) == (0, True)
    assert cli("plot fan.h5 --gaussian 1").status == 2


@pytest.mark.parametrize(("width", "warned"), [(18, False), (60, True)])
def test_a_thick_well_is_announced_with_its_lifetimes_and_its_spectra(width, warned):
    """For a ground state of cos², the phase takes 1 − [sin u/u(1 − u²/π²)]² with u = qL/2: 9% at 60 nm."""
    options = {"field_T": 6, "sector": "hh+", "confined": (1, 1, 1), "window_meV": (-10, 5), "basis_error": False}
    for found in (lutt.solve(well(width), **options), lutt.optics(well(width), **options)):
        shares = [int(n.split("about ")[1].split("%")[0]) for n in found.notices if "as a sheet" in n]
        assert shares == [pytest.approx(9, abs=1)] * warned


def test_a_point_too_large_for_a_worker_is_solved_with_all_the_memory(monkeypatch):
    needs, bytes_needed = [], on_rungs.RungResponse._bytes_needed

    def recorded(*sizes):
        needs.append(bytes_needed(*sizes))
        return needs[-1]

    options = {"confined": (4, 6, 4), "window_meV": (-10, 10), "linewidth_meV": 1, "sector": "hh+"}
    monkeypatch.setattr(on_rungs.RungResponse, "_bytes_needed", recorded)
    roomy = lutt.optics(well(), [3, 3.1], workers=1, **options)
    needs_GB, needs[:] = max(needs) / 1e9, []
    crowded = lutt.optics(well(), [3, 3.1], workers=2, memory_GB=1.5 * needs_GB, **options)
    assert (crowded.complete, bool(needs)) == (True, True)
    assert crowded.density("hh+") == pytest.approx(roomy.density("hh+"), rel=1e-3)
