"""The queue, its file, and the app's start."""

import json
import signal
import socket
import subprocess
import threading
from contextlib import suppress
from http.client import HTTPException

import psutil
import pytest

from tests.apps import until
from tests.clips import ENVIRONMENT, command, make_clip, pan
from vsr.cli import supervised
from vsr.cli.app.entries import Entry, load, save
from vsr.errors import VsrError

FORMAT_1 = """{"format": 1, "jobs": [{"words": ["upscale", "/a.avi", "/b.mp4", "--scale", "3"], "id": "0a",
"state": "paused", "done": 5, "total": 9, "error": "", "notes": ["the picture is sharp"]}]}"""
LONG = {"preset": "best", "segment_frames": "2"}


def test_a_failure_has_the_command_s_words_and_stops_nothing_else(start, vsr, tmp_path):
    app = start()
    make_clip(tmp_path / "a.mkv", 3)
    app.ask("add", **app.job("a.mkv", "b.mkv", start="99"))
    app.ask("add", **app.job("a.mkv", "c.mkv", preset="fast"))
    failed, done = app.finished()
    assert (failed["state"], done["state"], done["done"]) == ("failed", "done", 3) and (tmp_path / "c.mkv").is_file()
    assert vsr(*failed["words"], code=2).err == f"vsr: error: {failed['error']}\n"

    (tmp_path / "bad.avi").write_text("no video")
    error = vsr("upscale", tmp_path / "bad.avi", "d.mkv", code=1).err
    for route in ("view", "plan", "add"):
        assert f"vsr: error: {app.ask(route, **app.job('bad.avi', 'd.mkv'))['error']}\n" == error


@pytest.mark.posix
def test_a_disk_that_takes_no_more_fails_the_job_and_it_can_be_tried_again(start, tmp_path):
    import resource

    if not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux, to limit the size of another process's files")
    app = start()
    make_clip(tmp_path / "a.mkv", 8)
    _, most = resource.prlimit(app.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(app.process.pid, resource.RLIMIT_FSIZE, (20_000, most))
    app.ask("add", **app.job("a.mkv", "b.y4m", preset="fast"))
    (job,) = app.finished()
    assert job["error"].startswith("cannot write") and not (tmp_path / "b.y4m").exists()
    resource.prlimit(app.process.pid, resource.RLIMIT_FSIZE, (most, most))
    app.ask("resume", id=job["id"])
    assert app.finished()[0]["state"] == "done"


def test_a_file_is_replaced_only_after_asking(start, tmp_path):
    app, output = start(), tmp_path / "b.mkv"
    make_clip(tmp_path / "a.mkv", 2)
    output.write_text("mine")
    job = app.job("a.mkv", "b.mkv", preset="fast")
    assert app.ask("add", **job) == {"exists": str(output)} and app.jobs == [] and output.read_text() == "mine"
    app.ask("add", **job, replace=True)
    assert "already the output of a job" in app.ask("add", **job, replace=True)["error"]
    assert app.finished()[0]["state"] == "done" and output.stat().st_size > 1000


def test_a_paused_job_keeps_its_work_through_a_restart_until_it_is_removed(start, tmp_path):
    app, folder = start(), tmp_path / "b.mkv.vsr-job"
    make_clip(tmp_path / "a.mkv", pan(200))
    app.ask("add", **app.job("a.mkv", "b.mkv", **LONG))
    app.ask("add", **app.job("a.mkv", "c.mkv", duration="0.1"))
    until(lambda: list(folder.glob("*.segment")))
    id = app.jobs[0]["id"]
    app.ask("pause", id=id)
    assert [job["state"] for job in app.finished()] == ["paused", "done"]
    app.end()
    app = start()
    assert [job["state"] for job in app.jobs] == ["paused", "done"]
    app.ask("resume", id=id)
    until(lambda: any("resuming" in line for line in app.jobs[0]["notes"]))
    for job in app.jobs:
        app.ask("remove", id=job["id"])
    until(lambda: not folder.exists())
    assert app.jobs == [] and not (tmp_path / "b.mkv").exists() and (tmp_path / "c.mkv").is_file()


def two_jobs(app):
    """The processes of the first, once it is at work. In a virtual environment on Windows, one is a launcher."""
    make_clip(app.folder / "a.mkv", pan(200))
    for name in "b.mkv", "c.mkv":
        app.ask("add", **app.job("a.mkv", name, **LONG))
    until(lambda: list(app.folder.glob("b.mkv.vsr-job/*.segment")))
    return [each for each in psutil.Process(app.process.pid).children(recursive=True) if "upscale" in each.cmdline()]


def test_a_shutdown_that_ends_the_job_first_fails_nothing_and_starts_nothing(start, tmp_path):
    app = start()
    processes = two_jobs(app)
    assert processes[-1].nice() >= getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)
    slow = threading.Thread(target=ask_in_vain, args=(app, "plan", app.job("a.mkv", "d.mkv", preset="best")))
    slow.start()
    for each in reversed(processes):
        with suppress(psutil.NoSuchProcess):
            each.terminate()
    psutil.wait_procs(processes, timeout=1)
    app.end()
    slow.join()
    assert [entry.state for entry in load(tmp_path / ".app" / "queue.json")[0]] == ["running", "waiting"]
    assert not (tmp_path / "c.mkv.vsr-job").exists()


def ask_in_vain(app, route, body):
    with suppress(OSError, HTTPException):
        app.ask(route, **body)


def test_a_job_that_is_killed_alone_has_failed(start):
    app = start()
    two_jobs(app)[-1].kill()
    until(lambda: [job["state"] for job in app.jobs] == ["failed", "running"])
    assert "ended from outside" in app.jobs[0]["error"]


def test_a_job_that_is_told_to_stop_tidies_up(tmp_path):
    job = command("upscale", make_clip(tmp_path / "a.mkv", pan(200)), tmp_path / "b.mkv", "--preset", "best")
    with subprocess.Popen(job, env=ENVIRONMENT | {supervised.VARIABLE: "1"}, stdin=subprocess.PIPE) as process:
        until(lambda: list(tmp_path.glob("*.vsr-job/*.part")))
    assert process.returncode == 128 + signal.SIGTERM and not list(tmp_path.glob("b.mkv*"))


def test_a_second_start_hands_its_inputs_to_the_first(start, tmp_path):
    (tmp_path / "tapes").mkdir()
    for name in ("a.mkv", "tapes/b.mkv", "tapes/c.mkv"):
        make_clip(tmp_path / name, 2)
    first, second = start("a.mkv"), start("tapes")
    assert second.address == first.address and second.process.wait() == 0
    assert [each["name"] for each in first.ask("state")["inputs"]] == ["a.mkv", "b.mkv", "c.mkv"]


def test_a_port_in_use_and_a_missing_input_get_one_line(vsr, monkeypatch, tmp_path):
    monkeypatch.setenv("_VSR_APP_FOLDER", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"listen on port {port} (it is in use)" in vsr("app", "--no-browser", "--port", port, code=1).err
    assert vsr("app", "--no-browser", "no.avi", code=1).err.endswith("no.avi does not exist\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_queue_of_format_1_opens(tmp_path, encoding):
    path = tmp_path / "queue.json"
    path.write_text(FORMAT_1, encoding, newline="\r\n")
    entries, problem = load(path)
    words = ["upscale", "/a.avi", "/b.mp4", "--scale", "3"]
    assert (entries, problem) == ([Entry(words, "0a", "paused", 5, 9, "", ["the picture is sharp"])], "")
    save(path, entries)
    assert json.loads(path.read_text()) == json.loads(FORMAT_1)


@pytest.mark.parametrize(
    "text", ["", "[]", FORMAT_1[:60], FORMAT_1.replace("paused", "x"), FORMAT_1.replace("upscale", "app")]
)
def test_a_damaged_queue_is_set_aside(tmp_path, text):
    (tmp_path / "queue.json").write_text(text)
    entries, problem = load(tmp_path / "queue.json")
    (kept,) = tmp_path.iterdir()
    assert entries == [] and str(kept) in problem and kept.read_text() == text


def test_a_later_release_s_queue_is_left_alone(tmp_path):
    (tmp_path / "queue.json").write_text('{"format": 2}')
    with pytest.raises(VsrError, match="later vsr"):
        load(tmp_path / "queue.json")
    assert (tmp_path / "queue.json").read_text() == '{"format": 2}'
