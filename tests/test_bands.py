"""lutt bands."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from conftest import process, well
from scipy.integrate import trapezoid
from stacks import PAIR, WELL, random_layers, stack

import lutt
from lutt import Layer, Stack
from lutt.model.constants import KINETIC

ONE = {"lowest": 1, "basis_error": False}


@pytest.mark.parametrize(
    ("sample", "efield"), [(well(), 0), (well(), 50), (stack(PAIR), 24), (Stack(random_layers(0)), -10)]
)
def test_the_edge_and_the_levels_are_those_of_a_solve(sample, efield):
    found = lutt.bands(sample, efield_kV_cm=efield, k_per_nm=0)
    spectrum = lutt.solve(sample, 4, efield_kV_cm=efield, confined=(1, 1, 1), **ONE)
    assert found.edge_meV == pytest.approx(spectrum.edge_meV, abs=1e-3)
    assert found["e1"].energy_meV - found["hh1"].energy_meV == pytest.approx(found.edge_meV)
    assert found["hh1"].mean_z_nm - found["e1"].mean_z_nm == pytest.approx(spectrum[0].dipole_nm, abs=0.3)
    holes = sorted(level.confinement_meV for level in found.levels if level.carrier != "e")
    assert found.dispersion_meV["110"][0, :3] == pytest.approx(np.repeat(holes[:3], 2).reshape(3, 2), abs=0.01)
    squares = [trapezoid(found[name].wavefunction ** 2, found.z_nm) for name in ("e1", "hh1", "lh1")]
    assert squares == pytest.approx([1] * 3, abs=2e-3)


def test_the_profiles_are_the_tilted_edges():
    found = lutt.bands(stack(WELL), efield_kV_cm=20, k_per_nm=0)
    inside = np.abs(found.z_nm) < 3.999
    assert found.profiles_meV["ec"][inside] == pytest.approx(1519 + 2 * found.z_nm[inside])
    assert found.profiles_meV["ev_hh"][inside] == pytest.approx(2 * found.z_nm[inside])


def test_without_mixing_the_subbands_are_parabolas():
    k = np.array([0, 0.1, 0.3])
    found = lutt.bands(well(10, gamma2=0, gamma3=0), k_per_nm=k)
    assert found.dispersion_meV["100"][:, 0, 0] == pytest.approx(
        found["hh1"].confinement_meV + KINETIC * 6.98 * k**2, abs=1e-4
    )


def test_only_a_broken_mirror_symmetry_splits_the_spins():
    level, up, down = (
        lutt.bands(stack(WELL), efield_kV_cm=f, k_per_nm=0.2).dispersion_meV["110"][0, :2] for f in (0, 30, -30)
    )
    assert np.ptp(level, axis=1).max() < 1e-6 < 0.1 < np.ptp(up, axis=1).min()
    assert up == pytest.approx(down, abs=1e-6)


def test_subbands_that_lutt_gives_do_not_depend_on_the_walls():
    sample, k = stack("GaAs, In0.1Ga0.9As:8, GaAs"), [0.1, 0.5]
    placed, boxed = (lutt.bands(sample, k_per_nm=k, box_nm=box).dispersion_meV["100"] for box in (None, 80))
    kept = np.isfinite(placed + boxed)
    assert kept[:, :2].all()
    assert placed[kept] == pytest.approx(boxed[kept], abs=0.05)


@pytest.mark.slow
def test_many_wells_are_solved_in_a_reduced_basis_that_agrees():
    sample, k = stack("Al0.3GaAs, 4*(GaAs:5, Al0.3GaAs:2), Al0.3GaAs"), np.linspace(0, 0.3, 8)
    reduced, whole = (lutt.bands(sample, k_per_nm=points).dispersion_meV["110"] for points in (k, k[[1, 4]]))
    assert reduced[[1, 4]] == pytest.approx(whole, abs=1e-3)


@pytest.mark.parametrize("efield", [30, 60, 90, 150, 400])
def test_it_says_ionized_exactly_where_a_solve_refuses(efield):
    sample = stack("Al0.1GaAs, GaAs:5, Al0.1GaAs")
    found = lutt.bands(sample, efield_kV_cm=efield, k_per_nm=0)
    try:
        lutt.solve(sample, 4, efield_kV_cm=efield, confined=(1, 1, 1), **ONE)
    except lutt.InputError as error:
        assert found.edge_meV is None
        assert any(notice.startswith(str(error).split(":")[0]) for notice in found.notices)
    else:
        assert found.edge_meV is not None


def test_carriers_that_are_not_confined(cli):
    type_two = Stack([Layer("GaAs"), Layer("GaAs", 8, ec=1450, ev_hh=-30, ev_lh=-30), Layer("GaAs")])
    found = lutt.bands(type_two)
    assert ({level.carrier for level in found.levels}, found.edge_meV) == ({"e"}, None)
    assert "do not confine the heavy hole" in found.notices[0] and "do not confine the light hole" in found.notices[1]
    ran = cli("bands --efield 5000 --plot bands.png")
    assert (ran.status, ran.err.count("ionizes"), "no pair is confined" in ran.out) == (0, 3, True)


def test_the_three_formats_agree(cli):
    Path("run.toml").write_text(f'layers = "{WELL}"\nk = "0:0.2:0.1"\nefield = 10\nconfined = "auto"\nfield = 3\n')
    document, table = cli("bands run.toml --format json").json, cli("bands run.toml").out
    rows = list(csv.DictReader(io.StringIO(cli("bands run.toml --format csv").out)))
    assert f"edge at {document['edge_meV']:.4f} meV" in table
    assert [float(row["energy_meV"]) for row in rows if row["table"] == "levels"] == [
        x["energy_meV"] for x in document["levels"]
    ]
    first = [
        float(r["confinement_meV"]) for r in rows if (r["direction"], r["subband"], r["spin"]) == ("110", "1", "2")
    ]
    assert first == [point[0][1] for point in document["dispersion_meV"]["110"]]
    assert (document["k_per_nm"], len(document["levels"][0]["wavefunction"])) == ([0, 0.1, 0.2], len(document["z_nm"]))


@pytest.mark.parametrize("flags", ["--k 9", "--k x", "--efield 0,5", "--width 5,6", "--confined 0,1,1", "--plot a.doc"])
def test_bad_flags(cli, flags):
    ran = cli(f"bands {flags}")
    assert (ran.status, ran.out, "Traceback" in ran.err) == (2, "", False)


@pytest.mark.mpi
def test_two_ranks_print_once():
    ran = process("bands --k 0 --format json", ranks=2)
    assert ran.json["edge_meV"] == pytest.approx(1534.9868, abs=1e-4)
