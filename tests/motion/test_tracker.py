import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.scenes import landscape, moved
from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.motion.tracker import Motion, Tracker

SCENE = landscape((96, 128))


def track(frames, number, references, threads=1, **options):
    tracker = Tracker(Motion(**options), frames[0].shape, Workers(threads))
    return tracker.track(number, references, dict(enumerate(map(padded, frames))))


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.floats(-8, 8), st.floats(-8, 8), st.sampled_from([1, 2]))
def test_a_pan_is_found_to_a_fraction_of_a_pixel(down, right, zoom):
    frames = [moved(SCENE, down * t, right * t) + 3 * t for t in range(5)]
    flow = track(frames, 2, [1, 3, 0, 4], zoom=zoom)[5:-5, 5:-5]
    for lane, offset in enumerate((-1, 1, -2, 2)):
        errors = np.abs(flow[..., lane] - np.array([down, right, 3]) * offset)
        assert (np.median(errors, axis=(0, 1)) < [0.05, 0.05, 0.3]).all()


def test_a_still_caption_keeps_its_own_motion():
    frames = [moved(SCENE, 0, 2.5 * t) for t in range(2)]
    for frame in frames:
        frame[64:] = landscape((32, 128), seed=1)
    across = track(frames, 0, [1])[:, 2:-2, 1, 0]
    assert np.median(across[:14]) == pytest.approx(2.5, abs=0.05)
    assert np.abs(across[18:]).max() < 0.05


@pytest.mark.parametrize("size", [(1, 1), (3, 50), (7, 7), (40, 33)])
def test_unrelated_frames_give_finite_motion_whatever_the_threads(size):
    frames = list(np.random.default_rng(0).uniform(0, 255, (3, *size)))
    one, many = (track(frames, 1, [0, 2], threads) for threads in (1, 5))
    assert np.isfinite(one).all()
    np.testing.assert_array_equal(one, many)
