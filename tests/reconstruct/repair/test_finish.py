"""Levels and grain."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.films import panning, repaired, rms
from vsr.compute.planes import padded
from vsr.geometry import Layout
from vsr.reconstruct.repair.levels import set_levels
from vsr.reconstruct.repair_settings import Signal, Tone

DULL = np.array(panning(6))
VIDEO = Signal(16, 235)


def tinted(frames, cb, cr):
    return [[luma, 128 + cb + 0 * luma, 128 + cr + 0 * luma] for luma in frames]


def test_a_dull_picture_gets_its_black_and_white_back_and_bars_do_not_mislead():
    frames = 45 + (DULL - DULL.min()) * 160 / np.ptp(DULL)
    frames[..., :10] = 16
    results = repaired(frames, levels=True, signal=VIDEO)
    assert np.quantile(results[..., 10:], (0.005, 0.995)) == pytest.approx((22, 229), abs=4)
    np.testing.assert_allclose(results[..., :10], 16, atol=0.01)


def test_the_amounts_are_bounded():
    results = repaired(tinted(110 + DULL / 5, 40, 0), levels=True)
    assert np.ptp(results[:, 0]) <= 1.5 * np.ptp(DULL / 5) + 0.1 and results[:, 1].min() - 128 >= 28


def test_a_fade_still_reaches_black_and_nothing_pumps():
    frames = [DULL[0] * gain for gain in (*[1] * 20, *np.linspace(1, 0, 10), *[1] * 5)]
    results = repaired(frames, levels=True)
    assert (np.diff(results[20:30].mean(axis=(1, 2))) < 0).all() and results[29].max() < 0.01
    assert np.array_equal(results[0], results[-1]) and results[0].std() > 1.3 * frames[0].std()


def test_a_night_is_not_brightened():
    assert repaired(DULL / 4, levels=True).mean() <= DULL.mean() / 4


def test_a_cast_is_reduced_but_a_lawn_stays_green_and_gray_stays_gray():
    results = repaired(tinted(DULL, -8, 10), levels=True)
    assert np.median(results[:, 1:], axis=(0, 2, 3)) - 128 == pytest.approx((-2, 2.5), abs=1)
    assert np.abs(repaired(tinted(DULL, 0, 0), levels=True)[:, 1:] - 128).max() < 0.01
    green = 128 - 20 * (np.quantile(DULL, 0.8) > DULL)
    results = repaired([[luma, each, each] for luma, each in zip(DULL, green, strict=True)], levels=True)
    assert np.abs(results[:, 1][green == 128] - 128).max() < 0.01 and results[:, 1][green < 128].max() <= 108


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.floats(16, 52), st.floats(198, 235))
def test_the_curve_rises_and_keeps_black_and_white(darkest, brightest):
    ramp = padded(np.arange(256.0)[None])
    set_levels([ramp], Tone(darkest, brightest), Layout(ramp.shape, ramp.shape), VIDEO)
    assert (np.diff(ramp) > 0.05).all() and (np.diff(ramp) < 1.51).all()
    assert ramp[0, [16, 235]] == pytest.approx((16, 235), abs=0.01)


def test_grain_is_even_new_in_each_frame_and_the_same_in_each_run():
    frames = np.repeat(np.array([0, 60, 200], np.float32), 64) * np.ones((3, 128, 1), np.float32)
    grain = repaired(frames, grain=2.5) - frames
    assert [rms(grain[..., at : at + 64]) for at in (0, 64, 128)] == pytest.approx((0, 2.5, 2.5), abs=0.06)
    assert abs(grain.mean()) < 0.05 and abs(np.corrcoef(grain[0].ravel(), grain[1].ravel())[0, 1]) < 0.03
    assert np.array_equal(repaired(frames, grain=2.5) - frames, grain)
