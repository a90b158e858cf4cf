"""What fitting other frames' own pixels recovers from a camera that aliases."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import affine_transform

import vsr
from tests.scenes import lanczos, landscape, moved, observe, psnr, shrink
from vsr.observation.resampling import Kernel
from vsr.reconstruct.filters.means import Means
from vsr.reconstruct.filters.samples import Samples

CAMERA = Kernel("gaussian", 1.0)
SHAKE = [(4 * np.sin(0.9 * t), 4 * np.sin(0.55 * t + 1)) for t in range(20)]


def upscale(frames, preset, **options):
    return list(vsr.upscale_frames(frames, 4, **{"preset": preset, "kernel": "gaussian:1.0", "threads": 1, **options}))


def without_samples(name):
    preset = vsr.Preset.named(name)
    return replace(preset, schedules={4: tuple(s for s in preset.schedule(4) if not isinstance(s.filter, Samples))})


def chart():
    """A landscape with a patch of stripes that are finer than the input's pixels can show."""
    picture = landscape((160, 160))
    picture[44:84, 44:84] = 128 + 90 * np.sin(2 * np.pi * 0.19 * np.arange(40))
    return picture


@pytest.mark.parametrize("preset", ["balanced", "best"])
def test_stripes_beyond_the_inputs_limit_are_resolved_from_the_first_frame_on(preset):
    truth = [moved(chart(), *shift) for shift in SHAKE]
    results = upscale(observe(truth, 4, noise=1, kernel=CAMERA), preset)
    for number in (0, 10):
        stripes = np.s_[54:74, 54:74]
        assert np.corrcoef(results[number][stripes].ravel(), truth[number][stripes].ravel())[0, 1] > 0.8


def test_a_camera_that_turns_and_zooms_gains():
    def view(t):
        turn, zoom = 0.004 * t, 1 + 0.004 * t
        matrix = zoom * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        return affine_transform(chart(), matrix, 80 - matrix @ [80, 80] + SHAKE[t], order=5, mode="grid-wrap")

    truth = [view(t) for t in range(16)]
    frames = observe(truth, 4, noise=1, kernel=CAMERA)
    assert psnr(upscale(frames, "balanced"), truth) > psnr(upscale(frames, without_samples("balanced")), truth) + 2


def test_a_passing_thing_leaves_no_ghost_and_nothing_flickers_more():
    truth = np.array([moved(landscape((96, 144)), *shift) for shift in SHAKE[:16]])
    for t, frame in enumerate(truth):
        frame[30:58, 6 + 7 * t : 30 + 7 * t] = 255 - landscape((28, 24), seed=7)
    frames = observe(truth, 4, noise=1, kernel=CAMERA)
    errors = np.array(upscale(frames, "balanced")) - truth
    before = np.array(upscale(frames, without_samples("balanced"))) - truth
    plain = np.array([lanczos(frame, 4) for frame in frames]) - truth
    ours, *others = (np.square(each).reshape(16, 8, 12, 12, 12).mean(axis=(2, 4)) for each in (errors, before, plain))
    assert (ours < 2.5 * np.max(others, axis=0) + 8).all()  # a ghost makes a block ten times worse, or more
    assert np.diff(errors, axis=0).std() < np.diff(before, axis=0).std()


def test_a_noisy_frame_is_fitted_exactly_only_on_request():
    truth = [moved(chart(), *shift) for shift in SHAKE[:12]]
    frames = [frame / 255 for frame in observe(truth, 4, noise=1.5, kernel=CAMERA)]
    exact = upscale(frames, "balanced", denoise="off")
    assert np.abs(shrink(exact[6], 4, CAMERA) - frames[6]).max() * 255 < 0.05


def test_the_result_does_not_depend_on_the_threads():
    frames = observe([moved(chart(), *shift)[32:96, 32:96] for shift in SHAKE[:10]], 4, noise=3, kernel=CAMERA)
    np.testing.assert_array_equal(upscale(frames, "best"), upscale(frames, "best", threads=3))


@pytest.mark.parametrize("size", [(1, 1), (2, 9), (7, 5)])
def test_tiny_unrelated_frames_give_finite_results(size):
    frames = list(np.random.default_rng(0).random((5, *size)))
    assert np.isfinite(upscale(frames, "best")).all()


@pytest.mark.parametrize("wrong", [{"offsets": ()}, {"offsets": (0,)}, {"anchor": 2}, {"damping": 0}, {"renew": 0}])
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(vsr.OptionError):
        Samples(**{"offsets": (1,), "spatial": Means(), **wrong})
