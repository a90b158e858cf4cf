"""What the tuned presets recover, and what they must leave alone."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import vsr
from tests.scenes import drift, lanczos, landscape, observe, psnr, shrink, to_bytes
from vsr.geometry import Layout, Sampling
from vsr.observation.resampling import Kernel
from vsr.picture import Picture
from vsr.reconstruct.needs import estimate_memory
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import make_settings

PRESETS = ["fast", "balanced", "best"]


def upscale(frames, scale=2, **options):
    return list(vsr.upscale_frames(frames, scale, **{"threads": 1, "kernel": "bicubic", **options}))


def gain(truth, frames, scale=2, **options):
    return psnr(upscale(frames, scale, **options), truth) - psnr([lanczos(frame, scale) for frame in frames], truth)


@pytest.mark.parametrize("scale", [3, 4])
def test_each_preset_beats_the_one_before(scale):
    truth = drift(10)
    gains = [gain(truth, observe(truth, scale), scale, preset=preset) for preset in PRESETS]
    assert 2 < gains[0] < gains[1] < gains[2]


def test_several_frames_beat_one():
    truth = drift(10)
    frames = observe(truth, 4)
    alone = [vsr.upscale_image(frame, 4, kernel="bicubic", threads=1) for frame in frames]
    assert psnr(upscale(frames, 4), truth) > psnr(alone, truth) + 1.5
    assert psnr(alone, truth) > psnr([lanczos(frame, 4) for frame in frames], truth) + 0.5


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(("scale", "count"), [(2, 1), (2, 6), (1.5, 3), (3, 3), (8, 2)])
def test_the_output_shrinks_back_to_the_input(preset, scale, count):
    colour = np.stack([drift(count, (48, 48), seed) for seed in range(3)], axis=3)
    frames = [shrink(frame, scale) / 255 for frame in colour]
    for result, frame in zip(upscale(frames, scale, preset=preset, denoise="off"), frames, strict=True):
        assert np.abs(shrink(result, scale) - frame).max() * 255 < 0.05


@pytest.mark.parametrize("name", ["box", "bilinear", "lanczos", "gaussian:1.4"])
def test_the_true_kernel_beats_the_default_and_is_fitted(name):
    truth, kernel = drift(8), Kernel.parse(name)
    frames = observe(truth, 3, kernel=kernel)
    results = upscale(frames, 3, kernel=name, denoise="off")
    assert psnr(results, truth) > psnr(upscale(frames, 3, denoise="off"), truth)
    assert np.abs(shrink(results[4], 3, kernel) - frames[4]).max() < 1


@pytest.mark.parametrize("preset", PRESETS)
def test_a_long_steady_pan_does_not_degrade(preset):
    truth = drift(60, (48, 64), speed=(0.5, 0.5))
    frames = observe(truth, 4)
    results, plain = upscale(frames, 4, preset=preset), [lanczos(frame, 4) for frame in frames]
    early, late = (psnr(results[part], truth[part]) - psnr(plain[part], truth[part]) for part in np.s_[8:24, 40:56])
    assert late > max(early - 1, 1.5)


@pytest.mark.parametrize("scale", [2, 4])
def test_a_large_frame_costs_balanced_less_memory_and_little_detail(scale, monkeypatch):
    truth = drift(16)
    frames, layout = observe(truth, scale), Layout((96 // scale, 120 // scale), (96, 120))

    def measure():
        fast = gain(truth, frames, scale, preset="fast")
        return fast, gain(truth, frames, scale), estimate_memory(layout, make_settings())

    fast, balanced, memory = measure()
    monkeypatch.setattr("vsr.reconstruct.plan.LARGE", 0)
    same, limited, less = measure()
    assert same == fast < limited < balanced
    assert less < memory


def fade(truth):
    return [frame * (1 - t / 12) for t, frame in enumerate(truth)]


def caption(truth):
    frames = np.array(truth)
    frames[:, :14] = frames[:, -14:] = 16
    frames[3:7, 60:72, 20:100] = np.where(landscape((12, 80), seed=5) > 128, 235, 16)
    return list(frames)


def occlusion(truth):
    frames = np.array(truth)
    for t, frame in enumerate(frames):
        frame[30:62, 4 + 9 * t : 28 + 9 * t] = 255 - landscape((32, 24), seed=7)
    return list(frames)


def whip(truth):
    return [np.roll(frame, 23 * t, axis=1) for t, frame in enumerate(truth)]


@pytest.mark.parametrize("event", [fade, caption, occlusion, whip])
def test_hard_moments_leave_no_ghost(event):
    """The stages leave none against Lanczos, and the learned filter none against the worse of the two."""
    truth = event(drift(10))
    frames = observe(truth, 2)
    plain, classic, learned = (
        np.square(np.array(each) - truth).reshape(10, 8, 12, 10, 12).mean((2, 4))
        for each in ([lanczos(frame, 2) for frame in frames], upscale(frames, prior="classic"), upscale(frames))
    )
    for ours, before in ((classic, plain), (learned, np.maximum(classic, plain))):
        assert (ours.mean((1, 2)) < plain.mean((1, 2))).all()
        assert (ours < 1.5 * before + 8).all()


def test_the_error_shows_no_grid_and_flickers_less_than_lanczos():
    truth = drift(16, (160, 160))
    frames = observe(truth, 2)
    errors, plain = (np.array(each) - truth for each in (upscale(frames), [lanczos(frame, 2) for frame in frames]))
    steps = np.square(np.diff(errors[:, 8:-8, 8:-7], axis=2)).reshape(-1, 4, 2).mean(axis=0)
    assert (steps.max(axis=0) < 1.1 * steps.min(axis=0)).all()
    assert np.diff(errors, axis=0).std() < 0.7 * np.diff(plain, axis=0).std()


@pytest.mark.parametrize("origin", [(0.5, 0.0), (0.5, 0.5)])
def test_subsampled_chroma_is_sited_and_gains(origin):
    sampling, luma = Sampling((2, 2), origin), drift(8, (128, 128))
    layout, kernel = Layout((64, 64), (128, 128), sampling), Kernel()
    down, across = (kernel.sample(2.0 * np.arange(64) + start, 128, 2) for start in origin)
    chroma = [down @ frame @ across.T for frame in luma]
    down, across = (kernel.shrink(axis) for axis in layout.axes(sampling))
    small = [down @ frame @ across.T for frame in chroma]
    frames = [[shrink(y, 2), c, 255 - c] for y, c in zip(luma, small, strict=True)]
    results = [
        planes[1].copy() for planes in reconstruct(map(Picture, frames, count()), layout, make_settings(threads=1))
    ]
    down, across = (Kernel("lanczos").interpolate(axis.unscaled, axis) for axis in layout.axes(sampling))
    assert psnr(results, chroma) > psnr([down @ frame @ across.T for frame in small], chroma) + 2


def test_a_transparent_black_background_leaves_no_fringe():
    inside = np.hypot(*np.mgrid[-12:12, -12:12]) < 8
    result = vsr.upscale_image(to_bytes(inside[..., None] * [250, 200, 40, 255]), 3)
    shown = result[result[..., 3] > 0]
    assert np.abs(shown[:, :3].astype(int) - [250, 200, 40]).max() <= 1
    assert result[..., 3].mean() == pytest.approx(255 * inside.mean(), abs=2)


@pytest.mark.parametrize("preset", PRESETS)
def test_wanted_frames_are_the_same_if_the_others_are_left_unfinished(preset):
    frames, layout = observe(drift(9, (48, 64)), 2), Layout((24, 32), (48, 64))

    def lumas(**more):
        pictures = (Picture([frame], number) for number, frame in enumerate(frames))
        return [luma.copy() for (luma,) in reconstruct(pictures, layout, make_settings(preset, "bicubic"), **more)]

    whole, part = lumas(), lumas(wanted=range(3, 6))
    assert len(part) == len(whole)
    np.testing.assert_array_equal(part[3:6], whole[3:6])


@pytest.mark.parametrize("name", ["fast", "balanced", "best"])
def test_a_built_in_preset_runs_just_as_it_is_listed(name):
    preset = vsr.Preset.named(name)
    assert make_settings(name).preset == preset
    assert all(any(stage.filter.networks for stage in preset.schedule(3, still)) for still in (False, True))


def test_the_built_in_stages_for_compression_need_the_network_and_give_way_to_a_users_stages():
    def iterations(preset, prior):
        return len(make_settings(preset, prior=prior).preset.schedule(2, wear=["compressed"])[0].sigmas)

    balanced = vsr.Preset.named("balanced")
    assert (iterations(balanced, None), iterations(balanced, "classic")) == (3, 8)
    assert iterations(replace(balanced, schedules={2: balanced.schedules[2]}), "learned") == 8
    own = replace(balanced, compressed={2: vsr.Preset.named("best").schedule(2)})
    assert iterations(own, None) == iterations(own, "learned") == 14
