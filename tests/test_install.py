"""The wheel, a git URL and the set-up script, each away from the checkout."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from conftest import ROOT, environment, python

SOLVE = ["solve", "--field", "3.14", "--barrier", "Al0.3Ga0.7As", "--confined", "2,2,2", "--format", "json"]


def run(*command, cwd=None, **variables):
    done = subprocess.run(command, cwd=cwd, env=environment(**variables), capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr
    return done


def labels(output):
    return [state["label"] for state in json.loads(output)["results"][0]["states"] if state["label"]][:4]


@pytest.fixture
def checkout(tmp_path):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "tests", "docs")
    return shutil.copytree(ROOT, tmp_path / "a clone", ignore=ignored)


def test_the_wheel_is_complete(checkout, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, checkout)
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl"))
    script = f"import sys, lutt.cli.main as cli; assert 'site' in cli.__file__.split('/'); sys.exit(cli.main({SOLVE}))"
    ran = python("-c", script, cwd=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    assert labels(ran.out) == ["hh1s", "hh2s", "hh3s", "hh4s"]


@pytest.mark.slow
def test_pip_install_from_git_runs_without_petsc(tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "env")
    run(tmp_path / "env/bin/pip", "install", f"git+{ROOT.as_uri()}")
    output = run(tmp_path / "env/bin/lutt", *SOLVE, cwd=tmp_path, PYTHONPATH="").stdout
    assert (json.loads(output)["results"][0]["backend"], labels(output)[3]) == ("scipy", "hh4s")


@pytest.mark.slow
@pytest.mark.mpi
def test_set_up_survives_an_interruption_and_several_ranks(checkout, tmp_path):
    with subprocess.Popen([checkout / "scripts/lutt", "info"], start_new_session=True, stderr=subprocess.PIPE) as first:
        while b"installing lutt" not in (line := first.stderr.readline()):
            assert line
        time.sleep(3)
        os.killpg(first.pid, signal.SIGKILL)
    done = run("mpirun", "-n", "3", checkout / "scripts/lutt", *SOLVE, cwd=tmp_path)
    assert (json.loads(done.stdout)["results"][0]["ranks"], done.stderr.count("creating")) == (3, 1)
    assert "setup" not in run(checkout / "scripts/lutt", "info", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("launcher", "words"), [({}, "needs Python 3.11"), ({"PMIX_RANK": "1"}, "once without a launcher")]
)
def test_set_up_names_a_file_system_without_locks(checkout, tmp_path, launcher, words):
    """A lone process goes on, here until it finds that it has no Python."""
    (tmp_path / "bin").mkdir()
    for name in ("flock", "python3.11", "python3.12", "python3.13"):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\necho '{name}: Function not implemented' >&2; exit 1")
        (tmp_path / "bin" / name).chmod(0o755)
    variables = environment(PATH=f"{tmp_path}/bin:{os.environ['PATH']}", LUTT_PYTHON="false", **launcher)
    done = subprocess.run([checkout / "scripts/setup"], env=variables, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "has no locks" in done.stderr, words in done.stderr) == (1, True, True)
