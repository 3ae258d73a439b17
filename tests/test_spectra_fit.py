"""Fits of whole spectra. All data are synthetic: those of `lutt.optics` for a known sample, with seeded noise."""

import csv
import io
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from conftest import process

import lutt
from lutt.measured.spectra.spectrum import MeasuredSpectrum
from lutt.measured.spectra.traces import traces_of
from lutt.parallel import cores, jobs
from lutt.parallel.machine import open_machine
from lutt.parallel.processes import over_processes
from lutt.plots.figures import figure_of
from lutt.point.options import Options
from lutt.results.optics.structure import optical_layers
from lutt.results.optics.view import View
from lutt.studies.fit.parameters import Setting
from lutt.studies.fit.spectra import run
from lutt.studies.fit.spectra import solves as solving
from lutt.studies.fit.spectra.solves import Solves
from lutt.studies.fit.spectra.unknowns import Candidate, Unknowns

SMALL = {"confined": (2, 2, 2), "backend": "scipy"}
CAPPED = "air, cap=3.5:{}, 3.3:40, well, 3.3"
WAFER = "GaAs, GaAs:300, 12*(barrier=Al0.4Ga0.6As:40, well=GaAs:{}), Al0.4Ga0.6As:40, cap=GaAs:{}"
FLAGS = "--spectra --confined 2,2,2 --backend scipy"


@cache
def computed(sample=None, fields=(4, 8), linewidth_meV=0.7):
    sample = sample or lutt.Well(15)
    return lutt.optics(sample, fields, window_meV=(-12, 10), linewidth_meV=linewidth_meV, workers=1, **SMALL)


def measured(optics, quantity="absorbance", noise=0.0, offset_meV=0.0, seed=0):
    random, spectra = np.random.default_rng(seed), []
    for sign in "+-":
        for point, values in enumerate(getattr(optics, quantity)(sign)):
            noisy, energy = values + random.normal(0, noise, len(values)), optics.energy_meV[point] + offset_meV
            spectra.append(MeasuredSpectrum("", quantity, True, sign, optics.field_T[point], None, energy, noisy))
    return spectra


def write(path, spectra):
    rows = [
        f"{one.field_T},{one.polarization},{energy:.6f},{value:.7f}\n"
        for one in spectra
        for energy, value in zip(one.energy_meV, one.values, strict=True)
    ]
    path.write_text(f"B (T),pol,energy (meV),{spectra[0].quantity}\n" + "".join(rows))


def assert_finds(fit, truth):
    assert list(fit.parameters) == list(truth)
    for name, value in truth.items():
        assert abs(fit.parameters[name].value - value) < 3 * fit.parameters[name].error, (name, fit.parameters)
    assert not {"poor-fit", "not-settled", "undetermined"} & set(fit.notice_codes)


def wafer(well_nm, cap_nm):
    return lutt.read_growth(WAFER.format(well_nm, cap_nm), temperature_K=4)


@pytest.mark.parametrize("start_nm", [22, pytest.param(18, marks=pytest.mark.slow)])
def test_a_wafer_is_found_from_a_width_that_is_a_tenth_off(start_nm):
    data = measured(computed(wafer(20, 7), (3, 4.5, 6, 7.5, 9)), "reflectance", noise=0.002, offset_meV=1.3)
    fit = lutt.fit_spectra(data, wafer(start_nm, 5), "well.thickness,offset,linewidth,cap.thickness", **SMALL)
    assert_finds(fit, {"well.thickness": 20, "offset_meV": 1.3, "linewidth_meV": 0.7, "cap.thickness": 7})
    assert fit.parameters["well.thickness"].error < 0.02
    assert fit.solves_per_pass == 20
    assert fit.solves <= 5 * 20
    assert fit.rms == pytest.approx(0.002, rel=0.05)


def test_narrow_lines_are_found_from_many_widths_away_and_the_result_is_a_true_solve():
    data = measured(computed(lutt.Well(8), (6,), 0.2), noise=0.001, offset_meV=-2)
    fit = lutt.fit_spectra(data, lutt.Well(8.8), "width,offset,linewidth", noise=0.001, **SMALL)
    assert_finds(fit, {"width_nm": 8, "offset_meV": -2, "linewidth_meV": 0.2})
    assert fit.reduced_chi2 == pytest.approx(1, abs=0.15)
    again = lutt.optics(fit.well, 6, window_meV=(-13, 11), linewidth_meV=fit.linewidth_meV, step_meV=0.002, **SMALL)
    for spectrum in fit.spectra:
        energy = spectrum.energy_meV - fit.offset_meV
        expected = np.interp(energy, again.energy_meV[0], again.absorbance(spectrum.polarization)[0])
        assert spectrum.theory == pytest.approx(expected, abs=2e-3 * expected.max())


def test_heavy_hole_lines_alone_cannot_tell_the_width_from_the_offset():
    data = measured(computed(), noise=0.001)
    lowest = [replace(one, energy_meV=one.energy_meV[:55], values=one.values[:55]) for one in data[:1]]
    fit = lutt.fit_spectra(lowest, lutt.Well(15.5), "width,offset", linewidth_meV=0.7, **SMALL)
    assert any("cannot tell width_nm from offset_meV" in notice for notice in fit.notices)
    assert abs(fit.parameters["width_nm"].value - 15) < 3 * fit.parameters["width_nm"].error


def test_what_leaves_the_excitons_alone_takes_one_pass():
    optics = computed().redrawn(structure=CAPPED.format(30), gaussian_meV=0.9)
    data = [
        replace(one, absolute=False, values=800 * one.values + 50 + 2 * (one.energy_meV - one.energy_meV.mean()))
        for one in measured(optics, "reflectance", noise=0.001, offset_meV=3)
    ]
    free = "cap.thickness,offset,linewidth,gaussian,background"
    fit = lutt.fit_spectra(data, lutt.Well(15), free, structure=CAPPED.format(22), **SMALL)
    truth = {"cap.thickness": 30, "offset_meV": 3, "linewidth_meV": 0.7, "gaussian_meV": 0.9}
    assert_finds(fit, truth | {"background": 50, "scale": 800})
    assert fit.solves == fit.solves_per_pass == 8
    assert fit.structure[1].thickness_nm == fit.parameters["cap.thickness"].value


def test_worker_processes_give_the_fit_of_one_process(monkeypatch):
    data, fits, pools = measured(computed(), noise=0.001)[::3], [], []

    def counted(machine, runs, deliver, count):
        pools.append(count)
        over_processes(machine, runs, deliver, count)

    monkeypatch.setattr(jobs, "over_processes", counted)
    monkeypatch.setattr(cores, "share", lambda *_: 2)
    for worth_workers_s in (np.inf, 1e-9):
        monkeypatch.setattr(solving, "_WORTH_WORKERS_S", worth_workers_s)
        fits.append(lutt.fit_spectra(data, lutt.Well(15.1), "width", linewidth_meV=0.7, **SMALL))
    alone, shared = fits
    passes = shared.solves // shared.solves_per_pass
    assert passes > 1
    assert pools == [2] * (passes - 1)  # the first pass shows whether workers pay
    assert_finds(shared, {"width_nm": 15})
    assert shared.well.width_nm == pytest.approx(alone.well.width_nm, abs=1e-6)


def test_each_spectrum_may_have_its_own_scale_and_noise():
    factors = [1, 30, 900, 4]
    data = [
        replace(one, values=k * one.values) for k, one in zip(factors, measured(computed(), noise=5e-4), strict=True)
    ]
    fit = lutt.fit_spectra(data, lutt.Well(15), "scales,linewidth", **SMALL)
    assert_finds(fit, {"linewidth_meV": 0.7})
    assert [spectrum.scale for spectrum in fit.spectra] == pytest.approx(factors, rel=0.02)


@pytest.mark.parametrize("noise, words", [(None, "not noise"), (0.001, "reduced χ²")])
def test_a_fit_that_does_not_describe_the_data_says_so(noise, words):
    data = measured(computed(), noise=0.001)
    fit = lutt.fit_spectra(data, lutt.Well(14.6), "offset,linewidth", noise=noise, **SMALL)
    assert words in fit.notices[fit.notice_codes.index("poor-fit")]


def test_an_unpolarized_optical_density_is_that_of_the_mean_transmittance():
    plus, _, minus, _ = measured(computed(), "transmittance")
    density = -np.log10((plus.values + minus.values) / 2)
    data = replace(plus, quantity="optical density", absolute=False, polarization=None, field_T=None, values=density)
    fit = lutt.fit_spectra(data, lutt.Well(15), field_T=4, linewidth_meV=0.7, **SMALL)
    assert not fit.parameters
    assert fit.spectra[0].theory == pytest.approx(density, abs=1e-3 * density.max())
    assert "poor-fit" not in fit.notice_codes


def test_the_command_stores_exports_and_draws_its_fit(cli, tmp_path):
    write(tmp_path / "a.csv", measured(computed().redrawn(structure=CAPPED.format(30)), "reflectance", 0.001, 1))
    (tmp_path / "run.toml").write_text(f'structure = "{CAPPED.format(25)}"\nnoise = 0.001\nfield = "0:9:1"\n')
    line = f"fit a.csv run.toml {FLAGS} --width 15 --free offset,linewidth,structure2.thickness -o a.h5 --format json"
    printed = cli(line).json
    assert printed["parameters"]["structure2.thickness"]["value"] == pytest.approx(30, abs=0.5)
    assert printed["reduced_chi2"] == pytest.approx(1, abs=0.2)
    assert cli("export a.h5 --format json").json == printed
    rows = list(csv.DictReader(io.StringIO(cli("export a.h5 --format csv").out)))
    assert [float(row["theory"]) for row in rows] == [value for one in printed["spectra"] for value in one["theory"]]

    fit = lutt.load("a.h5")
    upper, _, lower, _ = figure_of(fit).axes
    assert np.array_equal(upper.lines[0].get_ydata(), fit.spectra[0].values)
    assert np.array_equal(lower.lines[1].get_ydata(), fit.spectra[0].residuals)
    assert cli("plot a.h5").status == 0
    assert (tmp_path / "a-fit.png").exists()
    assert "holds no states" in cli("export a.h5 --table zeeman").err
    write(tmp_path / "a.csv", measured(computed(), "reflectance"))
    assert "other inputs (data)" in cli(line).err


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--linewidth 1", "Add --spectra"),
        ("--spectra --free linewdth", "linewidth"),
        ("--spectra --free scale,scales", "only one"),
        ("--spectra --free structure2.thickness", "no thickness to fit"),
        ("--spectra --noise 0", "above 0"),
        ("--spectra --width 3", "Check the sample"),
        ("--spectra --quantity reflectance", "titled as absorbance"),
        ("--spectra --parity dark", "do not absorb"),
    ],
)
def test_bad_input_is_refused(cli, tmp_path, flags, words):
    write(tmp_path / "a.csv", measured(computed()))
    ran = cli(f"fit a.csv {flags}")
    assert ran.status == 2
    assert words in ran.err


@pytest.mark.mpi
def test_two_ranks_find_what_one_does(cli, tmp_path):
    write(tmp_path / "a.csv", measured(computed(), noise=0.001, offset_meV=1)[::2])
    line = f"fit a.csv {FLAGS} --width 16 --free width,offset,linewidth --format json"
    alone, shared = cli(line).json, process(f"{line} -o a.h5", ranks=2, cwd=tmp_path).json
    assert shared["solves"] == alone["solves"]
    for name, parameter in alone["parameters"].items():
        assert shared["parameters"][name] == pytest.approx(parameter, rel=1e-5)
    assert lutt.load("a.h5").well.width_nm == shared["well"]["width_nm"]


@pytest.mark.slow
def test_the_stated_errors_match_the_scatter_over_thirty_seeds():
    optics = computed().redrawn(structure=CAPPED.format(30))
    truth = {"width_nm": 15, "offset_meV": 1.3, "linewidth_meV": 0.7, "cap.thickness": 30}
    start = Candidate(Setting(lutt.Well(16.5), 0.0), View(structure=optical_layers(CAPPED.format(25))), 0.0)
    unknowns, machine = Unknowns(truth, start, [0.0]), open_machine("scipy")
    solves, deviations = None, []
    for seed in range(30):
        traces, _ = traces_of(measured(optics, "reflectance", 0.003, 1.3, seed), None, None, "reflectance", None)
        solves = solves or Solves(traces, [1], unknowns, Options(**SMALL), machine)
        fit = run.fit_with(solves, traces, machine.team)
        assert "poor-fit" not in fit.notice_codes
        deviations.append([(fit.parameters[name].value - truth[name]) / fit.parameters[name].error for name in truth])
    # Of 30 normal values, the rms is 1 ± 0.13 and the mean 0 ± 0.18.
    assert np.sqrt(np.mean(np.square(deviations), axis=0)) == pytest.approx(np.ones(4), abs=0.35)
    assert np.abs(np.mean(deviations, axis=0)).max() < 0.55


@pytest.mark.parametrize("title, used", [("error", True), ("A err", True), ("energy error (meV)", False)])
def test_a_column_of_errors_follows_its_points_into_chi2(title, used):
    one = measured(computed(), noise=0.001)[0]
    errors = np.linspace(0.001, 0.002, len(one.values))
    table = {"energy (meV)": one.energy_meV[::-1], "A σ+ 4 T (%)": 100 * one.values[::-1], title: 100 * errors[::-1]}
    fit = lutt.fit_spectra(table, lutt.Well(15), linewidth_meV=0.7, **SMALL)
    expected = np.sum(((one.values - computed().absorbance("+")[0]) / errors) ** 2)
    assert fit.chi2 == pytest.approx(expected if used else np.nan, rel=0.02, nan_ok=True)


def test_the_gap_and_the_offset_do_not_wander_off_together():
    data = measured(computed(), noise=0.001, offset_meV=1.3)[:1]
    fit = lutt.fit_spectra(data, lutt.Well(15), "eg,offset", linewidth_meV=0.7, **SMALL)
    assert_finds(fit, {"eg_meV": lutt.Material().eg_meV, "offset_meV": 1.3})
    assert "correlated" in fit.notice_codes


@pytest.mark.parametrize("remark", ["B = 3 T", "B = 0 T"])
def test_a_fit_of_lines_points_to_spectra_when_it_is_given_one(cli, tmp_path, remark):
    rows = "".join(f"{808 + 0.05 * pixel:.2f}\t{30 - pixel % 3}\n" for pixel in range(60))
    (tmp_path / "lab.txt").write_text(f"{remark}\nWavelength (nm)\tR (%)\n{rows}")
    ran = cli("fit lab.txt --free offset")
    assert ran.status == 2 and "add --spectra" in ran.err


@pytest.mark.parametrize(("structure", "noticed"), [(None, True), (CAPPED.format(10), False)])
def test_a_reflectance_without_layers_has_a_notice(structure, noticed):
    spectra = measured(computed(), "reflectance")[:1]
    result = lutt.fit_spectra(spectra, lutt.Well(15), linewidth_meV=0.7, structure=structure, **SMALL)
    assert ("no-surface" in result.notice_codes) == noticed
