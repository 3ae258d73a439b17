"""A term is added in one place, and every command then gives its exact limit or refuses it by name."""

import math

import numpy as np
import pytest
from conftest import SMALL, well
from scipy import optimize, special

import lutt
from lutt.model import terms
from lutt.model.bulk import kinetic_matrices
from lutt.model.constants import BETA_PER_TESLA, BOHR_MAGNETON, KINETIC
from lutt.model.structure import structure_of
from lutt.model.term import (
    ELECTRON_K4,
    K_MINUS,
    K_PLUS_SQUARED,
    AlongZ,
    Particle,
    Radial,
    Symmetry,
    Term,
    diagonal,
)

FIELDS = [2.0, 2.5, 3.0, 3.5, 4.0, 4.5]
NARROW = {"window_meV": (-12, 8), "linewidth_meV": 1.0}


@pytest.fixture
def add(monkeypatch):
    return lambda *more: monkeypatch.setattr(terms, "TERMS", (*terms.TERMS, *more))


def constant(value):
    return lambda p: np.full_like(p.z_nm, value)


# A giant Zeeman effect, which saturates.


def saturating(field_T):
    return math.tanh(field_T / 3)


GIANT_ZEEMAN = Term("giant Zeeman", Particle.ELECTRON, constant(4.0), in_field=saturating, electron_spin=True)


@pytest.mark.parametrize("options", [{}, {"scheme": "paper", "nk": 20}, {"confined": "auto"}], ids=str)
def test_a_term_that_is_no_polynomial_in_the_field_shifts_every_state(add, options):
    options = SMALL | {"lowest": 3} | options
    before = lutt.solve(well(), 3.0, "hh-", **options).energies_meV
    add(GIANT_ZEEMAN)
    after = lutt.solve(well(), 3.0, "hh-", **options).energies_meV
    assert after - before == pytest.approx(0.5 * 4.0 * saturating(3.0), abs=2e-4)


def test_it_does_so_in_a_sweep_and_leaves_the_bands(add):
    options = SMALL | {"sector": "hh+", "lowest": 2, "workers": 1}
    before, levels = lutt.sweep(well(), FIELDS, **options), lutt.bands(well(), k_per_nm=[0.2])
    add(GIANT_ZEEMAN)
    shifts = lutt.sweep(well(), FIELDS, **options).follow("hh1s", "hh+") - before.follow("hh1s", "hh+")
    assert shifts == pytest.approx([-0.5 * 4.0 * saturating(field) for field in FIELDS], abs=2e-4)
    after = lutt.bands(well(), k_per_nm=[0.2])
    assert after.edge_meV == levels.edge_meV
    assert after.dispersion_meV["100"] == pytest.approx(levels.dispersion_meV["100"], nan_ok=True)


def test_in_a_spectrum_it_acts_like_the_g_factor_that_gives_the_same_energy(add):
    g_e = -0.44 + 4.0 * saturating(3.0) / (BOHR_MAGNETON * 3.0)
    expected = lutt.optics(well(ge=g_e), 3.0, "hh+,hh-", **SMALL, **NARROW)
    add(GIANT_ZEEMAN)
    found = lutt.optics(well(), 3.0, "hh+,hh-", **SMALL, **NARROW)
    for polarization in "+-":
        assert found.absorbance(polarization) == pytest.approx(expected.absorbance(polarization), rel=1e-6)


# A potential that is linear within a well with nearly infinite barriers.

WIDTH, SLOPE = 18.0, 2.0
HARD = {"vc_meV": 1e11, "vv_meV": 1e11}


def tilt(particle, slope, **more):
    return Term("tilt", particle, lambda p: slope * np.clip(p.z_nm, -WIDTH / 2, WIDTH / 2), **more)


def airy_level(slope):
    """The electron's lowest level between hard walls."""
    length = (KINETIC / 0.067 / slope) ** (1 / 3)

    def determinant(energy):
        (ai_left, ai_right), _, (bi_left, bi_right), _ = special.airy(
            (np.array([-0.5, 0.5]) * WIDTH - energy / slope) / length
        )
        return ai_left * bi_right - ai_right * bi_left

    return optimize.brentq(determinant, 5.0, 30.0)


@pytest.mark.parametrize("breaks", [(Symmetry.MIRROR,), ()], ids=["declared", "not declared"])
def test_an_asymmetric_potential_gives_the_airy_level_in_every_command(add, breaks):
    sample = well(**HARD)
    flat = lutt.bands(sample, k_per_nm=[0.0]).edge_meV
    edge = flat + airy_level(SLOPE) - KINETIC / 0.067 * (math.pi / WIDTH) ** 2
    add(tilt(Particle.ELECTRON, SLOPE, breaks=breaks))
    spectrum = lutt.solve(sample, 3.0, **SMALL, lowest=1, basis_error=False)
    assert spectrum.parity == "both"
    assert spectrum[0].dipole_nm > 0.5
    fan = lutt.sweep(sample, [3.0, 4.0], "hh+", **SMALL, lowest=1, basis_error=False, workers=1)
    edges = [
        spectrum.edge_meV,
        lutt.bands(sample, k_per_nm=[0.0]).edge_meV,
        *(point.edge_meV for point in fan["hh+"]),
        *np.ravel(lutt.optics(sample, 3.0, "hh+", **SMALL, **NARROW).edge_meV),
    ]
    assert edges == pytest.approx([edge] * 5, abs=1e-4)


def test_opposite_tilts_of_both_carriers_are_an_electric_field(add):
    sample, options = well(**HARD), {"confined": (3, 3, 3), "box_nm": 1.0}
    states = lutt.solve(sample, 3.0, efield_kV_cm=10 * SLOPE, lowest=4, basis_error=False, **options).energies_meV
    spectrum = lutt.optics(sample, 3.0, "hh+", efield_kV_cm=10 * SLOPE, **options, **NARROW).absorbance("+")
    add(tilt(Particle.ELECTRON, SLOPE), tilt(Particle.HOLE, -SLOPE))
    assert lutt.solve(sample, 3.0, lowest=4, basis_error=False, **options).energies_meV == pytest.approx(
        states, abs=1e-4
    )
    assert lutt.optics(sample, 3.0, "hh+", **options, **NARROW).absorbance("+") == pytest.approx(spectrum, rel=1e-3)


def test_a_potential_that_goes_on_in_the_barriers_is_refused(add):
    add(Term("parabola", Particle.HOLE, lambda p: 0.01 * p.z_nm**2))
    with pytest.raises(lutt.InputError, match=r"'parabola' varies within the outer barriers"):
        lutt.solve(well())


# A term in the fourth power of the electron's momentum.

ALPHA = 300.0
QUARTIC = Term("quartic", Particle.ELECTRON, constant(ALPHA), radial=ELECTRON_K4)


def test_a_quartic_term_bends_the_landau_levels(add):
    free, options = well(epsilon=1e12), {"confined": (1, 1, 1), "mixing": False, "basis_error": False}

    def s_levels(spectrum):
        return np.array([state.energy_meV for state in spectrum if state.fractions["s"] > 0.5][:3])

    before = [s_levels(lutt.solve(free, field, **options)) for field in FIELDS]
    add(QUARTIC)
    fan = lutt.sweep(free, FIELDS, "hh+", workers=1, **options)
    for index, field in enumerate(FIELDS):
        expected = before[index] + ALPHA * (BETA_PER_TESLA * field * (2 * np.arange(3) + 1)) ** 2
        assert s_levels(fan["hh+"][index]) == pytest.approx(expected, abs=2e-4)
    assert s_levels(lutt.solve(free, FIELDS[-1], **options)) == pytest.approx(expected, abs=2e-4)


def test_what_cannot_hold_a_quartic_term_names_it(add):
    before = lutt.bands(well(), k_per_nm=[0.2])
    add(QUARTIC)
    assert lutt.bands(well(), k_per_nm=[0.2]).dispersion_meV["110"] == pytest.approx(
        before.dispersion_meV["110"], nan_ok=True
    )
    with pytest.raises(lutt.InputError, match=r"'quartic' needs the radial operator k_e⁴, which the grid in ρ"):
        lutt.optics(well(), 0.002, "hh+", window_meV=(-12, 8), linewidth_meV=0.01, **SMALL)  # too many Landau levels
    with pytest.raises(lutt.InputError, match=r"'quartic' needs .* the paper's scheme lacks"):
        lutt.solve(well(), 3.0, scheme="paper", nk=20, **SMALL)
    with pytest.raises(lutt.InputError, match=r"'quartic' rises faster than k²"):
        lutt.solve(well(), 3.0, confined="auto", lowest=1)
    spectrum = lutt.solve(well(), 3.0, lowest=1, **SMALL)
    assert spectrum[0].basis_error_meV is None
    assert any("'quartic'" in notice for notice in spectrum.notices)


def test_an_operator_that_no_grid_has_is_refused(add):
    add(Term("sextic", Particle.HOLE, constant(1.0), radial=Radial("k⁶", step=0, power=6)))
    with pytest.raises(lutt.InputError, match=r"'sextic' needs the radial operator k⁶, which the k-grid lacks"):
        lutt.solve(well(), 3.0, **SMALL)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"in_field": math.cos}, "not 0 at B = 0"),
        ({"in_field": terms.linear}, "when B and all spins are reversed"),
        ({"spins": diagonal(lambda j_h: j_h)}, "when B and all spins are reversed"),
        ({"radial": K_MINUS}, "its own adjoint"),
        ({"along_z": AlongZ.SLOPE}, "the equation of the subbands"),
        ({"spins": {(0.5, 1.5): 1.0}}, "on one line above it"),
        ({"spins": {(1.5, -0.5): 1.0, (0.5, -1.5): 1.0}}, "changes J_z by 2"),
        ({"spins": {(1.5, -0.5): 1.0, (0.5, -1.5): 1.0}, "radial": K_PLUS_SQUARED}, "List Symmetry.AXIAL"),
    ],
)
def test_a_term_that_would_go_silently_wrong_is_refused(fields, reason):
    with pytest.raises(lutt.InputError, match=f"the term 'faulty' .*{reason}"):
        Term("faulty", Particle.HOLE, constant(1.0), **fields)


def test_the_bulk_masses_that_follow_from_the_terms_are_luttingers():
    structure, cosines = structure_of(well()), np.linspace(0, 1, 7)
    found = np.linalg.eigvalsh(kinetic_matrices(structure.terms, structure.bands(np.zeros(1)), cosines))[:, 0] / KINETIC
    sines = 1 - cosines
    splitting = np.sqrt(
        2.06**2 * (2 - 3 * sines) ** 2 + 12 * 2.93**2 * sines * cosines + 0.75 * (2.06 + 2.93) ** 2 * sines**2
    )
    assert found == pytest.approx(1 / 0.067 + 6.98 + np.outer(splitting, [-1, -1, 1, 1]))
