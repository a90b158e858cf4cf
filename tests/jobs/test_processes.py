"""Several processes on one machine, whose count of cores is pretended."""

import subprocess
import sys

import psutil
import pytest

from tests.apps import until
from tests.clips import ENVIRONMENT, beep, command, decoded, enlarge, make_clip, pan
from vsr import OutputError
from vsr.jobs import processes
from vsr.jobs.sharing import best_processes, time_share

OWN_FILTER = """
import dataclasses, sys, vsr
from tests.clips import PLAIN
class Mine(type(PLAIN)):
    pass
if __name__ == "__main__":
    vsr.upscale_file(*sys.argv[1:], preset=Mine(**vars(PLAIN)), workers=2, segment_frames=15, report=print)
"""


@pytest.fixture
def source(tmp_path):
    return make_clip(tmp_path / "a.mp4", 40, sound=("aac", beep(1.6, 0.3), 0))


@pytest.fixture
def started(monkeypatch):
    """The workers that jobs start, on a machine with eight cores on which every job is long."""
    workers, start = [], subprocess.Popen
    monkeypatch.setattr(processes, "available_cores", lambda: 8)
    monkeypatch.setattr(processes, "available_memory", lambda: 64e9)
    monkeypatch.setattr(processes, "_LONG", 0)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *given, **more: workers.append(start(*given, **more)) or workers[-1]
    )
    monkeypatch.setitem(sys.modules, "distributed", None)
    return workers


@pytest.mark.parametrize(
    ("cores", "segments", "fit", "count"),
    [(4, 400, 9, 1), (6, 400, 9, 3), (8, 400, 9, 4), (8, 400, 2, 2), (8, 400, 0, 1), (8, 1, 9, 1), (8, 3, 9, 3)],
)
def test_the_count_suits_cores_memory_and_length(cores, segments, fit, count):
    assert best_processes(cores, [range(100)] * segments, fit) == count


def test_processes_fill_eight_cores_as_threads_cannot():
    assert 1 / time_share(8) < 5 and 1 / time_share(8, 4, 400) > 7


def test_a_long_job_shares_itself_out_and_gives_the_same_frames(source, tmp_path, started, capfd):
    heard, options = [], {"preset": "fast", "segment_frames": 20, "denoise": "auto"}
    said = enlarge(source, tmp_path / "b.gif", threads=None, progress=lambda done, _: heard.append(done), **options)
    assert len(started) == 2 and all(each.returncode is not None for each in started)
    assert enlarge(source, tmp_path / "alone.gif", threads=2, **options) == said and len(started) == 2
    assert (tmp_path / "b.gif").read_bytes() == (tmp_path / "alone.gif").read_bytes()
    assert (heard == sorted(heard), heard[-1], capfd.readouterr()) == (True, 40, ("", ""))


def test_little_memory_keeps_it_in_one(source, tmp_path, started, monkeypatch):
    monkeypatch.setattr(processes, "available_memory", lambda: 600e6)
    enlarge(source, tmp_path / "b.mp4", preset="fast", segment_frames=10, threads=None)
    assert not started


def test_the_job_makes_what_dead_workers_leave(source, tmp_path, started):
    def kill(done, total):
        for worker in started:
            worker.kill()

    assert "has died" in enlarge(source, tmp_path / "b.mp4", segment_frames=8, workers=2, progress=kill)
    enlarge(source, tmp_path / "alone.mp4", segment_frames=8)
    assert decoded(tmp_path / "b.mp4") == decoded(tmp_path / "alone.mp4")


def test_a_worker_s_error_is_the_job_s(source, tmp_path, started):
    def obstruct(done, total):
        (tmp_path / "b.mp4.vsr-job" / "000000020.segment" / "x").mkdir(parents=True, exist_ok=True)

    with pytest.raises(OutputError, match="cannot write") as raised:
        enlarge(source, tmp_path / "b.mp4", segment_frames=20, workers=2, progress=obstruct)
    assert raised.value.code == "cannot-write" and all(each.returncode is not None for each in started)


def test_workers_find_what_the_script_defines(source, tmp_path):
    (tmp_path / "mine.py").write_text(OWN_FILTER)
    words = [sys.executable, tmp_path / "mine.py", source, tmp_path / "b.mp4"]
    assert "died" not in subprocess.run(words, env=ENVIRONMENT, check=True, capture_output=True, text=True).stdout
    assert len(decoded(tmp_path / "b.mp4")) == 40


def test_workers_end_with_a_job_that_is_killed(tmp_path):
    source, flags = make_clip(tmp_path / "a.mkv", pan(900)), ["--preset", "best", "--workers", 2, "-q"]
    with subprocess.Popen(
        command("upscale", source, tmp_path / "b.mkv", *flags, "--segment-frames", 450), env=ENVIRONMENT
    ) as job:
        until(lambda: len(list(tmp_path.glob("*.vsr-job/*.part"))) > 1)
        family = psutil.Process(job.pid).children(recursive=True)
        (next((each for each in family if "upscale" in each.cmdline()), None) or job).kill()
    workers = [each for each in family if each.is_running()]
    until(lambda: all(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in workers))
    assert not list(tmp_path.glob("*.vsr-job/*.segment"))
