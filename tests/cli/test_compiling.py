"""A first run shares its compiling with other processes."""

import subprocess
import sys

import numba
import pytest

from tests.clips import make_clip
from vsr.cli import compiling
from vsr.cli.console import Console
from vsr.compute.compiler import awaits_compiling
from vsr.reconstruct.rehearsals import REHEARSALS

_SAME_KERNELS = """
import sys, vsr
from vsr.compute.compiler import ready_kernels
from vsr.reconstruct.rehearsals import REHEARSALS, rehearse
vsr.upscale_file(*sys.argv[1:], denoise=3)
before = ready_kernels()
rehearse(*REHEARSALS)
print(ready_kernels() - before)
"""


@pytest.fixture
def helpers(monkeypatch):
    """The processes that are started on a machine of three cores with an empty cache."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **more: started.append(start(*a, **more)) or started[-1])
    monkeypatch.setattr(compiling, "available_cores", lambda: 3)
    monkeypatch.setattr(compiling, "available_memory", lambda: None)
    monkeypatch.setattr(compiling, "awaits_compiling", lambda module: True)
    return started


def compile_something():
    assert numba.njit(lambda value: value + 1)(1) == 2


def test_the_helpers_share_every_rehearsal_and_can_run_it(helpers):
    with Console(quiet=True):
        assert not helpers
        compile_something()
        compile_something()
        assert [helper.wait() for helper in helpers] == [0, 0]
    assert sorted(word for helper in helpers for word in helper.args[4:]) == sorted(REHEARSALS)
    assert not any(map(awaits_compiling, REHEARSALS))


@pytest.mark.parametrize(("threads", "count"), [(1, 0), (2, 1), (8, 2)])
def test_helpers_keep_to_the_threads_and_end_with_the_command(helpers, threads, count):
    with Console(True, threads):
        compile_something()
    assert len(helpers) == count and all(helper.returncode is not None for helper in helpers)


def test_an_empty_cache_awaits_compiling(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert all(map(awaits_compiling, REHEARSALS))


def test_a_rehearsal_compiles_nothing_that_a_job_does_not_need(tmp_path):
    command = [sys.executable, "-c", _SAME_KERNELS, make_clip(tmp_path / "a.mp4", 4), tmp_path / "b.y4m"]
    assert subprocess.run(command, check=True, capture_output=True, text=True).stdout == "0\n"


def test_the_compiling_has_a_bar(capfd):
    with Console(threads=1):
        compile_something()
    assert "kernels" in capfd.readouterr().err
