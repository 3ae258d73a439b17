"""The notice of a long run, the progress display, and the dry run of an automatic basis. The clock is simulated."""

import io
from types import SimpleNamespace

import pytest

import lutt
from lutt import stages
from lutt.io import progress
from lutt.parallel.machine import Machine
from lutt.point.options import Options
from lutt.stages import Work
from lutt.studies.outlook import Outlook
from lutt.studies.request import Request
from lutt.team import Team

MACHINE = Machine("petsc", Team(), 1e9, 1e9, exclusive=True)


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


@pytest.fixture
def notices(monkeypatch):
    found = []
    monkeypatch.setattr(progress, "log", SimpleNamespace(warning=lambda _, notice: found.append(notice)))
    return found


def outlook(command, fields=5.0, sectors="hh+", **options):
    request = Request.of(lutt.Well(), fields, sectors, Options.of(options))
    return Outlook(command, request, MACHINE, len(request.points()))


def test_a_long_solve_says_so_once_and_at_once_with_its_cause_and_remedies(clock, notices):
    display = progress.Display(outlook("solve", sectors="all", confined="auto"), visible=False)
    display.expect(Work(5_000, 9, 0.2))
    assert notices == []
    display.expect(Work(300_000, 150, 60.0))
    display.expect(Work(400_000, 150, 80.0))
    (notice,) = notices
    assert notice.code == "long-run"
    for words in ("4 minutes", "4 sectors", "300,000 unknowns", "150 states", "--states", "--sector", "--tolerance"):
        assert words in notice


def test_a_map_says_so_once_its_spectra_are_planned(clock, notices):
    progress.Display(outlook("optics", range(10), "all", confined="auto"), visible=False).expect(Work(0, 0, 240.0))
    assert "4 minutes" in notices[0]
    assert "40 spectra" in notices[0] and "coarser step" in notices[0] and "--states" not in notices[0]


def test_the_pace_of_the_points_overrules_the_plan(clock, notices, capsys):
    display = progress.Display(outlook("sweep", range(30)), visible=False)
    display.count_points(0, 30)
    display.expect(Work(2_000, 9, 0.1))
    for _ in range(4):
        clock.seconds += 4
        display.point_finished(saved=True)
    assert display.seconds_left() == pytest.approx(26 * 4)
    assert "2 minutes" in notices[0]
    assert capsys.readouterr().err.splitlines()[-1] == "lutt: 4/30 points done, 16 s, about 2 minutes left"


def test_a_log_has_few_lines_and_counts_only_saved_points(clock, notices, capsys):
    display = progress.Display(outlook("sweep", range(30)), visible=True)
    for step in range(100):
        clock.seconds += 0.25
        display.stage(f"step {step}")
    assert capsys.readouterr().err.splitlines() == ["lutt: step 39, 10 s", "lutt: step 79, 20 s"]
    display.count_points(0, 30)
    display.point_finished(saved=True)
    display.point_finished(saved=False)
    clock.seconds += 100
    display.refresh()
    assert "2/30" not in capsys.readouterr().err
    assert "longer than was planned" in notices[0]


def test_a_terminal_has_one_bar_that_is_gone_at_the_end(clock, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    with progress.always_shown(), progress.watching(outlook("solve")) as display:
        stages.expect(Work(50_000, 40, 30.0))
        assert terminal.getvalue() == ""
        clock.seconds = 10
        stages.stage("checking")
        display.refresh()
    assert "checking, 10 s, about 20 s left" in terminal.getvalue()
    assert "\n" not in terminal.getvalue() and terminal.getvalue().endswith(" \r")


@pytest.mark.parametrize("line", ["solve", "sweep --sector hh+", "converge --tolerance 0.1"])
def test_each_command_hears_of_its_solves(cli, monkeypatch, line):
    class Heard(Exception):
        pass

    def stop(_, notice):
        raise Heard(notice)

    monkeypatch.setattr(progress, "log", SimpleNamespace(warning=stop))
    monkeypatch.setattr("lutt.solvers.plan.cost.seconds_with_checks", lambda *_: 1000.0)
    monkeypatch.setattr("lutt.point.eigenstates.spectral.eigenpairs", lambda *_: pytest.fail("it solved first"))
    monkeypatch.setattr("lutt.cli.program._cause_of", str)
    assert "this run will take roughly" in cli(f"{line} --field 5 --confined auto").err


def test_a_dry_run_describes_the_basis_that_auto_solves_in(cli):
    line = "solve --field 5 --confined auto --lowest 2 --format json"
    (plan,) = cli(f"{line} --dry-run").json["plans"]
    solved = lutt.solve(lutt.Well(), 5, confined="auto", lowest=2)
    assert plan["confined"] == ",".join(map(str, solved.confined))
    assert plan["basis_size"] == pytest.approx(solved.basis_size, rel=0.25)
