from itertools import count, islice, repeat

import numpy as np
import pytest

import vsr
from tests.scenes import drift, observe
from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.reconstruct.prepare.scenes import HOLD, CutDetector

FIRST, SECOND, THIRD = (observe(drift(7, seed=seed), 2) for seed in range(3))


def cuts(frames):
    is_cut = CutDetector(frames[0].shape, Workers(1))
    return [number for number, frame in enumerate(frames) if is_cut(padded(frame))]


def upscale(frames, **options):
    return list(vsr.upscale_frames(frames, 2, **{"preset": "fast", "kernel": "bicubic", "threads": 1, **options}))


def test_cuts_are_found_between_bars_and_around_a_single_frame():
    frames = FIRST + SECOND[:1] + THIRD
    assert cuts(frames) == cuts([np.pad(frame, [(8, 8), (0, 0)]) for frame in frames]) == [7, 8]


def test_a_pan_a_fade_and_noise_are_no_cuts():
    truth = drift(8, (192, 240), speed=(2, 7))
    assert cuts(observe([frame * (1 - t / 14) for t, frame in enumerate(truth)], 2, noise=10)) == []


@pytest.mark.parametrize("denoise", ["auto", 5])
def test_scenes_come_out_as_they_do_alone(denoise):
    scenes = FIRST, SECOND[:1], THIRD
    together = upscale([frame for scene in scenes for frame in scene], denoise=denoise)
    np.testing.assert_array_equal(together, [frame for scene in scenes for frame in upscale(scene, denoise=denoise)])


def test_animation_on_twos_and_threes_comes_out_as_its_drawings_do():
    counts = [2, 3, 2, 1, 3, 2, 2]
    np.testing.assert_array_equal(upscale(np.repeat(FIRST, counts, axis=0)), np.repeat(upscale(FIRST), counts, axis=0))


@pytest.mark.parametrize("length", [HOLD, HOLD + 1, 20])
def test_a_freeze_stays_frozen_and_loses_no_frame(length):
    results = upscale(FIRST[:3] + FIRST[3:4] * length + FIRST[4:])
    np.testing.assert_array_equal(
        results, np.repeat(upscale(FIRST[:4]), [1, 1, 1, length], 0).tolist() + upscale(FIRST[4:])
    )


def test_an_endless_freeze_yields():
    taken = count()
    frames = (frame for frame, _ in zip(repeat(FIRST[0]), taken))
    assert len(list(islice(vsr.upscale_frames(frames, preset="fast"), 10))) == 10
    assert next(taken) <= 10 + HOLD
