"""Notices, plans, progress and errors as data: --json, and the lines that people and report= get of the same."""

import ast
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.clips import ENVIRONMENT, FAST, ROOT, make_clip, pan
from vsr import OutputError, upscale_file

MANUAL = (ROOT / "docs" / "events.md").read_text(encoding="utf-8")
FLAG = re.compile(r"(^|\W)--?[a-z]")


@pytest.fixture
def events(vsr):
    def run(*arguments, code=0):
        printed = vsr(*arguments, "--json", code=code)
        first, *rest = (json.loads(line) for line in printed.out.splitlines())
        assert first.pop("format") == 1 and not printed.err
        return [first, *rest]

    return run


def only(found, event):
    return [each for each in found if each["event"] == event and each.get("code") != "compiling"]


def compressed(name="a.mp4"):
    return make_clip(name, pan(6, (64, 96)), options={"crf": "35"})


def test_a_job_is_its_plan_its_notices_its_progress_and_its_end(events):
    compressed('\u00e9 "a".mp4' if os.name != "nt" else "a.mp4")
    found = events("upscale", *Path().glob("*.mp4"), "b.mkv", "--preset", "fast")
    (plan,), notices = only(found, "plan"), {each["code"]: each for each in only(found, "notice")}
    assert (plan["width"], plan["height"], plan["frames"], plan["rate"], plan["preset"]) == (192, 128, 6, 25, "fast")
    assert plan["estimated_seconds"] is None and all(f"`{name}`" in MANUAL for name in plan)
    assert notices["compression"]["levels"] > 1 and "--denoise off" in notices["compression"]["hint"]
    assert f"--kernel {notices['camera']['kernel']} " in notices["camera"]["hint"]
    assert not any(FLAG.search(each["text"]) for each in notices.values())
    assert [(each["done"], each["total"]) for each in only(found, "progress")] == [(done, 6) for done in range(7)]
    assert found[-1] == {"event": "done", "output": "b.mkv"} and Path("b.mkv").exists()


def test_report_gets_one_line_and_the_terminal_gets_the_hint_below_the_finding(vsr):
    lines = []
    upscale_file(compressed(), "b.mkv", preset="fast", report=lines.append)
    assert "compression blocks and speckles are smoothed (--denoise off keeps them)" in lines
    assert {type(line) for line in lines} == {str}
    printed = re.findall("vsr: (.*)", vsr("upscale", "a.mp4", "c.mkv", "--preset", "fast").err)
    assert printed[-2:] == ["compression blocks and speckles are smoothed", "  --denoise off keeps them"]


def test_a_dry_run_adds_the_estimates_and_writes_nothing(events):
    make_clip("a.mp4", 6, sound=("aac", np.zeros(12000, np.float32), 0))
    found = events("upscale", "a.mp4", "frames/", "--dry-run", "--quiet", *FAST)
    (plan,), (dropped,) = only(found, "plan"), only(found, "notice")
    assert plan["estimated_seconds"] > 0 and plan["estimated_bytes"] > 1000 and plan["finished_segments"] == 0
    assert dropped["dropped"] == plan["dropped"] == ["sound track 1 (aac)", "the frame rate"]
    assert dropped["hint"] == "--fps 25 gives it back" and not FLAG.search(dropped["text"])
    assert found[-1] == {"event": "done", "output": None} and os.listdir() == ["a.mp4"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("arguments", "status", "code", "hint"),
    [
        ("a.mp4 old.mp4", 1, "output-exists", "-y"),
        ("gone.mp4 b.mp4", 1, "input-missing", ""),
        ("a.mp4 b.mp4 --preset quick", 2, "option", "use one of fast"),
        ("a.mp4 b.mp4 --scale big", 2, "usage", "vsr upscale --help"),
        ("a.mp4 b.mp4 --unknown", 2, "usage", "--help"),
    ],
)
def test_an_error_is_the_last_event(events, arguments, status, code, hint):
    make_clip("a.mp4", 2)
    Path("old.mp4").write_text("mine")
    found = events("upscale", *arguments.split(), code=status)
    assert only(found, "error") == found[-1:] and not only(found, "done")
    assert found[-1]["code"] == code and hint in found[-1]["hint"] and found[-1]["text"]


def test_an_interruption_is_an_error_that_tells_what_is_kept(events, monkeypatch):
    def interrupt(*given):
        raise KeyboardInterrupt

    make_clip("a.mp4", 4)
    monkeypatch.setattr("vsr.jobs.run._join", interrupt)
    last = events("upscale", "a.mp4", "b.mp4", *FAST, code=130)[-1]
    assert (last["event"], last["code"]) == ("error", "interrupted") and "segments are kept" in last["hint"]


def test_each_event_of_a_batch_names_its_input(events):
    make_clip("a.mp4", 2)
    Path("b.mp4").write_text("no video")
    batch = "batch", "a.mp4", "b.mp4", "--output-dir", "large", *FAST
    for kinds in (["plan", "done"], ["notice", "done"]):
        *found, last = events(*batch, code=1)
        told = [(each["input"], each["event"]) for each in found if each["event"] != "progress" and "input" in each]
        assert told[-3:] == [("a.mp4", kinds[0]), ("a.mp4", kinds[1]), ("b.mp4", "error")]
        assert only(found, "done")[0]["output"] == str(Path("large/a.mp4"))
        assert (last["code"], last["failed"]) == ("batch-failed", 1) and "input" not in last


def test_a_still_has_events_too(events):
    make_clip("a.mp4", 5)
    found = events("still", "a.mp4", "b.png", "--at", "0.1", "--scale", "2", *FAST)
    assert [(each["width"], each["frames"]) for each in only(found, "plan")] == [(96, 1)]
    assert only(found, "notice")[-1]["frames"] > 0 and only(found, "progress")
    assert found[-1] == {"event": "done", "output": "b.png"}


def test_a_workers_notices_arrive_whole(events, cluster_in_threads):
    compressed()
    here, there = (
        only(events("upscale", "a.mp4", "b.mkv", "-y", "--preset", "fast", *way), "notice")
        for way in ((), ("--scheduler", cluster_in_threads))
    )
    assert there == here and here[-1]["code"] == "compression"


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_events_are_refused_beside_a_video_on_standard_output(tmp_path, name):
    if name != "-" and not Path(name).exists():
        pytest.skip("this system has no such name")
    command = [sys.executable, "-m", "vsr", "upscale", make_clip(tmp_path / "a.mp4", 2), name, "--json"]
    result = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout) == (2, "") and result.stderr.count("\n") == 1
    assert "cannot share standard output" in result.stderr


def test_a_job_ends_with_one_line_when_nobody_reads_its_events(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "vsr", "upscale", make_clip(tmp_path / "a.mp4", 2), tmp_path / "b.mp4", "--json"]
    result = subprocess.run(command, env=ENVIRONMENT, stdout=writing, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writing)
    assert result.returncode == 1 and result.stderr.startswith("vsr: error: ") and result.stderr.count("\n") == 1


def test_an_errors_message_is_still_its_cause_and_its_remedy(tmp_path):
    (tmp_path / "b.mp4").write_text("mine")
    with pytest.raises(OutputError) as raised:
        upscale_file(make_clip(tmp_path / "a.mp4", 2), tmp_path / "b.mp4")
    line = f"{tmp_path / 'b.mp4'} already exists: choose another name, or replace it with -y (overwrite=True)"
    assert raised.value.args == (line,)


def test_the_manual_lists_every_code_of_a_notice_or_an_error():
    codes = set()
    for path in (ROOT / "vsr").rglob("*.py"):
        for call in (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call)):
            given = call.args[:1] if ast.unparse(call.func) == "Notice" else []
            given += [each.value for each in call.keywords if each.arg == "code"]
            codes |= {each.value for each in given if isinstance(each, ast.Constant)}
    of_other_commands = {"flat-on-page", "frames-equal", "inexact-scale"}
    assert {code for code in codes if f"`{code}`" not in MANUAL} == of_other_commands
