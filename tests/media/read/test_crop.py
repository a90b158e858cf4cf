"""Parts of the picture: asked for, stated by the container, or inside black bars."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from tests.clips import beep, beep_times, decoded, enlarge, make_clip, pan
from tests.tapes import in_pairs, moments, tape, woven
from vsr import OptionError
from vsr.geometry import Region, Sampling
from vsr.jobs.earlier.openers import open_first
from vsr.media.read.bars import find_picture
from vsr.media.read.describe import Orientation
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source
from vsr.media.stream import Colour, PictureFormat
from vsr.picture import Picture


@pytest.mark.parametrize("crop", ["32x24+8+4", "31x21+5+3", "32x24+0+2"])
def test_luma_is_cut_exactly_and_fields_keep_their_rows(tmp_path, crop):
    planes, region = moments(12), Region.parse(crop)
    source = open_source(tape(tmp_path / "a.y4m", woven(planes, in_pairs(range(12))), 25, "t"), Reading(crop=region))
    assert source.format.size == region.size
    for picture in source.read():
        for field, moment in ((picture, 2 * picture.number), (picture.second, 2 * picture.number + 1)):
            rows = slice(field.parity, None, 2)
            np.testing.assert_array_equal(field.planes[0][rows], region.of(planes[moment])[rows])
            assert field.planes[1].shape == source.format.chroma.shape(region.size)


@pytest.mark.parametrize("corner", [(8, 8), (9, 8), (8, 11), (11, 9)])
def test_chroma_stays_on_its_luma(tmp_path, corner):
    down, across = np.mgrid[:24, :32]
    chroma = np.uint8([8 * down, 8 * across]).tobytes()  # four levels for each luma pixel
    (tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 W64 H48 F25:1 C420mpeg2\nFRAME\n" + bytes(64 * 48) + chroma)
    (picture,) = open_source(tmp_path / "a.y4m", Reading(crop=Region(corner, (16, 16)))).read()
    assert (picture.planes[1][0, 0], picture.planes[2][0, 0]) == pytest.approx((4 * corner[0], 4 * corner[1]), abs=0.2)


def test_a_cropped_job_keeps_its_sound_and_refuses_what_is_outside(tmp_path):
    source = make_clip(tmp_path / "a.mp4", 10, sound=("aac", beep(0.4, 0.2), 0))
    enlarge(source, tmp_path / "b.mp4", crop="32x16+8+8", segment_frames=4)
    assert decoded(tmp_path / "b.mp4", "gray")[9].shape == (32, 64)
    np.testing.assert_allclose(beep_times(tmp_path / "b.mp4"), [0.2], atol=0.01)
    with pytest.raises(OptionError, match="outside the picture, which is 48x32"):
        enlarge(source, tmp_path / "c.mp4", crop="32x16+20+8")


def found_crop(path, frames):
    source = open_source(tape(path, frames, 25), Reading(crop="auto"))
    source.prepare(print)
    return source.changes[0].removeprefix("cropped to ") if source.changes else None


@pytest.mark.parametrize(("level", "noise"), [(16, 0), (30, 2)])
def test_black_bars_are_found(tmp_path, level, noise):
    rng = np.random.default_rng(0)
    frames = [np.pad(plane, ((12, 20), (6, 10)), constant_values=level) for plane in moments(10, (96, 112))]
    frames[0] = np.full_like(frames[0], level)  # a fade
    frames = [(frame + rng.normal(0, noise, frame.shape)).round().astype(np.uint8) for frame in frames]
    assert found_crop(tmp_path / "a.y4m", frames) == "112x96+6+12"
    frames[5][116:120, 50:70] = 235  # a subtitle
    assert found_crop(tmp_path / "a.y4m", frames) == "112x108+6+12"


def test_bars_that_end_late_are_kept_however_few_the_keyframes(tmp_path):
    frames = pan(100)
    for frame in frames[:90]:
        frame[:8] = 0
    source = open_source(
        make_clip(tmp_path / "a.mp4", frames, options={"x264-params": "scenecut=0"}), Reading(crop="auto")
    )
    assert list(map(str, source.notices)) == ["no black bars were found"]


def test_a_dark_picture_is_no_bar(tmp_path):
    night = np.full((96, 128), 16, np.uint8)
    assert found_crop(tmp_path / "a.y4m", [night] * 3) is None
    night[40:52, 60:72] = 200
    assert found_crop(tmp_path / "a.y4m", [night] * 3) is None
    assert found_crop(tmp_path / "a.y4m", moments(3)) is None


def test_a_clean_aperture_is_applied(tmp_path):
    def square(stream):
        stream.codec_context.sample_aspect_ratio = 1

    plain = make_clip(tmp_path / "a.mov", 3, prepare=square)
    data = bytearray(plain.read_bytes())
    clap = struct.pack(">I4s8i", 40, b"clap", 40, 1, 20, 1, 0, 1, 2, 1)
    at = data.rindex(b"pasp") - 4
    for name in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        size_at = data.rindex(name, 0, at) - 4
        struct.pack_into(">I", data, size_at, struct.unpack_from(">I", data, size_at)[0] + len(clap))
    (tmp_path / "b.mov").write_bytes(data[:at] + clap + data[at:])
    shown, stored = (next(open_source(path).read()).planes[0] for path in (tmp_path / "b.mov", plain))
    np.testing.assert_array_equal(shown, stored[8:28, 4:44])
    assert open_source(tmp_path / "b.mov", opener=open_first).format.size == (32, 48)


def test_matroska_s_pixel_crop_is_applied(tmp_path):
    def titled(stream):
        stream.metadata["title"] = "room!"

    plain = make_clip(tmp_path / "a.mkv", pan(3), prepare=titled, muxer={"write_crc32": "0"})
    data = plain.read_bytes().replace(b"\x53\x6e\x85room!", b"")
    at = data.index(b"\xb0\x81\x30\xba\x81\x20")  # the width and height, after the length of their parent
    top_and_right = b"\x54\xbb\x81\x04\x54\xdd\x81\x08"
    (tmp_path / "b.mkv").write_bytes(data[: at - 1] + bytes([data[at - 1] + 8]) + top_and_right + data[at:])
    source = open_source(tmp_path / "b.mkv")
    np.testing.assert_array_equal(next(source.read()).planes[0], next(open_source(plain).read()).planes[0][4:, :40])
    assert source.format.aspect == 1


@pytest.mark.parametrize("turn", range(8))
def test_a_region_turns_with_its_picture(turn):
    orientation = Orientation(bool(turn & 4), (bool(turn & 2), bool(turn & 1)))
    plane, region = np.arange(63).reshape(7, 9), Region((1, 2), (3, 6))
    turned = orientation.turn_region(region, plane.shape).of(orientation.turn(plane))
    np.testing.assert_array_equal(turned, orientation.turn(region.of(plane)))


def region_of(frames):
    form = PictureFormat(frames[0].shape, Sampling((2, 2)), colour=Colour(full_range=False))
    found = find_picture((Picture([frame.clip(0, 255).round()], 0) for frame in frames), form)
    return found.corner[0], form.size[0] - found.end[0], found.corner[1], form.size[1] - found.end[1]


def noisy(frames, seed=0):
    rng = np.random.default_rng(seed)
    return [frame + rng.normal(0, 2, frame.shape) for frame in frames]


def scene(seed=0):
    return [np.float32(frame) for frame in moments(6, (240, 320), seed)]


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(3, 20), st.integers(3, 20), st.integers(16, 40), st.floats(0.1, 1.3), st.sampled_from([0, 6, 7, 8]))
def test_a_tape_s_edges_go_with_at_most_four_pixels_more(left, right, level, softness, band):
    cover = gaussian_filter(np.pad(np.ones(320 - left - right), (left, right)), softness)
    frames = [level + (frame - level) * cover for frame in scene(left)]
    for frame in frames:
        for row in range(band):
            frame[row - band] = np.roll(frame[row - band], 7 + 2 * row)
    top, *found = region_of(noisy(frames))
    assert top == 0 and not any(cut % 2 for cut in found) and bool(found[0]) == bool(band)
    assert all(0 <= cut - wanted <= 4 for cut, wanted in zip(found, (band, left, right), strict=True))


def test_a_band_of_snow_goes_also_above_black_rows():
    frames, rng = scene(), np.random.default_rng(0)
    for frame in frames:
        frame[-8:] = rng.uniform(16, 235, (8, 320))
    assert region_of(frames) == (0, 8, 0, 0)
    assert region_of([np.pad(frame, ((0, 4), (0, 0)), constant_values=16) for frame in frames])[1] in (12, 14)


def with_banner(frame):
    frame[-12:], frame[-9:-3, ::5] = 90, 230
    return frame


def vignetted(frame):
    down, across = np.mgrid[-1:1:240j, -1:1:320j]
    return 16 + (frame - 16) * np.exp(-4 * (down**2 + across**2))


def with_a_lit_window(frame):
    night = np.full_like(frame, 18)
    night[20:130, 150:290] = frame[20:130, 150:290]
    return night


@pytest.mark.parametrize("change", [np.copy, lambda frame: 16 + frame / 12, vignetted, with_a_lit_window, with_banner])
def test_nothing_is_cut_from_a_picture_without_borders(change):
    assert region_of(noisy(list(map(change, scene())))) == (0, 0, 0, 0)


def test_subtitles_that_never_go_keep_their_part_of_a_bar():
    frames = [np.pad(frame, ((40, 40), (0, 0)), constant_values=16) for frame in scene()]
    for frame in frames:
        frame[-34:-10, 40:280:3] = 235
    assert region_of(noisy(frames)) == (40, 10, 0, 0)


@pytest.mark.parametrize(("alpha", "width"), [(255, 320), (0, 360)])
def test_a_transparent_margin_is_no_bar(alpha, width):
    planes = [
        np.pad(plane, ((0, 0), (20, 20)), constant_values=edge)
        for plane, edge in ((scene()[0], 0), (np.full((240, 320), 255), alpha))
    ]
    assert find_picture([Picture(planes, 0)], PictureFormat((240, 360), alpha=True)).size == (240, width)
