"""The array interface's contract."""

import gc
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest

import vsr
from tests.scenes import drift, observe, psnr, to_bytes
from vsr.compute.limits import RUNTIME
from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.frames.arrays import ArrayFormat
from vsr.reconstruct.needs import estimate_memory
from vsr.reconstruct.settings import make_settings

GRAY = observe(drift(6, (48, 64)), 2)
RGB = [np.stack([frame, frame[::-1], 255 - frame], axis=2) for frame in GRAY]
DTYPES = [np.uint8, np.uint16, ">u2", np.float16, np.float32, np.float64]


def upscale(frames, scale=2, **options):
    return list(vsr.upscale_frames(frames, scale, **{"preset": "fast", **options}))


def as_type(frame, dtype):
    return (frame * (ArrayFormat((), np.dtype(dtype)).white / 255)).astype(dtype)


def endless():
    """A pan there and back."""
    frames = observe(drift(20, (64, 64)), 2)
    return (frames[abs(number % 38 - 19)] for number in count())


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_layout_dtype_and_levels_are_kept(dtype, channels):
    frames = GRAY if channels == 1 else [np.dstack([frame, frame[..., :1]])[..., :channels] for frame in RGB]
    results = upscale([as_type(frame, dtype) for frame in frames[:2]], denoise="off")
    assert [(result.shape, result.dtype) for result in results] == [((48, 64, *frames[0].shape[2:]), dtype)] * 2
    levels = np.array(results, float) * 255 / ArrayFormat((), np.dtype(dtype)).white
    assert np.abs(levels.clip(0, 255) - upscale(frames[:2], denoise="off")).max() < 1


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_interleaving_equals_numpy(dtype, channels):
    planes = [padded(plane) for plane in np.random.default_rng(0).uniform(-30, 290, (channels, 5, 13))]
    form = ArrayFormat((), np.dtype(dtype))
    difference = form.merge(planes, Workers(2)).astype(float) - form.merge(planes)
    assert np.abs(difference).max() <= (1e-5 if dtype == np.float32 else 1)
    assert np.abs(difference).mean() < 0.02


def test_floats_are_not_clipped():
    result = vsr.upscale_image(GRAY[0] / 25.0 - 4, preset="fast")
    assert result.min() < -1
    assert result.max() > 3


@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
@pytest.mark.parametrize("size", [(1, 1), (1, 9), (5, 3), (13, 17)])
def test_tiny_frames_work_and_flat_ones_stay_flat(preset, size):
    for levels in ([77], [77, 78, 79]):
        results = upscale([np.full((*size, 3), level, np.uint8) for level in levels], 3, preset=preset)
        np.testing.assert_array_equal(results, [np.full((3 * size[0], 3 * size[1], 3), level) for level in levels])


@pytest.mark.parametrize(("scale", "size"), [(1, (24, 32)), (1.5, (36, 48)), (2.25, (54, 72)), (16, (384, 512))])
def test_any_scale_gives_its_size(scale, size):
    assert upscale(GRAY[:2], scale)[0].shape == size


@pytest.mark.parametrize("options", [{"preset": "balanced"}, {"preset": "fast", "denoise": 6}])
@pytest.mark.parametrize("frames", [RGB, RGB[:1]])
def test_the_result_is_the_same_for_any_thread_count(options, frames):
    floats = [frame.astype(np.float32) / 255 for frame in frames]
    np.testing.assert_array_equal(*(upscale(floats, 3, threads=threads, **options) for threads in (1, 5)))


def test_threads_that_race_to_fill_the_caches_of_a_new_process_agree(tmp_path):
    frames = np.array(RGB, np.float32) / 255
    np.save(tmp_path / "in.npy", frames)
    script = (
        "import sys, numpy, vsr; numpy.save(sys.argv[2], list(vsr.upscale_frames(numpy.load(sys.argv[1]), threads=6)))"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "in.npy", tmp_path / "out.npy"], check=True)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), upscale(frames, preset="balanced", threads=1))


def test_a_reused_or_read_only_buffer_works():
    def reusing():
        buffer = np.empty_like(RGB[0])
        for frame in RGB:
            buffer[...] = frame
            view = buffer.view()
            view.flags.writeable = False
            yield view

    np.testing.assert_array_equal(upscale(reusing()), upscale(RGB))


@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
def test_an_endless_stream_is_read_lazily(preset):
    taken = count()
    results = vsr.upscale_frames((frame for frame, _ in zip(endless(), taken, strict=False)), preset=preset)
    assert next(taken) == 0
    assert len(list(islice(results, 10))) == 10
    assert next(taken) < 50


@pytest.mark.parametrize("denoise", ["off", 5])
def test_a_long_stream_holds_on_to_nothing_and_stays_within_its_estimate(denoise):
    frames = (np.dstack([frame, frame.T, frame[::-1]]) for frame in endless())
    results = vsr.upscale_frames(frames, denoise=denoise, threads=1)
    upscale(RGB, preset="balanced", denoise=denoise)  # compiles
    tracemalloc.start()
    try:
        held = []
        for _ in range(2):
            sum(1 for _ in islice(results, 50))
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] < 1.05 * held[0]
    layout = ArrayFormat((32, 32, 3), np.dtype(np.uint8)).layout((64, 64))
    assert 0.9 < (estimate_memory(layout, make_settings(denoise=denoise)) - RUNTIME) / held[1] < 2.5


def test_no_frames_give_no_frames():
    assert upscale([]) == list(vsr.denoise_frames([], 5)) == []


def test_a_changed_preset_is_run():
    preset = vsr.Preset.named("fast")
    shorter = replace(preset, schedules={2: tuple(replace(stage, sigmas=()) for stage in preset.schedule(2))})
    truth = drift(6, (48, 64))
    assert psnr(upscale(GRAY, preset=shorter), truth) < psnr(upscale(GRAY), truth) - 1


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64])
def test_denoising_takes_sigma_in_8_bit_levels(dtype):
    clean = [np.dstack([frame, frame, 255 - frame]) for frame in drift(6, (48, 64))]
    rng = np.random.default_rng(0)
    noisy = [to_bytes(frame + rng.normal(0, 12, frame.shape)) for frame in clean]
    results = np.array(list(vsr.denoise_frames([as_type(frame, dtype) for frame in noisy], 12)))
    assert results.dtype == dtype
    assert psnr(results * (255 / ArrayFormat((), results.dtype).white), clean) > psnr(noisy, clean) + 5


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        ([np.full((8, 8), np.nan)], "NaN"),
        ([GRAY[0] / 255, np.full((24, 32), np.inf)], "frame 1 holds NaN, infinity"),
        ([np.full((8, 8), 1e30)], "beyond"),
        ([np.zeros((8, 8, 2), np.uint8)], "shape is"),
        ([np.zeros((0, 8), np.uint8)], "not empty"),
        (GRAY[0], "shape is"),
        ([np.zeros((8, 8), np.int32)], "not int32"),
        ([[[1, 2], [3, 4]]], "not list"),
        ([GRAY[0], GRAY[1][1:]], "frame 1 is"),
        ([GRAY[0], GRAY[1].astype(np.uint16)], "frame 1 is uint16"),
        (None, "iterable"),
    ],
)
def test_bad_frames_are_refused(frames, words):
    for run in (upscale, lambda frames: list(vsr.denoise_frames(frames, 5))):
        with pytest.raises(vsr.InputError, match=words):
            run(frames)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scale": 0.5}, "from 1 to 16"),
        ({"scale": float("nan")}, "must be a number"),
        ({"scale": "2"}, "must be a number"),
        ({"scale": 3, "preset": "wavelet"}, "one of 2, 4, 8"),
        ({"preset": "quick"}, "fast, balanced, best"),
        ({"kernel": "sinc"}, "unknown kernel"),
        ({"kernel": "gaussian:-1"}, "needs a sigma"),
        ({"kernel": "box", "preset": "sr-bm3d"}, "own model"),
        ({"boundary": "periodic"}, "only the wavelet"),
        ({"denoise": -1}, "from 0 to 255"),
        ({"denoise": "lots"}, "auto or off"),
        ({"denoiser": "other"}, "builtin or bm3d"),
        ({"threads": 0}, "from 1 up"),
    ],
)
def test_bad_options_are_refused_before_any_frame_is_taken(options, words):
    with pytest.raises(vsr.OptionError, match=words):
        vsr.upscale_frames(endless(), **options)


def test_importing_loads_nothing_heavy():
    script = "import sys, vsr; print({'av', 'numba', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
