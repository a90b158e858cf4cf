"""The limits of the process itself count."""

import os
import subprocess
import sys

import pytest

from tests.clips import ENVIRONMENT, command, make_clip
from vsr.compute import limits


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Lays out control groups: the process's lines, the mount's root and kind, and files by their paths."""

    def lay_out(own, root, kind, files):
        (tmp_path / "cgroup").write_text(own, newline="\n")
        (tmp_path / "mountinfo").write_text(
            f"30 25 0:26 {root} {tmp_path}/fs rw,nosuid shared:4 - {kind}\n", newline="\n"
        )
        for name, text in files.items():
            (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "fs" / name).write_text(f"{text}\n")

    monkeypatch.setattr(limits, "PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    return lay_out


def test_the_tightest_limit_of_the_own_group_and_those_above_it_holds(groups):
    files = {"a/b/memory.max": "max", "a/b/memory.current": 5, "a/b/cpu.max": "250000 100000", "a/cpu.max": "max 100"}
    files |= {"a/memory.max": 1000, "a/memory.current": 300, "a/memory.stat": "anon 200\nfile 100\nfile_dirty 7"}
    groups("0::/a/b\n", "/", "cgroup2 cgroup2 rw", files | {"other/memory.max": 1, "other/memory.current": 0})
    assert (limits.group_memory(), limits.available_cores()) == (800, 3)


def test_the_first_version_inside_a_container(groups):
    files = {"job/memory.limit_in_bytes": 1000, "job/memory.usage_in_bytes": 400, "job/memory.stat": "total_cache 50"}
    files |= {"cpu.cfs_quota_us": 50000, "job/cpu.cfs_quota_us": -1}
    files |= dict.fromkeys(("cpu.cfs_period_us", "job/cpu.cfs_period_us"), 100000)
    groups("4:cpu,memory:/docker/x/job\n3:pids:/\n", "/docker/x", "cgroup cgroup rw,cpu,memory", files)
    assert (limits.group_memory(), limits.available_cores()) == (650, 1)


def test_what_cannot_be_read_sets_no_limit(groups):
    groups("0::/a\n", "/", "cgroup2 cgroup2 rw", {"a/memory.max": "?", "a/memory.current": "", "a/cpu.max": "0 0"})
    assert (limits.group_memory(), limits.available_cores()) == (None, 8)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["-v 800000", "-d 350000"])
def test_a_job_that_ulimit_would_end_is_refused(tmp_path, limit):
    job = command("upscale", make_clip(tmp_path / "a.mp4"), tmp_path / "b.mp4")
    shell = ["sh", "-c", f'ulimit {limit}; exec "$@"', "sh"]
    result = subprocess.run([*shell, *job], env=ENVIRONMENT, capture_output=True, text=True, timeout=60)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and f"as ulimit {limit[:2]} counts it" in line
