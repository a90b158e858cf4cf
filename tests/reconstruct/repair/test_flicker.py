import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.films import flickering, panning, repaired, rms
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.reconstruct.repair import gain
from vsr.reconstruct.repair.paths import smoother, unbroken
from vsr.reconstruct.repair.reel import Reel
from vsr.reconstruct.repair_settings import Signal

CLEAN = np.array(panning(24))


def jump(results, truth=CLEAN):
    errors = (results - truth).reshape(len(truth), 4, 24, 4, 32).mean(axis=(2, 4))
    return np.abs(np.diff(errors, axis=0)).mean()


@pytest.mark.parametrize("mode", ["auto", "on"])
def test_flicker_that_differs_across_the_picture_is_evened_out(mode):
    frames = flickering(CLEAN)
    assert jump(frames) > 8 and jump(repaired(frames, deflicker=mode)) < 0.7


def test_flickering_colour_is_evened_out_and_gray_stays_gray():
    tints = np.random.default_rng(0).normal(0, 0.04, 24)
    frames = [[luma, 128 + tint * luma, np.full_like(luma, 128)] for luma, tint in zip(CLEAN, tints, strict=True)]
    results = repaired(frames, deflicker="auto")
    assert jump(np.array(frames)[:, 1], 128 + 0 * CLEAN) > 3 > 0.5 > jump(results[:, 1], 128 + 0 * CLEAN)
    assert np.abs(results[:, 2] - 128).max() < 0.01


@pytest.mark.parametrize(
    "gains",
    [
        np.clip(np.linspace(2, -0.2, 24), 0, 1),
        np.clip(np.arange(24) / 6 - 1, 0, 1),
        np.where(np.arange(24) == 11, 1.45, 1),
        np.where(np.arange(24) > 11, 1.3, 0.6),
        np.ones(24),
    ],
    ids=["fade out", "quick fade in", "flash", "light", "nothing"],
)
def test_what_happens_in_the_scene_stays(gains):
    frames = CLEAN * gains[:, None, None]
    assert np.abs(repaired(frames, deflicker="on") - frames).mean(axis=(1, 2)).max() < 0.5
    assert np.array_equal(repaired(frames, deflicker="auto"), frames)


def test_a_light_that_is_switched_on_in_a_flickering_film_stays_sudden():
    truth = CLEAN * np.where(np.arange(24) > 11, 1.2, 0.5)[:, None, None]
    results = repaired(flickering(truth), deflicker="auto").mean(axis=(1, 2))
    assert results[12] / results[11] > 2.2 and np.abs(np.delete(np.diff(results), 11)).max() < 2.5


def test_auto_leaves_the_steady_scene_after_a_flickering_one():
    steady = panning(12, seed=5)
    results = repaired([*flickering(CLEAN), *steady], deflicker="auto")
    assert jump(results[:24]) < 0.7 and np.array_equal(results[24:], steady)


def test_black_bars_stay_black():
    frames = np.array(flickering(CLEAN)) + 16
    frames[..., :12] = 16
    results = repaired(frames, deflicker="on", signal=Signal(16, 235))
    assert (results[..., :12] == 16).all() and rms(results - frames) > 4


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(st.integers(1, 20), st.integers(1, 40), st.integers(0, 99))
def test_the_kernel_applies_the_terms_that_are_fitted(height, width, seed):
    random, signal = np.random.default_rng(seed), Signal(16, 235)
    luma, coefficients = random.uniform(0, 255, (height, width)), random.normal(0, 0.15, gain.TERMS)
    above, reel = np.maximum(luma - 16, 0), Reel(Layout(luma.shape, luma.shape), signal, Workers(1))
    expected = luma + above * np.expm1(gain.terms(above, signal) @ coefficients[:8]).reshape(luma.shape)
    np.testing.assert_allclose(gain.changed([luma], coefficients, reel)[0], expected, atol=0.02)


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from([0.5, 1, 2]), min_size=1, max_size=30), st.floats(1, 9), st.floats(-5, 5))
def test_smoothing_keeps_a_steady_trend(gaps, sigma, slope):
    times = np.cumsum(gaps)
    np.testing.assert_allclose(smoother(times, sigma) @ (3 + slope * times), 3 + slope * times, atol=1e-5)


def test_a_path_is_cut_at_its_breaks():
    parts = [unbroken(np.array([False, True, True, False]), at) for at in range(5)]
    assert parts == [slice(0, 2), slice(0, 2), slice(2, 3), slice(3, 5), slice(3, 5)]
