"""Notices: their codes, how a sweep merges them, and that they stay texts."""

import ast
import copy
import json
import logging
import pickle
import re
from pathlib import Path

import pytest
from conftest import DATA

import lutt
from lutt.notice_codes import CODES
from lutt.notices import Notice, codes_of, restored, worst_of_each

PACKAGE = Path(lutt.__file__).parent
SMALL = {"confined": (2, 2, 2), "lowest": 1, "basis_error": False}


def calls_of(name):
    for path in PACKAGE.rglob("*.py"):
        if path != PACKAGE / "notices.py":
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Call) and getattr(node.func, "id", None) == name:
                    yield f"{path}:{node.lineno}", node


def test_every_notice_is_made_with_a_code_of_the_table():
    made = list(calls_of("Notice"))
    assert made
    for place, call in made:
        assert getattr(call.args[0], "value", None) in CODES.keys() - {"unknown"}, place


def test_the_manual_lists_the_codes():
    page = (Path(__file__).parents[1] / "docs" / "notices.md").read_text()
    assert dict(re.findall(r"^\| `(.+?)` \| (.+) \|$", page, re.MULTILINE)) == CODES


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda notice: pickle.loads(pickle.dumps(notice))])
def test_a_notice_is_its_text_and_keeps_its_code_when_copied(copied):
    notice = copied(Notice("tunnelling", "it leaks.", size=2, subject="electron"))
    assert (notice.code, notice.size, notice.subject) == ("tunnelling", 2.0, "electron")
    assert notice == "it leaks." and notice in {"it leaks."} and json.dumps([notice]) == '["it leaks."]'


def test_the_largest_of_each_code_and_subject_stands_for_all_whatever_its_words():
    notices = [
        Notice("tunnelling", "slow", size=-2, subject="electron"),
        Notice("point-failed", "up to 1"),
        Notice("tunnelling", "of the hole", size=-5, subject="hole"),
        Notice("tunnelling", "fast", size=-1, subject="electron"),
        Notice("point-failed", "up to 2"),
        Notice("point-failed", "up to 1"),
    ]
    assert worst_of_each(notices) == ["fast", "up to 1", "of the hole", "up to 2"]


def test_notices_of_old_files_have_no_code_and_still_merge():
    texts = [f"the basis leaves errors of up to {size} meV." for size in ("0.2", "1.5", "3e-05")]
    old = restored(texts, None, None)
    assert codes_of(old) == ("unknown",) * 3
    assert worst_of_each([*old, Notice("basis-error", texts[1], size=1.5)]) == [texts[1]]
    fit = lutt.load(DATA / "format2-fit.h5")
    assert fit.notice_codes == ("unknown",) * len(fit.notices)


def test_codes_and_sizes_pass_through_a_file_and_into_json(tmp_path, cli, caplog):
    path = tmp_path / "sweep.h5"
    with caplog.at_level(logging.WARNING, "lutt"):
        fan = lutt.sweep(lutt.Well(3.0), [2.0, 9.0], "hh+", nk=12, output=path, **SMALL)
    assert sum("k-grid error" in message for message in caplog.messages) == 1
    for solved, loaded in zip(fan, lutt.load(path), strict=True):
        assert {"narrow-well", "basis-cut", "grid-error"} <= set(solved.notice_codes)
        assert [vars(notice) for notice in loaded.notices] == [vars(notice) for notice in solved.notices]
    entry = json.loads(cli(["export", str(path), "--format", "json"]).out)["results"][0]
    assert entry["notice_codes"] == list(fan["hh+"][0].notice_codes)


def test_bands_have_codes():
    layers = [lutt.Layer("AlAs"), lutt.Layer("GaAs", 3.0), lutt.Layer("AlAs")]
    bands = lutt.bands(lutt.Stack(layers), k_per_nm=0, confined=(1, 1, 1))
    assert {"x-valley", "non-parabolic", "more-levels"} <= set(bands.notice_codes)
    assert "unknown" not in bands.notice_codes


def test_spectra_fits_and_continua_have_codes(tmp_path):
    path = tmp_path / "optics.h5"
    options = {"confined": (1, 1, 1), "window_meV": (-10, 5), "linewidth_meV": 1}
    optics = lutt.optics(lutt.Well(60), 8.0, "hh+", output=path, **options)
    assert {"fixed-basis", "lacks-subbands", "one-hole-only", "thick-well"} <= set(optics.notice_codes)
    assert lutt.load(path).notice_codes == optics.notice_codes
    lines, path = [lutt.Line(5.0, "hh1s", "+", 1530.0)], tmp_path / "fit.h5"
    fit = lutt.fit(lines, lutt.Well(), [], confined=(1, 1, 1), basis_error=False, output=path)
    assert lutt.load(path).notice_codes == fit.notice_codes == ("terms-left-out", "errors-assumed")
    continuum = lutt.solve(lutt.Well(), 0.0, confined=(1, 1, 1), window_meV=(-10, 1), basis_error=False)
    assert "continuum" in continuum.notice_codes
    assert "unknown" not in optics.notice_codes + continuum.notice_codes


def test_labels_that_lose_count_of_the_rydberg_series_have_a_notice():
    options = {"confined": (1, 2, 2), "basis_error": False, "backend": "scipy"}
    spectrum = lutt.solve(lutt.Well(18), 0.0, window_meV=(-10, -0.02), **options)
    # Every state of this window is an s state of the lowest subbands, so the nth of them is ns.
    assert all(state.w00 > 0.9 for state in spectrum)
    miscounted = [n for n, state in enumerate(spectrum, start=1) if state.label != f"hh{n}s"]
    (text,) = (notice for notice in spectrum.notices if notice.code == "label-miscounts")
    assert 4 < int(re.match(r"from hh(\d+)s on", text)[1]) <= miscounted[0]
    assert "label-miscounts" not in lutt.solve(lutt.Well(18), 0.0, **options).notice_codes
