import sys
import tracemalloc
from itertools import count, islice

import numpy as np
import pytest
from skimage import data

from vsr.compute.planes import new_plane
from vsr.compute.workers import Workers
from vsr.errors import OptionError
from vsr.reconstruct.prepare.denoise import PLANES_HELD, READ_AHEAD, check_denoiser, denoise_planes

ONE = Workers(1)
PHOTO = data.camera()[100:260, 180:340].astype(np.float32)


def noisy(picture, sigma, seed=0):
    return (picture + np.random.default_rng(seed).normal(0, sigma, picture.shape)).astype(np.float32)


def decibels(result, truth):
    return 10 * np.log10(255**2 / np.mean((np.asarray(result) - truth) ** 2))


@pytest.mark.parametrize("sigma", [10, 25])
def test_a_still_is_denoised_as_well_as_by_the_bm3d_package(sigma):
    pytest.importorskip("bm3d")
    truth = PHOTO[:112, :112]
    ours, theirs = (next(denoise_planes([[noisy(truth, sigma)]], [sigma], ONE, name)) for name in ("builtin", "bm3d"))
    assert decibels(theirs, truth) > decibels(noisy(truth, sigma), truth) + 5
    assert decibels(ours, truth) > decibels(theirs, truth) - 0.2


def test_neighbouring_frames_beat_one_frame_in_every_plane():
    lumas = [PHOTO[2 * number :, 2 * number :][:96, :96] for number in range(9)]
    truth = [[luma, luma[::2, ::2] / 2 + 64] for luma in lumas]
    frames = [[noisy(luma, 15, n), noisy(chroma, 8, n + 9)] for n, (luma, chroma) in enumerate(truth)]
    together = list(denoise_planes(frames, [15, 8], ONE))
    (alone,) = denoise_planes(frames[4:5], [15, 8], ONE)
    assert len(together) == 9
    for index in range(2):
        assert decibels(together[4][index], truth[4][index]) > decibels(alone[index], truth[4][index]) + 2


@pytest.mark.parametrize("denoiser", ["builtin", "bm3d"])
@pytest.mark.parametrize("shape", [(1, 1), (8, 8), (3, 20)])
@pytest.mark.parametrize("sigmas", [(0, 0), (0, 5), (5, 0)])
def test_tiny_frames_work_and_a_plane_without_noise_is_copied(denoiser, shape, sigmas):
    if denoiser == "bm3d":
        pytest.importorskip("bm3d")
    planes = [noisy(np.full(shape, 100), 5, seed) for seed in range(2)]
    (result,) = denoise_planes([planes], sigmas, ONE, denoiser)
    for before, after, sigma in zip(planes, result, sigmas, strict=True):
        assert after.shape == shape and not np.shares_memory(before, after)
        if sigma:
            assert np.std(after) <= 0.7 * np.std(before) and abs(np.mean(after - before)) < 2
        else:
            np.testing.assert_array_equal(after, before)


def test_a_source_may_reuse_its_buffer_and_results_stay_valid():
    frames = [[noisy(PHOTO[:16, :16], 5, seed)] for seed in range(READ_AHEAD + 9)]
    buffer = np.empty((16, 16), np.float32)

    def reusing():
        for (plane,) in frames:
            buffer[...] = plane
            yield [buffer]

    expected = [np.copy(planes) for planes in denoise_planes(frames, [5], ONE)]
    np.testing.assert_array_equal(list(denoise_planes(reusing(), [5], ONE)), expected)


def test_an_endless_scene_is_read_and_held_as_the_constants_say():
    picture, numbers = noisy(PHOTO[:100], 5), count()
    list(denoise_planes([[picture]] * 3, [5], ONE))  # loads the kernels
    tracemalloc.start()
    try:
        for _ in islice(denoise_planes(([picture] for _ in numbers), [5], ONE), 60):
            pass
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert next(numbers) == 60 + READ_AHEAD
    assert 0.8 < peak / (PLANES_HELD * new_plane(*picture.shape).base.nbytes) <= 1


def test_a_missing_package_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "bm3d", None)
    check_denoiser("builtin")
    with pytest.raises(OptionError, match=r'pip install "\.\[bm3d\]"'):
        denoise_planes([], [5], ONE, "bm3d")
