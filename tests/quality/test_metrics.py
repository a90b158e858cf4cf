import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from vsr import InputError, OptionError
from vsr.quality.metrics import psnr, quantise, ssim


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(11, 50), st.integers(11, 50), st.integers(0, 4), st.floats(1, 80), st.booleans())
def test_metrics_agree_with_scikit_image(height, width, border, noise, rounded):
    generator = np.random.default_rng(height * width)
    shape = height + 2 * border, width + 2 * border
    truth = quantise(128 + generator.normal(0, 20, shape).cumsum(axis=1))
    result = (truth + generator.normal(0, noise, shape)).astype(np.float32)
    result = quantise(result) if rounded else result
    pair = [plane[border : border + height, border : border + width].astype(float) for plane in (truth, result)]

    assert psnr(truth, result, border) == pytest.approx(peak_signal_noise_ratio(*pair, data_range=255), abs=1e-5)
    wang = structural_similarity(*pair, data_range=255, gaussian_weights=True, use_sample_covariance=False)
    assert ssim(truth, result, border) == pytest.approx(wang, abs=1e-9)


def test_equal_planes_score_perfectly():
    plane = np.arange(144, dtype=np.uint8).reshape(12, 12)
    assert psnr(plane, plane) == math.inf
    assert ssim(plane, plane) == pytest.approx(1, abs=1e-12)


def test_quantise_rounds_and_clips():
    assert quantise(np.array([-3, 0.6, 254.4, 300])).tolist() == [0, 1, 254, 255]


@pytest.mark.parametrize("metric", [psnr, ssim])
def test_different_shapes_and_impossible_borders_are_refused(metric):
    plane = np.zeros((20, 30))
    with pytest.raises(InputError, match="shapes"):
        metric(plane, plane.T)
    for border in (-1, 10):
        with pytest.raises(OptionError, match="border must be from 0 to"):
            metric(plane, plane, border)


def test_ssim_needs_room_for_its_window():
    with pytest.raises(InputError, match="11 pixels a side"):
        ssim(np.zeros((10, 30)), np.zeros((10, 30)))
