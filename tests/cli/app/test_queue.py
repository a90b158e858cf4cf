"""The queue, and the app's start."""

import inspect
import json
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import suppress
from http.client import HTTPException

import psutil
import pytest

from tests.apps import until
from tests.clips import ENVIRONMENT, command, decoded, make_clip, pan
from vsr.cli import supervised
from vsr.cli.app.entries import Entry
from vsr.cli.app.queue import Queue

LONG = {"preset": "best", "segment_frames": "2"}


def states(jobs):
    return [job["state"] for job in jobs]


def test_a_failure_has_the_command_s_words_and_stops_nothing_else(start, vsr, tmp_path):
    app = start()
    make_clip(tmp_path / "a.ts", 3)
    app.queue("a.ts", "b", [["99", ""]])  # such a file's header does not tell its length
    app.queue("a.ts", "c", preset="fast")
    failed, done = app.finished()
    assert (failed["state"], done["state"], done["done"]) == ("failed", "done", 3) and (tmp_path / "c.mkv").is_file()
    assert vsr(*failed["words"], code=2).err == f"vsr: error: {failed['error']}\n"

    (tmp_path / "bad.avi").write_text("no video")
    error, id = vsr("upscale", tmp_path / "bad.avi", "d.mkv", code=1).err, app.choose("bad.avi")
    for route in ("view", "plan", "enlarge"):
        assert f"vsr: error: {app.ask(route, video=id, videos=[id])['error']}\n" == error


@pytest.mark.posix
def test_a_disk_that_takes_no_more_fails_the_job_and_it_can_be_tried_again(start, tmp_path):
    import resource

    if not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux, to limit the size of another process's files")
    app = start()
    make_clip(tmp_path / "a.mkv", 8)
    _, most = resource.prlimit(app.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(app.process.pid, resource.RLIMIT_FSIZE, (20_000, most))
    app.queue("a.mkv", "b", preset="fast", codec="ffv1")
    (job,) = app.finished()
    assert job["error"].startswith("cannot write") and not (tmp_path / "b.mkv").exists()
    resource.prlimit(app.process.pid, resource.RLIMIT_FSIZE, (most, most))
    app.ask("resume", id=job["id"])
    assert app.finished()[0]["state"] == "done"


def test_one_answer_serves_all_files_that_exist(start, tmp_path):
    app, outputs = start(), [tmp_path / "b_1.mkv", tmp_path / "b_2.mkv"]
    make_clip(tmp_path / "a.mkv", 6)
    for output in outputs:
        output.write_text("mine")
    job = "a.mkv", "b", [["", "0.08"], ["0.08", "0.2"], ["0.2", ""]]
    exists = app.queue(*job, preset="fast")["exists"]
    assert list(exists) == list(map(str, outputs)) and app.jobs == []
    outputs[0].write_text("mine, and newer")
    assert "exists" in app.ask("enlarge", videos=[app.shelf["current"]], answer="replace", about=exists)
    assert app.queue(*job, "skip", preset="fast") == {"added": 1} and states(app.finished()) == ["done"]
    app.queue(*job[:2], job[2][:2], "keep-both", preset="fast")
    assert states(app.finished()) == ["done"] * 3 and outputs[1].read_text() == "mine"
    app.queue(*job[:2], job[2][:2], "replace", preset="fast")
    assert states(app.finished()) == ["done"] * 5
    names = "b_1", "b_2", "b_3", "b_1 (2)", "b_2 (2)"
    assert [len(decoded(tmp_path / f"{name}.mkv")) for name in names] == [2, 3, 1, 2, 3]


@pytest.mark.parametrize("when", ["waiting", "running"])
def test_an_answer_of_replace_ends_when_the_file_changes(start, tmp_path, when):
    app, output = start(), tmp_path / "b.mkv"
    make_clip(tmp_path / "a.mkv", pan(100))
    output.write_text("old")
    app.queue("a.mkv", "b", answer="replace", segment_frames="20")
    id = app.jobs[0]["id"]
    if when == "waiting":
        app.ask("pause", id=id)
    else:
        until(lambda: app.jobs[0]["total"])
    output.write_text("precious")
    app.ask("resume", id=id)
    assert app.finished()[0]["code"] == "output-exists" and output.read_text() == "precious"
    app.ask("resume", id=id, remedy="keep-both" if when == "waiting" else "replace")
    assert states(app.finished()) == ["done"] and len(decoded(app.jobs[0]["words"][2])) == 100
    assert (output.read_bytes() == b"precious") == (when == "waiting") and not list(tmp_path.glob("*.vsr-job"))


def test_work_that_was_left_behind_can_be_thrown_away(start, tmp_path):
    app, out = start(), tmp_path / "out"
    out.mkdir()
    make_clip(tmp_path / "a.mkv", pan(200))
    app.ask("set", changes={"folder": str(out)})
    app.queue("a.mkv", "b", **LONG)
    until(lambda: list(out.glob("*/*.segment")))
    app.ask("pause", id=app.jobs[0]["id"])
    until(lambda: "left" not in app.jobs[0])
    out.rename(tmp_path / "away")
    app.ask("remove", id=app.jobs[0]["id"])
    (tmp_path / "away").rename(out)
    app.queue("a.mkv", "b", [["", "0.2"]], preset="fast")
    assert app.finished()[0]["code"] == "other-job"
    app.ask("resume", id=app.jobs[0]["id"], remedy="restart")
    assert [(job["state"], job["restarts"]) for job in app.finished()] == [("done", False)]


@pytest.mark.posix
def test_a_job_stops_at_once_when_its_folder_goes_and_can_be_saved_elsewhere(start, tmp_path):
    app, out = start(), tmp_path / "out"
    out.mkdir()
    make_clip(tmp_path / "a.mkv", pan(200))
    app.ask("set", changes={"folder": str(out)})
    app.queue("a.mkv", "b")
    until(lambda: app.jobs[0]["done"])
    shutil.rmtree(out)
    (job,) = app.finished()
    assert (job["code"], job["error"]) == ("folder-missing", f"the folder {out} has gone during the job") and job[
        "done"
    ] < 200
    app.ask("resume", id=job["id"])
    assert app.finished()[0]["code"] == "folder-missing"
    app.ask("resume", id=job["id"], folder=str(tmp_path))
    assert states(app.finished()) == ["done"] and (tmp_path / "b.mkv").is_file()


@pytest.mark.posix
def test_the_computer_is_kept_awake_and_a_result_is_shown_in_its_folder(start, tmp_path):
    app, log = start(), tmp_path / "log"
    holding = f'echo awake >> "{log}"; read line; echo asleep >> "{log}"'
    for name, script in {"systemd-inhibit": holding, "caffeinate": holding, "xdg-open": "", "open": ""}.items():
        (tmp_path / ".bin" / name).write_text("#!/bin/sh\n" + (script or f'echo "$@" >> "{log}"'))
        (tmp_path / ".bin" / name).chmod(0o700)
    make_clip(tmp_path / "a.mkv", 2)
    app.queue("a.mkv", "b", preset="fast")
    (job,) = app.finished()
    assert log.read_text() == "awake\nasleep\n"
    app.ask("reveal", id=job["id"])
    until(lambda: str(tmp_path) in log.read_text())


def test_the_time_left_covers_the_jobs_that_wait(tmp_path, monkeypatch):
    class Halfway:
        frame_seconds, news = 0.5, {}

        def __init__(self, argv, reached):
            pass

    monkeypatch.setattr(inspect.getmodule(Queue), "Process", Halfway)
    monkeypatch.setattr(Queue, "_follow", lambda *given: None)
    queue, sizes = Queue(tmp_path / "queue.json"), {"a": 1000, "b": 3000, "c": 0, "d": 5000}
    entries = [Entry(["upscale", "in", str(tmp_path / name)], name, pixels=pixels) for name, pixels in sizes.items()]
    queue.add(entries)
    entries[0].done, entries[0].total = 50, 100
    queue.pause("d")
    assert queue.described()["left"] == 25 + 150 + 50


def test_a_paused_job_keeps_its_work_through_a_restart_until_it_is_removed(start, tmp_path):
    app, folder = start(), tmp_path / "b.mkv.vsr-job"
    make_clip(tmp_path / "a.mkv", pan(200))
    app.queue("a.mkv", "b", **LONG)
    app.queue("a.mkv", "c", [["", "0.1"]])
    until(lambda: list(folder.glob("*.segment")))
    id = app.jobs[0]["id"]
    app.ask("pause", id=id)
    assert [job["state"] for job in app.finished()] == ["paused", "done"]
    app.end()
    app = start()
    assert [job["state"] for job in app.jobs] == ["paused", "done"]
    app.ask("resume", id=id)
    until(lambda: any(note["code"] == "resuming" for note in app.jobs[0]["notes"]))
    for job in app.jobs:
        app.ask("remove", id=job["id"])
    until(lambda: not folder.exists())
    assert app.jobs == [] and not (tmp_path / "b.mkv").exists() and (tmp_path / "c.mkv").is_file()


def two_jobs(app):
    """The processes of the first, once it is at work. In a virtual environment on Windows, one is a launcher."""
    make_clip(app.folder / "a.mkv", pan(200))
    for name in "b.mkv", "c.mkv":
        app.queue("a.mkv", name, **LONG)
    until(lambda: list(app.folder.glob("b.mkv.vsr-job/*.segment")))
    return [each for each in psutil.Process(app.process.pid).children(recursive=True) if "upscale" in each.cmdline()]


def test_a_shutdown_that_ends_the_job_first_fails_nothing_and_starts_nothing(start, tmp_path):
    app = start()
    processes = two_jobs(app)
    assert processes[-1].nice() >= getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)
    slow = threading.Thread(target=ask_in_vain, args=(app, "plan", {"video": app.shelf["current"]}))
    slow.start()
    for each in reversed(processes):
        with suppress(psutil.NoSuchProcess):
            each.terminate()
    psutil.wait_procs(processes, timeout=1)
    app.end()
    slow.join()
    assert states(json.loads((tmp_path / ".app" / "queue.json").read_text())["jobs"]) == ["running", "waiting"]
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
    assert [each["label"] for each in first.shelf["videos"]] == ["a.mkv", "b.mkv", "c.mkv"]


def test_a_port_in_use_and_a_missing_input_get_one_line(vsr, monkeypatch, tmp_path):
    monkeypatch.setenv("_VSR_APP_FOLDER", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"listen on port {port} (it is in use)" in vsr("app", "--no-browser", "--port", port, code=1).err
    assert vsr("app", "--no-browser", "no.avi", code=1).err.endswith("no.avi does not exist\n")
