"""Too little memory, too little disk, and results or inputs that are very large."""

import csv
import errno
import json
import math
import os
import random
import resource
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import DATA, Ran, environment

import lutt
from lutt import limits
from lutt.io import result_file
from lutt.io.export import render
from lutt.studies.request import Request

LIMITS = {"-v": resource.RLIMIT_AS, "-d": resource.RLIMIT_DATA}
SMALL_SOLVE = "-m lutt solve --field 3 --confined 1,1,1 --lowest 1 --no-basis-error"


def limited(flag, megabytes, arguments, **options):
    """Run Python under `ulimit`, with the BLAS threads of a user who has set none. A spinning process is killed."""
    variables = {name: value for name, value in environment().items() if not name.endswith("_NUM_THREADS")}
    done = subprocess.run(
        [sys.executable, *(arguments.split() if isinstance(arguments, str) else arguments)],
        preexec_fn=lambda: resource.setrlimit(LIMITS[flag], (megabytes * 10**6,) * 2),
        env=variables,
        capture_output=True,
        text=True,
        timeout=120,
        **options,
    )
    return Ran(done.returncode, done.stdout, done.stderr)


@pytest.mark.parametrize(
    ("flag", "megabytes"),
    [("-v", 100), ("-v", 400), ("-d", 200), *(pytest.param("-v", n, marks=pytest.mark.petsc) for n in (440, 512))],
)
def test_too_low_a_limit_on_memory_is_refused(flag, megabytes):
    ran = limited(flag, megabytes, SMALL_SOLVE)
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert f"`ulimit {flag}` allows this process {megabytes} MB" in ran.err


def test_a_script_gets_a_memory_error():
    ran = limited("-v", 300, ["-c", "try: import lutt\nexcept MemoryError as error: print(error)"])
    assert (ran.status, "`ulimit -v` allows" in ran.out) == (0, True)


def test_a_limit_that_leaves_room_changes_nothing():
    (entry,) = limited("-v", 1000, f"{SMALL_SOLVE} --format json").json["results"]
    expected = lutt.solve(lutt.Well(), 3, confined=(1, 1, 1), lowest=1, basis_error=False)
    assert entry["states"][0]["energy_meV"] == pytest.approx(expected[0].energy_meV, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flag", "megabytes"), [*(("-v", n) for n in range(420, 860, 40)), *(("-d", n) for n in range(270, 430, 30))]
)
def test_any_limit_gives_a_result_or_its_cause(flag, megabytes, tmp_path):
    line = "-m lutt sweep --field 3,4 --sector hh+ --confined 2,2,2 -o fan.h5 --plot fan.png"
    ran = limited(flag, megabytes, line, cwd=tmp_path)
    assert "Traceback" not in ran.err
    assert ran.status == 0 or (ran.status in (1, 2) and "memory" in ran.err), ran.err


def test_a_failure_near_the_limit_is_blamed_on_the_limit(cli, monkeypatch):
    def unloadable(*_):
        raise ImportError("libhdf5.so: failed to map segment from shared object")

    monkeypatch.setattr(result_file, "read", unloadable)
    assert "a fault in lutt" in cli("export a.h5").err
    monkeypatch.setattr(limits, "limits", lambda: [limits.Limit(0, "-v", 700 * 10**6, 695 * 10**6)])
    ran = cli("export a.h5")
    assert (ran.status, "out of memory: `ulimit -v` allows" in ran.err, "Traceback" in ran.err) == (1, True, False)


def test_a_plan_that_does_not_fit_names_the_limit(cli, monkeypatch):
    monkeypatch.setattr(limits, "limits", lambda: [limits.Limit(1, "-d", 300 * 10**6, 299 * 10**6)])
    ran = cli("solve --field 3 --backend scipy")
    assert (ran.status, "needs about" in ran.err, "`ulimit -d` allows this process 300 MB" in ran.err) == (
        2,
        True,
        True,
    )


def large_map(path, points):
    """The stored spectrum of one field, repeated at many. Only its size means anything."""
    stored = result_file.read(DATA / "format2-optics.h5")
    request = stored.request
    many = Request.of(request.sample, np.linspace(1, 9, points), request.sectors, request.options, 0.0)
    responses = {(sector, i): stored.responses[sector, 0] for sector in request.sectors for i in range(points)}
    result_file.write(path, replace(stored, request=many, responses=responses))
    return lutt.load(path)


@pytest.mark.parametrize("name", ["map.csv", "map.json", "map.txt"])
def test_exporting_a_map_takes_the_memory_of_one_spectrum(cli, name):
    low, high = large_map("few.h5", 2).window_meV
    large_map("many.h5", 10)
    peaks = []
    for source in ("few.h5", "many.h5"):
        tracemalloc.start()
        assert cli(f"export {source} --step {(high - low) / 1000} -o {name}").status == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_a_streamed_map_holds_the_numbers_of_the_whole_one(cli):
    optics = lutt.load(DATA / "format2-optics-half-finished.h5")
    source = str(DATA / "format2-optics-half-finished.h5")
    assert cli(["export", source, "-o", "half.csv"]).status == 0
    rows = list(csv.DictReader(Path("half.csv").read_text().splitlines()))
    assert [float(row["absorbance_plus"]) for row in rows] == list(optics.absorbance("+")[0])
    optics = large_map("map.h5", 3).redrawn(structure="1, 3.3:40, 2*(well, 3.3:20), 3.5")
    entries = cli(["export", "map.h5", "--format", "json", "--structure", "1, 3.3:40, 2*(well, 3.3:20), 3.5"]).json
    assert [entry["field_T"] for entry in entries["results"]] == [1, 5, 9]
    assert [entry["well_absorbance"]["-"] for entry in entries["results"]] == optics.well_absorbance("-").tolist()


def test_json_in_pieces_is_that_of_the_standard_library():
    chance = random.Random(0)

    def made_up(depth):
        """A document, and the same with lists for its iterators and None for what is not finite."""
        kind = chance.randrange(5 if depth else 2)
        if kind == 0:
            return (chance.choice([0, -2.5e-17, True, None, 'σ "+"\n', ""]),) * 2
        if kind == 1:
            return chance.choice([math.nan, -math.inf]), None
        pairs = [made_up(depth - 1) for _ in range(chance.randrange(4))]
        given, plain = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        if kind == 2:
            return dict(zip('a"σ', given, strict=False)), dict(zip('a"σ', plain, strict=False))
        return (iter(given) if kind == 3 else tuple(given)), plain

    for _ in range(300):
        document, plain = made_up(4)
        assert "".join(render.json_pieces(document)) == json.dumps(plain, indent=1) + "\n"


def exported_to(**streams):
    line = [sys.executable, "-m", "lutt", "export", DATA / "format2-grid.h5"]
    return subprocess.run(line, env=environment(), text=True, timeout=120, **{"stderr": subprocess.PIPE} | streams)


def test_a_full_device_is_named():
    with open("/dev/full", "w") as full:
        done = exported_to(stdout=full)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert "cannot write to standard output: No space left on device" in done.stderr
        assert exported_to(stdout=full, stderr=full).returncode == 1


def test_a_closed_pipe_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    done = exported_to(stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, "")


def test_closed_standard_output_is_named(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        ran = cli(["export", str(DATA / "format2-grid.h5")])
    assert (ran.status, "cannot write to standard output: it is closed" in ran.err) == (1, True)


@pytest.mark.parametrize(
    ("number", "remedy"),
    [(errno.ENOSPC, "Free some space"), (errno.EDQUOT, "quota"), (errno.EACCES, "permissions"), (errno.EROFS, "disk")],
)
@pytest.mark.parametrize("line", ["solve -o a.h5", "bands --plot a.png", "export a.h5 -o a.csv"])
def test_a_disk_that_takes_nothing_is_refused_with_its_own_remedy(cli, monkeypatch, line, number, remedy):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(Path, "write_bytes", refuse)
    ran = cli(line)
    assert (ran.status, os.strerror(number) in ran.err, remedy in ran.err) == (2, True, True)
    assert "create its folder" not in ran.err


@pytest.mark.parametrize("line", ["solve deep.toml", "solve --material deep.toml"])
@pytest.mark.parametrize(
    "source",
    [
        "field = " + "[" * 2000 + "]" * 2000,
        "field = " + "[" * 200 + "]" * 200,
        "set = " + "{a = " * 2000 + "1" + "}" * 2000,
        "set" + ".a" * 2000 + " = 1",
        "".join(f"[[layer{'.layer' * depth}]]\nrepeat = 1\n" for depth in range(100)),
    ],
    ids=["lists", "fewer lists", "tables", "dots", "periods"],
)
def test_deeply_nested_toml_is_refused(cli, line, source):
    Path("deep.toml").write_text(source)
    ran = cli(line)
    assert (ran.status, "deep.toml nests lists or tables" in ran.err) == (2, True)


def test_deeply_nested_json_in_a_result_file_is_damage(cli):
    import h5py

    Path("a.h5").write_bytes((DATA / "format2-solve.h5").read_bytes())
    with h5py.File("a.h5", "r+") as file:
        del file["input"]
        file["input"] = "[" * 200_000 + "]" * 200_000
    ran = cli("export a.h5")
    assert (ran.status, "damaged" in ran.err) == (2, True)
