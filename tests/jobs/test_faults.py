"""Bad input and bad luck: one clear error or notice, and nothing lost."""

import errno
import os
import threading

import av
import numpy as np
import pytest

from tests.clips import beep, beep_times, decoded, enlarge, flash_times, flashing, make_clip, pan, times_of
from vsr import InputError, OutputError, VsrError, upscale_image
from vsr.jobs import memory
from vsr.observation.projection import Projector


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.mp4", None, "does not exist"),
        pytest.param("http:a.mp4", None, "does not exist", marks=pytest.mark.posix),
        ("a.mp4", b"", "is empty"),
        ("a.mp4", b"not a video" * 99, "not a video"),
        ("a.txt", b"some words\n" * 999, "is text"),
        ("a.y4m", b"YUV4MPEG2 W16 H16 F25:1\n", "no frame"),
    ],
)
def test_what_is_no_video_is_named(tmp_path, monkeypatch, name, content, words):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name} .*{words}"):
        enlarge(name, "b.mp4")
    assert len(list(tmp_path.iterdir())) == (content is not None)


@pytest.mark.parametrize("name", ["list.ffconcat", "list.m3u8", "list.mp4", "list.txt"])
@pytest.mark.parametrize(
    "text", ["ffconcat version 1.0\nfile part.mp4\n", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\npart.mp4\n"]
)
def test_a_playlist_is_refused_under_any_name(tmp_path, name, text):
    part = make_clip(tmp_path / "part.mp4", 2)
    before = part.read_bytes()
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="is a playlist"):
        enlarge(tmp_path / name, part, overwrite=True)
    assert part.read_bytes() == before


def test_a_file_that_looks_like_a_pattern_is_read_as_itself(tmp_path):
    for name, level in (("g%d.ppm", 200), ("g1.ppm", 10), ("g2.ppm", 10)):
        (tmp_path / name).write_bytes(b"P6 16 16 255\n" + bytes([level]) * 768)
    enlarge(tmp_path / "g%d.ppm", tmp_path / "b.mkv", codec="ffv1")
    assert [frame.mean() for frame in decoded(tmp_path / "b.mkv", "rgb24")] == [200]


def test_cover_art_is_no_video(tmp_path):
    def cover(stream):
        stream.disposition = av.stream.Disposition.attached_pic

    song = make_clip(tmp_path / "a.mp3", 1, codec="png", pix_fmt="rgb24", sound=("mp3", beep(0.3, 0), 0), prepare=cover)
    with pytest.raises(InputError, match="no video, only sound and cover art"):
        enlarge(song, tmp_path / "b.mp4")


@pytest.mark.posix
@pytest.mark.parametrize("name", ["a:b", "pipe:1", "100% [new] %d", "фильм 映画", "-y", "x" * 240])
def test_any_name_is_a_local_path(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    make_clip(tmp_path / f"{name}.mkv", 3)
    enlarge(f"{name}.mkv", f"{name}.MP4")
    assert len(decoded(tmp_path / f"{name}.MP4")) == 3
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.posix
def test_nothing_is_overwritten_unasked(tmp_path):
    source, result = make_clip(tmp_path / "a.mp4", 3), tmp_path / "b.mp4"
    before = source.read_bytes()
    result.write_bytes(b"precious")
    (tmp_path / "link.mp4").symlink_to(source)
    with pytest.raises(OutputError, match="already exists"):
        enlarge(source, result)
    for same in (source, tmp_path / "link.mp4"):
        with pytest.raises(OutputError, match="is the input"):
            enlarge(source, same, overwrite=True)
    assert (source.read_bytes(), result.read_bytes()) == (before, b"precious")
    enlarge(source, result, overwrite=True)
    assert len(decoded(result)) == 3


def test_a_file_that_appears_during_the_job_is_safe(tmp_path):
    source, result = make_clip(tmp_path / "a.mp4", 3), tmp_path / "b.mp4"
    with pytest.raises(OutputError, match="already exists"):
        enlarge(source, result, progress=lambda *counts: result.write_bytes(b"precious"))
    assert result.read_bytes() == b"precious"


@pytest.mark.posix
@pytest.mark.parametrize("name", ["missing/b.mp4", "a.mp4/b.mp4", "a.mp4/frames/", "locked/b.mp4", "locked/frames/"])
def test_an_unwritable_place_is_refused_before_any_work(tmp_path, monkeypatch, name):
    if "locked" in name and os.geteuid() == 0:
        pytest.skip("root may write anywhere")
    (tmp_path / "locked").mkdir(0o555)
    monkeypatch.delattr("vsr.jobs.pipeline.Reconstructor")
    with pytest.raises(OutputError, match="cannot write"):
        enlarge(make_clip(tmp_path / "a.mp4", 2), f"{tmp_path}/{name}")


@pytest.mark.parametrize("failing", [0, 2, 4])
def test_a_full_disk_spares_the_old_output_and_the_work(tmp_path, monkeypatch, failing):
    source, result = make_clip(tmp_path / "a.mp4", 6), tmp_path / "b.mp4"
    result.write_bytes(b"old")
    calls, threads = iter(range(99)), threading.active_count()

    def fsync(number):
        if next(calls) >= failing:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(OutputError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        enlarge(source, result, overwrite=True, segment_frames=3)
    assert (result.read_bytes(), threading.active_count()) == (b"old", threads)
    assert ("resuming" in enlarge(source, result, overwrite=True, segment_frames=3)) == (failing > 1)
    assert sorted(tmp_path.iterdir()) == [source, result]


def test_a_job_too_large_for_memory_is_refused_from_the_header(tmp_path, monkeypatch):
    assert 1e8 < memory.available_memory() < 1e14
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    monkeypatch.delattr("vsr.media.read.video.build_index")
    with pytest.raises(VsrError, match=r"needs about \d+\.\d GB of memory, and 0\.1 GB is available"):
        enlarge(make_clip(tmp_path / "a.mp4"), tmp_path / "b.mp4")


@pytest.mark.parametrize("broken", [(0,), (3, 4, 5, 6, 7, 11), (19,)])
def test_damaged_packets_are_counted_and_sync_holds(tmp_path, broken):
    source = make_clip(
        tmp_path / "a.mov", flashing(20, 15), codec="png", pix_fmt="rgb24", sound=("aac", beep(0.8, 0.6), 0)
    )
    with av.open(str(source)) as file:
        positions = [packet.pos for packet in file.demux(video=0)]
    with source.open("rb+") as file:
        for number in broken:
            file.seek(positions[number])
            file.write(bytes(40))
    assert f"{len(broken)} damaged video packet" in enlarge(source, tmp_path / "b.mp4", segment_frames=4)
    kept = [number / 25 for number in range(20) if number not in broken]
    np.testing.assert_allclose(times_of(tmp_path / "b.mp4"), kept, atol=1e-6)
    np.testing.assert_allclose(beep_times(tmp_path / "b.mp4"), flash_times(tmp_path / "b.mp4"), atol=0.01)


@pytest.mark.parametrize("extension", ["ts", "mkv", "avi", "mpg"])
def test_scattered_damage_does_not_stop_a_job(tmp_path, extension):
    tone, options = ("mp2", beep(2, 1), 0), {"g": "10", "bf": "2", "b": "2M"}
    source = make_clip(tmp_path / f"a.{extension}", pan(50, (48, 64)), codec="mpeg2video", sound=tone, options=options)
    data, rng = bytearray(source.read_bytes()), np.random.default_rng(1)
    for at in rng.integers(len(data) // 8, len(data) - 2000, 24):
        data[at : at + 60] = rng.bytes(60)
    source.write_bytes(data)
    assert "damaged" in enlarge(source, tmp_path / "b.mp4", 1, segment_frames=13)
    times = times_of(tmp_path / "b.mp4")
    assert len(times) > 30
    assert times[-1] == pytest.approx(1.96, abs=0.13)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.y4m"])
def test_a_cut_off_file_gives_what_it_holds(tmp_path, name):
    kinds = {"a.mp4": {"muxer": {"movflags": "faststart"}}, "a.y4m": {"codec": "wrapped_avframe"}}
    source = make_clip(tmp_path / name, 30, options={"crf": "5", "g": "1"}, **kinds.get(name, {}))
    assert not enlarge(source, tmp_path / "whole.mp4", 1)
    os.truncate(source, source.stat().st_size * 2 // 3 + 7)
    assert "is cut off" in enlarge(source, tmp_path / "b.mp4", 1)
    assert 12 <= len(decoded(tmp_path / "b.mp4")) <= 21


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_picture_that_is_not_finite_is_an_error(tmp_path, monkeypatch, value):
    project = Projector.__call__

    def spoiled(self, estimate, *given, **named):
        project(self, estimate, *given, **named)[-1, -1] = value
        return estimate

    monkeypatch.setattr(Projector, "__call__", spoiled)
    for name in "b.mp4", "frames/":
        with pytest.raises(VsrError, match="NaN or infinity"):
            enlarge(make_clip(tmp_path / "a.mp4", 3), f"{tmp_path}/{name}", preset="fast")
    with pytest.raises(VsrError, match="NaN or infinity"):
        upscale_image(pan(1)[0], preset="fast")
    assert [path.name for path in tmp_path.iterdir()] == ["a.mp4"]
