"""A date, captions and black bars are sharper than the camera, and are not deblurred with the scene."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data

import vsr
from benchmark.cases import with_date
from tests.scenes import lanczos, observe, psnr
from vsr.compute.workers import Workers
from vsr.observation.camera import Camera
from vsr.observation.resampling import Kernel
from vsr.reconstruct.prepare.borders import black_bars
from vsr.reconstruct.prepare.overlays import Overlays, steepest_steps

PHOTO = 60 + 0.6 * data.astronaut() @ (0.299, 0.587, 0.114)
TRUTH = [PHOTO[20 + shift :, 100 + 3 * shift :][:192, :256] for shift in range(6)]
SOFT = observe(TRUTH, 2, kernel=Kernel("gaussian", 1.6))
CAMERAS = ["camera:0.8", "camera:1.3x0.8:1x0:3"]
DATE = np.s_[136:178, 24:190]  # in the output


def enlarged(frames, **options):
    return np.array(list(vsr.upscale_frames(frames, threads=1, **options)), float)


def overlays(size=(96, 128)):
    return Overlays(size, steepest_steps(Camera((0.8, 0.8))), Workers(1))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(first=st.integers(0, 30), last=st.integers(0, 30), black=st.integers(0, 25), noise=st.floats(0, 3))
def test_bars_are_found_to_the_line(first, last, black, noise):
    luma = np.pad(SOFT[0].astype(float), ((first, last), (0, 0)), constant_values=black)
    assert black_bars(luma + np.random.default_rng(first).normal(0, noise, luma.shape)) == (first, last)


def test_a_dark_scene_has_no_bars():
    night = np.full((96, 128), 20.0)
    assert black_bars(night) == (0, 0)
    night[30:50, 40:70] = 200
    assert black_bars(night) == black_bars(night.T) == (0, 0)


def test_the_mask_covers_the_date_and_little_else():
    dated = with_date(SOFT[0]).astype(np.float32)
    mask, outside = overlays().mask(dated), np.ones((96, 128), bool)
    outside[66:92, 8:100] = False
    assert overlays().mask(SOFT[0].astype(np.float32)) is None
    assert mask[np.abs(dated - SOFT[0]) > 30].mean() > 0.98 and mask[outside].max() < 0.01
    assert psnr([overlays().scene(dated)], [SOFT[0]]) > psnr([dated], [SOFT[0]]) + 5


@pytest.mark.parametrize("size", [(1, 1), (1, 9), (7, 2)])
def test_a_tiny_picture_keeps_its_range(size):
    luma = np.random.default_rng(0).choice([0.0, 255], size)
    assert 0 <= overlays(size).scene(luma).min() <= overlays(size).scene(luma).max() <= 255.01


@pytest.mark.parametrize("prior", ["learned", "classic"])
@pytest.mark.parametrize("kernel", CAMERAS)
@pytest.mark.parametrize("axis", [0, 1])
def test_a_bar_gets_no_bright_line(kernel, axis, prior):
    """The classic stages overshoot more than Lanczos at any hard edge, also when they undo no blur."""
    barred = np.full((4, 64, 64), 140, np.uint8)
    np.moveaxis(barred, 1 + axis, 1)[:, :8] = 16
    results = enlarged(barred, kernel=kernel, prior=prior, denoise=2)
    plain = lanczos(barred[0], 2) if prior == "learned" else enlarged(barred, kernel="bicubic", prior=prior, denoise=2)
    assert results.max() < plain.max() + 2


@pytest.mark.parametrize("prior", ["learned", "classic"])
def test_a_date_that_comes_later_is_not_deblurred_and_the_scene_still_is(prior):
    frames = [*SOFT[:3], *map(with_date, SOFT[3:])]
    ours, sharp = (enlarged(frames, kernel=kernel, prior=prior) for kernel in (CAMERAS[0], "bicubic"))
    assert np.abs(np.diff(ours[-1][DATE])).mean() < 1.15 * np.abs(np.diff(sharp[-1][DATE])).mean()
    above = [frame[:120] for frame in TRUTH]
    assert psnr(ours[:, :120], above) > psnr(sharp[:, :120], above) + 1
