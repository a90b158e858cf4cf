"""A read from any frame gives the very frames of a decode from the start, whatever the container says."""

import av
import numpy as np
import pytest

from tests.clips import make_clip, pan
from tests.tapes import same_pictures
from vsr.jobs.earlier.openers import open_first
from vsr.media.ffmpeg import filter_chain, filtered
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source
from vsr.media.read.track import first_field_only

GOP = {"g": "9", "sc_threshold": "1000000000"}
WITH_B = {**GOP, "bf": "2"}
X264 = "keyint=9:scenecut=0:b-adapt=0"
CODECS = {
    "mpeg4": ("mpeg4", "yuv420p", WITH_B, "avi mkv mov"),
    "msmpeg4": ("msmpeg4", "yuv420p", GOP, "avi mkv"),
    "wmv2": ("wmv2", "yuv420p", GOP, "avi asf"),
    "flv": ("flv", "yuv420p", GOP, "flv"),
    "mpeg2": ("mpeg2video", "yuv420p", WITH_B, "avi mkv ts"),
    "h264": ("libx264", "yuv420p", {"x264-params": f"{X264}:open-gop=1"}, "avi mkv mp4 flv"),
    "refresh": ("libx264", "yuv420p", {"x264-params": f"{X264}:intra-refresh=1:bframes=0"}, "mkv"),
    "hevc": ("libx265", "yuv420p", {"x265-params": "keyint=9:log-level=none:pools=1"}, "mkv"),
    "vp8": ("libvpx", "yuv420p", {"g": "9", "cpu-used": "8"}, "avi webm"),
    "vp9": ("libvpx-vp9", "yuv420p", {"g": "9", "cpu-used": "8"}, "webm"),
    "ffv1": ("ffv1", "yuv422p", {"g": "9"}, "avi mkv"),
    "msvideo1": ("msvideo1", "rgb555le", {"keyint_min": "9"}, "avi"),
    "qtrle": ("qtrle", "rgb24", {"g": "9"}, "mov"),
    "zmbv": ("zmbv", "bgr0", {"keyint_min": "9"}, "avi"),
    "svq1": ("svq1", "yuv410p", {"g": "9"}, "mov"),
    "flashsv": ("flashsv", "bgr24", {"g": "9"}, "flv"),
    "mjpeg": ("mjpeg", "yuvj420p", {}, "avi"),
}
FRAMES = 32


def with_flags(old_path, new_path, is_key):
    with av.open(str(old_path)) as old, av.open(str(new_path), "w") as new:
        stream = new.add_stream_from_template(old.streams[0], opaque=True)
        for place, packet in enumerate(each for each in old.demux() if each.size):
            packet.stream, packet.is_keyframe = stream, is_key(place)
            new.mux(packet)
    return new_path


@pytest.mark.parametrize(("name", "extension"), [(name, each) for name in CODECS for each in CODECS[name][3].split()])
def test_wrong_flags_and_lost_indexes_change_no_frame(tmp_path, name, extension):
    codec, pix_fmt, options, _ = CODECS[name]
    frames = pan(FRAMES, (64, 64))
    for frame in frames:  # what never changes is coded only in keyframes
        frame[:32] = frames[0][:32]
    clip = make_clip(tmp_path / f"a.{extension}", frames, codec=codec, pix_fmt=pix_fmt, options=options)
    truth = [picture.planes[0] for picture in open_source(clip).read()]
    assert len(truth) == FRAMES
    rng = np.random.default_rng(len(name))
    paths = [
        with_flags(clip, tmp_path / f"all.{extension}", lambda place: True),
        with_flags(clip, tmp_path / f"some.{extension}", lambda place: place == 0 or rng.random() < 0.3),
    ]
    if extension == "avi":
        paths.append(tmp_path / "no_index.avi")
        paths[-1].write_bytes(clip.read_bytes().rpartition(b"idx1")[0])
    for path in paths:
        source = open_source(path, Reading(deinterlace="off"))
        whole = list(source.read())
        np.testing.assert_array_equal([picture.planes[0] for picture in whole], truth)
        for start in rng.choice(FRAMES, 6, replace=False):
            assert same_pictures(source.read(start, start + 6), whole[start : start + 6]), (path.name, start)


def test_a_job_that_began_with_wrong_flags_is_warned(tmp_path):
    clip = make_clip(tmp_path / "a.avi", 20, codec="msmpeg4", options=GOP)
    wrong = with_flags(clip, tmp_path / "b.avi", lambda place: True)
    assert not open_source(clip, opener=open_first).notices and not open_source(wrong).notices
    assert "--restart" in str(open_source(wrong, opener=open_first).notices[0])


@pytest.mark.parametrize("order", ["tff", "bff"])
def test_a_torn_second_field_is_made_from_the_first(order):
    ramp = np.uint8(10 * np.mgrid[:16, :16][0])
    torn = ramp.copy()
    torn[int(order == "tff") :: 2] = 255
    frame = av.VideoFrame.from_ndarray(torn, "gray")
    (marked,) = filtered(filter_chain(frame, ("setfield", order)), frame)
    np.testing.assert_array_equal(first_field_only(marked).to_ndarray()[1:-1], ramp[1:-1])


def test_a_wrong_timestamp_shifts_no_other_frame(tmp_path):
    clip = make_clip(tmp_path / "a.mkv", 50, options={"bf": "0", "g": "10"})
    data = bytearray(clip.read_bytes())
    with av.open(str(clip)) as file:
        at = [packet.pos for packet in file.demux()][33] + 1  # after the block's track number
    data[at : at + 2] = (int.from_bytes(data[at : at + 2], signed=True) + 100).to_bytes(2, signed=True)
    (tmp_path / "b.mkv").write_bytes(data)
    source = open_source(tmp_path / "b.mkv")
    assert source.time(33) > open_source(clip).time(33)
    assert same_pictures(source.read(), open_source(clip).read())
