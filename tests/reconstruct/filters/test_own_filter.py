from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

import vsr
from tests.scenes import shrink
from vsr.geometry import Layout
from vsr.reconstruct.needs import context_frames, estimate_memory
from vsr.reconstruct.settings import make_settings

FRAMES = list(np.random.default_rng(0).random((3, 20, 24)))


@dataclass(frozen=True)
class Own:
    """A user's filter, whose ``make`` gives a frame's filtered planes."""

    make: object
    radius: int = 0

    def start(self, workspace):
        make = self.make

        class Runner:
            def sweep(self, window, active):
                for frame in active:
                    if (planes := make(frame.estimate[0], workspace.pool)) is not None:
                        yield frame, planes

        return Runner()


def preset_with(filter, **changes):
    fast = vsr.Preset.named("fast")
    stage = replace(fast.schedule(2)[0], filter=filter, sigmas=(1.0, 1.0), **changes)
    return replace(fast, schedules={2: (stage,)}, stills={})


def enlarged(make, **changes):
    return list(vsr.upscale_frames(FRAMES, 2, preset=preset_with(Own(make), **changes), denoise="off"))


def blurred(plane, pool):
    result = pool.take(plane.shape)
    result[...] = uniform_filter(plane, 3)
    return [result]


def test_a_users_filter_is_iterated_and_then_fitted():
    twice = enlarged(blurred, fitted=False, gain=0.0, momentum=0.0)
    never = enlarged(lambda plane, pool: [plane], fitted=False, gain=0.0, momentum=0.0)
    for result, start in zip(twice, never, strict=True):
        assert np.allclose(result, uniform_filter(uniform_filter(start, 3), 3), atol=1e-5)
    for result, frame in zip(enlarged(blurred), FRAMES, strict=True):
        assert np.abs(shrink(result, 2) - frame).max() < 1e-3


def not_a_number(plane, pool):
    (result,) = blurred(plane, pool)
    result[0, 0] = np.nan
    return [result]


@pytest.mark.parametrize(
    ("make", "duty"),
    [
        (lambda plane, pool: [np.array(plane)], "not plain NumPy arrays"),
        (lambda plane, pool: np.array(plane), "not plain NumPy arrays"),
        (lambda plane, pool: [plane.astype(float)], "not plain NumPy arrays"),
        (lambda plane, pool: [np.zeros((40, plane.strides[0] // 4), np.float32)[:, :48]], "not plain NumPy arrays"),
        (lambda plane, pool: [pool.take((8, 8))], "shapes"),
        (lambda plane, pool: [], "shapes"),
        (lambda plane, pool: None, "every active frame"),
        (not_a_number, "NaN"),
    ],
)
def test_a_filter_that_breaks_its_contract_raises(make, duty):
    with pytest.raises(vsr.OptionError, match=duty):
        enlarged(make)


def test_a_filter_declares_its_reach_and_memory():
    @dataclass(frozen=True)
    class Hungry(Own):
        extra: int = 0

        def memory(self, load):
            return self.extra

    layout = Layout((100, 100), (200, 200))
    lean, hungry = (make_settings(preset_with(Hungry(blurred, 3, extra)), denoise="off") for extra in (0, 10**9))
    assert estimate_memory(layout, hungry) - estimate_memory(layout, lean) == 10**9
    assert context_frames(layout, lean) == (18, 5)
    assert estimate_memory(layout, make_settings(preset_with(Own(blurred, 3)), denoise="off")) > estimate_memory(
        layout, lean
    )
