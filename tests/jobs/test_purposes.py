"""--for, --title and --date."""

import json
from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from tests.clips import FAST, PLAIN, beep, beep_times, decoded, ffmpeg, make_clip, pan, probe
from tests.tapes import in_pairs, moments, tape, woven
from vsr import OptionError, upscale_file
from vsr.geometry import Sampling
from vsr.jobs.sizes import enlarged, reconstructed
from vsr.media.convert import convert, to_rgb
from vsr.media.read.sources import open_source
from vsr.media.stream import Colour, PictureFormat
from vsr.media.write.purposes import h264_level, tv_colour
from vsr.options import parse_options

BARS = [
    (191, 191, 191),
    (191, 191, 0),
    (0, 191, 191),
    (0, 191, 0),
    (191, 0, 191),
    (191, 0, 0),
    (0, 0, 191),
    (99, 99, 99),
]


def run(source, destination, **options):
    said = []
    upscale_file(source, destination, preset=PLAIN, denoise="off", report=said.append, **options)
    return "\n".join(said)


@pytest.fixture
def home_tape(tmp_path):
    """Interlaced PAL with side bars, and with pixels of 16:15."""
    frames = [
        np.pad(each, ((0, 0), (6, 6)), constant_values=20)
        for each in woven(moments(16, (96, 108)), in_pairs(range(16)))
    ]
    path = tape(tmp_path / "tape.y4m", frames, 25, "t")
    header, _, rest = path.read_bytes().partition(b"\n")
    path.write_bytes(b" ".join([*(word for word in header.split() if word[:1] != b"A"), b"A16:15\n"]) + rest)
    return path


def test_a_tape_for_tv(home_tape, tmp_path):
    said = run(home_tape, tmp_path / "b.mp4", purpose="tv")
    (video,) = probe(tmp_path / "b.mp4")["streams"]
    wanted = {"codec_name": "h264", "profile": "High", "level": 42, "pix_fmt": "yuv420p", "sample_aspect_ratio": "1:1"}
    wanted |= {"width": 1296, "height": 1080, "avg_frame_rate": "50/1", "nb_frames": "16", "color_range": "tv"}
    wanted |= dict.fromkeys(["color_space", "color_primaries", "color_transfer"], "bt709")
    assert {name: video[name] for name in wanted} == wanted
    data = (tmp_path / "b.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat") and "--crop 108x96+6+0" in said and "--for" not in said


def test_a_tape_for_an_archive(home_tape, tmp_path):
    run(home_tape, tmp_path / "b.mkv", purpose="archive")
    (video,) = probe(tmp_path / "b.mkv")["streams"]
    assert (video["codec_name"], video["width"], video["sample_aspect_ratio"]) == ("ffv1", 240, "16:15")
    assert len(decoded(tmp_path / "b.mkv")) == 16
    assert "end the name in .mkv" in run(home_tape, tmp_path / "b.mp4", purpose="archive")
    run(home_tape, tmp_path / "c.mkv", purpose="archive", crf=20)
    assert probe(tmp_path / "c.mkv")["streams"][0]["codec_name"] == "h264"


def test_without_a_purpose_only_a_tape_gets_the_hint(home_tape, tmp_path):
    assert run(home_tape, tmp_path / "b.mp4").count("--for tv") == 1
    assert decoded(tmp_path / "b.mp4", "gray")[7].shape == (192, 240)
    assert "--for" not in run(make_clip(tmp_path / "a.mp4"), tmp_path / "c.mp4")


@pytest.mark.parametrize(
    ("flags", "wanted"),
    [
        ("--scale 2", {"width": 230, "height": 192, "frames": 16}),
        ("--scale 1 --crop off", {"width": 128, "height": 96}),
        ("--size x240 --no-field-rate", {"width": 288, "height": 240, "frames": 8}),
        ("--size 400x200 --deinterlace off", {"width": 400, "height": 200, "frames": 8}),
        ("--scale 2 --crf 30", {"output_format": "MP4, libx264, yuv420p, CRF 30"}),
        ("--scale 2 --codec mpeg4", {"output_format": "MP4, mpeg4, yuv420p"}),
    ],
)
def test_an_option_that_is_given_wins(vsr, home_tape, flags, wanted):
    out = vsr("upscale", home_tape, "b.mp4", "--for", "tv", *flags.split(), *FAST, "--dry-run", "--json", "-q").out
    assert wanted.items() <= json.loads(out.splitlines()[0]).items()


def test_a_default_that_is_given_wins_too():
    assert (parse_options(purpose="tv").deflicker, parse_options(purpose="tv", despot=None).despot) == ("auto", "auto")
    own = parse_options(purpose="tv", deflicker="off", field_rate=False, crop="off")
    assert (own.deflicker, own.despot, own.field_rate, own.crop) == ("off", "auto", False, None)


@pytest.mark.parametrize(
    ("size", "aspect", "written", "made"),
    [
        ((576, 720), "16/15", (1080, 1440), (1080, 1440)),
        ((480, 720), "32/27", (1080, 1920), (1080, 1920)),
        ((144, 176), "12/11", (1080, 1440), (432, 528)),
        ((1280, 720), "1", (1920, 1080), (1920, 1080)),
        ((1080, 1440), "4/3", (1080, 1920), (1080, 1920)),
        ((2160, 3840), "1", (2160, 3840), (2160, 3840)),
    ],
)
def test_sizes_for_tv(size, aspect, written, made):
    form, options = PictureFormat(size, aspect=Fraction(aspect)), parse_options(purpose="tv")
    assert (enlarged(form, options).size, reconstructed(form, options).size) == (written, made)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(100, 2200), st.integers(100, 2200), st.fractions(Fraction(1, 2), 2))
def test_any_picture_keeps_its_shape_and_never_shrinks(height, width, aspect):
    new = enlarged(PictureFormat((height, width), aspect=aspect), parse_options(purpose="tv"))
    assert new.aspect == 1 and new.size[0] >= height and new.size[1] >= width and not (new.size[0] | new.size[1]) % 2
    assert new.size[1] / new.size[0] == pytest.approx(float(width * aspect / height), rel=3 / min(new.size))
    fits = min(new.size) <= 1080 and max(new.size) <= 1920
    assert (
        (min(new.size) == 1080 or max(new.size) == 1920) if fits else min(new.size[0] - height, new.size[1] - width) < 3
    )


def test_the_level_fits():
    found = [
        h264_level(*each) for each in (((1080, 1920), 30), ((1920, 1080), 60), ((1080, 1920), 120), ((2160, 3840), 1))
    ]
    assert found == ["4.1", "4.2", None, None]


@pytest.mark.parametrize("tags", ["bt470bg:out_range=tv", "smpte170m:out_range=pc", "bt709:out_range=tv"])
def test_colour_bars_keep_their_values(tmp_path, tags):
    Image.fromarray(np.uint8([BARS]).repeat(96, 0).repeat(24, 1)).save(tmp_path / "bars.png")
    matrix, scale = tags.partition(":")[0], f"scale=out_color_matrix={tags}:flags=accurate_rnd+full_chroma_int"
    encoding = "-pix_fmt", "yuv420p", "-colorspace", matrix, "-color_range", tags[-2:], "-c:v", "ffv1"
    ffmpeg("-loop", 1, "-i", tmp_path / "bars.png", "-frames", 3, "-vf", scale, *encoding, tmp_path / "a.mkv")
    run(tmp_path / "a.mkv", tmp_path / "b.mp4", purpose="tv", scale=2)
    scale = "scale=in_color_matrix=bt709:in_range=tv:flags=accurate_rnd+full_chroma_int"
    ffmpeg("-i", tmp_path / "b.mp4", "-frames", 1, "-vf", scale, "-pix_fmt", "rgb24", tmp_path / "b.png")
    np.testing.assert_allclose(np.asarray(Image.open(tmp_path / "b.png"), float)[96, 24::48], BARS, atol=2)


def test_a_wide_gamut_is_converted():
    """BT.2087 gives BT.709's red as (0.6274, 0.0691, 0.0164) of BT.2020's light."""
    old = PictureFormat((1, 1), Sampling(), colour=Colour(primaries=9, transfer=1))
    red, green, blue = 255 * (0.5 * np.array([0.6274, 0.0691, 0.0164])) ** (1 / 2.4)
    luma = 0.299 * red + 0.587 * green + 0.114 * blue
    planes = [np.float32([[each]]) for each in (luma, 128 + (blue - luma) / 1.772, 128 + (red - luma) / 1.402)]
    new = PictureFormat((1, 1), Sampling(), colour=tv_colour(old.colour))
    light = (np.ravel(to_rgb(convert(planes, old, new), new)).clip(0) / 255) ** 2.4
    np.testing.assert_allclose(light, [0.5, 0, 0], atol=0.001)


def test_hdr_stays_and_other_depth_goes(tmp_path):
    def hlg(stream):
        stream.codec_context.color_trc, stream.codec_context.color_primaries = 18, 9

    for name, more, wanted in (
        ("hdr", {"prepare": hlg}, ("hevc", "yuv420p10le", "arib-std-b67")),
        ("deep", {}, ("h264", "yuv420p", "bt709")),
    ):
        source = make_clip(tmp_path / f"{name}.mkv", 3, codec="ffv1", pix_fmt="yuv422p10le", **more)
        run(source, tmp_path / f"{name}.mp4", purpose="tv", scale=2)
        (video,) = probe(tmp_path / f"{name}.mp4")["streams"]
        assert (video["codec_name"], video["pix_fmt"], video["color_transfer"]) == wanted


def test_sound_is_aac_for_tv_and_as_it_was_for_an_archive(tmp_path):
    source = make_clip(tmp_path / "a.mkv", 15, sound=("ac3", beep(0.6, 0.3), 0))
    for purpose, name, codec in (("tv", "b.mp4", "aac"), ("archive", "b.mkv", "ac3")):
        run(source, tmp_path / name, purpose=purpose, scale=2)
        assert probe(tmp_path / name)["streams"][1]["codec_name"] == codec
        np.testing.assert_allclose(beep_times(tmp_path / name), beep_times(source), atol=0.01)


def test_a_purpose_suits_input_without_fields(tmp_path):
    Image.fromarray(pan(1)[0]).save(tmp_path / "a.png")
    run(tmp_path / "a.png", tmp_path / "b.png", purpose="tv")
    assert Image.open(tmp_path / "b.png").size == (1620, 1080)
    assert "field" not in run(make_clip(tmp_path / "a.mp4"), tmp_path / "b.mkv", purpose="archive")


def tags_of(path):
    with av.open(str(path)) as file:
        return {key.lower(): value for key, value in file.metadata.items()}


@pytest.mark.parametrize("extension", ["mp4", "mov", "mkv", "webm", "avi"])
@pytest.mark.parametrize("source", ["a.mkv", "a.y4m"])
def test_the_title_and_the_date_are_written(tmp_path, source, extension):
    def dated(stream):
        stream.container.metadata.update(title="Capture 7", creation_time="2021-03-04T05:06:07Z", RECORDER="deck")

    how = {"prepare": dated} if source == "a.mkv" else {"codec": "wrapped_avframe"}
    title, result = 'Zoë\'s "day" <1> = 50%', tmp_path / f"b.{extension}"
    said = run(make_clip(tmp_path / source, 3, **how), result, title=title, date="1994-12")
    tags = tags_of(result)
    assert (tags["title"], tags["date"]) == (title, "1994-12") and b"2021-03" not in result.read_bytes()
    assert extension == "avi" or tags["creation_time"].startswith("1994-12-01T12:00")
    if extension in ("mp4", "mov"):
        assert b"\xa9nam" in result.read_bytes() and ("the tags RECORDER" in said) == (source == "a.mkv")


@pytest.mark.posix  # FFmpeg on Windows cannot read such a time back
def test_an_early_date_is_not_taken_for_a_late_one(tmp_path):
    source = make_clip(tmp_path / "a.mkv", 2)
    for name, created in (("b.mp4", ""), ("b.mkv", "1958-07-14")):
        run(source, tmp_path / name, date="1958-07-14")
        tags = tags_of(tmp_path / name)
        assert (tags["date"], tags.get("creation_time", "")[:10]) == ("1958-07-14", created)


def test_an_output_without_tags_says_so(tmp_path):
    assert "the title, the date" in run(make_clip(tmp_path / "a.mkv", 2), tmp_path / "b.gif", title="A", date="1990")
    assert open_source(tmp_path / "b.gif").count == 2


@pytest.mark.parametrize(
    "wrong",
    [{"purpose": "TV"}, {"title": 7}, {"title": "a\0"}]
    + [{"date": date} for date in ("94", "1994-13", "1994-02-30", "24.12.1994", "1994-1-1", "0001", "", "١٩٩٤")],
)
def test_a_wrong_value_is_refused(wrong):
    with pytest.raises(OptionError):
        upscale_file("missing.mp4", "out.mp4", **wrong)
