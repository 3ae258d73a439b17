"""Results in `print`, in a notebook, and in pandas and xarray."""

import io
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, SMALL, python, well

import lutt


def cells(result):
    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


def test_print_shows_the_table_of_the_command_line(cli):
    spectrum = lutt.solve(well(), 3, **SMALL)
    assert f"{spectrum}\n" == cli("solve --field 3 --confined 2,2,2").out
    assert [row[1] for row in cells(spectrum)[2:]] == [state.character for state in spectrum]
    assert "\n" not in repr(spectrum)


@pytest.mark.parametrize("name", ["sweep", "converge", "fit", "half-finished"])
def test_a_notebook_shows_what_print_does(cli, name):
    result = lutt.load(DATA / f"format1-{name}.h5")
    assert f"{result}\n" == cli(f"export {DATA}/format1-{name}.h5").out
    printed = [line.split() for line in str(result).splitlines()]
    assert len(cells(result)) > 3
    assert [row for row in cells(result) if " ".join(row).split() not in printed] == []


def test_text_stays_text_in_html():
    result = lutt.load(DATA / "format1-converge.h5")
    state = replace(result.states[0], label="<b>&", converged=False)
    result = replace(result, states=(state,), stopped="<script>")
    assert (cells(result)[1][0], "<script>" in result._repr_html_()) == ("<b>&", False)


def test_pandas_holds_the_csv(cli):
    fan = lutt.load(DATA / "format1-sweep.h5")
    frame, printed = fan.to_pandas(), pd.read_csv(io.StringIO(cli(f"export {DATA}/format1-sweep.h5 --format csv").out))
    pd.testing.assert_frame_equal(frame.fillna({"label": ""}), printed.fillna({"label": ""}), check_dtype=False)
    assert frame.attrs["units"]["oscillator_strength"] == "nm^-2"
    assert fan["hh+"][1].to_pandas().energy_meV.tolist() == fan["hh+"][1].energies_meV.tolist()
    empty = lutt.solve(well(), 3, window_meV=(-30, -20), **SMALL).to_pandas()
    assert (len(empty), list(empty.columns)) == (0, list(frame.columns))


def test_xarray_has_units_and_nan_for_what_is_missing(tmp_path):
    fan = lutt.load(DATA / "format1-half-finished.h5")
    data = fan.to_xarray()
    assert data.energy_meV.dims == ("sector", "field_T", "state")
    assert [data[name].attrs["units"] for name in ("field_T", "width_nm", "energy_meV", "rms_nm")] == [
        "T",
        "nm",
        "meV",
        "nm",
    ]
    second = data.energy_meV.where(data.label == "hh2s").max("state").sel(sector="hh-")
    assert np.array_equal(second, fan.follow("hh2s", "hh-"), equal_nan=True)
    assert data.edge_meV.isnull().sum() == 3
    assert data.character.sel(sector="hh+", field_T=1.5, state=0) == "e1-hh1 s"
    assert data.window_high_meV[0, 0] == fan["hh+"][0].window_meV[1]


@pytest.mark.parametrize("package", ["pandas", "xarray"])
def test_a_missing_package_is_named(monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"pip install {package}") as error:
        getattr(lutt.load(DATA / "format1-sweep.h5"), f"to_{package}")()
    assert isinstance(error.value, lutt.LuttError)


def test_no_optional_package_is_imported():
    script = "import sys, lutt; print([m for m in ('pandas', 'xarray', 'pint', 'astropy') if m in sys.modules])"
    assert python("-c", script).json == []


def test_the_absorption_table_says_where_it_is_complete(cli):
    rows = cli(f"export {DATA}/format1-sweep.h5 --table absorption --format json").json["absorption"]
    fan = lutt.load(DATA / "format1-sweep.h5")
    top = min(fan[sector][0].edge_meV + fan[sector][0].window_meV[1] for sector in fan.sectors)
    first = [row for row in rows if row["field_T"] == fan.field_T[0]]
    assert [row["in_windows"] for row in first] == [row["energy_meV"] <= top for row in first]
    assert {row["in_windows"] for row in first} == {True, False}
