"""What Windows and its drives do, imitated."""

import errno
import os
from pathlib import Path

import pytest

from tests.clips import decoded, enlarge, make_clip
from vsr import OutputError
from vsr.media.files import check_output, whole_file


@pytest.fixture
def hold(monkeypatch):
    """Makes a name refuse to be replaced a number of times, as a file does that a player has open."""
    replace = Path.replace
    monkeypatch.setattr("vsr.media.files.time.sleep", lambda seconds: None)

    def hold(path, times):
        refusals = iter(range(times))

        def refusing(self, target):
            if target == path and next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied")
            return replace(self, target)

        monkeypatch.setattr(Path, "replace", refusing)

    return hold


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, hold):
    path = tmp_path / "a.txt"
    path.write_text("old")
    hold(path, 3)
    with whole_file(path) as temporary:
        temporary.write_text("new")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("a.txt", "new")]


@pytest.mark.parametrize("frames", [1, 3], ids=["in one pass", "after a join"])
def test_the_result_is_kept_beside_a_file_that_stays_held(tmp_path, hold, frames):
    source, path = make_clip(tmp_path / "a.mp4", frames), tmp_path / "b.mp4"
    for each in path, tmp_path / "b (new).mp4":
        each.write_text("old")
    hold(path, 1000)
    with pytest.raises(OutputError, match=r"has it open: the finished result is .*b \(new 2\)\.mp4"):
        enlarge(source, path, overwrite=True)
    assert path.read_text() == (tmp_path / "b (new).mp4").read_text() == "old"
    assert len(decoded(tmp_path / "b (new 2).mp4")) == frames
    assert sum(each.is_file() for each in tmp_path.iterdir()) == 4


def test_files_are_told_apart_on_a_drive_that_does_not_number_them(tmp_path, monkeypatch):
    source, other = tmp_path / "a", tmp_path / "b"
    for path in source, other:
        path.touch()
    (tmp_path / "folder").mkdir()
    stat = Path.stat

    def unnumbered(path, **options):
        mode, _, *rest = stat(path, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(Path, "stat", unnumbered)
    check_output([other], [source], overwrite=True)
    with pytest.raises(OutputError, match="is the input"):
        check_output([tmp_path / "folder" / ".." / "a"], [source], overwrite=True)


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL])
def test_a_closed_pipe_is_named_as_such(tmp_path, monkeypatch, capfd, number):
    def closed(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("vsr.media.y4m.write", closed)
    with pytest.raises(OutputError, match="closed the pipe"):
        enlarge(make_clip(tmp_path / "a.mp4", 2), "-")
