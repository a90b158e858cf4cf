"""What Windows and macOS do differently, imitated."""

import io
from pathlib import Path
from types import SimpleNamespace

from tests.clips import FAST, make_clip


def test_a_batch_expands_the_patterns_that_the_shell_left(vsr, tmp_path):
    (tmp_path / "tapes [old]").mkdir()
    for name in ("b.avi", "a.avi", "c.mkv", "._a.avi"):
        make_clip(tmp_path / "tapes [old]" / name, 2)
    said = vsr("batch", "tapes [old]/*.avi", "none/?.avi", "--output-dir", "large", *FAST, code=1).err
    assert sorted(path.name for path in (tmp_path / "large").iterdir()) == ["a.avi", "b.avi"]
    assert "no file matches" in said and "1 of 3 inputs failed" in said


def test_a_sequence_is_written_where_is_mount_raises(vsr, tmp_path, monkeypatch):
    def unsupported(path):
        raise NotImplementedError("Path.is_mount() is unsupported on this system")

    monkeypatch.setattr(Path, "is_mount", unsupported)
    (tmp_path / "frames").mkdir()
    vsr("upscale", make_clip(tmp_path / "a.mp4", 3), "frames", *FAST)
    assert len(list((tmp_path / "frames").iterdir())) == 3


def test_a_console_without_the_names_letters_gets_their_codes(vsr, tmp_path, monkeypatch):
    monkeypatch.setattr("vsr.jobs.estimate._TRIAL_SECONDS", 0.01)
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", console)
        patch.setattr("sys.stderr", console)
        vsr("upscale", make_clip(tmp_path / "a.mp4", 2), "é映.mp4", "--dry-run", *FAST)
        vsr("upscale", "é像.mp4", "b.mp4", code=1)
    shown = console.buffer.getvalue().decode("cp1252")
    assert r"é\u6620.mp4: 96x64" in shown and r"é\u50cf.mp4 does not exist" in shown


def test_free_memory_is_known_without_the_files_of_linux(vsr, tmp_path, monkeypatch):
    monkeypatch.setattr("vsr.compute.limits.PROC", tmp_path / "absent")
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=16 * 10**9, available=10**8))
    assert "0.1 GB is available" in vsr("upscale", make_clip(tmp_path / "a.mp4", 2), "b.mp4", code=1).err


def test_a_job_runs_where_psutil_fails(vsr, tmp_path, monkeypatch):
    def fail():
        raise RuntimeError("host_statistics64(HOST_VM_INFO64) syscall failed")

    monkeypatch.setattr("psutil.virtual_memory", fail)
    monkeypatch.setattr("vsr.compute.limits.PROC", tmp_path / "absent")
    vsr("upscale", make_clip(tmp_path / "a.mp4", 2), "b.mp4", *FAST)
    assert (tmp_path / "b.mp4").is_file()
