"""DPX, TGA and EXR."""

import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from tests.clips import enlarge, pan
from tests.media.images.makers import encoded, read, write_exr
from vsr import InputError
from vsr.media.images import open_images

DEEP = np.random.default_rng(0).integers(0, 65536, (6, 10, 4), np.uint16)
ACES = (0.7347, 0.2653, 0, 1, 0.0001, -0.077, 0.32168, 0.33767)


@pytest.mark.parametrize(
    ("pix_fmt", "channels", "depth"),
    [("rgb24", 3, 8), ("gbrp10le", 3, 10), ("gbrp12be", 3, 12), ("rgb48be", 3, 16), ("rgba64le", 4, 16)],
)
def test_dpx_keeps_its_depth(tmp_path, pix_fmt, channels, depth):
    pixels = DEEP[..., :channels] if depth > 8 else (DEEP[..., :channels] >> 8).astype(np.uint8)
    (tmp_path / "a.dpx").write_bytes(encoded(pixels, "dpx", pix_fmt)[1])
    assert open_images(tmp_path / "a.dpx").format.depth == depth
    assert abs(read(tmp_path / "a.dpx").astype(int) - pixels).max() <= (2 ** (16 - depth) if 8 < depth < 16 else 0)


def test_a_scans_rate_orientation_and_curve_are_heeded(tmp_path):
    data = bytearray(encoded(DEEP[..., :3], "dpx", "rgb48be")[1])
    data[1664:1664] = bytes(384)
    struct.pack_into(">I", data, 4, 2048)
    struct.pack_into(">H", data, 768, 2)
    struct.pack_into(">f", data, 1724, 23.976)
    data[801] = 1
    (tmp_path / "a.dpx").write_bytes(data)
    source = open_images(tmp_path / "a.dpx")
    assert source.rate == Fraction(24000, 1001) and "logarithmic" in str(source.notices[0])
    assert np.array_equal(read(tmp_path / "a.dpx"), DEEP[::-1, :, :3])


def test_a_dpx_sequence_becomes_ten_bit_video_or_png_and_a_cut_off_frame_is_named(tmp_path):
    (tmp_path / "in").mkdir()
    for number, frame in enumerate(pan(3, (16, 24)), 1):
        (tmp_path / "in" / f"{number:04d}.dpx").write_bytes(encoded(frame, "dpx", "gbrp10le")[1])
    enlarge(tmp_path / "in" / "%04d.dpx", tmp_path / "a.mkv")
    with av.open(str(tmp_path / "a.mkv")) as file:
        assert [frame.format.name for frame in file.decode()] == ["yuv420p10le"] * 3
    enlarge(tmp_path / "in", tmp_path / "out")
    assert read(tmp_path / "out" / "0003.png").dtype == np.uint16
    cut = tmp_path / "in" / "0002.dpx"
    cut.write_bytes(cut.read_bytes()[:-200])
    with pytest.raises(InputError, match=r"0002\.dpx"):
        open_images(tmp_path / "in")


@pytest.mark.parametrize("options", [{}, {"compression": "tga_rle", "orientation": 1}])
@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA"])
def test_tga_keeps_every_pixel(tmp_path, mode, options):
    image = Image.fromarray((DEEP >> 8).astype(np.uint8)).convert(mode)
    image.save(tmp_path / "a.TGA", **options)
    assert np.array_equal(read(tmp_path / "a.TGA"), np.atleast_3d(image))


@pytest.mark.parametrize("dtype", ["<f2", "<f4"])
@pytest.mark.parametrize("names", ["RGB", "Y"])
def test_linear_light_becomes_srgb_with_a_notice(tmp_path, names, dtype):
    light = np.array([[0, 0.002, 0.18, 1, 8, -1, np.inf, np.nan]] * 2)
    path = write_exr(tmp_path / "a.exr", dict.fromkeys(names, light), dtype)
    assert np.rint(read(path)[0, :, 0] / 257).tolist() == [0, 7, 118, 255, 255, 0, 255, 0]
    assert "brighter than white is clipped" in enlarge(path, tmp_path / "b.png")


def test_an_exrs_alpha_is_straightened_and_its_main_layer_found(tmp_path):
    values = {"R": 0.09, "G": 0.5, "B": 0, "A": 0.5}
    channels = {f"View.Combined.{name}": np.full((2, 2), value) for name, value in values.items()}
    channels |= {f"View.AO.{name}": np.ones((2, 2)) for name in "RGB"}
    path = write_exr(tmp_path / "a.exr", channels)
    assert (read(path)[0, 0] / 257).tolist() == pytest.approx([118, 255, 0, 127.5], abs=0.5)
    assert "further layers" in str(open_images(path).notices[1])


def test_an_exrs_own_primaries_are_converted(tmp_path):
    gray_and_red = {"R": [0.18, 0.4397], "G": [0.18, 0.0898], "B": [0.18, 0.0175]}
    path = write_exr(tmp_path / "a.exr", {name: np.array([row]) for name, row in gray_and_red.items()}, points=ACES)
    np.testing.assert_allclose(read(path)[0] / 257, [[118, 118, 118], [255, 0, 0]], atol=1)
