"""The first release: every name, argument and flag of its manual, and a sweep that it left half finished.

Programs were written against these. Never edit this file to make it pass.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import DATA, process
from matplotlib.figure import Figure

import lutt
import lutt.plots

OPTIONS = {
    "confined": (2, 2, 2),
    "box_nm": 12.0,
    "mixing": True,
    "parity": "bright",
    "window_meV": None,
    "lowest": None,
    "accuracy_meV": 1e-3,
    "nk": None,
    "scheme": "spectral",
    "backend": "auto",
    "solver": "auto",
    "method": "auto",
    "memory_GB": 2.0,
    "wavefunctions": True,
    "comm": None,
}
ENTRY = """sector field_T width_nm edge_meV window_meV confined box_nm parity mixing nk basis_size backend solver method
    ranks count_check seconds products notices states"""
STATE = """label label_weight kind energy_meV from_edge_meV oscillator_strength fractions w00 rms_nm residual_meV
    grid_error_meV branch"""
FIELDS_T = [0, 0.1, 0.2, 1, 2, 2.5, 3, 3.5]
#: hh− 2s along the half-finished sweep, as the release computes it.
RELEASED_2S_MEV = [1538.53229, 1539.56345, 1540.67541, 1541.8337, 1543.01982]


def lacking(item, names):
    return [name for name in names.split() if not (name in item if isinstance(item, dict) else hasattr(item, name))]


@pytest.fixture(scope="module")
def fan(tmp_path_factory):
    return lutt.sweep(
        well=lutt.Well(),
        field_T=FIELDS_T,
        sector="hh+,hh-",
        width_nm=None,
        ranks_per_point=None,
        workers=1,
        progress=False,
        output=tmp_path_factory.mktemp("fan") / "fan.h5",
        overwrite=False,
        **OPTIONS,
    )


@pytest.fixture(scope="module")
def unmixed():
    return lutt.sweep(lutt.Well(), FIELDS_T, ["hh+", "hh-"], workers=1, **OPTIONS | {"mixing": False})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    goal = {"tolerance_meV": 0.05, "strength_tolerance": 0.5, "max_size": 2e6, "max_seconds": 1e4}
    storage = {"output": tmp_path_factory.mktemp("study") / "study.h5", "overwrite": True}
    options = OPTIONS | {"lowest": 1, "wavefunctions": False}
    return lutt.converge(well=lutt.Well(), field_T=3, sector="hh+", **goal, **storage, **options)


@pytest.fixture(scope="module")
def fitted(fan, tmp_path_factory):
    lines = [
        lutt.Line(field_T=s.field_T, state="hh1s", polarization=s.sector[-1], energy_meV=s[0].energy_meV + 2)
        for s in fan
        if s.field_T in (1, 2)
    ]
    storage = {"output": tmp_path_factory.mktemp("fit") / "fit.h5", "overwrite": True}
    options = OPTIONS | {"wavefunctions": False}
    return lutt.fit(data=lines, well=lutt.Well(), free=["offset"], offset_meV=1.0, curves=True, **storage, **options)


def test_samples(tmp_path):
    values = {"me": 0.07, "epsilon": 12, "ge": -0.4, "gamma1": 7, "gamma2": 2, "gamma3": 3, "kappa": 1}
    values |= {"vc_meV": 300, "vv_meV": 150, "eg_meV": 1500}
    material = lutt.Material(**values)
    assert material == lutt.Material(*values.values())
    assert {name: getattr(material, name) for name in values} == values
    well = lutt.Well(width_nm=9, material=material)
    assert (well.width_nm, well.material, lutt.Well(), well) == (9, material, lutt.Well(18), lutt.Well(9, material))
    alloy = lutt.algaas(barrier="Al0.3Ga0.7As", offset_ratio=0.6, temperature_K=4)
    assert (alloy.vc_meV / alloy.vv_meV, lutt.algaas()) == (pytest.approx(1.5), lutt.Material())
    (tmp_path / "m.toml").write_text("me = 0.1")
    assert lutt.read_material(path=tmp_path / "m.toml") == lutt.Material(me=0.1)
    (tmp_path / "l.csv").write_text("field_T,state,polarization,energy_meV,error_meV\n1,hh1s,+,1530,0.1\n")
    (line,) = lutt.read_lines(path=tmp_path / "l.csv")
    assert line == lutt.Line(1, "hh1s", "+", 1530, 0.1) == lutt.Line(1, "hh1s", "+", 1530, error_meV=0.1)
    assert lacking(line, "field_T state polarization energy_meV error_meV") == []
    assert isinstance(lutt.__version__, str)


def test_errors():
    assert issubclass(lutt.InputError, lutt.LuttError) and issubclass(lutt.SolveError, lutt.LuttError)
    with pytest.raises(lutt.InputError):
        lutt.solve(lutt.Well(), confined=(0, 1, 1))
    with pytest.raises(lutt.InputError):
        lutt.solve(lutt.Well(), no_such_option=1)


def test_spectrum_and_state(tmp_path):
    path = tmp_path / "s.h5"
    spectrum = lutt.solve(well=lutt.Well(), field_T=3.14, sector="hh+", output=path, overwrite=True, **OPTIONS)
    assert isinstance(spectrum, lutt.Spectrum)
    assert lacking(spectrum, f"{ENTRY} well energies_meV labels") == []
    assert lutt.load(path=path).energies_meV == pytest.approx(spectrum.energies_meV)
    state = spectrum["hh1s"]
    assert isinstance(state, lutt.State)
    assert (state is spectrum[0], "hh4s" in spectrum, len(list(spectrum))) == (True, True, len(spectrum))
    assert lacking(state, f"{STATE} channels channel_weights overlaps") == []
    assert (state.weight(j_h=1.5, n_e=0, n_h=0), state.overlaps[0]) == (state.w00, state.label_weight)
    assert state.channels.shape == (len(state.channel_weights), 3)
    wave = state.wavefunction
    assert wave.density(rho_nm=[0, 10]).shape == (2,)
    assert wave.radial(j_h=0.5, rho_nm=[1, 2, 3]).shape == (2, 2, 3)
    assert wave.momentum(j_h=1.5).shape == (2, 2, len(wave.k_per_nm))
    assert np.sum(wave.momentum(1.5)[0, 0] ** 2 * wave.k_weights) == pytest.approx(state.w00)
    assert wave.envelope(j_h=1.5, rho_nm=1.0).shape == (len(wave.z_nm),) * 2
    assert [states.shape for states in wave.subbands] == [(len(wave.z_nm), 2)] * 3


def test_the_default_is_the_papers_model():
    spectrum = lutt.solve(lutt.Well(18), 3.14, "hh+")
    assert (spectrum.confined, spectrum.box_nm, spectrum.parity) == ((4, 4, 4), None, "bright")
    assert spectrum["hh1s"].energy_meV == pytest.approx(1527.9899, abs=1e-4)


def test_fan(fan, unmixed):
    assert isinstance(fan, lutt.Fan)
    assert (fan.sectors, list(fan.field_T), set(fan.width_nm)) == (("hh+", "hh-"), FIELDS_T, {18})
    assert (fan.axis, fan.complete, fan.failures) == ("field_T", True, {})
    assert fan.states(label="hh1s", sector="hh+", by="branch")[3] is fan["hh+"][3][0]
    quantities = "energy_meV from_edge_meV oscillator_strength label_weight w00 rms_nm s p d f"
    along = [fan.follow(label="hh1s", sector="hh+", quantity=name, by="label") for name in quantities.split()]
    methods = fan.zeeman_splitting_meV, fan.effective_g, fan.diamagnetic_shift_meV
    along += [method(label="hh1s", by="label") for method in methods]
    along += [fan.mixing_correction_meV(label="hh1s", sector="hh+", unmixed=unmixed)]
    assert np.shape(along) == (14, len(FIELDS_T))
    assert fan.diamagnetic_coefficient(label="hh1s") == pytest.approx(0.0948, abs=1e-3)
    assert lacking(fan.anticrossings()[0], "sector field_T width_nm energy_meV gap_meV branches labels resolved") == []
    assert fan.selection(sector="hh+", least_w00=0.18, least_strength=0.0016)[0][0].label == "hh1s"
    assert fan.reference_strength(sector="hh+") == fan["hh+"][0][0].oscillator_strength
    assert fan.absorption(polarization="+", energy_meV=[1527, 1528], linewidth_meV=0.5).shape == (len(FIELDS_T), 2)
    assert lutt.sweep(lutt.Well(), 1, "hh+", width_nm=[10, 12], confined=(1, 1, 1), workers=1).axis == "width_nm"


def test_convergence(study):
    assert isinstance(study, lutt.Convergence)
    assert lacking(study, "converged stopped states steps spectrum") == []
    assert lacking(study["hh1s"], "label converged overlap") == []
    for estimate in (study["hh1s"].energy_meV, study["hh1s"].oscillator_strength):
        assert lacking(estimate, "start value extrapolated error errors limited_by") == []
        assert lacking(dict(estimate.errors), "nk ne nhh nlh box") == []


def test_fit(fitted):
    assert isinstance(fitted, lutt.Fit)
    names = "correlations chi2 reduced_chi2 degrees_of_freedom rms_meV well offset_meV notices curves"
    assert lacking(fitted, names) == []
    assert fitted.parameters["offset_meV"].value == pytest.approx(2, abs=2e-3)
    assert fitted.parameters["offset_meV"].error < 0.01
    assert lacking(fitted.residuals[0], "line theory_meV residual_meV weight on_label") == []


def test_plots(fan, unmixed, study, fitted):
    plots, curves = lutt.plots, {"labels": ["hh1s"], "by": "label", "unmixed": unmixed, "measured": fitted}
    for draw in (
        lambda ax: plots.fan_diagram(ax=ax, fan=fan, sector="hh+", colorbar=False),
        lambda ax: plots.absorption_map(ax=ax, fan=fan, polarization="+", linewidth_meV=1.0, colorbar=False),
        lambda ax: plots.zeeman_splitting(ax=ax, fan=fan, **curves),
        lambda ax: plots.diamagnetic_shift(ax=ax, fan=fan, **curves),
        lambda ax: plots.fractions(ax=ax, fan=fan, label="hh1s", sector="hh+", by="branch"),
        lambda ax: plots.radii(ax=ax, fan=fan, sector="hh+", labels=["hh1s"], by="branch"),
        lambda ax: plots.densities(ax, {"legend": fan["hh+"][3][0]}),
        lambda ax: plots.convergence(ax=ax, result=study, quantity="oscillator_strength"),
    ):
        axes = Figure().add_subplot()
        draw(axes)
        assert axes.has_data()


@pytest.mark.petsc
def test_matrix():
    matrix = lutt.matrix(well=lutt.Well(), field_T=3.14, sector="hh+", **OPTIONS)
    size = len(matrix.channels) * len(matrix.k_per_nm)
    assert (matrix.size, matrix.channels.shape[1], len(matrix.k_weights)) == (size, 3, len(matrix.k_per_nm))
    shapes = matrix.to_petsc().getSize(), matrix.to_petsc(shell=True).getSize(), matrix.to_scipy().shape
    assert set(shapes) == {(size, size)}
    lowest = lutt.solve(lutt.Well(), 3.14, **OPTIONS)[0].energy_meV
    assert matrix.edge_meV + np.linalg.eigvalsh(matrix.to_array())[0] == pytest.approx(lowest, abs=1e-3)


@pytest.mark.parametrize(
    "flags",
    [
        "--width 12 --barrier Al0.3Ga0.7As --offset-ratio 0.6 --temperature 4 --field -2 --sector hh+,lh-",
        "--material m.toml --set me=0.07 --set epsilon=12 --set ge=0 --set gamma1=7 --set gamma2=2 --set gamma3=3",
        "--set kappa=1 --set vc=300 --set vv=150 --set eg=1500 --sector all --field 2 --window -10:5",
        "--lowest 2 --parity dark --no-mixing --box 10 --accuracy 1e-3 --backend scipy --solver direct --memory 1",
        "--field 2 --parity both --mixing --nk 40 --solver iterative --method shift-invert --wavefunctions -o s.h5",
        "--field 2 --scheme paper --nk 30 --solver dense --lowest 2 --output s.h5 --overwrite",
        "--field 2 --parity bright --scheme spectral --backend auto --solver auto --method auto",
        pytest.param("--field 2 --backend petsc --method davidson", marks=pytest.mark.petsc),
    ],
)
def test_flags_of_solve(cli, flags):
    Path("m.toml").write_text('name = "mine"\nme = 0.1')
    entry = cli(f"solve --confined 2,2,2 --format json {flags}").json["results"][0]
    assert lacking(entry, ENTRY) == lacking(entry["states"][0], STATE) == []
    assert lacking(entry["seconds"], "assemble solve total") == []


def test_the_other_commands(cli):
    Path("run.toml").write_text(
        'format_version = 1\nwidth_nm = 12\nfield = "0:2:1"\nsector = ["hh+", "hh-"]\nconfined = [2, 2, 2]\n'
        'window = [-12, -2]\nmixing = true\noutput = "run.h5"\n[set]\nepsilon = 12.9\n'
    )
    Path("lines.csv").write_text("field_T,state,polarization,energy_meV\n1,hh1s,+,1530\n1,hh1s,-,1530\n")
    swept = cli("sweep run.toml --format json --workers 1 --ranks-per-point 1 --wavefunctions --plot fan.png").json
    assert lacking(swept, "results complete failures anticrossings") == []
    tables = "states weights selection anticrossings zeeman diamagnetic absorption"
    kinds = "fan absorption zeeman diamagnetic fractions radii densities"
    budget = "--tolerance 0.05 --strength-tolerance 0.5 --max-size 2e6 --max-seconds 1e4"
    for line in (
        "sweep run.toml --no-mixing -o plain.h5 --format csv",
        "sweep --width 10,12 --field 1 --sector hh+ --confined 1,1,1 --format table",
        "solve --confined 100,100,100 --box 15 --field 3 --dry-run",
        *(f"export run.h5 --table {name} --by branch --linewidth 1 --format csv" for name in tables.split()),
        "export run.h5 --table mixing --against plain.h5 -o mixing.csv",
        "export run.h5 --output run.json",
        *(f"plot run.h5 --kind {kind} --by label --linewidth 1 -o figure.svg" for kind in kinds.split()),
        f"converge --field 3 --lowest 1 {budget} -o study.h5 --plot study.pdf",
        "plot study.h5 --kind convergence --output study.png",
        "fit lines.csv --confined 1,1,1 --free offset --offset 2 -o fit.h5 --plot fit.png",
        "plot fit.h5 --kind fit",
        "info --format json",
        "--version",
    ):
        ran = cli(line)
        assert ran.status == 0, f"{line}\n{ran.err}"
    assert json.loads(Path("run.json").read_text())["results"] == swept["results"]
    usage = cli("reproduce --help").out
    assert [flag for flag in ("-o", "--output", "--quick", "--type", "--overwrite") if flag not in usage] == []
    assert cli("solve --width -1").status == 2


@pytest.mark.petsc
def test_petsc_options():
    ran = process("solve --confined 1,1,1 --field 9 --lowest 2 --format json -- -st_mat_mumps_icntl_14 50")
    assert (len(ran.json["results"][0]["states"]), "did not use" in ran.err) == (2, False)


def test_a_half_finished_sweep_resumes(cli):
    shutil.copyfile(DATA / "format1-half-finished.h5", "fan.h5")
    before = lutt.load("fan.h5")
    assert (len(before), before.complete) == (7, False)
    ran = cli("sweep --width 16 --field 1:3:0.5 --sector hh+,hh- --confined 2,2,2 --lowest 4 -o fan.h5")
    assert (ran.status, "resuming with 7 of 10" in ran.err) == (0, True)
    after = lutt.load("fan.h5")
    assert [s.seconds["total"] for s in after][:7] == [s.seconds["total"] for s in before]
    for sector in after.sectors:
        assert [[state.branch for state in s][:2] for s in after[sector]] == [[0, 1]] * 5
    assert after.follow("hh2s", "hh-") == pytest.approx(RELEASED_2S_MEV, abs=2e-4)
