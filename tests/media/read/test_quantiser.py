"""Each codec's quantiser, as a step in levels."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from tests.clips import make_clip, pan
from vsr.media.read.quantiser import jpeg_quantiser
from vsr.media.read.sources import open_source

FIXED = {"qmin": "6", "qmax": "6"}
H264 = "ipratio=1:bframes=0"


@pytest.mark.parametrize(
    ("codec", "pix_fmt", "options", "intra", "inter"),
    [
        ("mpeg2video", "yuv420p", FIXED, 16.8, 12),
        ("mpeg1video", "yuv420p", FIXED, 16.8, 12),
        ("mpeg4", "yuv420p", FIXED, 12, 12),
        ("libx264", "yuv420p", {"x264-params": f"qp=28:{H264}"}, 16, 16),
        ("libx264", "yuv420p10le", {"x264-params": f"qp=40:{H264}"}, 16, 16),
        ("libvpx-vp9", "yuv420p", {"qmin": "20", "qmax": "20", "crf": "20"}, 10.9, 10.9),
    ],
)
def test_the_step_is_in_levels(tmp_path, codec, pix_fmt, options, intra, inter):
    path = make_clip(tmp_path / "a.mkv", 4, codec=codec, pix_fmt=pix_fmt, options=options)
    first, second, *_ = (picture.quantiser for picture in open_source(path).read())
    assert (first.step, second.step) == pytest.approx((intra, inter), rel=0.02)
    assert (first.intra, second.intra) == (True, False)


def test_motion_jpeg_agrees_with_mpeg_and_other_codecs_tell_nothing(tmp_path):
    path = make_clip(tmp_path / "a.avi", 2, codec="mjpeg", pix_fmt="yuvj420p", options=FIXED)
    assert [picture.quantiser.step for picture in open_source(path).read()] == pytest.approx([16.8] * 2, rel=0.05)
    assert next(open_source(make_clip(tmp_path / "a.mkv", 2, codec="ffv1")).read()).quantiser is None


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.integers(0, 100), st.binary(max_size=3), st.integers(0, 200))
def test_a_damaged_jpeg_gives_a_step_or_nothing(at, noise, length):
    file = io.BytesIO()
    Image.fromarray(pan(1)[0]).save(file, "JPEG", qtables=[[7] * 64])
    data = file.getvalue()
    assert jpeg_quantiser(data).step == 7
    found = jpeg_quantiser((data[:at] + noise + data[at + len(noise) :])[:length])
    assert found is None or found.step > 0
