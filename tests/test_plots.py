"""Figures show the numbers of their result, and `reproduce` checks the paper's statements."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import DATA, process
from matplotlib.figure import Figure

import lutt
import lutt.plots


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def fan():
    return lutt.load(DATA / "format1-sweep.h5")


def test_fan_diagram_shows_every_bright_state(ax, fan):
    dots = lutt.plots.fan_diagram(ax, fan, "hh-")
    unit = fan["hh-"][0][0].oscillator_strength
    expected = [(s.field_T, t.energy_meV, t.oscillator_strength / unit) for s in fan["hh-"] for t in s]
    shown = np.column_stack([dots.get_offsets(), dots.get_array()])
    assert sorted(map(tuple, shown)) == sorted(row for row in expected if row[2] > 0.0016)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Magnetic field (T)", "Energy (meV)")


@pytest.mark.parametrize("name", ["zeeman_splitting", "diamagnetic_shift"])
def test_curves_are_the_derived_results(ax, fan, name):
    getattr(lutt.plots, name)(ax, fan, ["hh1s"])
    assert np.array_equal(ax.get_legend_handles_labels()[0][0].get_ydata(), getattr(fan, f"{name}_meV")("hh1s"))


def test_a_users_legend_stays_text(ax, fan):
    lutt.plots.densities(ax, {r"$\bad{$": fan["hh+"][1][0]})
    ax.figure.draw_without_rendering()
    assert ax.lines[0].get_ydata()[0] == pytest.approx(fan["hh+"][1][0].wavefunction.density(0.0), rel=1e-12)


@pytest.mark.parametrize(
    ("result", "kind"),
    [
        *(
            ("sweep", kind)
            for kind in ("fan", "absorption", "zeeman", "diamagnetic", "fractions", "radii", "densities")
        ),
        ("converge", "convergence"),
        ("fit", "fit"),
    ],
)
def test_every_kind_of_figure_has_units(cli, result, kind):
    shutil.copyfile(DATA / f"format1-{result}.h5", "r.h5")
    assert cli(f"plot r.h5 --kind {kind} -o figure.svg").status == 0
    assert any(unit in Path("figure.svg").read_text() for unit in ("(meV)", "(nm)", "(T)"))


def test_default_name_and_type(cli):
    shutil.copyfile(DATA / "format1-sweep.h5", "r.h5")
    assert cli("plot r.h5").status == 0
    assert Path("r-fan.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    return folder, process("reproduce --quick -o . --format json", cwd=folder, timeout=500).json["statements"]


def test_reproduce_writes_eleven_figures_with_their_data(reproduced):
    figures = sorted(reproduced[0].glob("fig*.png"))
    assert len(figures) == 11
    for figure in figures:
        with figure.with_suffix(".csv").open() as file:
            assert len(list(csv.DictReader(file))) > 4


def test_every_statement_of_the_paper_holds_but_one(reproduced):
    assert len(reproduced[1]) == 17
    assert [claim["statement"] for claim in reproduced[1] if not claim["holds"]] == [
        "The 1s binding energy at 18 nm is 7.79 meV."
    ]


def test_zeeman_splittings_of_the_real_space_calculation(reproduced):
    mixed, unmixed = (lutt.load(reproduced[0] / f"{name}-quick.h5") for name in ("field", "field-unmixed"))
    found = [
        fan.zeeman_splitting_meV(label)[-1] for fan, label in ((mixed, "hh1s"), (unmixed, "hh1s"), (mixed, "lh1s"))
    ]
    assert found == pytest.approx([0.63, -3.52, -2.35], abs=0.005)
