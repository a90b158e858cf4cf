"""Interlaced video, rebuilt from the rows that were recorded."""

import numpy as np
import pytest

import vsr
from tests.scenes import drift, lanczos, observe, psnr, shrink
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.media.read.fields.arrays import field_pictures
from vsr.observation.resampling import BICUBIC
from vsr.reconstruct.operators import Operators


def woven(moments, order="tff"):
    first = ("tff", "bff").index(order)
    frames = [late.copy() for late in moments[1::2]]
    for frame, early in zip(frames, moments[::2], strict=True):
        frame[first::2] = early[first::2]
    return frames


def upscale(frames, scale=2, **options):
    return list(vsr.upscale_frames(frames, scale, **{"denoise": "off", "threads": 1, **options}))


def deinterlaced(frames, order):
    return [picture.planes[0] / 255 for picture in field_pictures(([frame] for frame in frames), order)]


@pytest.mark.parametrize("order", ["tff", "bff"])
@pytest.mark.parametrize("preset", ["fast", "balanced"])
def test_fields_beat_deinterlacing_first(order, preset):
    truth = drift(16)
    frames = woven(observe(truth, 2), order)
    first = [255 * result for result in upscale(deinterlaced(frames, order), preset=preset)]
    assert psnr(upscale(frames, fields=order, preset=preset), truth[::2]) > psnr(first, truth[::2]) + 1


def test_recorded_rows_are_fitted_at_either_rate():
    moments = [frame / 255 for frame in observe(drift(8, (48, 64)), 2)]
    results = upscale(woven(moments), fields="tff", field_rate=True)
    for number, (result, moment) in enumerate(zip(results, moments, strict=True)):
        assert np.abs(shrink(result, 2) - moment)[number % 2 :: 2].max() * 255 < 0.05


def test_a_still_area_keeps_its_full_height_and_does_not_shimmer():
    moments = np.array(observe(drift(16), 2))
    moments[:, :20] = np.random.default_rng(0).integers(60, 200, moments[0, :20].shape)
    results = np.array(upscale(woven(list(moments)), 1, fields="tff", field_rate=True), float)
    assert np.abs(results - moments)[1:-1, :16].mean() < 0.5
    assert np.abs(np.diff(results, axis=0))[1:-1, :16].mean() < 0.5


@pytest.mark.parametrize("parity", [0, 1])
def test_the_rows_between_follow_a_correction_part_of_the_way(parity):
    layout, trust = Layout((11, 13), (22, 26)), np.zeros((11, 13))
    trust[parity::2] = 1
    observed = np.where(trust, 100, 250)
    project = Operators(Workers(1)).projector(BICUBIC, layout.axes())
    seen = shrink(project(new_plane(22, 26), padded(observed), trust=padded(trust)), 2)
    np.testing.assert_allclose(seen, np.where(trust, 100, 55), atol=0.1)


def test_scale_one_is_a_better_deinterlacer():
    moments = observe(drift(16), 2)
    frames = woven(moments)
    plain = [255 * frame for frame in deinterlaced(frames, "tff")]
    assert psnr(upscale(frames, 1, fields="tff"), moments[::2]) > psnr(plain, moments[::2]) + 1


def test_a_cut_between_two_fields_loses_no_frame():
    truth = drift(7, seed=1) + drift(9, seed=2)
    moments = observe(truth, 2)
    results = upscale(woven(moments), fields="tff")
    plain = [lanczos(255 * frame, 2) for frame in deinterlaced(woven(moments), "tff")]
    for result, other, wanted in zip(results, plain, truth[::2], strict=True):
        assert psnr([result], [wanted]) > psnr([other], [wanted])
