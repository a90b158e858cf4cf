"""Properties of the whole filter."""

from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vbm3d import twins
from vsr.compute.planes import PlanePool, padded
from vsr.compute.workers import Workers
from vsr.errors import OptionError
from vsr.vbm3d.aggregation import _rounds
from vsr.vbm3d.matching import grid
from vsr.vbm3d.parameters import Step
from vsr.vbm3d.stream import FilterInput, filter_stream

HARD = Step(8, 5, 16, 3, predict=2, per_frame=2)
WIENER = replace(HARD, shrink="wiener")
GROUP_AXIS = Step(6, 4, 8, 3, "identity", "wiener")
METHODS = st.sampled_from([(None, HARD), (HARD, WIENER), (None, GROUP_AXIS)])
SHAPES = st.tuples(st.integers(1, 3), st.integers(1, 30), st.integers(1, 30))
quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def pictures_of(frames, sigma):
    return [
        FilterInput([padded(plane) for plane in frame], [sigma] * len(frame), n, {}) for n, frame in enumerate(frames)
    ]


def run(pictures, method, radius=1, threads=1):
    return [planes for _, planes in filter_stream(pictures, *method, radius, Workers(threads), PlanePool())]


def gray(frames, method, sigma, **options):
    return np.array(run(pictures_of(frames[:, None], sigma), method, **options))[:, 0]


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(128, 20, shape).astype(np.float32)


@quick
@given(METHODS, SHAPES)
def test_no_noise_changes_nothing(method, shape):
    np.testing.assert_allclose(gray(noise(shape), method, 0), noise(shape), atol=1e-3)


@quick
@given(METHODS, SHAPES, st.integers(-300, 300))
def test_a_flat_picture_stays_flat(method, shape, level):
    np.testing.assert_allclose(gray(np.full(shape, level), method, 50), level, atol=1e-3)


@quick
@given(METHODS, SHAPES)
def test_scaling_the_picture_and_sigma_scales_the_result(method, shape):
    np.testing.assert_array_equal(gray(4 * noise(shape), method, 40), 4 * gray(noise(shape), method, 10))


@pytest.mark.parametrize("method", [(HARD, WIENER), (None, replace(GROUP_AXIS, search=20))])
def test_any_thread_count_gives_the_same_bits(method):
    frames = noise((2, 230, 1100))
    alone = gray(frames, method, 15)
    for threads in (2, 7):
        np.testing.assert_array_equal(gray(frames, method, 15, threads=threads), alone)


@quick
@given(st.integers(2, 16), st.integers(1, 16), st.integers(0, 15), st.integers(0, 150), st.integers(16, 1500))
def test_tiles_of_one_round_share_no_pixel_and_all_rounds_cover_the_grid(block, step, shift, reach, length):
    step, width = min(step, block), -(-block // 8) * 8
    corners = grid(length, block, step, shift)
    assert (corners[0], corners[-1]) == (0, length - block)
    assert all(0 < gap <= step for gap in np.diff(corners))
    taken = np.zeros((len(corners), len(corners)), int)
    for tiles in _rounds(taken.shape, step, 2 * reach + width):
        touched = np.zeros((length + 2 * reach + 16,) * 2, np.uint8)
        for top, bottom, left, right in tiles:
            taken[top:bottom, left:right] += 1
            ends = corners[[bottom - 1, right - 1]] + 2 * reach + width
            touched[corners[top] : ends[0], corners[left] : ends[1]] += 1
        assert touched.max() == 1
    assert (taken == 1).all()


def test_the_stream_equals_filtering_the_whole_clip():
    frames, step = noise((6, 14, 17)), replace(GROUP_AXIS, predict=1)
    pictures = pictures_of(frames[:, None], 12)
    results = np.array(run(pictures, (None, step), radius=2))[:, 0]
    groups = [
        [(frame + max(number - 2, 0), y, x) for frame, y, x in group]
        for number, picture in enumerate(pictures)
        for group in twins.groups_of(picture.matches[step, (14, 17)])
    ]
    assert {member[0] - group[0][0] for group in groups for member in group} == {-2, -1, 0, 1, 2}
    np.testing.assert_allclose(results, twins.aggregate(frames, frames, groups, step, 12), atol=2e-3)


def test_an_endless_stream_is_read_a_fixed_way_ahead():
    numbers = count()
    pictures = (FilterInput([padded(noise((9, 9), number))], [5]) for number in numbers)
    assert len(list(islice(filter_stream(pictures, HARD, WIENER, 2, Workers(1), PlanePool()), 3))) == 3
    assert next(numbers) == 3 + 8


def test_kept_matches_are_dropped_when_the_neighbours_change():
    frames = noise((3, 1, 12, 12))
    pictures = pictures_of(frames, 9)
    run(pictures, (None, HARD))
    np.testing.assert_array_equal(run(pictures[:1], (None, HARD)), run(pictures_of(frames[:1], 9), (None, HARD)))


def test_a_plane_without_a_margin_never_reaches_a_kernel():
    with pytest.raises(ValueError, match="padded"):
        run([FilterInput([noise((20, 20))], [5])], (None, HARD))


def test_planes_of_one_size_are_grouped_as_luma_is():
    luma, chroma = noise((2, 20, 20))
    (picture,) = pictures_of([[luma, chroma]], 12)
    ((_, result),) = run([picture], (None, GROUP_AXIS))
    (alone,) = pictures_of([[luma]], 12)
    run([alone], (None, GROUP_AXIS))
    groups = twins.groups_of(alone.matches[GROUP_AXIS, luma.shape])
    np.testing.assert_allclose(result, twins.aggregate([chroma], [chroma], groups, GROUP_AXIS, 12)[0], atol=2e-3)


@pytest.mark.parametrize(("size", "step"), [((21, 25), (2, 2)), ((20, 30), (1, 4)), ((5, 7), (2, 2))])
def test_smaller_planes_are_grouped_as_shrunken_luma_is(size, step):
    luma = np.rint(noise(size))
    whole = np.pad(luma, [(0, -length % factor) for length, factor in zip(size, step, strict=True)], "edge")
    small = whole.reshape(-1, step[0], whole.shape[1] // step[1], step[1]).mean((1, 3))
    chroma = noise(small.shape, 1)
    ((_, result),) = run(pictures_of([[luma, chroma]], 12), (None, HARD))
    ((_, expected),) = run(pictures_of([[small, chroma]], 12), (None, HARD))
    np.testing.assert_array_equal(result, expected)


def test_predictive_search_follows_motion_beyond_its_range():
    scene = noise((24, 60))
    pictures = pictures_of([[scene[:, 2 * number :][:, :40]] for number in range(7)], 1)
    step = replace(HARD, own=1, per_frame=1, cutoff=1)
    run(pictures, (None, step), radius=3)
    inner = [group for group in twins.groups_of(pictures[3].matches[step, (24, 40)]) if 6 <= group[0][2] <= 26]
    assert inner
    for (_, top, left), *others in inner:
        assert len(others) == 3
        assert all((y, x) == (top, left + 2 * (3 - frame)) for frame, y, x in others)


@pytest.mark.parametrize(
    "wrong",
    [
        {"block": 17},
        {"block": 8.0},
        {"step": 9},
        {"step": 0},
        {"group": 12},
        {"group": 256},
        {"search": 25},
        {"predict": -1},
        {"own": 0},
        {"cutoff": float("nan")},
        {"strength": -1},
        {"transform": "fourier"},
        {"transform": "haar", "block": 6},
        {"shrink": "soft"},
    ],
)
def test_settings_that_the_kernels_cannot_take_are_refused(wrong):
    with pytest.raises(OptionError):
        Step(**wrong)
