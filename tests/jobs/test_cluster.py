"""A real scheduler and real workers, on loopback. Tests that kill one have a cluster of their own."""

import errno
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.clips import ENVIRONMENT, decoded, enlarge, make_clip
from vsr import OptionError, VsrError, upscale_file
from vsr.jobs import cluster
from vsr.jobs.segments import Segment

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(*arguments):
    words = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(words, env=ENVIRONMENT, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def processes(folder, count):
    """A scheduler's address and process, a function that starts a worker, and the processes of the first workers."""
    file = "--scheduler-file", folder / "scheduler.json"
    with ExitStack() as stack:

        def start():
            return stack.enter_context(
                dask("worker", *file, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
            )

        scheduler = stack.enter_context(dask("scheduler", "--port", 0, *file))
        workers = [start() for _ in range(count)]
        with distributed.Client(scheduler_file=str(file[1]), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
            address = client.scheduler.address
        yield address, scheduler, start, workers


@pytest.fixture
def source(tmp_path):
    return make_clip(tmp_path / "a.mp4", 40)


def test_another_version_is_refused(cluster_in_threads, source, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "VERSION", "99")
    with pytest.raises(VsrError, match=r"worker tcp://127\.0\.0\.1:\d+ has vsr .*this machine has 99"):
        enlarge(source, tmp_path / "b.mp4", scheduler=cluster_in_threads)


def test_a_worker_that_cannot_see_the_input_is_named(cluster_in_threads, source, tmp_path):
    with (
        pytest.raises(VsrError, match=r"worker .* cannot see the input .*a\.mp4"),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(Path, "is_file", lambda path: threading.current_thread() is threading.main_thread())
        enlarge(source, tmp_path / "b.mp4", scheduler=cluster_in_threads)


@pytest.mark.parametrize("failures", [2, 3])
def test_a_segment_is_tried_three_times(cluster_in_threads, source, tmp_path, monkeypatch, failures):
    write, tries = Segment._write, []

    def flaky(segment, *given):
        if segment.numbers.start == 20:
            tries.append(segment)
            if len(tries) <= failures:
                raise OSError(errno.ESTALE, "Stale file handle")
        write(segment, *given)

    monkeypatch.setattr(Segment, "_write", flaky)
    if failures == 3:
        with pytest.raises(VsrError, match=r"cannot write .*Stale file handle"):
            enlarge(source, tmp_path / "b.mp4", segment_frames=20, scheduler=cluster_in_threads)
    else:
        said = enlarge(source, tmp_path / "b.mp4", segment_frames=20, scheduler=cluster_in_threads)
        assert said.count("frames 20 to 39 will be tried again") == 1
        assert len(decoded(tmp_path / "b.mp4")) == 40
    assert len(tries) == 3


def test_a_workers_file_may_show_late(cluster_in_threads, source, tmp_path, monkeypatch):
    is_whole, looks = Segment.is_whole, []

    def remembered_as_absent(segment):
        looks.append(segment)
        return looks.count(segment) > 3 and is_whole(segment)

    monkeypatch.setattr(Segment, "is_whole", remembered_as_absent)
    enlarge(source, tmp_path / "b.mp4", scheduler=cluster_in_threads)
    assert len(decoded(tmp_path / "b.mp4")) == 40
    monkeypatch.setattr(cluster, "_SHOW", 0)
    with pytest.raises(VsrError, match="is not here: share the output's folder"):
        enlarge(source, tmp_path / "c.mp4", scheduler=cluster_in_threads)


def test_the_last_workers_loss_is_told_and_its_segment_redone(source, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options, told_at, done = {"preset": "fast", "denoise": "off", "segment_frames": 2}, [], [0]
    with processes(tmp_path_factory.mktemp("dask"), 1) as (address, _, start_worker, (worker,)):

        def progress(frames, total):
            done.append(frames)
            if frames:
                worker.kill()

        def report(line):
            if "the last worker is lost" in line:
                told_at.append(done[-1])
                start_worker()

        upscale_file("a.mp4", "b.mp4", scheduler=address, progress=progress, report=report, **options)
    upscale_file(source, "local.mp4", **options)
    assert len(told_at) == 1 and 0 < told_at[0] < 40
    assert decoded(tmp_path / "b.mp4") == decoded(tmp_path / "local.mp4")
    assert len(list(tmp_path.iterdir())) == 3


def test_a_lost_scheduler_is_named_and_the_work_kept(source, tmp_path, tmp_path_factory, monkeypatch):
    with processes(tmp_path_factory.mktemp("dask"), 1) as (address, scheduler, *_):

        def progress(done, total):
            if done > 4:
                scheduler.kill()

        with pytest.raises(VsrError, match="lost the scheduler"):
            enlarge(source, tmp_path / "b.mp4", segment_frames=2, scheduler=address, progress=progress)
    assert "resuming" in enlarge(source, tmp_path / "b.mp4", segment_frames=2)


def test_an_unreachable_scheduler_is_named(source, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(VsrError, match=f"cannot reach the scheduler at {address}"):
            enlarge(source, tmp_path / "b.mp4", scheduler=address)
    assert list(tmp_path.iterdir()) == [source]


def test_dask_is_needed_only_for_a_cluster(source, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    enlarge(source, tmp_path / "b.mp4", duration=0.2)
    with pytest.raises(OptionError, match=r'pip install "\.\[cluster\]"'):
        enlarge(source, tmp_path / "c.mp4", scheduler="tcp://127.0.0.1:1")
