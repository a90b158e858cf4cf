"""The input, a segment or the free space changes while a job runs. No wrong file is called done."""

import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from PIL import Image

from tests.clips import FAST, PLAIN, beep, decoded, enlarge, make_clip, pan
from vsr import InputError, OutputError, upscale_file
from vsr.jobs.segments import Segment
from vsr.media.images.source import ImageSource
from vsr.media.read.video import VideoSource
from vsr.media.write.writer import VideoWriter

FRAMES, SEGMENT = 20, 5
RAW = {"codec": "rawvideo", "sound": ("pcm_s16le", beep(0.8, 0.4), 0)}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A video, another of the same size in bytes, and what the first is enlarged to."""
    folder = tmp_path_factory.mktemp("made")
    first, other = (make_clip(folder / f"{seed}.avi", pan(FRAMES, seed=seed), **RAW) for seed in (0, 1))
    enlarge(first, folder / "whole.mkv", segment_frames=SEGMENT)
    assert first.stat().st_size == other.stat().st_size
    return SimpleNamespace(first=first.read_bytes(), other=other.read_bytes(), frames=decoded(folder / "whole.mkv"))


@pytest.fixture
def source(made, tmp_path):
    (tmp_path / "a.avi").write_bytes(made.first)
    os.utime(tmp_path / "a.avi", (1e9, 1e9))
    return tmp_path / "a.avi"


def once_at(frames, act):
    """A progress callback."""
    pending = [act]
    return lambda done, total: pending.pop()() if pending and done >= frames else None


def keeping_its_time(path, data):
    path.write_bytes(data)
    os.utime(path, (1e9, 1e9))


CHANGES = {
    "cut short": lambda path, made: os.truncate(path, len(made.first) * 4 // 9),
    "emptied": lambda path, made: os.truncate(path, 0),
    "replaced": lambda path, made: path.write_bytes(made.other),
    "replaced by text": lambda path, made: path.write_bytes(b"a" * len(made.first)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_input_stops_the_job_and_the_good_segments_stay(made, source, tmp_path, change):
    result = tmp_path / "b.mkv"
    with pytest.raises(InputError, match=r"a\.avi has changed during the job"):
        enlarge(source, result, segment_frames=SEGMENT, progress=once_at(7, lambda: CHANGES[change](source, made)))
    assert not result.exists() and [path.name for path in tmp_path.glob("*/*.segment")] == ["000000000.segment"]
    source.write_bytes(made.first)
    assert "resuming: 1 of 4" in enlarge(source, result, segment_frames=SEGMENT)
    assert decoded(result) == made.frames


@pytest.mark.posix
def test_so_does_one_with_the_same_size_and_time_and_one_that_is_gone(made, source, tmp_path):
    with pytest.raises(InputError, match="has changed"):
        enlarge(source, tmp_path / "b.mkv", progress=once_at(7, lambda: keeping_its_time(source, made.other)))
    with pytest.raises(InputError, match=r"cannot read .*a\.avi any more"):
        enlarge(source, tmp_path / "b.mkv", progress=once_at(7, source.unlink))
    assert not list(tmp_path.iterdir())


def test_an_input_that_is_still_being_copied_is_an_error(made, source, tmp_path):
    os.truncate(source, len(made.first) // 2)
    with pytest.raises(InputError, match="--restart once it is whole"):
        enlarge(source, tmp_path / "b.mkv", progress=once_at(2, lambda: source.write_bytes(made.first)))
    assert list(tmp_path.iterdir()) == [source]


def test_a_change_during_the_join_is_an_error(made, source, tmp_path, monkeypatch):
    write = VideoWriter.write
    monkeypatch.setattr(VideoWriter, "write", lambda *given: (source.write_bytes(made.other), write(*given)))
    with pytest.raises(InputError, match="has changed"):
        enlarge(source, tmp_path / "b.mkv", segment_frames=SEGMENT)
    assert not (tmp_path / "b.mkv").exists() and len(list(tmp_path.glob("*/*.segment"))) == 4


def test_the_same_input_copied_over_itself_gives_the_right_frames(made, source, tmp_path, monkeypatch):
    """It is short while the second segment is read, and whole again by that segment's end."""
    read, cuts = VideoSource.read, [len(made.first) // 3]

    def short_for_a_while(self, start, stop, faults=None):
        if not (start and cuts):
            return read(self, start, stop, faults)
        os.truncate(source, cuts.pop())
        pictures = list(read(self, start, stop, faults))
        source.write_bytes(made.first)
        return iter(pictures)

    monkeypatch.setattr(VideoSource, "read", short_for_a_while)
    assert not enlarge(source, tmp_path / "b.mkv", segment_frames=SEGMENT)
    assert not cuts and decoded(tmp_path / "b.mkv") == made.frames


def test_an_input_that_is_only_touched_stops_nothing(made, source, tmp_path):
    assert not enlarge(source, tmp_path / "b.mkv", segment_frames=SEGMENT, progress=once_at(7, source.touch))
    assert decoded(tmp_path / "b.mkv") == made.frames


def test_a_worker_stores_nothing_of_a_changed_input(made, source, tmp_path, cluster_in_threads, monkeypatch):
    make = Segment.make

    def replacing(self, *given):
        if self.numbers.start == SEGMENT:
            source.write_bytes(made.other)
        make(self, *given)

    monkeypatch.setattr(Segment, "make", replacing)
    with pytest.raises(InputError, match="has changed"):
        enlarge(source, tmp_path / "b.mkv", segment_frames=SEGMENT, scheduler=cluster_in_threads)
    assert [path.name for path in tmp_path.glob("*/*.segment")] == ["000000000.segment"]


def test_a_job_in_one_pass_fails_too(made, source, tmp_path, vsr, monkeypatch):
    def progress(self, done, total):
        if done == 0:
            os.truncate(source, len(made.first) // 2)

    monkeypatch.setattr("vsr.cli.console.Console.progress", progress)
    for command in (
        ("degrade", source, "b.mkv"),
        ("upscale", source, "b.mkv", *FAST, "--start", 0.2, "--duration", 0.01),
    ):
        source.write_bytes(made.first)
        assert "has changed during the job" in vsr(*command, "-q", code=1).err
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize(("number", "words"), [(8, "has changed"), (10, "has got more files")])
def test_a_sequence_that_changes_or_grows_is_an_error(tmp_path, number, words):
    frames = pan(11)
    (tmp_path / "in").mkdir()
    for at, frame in enumerate(frames[:10]):
        Image.fromarray(frame).save(tmp_path / "in" / f"{at}.png")
    progress = once_at(2, lambda: Image.fromarray(frames[10]).save(tmp_path / "in" / f"{number}.png"))
    with pytest.raises(InputError, match=words):
        enlarge(tmp_path / "in", tmp_path / "out", segment_frames=SEGMENT, progress=progress)
    assert not (tmp_path / "out").exists() and list(tmp_path.glob("*/*.segment"))


def test_a_single_picture_is_checked_before_it_gets_its_name(tmp_path, monkeypatch):
    first, other = map(Image.fromarray, pan(2))
    first.save(tmp_path / "a.png")
    assert not enlarge(tmp_path / "*.png", tmp_path / "b.png")  # its own result is no new frame
    before, read = (tmp_path / "b.png").read_bytes(), ImageSource.read
    monkeypatch.setattr(ImageSource, "read", lambda *given: other.save(tmp_path / "a.png") or read(*given))
    with pytest.raises(InputError, match="has changed"):
        enlarge(tmp_path / "a.png", tmp_path / "b.png", overwrite=True)
    assert (tmp_path / "b.png").read_bytes() == before


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[100] ^= 0x10
    path.write_bytes(data)


@pytest.mark.parametrize("damage", [flip_a_byte, Path.unlink, lambda path: os.truncate(path, 200)])
@pytest.mark.parametrize("name", ["b.mkv", "frames"])
def test_a_segment_that_is_damaged_meanwhile_is_made_again(made, source, tmp_path, damage, name):
    result, heard = tmp_path / name, []
    spoil = once_at(17, lambda: damage(tmp_path / f"{name}.vsr-job" / "000000005.segment"))
    progress = lambda done, total: (heard.append(done), spoil(done, total))  # noqa: E731
    assert "1 damaged segment will be redone" in enlarge(source, result, segment_frames=SEGMENT, progress=progress)
    assert heard == sorted(set(heard)) and sorted(tmp_path.iterdir()) == [source, result]
    if result.is_dir():
        enlarge(source, tmp_path / "whole", segment_frames=SEGMENT)
        whole, found = (
            {each.name: each.read_bytes() for each in path.iterdir()} for path in (tmp_path / "whole", result)
        )
        assert found == whole
    else:
        assert decoded(result) == made.frames


def test_a_drive_that_keeps_damaging_segments_is_an_error(source, tmp_path, monkeypatch):
    make = Segment.make
    monkeypatch.setattr(Segment, "make", lambda self, *given: (make(self, *given), flip_a_byte(self.path)))
    with pytest.raises(OutputError, match="check that drive"):
        enlarge(source, tmp_path / "b.mkv")
    assert not (tmp_path / "b.mkv").exists()


Y4M_BYTES = FRAMES * 64 * 96 * 3 // 2


def leave_free(monkeypatch, size):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=10**12, free=size()))


@pytest.mark.parametrize(("share", "fits"), [(1.8, False), (2.2, True)])
def test_too_little_space_is_told_in_a_dry_run_and_at_the_start(source, tmp_path, vsr, monkeypatch, share, fits):
    leave_free(monkeypatch, lambda: share * Y4M_BYTES)
    for said in vsr("upscale", source, "b.y4m", *FAST, "--dry-run").out, enlarge(source, tmp_path / "b.y4m"):
        assert ("the job needs about 370 kB of disk space to finish, and 330 kB is free" in said) != fits


def test_finished_segments_show_that_the_join_cannot_fit(source, tmp_path, monkeypatch):
    heard, told = [0], []
    leave_free(monkeypatch, lambda: 10**11 if heard[-1] < 7 else Y4M_BYTES)
    options = {"segment_frames": SEGMENT, "progress": lambda done, _: heard.append(done)}
    upscale_file(
        source, tmp_path / "b.y4m", preset=PLAIN, report=lambda line: told.append((heard[-1], line)), **options
    )
    ((done, line),) = [each for each in told if "disk space" in each[1]]
    assert done == 10 and line.startswith("its finished segments show that the job needs about 320 kB")
