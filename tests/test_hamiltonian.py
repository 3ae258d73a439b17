"""The factors against direct integration, and the operator against the assembled matrix."""

import numpy as np
import pytest
from conftest import well
from scipy import integrate, sparse

import lutt
from lutt.basis.walls import confined_states
from lutt.hamiltonian.coulomb import Coulomb
from lutt.hamiltonian.factors import STORED_CHANNELS
from lutt.hamiltonian.potentials import MirroredPotential
from lutt.model.constants import COULOMB
from lutt.model.structure import structure_of


@pytest.mark.parametrize("box_nm", [None, 12.0])
@pytest.mark.parametrize("rho", [0.8, 9.0, 400.0])
def test_coulomb_potential_against_a_real_space_integral(rho, box_nm):
    confined = confined_states(structure_of(well(16, epsilon=COULOMB)), (4, 4, 4), box_nm, "hh")
    coulomb, channels = Coulomb(confined), np.array([[1, 0, 0], [1, 1, 1], [1, 3, 1], [1, 2, 2]])
    z = np.linspace(-60, 60, 2401)
    electron, hole = (
        confined.mesh.interpolate(confined.carriers[c].values, z)[:, channels[:, n]] for c, n in ((0, 1), (2, 2))
    )
    kernel = -1 / np.hypot(rho, z[:, None] - z)
    inner = integrate.simpson(kernel[:, :, None] * (hole[:, :1] * hole), x=z, axis=1)
    expected = integrate.simpson(inner * electron[:, :1] * electron, x=z, axis=0)
    assert coulomb.between(coulomb.weights(np.array([rho])), channels[:1], channels)[0, 0] == pytest.approx(
        expected, abs=2e-7
    )


@pytest.mark.parametrize(
    ("options", "collocated"),
    [
        ({"confined": (3, 4, 2)}, False),
        ({"confined": (1, 1, 1)}, False),
        ({"confined": (2, 2, 3), "parity": "dark", "mixing": False}, False),
        ({"confined": (11, 9, 2), "box_nm": 10}, True),
        ({"confined": (7, 2, 6), "box_nm": 10, "parity": "both"}, True),
    ],
)
def test_operator_and_matrix_agree(options, collocated):
    matrix = lutt.matrix(well(), -2.5, "lh+", nk=14, backend="scipy", **options)
    dense, vectors = matrix.to_array(), np.random.default_rng(0).standard_normal((matrix.size, 3))
    assert (np.unique(matrix.channels[:, 0], return_counts=True)[1].max() > STORED_CHANNELS) == collocated
    assert np.abs(dense - dense.T).max() < 1e-10
    assert matrix.to_scipy() @ vectors == pytest.approx(dense @ vectors, abs=1e-6)


@pytest.mark.parametrize("upper", [False, True])
def test_sparse_rows_hold_the_matrix(upper):
    matrix = lutt.matrix(well(), 2.0, confined=(3, 2, 2), backend="scipy")
    starts, columns, values = matrix._hamiltonian.sparse_rows(upper)
    dense = matrix.to_array()
    assert np.array_equal(sparse.csr_matrix((values, columns, starts)).toarray(), np.triu(dense) if upper else dense)
    assert len(values) < 0.35 * dense.size


@pytest.mark.petsc
@pytest.mark.parametrize("shell", [False, True])
def test_petsc_matrix(shell):
    matrix = lutt.matrix(well(), 2.0, confined=(2, 2, 2))
    petsc = matrix.to_petsc(shell=shell)
    source, target = petsc.createVecs()
    source.array[:] = np.random.default_rng(0).standard_normal(matrix.size)
    petsc.mult(source, target)
    assert target.array == pytest.approx(matrix.to_array() @ source.array, abs=1e-8)


def test_the_operator_stores_a_bounded_multiple_of_one_vector():
    def stored_per_unknown(count):
        hamiltonian = lutt.matrix(well(), 3.0, confined=(count,) * 3, box_nm=15, nk=20, backend="scipy")._hamiltonian
        maps = hamiltonian.factors.maps_along_z(with_attraction=True)._work.values()
        return sum(apply._kernel.size for apply in maps if isinstance(apply, MirroredPotential)) / hamiltonian.size

    assert stored_per_unknown(64) < stored_per_unknown(24) < 40


@pytest.mark.parametrize("sector", ["hh-", "lh-", "hh+"])
def test_a_very_fine_grid_has_no_spurious_state_at_zero_momentum(sector):
    usual, fine = (
        lutt.solve(well(), 9.0, sector, confined=(2, 2, 2), lowest=2, nk=nk, solver="dense") for nk in (60, 190)
    )
    assert fine.energies_meV == pytest.approx(usual.energies_meV, abs=1e-4)
