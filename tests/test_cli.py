"""The command line: its output, its run files and its refusals."""

import csv
import io
from pathlib import Path

import pytest
from conftest import DATA, process, python

import lutt
from lutt.io import runfile

QUICK = "--confined 1,2,1 --lowest 1 --format json"


def test_json_follows_the_contract(cli):
    (result,) = cli("solve --field 3.14 --format json").json["results"]
    assert [result[key] for key in ("sector", "field_T", "width_nm", "ranks")] == ["hh+", 3.14, 18.0, 1]
    assert result["edge_meV"] == pytest.approx(1534.9868, abs=1e-4)
    assert {"basis_size", "backend", "solver", "count_check"} < set(result)
    assert result["seconds"]["total"] >= result["seconds"]["assemble"] + result["seconds"]["solve"] > 0
    first = result["states"][0]
    assert (first["label"], first["character"], result["states"][3]["character"]) == ("hh1s", "e1-hh1 s", "e1-hh3 s")
    assert first["fractions"] == pytest.approx({"s": 0.994, "p": 0.005, "d": 0.001, "f": 0.0}, abs=5e-4)
    expected = {
        "energy_meV": 1527.9899,
        "from_edge_meV": -6.99694,
        "oscillator_strength": 4.299e-3,
        "w00": 0.9875,
        "rms_nm": 12.777,
    }
    assert {key: first[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    assert (result["states"][3]["label"], result["states"][3]["label_weight"]) == (None, None)


def test_table_and_csv_show_the_same_states(cli):
    line = "solve --field -2 --sector hh+,lh- --window -10:12 --confined 2,2,2"
    table, rows = cli(line).out, list(csv.DictReader(io.StringIO(cli(f"{line} --format csv").out)))
    assert {row["sector"] for row in rows} == {"hh+", "lh-"}
    assert all(f"{float(row['energy_meV']):.4f}" in table for row in rows)
    assert [line[7:15] for line in table.splitlines() if " e1-" in line] == [row["character"] for row in rows]


def test_the_table_does_not_list_the_continuum(cli):
    out = cli("solve --width 8 --sector lh+ --confined 1,2,1").out
    assert out.count("resonance") == 1
    assert "discretized continuum" in out
    assert len(out.splitlines()) < 25


def test_a_basis_cut_to_the_bound_states_is_noticed(cli):
    ran = cli("solve --width 8 --lowest 1 --format json")
    assert (ran.json["results"][0]["confined"], "only 2,4,2" in ran.err) == ([2, 4, 2], True)


def test_flags_override_the_run_file(cli):
    Path("run.toml").write_text(
        'width = 12\nfield = 2\nwindow = "-10:5"\nno_mixing = true\n[set]\nkappa = 1\nme = 0.08\n'
    )
    (result,) = cli(f"solve run.toml --field 3 --set me=0.07 {QUICK}").json["results"]
    sample = lutt.Well(12, lutt.Material(kappa=1, me=0.07))
    assert (
        result["states"][0]["energy_meV"]
        == lutt.solve(sample, 3, confined=(1, 2, 1), lowest=1, mixing=False)[0].energy_meV
    )


RUN = 'width = 12.5\nfield = -2\nsector = "hh-"\nmixing = false\n[set]\nge = -0.3\n'


@pytest.mark.parametrize(
    "saved",
    [
        RUN.encode("utf-8-sig"),
        RUN.encode("utf-16"),
        RUN.encode("utf-16-be"),
        ("# größe ± 1\n" + RUN).replace("\n", "\r\n").encode("cp1252"),
        RUN.replace("\n", "\r").encode(),
        RUN.replace("-", "−").replace(" = ", "\xa0=\t").encode(),
        RUN.upper().encode(),
        RUN.replace('"hh-"', "“hh-”").encode(),
        RUN.replace("width", "format_version = 1\nwidth_nm").replace("field", "field_T").encode(),
    ],
)
def test_run_files_as_people_save_them(tmp_path, saved):
    (tmp_path / "run.toml").write_bytes(saved)
    expected = {"width": [12.5], "field": [-2], "sector": ["hh-"], "mixing": False, "set": {"ge": -0.3}}
    assert runfile.read_run(tmp_path / "run.toml") == expected


def test_ranges_include_their_end_exactly():
    assert runfile.points("field", "0:0.3:0.1,5") == [0, 0.1, 0.2, 0.3, 5]
    assert runfile.points("field", "1:-1:-1") == [1, 0, -1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve --width -3", "width must be from"),
        ("solve --width nan", "finite number"),
        ("solve --field 3,14", "decimal point"),
        ("solve --field 1e9", "field must be from"),
        ("solve --sector hh", "Did you mean 'hh"),
        ("solve --set gama1=7", "Did you mean 'gamma1'"),
        ("solve --set gamma1", "NAME=VALUE"),
        ("solve --set gamma2=4", "negative hole mass"),
        ("solve --set gamma3=5", "negative hole mass"),
        ("solve --set vc=0", "no confinement"),
        ("solve --set epsilon=1e12", "nothing binds"),
        ("solve --window 20:-10", "reversed"),
        ("solve --window 5", "LO:HI"),
        ("solve --window 0:9 --lowest 3", "only one"),
        ("solve --field 0.001 --window -10:50", "k-points"),
        ("solve --confined 4,4", "NE,NHH,NLH"),
        ("solve --confined 4,4,2.5", "whole number"),
        ("solve --confined 1,1,1 --nk 10 --lowest 500", "has only"),
        ("solve --confined 60,60,60 --box 15 --solver dense", "GB are available. Use --solver iterative"),
        ("solve --confined 400,400,400 --box 15 --memory 4", "Lower --confined"),
        ("solve --confined 20,20,20 --box 15 --scheme paper", "GB"),
        ("solve --solver iterativ", "Did you mean 'iterative'"),
        ("solve --format xml", "table, json, csv"),
        ("solve --widht 3", "--width"),
        ("solve --barrier Al0.3Ga0.6As", "add up to 1"),
        ("solve --barrier InP", "--material"),
        ("solve --material In0.15Ga0.85As", "--layers"),
        ("solve -o table.csv", "stores HDF5"),
        ("solve -eps_monitor", "go after --"),
        ("solve missing.toml", "cannot read"),
        ("sweep --field 0:9", "START:STOP:STEP"),
        ("sweep --field 0:9:0", "other than 0"),
        ("sweep --field 9:0:1", "towards its end"),
        ("sweep --field 0:9:1e-9", "at most"),
        ("sweep --field 0:nan:1", "START:STOP:STEP"),
        ("sweep --field 1,2 --plot fan.jpg", ".png"),
        ("converge --sector all", "one sector"),
        ("converge --tolerance 0", "tolerance must be"),
        (f"fit {DATA}/lines/clean.csv --free widht", "Did you mean 'width'"),
        (f"export {DATA}/format1-sweep.h5 --table mixing", "--against"),
        (f"plot {DATA}/format1-sweep.h5 --kind fit -o f.png", "not a result of `lutt fit`"),
        ("fit lines.csv --columns field", "OLD=NEW"),
        ("sovle", "No such command"),
    ],
)
def test_bad_input_gets_one_clear_message(cli, line, words):
    ran = cli(line)
    assert (ran.status, ran.out) == (2, "")
    assert ran.err.count("\n") == 1
    assert words in ran.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("widht = 3", "Did you mean 'width'"),
        ("width = 18,5", "line 1"),
        ("width = true", "finite number"),
        ("width = []", "one width"),
        ("confined = 4", "NE,NHH,NLH"),
        ("sector = 3", "text in quotes"),
        ('mixing = "no"', "true or false"),
        ("set = 3", "NAME=VALUE"),
        ("[set]\nme = [1]", "finite number"),
        ("format_version = 3", "Upgrade"),
        ("width = 3\nwidth_nm = 4", "twice"),
    ],
)
def test_bad_run_files(cli, text, words):
    Path("run.toml").write_text(text)
    ran = cli("solve run.toml")
    assert (ran.status, words in ran.err) == (2, True)


def test_dry_run_solves_nothing(cli, monkeypatch):
    monkeypatch.setattr("lutt.point.eigenstates.solve.try_window", lambda *_: pytest.fail("it computed"))
    (plan,) = cli("solve --confined 64,64,64 --box 15 --field 3 --lowest 8 --dry-run --format json").json["plans"]
    assert (plan["basis_size"], plan["solver"]) == (2 * 64**2 * plan["nk"], "iterative")
    assert 0.3 < plan["memory_GB"] < 2


def test_derived_tables(cli):
    line = "sweep --field 0,0.1,0.2,3 --sector hh+,hh- --confined 1,2,2 --lowest 2 --workers 1"
    assert cli(f"{line} -o fan.h5").status == cli(f"{line} --no-mixing -o plain.h5").status == 0
    fan, plain = lutt.load("fan.h5"), lutt.load("plain.h5")

    def column(table, name):
        rows = cli(f"export fan.h5 --table {table} --format json").json[table.split()[0]]
        return [row[name] for row in rows]

    assert column("zeeman", "splitting_meV")[:4] == fan.zeeman_splitting_meV("hh1s").tolist()
    assert column("diamagnetic", "coefficient_meV_per_T2")[0] == fan.diamagnetic_coefficient("hh1s")
    assert (
        column("mixing --against plain.h5", "correction_meV")[0]
        == fan["hh+"][0][0].energy_meV - plain["hh+"][0][0].energy_meV
    )
    assert sum(column("weights", "weight")) == pytest.approx(16)
    assert min(column("selection", "w00")) > 0.18
    assert max(column("absorption --linewidth 1", "sigma_plus")) < max(column("absorption", "sigma_plus"))


def test_info(cli):
    found = cli("info --format json").json
    assert found["versions"]["lutt"] == lutt.__version__
    assert (found["backend"] == "petsc") == ("slepc" in found["versions"])


def test_importing_starts_neither_mpi_nor_matplotlib():
    script = "import sys, lutt; print([m for m in ('mpi4py', 'petsc4py', 'matplotlib', 'h5py') if m in sys.modules])"
    assert python("-c", script).json == []


def test_a_broken_petsc_shows_its_own_error(tmp_path):
    (tmp_path / "mpi4py").mkdir()
    (tmp_path / "mpi4py/__init__.py").write_text("raise ImportError('libmpi.so.40 is missing')")
    (tmp_path / "petsc4py.py").touch()
    ran = process("solve", PYTHONPATH=str(tmp_path))
    assert (ran.status, ran.out, "libmpi.so.40 is missing" in ran.err) == (1, "", True)
    assert "libmpi.so.40" in process("info", PYTHONPATH=str(tmp_path)).out
    assert process(f"solve --backend scipy {QUICK}", PYTHONPATH=str(tmp_path)).json["results"][0]["backend"] == "scipy"
