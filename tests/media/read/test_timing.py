"""Every frame keeps its time, and sound keeps its place beside it."""

from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image, ImageSequence

from tests.clips import (
    beep,
    beep_times,
    decoded,
    enlarge,
    ffmpeg,
    flash_times,
    flashing,
    make_clip,
    pan,
    probe,
    times_of,
)
from vsr import OptionError

UNEVEN = [0, 10, 50, 60, 400, 410, 900, 1000, 1020, 1500]
WITH_SOUND = ["mp4", "mkv", "mov", "webm", "avi"]


def assert_in_sync(path, count=1, at=None):
    flashes, beeps = flash_times(path), beep_times(path)
    assert len(flashes) == count
    np.testing.assert_allclose(beeps, flashes, atol=0.021)
    assert at is None or flashes[0] == pytest.approx(at, abs=0.045)


@pytest.mark.parametrize("extension", [*WITH_SOUND, "gif"])
def test_a_variable_rate_is_kept(tmp_path, extension):
    source, result = make_clip(tmp_path / "a.mkv", 10, times=UNEVEN), tmp_path / f"b.{extension}"
    enlarge(source, result, segment_frames=4)
    np.testing.assert_allclose(np.array(times_of(result)) * 1000, UNEVEN, atol=0.5)


def test_a_variable_rate_keeps_its_duration(tmp_path):
    source = make_clip(tmp_path / "a.mp4", 10, times=UNEVEN, options={"bf": "0"})
    enlarge(source, tmp_path / "b.mp4")
    assert float(probe(tmp_path / "b.mp4")["video"]["duration"]) == float(probe(source)["video"]["duration"])


@pytest.mark.parametrize("rate", [12, Fraction(30000, 1001)])
@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_a_constant_rate_is_exact_across_segments(tmp_path, rate, codec):
    enlarge(
        make_clip(tmp_path / "a.mkv", pan(17, (32, 32)), rate=rate), tmp_path / "b.mp4", segment_frames=8, codec=codec
    )
    video = probe(tmp_path / "b.mp4")["video"]
    assert Fraction(video["avg_frame_rate"]) == Fraction(video["r_frame_rate"]) == rate
    np.testing.assert_allclose(times_of(tmp_path / "b.mp4"), np.arange(17) / float(rate), atol=1e-6)


def test_y4m_repeats_frames_to_keep_time(tmp_path):
    source = make_clip(tmp_path / "a.mkv", flashing(6, 5), times=[0, 40, 80, 120, 400, 440])
    assert "one frame rate" in enlarge(source, tmp_path / "b.y4m")
    assert flash_times(tmp_path / "b.y4m") == [0.44]


def test_a_gif_keeps_its_delays_and_loops(tmp_path):
    first, *rest = (Image.fromarray(frame) for frame in pan(5))
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest, duration=[30, 200, 50, 70, 900], loop=3)
    assert not enlarge(tmp_path / "a.gif", tmp_path / "b.gif", segment_frames=2)
    with Image.open(tmp_path / "b.gif") as result:
        assert (result.size, result.info["loop"]) == ((96, 64), 3)
        frames = [(each.info["duration"], each.convert("RGB").reduce(2)) for each in ImageSequence.Iterator(result)]
    assert [delay for delay, _ in frames] == [30, 200, 50, 70, 900]
    assert abs(np.array([frame for _, frame in frames], float) - pan(5)).mean() < 5


@pytest.mark.parametrize("extension", WITH_SOUND)
@pytest.mark.parametrize(("video", "sound"), [(0, 0.3), (0.4, 0), (100.2, 100)])
def test_start_times_keep_their_distance(tmp_path, extension, video, sound):
    times = [round(1000 * video) + 40 * number for number in range(20)]
    tone = ("aac", beep(1.2, video + 0.6 - sound), sound)
    source = make_clip(tmp_path / "a.mkv", flashing(20, 15), times=times, sound=tone)
    enlarge(source, tmp_path / f"b.{extension}")
    assert_in_sync(tmp_path / f"b.{extension}", at=0.6 if extension == "avi" else 0.6 + max(video - sound, 0))


@pytest.mark.parametrize("extension", ["mp4", "mkv"])
def test_an_edit_list_hides_what_it_hid(tmp_path, extension):
    whole = make_clip(tmp_path / "whole.mp4", flashing(30, 25), sound=("aac", beep(1.2, 1), 0))
    ffmpeg("-ss 0.6 -i", whole, "-c copy", tmp_path / "a.mp4")
    enlarge(tmp_path / "a.mp4", tmp_path / f"b.{extension}")
    assert len(times_of(tmp_path / f"b.{extension}")) == 15
    assert_in_sync(tmp_path / f"b.{extension}", at=0.4)


@pytest.mark.parametrize("extension", ["ts", "vob"])
def test_spliced_recordings_run_on(tmp_path, extension):
    tone = ("mp2", beep(1, 0.6), 0)
    part = make_clip(tmp_path / f"a.{extension}", flashing(25, 15), codec="mpeg2video", sound=tone, options={"bf": "2"})
    part.write_bytes(part.read_bytes() * 2)
    enlarge(part, tmp_path / "b.mkv", segment_frames=20)
    np.testing.assert_allclose(np.diff(times_of(tmp_path / "b.mkv")), [0.04] * 49, atol=0.002)
    assert_in_sync(tmp_path / "b.mkv", count=2)


@pytest.mark.parametrize("extension", WITH_SOUND)
@pytest.mark.parametrize("codec", ["aac", "pcm_s16le"])
def test_a_cut_takes_every_stream(tmp_path, extension, codec):
    source = make_clip(tmp_path / "a.mov", flashing(50, 30), sound=(codec, beep(2, 1.2), 0))
    result = tmp_path / f"b.{extension}"
    enlarge(source, result, start="0:01", duration=0.4)
    assert len(decoded(result)) == 10
    assert_in_sync(result, at=0.2)
    with av.open(str(result)) as file:
        assert sum(frame.samples for frame in file.decode(audio=0)) / 48000 == pytest.approx(0.4, abs=0.05)


def test_a_cut_inside_a_held_frame_shows_it(tmp_path):
    source = make_clip(tmp_path / "a.mkv", flashing(6, 2), times=[0, 40, 80, 2000, 2040, 5000])
    enlarge(source, tmp_path / "b.mp4", start=1, duration=2)
    assert (times_of(tmp_path / "b.mp4"), flash_times(tmp_path / "b.mp4")) == ([0, 1, 1.04], [0])
    assert float(probe(tmp_path / "b.mp4")["format"]["duration"]) == 2


def test_a_start_past_the_end_is_refused(tmp_path):
    with pytest.raises(OptionError, match=r"lasts 0\.32 s"):
        enlarge(make_clip(tmp_path / "a.mp4"), tmp_path / "b.mp4", start=5)


def test_sequence_to_video_and_back(tmp_path):
    (tmp_path / "in").mkdir()
    for number, frame in enumerate(pan(5)):
        Image.fromarray(frame).save(tmp_path / "in" / f"{number}.png")
    enlarge(tmp_path / "in", tmp_path / "a.mp4", fps="29.97")
    assert probe(tmp_path / "a.mp4")["video"]["avg_frame_rate"] == "30000/1001"
    enlarge(tmp_path / "a.mp4", tmp_path / "new" / "%d.png", 1)
    frames = [Image.open(tmp_path / "new" / f"{number + 1}.png").reduce(2) for number in range(5)]
    assert abs(np.array(frames, float) - pan(5)).mean() < 3
