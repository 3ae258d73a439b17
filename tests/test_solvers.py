"""Every solver against LAPACK, on excitons and on matrices built to trip them."""

import numpy as np
import pytest
from conftest import BACKENDS, SMALL, from_edge, process, well
from scipy import sparse, stats

import lutt
from lutt.parallel import memory, runtime, threads
from lutt.parallel.machine import Machine, open_machine
from lutt.solvers import perturbation, plan
from lutt.solvers.backends import petsc_direct
from lutt.solvers.eigenpairs import eigenpairs
from lutt.solvers.interface import Target
from lutt.solvers.resolvent.nearest import nearest_eigenpairs
from lutt.solvers.weight_bound import largest_weight_above
from lutt.team import Team

PATHS = [
    pytest.param("petsc", "direct", "shift-invert", marks=pytest.mark.petsc),
    pytest.param("petsc", "iterative", "davidson", marks=pytest.mark.petsc),
    pytest.param("petsc", "iterative", "shift-invert", marks=pytest.mark.petsc),
    ("scipy", "direct", "shift-invert"),
    ("scipy", "iterative", "shift-invert"),
]
every_path = pytest.mark.parametrize(("backend", "solver", "method"), PATHS)


@every_path
@pytest.mark.parametrize(
    ("field", "choice"),
    [(3.14, {}), (0, {}), (3.14, {"window_meV": (10, 30)}), (3.14, {"window_meV": (-5, 3)}), (9, {"lowest": 13})],
    ids=["default", "zero field", "interior", "empty", "lowest"],
)
def test_against_lapack(backend, solver, method, field, choice):
    dense = lutt.solve(well(), field, solver="dense", **choice, **SMALL)
    found = lutt.solve(well(), field, backend=backend, solver=solver, method=method, **choice, **SMALL)
    assert from_edge(found) == pytest.approx(from_edge(dense), abs=1e-8)
    assert [s.oscillator_strength for s in found] == pytest.approx(
        [s.oscillator_strength for s in dense], rel=1e-4, abs=1e-11
    )
    assert (found.backend, found.solver, found.method) == (backend, solver, method)
    assert found.count_check == {"direct": "inertia", "iterative": "deflated-cg"}[solver]
    assert (len(found) == 0) == (choice.get("window_meV") == (-5, 3))


@every_path
@pytest.mark.parametrize("epsilon", [1e20, 1e7])
def test_degenerate_and_nearly_degenerate_landau_levels(backend, solver, method, epsilon):
    """With equal masses and no spin terms, the four components have the same levels."""
    sample = well(me=0.1, gamma1=10, gamma2=0, gamma3=0, kappa=0, ge=0, epsilon=epsilon)
    options = {"confined": (1, 1, 1), "parity": "both", "window_meV": (-1, 25), "nk": 90}
    found = lutt.solve(sample, 2.0, "lh+", backend=backend, solver=solver, method=method, **options)
    half_cyclotron = 2.0 * 20 * 0.0578838
    expected = sorted(half_cyclotron * (2 * n + abs(ell) + 1) for ell in (-1, 0, 1, 2) for n in range(6))
    assert from_edge(found) == pytest.approx([level for level in expected if level < 25], abs=1e-4)


@pytest.mark.petsc
def test_davidson_does_not_stall_behind_many_close_states():
    """The direct path, which takes much longer here, counts 49 states too."""
    sample = well(40.34450008767355, epsilon=1e4)
    assert len(lutt.solve(sample, 0.017930940136376524, "lh+", solver="iterative")) == 49


def test_iterative_and_direct_paths_agree_in_a_box_basis():
    options = {"confined": (10, 9, 2), "box_nm": 12, "nk": 24, "lowest": 6}
    direct, iterative = (lutt.solve(well(), 3.14, solver=solver, **options) for solver in ("direct", "iterative"))
    assert from_edge(iterative) == pytest.approx(from_edge(direct), abs=1e-6)


class Known:
    """A matrix with the given eigenvalues. Its model knows nothing of the `hidden` states."""

    team, block_size = Team(), 1

    def __init__(self, values, hidden=(), rotate=True):
        self.values, self.size, self.local_size, self.norm = np.sort(values), len(values), len(values), max(values)
        self.basis = stats.ortho_group.rvs(self.size, random_state=0) if rotate else np.eye(self.size)
        self.matrix = self.basis.T * self.values @ self.basis
        self.seen = np.delete(np.arange(self.size), hidden)
        self.estimates = self.values[self.seen] + 0.01

    def apply(self, vectors):
        return vectors @ self.matrix

    def dense(self):
        return self.matrix.copy()

    def sparse_rows(self, upper):
        rows = sparse.csr_matrix(np.triu(self.matrix))
        return rows.indptr, rows.indices, rows.data

    def product_within(self, rounding, vectors):
        return self.apply

    def rough_count(self, energy):
        return int(np.sum(self.estimates < energy))

    def rough_level(self, index):
        return self.estimates[min(index, len(self.estimates) - 1)]

    def guesses(self, count):
        return self.basis[self.seen[:count]]

    def invert(self, vectors, shift):
        return vectors @ self.basis.T / (np.abs(self.values - np.reshape(shift, (-1, 1))) + 1) @ self.basis

    def solve(self, backend, solver, method, **target):
        machine = open_machine(backend)
        with threads.limited():
            chosen = plan.Plan(solver, method, 0, 0)
            return eigenpairs(self, Target(1e-8, **target), chosen, machine, lambda *_: self).pairs


@every_path
@pytest.mark.parametrize("target", [{"high": 4.5}, {"low": 1.5, "high": 3.5}, {"count": 4}, {"count": 9}])
def test_states_that_no_guess_touches_are_found(backend, solver, method, target):
    values = np.concatenate([[1, 2, 2, 2, 2, 3, 3 + 1e-7, 4], np.linspace(5, 300, 190)])
    problem = Known(values, hidden=[0, 2, 3, 6], rotate=False)
    pairs = problem.solve(backend, solver, method, **target)
    assert pairs.values == pytest.approx(values[Target(0, **target).pick(values)], abs=1e-9)
    assert pairs.vectors @ pairs.vectors.T == pytest.approx(np.eye(len(pairs)), abs=1e-9)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("rotate", [False, True])
def test_a_shift_on_an_eigenvalue(backend, rotate):
    """The first shifts stand ten tolerances outside the window."""
    values = np.concatenate([[1.5 - 1e-7, 2, 3, 3.5 + 1e-7], np.linspace(5, 300, 100)])
    pairs = Known(values, rotate=rotate).solve(backend, "direct", "shift-invert", low=1.5, high=3.5)
    assert pairs.values == pytest.approx([2, 3], abs=1e-10)
    assert pairs.residuals.max() < 1e-8


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_large_window_with_a_tight_cluster(backend):
    values = np.concatenate([-1 / np.arange(1, 60) ** 3, np.linspace(0.1, 300, 240)])
    pairs = Known(values).solve(backend, "direct", "shift-invert", high=100)
    assert pairs.values == pytest.approx(values[values < 100], abs=1e-9)


@pytest.mark.petsc
def test_inertia_follows_each_new_shift():
    open_machine("petsc")
    factorizer = petsc_direct.MumpsFactorizer(Known(np.arange(1.0, 41)))
    assert [factorizer.count_below(shift) for shift in (0.5, 10.5, 3.5, 99)] == [0, 10, 3, 40]
    factorizer.close()


@pytest.mark.petsc
def test_mumps_gets_more_workspace_after_error_9(monkeypatch):
    status, tried = petsc_direct.MumpsFactorizer._status, []

    def short_of_workspace(self):
        tried.append(self._factor().getMumpsIcntl(14))
        return -9 if tried[-1] < 400 else status(self)

    monkeypatch.setattr(petsc_direct.MumpsFactorizer, "_status", short_of_workspace)
    assert "hh4s" in lutt.solve(well(), 1.0, solver="direct", **SMALL)
    assert tried == [30, 100, 400]


@pytest.mark.petsc
def test_without_mumps_the_iterative_path_is_taken_and_named(monkeypatch):
    monkeypatch.setattr(runtime, "has_mumps", lambda: False)
    spectrum = lutt.solve(well(), 1.0, solver="direct", **SMALL)
    assert spectrum.solver == "iterative"
    assert any("no MUMPS" in notice for notice in spectrum.notices)


@pytest.mark.petsc
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_non_convergence_is_an_error_not_a_short_table(solver):
    ran = process(f"solve --field 3 --confined 2,2,2 --solver {solver} -- -eps_max_it 1 -eps_tol 1e-40")
    assert (ran.status, ran.out) == (1, "")
    assert "did not converge" in ran.err
    assert "Traceback" not in ran.err


@pytest.mark.petsc
def test_petsc_options_win_and_unused_ones_are_reported():
    ran = process(
        "solve --field 3 --confined 2,2,2 --format json -- -eps_view -eps_ncv 33 -ksp_typo", PETSC_OPTIONS="-nonsense 1"
    )
    assert ran.json["results"][0]["solver"] == "direct"
    for expected in ("krylovschur", "sinvert", "mumps", "(ncv): 33", "did not use -ksp_typo, -nonsense."):
        assert expected in ran.err


@pytest.mark.petsc
@pytest.mark.parametrize("option", ["-st_shift 0", "-st_matmode inplace", "-eps_target 3", "-st_pc_type lu"])
def test_options_that_would_falsify_the_count_are_refused(option):
    ran = process(f"solve --field 3 --confined 1,1,1 --window -20:12 --solver direct -- {option}")
    assert (ran.status, ran.out, option.split()[0] in ran.err) == (1, "", True)


def machine(gigabytes, ranks=1):
    team = Team()
    team.size = ranks
    return Machine("scipy", team, gigabytes * 1e9, gigabytes * 1e9, True)


def test_auto_follows_size_and_memory():
    def chosen(gigabytes, size, **load):
        return plan.choose(
            machine(gigabytes), plan.Workload(size, 4, **{"wanted": 8, "from_bottom": 8} | load), "auto", "auto"
        ).solver

    assert chosen(20, 1500) == "direct"
    assert chosen(20, 100_000) == "iterative"
    assert chosen(20, 6000, from_bottom=900, interior=True) == chosen(20, 6000) == "iterative"
    assert chosen(20, 600, wanted=400, from_bottom=400) == "dense"
    with pytest.raises(lutt.InputError, match=r"needs about 1\d\.\d GB .* 2 GB are available"):
        chosen(2, 10_000_000)


@pytest.mark.parametrize(
    ("entry", "folder", "files"),
    [
        (
            "0::/slurm/job/step",
            "slurm/job",
            {"memory.max": 3e8, "memory.current": 2e8, "memory.stat": "inactive_file 20000000\nactive_file 30000000"},
        ),
        ("4:memory:/job", "memory/job", {"memory.limit_in_bytes": 2e8, "memory.usage_in_bytes": 5e7}),
    ],
)
def test_a_control_group_limits_the_memory(tmp_path, entry, folder, files):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(entry + "\n")
    (group := tmp_path / "sys/fs/cgroup" / folder).mkdir(parents=True)
    for name, content in files.items():
        (group / name).write_text(content if isinstance(content, str) else str(int(content)))
    assert memory.node_bytes(tmp_path) == 1.5e8


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_on_a_weight_above_the_window_holds_and_is_tight(seed):
    random = np.random.default_rng(seed)
    problem = lutt.matrix(well(), random.uniform(2, 9), confined=(2, 3, 2), nk=35, backend="scipy")._hamiltonian
    values, vectors = np.linalg.eigh(problem.dense())
    count = int(random.integers(3, 12))
    vector = random.standard_normal((1, count + 12)) @ vectors[:, : count + 12].T
    largest, top = np.max((vector @ vectors[:, count:]) ** 2), values[count - 1 : count + 1].mean()
    model, known = problem.approximation(count), vectors[:, :count].T
    assert largest <= largest_weight_above(problem, model, vector, known, top, 0.9 * largest)
    assert largest <= largest_weight_above(problem, model, vector, known, top, 1.3 * largest) < 1.3 * largest


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_poles_nearest_to_a_shift_and_their_residues_against_lapack(backend):
    random = np.random.default_rng(0)
    couplings = 0.3 * random.standard_normal(79)
    matrix = sparse.diags([couplings, np.arange(80) - 0.5j * random.random(80), couplings], [-1, 0, 1], format="csr")
    source, shift = random.standard_normal(80), 40.2 + 0.1j
    values, vectors = nearest_eigenpairs(matrix, shift, 4, source, backend)
    exact, columns = np.linalg.eig(matrix.toarray())
    residues = (source @ columns) * np.linalg.solve(columns, source)
    ours, theirs = np.argsort(abs(values - shift)), np.argsort(abs(exact - shift))[:4]
    assert values[ours] == pytest.approx(exact[theirs], abs=1e-8)
    assert (vectors[ours] @ source) ** 2 == pytest.approx(residues[theirs], abs=1e-4)


def test_perturbation_theory_is_right_to_second_order_in_a_coupling():
    """The model is exact without the coupling, so the error falls as its cube."""
    diagonal = np.arange(30.0)
    couplings = np.random.default_rng(0).standard_normal((30, 30))
    couplings = np.triu(couplings, 1) + np.triu(couplings, 1).T

    class Uncoupled:
        def invert(self, vectors, shift):
            return vectors / np.maximum(abs(diagonal - np.reshape(shift, (-1, 1))), 0.5)

    def errors(strength):
        matrix = np.diag(diagonal) + strength * couplings
        second = perturbation.second_order(lambda x: x @ matrix, Team(), Uncoupled(), np.eye(30)[:1])
        further = perturbation.next_order(lambda x: x @ matrix, Team(), Uncoupled(), second, np.array([True]))
        return [
            abs(found.values[0] - found.lowerings[0] - np.linalg.eigvalsh(matrix)[0]) for found in (second, further)
        ]

    strong, weak = errors(2e-3), errors(1e-3)
    assert strong[0] / weak[0] == pytest.approx(2**3, rel=0.1)
    assert weak[1] < weak[0] / 30
