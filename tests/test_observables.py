"""Real-space wave functions against the observables, which are computed in momentum space."""

import numpy as np
import pytest
from conftest import well
from scipy import integrate

import lutt


@pytest.fixture(scope="module", params=[0.0, 4.0])
def state(request):
    return lutt.solve(well(), request.param, "hh-", confined=(3, 3, 2), wavefunctions=True)["hh2s"]


def test_density_has_the_norm_and_the_radius(state):
    rho = 5 * state.rms_nm * np.linspace(0, 1, 301) ** 2
    measure = 2 * np.pi * rho * state.wavefunction.density(rho)
    assert integrate.simpson(measure, x=rho) == pytest.approx(1, abs=1e-4)
    assert np.sqrt(integrate.simpson(measure * rho**2, x=rho)) == pytest.approx(state.rms_nm, rel=1e-3)


def test_envelope_at_contact_gives_the_oscillator_strength(state):
    wave = state.wavefunction
    contact = integrate.trapezoid(np.diag(wave.envelope(-1.5, 0.0)), wave.z_nm)
    assert contact**2 == pytest.approx(state.oscillator_strength, rel=1e-2)


def test_2s_has_one_node(state):
    radial = state.wavefunction.radial(-1.5, np.linspace(0, 2 * state.rms_nm, 80))[0, 0]
    assert np.count_nonzero(np.diff(np.sign(radial))) == 1


def test_weights_agree_with_each_other(state):
    wave = state.wavefunction
    assert state.channel_weights.sum() == pytest.approx(1)
    assert state.weight(-1.5, 0, 0) == state.w00 >= state.label_weight
    for j_h, ell in zip((-1.5, -0.5, 0.5, 1.5), "spdf", strict=True):
        assert np.sum(wave.momentum(j_h) ** 2 * wave.k_weights) == pytest.approx(state.fractions[ell], abs=1e-12)


def test_missing_things_say_how_to_get_them():
    spectrum = lutt.solve(well(), 2.0, confined=(1, 1, 1), lowest=1)
    with pytest.raises(lutt.InputError, match="wavefunctions=True"):
        _ = spectrum[0].wavefunction
    with pytest.raises(KeyError, match="The labels are: hh1s"):
        spectrum["hh2s"]
