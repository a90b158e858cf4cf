"""Reading video: every frame, from any frame on, with sound timestamps."""

import pickle
from fractions import Fraction

import av
import numpy as np
import pytest

from tests.clips import beep, ffmpeg, make_clip, pan, planes_of
from vsr.media.read import index
from vsr.media.read.interlace import combed_parity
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
    places, decode = [], index.decode

    def spy(decoder, tagged, damaged):
        return decode(decoder, (places.append(pair[0]) or pair for pair in tagged), damaged)

    monkeypatch.setattr("vsr.media.read.video.decode", spy)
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
    table = open_source(path).prepare()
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


def woven(count, size):
    """Frames whose odd rows are from a later moment than the even ones."""
    fields = pan(4 * count, size)[::2]
    for early, late in zip(fields[::2], fields[1::2], strict=True):
        early[1::2] = late[1::2]
    return fields[::2]


def combing(source):
    luma = np.array([picture.planes[0] for picture in source.read()], float)
    return abs(np.diff(luma, 2, axis=1)).mean()


def test_interlaced_video_is_deinterlaced_the_same_from_any_frame(tmp_path):
    options = {"x264-params": "tff=1:keyint=4", "crf": "10", "flags": "+ildct"}
    path = make_clip(tmp_path / "a.mp4", woven(12, (64, 64)), options=options)
    source, untouched = open_source(path), open_source(path, deinterlace="off")
    assert "deinterlaced" in source.notices[0]
    assert not untouched.notices
    assert combing(source) < 0.3 * combing(untouched)
    whole = list(source.read())
    assert all(np.array_equal(each.planes[0], whole[each.number].planes[0]) for each in source.read(5, 8))


def test_unmarked_combing_is_found(tmp_path):
    tape = make_clip(tmp_path / "tape.avi", woven(12, (480, 64)), codec="huffyuv", pix_fmt="yuv422p")
    film = make_clip(tmp_path / "film.avi", pan(48, (480, 64))[::4], codec="huffyuv", pix_fmt="yuv422p")
    small = make_clip(tmp_path / "small.avi", woven(12, (64, 64)), codec="huffyuv", pix_fmt="yuv422p")
    assert combing(open_source(tape)) < 0.3 * combing(open_source(tape, deinterlace="off"))
    assert not open_source(film).notices
    assert "--deinterlace on" in open_source(small).notices[0]
    assert combing(open_source(small, deinterlace="on")) < 0.3 * combing(open_source(small))


def test_the_field_order_is_told():
    top_first = [frame[..., 0] for frame in woven(8, (64, 64))]
    assert (combed_parity([top_first]), combed_parity([top_first[::-1]])) == ("tff", "bff")
