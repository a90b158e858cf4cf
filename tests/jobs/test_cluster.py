"""A real scheduler and real workers, on loopback."""

import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from tests.clips import ENVIRONMENT, decoded, enlarge, make_clip
from vsr import OptionError, VsrError
from vsr.jobs import cluster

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


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """A scheduler's address, a client of it, and its process with those of two workers. The last tests kill them."""
    folder = tmp_path_factory.mktemp("dask")
    file = "--scheduler-file", folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask("scheduler", "--port", 0, *file))
        worker = "worker", *file, "--nthreads", 1, "--no-nanny", "--local-directory", folder
        workers = [stack.enter_context(dask(*worker)) for _ in range(2)]
        client = stack.enter_context(distributed.Client(scheduler_file=str(file[1]), timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client.scheduler.address, client, [scheduler, *workers]


@pytest.fixture
def source(tmp_path):
    return make_clip(tmp_path / "a.mp4", 40)


def test_another_version_is_refused(running, source, tmp_path, monkeypatch):
    monkeypatch.setattr("vsr.__version__", "99")
    with pytest.raises(VsrError, match=r"worker tcp://127\.0\.0\.1:\d+ has vsr .*this machine has 99"):
        enlarge(source, tmp_path / "b.mp4", scheduler=running[0])


def test_a_worker_that_cannot_see_the_input_is_named(running, source, tmp_path):
    with source.open("rb") as file:  # a name that only this process can open
        (tmp_path / "mine.mp4").symlink_to(f"/dev/fd/{file.fileno()}")
        with pytest.raises(VsrError, match=r"worker .* cannot see the input .*mine\.mp4"):
            enlarge(tmp_path / "mine.mp4", tmp_path / "b.mp4", scheduler=running[0])


def test_a_lost_workers_segment_is_redone(running, source, tmp_path, monkeypatch):
    address, client, (_, worker, _) = running
    killed_at = []

    def progress(done, total):
        if done and not killed_at:
            worker.kill()
            killed_at.append(done)

    monkeypatch.chdir(tmp_path)
    enlarge("a.mp4", "b.mp4", preset="fast", segment_frames=8, scheduler=address, progress=progress)
    enlarge(source, tmp_path / "local.mp4", preset="fast", segment_frames=8)
    assert 0 < killed_at[0] < 40
    assert len(client.nthreads()) == 1
    assert decoded(tmp_path / "b.mp4") == decoded(tmp_path / "local.mp4")
    assert len(list(tmp_path.iterdir())) == 3


def test_a_lost_scheduler_is_named_and_the_work_kept(running, source, tmp_path):
    address, _, (scheduler, *_) = running
    with pytest.raises(VsrError, match="lost the scheduler"):
        enlarge(
            source,
            tmp_path / "b.mp4",
            segment_frames=2,
            scheduler=address,
            progress=lambda done, _: done > 4 and scheduler.kill(),
        )
    assert "resuming" in enlarge(source, tmp_path / "b.mp4", segment_frames=2)


def test_local_workers_make_the_same_frames(source, tmp_path, capfd):
    heard = []
    enlarge(source, tmp_path / "b.mp4", segment_frames=15, workers=2, progress=lambda done, _: heard.append(done))
    enlarge(source, tmp_path / "local.mp4", segment_frames=15)
    assert decoded(tmp_path / "b.mp4") == decoded(tmp_path / "local.mp4")
    assert (heard == sorted(heard), heard[-1], capfd.readouterr()) == (True, 40, ("", ""))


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
        enlarge(source, tmp_path / "c.mp4", workers=2)
