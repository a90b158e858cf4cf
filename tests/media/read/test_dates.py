"""A date, a timecode, a rate and a programme are carried, or named as dropped."""

from fractions import Fraction

import av
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.clips import enlarge, ffmpeg, make_clip, probe
from tests.media.write.sounds import Sound
from tests.tapes import FILM, NTSC, in_pairs, moments, tape, telecined, woven
from vsr.media.read.sources import open_source
from vsr.media.read.timecode import timecode_at


def timecode_of(path):
    found = probe(path)
    tags = {**found["format"].get("tags", {}), **found["video"].get("tags", {})}
    return {key.lower(): value for key, value in tags.items()}.get("timecode")


def coded(tmp_path, pairs):
    video = tape(tmp_path / "a.y4m", woven(moments(80), pairs), NTSC, "t")
    ffmpeg("-i", video, "-c:v mpeg2video -q:v 2 -flags +ildct -timecode 01:00:59;08", tmp_path / "a.mov")
    return tmp_path / "a.mov"


@pytest.mark.parametrize("extension", ["mov", "mp4", "mkv", "webm", "avi"])
def test_the_timecode_is_that_of_the_first_frame_written(tmp_path, extension):
    source, result = coded(tmp_path, in_pairs(range(80))), tmp_path / f"b.{extension}"
    for options, expected in (
        ({}, "01:00:59;08"),
        ({"start": 1}, "01:01:00;10"),
        ({"field_rate": True}, "01:00:59;16"),
    ):
        assert "timecode" not in enlarge(source, result, overwrite=True, duration=0.1, **options)
        assert timecode_of(result) == expected


def test_a_timecode_that_cannot_be_carried_is_named(tmp_path):
    source = coded(tmp_path, telecined(range(24)))
    assert "cannot hold it: the timecode, which counts" in enlarge(source, tmp_path / "b.mov")
    assert timecode_of(tmp_path / "b.mov") is None
    assert "cannot hold it: the timecode" in enlarge(source, tmp_path / "b.y4m", deinterlace="off")


def test_a_tapes_own_timecode_is_carried(tmp_path):
    ffmpeg("-f lavfi -i color=s=720x576 -frames:v 3 -timecode 00:12:34:23", tmp_path / "a.dv")
    ffmpeg("-i", tmp_path / "a.dv", "-c copy -map_metadata -1", tmp_path / "a.avi")
    enlarge(tmp_path / "a.avi", tmp_path / "b.mov", 1, deinterlace="off", start=0.08)
    assert timecode_of(tmp_path / "b.mov") == "00:12:35:00"


@pytest.mark.parametrize(
    ("first", "rate", "frames", "expected"),
    [
        ("00:00:59;29", NTSC, 1, "00:01:00;02"),
        ("00:09:59;29", NTSC, 1, "00:10:00;00"),
        ("00:00:00;00", NTSC, 107892, "01:00:00;00"),
        ("00:00:59;59", 2 * NTSC, 1, "00:01:00;04"),
        ("00:00:59:29", NTSC, 1, "00:01:00:00"),
        ("23:59:59:24", Fraction(25), 1, "00:00:00:00"),
        ("00:00:00;00", FILM, 0, None),
        ("00:00:00:29", Fraction(25), 0, None),
        ("soon", Fraction(25), 0, None),
    ],
)
def test_timecodes_count_as_smpte_does(first, rate, frames, expected):
    assert timecode_at(first, rate, frames / rate, rate) == expected


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.sampled_from([NTSC, 2 * NTSC]), st.sampled_from(":;"), st.integers(0, 10**6), st.integers(0, 10**5))
def test_two_steps_of_a_timecode_are_as_one(rate, mark, one, other):
    def after(first, frames):
        return timecode_at(first, rate, frames / rate, rate)

    assert after(after(f"00:00:00{mark}00", one), other) == after(f"00:00:00{mark}00", one + other)


@pytest.mark.parametrize(("zone", "time"), [("02", "14:30:12"), ("2b", "21:00:12"), ("ff", "15:30:12")])
def test_a_camcorders_date_is_carried_in_utc(tmp_path, zone, time):
    notes = bytes.fromhex(f"17ee8c60f84d11d98cd60800200c9a66 4d44504d 02 18{zone}200907 1914153012")
    bare = make_clip(tmp_path / "a.h264", 3, options={"bf": "0"})
    bare.write_bytes(bare.read_bytes().replace(b"\0\0\1\x65", b"\0\0\1\x06\x05\x1f" + notes + b"\x80\0\0\1\x65", 1))
    assert not enlarge(bare, tmp_path / "b.mp4")
    assert probe(tmp_path / "b.mp4")["format"]["tags"]["creation_time"] == f"2009-07-14T{time}.000000Z"
    assert "cannot hold it: the date" in enlarge(bare, tmp_path / "b.gif")


def test_images_name_the_rate_that_they_lose(tmp_path):
    assert "--fps 30000/1001 gives it back" in enlarge(make_clip(tmp_path / "a.mp4", 3, rate=NTSC), tmp_path / "a")
    assert "the frames' times" in enlarge(make_clip(tmp_path / "b.mp4", 3, times=[0, 40, 300]), tmp_path / "b")
    assert not enlarge(tmp_path / "a", tmp_path / "c")


def test_a_programme_gets_only_its_own_sound(tmp_path):
    inputs = "testsrc=s=32x24:d=1", "sine=400:d=1", "testsrc=s=48x32:d=1", "sine=1000:d=1"
    ffmpeg(
        *(f"-itsoffset {number // 2} -f lavfi -i {each}" for number, each in enumerate(inputs)),
        "-map 0 -map 1 -map 2 -map 3 -program title=One:st=0:st=1 -program title=Two:st=2:st=3",
        tmp_path / "a.ts",
    )
    source = open_source(tmp_path / "a.ts")
    assert source.time(0) - source.origin < 0.1  # the other's sound starts a second earlier
    (notice,) = enlarge(tmp_path / "a.ts", tmp_path / "b.mkv").splitlines()
    assert 'programme 2 ("Two") is enlarged, and 1 ("One") is left out' in notice
    with av.open(str(tmp_path / "b.mkv")) as file:
        assert [stream.type for stream in file.streams] == ["video", "audio"]
    assert Sound(tmp_path / "b.mkv").spectra(0.3).argmax() * 10 == 1000
