"""Sound with gaps, or at another pace than its picture, comes out in step: also for a player that counts samples."""

import io
import re
from fractions import Fraction

import av
import numpy as np
import pytest

from tests.clips import SAMPLES, beep, beep_times, enlarge, ffmpeg, flash_times, flashing, make_clip
from tests.media.write.sounds import Sound

EXTENSIONS = ["mp4", "mov", "mkv", "webm", "avi"]


def beep_by_samples(path):
    with av.open(str(path)) as file:
        first = next(file.decode(audio=0)).time
    sound = Sound(path)
    return first + np.argmax(abs(sound.samples[:, 0]) > 0.2) / sound.rate


def check_in_step(path, at):
    assert flash_times(path) == [pytest.approx(at, abs=0.002)]
    assert beep_times(path) == [pytest.approx(at, abs=0.004)]
    assert beep_by_samples(path) == pytest.approx(at, abs=0.004)


def retimed(path, source, new_time):
    """A copy with the sound's packets at other times, and without those that get None."""
    with av.open(str(source)) as old, av.open(str(path), "w") as new:
        streams = [new.add_stream_from_template(stream) for stream in old.streams]
        for packet in (each for each in old.demux() if each.size):
            if packet.stream.type == "audio":
                if (time := new_time(float(packet.pts * packet.time_base))) is None:
                    continue
                packet.pts = packet.dts = round(time / packet.time_base)
            packet.stream = streams[packet.stream.index]
            new.mux(packet)
    return path


@pytest.mark.parametrize("codec", ["pcm_s16le", "ac3"])
@pytest.mark.parametrize("gap", [0.08, 0.4])
def test_a_gap_becomes_silence_in_every_container(tmp_path, codec, gap):
    whole = make_clip(tmp_path / "whole.mkv", flashing(30, 24), sound=(codec, beep(1.2, 0.96), 0))
    source = retimed(tmp_path / "a.mkv", whole, lambda time: None if 0.2 < time < 0.2 + gap else time)
    for extension in EXTENSIONS:
        notices = enlarge(source, tmp_path / f"b.{extension}", 1)
        assert ("has gaps" in notices) == (codec == "ac3")
        check_in_step(tmp_path / f"b.{extension}", 0.96)


@pytest.mark.parametrize("pace", [0.99, 1.01])
def test_sound_at_another_pace_is_stretched_without_a_click(tmp_path, pace):
    hum = 0.1 * np.sin(200 * np.pi * np.arange(round(4.2 * SAMPLES)) / SAMPLES, dtype=np.float32)
    whole = make_clip(tmp_path / "whole.mkv", flashing(104, 99), sound=("pcm_s16le", hum + beep(4.2, 3.96 / pace), 0))
    source = retimed(tmp_path / "a.mkv", whole, lambda time: time * pace)
    for extension in EXTENSIONS:
        assert "drifts from the picture" in enlarge(source, tmp_path / f"b.{extension}", 1)
        check_in_step(tmp_path / f"b.{extension}", 3.96)
    assert abs(np.diff(Sound(tmp_path / "b.mov").samples[100 : round(3.9 * SAMPLES), 0])).max() < 0.002


def test_timestamps_that_only_jitter_leave_the_sound_as_it_is(tmp_path):
    whole = make_clip(tmp_path / "whole.mkv", 30, sound=("ac3", beep(1.2, 0.96), 0))
    source = retimed(tmp_path / "a.mkv", whole, lambda time: time + max(0.6 - time, 0) / 2 * (time > 0.51))
    assert not enlarge(source, tmp_path / "b.mkv", 1)
    assert np.array_equal(Sound(tmp_path / "b.mkv").samples, Sound(whole).samples)


def test_a_damaged_timestamp_is_no_gap(tmp_path):
    whole = make_clip(tmp_path / "whole.mkv", flashing(30, 24), sound=("ac3", beep(1.2, 0.96), 0))
    source = tmp_path / "a.ts"
    ffmpeg("-i", whole, "-c copy -pes_payload_size 0", source)
    data = bytearray(source.read_bytes())
    starts = [found.start() for found in re.finditer(b"\0\0\1\xbd", data)]
    data[starts[10] + 10] ^= 0x04  # three minutes later
    source.write_bytes(data)
    for extension in "mkv", "webm":
        assert "has gaps" not in enlarge(source, tmp_path / f"b.{extension}", 1)
        assert Sound(tmp_path / f"b.{extension}").seconds == pytest.approx(1.2, abs=0.04)
        assert beep_times(tmp_path / f"b.{extension}") == pytest.approx(flash_times(tmp_path / "b.mkv"), abs=0.01)


def test_a_gap_during_a_long_still_is_kept(tmp_path):
    whole = make_clip(tmp_path / "whole.mkv", 3, times=[0, 40, 100_000], sound=("pcm_s16le", beep(0.6, 0.4), 0))
    source = retimed(tmp_path / "a.mkv", whole, lambda time: time + 70 * (time > 0.2))
    enlarge(source, tmp_path / "b.mov", 1)
    assert beep_by_samples(tmp_path / "b.mov") == pytest.approx(70.4, abs=0.004)


def dv_frames(flash, count):
    """A flash, with a beep that starts with that frame."""
    pictures = [np.full((576, 720, 3), 255 * (number == flash), np.uint8) for number in range(count)]
    tone = np.repeat(beep(count / 25 + 0.1, flash / 25), 2)
    sound = av.AudioFrame.from_ndarray(tone[None], "flt", "stereo")
    sound.sample_rate, sound.time_base, sound.pts = SAMPLES, Fraction(1, SAMPLES), 0
    data = io.BytesIO()
    with av.open(data, "w", "dv") as file:
        video = file.add_stream("dvvideo", 25, width=720, height=576, pix_fmt="yuv420p")
        audio = file.add_stream("pcm_s16le", SAMPLES, layout="stereo")
        pieces = av.AudioResampler("s16", "stereo", SAMPLES, SAMPLES // 25).resample(sound)
        for number, (picture, piece) in enumerate(zip(pictures, pieces, strict=False)):
            frame = av.VideoFrame.from_ndarray(picture, "rgb24")
            frame.pts = number
            file.mux([*video.encode(frame), *audio.encode(piece)])
    return np.frombuffer(data.getvalue(), np.uint8).reshape(count, -1, 80).copy()


@pytest.fixture(scope="module")
def tape():
    """Frames x blocks x bytes, and which blocks of a frame say how much sound it has."""
    frames = dv_frames(22, 26)
    return frames, (frames[0, :, 0] >> 5 == 3) & (frames[0, :, 3] == 0x50)


@pytest.mark.parametrize("fault", ["one frame's gap", "ten frames' gap", "unlocked"])
def test_sound_on_a_tape_stays_with_its_frame(tape, tmp_path, fault):
    frames, packs = tape[0].copy(), tape[1]
    if fault == "unlocked":
        frames[:, packs, 4] += 30  # samples, which come to 14 ms by the flash
    else:
        frames[5 : 6 if "one" in fault else 15, packs, 3:8] = 0xFF
    frames.tofile(tmp_path / "a.dv")
    enlarge(tmp_path / "a.dv", tmp_path / "b.mov", 1, crop="32x32+0+0", deinterlace="off")
    check_in_step(tmp_path / "b.mov", 0.88)


def test_mp3_becomes_aac_in_mp4_alone(tmp_path):
    source = make_clip(tmp_path / "a.avi", 10, sound=("mp3", beep(0.4, 0.2), 0))
    assert "is converted to aac" in enlarge(source, tmp_path / "b.mp4", 1)
    assert Sound(tmp_path / "b.mp4").codec == "aac"
    assert beep_times(tmp_path / "b.mp4") == pytest.approx(beep_times(source), abs=0.002)
    for name in "b.mov", "b.mkv":
        assert not enlarge(source, tmp_path / name, 1) and Sound(tmp_path / name).codec.startswith("mp3")
