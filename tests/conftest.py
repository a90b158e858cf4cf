import math
import shutil
import signal
import sys

import pytest

from vsr.cli import main


def pytest_runtest_setup(item):
    if sys.platform == "win32" and item.get_closest_marker("posix"):
        pytest.skip("needs what Windows lacks")


@pytest.fixture
def vsr(tmp_path, monkeypatch, capsys):
    """Runs the command in this process and in ``tmp_path``, checks its exit code, and returns ``out`` and ``err``."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("vsr.cli.console._PATIENCE", math.inf)  # so that a slow machine prints no more than a quick one
    handler = signal.getsignal(signal.SIGTERM)

    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as end:
            main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert end.value.code == code, printed.err
        return printed

    yield run
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def cluster_in_threads(monkeypatch):
    """The address of a scheduler within this process, whose worker sees what a test patches."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("vsr.jobs.cluster._PAUSE", 0.01)
    places = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **places) as local:
        yield local.scheduler_address


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("needs Chromium to test a page")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])
