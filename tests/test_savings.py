"""What makes a large basis cheap: components with fewer electron functions, and products in single precision."""

import numpy as np
import pytest

import lutt
from lutt.basis.channels import Channels
from lutt.hamiltonian.factors import SpectralFactors
from lutt.hamiltonian.preconditioner import CoarseModel
from lutt.hamiltonian.problem import SpectralHamiltonian
from lutt.io.stack_input import layers as parsed
from lutt.point.complete_basis import automatic, limit
from lutt.team import Team

SAMPLES = {
    "narrow": ("Al0.4Ga0.6As, GaAs:5, Al0.4Ga0.6As", 5.0, "hh+"),
    "strained": ("GaAs, In0.15Ga0.85As:8, GaAs", 2.0, "hh-"),
    "light hole": ("Al0.4Ga0.6As, GaAs:20, Al0.4Ga0.6As", 3.0, "lh+"),
}


def stack(layers):
    return lutt.Stack(parsed("layers", layers), substrate="GaAs", temperature_K=4)


def boxed(counts, nk, **options):
    sample = stack(SAMPLES["narrow"][0])
    return lutt.matrix(sample, 6.0, confined=counts, box_nm=8, nk=nk, backend="scipy", **options)._hamiltonian


def with_electrons(whole, electrons):
    ours = whole.factors
    channels = Channels(ours.sector, ours.channels.counts, ours.channels.parity, Team(), electrons)
    return SpectralHamiltonian(SpectralFactors(ours.coulomb, channels, ours.grid, ours.mixing), whole.field_T)


@pytest.mark.parametrize("efield", [0.0, 15.0])
@pytest.mark.parametrize("electrons", [(5, 2, 2, 2), (1, 5, 3, 1)])
def test_trimmed_components_give_a_part_of_the_whole_matrix(electrons, efield):
    whole = boxed((5, 3, 2), 16, efield_kV_cm=efield)
    trimmed, table = with_electrons(whole, electrons), whole.factors.channels.table
    kept = np.repeat(table[:, 1] < np.array(electrons)[table[:, 0]], whole.block_size)
    expected = whole.dense()[np.ix_(kept, kept)]
    assert trimmed.apply(np.eye(trimmed.size)) == pytest.approx(expected, abs=1e-7)
    model = CoarseModel(trimmed.free_pair, trimmed.size, 50.0)
    assert model.estimates[:20] == pytest.approx(np.linalg.eigvalsh(expected)[:20], abs=1e-3)


@pytest.mark.parametrize("allowed_meV", [1e-7, 1e-5, 1e-3, 1e-1])
def test_a_rounded_product_keeps_within_what_is_allowed(allowed_meV):
    hamiltonian = boxed((10, 10, 10), 40)
    vectors = hamiltonian.approximation(6).guesses(6)
    product = hamiltonian.product_within(allowed_meV, vectors)
    rounding = np.linalg.norm(product(vectors) - hamiltonian.apply(vectors), axis=1).max()
    assert rounding < 2 * allowed_meV
    assert (rounding > 0) == (allowed_meV >= 1e-3)


@pytest.mark.parametrize("name", SAMPLES)
def test_trimming_keeps_energies_and_strengths(name, monkeypatch):
    """Against the same solve with every function in every component, and in double precision throughout."""
    layers, field_T, sector = SAMPLES[name]
    trimmed = lutt.solve(stack(layers), field_T, sector)
    large_states = automatic.LargeStates
    for module in (automatic, limit):
        monkeypatch.setattr(module, "LargeStates", lambda size, trimmed: large_states(size))
    for module in ("problem", "preconditioner"):
        monkeypatch.setattr(f"lutt.hamiltonian.{module}.FEWEST_UNKNOWNS_FOR_SINGLE", np.inf)
    whole = lutt.solve(stack(layers), field_T, sector)

    assert trimmed.basis_size < 0.7 * whole.basis_size
    assert [state.label for state in trimmed] == [state.label for state in whole]
    strongest = max(state.oscillator_strength for state in whole)
    for ours, theirs in zip(trimmed, whole, strict=True):
        assert -1e-4 < ours.energy_meV - theirs.energy_meV < ours.basis_error_meV < 0.01
        assert ours.oscillator_strength == pytest.approx(theirs.oscillator_strength, abs=0.003 * strongest)


def test_the_errors_of_a_convergence_study_hold_no_rounding(monkeypatch):
    """They are printed to 1e-5 meV, which is as much as a product in single precision may change them."""
    usual = lutt.converge(lutt.Well(), 3.14, states=["hh1s", "hh2s"])
    for module in ("problem", "preconditioner"):
        monkeypatch.setattr(f"lutt.hamiltonian.{module}.FEWEST_UNKNOWNS_FOR_SINGLE", np.inf)
    in_double = lutt.converge(lutt.Well(), 3.14, states=["hh1s", "hh2s"])
    for ours, theirs in zip(usual.states, in_double.states, strict=True):
        assert ours.energy_meV.error == pytest.approx(theirs.energy_meV.error, abs=3e-7)
