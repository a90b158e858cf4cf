"""Reading video: every frame, from any frame on, with sound timestamps."""

import pickle
from fractions import Fraction

import av
import numpy as np
import pytest

from tests.clips import beep, beep_times, enlarge, ffmpeg, flash_times, flashing, make_clip, pan, planes_of, probe
from tests.tapes import NTSC, moments, tape, telecined, woven
from vsr.jobs.earlier.openers import open_first
from vsr.media.ffmpeg import filter_chain, filtered
from vsr.media.read import decoding
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source

OPEN_GOP = {"x264-params": "keyint=12:open-gop=1:bframes=3:b-adapt=0:scenecut=0"}
MPEG = {"g": "12", "bf": "2", "sc_threshold": "1000000000", "b": "2M"}
UNEVEN = np.cumsum(np.random.default_rng(0).integers(10, 200, 90)).tolist()
KINDS = {
    "open-gop.mp4": {"options": OPEN_GOP},
    "open-gop.mkv": {"options": OPEN_GOP},
    "open-gop.ts": {"options": OPEN_GOP, "sound": ("mp2", beep(3.6, 1), 0)},
    "open-gop.avi": {"options": OPEN_GOP},
    "bare.h264": {"options": OPEN_GOP},
    "refresh.mp4": {"options": {"x264-params": "keyint=12:intra-refresh=1:bframes=0"}},
    "hevc.mp4": {"codec": "libx265", "options": {"x265-params": "keyint=12:log-level=none:pools=1"}},
    "variable.mp4": {"options": OPEN_GOP, "times": UNEVEN},
    "variable.webm": {"codec": "libvpx", "options": {"g": "12", "cpu-used": "8"}, "times": UNEVEN},
    "program.mpg": {"codec": "mpeg2video", "options": MPEG, "sound": ("mp2", beep(3.6, 1), 0)},
    "transport.ts": {"codec": "mpeg2video", "options": MPEG},
    "mpeg4.avi": {"codec": "mpeg4", "options": MPEG},
    "flash.flv": {"codec": "flv", "options": {"g": "12"}},
    "windows.wmv": {"codec": "wmv2", "options": {"g": "12"}},
    "raw.y4m": {"codec": "wrapped_avframe"},
}


def plain_luma(path):
    with av.open(str(path)) as file:
        return [planes_of(frame)[0] for frame in file.decode(video=0)]


@pytest.mark.parametrize("name", KINDS)
def test_any_run_of_frames_equals_a_plain_decode(tmp_path, monkeypatch, name):
    path = make_clip(tmp_path / name, pan(90, (64, 64)), **KINDS[name])
    source, truth = open_source(path), plain_luma(path)
    assert source.count == len(truth) == 90
    assert not source.notices
    source = pickle.loads(pickle.dumps(source))
    places, decode = [], decoding.decode

    def spy(decoder, tagged, damaged):
        return decode(decoder, (places.append(pair[0]) or pair for pair in tagged), damaged)

    monkeypatch.setattr("vsr.media.read.track.decode", spy)
    for start in (0, 1, 10, 11, 12, 13, 47, 58, 59, 60, 71, 88):
        places.clear()
        pictures = list(source.read(start, start + 4))
        assert [picture.number for picture in pictures] == list(range(start, min(start + 4, 90)))
        assert all(np.array_equal(picture.planes[0], truth[picture.number]) for picture in pictures)
        assert min(places) >= start - (60 if "refresh" in name else 25), "decoded from too far back"
    steps = np.diff([float(source.time(number)) for number in range(90)])
    np.testing.assert_allclose(steps, np.diff(UNEVEN) / 1000 if "variable" in name else 0.04, atol=1e-6)


@pytest.mark.parametrize(
    "name", ["open-gop.mp4", "open-gop.mkv", "open-gop.ts", "program.mpg", "mpeg4.avi", "bare.h264"]
)
def test_a_late_frame_is_reached_by_seeking(tmp_path, name):
    path = make_clip(tmp_path / name, pan(90, (64, 64)), **KINDS[name])
    table = open_source(path).side_tracks.index
    with av.open(str(path)) as file:
        place, _ = next(iter(table.packets_from(file, file.streams.video[0], int(table.keys[-2]))))
    assert place == table.keys[-2] > 50


def test_repeated_timestamps_are_spread(tmp_path):
    clip = make_clip(tmp_path / "a.mkv", 9, codec="ffv1")
    with av.open(str(clip)) as old, av.open(str(tmp_path / "b.mkv"), "w") as new:
        stream = new.add_stream_from_template(old.streams[0], opaque=True)
        for packet in list(old.demux())[:-1]:
            packet.stream, packet.pts, packet.dts = stream, packet.pts // 120 * 120, packet.pts // 120 * 120
            new.mux(packet)
    source = open_source(tmp_path / "b.mkv")
    assert [source.time(number) for number in range(7)] == [Fraction(number, 25) for number in range(7)]
    assert len(list(source.read())) == 9


def test_a_stream_without_times_takes_a_rate(tmp_path):
    source = open_source(make_clip(tmp_path / "a.h264", 6), Reading(fps=Fraction(12)))
    assert (source.rate, source.time(6)) == (12, Fraction(1, 2))


def test_bottom_up_rows_are_read_upright(tmp_path):
    frames = pan(2)
    clip = make_clip(tmp_path / "a.avi", frames, codec="rawvideo", pix_fmt="gray")
    ffmpeg("-i", clip, "-c:v rawvideo -pix_fmt bgr24 -flipped_raw_rgb 1", tmp_path / "b.avi")
    with av.open(str(tmp_path / "b.avi")) as file:
        frame = next(file.decode(video=0))
        assert frame.planes[0].line_size < 0
        truth = frame.reformat(format="gbrp").to_ndarray()[..., 1]
    np.testing.assert_allclose(next(open_source(tmp_path / "b.avi").read()).planes[0], truth, atol=0.01)


def test_five_bit_white_is_white(tmp_path):
    clip = make_clip(tmp_path / "a.nut", [np.full((16, 16, 3), 255, np.uint8)], codec="rawvideo", pix_fmt="rgb555le")
    np.testing.assert_allclose(next(open_source(clip).read()).planes[0], 255, atol=0.01)


@pytest.mark.parametrize(("with_sound", "reordered"), [(True, 0), (False, 2), (False, 0)])
def test_a_long_pause_is_a_still_if_anything_runs_on_through_it(tmp_path, with_sound, reordered):
    times = [40 * number + (12000 if number >= 5 else 0) for number in range(10)]
    sound = ("mp2", beep(12.4, 12.32), 0) if with_sound else None
    path = make_clip(tmp_path / "a.ts", flashing(10, 8), times=times, sound=sound, options={"bf": str(reordered)})
    source, first_rules = open_source(path), open_source(path, opener=open_first)
    if reordered:
        assert [1000 * (source.time(number) - source.time(0)) for number in range(10)] == times
    elif with_sound:
        assert source.time(9) - source.time(0) == Fraction("12.36")
        assert first_rules.time(9) - first_rules.time(0) == Fraction("0.36")
        enlarge(path, tmp_path / "b.mkv")
        np.testing.assert_allclose(flash_times(tmp_path / "b.mkv"), beep_times(tmp_path / "b.mkv"), atol=0.021)
    else:
        assert source.time(9) - source.time(0) < 0.5
        assert "12 s with neither picture nor sound" in str(source.notices[0])


@pytest.mark.parametrize("codec", ["mpeg2video", "libx264"])
def test_the_shape_is_that_of_most_of_the_span(tmp_path, codec):
    for name, seconds, shape in (("a.ts", 0.4, "4:3"), ("b.ts", 1, "16:9")):
        ffmpeg(
            f"-f lavfi -i testsrc=d={seconds}:s=96x72 -pix_fmt yuv420p -c:v {codec} -aspect {shape}", tmp_path / name
        )
    (tmp_path / "c.ts").write_bytes((tmp_path / "a.ts").read_bytes() + (tmp_path / "b.ts").read_bytes())
    for options, shape in (({}, "16:9"), ({"duration": 0.6}, "4:3"), ({"start": 0.6}, "16:9")):
        notices = enlarge(tmp_path / "c.ts", tmp_path / "d.mp4", overwrite=True, **options)
        assert probe(tmp_path / "d.mp4")["video"]["display_aspect_ratio"] == shape
        assert ("from 4:3 to 16:9 at 0.40 s" in notices) == ("start" not in options)


@pytest.mark.parametrize(("date", "found"), [("2003-04-05T06:07:08", True), ("1970-01-01T00:00:00", False)])
def test_a_tape_tells_its_date(tmp_path, date, found):
    ffmpeg(f"-f lavfi -i color=s=720x576 -frames:v 2 -metadata creation_time={date}Z", tmp_path / "a.dv")
    assert open_source(tmp_path / "a.dv").side_tracks.tags == ({"creation_time": f"{date}.000000Z"} if found else {})


@pytest.mark.parametrize("bottom_first", [False, True])
def test_the_first_rules_deinterlace_frames_alone(tmp_path, bottom_first):
    frames = woven(moments(24), telecined(range(16)), "bff" if bottom_first else "tff")
    path = tape(tmp_path / "a.y4m", frames, NTSC, "b" if bottom_first else "t")
    source = open_source(path, opener=open_first)
    with av.open(str(path)) as file:
        stored = list(file.decode())
    graph = filter_chain(stored[0], ("bwdif", "mode=send_frame"))
    truth = [planes_of(whole)[0] for frame in (*stored, None) for whole in filtered(graph, frame)]
    assert (source.count, source.rate) == (20, NTSC)
    np.testing.assert_array_equal([picture.planes[0] for picture in source.read(3)], truth[3:])


@pytest.mark.parametrize("extension", ["mp4", "mkv", "avi", "y4m"])
def test_empty_frames_at_the_end_of_an_avi_hold_its_last_picture(tmp_path, extension):
    with av.open(str(make_clip(tmp_path / "a.mkv", 5))) as old, av.open(str(tmp_path / "a.avi"), "w") as new:
        stream = new.add_stream("mjpeg", 25, width=48, height=32, pix_fmt="yuvj420p")
        packets = [packet for frame in old.decode() for packet in stream.encode(frame)]
        packets[-1].duration = round(Fraction(21, 25) / packets[-1].time_base)
        new.mux(packets)
    assert "cut off" not in enlarge(tmp_path / "a.avi", tmp_path / f"b.{extension}")
    assert float(probe(tmp_path / f"b.{extension}")["format"]["duration"]) == pytest.approx(1)
