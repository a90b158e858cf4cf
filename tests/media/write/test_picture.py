"""Colour and geometry survive."""

from fractions import Fraction

import av
import numpy as np
import pytest

from tests.clips import decoded, enlarge, ffmpeg, make_clip, pan, planes_of, probe
from vsr import OptionError
from vsr.jobs.earlier.rules import RULES
from vsr.media.convert import to_array
from vsr.media.read.sources import open_source
from vsr.media.write.containers import MP4
from vsr.media.write.encoding import Encoding, plan_encoder

BARS = np.array([[191 * (bar >> shift & 1) for shift in (1, 2, 0)] for bar in range(8)], np.uint8)
BAR_FRAMES = [np.ascontiguousarray(np.broadcast_to(BARS.repeat(32, axis=0), (16, 256, 3)))] * 2
TAGS = "color_range", "color_space", "color_primaries", "color_transfer", "chroma_location", "pix_fmt"


def tags_of(path):
    return list(map(probe(path)["video"].get, TAGS))


def first_frame(path):
    with av.open(str(path)) as file:
        return next(file.decode(video=0))


def bar_centres(plane):
    return plane[len(plane) // 2, plane.shape[1] // 16 :: plane.shape[1] // 8].astype(int)


def shown(path, size):
    """The first frame as the system's FFmpeg shows it."""
    scale = f"-vf scale={size[1]}:{size[0]}:flags=area+accurate_rnd+full_chroma_int"
    data = ffmpeg("-i", path, "-frames:v 1", scale, "-pix_fmt rgb24 -f rawvideo -")
    return np.frombuffer(data, np.uint8).reshape(*size, 3).astype(float)


@pytest.mark.parametrize(
    "pix_fmt",
    [
        *("yuv420p", "yuv422p", "yuv444p", "yuv411p", "yuv410p", "yuv440p", "yuva420p", "gray"),
        *("yuv420p10le", "yuv422p12le", "yuv444p16le", "gray16le", "gbrp10le", "gbrap16le"),
    ],
)
def test_ffv1_keeps_the_pixel_format_and_the_bars(tmp_path, pix_fmt):
    source = make_clip(tmp_path / "a.mkv", BAR_FRAMES, codec="ffv1", pix_fmt=pix_fmt)
    assert not enlarge(source, tmp_path / "b.mkv", codec="ffv1")
    before, after = first_frame(source), first_frame(tmp_path / "b.mkv")
    assert after.format.name == pix_fmt
    level = 2 ** (after.format.components[0].bits - 8)
    for old, new in zip(planes_of(before), planes_of(after), strict=True):
        assert abs(bar_centres(old) - bar_centres(new)).max() <= level


@pytest.mark.parametrize(
    ("codec", "pix_fmt"),
    [
        ("rawvideo", "uyvy422"),
        ("rawvideo", "nv12"),
        ("rawvideo", "argb"),
        ("png", "rgb48be"),
        ("mjpeg", "yuvj422p"),
    ],
)
def test_packed_formats_are_read(tmp_path, codec, pix_fmt):
    source = make_clip(tmp_path / "a.nut", BAR_FRAMES, codec=codec, pix_fmt=pix_fmt)
    enlarge(source, tmp_path / "b.mkv", codec="ffv1")
    assert abs(bar_centres(shown(source, (16, 256))) - bar_centres(shown(tmp_path / "b.mkv", (16, 256)))).max() <= 2


@pytest.mark.parametrize("extension", ["mp4", "avi", "webm"])
@pytest.mark.parametrize(
    "tags",
    [
        "-pix_fmt yuv420p -color_range tv -colorspace bt709 -color_primaries bt709 -color_trc bt709",
        "-pix_fmt yuvj420p -color_range pc -colorspace bt470bg -color_primaries bt470bg -color_trc gamma28",
    ],
)
def test_tags_and_levels_are_kept(tmp_path, extension, tags):
    source, result = tmp_path / "a.mp4", tmp_path / f"b.{extension}"
    ffmpeg("-i", make_clip(tmp_path / "bars.mp4", BAR_FRAMES), tags, "-crf 1", source)
    enlarge(source, result)
    assert tags_of(result)[:4] == tags_of(source)[:4]
    for old, new in zip(planes_of(first_frame(source)), planes_of(first_frame(result)), strict=True):
        assert abs(bar_centres(old) - bar_centres(new)).max() <= 1


@pytest.mark.parametrize("extension", ["mp4", "y4m", "gif", "png"])
@pytest.mark.parametrize(("codec", "pix_fmt"), [("png", "rgb24"), ("ffv1", "yuv444p")])
def test_bars_survive_a_change_of_colour_model(tmp_path, extension, codec, pix_fmt):
    source = make_clip(tmp_path / "a.nut", BAR_FRAMES[:1], codec=codec, pix_fmt=pix_fmt)
    enlarge(source, tmp_path / f"b.{extension}")
    assert abs(bar_centres(shown(tmp_path / f"b.{extension}", (32, 512))) - BARS).max() <= 2


@pytest.mark.parametrize(("height", "matrix"), [(480, "smpte170m"), (576, "bt470bg"), (720, "bt709")])
def test_untagged_video_is_tagged_as_players_take_it(tmp_path, height, matrix):
    enlarge(make_clip(tmp_path / "a.mp4", pan(1, (height, 16))), tmp_path / "b.mp4")
    assert probe(tmp_path / "b.mp4")["video"]["color_space"] == matrix


@pytest.mark.parametrize("codec", [None, "h264", "av1"])
def test_hdr_is_kept(tmp_path, capfd, codec):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    tags = "colorprim=bt2020:transfer=smpte2084:colormatrix=bt2020nc:chromaloc=2:log-level=none:pools=1"
    options = {"x265-params": f"{tags}:master-display={display}:max-cll=1000,400"}
    source = make_clip(tmp_path / "a.mp4", pan(3, (64, 64)), codec="libx265", pix_fmt="yuv420p10le", options=options)
    assert not enlarge(source, tmp_path / "b.mkv", codec=codec)
    assert capfd.readouterr() == ("", "")
    assert tags_of(tmp_path / "b.mkv") == tags_of(source)
    before, after = (open_source(path).format.colour for path in (source, tmp_path / "b.mkv"))
    assert after.light_level == before.light_level is not None
    old, new = (np.frombuffer(each.mastering, np.int32)[:20].reshape(10, 2) for each in (before, after))
    np.testing.assert_allclose(new[:, 0] / new[:, 1], old[:, 0] / old[:, 1], atol=1e-4)


@pytest.mark.parametrize(("siting", "column"), [("left", 0), ("center", 0.5)])
def test_chroma_does_not_shift(tmp_path, siting, column):
    """A ramp that equals the position, so that each chroma sample says where it lies."""
    ramp = np.tile(40 + 4 * (2 * np.arange(24) + column), (16, 1)).astype(np.uint8).tobytes()
    space = {"left": "420mpeg2", "center": "420jpeg"}[siting]
    (tmp_path / "a.y4m").write_bytes(f"YUV4MPEG2 W48 H32 F25:1 C{space}\nFRAME\n".encode() + b"\x80" * 1536 + 2 * ramp)
    enlarge(tmp_path / "a.y4m", tmp_path / "b.mkv", 4, codec="ffv1")
    assert probe(tmp_path / "b.mkv")["video"]["chroma_location"] == siting
    where = (2 * np.arange(96) + column + 0.5) / 4 - 0.5
    assert abs((planes_of(first_frame(tmp_path / "b.mkv"))[1] - 40 - 4 * where)[:, 16:-16].mean()) < 0.6


@pytest.mark.parametrize("extension", ["mkv", "mov", "webm", "gif", "mp4"])
def test_alpha_is_kept_or_filled(tmp_path, extension):
    alpha = np.tile(np.repeat(np.uint8([0, 255]), 24), (32, 1))
    frames = [np.dstack([frame, alpha]) for frame in pan(3)]
    source, result = make_clip(tmp_path / "a.mov", frames, codec="png", pix_fmt="rgba"), tmp_path / f"b.{extension}"
    notices, found = enlarge(source, result, segment_frames=2), open_source(result)
    last = to_array(list(found.read())[-1].planes, found.format)
    assert ("black" in notices) == (not found.format.alpha) == (extension == "mp4")
    assert last[:, :36, -1].max() <= 3
    assert last[:, 60:, -1].mean() > (100 if extension == "mp4" else 253)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_turned_video_plays_upright(tmp_path, degrees, mirror):
    def turn(stream):
        stream.set_display_rotation(degrees, hflip=mirror)

    source = make_clip(tmp_path / "a.mov", 1, options={"crf": "1", "chroma_sample_location": "center"}, prepare=turn)
    enlarge(source, tmp_path / "b.mkv", codec="ffv1")
    upright = np.rot90(pan(1)[0], degrees // 90)[:, :: -1 if mirror else 1]
    assert first_frame(tmp_path / "b.mkv").height == 2 * len(upright)
    assert abs(shown(tmp_path / "b.mkv", upright.shape[:2]) - upright).mean() < 2.5


@pytest.mark.parametrize(
    ("name", "codec"),
    [("b.mp4", None), ("b.mkv", None), ("b.mkv", "ffv1"), ("b.webm", None), ("b.avi", None), ("b.y4m", None)],
)
@pytest.mark.parametrize("aspect", [Fraction(4, 3), Fraction(64, 45)])
def test_the_display_aspect_is_kept(tmp_path, name, codec, aspect):
    source = make_clip(tmp_path / "a.mp4", 2, prepare=lambda stream: setattr(stream, "sample_aspect_ratio", aspect))
    enlarge(source, tmp_path / name, codec=codec)
    found = Fraction(probe(tmp_path / name)["video"]["sample_aspect_ratio"].replace(":", "/"))
    assert found == pytest.approx(aspect, rel=0.005 if name == "b.webm" else 0)
    assert len(decoded(tmp_path / name)) == 2


@pytest.mark.parametrize(
    ("options", "size", "aspect"),
    [
        ({"scale": 1.5}, (72, 48), "1:1"),
        ({"scale": 2.25}, (108, 72), "1:1"),
        ({"size": "x90"}, (135, 90), "1:1"),
        ({"size": "100x"}, (100, 66), "1:1"),
        ({"size": "96x96"}, (96, 96), "3:2"),
    ],
)
def test_sizes(tmp_path, options, size, aspect):
    enlarge(make_clip(tmp_path / "a.mp4", 2), tmp_path / "b.y4m", **options)
    video = probe(tmp_path / "b.y4m")["video"]
    assert (video["width"], video["height"], video["sample_aspect_ratio"]) == (*size, aspect)


def test_an_odd_size_is_padded_only_where_it_must_be(tmp_path):
    source = make_clip(tmp_path / "a.mkv", pan(2, (21, 31)), codec="ffv1")
    assert not enlarge(source, tmp_path / "even.mp4") + enlarge(source, tmp_path / "odd.webm", 3)
    assert "93x63 is padded to 94x64" in enlarge(source, tmp_path / "odd.mp4", 3, crf=0)
    luma = planes_of(first_frame(tmp_path / "odd.mp4"))[0]
    assert luma.shape == (64, 94)
    assert (luma[-1] == luma[-2]).all() and (luma[:, -1] == luma[:, -2]).all()


def test_a_change_of_size_keeps_every_frame(tmp_path):
    parts = [make_clip(tmp_path / f"{size[0]}.ts", pan(6, size)).read_bytes() for size in ((32, 48), (64, 96))]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))
    assert "6 frames were first fitted to 48x32" in enlarge(tmp_path / "a.ts", tmp_path / "b.mp4", segment_frames=4)
    assert [frame.shape for frame in decoded(tmp_path / "b.mp4", "gray")] == [(64, 96)] * 12


@pytest.mark.parametrize("pix_fmt", ["yuv422p", "yuv444p"])
def test_mp4_gets_the_chroma_that_players_expect_unless_asked(tmp_path, pix_fmt):
    source = make_clip(tmp_path / "a.mkv", BAR_FRAMES, codec="ffv1", pix_fmt=pix_fmt)
    for name in "b.mp4", "b.m4v":
        assert "is written as 8-bit 4:2:0" in enlarge(source, tmp_path / name)
        assert first_frame(tmp_path / name).format.name == "yuv420p"
    assert not enlarge(source, tmp_path / "c.mp4", pix_fmt=pix_fmt) + enlarge(source, tmp_path / "c.mkv")
    assert {first_frame(tmp_path / name).format.name for name in ("c.mp4", "c.mkv")} == {pix_fmt}
    begun, _, _ = plan_encoder(MP4, open_source(source).format, Encoding(policy=RULES[1].policy), Fraction(25), True)
    assert begun.pixel_format == pix_fmt


def test_encoder_options_take_effect(tmp_path):
    source = make_clip(tmp_path / "a.mp4", 4)
    enlarge(source, tmp_path / "b.mp4", crf=30, pix_fmt="yuv444p", encoder_options={"x264-params": "ref=1", "g": 2})
    assert probe(tmp_path / "b.mp4")["video"]["pix_fmt"] == "yuv444p"
    assert all(word in (tmp_path / "b.mp4").read_bytes() for word in (b" crf=30.0 ", b" ref=1 ", b" keyint=2 "))


@pytest.mark.parametrize(("options", "words"), [({}, b" bframes=1 "), ({"preset": "slow"}, b" bframes=3 ")])
def test_a_users_x264_preset_replaces_the_settings_that_save_memory(tmp_path, options, words):
    enlarge(make_clip(tmp_path / "a.mp4", 4), tmp_path / "b.mp4", encoder_options=options)
    assert words in (tmp_path / "b.mp4").read_bytes()


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("b.avi", "mpeg4"),
        ("b.avi", "mjpeg"),
        ("b.mov", "prores"),
        ("b.mkv", "mpeg2video"),
        ("b.webm", "av1"),
        ("b.webm", "vp8"),
        ("b.avi", "huffyuv"),
    ],
)
def test_other_codecs_join_and_keep_the_picture(tmp_path, name, codec):
    enlarge(make_clip(tmp_path / "a.mp4", 7, options={"crf": "1"}), tmp_path / name, 1, codec=codec, segment_frames=3)
    assert abs(np.array(decoded(tmp_path / name, "rgb24"), float) - decoded(tmp_path / "a.mp4", "rgb24")).mean() < 4


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("b.mp4", {"codec": "nonesuch"}, "unknown video codec"),
        ("b.mp4", {"codec": "aac"}, "unknown video codec"),
        ("b.webm", {"codec": "h264"}, "WebM cannot hold"),
        ("b.gif", {"codec": "h264"}, "GIF cannot hold"),
        ("b.mkv", {"codec": "ffv1", "crf": 10}, "has no CRF"),
        ("b.mp4", {"crf": 60}, "from 0 to 51"),
        ("b.mp4", {"pix_fmt": "nonesuch"}, "unknown pixel format"),
        ("b.mp4", {"pix_fmt": "yuv411p"}, "cannot write the pixel format"),
        ("b.mp4", {"encoder_options": {"nonesuch": "1"}}, "no option nonesuch"),
        ("b.mp4", {"encoder_options": {"preset": "nonesuch"}}, "no preset"),
        ("b.mp4", {"encoder_options": {"g": "many"}}, "cannot encode"),
        ("b.xyz", {}, "cannot tell what to write"),
        ("frames/", {"crf": 10}, "are for video"),
        ("b.mp4", {"size": "20x20"}, "only enlarges"),
        ("b.mp4", {"size": "x20000"}, "30000x20000"),
        ("b.mp4", {"size": "large"}, "1920x1080"),
        ("b.mp4", {"fps": 30}, "its own frame times"),
        ("b.mp4", {"start": "-1"}, "not negative"),
        ("b.mp4", {"segment_frames": 0}, "from 1 up"),
    ],
)
def test_options_that_cannot_work_are_refused_before_any_work(tmp_path, monkeypatch, capfd, name, options, words):
    source = make_clip(tmp_path / "a.mp4", 2)
    monkeypatch.delattr("vsr.jobs.pipeline.Reconstructor")
    with pytest.raises(OptionError, match=words):
        enlarge(source, f"{tmp_path}/{name}", **options)
    assert list(tmp_path.iterdir()) == [source]
    assert capfd.readouterr() == ("", "")
