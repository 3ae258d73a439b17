"""Transfer matrices against closed forms and the tmm package."""

import numpy as np
import pytest
import tmm
from conftest import well
from scipy.signal import find_peaks

import lutt
from lutt.model.constants import PHOTON_MEV_NM
from lutt.results.optics.multilayer import powers
from lutt.results.optics.structure import optical_layers

CENTRE, RADIATIVE, INDEX = 1530.0, 0.04, 3.5


def of_one_line(structure, energies, half_width):
    response = RADIATIVE / (CENTRE - energies - 1j * half_width)
    return powers(optical_layers(structure), energies, response, INDEX, 0.0)


@pytest.fixture(scope="module")
def spectrum():
    return lutt.optics(well(), 5, "hh+", window_meV=(-8, -4), linewidth_meV=0.05, confined=(1, 1, 1))


def test_one_well_is_a_lorentzian_with_its_radiative_width(spectrum):
    state = lutt.solve(well(), 5, confined=(1, 1, 1), basis_error=False)["hh1s"]
    near, radiative = np.abs(spectrum.energy_meV[0] - state.energy_meV) < 0.1, state.radiative_width_meV
    denominator = (spectrum.energy_meV[0, near] - state.energy_meV) ** 2 + (radiative + 0.025) ** 2
    assert spectrum.absorbance("+")[0, near] == pytest.approx(2 * radiative * 0.025 / denominator, rel=0.02)
    assert spectrum.reflectance("+").max() == pytest.approx((radiative / (radiative + 0.025)) ** 2, rel=0.02)


def test_power_is_conserved_and_matches_tmm(spectrum):
    text = "air, 3.6+0.02i:12, 2*(3.3:25, well), 3*(3.0:0.25@1530, 3.5:60), well:5, 3.55+0.05i"
    found, thin = spectrum.redrawn(structure=text, index=3.6, step_meV=0.1), 1e-5
    reflectance, transmittance = found.reflectance("+")[0], found.transmittance("+")[0]
    assert reflectance + transmittance + found.absorbance("+")[0] == pytest.approx(1, abs=1e-12)
    for place, (energy, response) in enumerate(zip(found.energy_meV[0], found.response("+")[0], strict=True)):
        wavelength = PHOTON_MEV_NM / energy
        sheet = np.sqrt(3.6**2 + 3.6 * response * wavelength / (np.pi * thin)), thin
        mirror = [(3.0, PHOTON_MEV_NM / 1530 / 12), (3.5, 60)] * 3
        inner = [(3.6 + 0.02j, 12), *[(3.3, 25), (3.6, 9), sheet, (3.6, 9)] * 2, *mirror, (3.6, 2.5), sheet, (3.6, 2.5)]
        layers = [(1, np.inf), *inner, (3.55 + 0.05j, np.inf)]
        theirs = tmm.coh_tmm("s", *zip(*layers, strict=True), 0, wavelength)
        assert (reflectance[place], transmittance[place]) == pytest.approx((theirs["R"], theirs["T"]), abs=1e-5)
        in_wells = tmm.absorp_in_each_layer(theirs)[[layer is sheet for layer in layers]]
        assert found.well_absorbance("+")[0, :, place] == pytest.approx(in_wells, abs=1e-5)


@pytest.mark.parametrize("count", [1, 4, 16])
def test_bragg_spaced_wells_radiate_as_one(count):
    energies = CENTRE + np.linspace(-2, 2, 8001)
    found = of_one_line(f"3.5, {count}*(well, 3.5:0.5@{CENTRE}), 3.5", energies, 0.01).reflectance
    assert np.ptp(energies[found > found.max() / 2]) == pytest.approx(2 * (count * RADIATIVE + 0.01), rel=0.02)


def test_the_rabi_splitting_grows_as_the_root_of_the_number_of_wells():
    energies, splittings = CENTRE + np.linspace(-8, 8, 8001), []
    low, high = "3.0:0.25@1530", "3.5:0.25@1530"
    for count in (1, 4):
        cavity = f"3.5:0.5@1530, {count}*(well), 3.5:0.5@1530"
        found = of_one_line(f"1, 20*({high}, {low}), {cavity}, 24*({low}, {high}), 3.5", energies, 0.05)
        lower, upper = energies[find_peaks(-found.reflectance, prominence=0.05)[0]]
        splittings.append(upper - lower)
    assert splittings[1] / splittings[0] == pytest.approx(2, rel=0.01)


def test_a_thick_absorber_does_not_overflow():
    found = of_one_line("1, 3.5+1i:1e6, well, 3.5", np.array([CENTRE]), 0.1)
    assert (found.transmittance[0], found.reflectance[0]) == (0, pytest.approx(abs((2.5 + 1j) / (4.5 + 1j)) ** 2))


def test_text_lists_and_tables_are_one_structure():
    period = {"repeat": 2, "layers": [{"index": 3.3, "thickness": 20}, {"well": True}]}
    expected = optical_layers("1, cap=3.5+0.1i:10, (3.3:20, well)x2, 3.5")
    assert optical_layers([1, (3.5 + 0.1j, 10), period, 3.5]) == expected
    assert optical_layers(["air", "3.5+0.1j:10nm", *[(3.3, 20), "well"] * 2, 3.5]) == expected
