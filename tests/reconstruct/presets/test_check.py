import math
from dataclasses import replace

import numpy as np
import pytest

import vsr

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
