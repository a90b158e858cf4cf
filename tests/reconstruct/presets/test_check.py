import math
from dataclasses import replace

import numpy as np
import pytest

import vsr
from tests.clips import make_clip, pan

FAST = vsr.Preset.named("fast")


def with_stage(**changes):
    first, *rest = FAST.schedule(2)
    return replace(FAST, schedules={2: (replace(first, **changes), *rest)})


@pytest.mark.parametrize(
    ("preset", "named"),
    [
        (with_stage(sigmas=(math.inf,)), "sigma"),
        (with_stage(sigmas=(-1.0,)), "sigma"),
        (with_stage(sigmas=5), "sigmas"),
        (with_stage(gain=math.nan), "gain"),
        (with_stage(momentum=1e30), "momentum"),
        (with_stage(slack="1"), "slack"),
        (with_stage(tolerance=math.nan), "tolerance"),
        (with_stage(scale=0.5), "scale"),
        (with_stage(stagger=-1), "stagger"),
        (with_stage(together=1.5), "together"),
        (with_stage(planes="red"), "planes"),
        (with_stage(filter=None), "filter"),
        (replace(FAST, schedules={}), "no schedules"),
        (replace(FAST, schedules={2: ()}), "one or more stages"),
        (replace(FAST, schedules={0: FAST.schedule(2)}), "scale"),
        (replace(FAST, schedules=FAST.schedule(2)), "map each scale"),
        (replace(FAST, stills={2: (None,)}), "one or more stages"),
        (replace(FAST, model="bicubic"), "model"),
        (replace(FAST, colour="rgb"), "colour"),
        (replace(FAST, window_limit=-1), "window_limit"),
    ],
)
def test_a_wrong_preset_is_refused_at_the_call(preset, named):
    with pytest.raises(vsr.OptionError, match=named):
        vsr.upscale_frames([], 2, preset=preset)


def test_lists_and_numpy_numbers_serve_as_well_as_tuples():
    frames = list(np.random.default_rng(0).random((2, 16, 16)))
    sigmas = FAST.schedule(2)[0].sigmas
    expected = list(vsr.upscale_frames(frames, 2, preset="fast"))
    for given in (list(sigmas), tuple(np.array(sigmas))):
        assert np.array_equal(list(vsr.upscale_frames(frames, 2, preset=with_stage(sigmas=given))), expected)


@pytest.mark.parametrize(
    ("loose", "plain"),
    [
        (with_stage(sigmas=np.linspace(16, 10, 3)), with_stage(sigmas=(16.0, 13.0, 10.0))),
        (with_stage(sigmas=range(16, 9, -3)), with_stage(sigmas=(16, 13, 10))),
        (with_stage(stagger=1.0, together=3.0, gain=np.array(1.5), tolerance=None, slack=None), with_stage()),
        (replace(FAST, window_limit=None), FAST),
        (replace(FAST, window_limit=math.inf), FAST),
    ],
)
def test_what_the_first_release_took_still_serves(tmp_path, loose, plain):
    frames = pan(3, (16, 16))
    assert np.array_equal(*(list(vsr.upscale_frames(frames, 2, preset=each)) for each in (loose, plain)))
    clip = make_clip(tmp_path / "a.mkv", frames)
    for name, preset in (("loose.y4m", loose), ("plain.y4m", plain)):
        vsr.upscale_file(clip, tmp_path / name, preset=preset)
    assert (tmp_path / "loose.y4m").read_bytes() == (tmp_path / "plain.y4m").read_bytes()
