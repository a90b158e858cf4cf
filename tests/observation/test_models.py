"""What every observation model promises, on every kind of grid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.geometry import FULL, Layout, Sampling
from vsr.observation.back_projection import BackProjection
from vsr.observation.block_dct import BlockDct
from vsr.observation.halving import Halving
from vsr.observation.resampling import Kernel
from vsr.observation.wavelet import Wavelet
from vsr.reconstruct.operators import Operators

DOUBLINGS = [(1, 2), (2, 4), (4, 8)]
ANY_STEPS = [(1, 2), (2, 3), (1, 3), (1, 4), (3, 4), (7, 8)]
KERNELS = ["bicubic", "box", "bilinear", "lanczos", "gaussian:0.8"]
# Each model with the scales that a stage of it can come from and go to.
MODELS = {
    **{name: (Kernel.parse(name), ANY_STEPS) for name in KERNELS},
    "block-dct": (BlockDct(), ANY_STEPS),
    "symmetric": (Wavelet(), [*DOUBLINGS, (1, 4), (1, 8)]),
    "periodic": (Wavelet(boundary="periodic"), [*DOUBLINGS, (1, 4), (1, 8)]),
    "halving": (Halving(), DOUBLINGS),
    "back-projection": (BackProjection(), ANY_STEPS),
}
PROJECTIONS = [name for name in MODELS if name != "back-projection"]
CENTRED = [name for name in MODELS if name != "periodic"]
SAMPLINGS = [FULL, Sampling((2, 2), (0.5, 0.5)), Sampling((2, 2), (0.5, 0)), Sampling((1, 4), (0, 0))]

quick = settings(max_examples=12, deadline=None, derandomize=True, database=None)


def draw_stage(data, name, least=1, most=40):
    """A model, and the axes of one plane before and after a stage."""
    model, steps = MODELS[name]
    size = data.draw(st.tuples(st.integers(least, most), st.integers(least, most)))
    sampling = data.draw(st.sampled_from(SAMPLINGS))
    before, after = (Layout(size, (size[0] * s, size[1] * s)).axes(sampling) for s in data.draw(st.sampled_from(steps)))
    return model, before, after


def shrunk(model, axes, picture):
    return model.shrink(axes[0]) @ picture @ model.shrink(axes[1]).T


def two_pictures(axes):
    return np.random.default_rng(0).uniform(0, 255, (2, axes[0].high, axes[1].high))


def tolerance(axes):
    """In 8-bit levels, on noise. The inverse is damped on tiny planes, and where the last chroma sample overhangs."""
    if any(axis.high != axis.low * axis.scale or axis.low < 8 for axis in axes):
        return 3
    return 0.05


def project(model, axes, estimate, observed, gain=1.0, times=1):
    projector, result = Operators(Workers(1)).projector(model, axes), padded(estimate)
    for _ in range(times):
        result = projector(result, padded(observed), gain)
    return result


@pytest.mark.parametrize("name", PROJECTIONS)
@quick
@given(st.data())
def test_projecting_twice_changes_nothing(name, data):
    model, _, axes = draw_stage(data, name, data.draw(st.sampled_from([32, 1])))
    truth, estimate = two_pictures(axes)
    once, twice = (project(model, axes, estimate, shrunk(model, axes, truth), times=times) for times in (1, 2))
    assert np.abs(twice - once).max() < 2 * tolerance(axes)


@pytest.mark.parametrize("name", PROJECTIONS)
@quick
@given(st.data())
def test_a_projected_estimate_shrinks_back_to_the_observation(name, data):
    model, _, axes = draw_stage(data, name, data.draw(st.sampled_from([32, 1])))
    truth, estimate = two_pictures(axes)
    observed = shrunk(model, axes, truth)
    assert np.abs(shrunk(model, axes, project(model, axes, estimate, observed)) - observed).max() < tolerance(axes)


@quick
@given(st.data())
def test_back_projection_converges_on_the_observation(data):
    model, _, axes = draw_stage(data, "back-projection")
    truth, estimate = two_pictures(axes)
    observed = shrunk(model, axes, truth)
    result = project(model, axes, estimate, observed, gain=1.75, times=40)
    assert np.abs(shrunk(model, axes, result) - observed).max() < 0.5


@pytest.mark.parametrize("name", MODELS)
@quick
@given(st.data())
def test_a_flat_picture_stays_flat(name, data):
    model, before, after = draw_stage(data, name)
    vertical, horizontal = map(model.enlarge, before, after)
    start = vertical @ np.full((before[0].high, before[1].high), 200.0) @ horizontal.T
    assert start.shape == (after[0].high, after[1].high)
    np.testing.assert_allclose(start, 200, atol=1e-6)
    np.testing.assert_allclose(project(model, after, start, np.full((after[0].low, after[1].low), 200)), 200, atol=2e-3)


@pytest.mark.parametrize("name", CENTRED)
@quick
@given(st.data())
def test_nothing_shifts(name, data):
    model, before, after = draw_stage(data, name, 160, 170)

    def blob(axis):
        """One smooth bump of the scene, sampled on an axis's high grid."""
        places = (np.arange(axis.high) + 0.5 - axis.offset) / axis.scale
        return np.exp(-0.5 * ((places - axis.low / 2 - 0.3) / 3) ** 2)

    def assert_in_place(values, axis):
        found, wanted = (np.average(np.arange(axis.high), weights=each) for each in (values, blob(axis)))
        assert abs(found - wanted) < 0.02 * axis.scale

    for old, new in zip(before, after, strict=True):
        assert_in_place(model.shrink(new) @ blob(new), new.unscaled)
        assert_in_place(model.lift(new) @ blob(new.unscaled), new)
        assert_in_place(model.enlarge(old, new) @ blob(old), new)
