"""Alone or one of many, by the variables that real launchers set; and the cores, threads and libraries that follow."""

import os
import pty
import subprocess
import sys
import textwrap

import pytest
from conftest import environment, process, python

from lutt.parallel import cores, launch, runtime, threads

QUICK = "--confined 1,1,1 --field 3 --lowest 2 --format json"
JOB = "SLURM_JOBID=1 SLURM_NODELIST=n1 SLURM_PROCID=0 "
STEP = JOB + "SLURM_STEP_ID=0 "
FOUR = STEP + "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=1 "
PMIX = "PMIX_NAMESPACE=slurm.pmix.1.0 PMIX_SERVER_URI4=pmix-server.1;tcp4://127.0.0.1:1 "


def variables(text):
    return dict(word.split("=", 1) for word in text.split())


@pytest.mark.parametrize(
    ("text", "rank", "size", "reason"),
    [
        ("", 0, 1, "no launcher"),
        ("OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_RANK=3 PMIX_RANK=3", 3, 4, "mpirun"),
        ("OMPI_COMM_WORLD_SIZE=1 OMPI_COMM_WORLD_RANK=0 PMIX_RANK=0", 0, 1, "mpirun"),
        ("OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_RANK=3 LUTT_ALONE=1", 0, 1, "LUTT_ALONE=1"),
        ("PMI_SIZE=2 PMI_RANK=1 MPI_LOCALNRANKS=2", 1, 2, "mpiexec"),
        (JOB + "SLURM_NTASKS=32", 0, 1, "not a task of srun"),
        (STEP, 0, 1, "not a task of srun"),
        (STEP + PMIX + "SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0", 0, 1, "one task"),
        (FOUR + PMIX + "PMIX_RANK=1", 1, 4, "srun started 4"),
        (FOUR + "PMI_SIZE=4 PMI_RANK=1 PMI_FD=9", 1, 4, "srun started 4"),
        (FOUR + "LUTT_ALONE=0", 1, 4, "LUTT_ALONE=0"),
        (FOUR + PMIX + "PMIX_RANK=1 LUTT_ALONE=1", 0, 1, "LUTT_ALONE=1"),
        # An srun from a shell or a notebook in the job passes their variables on.
        (FOUR + PMIX + "PMIX_RANK=1 SLURM_PTY_PORT=1 JPY_PARENT_PID=4194305", 1, 4, "srun started 4"),
        (FOUR + PMIX + f"PMIX_RANK=1 JPY_PARENT_PID={os.getppid()}", 0, 1, "notebook"),
        (STEP + "SLURM_STEP_NUM_TASKS=1 OMPI_COMM_WORLD_SIZE=8 OMPI_COMM_WORLD_RANK=5", 5, 8, "mpirun"),
        (STEP + "SLURM_STEP_NUM_TASKS=2 PMI_SIZE=8 PMI_RANK=5 MPI_LOCALNRANKS=4", 5, 8, "mpiexec"),
        (STEP + "SLURM_STEP_NUM_TASKS=1 PMIX_NAMESPACE=4711 PMIX_RANK=5", 5, None, "PMIX_RANK"),
        ("PALS_RANKID=2", 2, None, "PALS_RANKID"),
    ],
)
def test_the_decision(monkeypatch, text, rank, size, reason):
    monkeypatch.setattr(launch, "running_mpi", lambda: None)
    monkeypatch.setattr("psutil.Process.terminal", lambda _: None)
    monkeypatch.setattr(os, "environ", variables(text))
    found = launch.current()
    assert (found.rank, found.size, found.refusal) == (rank, size, None)
    assert reason in found.reason


@pytest.mark.parametrize("text", [STEP, FOUR + PMIX + "PMIX_RANK=1 LUTT_ALONE=1"])
def test_a_lone_process_in_a_step_looks_for_no_others(text):
    assert process(f"solve {QUICK}", **variables(text)).json["results"][0]["ranks"] == 1


def test_tasks_that_cannot_connect_are_told_what_to_do(cli, monkeypatch):
    for name, value in variables(FOUR).items():
        monkeypatch.setenv(name, value)
    ran = cli(f"solve {QUICK}")
    assert (ran.status, "--mpi=pmix" in ran.err, "LUTT_ALONE=1" in ran.err) == (2, True, True)
    assert "version" in cli("--version").out
    assert cli("info --format json").json["launch"] == "refused: srun started 4 tasks that cannot connect"
    monkeypatch.setenv("LUTT_ALONE", "yes")
    assert "LUTT_ALONE must be 1 or 0" in cli(f"solve {QUICK}").err


def test_a_command_typed_in_a_shell_within_a_step_runs_alone(tmp_path):
    """The shell has a terminal, as under `srun -n4 --pty bash`."""
    ours, theirs = pty.openpty()
    typed = f"{sys.executable} -m lutt info >info.txt; exit"
    text = FOUR + PMIX + "PMIX_RANK=0 SLURM_PTY_PORT=1"
    shell = ["setsid", "--ctty", "--wait", "bash", "--norc", "-i", "-c", typed]
    subprocess.run(shell, stdin=theirs, stderr=theirs, cwd=tmp_path, env=environment(**variables(text)), timeout=60)
    os.close(ours), os.close(theirs)
    assert "alone: it was started from a shell" in (tmp_path / "info.txt").read_text()


@pytest.mark.mpi
def test_pools_and_launchers_work_after_a_solve():
    script = """
        import multiprocessing, subprocess, lutt
        def count(field):
            return len(lutt.sweep(lutt.Well(), [field, field + 1], "hh+", confined=(1, 1, 1), lowest=1, workers=2))
        lutt.solve(lutt.Well(), 3, confined=(1, 1, 1))
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print([pool.map(count, [2])[0], subprocess.run(["mpirun", "-n", "2", "true"]).returncode])
    """
    assert python("-c", textwrap.dedent(script)).json == [2, 0]


@pytest.mark.parametrize(
    ("text", "share", "usual", "most"),
    [
        ("", 2, 1, 2),
        ("", 1, 1, 1),
        ("OMP_NUM_THREADS=2", 2, 2, 2),
        ("OMP_NUM_THREADS=2", 1, 1, 1),
        ("OMP_NUM_THREADS=1", 2, 1, 1),
        ("BLIS_NUM_THREADS=1", 2, 1, 2),
    ],
)
def test_threads_stay_within_the_cores_of_a_process(monkeypatch, text, share, usual, most):
    def running():
        return max(library["num_threads"] for library in threads.blas_libraries().info())

    monkeypatch.setattr(os, "environ", variables(text))
    with threads.blas_libraries().limit(limits=2), threads.limited(share):
        assert running() == usual
        with threads.all_threads(True):
            assert running() == most


@pytest.mark.parametrize(
    ("entry", "files"),
    [
        ("0::/job", {"job/cpu.max": "250000 100000", "cpu.max": "max 100000"}),
        ("3:cpu,cpuacct:/job", {"cpu/job/cpu.cfs_quota_us": "250000", "cpu/job/cpu.cfs_period_us": "100000"}),
    ],
)
def test_a_control_group_limits_the_cores(tmp_path, entry, files):
    for name, content in {"../../../proc/self/cgroup": entry, **files}.items():
        (path := (tmp_path / "sys/fs/cgroup" / name).resolve()).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)
    assert cores.quota(tmp_path) == 2.5


@pytest.mark.parametrize(
    ("given", "on_node", "quota", "expected"),
    [
        ({}, [], 99, 8),
        ({}, [], 2.5, 2),
        ({"neighbours": 4}, [], 99, 2),
        ({"neighbours": 4, "cores": 8}, [], 99, 8),
        ({}, [set(range(8))] * 2 + [set(range(8, 16))] * 2, 99, 4),
        ({}, [set(range(8))] * 4, 4, 1),
        ({"worker": True}, [], 99, 1),
    ],
)
def test_the_cores_are_shared_with_the_neighbours(monkeypatch, given, on_node, quota, expected):
    monkeypatch.setattr(cores, "allowed", lambda: set(range(8)))
    monkeypatch.setattr(cores, "quota", lambda: quota)
    assert cores.share(launch.Launch("", **given), on_node) == expected


@pytest.mark.parametrize(
    ("named", "expected"), [(None, "3.18"), ("64-3.18", "64-3.18")], ids=["none is named", "PETSC_DIR names one"]
)
def test_debians_petsc_gets_its_own_slepc(tmp_path, monkeypatch, named, expected):
    def bindings(library, name):
        return tmp_path / f"{library}dir/{library}{name}/x86_64-linux-gnu-real/lib/python3/dist-packages"

    builds = {"petsc": ("3.9", "3.18", "64-3.18", "3.19"), "slepc": ("3.9", "3.18", "64-3.18")}
    for library, names in builds.items():
        monkeypatch.delitem(sys.modules, f"{library}4py", raising=False)
        for package in (bindings(library, name) / f"{library}4py" for name in names):
            (package / "lib").mkdir(parents=True)
            (package / "__init__.py").touch()
            (package / f"lib/X.{sys.implementation.cache_tag}-x86_64.so").touch()
    visible = [bindings("petsc", named), bindings("slepc", "3.18")] if named else []
    monkeypatch.setattr(sys, "path", list(map(str, [tmp_path / "python3/dist-packages", *visible])))
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(runtime, "_DEBIAN_ROOT", tmp_path)
    assert runtime.installed.__wrapped__()
    for library in builds:
        assert runtime._found_at(f"{library}4py").is_relative_to(bindings(library, expected))


COMPLEX = """
    import numpy, types
    sys.modules["petsc4py.PETSc"] = types.SimpleNamespace(ScalarType=numpy.complex128)
    runtime.installed(); import petsc4py; petsc4py.init = lambda *_, **__: None
"""


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("damage", "flags", "ranks", "notice"),
    [
        (COMPLEX, "--backend scipy", 2, "one process"),
        (COMPLEX, "", 1, "not a real double-precision build, so lutt uses SciPy"),
        ("sys.modules['slepc4py'] = None", "", 1, "without slepc4py, so lutt uses SciPy"),
    ],
    ids=["complex under mpirun", "complex", "no slepc4py"],
)
def test_an_unsuitable_petsc_gives_way_to_scipy(damage, flags, ranks, notice):
    script = "import sys; from lutt.parallel import runtime; from lutt.cli.main import main\n" + textwrap.dedent(damage)
    ran = python("-c", f"{script}\nsys.exit(main('solve {QUICK} {flags}'.split()))", ranks=ranks)
    assert (ran.json["results"][0]["backend"], ran.err.count(notice)) == ("scipy", 1)


def test_an_old_scipy_is_named(cli, monkeypatch):
    monkeypatch.setattr("scipy.__version__", "1.10.1")
    ran = cli(f"solve {QUICK}")
    assert (ran.status, "scipy 1.10.1 at /" in ran.err, "PYTHONPATH" in ran.err) == (1, True, True)
    assert any("scipy 1.10.1" in problem for problem in cli("info --format json").json["problems"])


@pytest.mark.petsc
def test_an_options_file_leaves_json_readable(tmp_path):
    (tmp_path / ".petscrc").write_text("-eps_converged_reason\n")
    ran = process(f"solve {QUICK}", cwd=tmp_path)
    assert (len(ran.json["results"]), "CONVERGED" in ran.err) == (1, True)
