"""No picture can stop a job. VSR_SEEDS=2000 tries that many seeds in each test, instead of the usual few."""

import os
from fractions import Fraction

import numpy as np
import pytest

from tests.clips import decoded, times_of
from tests.tapes import NTSC, in_pairs, moments, progressive, tape, telecined, woven
from vsr import upscale_file, upscale_frames, upscale_still
from vsr.media.read.sources import open_source

PRESETS = ("fast", "balanced", "best", "block-dct")
EVENTS = ("cut", "flash", "black", "snow", "freeze")
SIZE = 24, 32


def seeds(usual):
    return pytest.mark.parametrize("seed", range(int(os.environ.get("VSR_SEEDS", usual))))


def eventful(rng, count):
    """Moments of a pan, with runs of events. Most are short, and many lie at an end."""
    planes = moments(count, SIZE, seed=rng.integers(1000), speed=rng.integers(1, 4))
    for event in rng.choice(EVENTS, rng.integers(1, 6)):
        length = min(rng.choice([1, 1, 1, 2, 3, 5, 9]), count)
        start = rng.choice([0, count - length, *rng.integers(0, count - length + 1, 3)])
        if event == "cut":
            planes[start:] = moments(count - start, SIZE, seed=rng.integers(1000))
        for at in range(start, start + length):
            planes[at] = {
                "cut": planes[at],
                "flash": np.minimum(planes[at].astype(int) + rng.choice([90, 255]), 255).astype(np.uint8),
                "black": np.full(SIZE, 16, np.uint8),
                "snow": rng.integers(0, 256, SIZE, np.uint8),
                "freeze": planes[max(start - 1, 0)],
            }[event]
    return planes


def footage(rng, scanning, order):
    """From 1 to 14 frames. In interlaced video each field is a moment, so an event may be in either alone."""
    count = int(rng.integers(1, 15))
    if scanning == "interlaced":
        return woven(eventful(rng, 2 * count), in_pairs(range(2 * count)), order)
    if scanning == "progressive":
        return woven(eventful(rng, count), progressive(range(count)))
    frames = woven(eventful(rng, count), telecined(range(count)), order)
    frames[rng.integers(len(frames))][rng.integers(2) :: 2] = rng.choice([16, 235])  # a fault of the tape, not the film
    return frames


def choices(seed):
    """Each preset in turn, at a scale that it takes."""
    rng, preset = np.random.default_rng(seed), PRESETS[seed % len(PRESETS)]
    scale = 3 if preset == "block-dct" else rng.choice([1, 2, 2, 2, 3, 4]).item()
    return rng, {"scale": scale, "preset": preset, "denoise": ("auto", "auto", "off", 6)[rng.integers(4)]}


def as_arrays(rng):
    fields = (None, "tff", "bff", "tff")[rng.integers(4)]
    frames = [frame / np.float32(255) for frame in footage(rng, "interlaced" if fields else "progressive", fields)]
    if rng.integers(2):
        frames = [np.dstack([frame, frame[:, ::-1], 1 - frame]) for frame in frames]
    return frames, fields


def is_a_picture(result, frame, scale):
    shape = (frame.shape[0] * scale, frame.shape[1] * scale, *frame.shape[2:])
    return result.shape == shape and bool(np.isfinite(result).all())


@seeds(24)
def test_each_frame_or_field_gives_a_finite_frame(seed):
    rng, options = choices(seed)
    frames, fields = as_arrays(rng)
    field_rate = bool(fields and rng.integers(3) == 0)
    results = list(upscale_frames(frames, fields=fields, field_rate=field_rate, **options))
    assert len(results) == len(frames) * (1 + field_rate)
    assert all(is_a_picture(result, frames[0], options["scale"]) for result in results)


@seeds(12)
def test_any_moment_gives_a_finite_still(seed):
    rng, options = choices(seed)
    frames, fields = as_arrays(rng)
    crop, part = ("12x8+10+6", frames[0][:8, :12]) if rng.integers(2) else (None, frames[0])
    result = upscale_still(frames, index=int(rng.integers(len(frames))), fields=fields, crop=crop, **options)
    assert is_a_picture(result, part, options["scale"])


@seeds(24)
def test_a_job_in_segments_writes_every_picture(tmp_path, seed):
    """A NaN would fail it too: rounding one warns, and the tests take vsr's warnings as errors."""
    rng, options = choices(seed)
    scanning, order = ("progressive", "interlaced", "film")[seed % 3], ("tff", "bff")[rng.integers(2)]
    frames = footage(rng, scanning, order)
    rate, mark = NTSC if scanning == "film" else Fraction(25), "p" if scanning == "progressive" else order[0]
    source, output = tape(tmp_path / "a.y4m", frames, rate, mark), tmp_path / "b.mkv"
    mode = rng.choice(["auto", {"progressive": "off", "interlaced": "on", "film": "film"}[scanning]]).item()
    said = []
    upscale_file(
        source,
        output,
        deinterlace=mode,
        segment_frames=int(rng.integers(2, 12)),
        codec="ffv1",
        report=said.append,
        **options,
    )
    count = len(decoded(output))
    if scanning == "film":  # events can hide its rhythm, so it has the film's frames, the tape's, or some of each
        assert 0.8 * len(frames) - 2 <= count <= len(frames)
        assert mode == "film" or count == open_source(source).count
    else:
        assert count == len(frames)
    assert (np.diff(times_of(output)) > 0).all() and not any("differs from the plan" in line for line in said)


@pytest.mark.parametrize("preset", ["balanced", "best"])
def test_a_flash_in_a_second_field_does_not_light_its_frame(preset):
    planes = moments(12, SIZE)
    planes[5] = np.full(SIZE, 235, np.uint8)
    frames = [np.dstack([frame] * 3) for frame in woven(planes, in_pairs(range(12)))]
    means = [result.mean() for result in upscale_frames(frames, preset=preset, fields="tff")]
    assert means == pytest.approx([plane.mean() for plane in planes[::2]], abs=3)
