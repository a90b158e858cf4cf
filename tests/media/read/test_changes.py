"""What is true of the first frame need not be true of the rest."""

import av
import numpy as np
import pytest

from tests.clips import FAST, decoded, enlarge, ffmpeg, make_clip, pan, planes_of, probe
from vsr import OptionError
from vsr.media.ffmpeg import side_data

GREEN = 31, 191, 47


def part(path, frames, size="64x48", matrix="smpte170m", levels="tv", codec="libx264", more=""):
    """A stream of plain green that can be joined to another, as a broadcast's parts are."""
    scale = f"scale=out_color_matrix={matrix}:out_range={levels},format=yuv420p"
    tags = f"-colorspace {matrix} -color_range {levels}"
    ffmpeg(
        f"-f lavfi -i color=0x1fbf2f:s={size},format=rgb24 -frames:v {frames} -vf {scale}",
        tags,
        f"-c:v {codec} {more}",
        path,
    )
    return path.read_bytes()


def joined(tmp_path, *parts):
    path = tmp_path / "a.ts"
    path.write_bytes(b"".join(part(tmp_path / f"{number}.ts", **each) for number, each in enumerate(parts)))
    return path


def colours(path):
    return [frame.mean(axis=(0, 1)) for frame in decoded(path, "rgb24")]


@pytest.mark.parametrize("options", [{}, {"deinterlace": "on"}, {"segment_frames": 3}])
@pytest.mark.parametrize(
    "change", [{"matrix": "bt709"}, {"levels": "pc"}, {"matrix": "bt709", "levels": "pc", "size": "96x72"}]
)
@pytest.mark.parametrize("changed_first", [False, True])
def test_a_change_of_matrix_or_range_shifts_no_colour(tmp_path, change, changed_first, options):
    parts = [{"frames": 6}, {"frames": 4, **change}][:: -1 if changed_first else 1]
    notices = enlarge(joined(tmp_path, *parts), tmp_path / "b.mkv", codec="ffv1", **options)
    np.testing.assert_allclose(colours(tmp_path / "b.mkv"), [GREEN] * 10, atol=3)
    assert "the picture changes on the way" in notices


def growing(tmp_path, codec):
    """Two small frames, and then eight large ones, in a container that states the first size."""
    if codec in ("libx264", "mpeg2video", "mpeg4"):
        return joined(
            tmp_path, *({"frames": n, "size": size, "codec": codec} for n, size in ((2, "32x24"), (8, "64x48")))
        )
    pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
    parts = [
        make_clip(tmp_path / f"{n}.mkv", pan(n, size), codec=codec, pix_fmt=pix_fmt)
        for n, size in ((2, (24, 32)), (8, (48, 64)))
    ]
    with av.open(str(parts[0])) as small, av.open(str(parts[1])) as large, av.open(str(tmp_path / "a.mkv"), "w") as new:
        stream = new.add_stream_from_template(small.streams[0], opaque=True)
        for number, packet in enumerate(each for file in (small, large) for each in file.demux() if each.size):
            packet.stream, packet.pts, packet.dts = stream, 40 * number, 40 * number
            new.mux(packet)
    return tmp_path / "a.mkv"


@pytest.mark.parametrize("codec", ["libx264", "mpeg2video", "mpeg4", "libvpx", "libvpx-vp9", "mjpeg"])
def test_a_stream_that_starts_small_takes_the_size_of_most_of_it(vsr, tmp_path, monkeypatch, codec):
    source = growing(tmp_path, codec)
    plan = vsr("upscale", source, "b.mp4", "--dry-run", *FAST).out
    assert "b.mp4: 128x96" in plan and "it is 32x24 at the start, and all of it is brought to 64x48" in plan
    assert "first fitted to 64x48" in enlarge(source, tmp_path / "b.mp4", segment_frames=4)
    assert [frame.shape for frame in decoded(tmp_path / "b.mp4", "gray")] == [(96, 128)] * len(decoded(source))


def test_a_crop_is_in_the_pixels_of_that_size(tmp_path):
    source = growing(tmp_path, "libx264")
    enlarge(source, tmp_path / "b.mp4", crop="40x32+20+8")
    assert decoded(tmp_path / "b.mp4", "gray")[0].shape == (64, 80)
    with pytest.raises(OptionError, match="which is 64x48"):
        enlarge(source, tmp_path / "c.mp4", crop="50x32+20+8")


def test_the_pixels_take_the_shape_that_they_have_at_that_size(tmp_path):
    parts = ({"frames": n, "size": size, "more": "-aspect 4:3"} for n, size in ((2, "32x48"), (8, "64x48")))
    enlarge(joined(tmp_path, *parts), tmp_path / "b.mp4")
    assert probe(tmp_path / "b.mp4")["video"]["display_aspect_ratio"] == "4:3"


@pytest.mark.parametrize(
    ("codec", "before", "captions"),
    [
        ("mpeg2video", b"\0\0\1\1", b"\0\0\1\xb2GA94\x03\x41\xff\xfc\x94\x20\xff"),
        ("libx264", b"\0\0\1\x41", b"\0\0\1\x06\x04\x0e\xb5\x00\x31GA94\x03\x41\xff\xfc\x94\x20\xff\x80"),
    ],
)
def test_captions_that_begin_late_are_named_as_dropped(tmp_path, codec, before, captions):
    path = make_clip(tmp_path / ("a.h264" if codec == "libx264" else "a.m2v"), 20, codec=codec, options={"bf": "0"})
    assert "captions" not in enlarge(path, tmp_path / "b.mp4")
    head, _, tail = path.read_bytes().rpartition(before)
    path.write_bytes(head + captions + before + tail)
    with av.open(str(path)) as file:
        assert ["A53_CC" in side_data(frame) for frame in file.decode()][-2:] == [
            False,
            True,
        ]
    assert "cannot hold it: closed captions inside the video" in enlarge(path, tmp_path / "c.mp4")


@pytest.mark.parametrize("matrix", [8, *range(10, 16)])
def test_a_matrix_that_ffmpeg_cannot_convert_is_carried(tmp_path, matrix):
    source = make_clip(tmp_path / "a.mkv", 3, codec="ffv1")
    with av.open(str(source)) as old, av.open(str(tmp_path / "b.mkv"), "w") as new:
        codec = "ffv1" if matrix == 15 else "libx264"  # x264 knows no later matrix
        stream = new.add_stream(codec, 25, width=48, height=32)
        stream.codec_context.colorspace = matrix
        frames = list(old.decode())
        for frame in frames:
            frame.colorspace = matrix
            new.mux(stream.encode(frame))
        new.mux(stream.encode())
    enlarge(tmp_path / "b.mkv", tmp_path / "c.mkv", preset="fast", denoise="auto", codec=codec)
    with av.open(str(tmp_path / "c.mkv")) as file:
        results = list(file.decode())
    assert [frame.colorspace for frame in results] == [matrix] * 3
    means = [[plane.mean() for plane in planes_of(frame)] for frame in (frames[0], results[0])]
    np.testing.assert_allclose(*means, atol=1)
    assert ("colours may be wrong" in enlarge(tmp_path / "b.mkv", tmp_path / "frames")) == (matrix > 10)


@pytest.mark.parametrize("other", ["gray", "yuv422p10le", "yuvj444p"])
def test_a_change_of_depth_or_sampling_shifts_no_level(tmp_path, other):
    scale = f"scale=out_range={'tv' if '10' in other else 'pc'},format={other}"
    ffmpeg(f"-f lavfi -i color=0x303030:s=64x48,format=rgb24 -frames:v 6 -vf {scale} -c:v libx264", tmp_path / "a.ts")
    (tmp_path / "b.ts").write_bytes((tmp_path / "a.ts").read_bytes() + part(tmp_path / "green.ts", 7))
    enlarge(tmp_path / "b.ts", tmp_path / "c.mkv", codec="ffv1")
    np.testing.assert_allclose(colours(tmp_path / "c.mkv"), [(48, 48, 48)] * 6 + [GREEN] * 7, atol=3)
