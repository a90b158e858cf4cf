"""What Windows and macOS do differently, imitated."""

import io
import os
import stat
import subprocess
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import pytest

from tests.clips import FAST, make_clip
from vsr import OptionError
from vsr.cli.app import browsing
from vsr.cli.app.queue import Queue
from vsr.cli.app.routes import make_site
from vsr.cli.app.shelf import Shelf
from vsr.jobs.inputs import folder_name
from vsr.jobs.state import Folder
from vsr.media.files import check_name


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


def test_a_disc_is_not_taken_for_writable_because_access_says_so(tmp_path, monkeypatch):
    def refuse(path):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "frames").mkdir()
    source, shelf = make_clip(tmp_path / "a.mp4", 2), Shelf(tmp_path / "shelf.json")
    monkeypatch.setattr(Path, "touch", refuse)
    shelf.add([str(source)])
    assert os.access(tmp_path, os.W_OK) and shelf.described()["videos"][0]["folder"] == str(browsing.usual_folder())
    assert Folder.of(tmp_path / "frames").path.parent.name == "frames"


@pytest.mark.parametrize(
    ("folder", "name"),
    [(PureWindowsPath("E:/"), "E"), (PureWindowsPath("//nas/scans"), "scans"), (PurePosixPath("/"), "pictures")],
)
def test_pictures_at_the_root_of_a_drive_have_a_name(folder, name):
    assert (folder_name(folder), folder_name(folder / "1987")) == (name, "1987")


@pytest.mark.parametrize("name", ["what?.mp4", "con.mp4", "Tape 1: Ann.mp4", "LPT1 .old.mp4", 'a"b.mp4', "frames."])
def test_a_name_that_windows_forbids_is_refused(vsr, tmp_path, monkeypatch, name):
    monkeypatch.setattr("vsr.media.files._ON_WINDOWS", True)
    source = make_clip(tmp_path / "a.mp4", 2)
    for output in name, f"{name}/b.mp4":
        assert "Windows" in vsr("upscale", source, output, code=2).err
    shelf, host = Shelf(tmp_path / "shelf.json"), {"Host": "127.0.0.1:80"}
    site = make_site(80, "token", shelf, Queue(tmp_path / "queue.json")).test_client()
    shelf.add([str(source)])
    shelf.change(id := shelf.described()["current"], {"name": name})
    assert (
        "Windows"
        in site.post("/token/new-folder", json={"path": str(tmp_path), "name": name}, headers=host).json["error"]
    )
    if not name.endswith("."):  # an extension follows it
        assert "Windows" in site.post("/token/enlarge", json={"videos": [id]}, headers=host).json["error"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.mp4", "queue.json", "shelf.json"]


def test_names_that_windows_allows_pass(monkeypatch):
    monkeypatch.setattr("vsr.media.files._ON_WINDOWS", True)
    for name in r"C:\tapes\console.mp4", r"\\?\C:\a.mp4", r"\\nas\films\%04d.png", "../com10.mkv", "./frames/", "-":
        check_name(name)
    with pytest.raises(OptionError):
        check_name(r"C:\nul\a.mp4")


def test_a_path_as_explorer_copies_it_is_listed(tmp_path):
    assert browsing.listing(f' "{tmp_path}"')["path"] == str(tmp_path)


def test_a_file_with_the_hidden_attribute_is_not_listed(tmp_path):
    (tmp_path / "a.mp4").touch()
    if sys.platform == "win32":
        (tmp_path / "b.mp4").touch()
        subprocess.run(["attrib", "+h", tmp_path / "b.mp4"], check=True)
    assert [each["name"] for each in browsing.listing(str(tmp_path))["entries"]] == ["a.mp4"]
    for status in {"st_file_attributes": stat.FILE_ATTRIBUTE_HIDDEN}, {"st_flags": stat.UF_HIDDEN}:
        found = SimpleNamespace(name="b.mp4", stat=lambda follow_symlinks, status=status: SimpleNamespace(**status))
        assert not browsing._is_listed(found)
