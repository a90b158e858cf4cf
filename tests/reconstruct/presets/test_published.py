"""The published presets, end to end on small pictures. benchmark/published.py reproduces the papers' tables."""

from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest
from skimage import data

import vsr
from vsr.geometry import FULL, Layout, Sampling
from vsr.observation.resampling import BICUBIC
from vsr.picture import Picture
from vsr.quality.metrics import psnr
from vsr.quality.resize import interpolate
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import make_settings

NAMES = ["block-dct", "wavelet", "wavelet-one-stage", "sr-bm3d", "extrema"]
SCENE = data.camera()[96:200, 192:296].astype(np.float32)


def observe(name, picture, scale, sampling=FULL, size=None):
    """What the method's own model makes of a plane of a picture of ``size``."""
    size, model = size or picture.shape, vsr.Preset.named(name).model
    vertical, horizontal = map(model.shrink, Layout((size[0] // scale, size[1] // scale), size).axes(sampling))
    return vertical @ picture @ horizontal.T


def enlarge(frames, scale, preset):
    return [255 * frame for frame in vsr.upscale_frames((f / 255 for f in frames), scale, preset=preset, threads=1)]


def with_stages(name, scale, **changes):
    preset = vsr.Preset.named(name)
    stages = tuple(replace(stage, **changes) for stage in preset.schedules[scale])
    return replace(preset, schedules={scale: stages}, stills={})


@pytest.mark.parametrize(
    ("name", "scale"), [("block-dct", 3), ("wavelet", 4), ("wavelet-one-stage", 4), ("sr-bm3d", 2), ("extrema", 4)]
)
def test_a_still_beats_bicubic_and_shrinks_back(name, scale):
    truth = SCENE[:96, :96]
    low = observe(name, truth, scale)
    (result,), (bicubic,) = enlarge([low], scale, name), interpolate([low], Layout(low.shape, truth.shape), BICUBIC)
    assert psnr(truth, result) > psnr(truth, bicubic) + 0.5
    if name != "extrema":  # which has no sigma
        assert (
            psnr(truth, result) > psnr(truth, enlarge([low], scale, with_stages(name, scale, sigmas=(0.0,)))[0]) + 0.3
        )
    # These two only approach the observation.
    assert psnr(low, observe(name, result, scale)) > (45 if name in ("sr-bm3d", "extrema") else 90)


@pytest.mark.parametrize("stagger", [0, 1])
def test_block_dct_gains_from_shifted_frames(stagger):
    truths = [SCENE[y : y + 48, x : x + 48] for y in range(3) for x in range(3)]
    lows = [observe("block-dct", truth, 3) for truth in truths]
    together = enlarge(lows, 3, with_stages("block-dct", 3, stagger=stagger))[4]
    assert psnr(truths[4], together, 4) > psnr(truths[4], enlarge(lows[4:5], 3, "block-dct")[0], 4) + 0.5


def test_block_dct_recovers_the_colour_of_a_video():
    truths = [data.astronaut()[300 + y : 348 + y, 130 + x : 178 + x] for y in range(2) for x in range(3)]
    lows = [np.dstack([observe("block-dct", plane, 3) for plane in np.moveaxis(truth, 2, 0)]) for truth in truths]

    def colour(picture):
        return picture[..., 0].astype(float) - picture[..., 2]

    (bicubic,) = interpolate([colour(lows[3])], Layout((16, 16), (48, 48)), BICUBIC)
    assert psnr(colour(truths[3]), colour(enlarge(lows, 3, "block-dct")[3])) > psnr(colour(truths[3]), bicubic) + 0.5


@pytest.mark.parametrize("name", ["block-dct", "wavelet", "wavelet-one-stage"])
def test_a_frame_stops_once_it_moves_less_than_the_tolerance(name):
    low, stages = observe(name, SCENE[:32, :32], 2), vsr.Preset.named(name).schedules[2]
    once = replace(
        with_stages(name, 2), schedules={2: tuple(replace(stage, sigmas=stage.sigmas[:1]) for stage in stages)}
    )
    stopped = enlarge([low], 2, with_stages(name, 2, tolerance=255))
    np.testing.assert_array_equal(stopped, enlarge([low], 2, once))
    assert psnr(stopped[0], enlarge([low], 2, with_stages(name, 2))[0]) < 60


@pytest.mark.parametrize("name", NAMES)
def test_an_endless_stream_is_read_a_bounded_way_ahead(name):
    numbers, noise = count(), np.random.default_rng(0)
    frames = (noise.random((6, 6)) for _ in numbers)
    assert len(list(islice(vsr.upscale_frames(frames, 2, preset=name, threads=1), 3))) == 3
    assert next(numbers) < (40 if name == "block-dct" else 10)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("size", [(1, 1), (2, 7), (13, 3)])
@pytest.mark.parametrize("length", [1, 2])
def test_a_flat_colour_stays_flat_at_any_size(name, size, length):
    colour = np.array([200, 30, 90, 120], np.uint8)
    results = list(vsr.upscale_frames([np.tile(colour, (*size, 1))] * length, 2, preset=name))
    np.testing.assert_array_equal(results, np.tile(colour, (length, 2 * size[0], 2 * size[1], 1)))


@pytest.mark.parametrize("name", NAMES)
def test_floats_beyond_white_are_kept(name):
    np.testing.assert_allclose(vsr.upscale_image(np.full((8, 8), 3.0), 2, preset=name), 3, atol=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_sited_chroma_of_an_odd_size_is_enlarged_in_place(name):
    sampling = Sampling((2, 2), (0.5, 0))
    layout = Layout((45, 47), (90, 94), sampling)
    truths = [SCENE[:90, :94], SCENE[:90:2, :94:2], 255 - SCENE[:90:2, :94:2]]
    lows = [observe(name, t, 2, s, layout.target) for t, s in zip(truths, layout.samplings, strict=True)]
    results = next(reconstruct(map(Picture, [lows], count()), layout, make_settings(name, threads=1)))
    for truth, result, bicubic in zip(truths, results, interpolate(lows, layout, BICUBIC), strict=True):
        assert psnr(truth, result) > psnr(truth, bicubic)


def test_sr_bm3d_recovers_edges_that_only_the_colour_shows():
    mask = SCENE[:64, :64, None] > 100
    truth = np.where(mask, [200.0, 60, 60], [40.0, 140, 68])  # of equal luma
    low = np.dstack([observe("sr-bm3d", truth[..., channel], 2) for channel in range(3)])
    (result,), (unfiltered,) = (
        enlarge([low], 2, p) for p in ("sr-bm3d", with_stages("sr-bm3d", 2, sigmas=(0.0,) * 40))
    )
    assert psnr(truth, result) > psnr(truth, unfiltered) + 0.5


def test_the_periodic_boundary_commutes_with_rolling_the_picture():
    preset = with_stages("wavelet", 2, sigmas=(0.0,))

    def error(boundary):
        low = SCENE[:16, :16] / 255
        plain, rolled = (vsr.upscale_image(np.roll(low, n, 1), 2, preset=preset, boundary=boundary) for n in (0, 5))
        return np.abs(np.roll(plain, 10, 1) - rolled).max()

    assert error("periodic") < 1e-4 < 1e-2 < error("symmetric")


@pytest.mark.parametrize(
    ("name", "scale", "offered"),
    [
        ("block-dct", 1.5, "2, 3, 4, 5, 6, 7, 8"),
        ("sr-bm3d", 9, "2, 3, 4, 5, 6, 7, 8"),
        ("wavelet", 3, "2, 4, 8"),
        ("wavelet-one-stage", 6, "2, 4, 8"),
        ("extrema", 3, "2, 4, 8"),
    ],
)
def test_a_scale_that_a_method_cannot_do_is_refused_before_any_work(name, scale, offered):
    with pytest.raises(vsr.OptionError, match=offered):
        vsr.upscale_frames([], scale, preset=name)
