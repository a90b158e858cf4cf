import os
from contextlib import suppress
from pathlib import Path

import pytest

import vsr
from tests.clips import make_clip
from vsr.media.write.encoder import Encoder


def policies():
    found = set()
    for thread in Path("/proc/self/task").iterdir():
        with suppress(ProcessLookupError):
            found.add(os.sched_getscheduler(int(thread.name)))
    return found


@pytest.mark.skipif(not Path("/proc/self/task").is_dir() or os.geteuid(), reason="only root on Linux is at risk")
def test_encoding_av1_gives_no_thread_real_time_priority(tmp_path, monkeypatch):
    seen, original = set(), Encoder._frame

    def frame(self, picture):
        seen.update(policies())
        return original(self, picture)

    monkeypatch.setattr(Encoder, "_frame", frame)
    vsr.upscale_file(make_clip(tmp_path / "a.mp4", 4), tmp_path / "b.webm", preset="fast", codec="av1")
    assert seen == policies() == {os.sched_getscheduler(os.getppid())}
