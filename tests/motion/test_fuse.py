import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from tests.motion.tiles import PAD, tile_at
from vsr.compute.edges import extend_edges
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.motion.flow import new_flow
from vsr.motion.fuse import Weights, fuse
from vsr.motion.warp import interpolators


def twin(picture, references, prior, flow, scale, shift, weights):
    height, width = picture.shape
    result = np.zeros((height + 2 * PAD, width + 2 * PAD))
    for top in range(-shift[0], height, 8):
        for left in range(-shift[1], width, 8):
            place = np.s_[PAD + top : PAD + top + 8, PAD + left : PAD + left + 8]
            own = np.pad(picture, PAD, "edge")[place]
            change, counts = weights.prior * (np.pad(prior, PAD, "edge")[place] - own), [0.0]
            node = [[(top + 4) * flow.shape[0] / height - 0.5], [(left + 4) * flow.shape[1] / width - 0.5]]
            down, across = (
                np.sum((np.roll(np.pad(picture, PAD, "edge"), -1, d)[place] - own) ** 2) + 0.08 for d in (0, 1)
            )
            for lane, reference in enumerate(references):
                vy, vx, level = (
                    map_coordinates(flow[:, :, c, lane], node, order=1, mode="nearest")[0] for c in range(3)
                )
                y, x = top + vy * scale, left + vx * scale
                novelty = 2 * (down * (vy - round(vy)) ** 2 + across * (vx - round(vx)) ** 2) / (down + across)
                worth = min(weights.repeat + novelty / weights.novelty**2, 1)
                blank = down + across <= 0.17
                if -8 < y < height and -8 < x < width and worth >= 0.01 and not blank:
                    difference = tile_at(reference, y, x, interpolators(scale)) - own - level * weights.brightness
                    counts.append(worth / (1 + np.mean(difference**2) / weights.mismatch**2) ** 2)
                    change += counts[-1] * difference
            result[place] = own + change / (weights.prior + sum(counts) + max(counts))
    return result[PAD:-PAD, PAD:-PAD]


def check(size, count, shift, seed, reach=3.0):
    rng = np.random.default_rng(seed)
    picture, prior, *references = rng.uniform(100, 130, (count + 2, *size)).astype(np.float32)
    flow = new_flow((3, 2))
    flow[...] = rng.uniform(-reach, reach, (3, 8)) + rng.uniform(-0.3, 0.3, flow.shape)
    weights = Weights(mismatch=12, prior=0.2, repeat=0.05, novelty=0.4, brightness=1)
    planes = [extend_edges(padded(plane)) for plane in (picture, prior, *references)]
    results = [new_plane(*size), new_plane(*size)]
    for result, threads in zip(results, (1, 3), strict=True):
        fuse(planes[0], planes[2:], planes[1], flow, (2.0, 2.0, 1.0, 1.0), shift, weights, result, Workers(threads))
    np.testing.assert_array_equal(*results)
    # A position that rounds to the next phase in float32 moves a pixel of this noise by up to 0.1.
    errors = np.abs(results[0] - twin(picture, references, prior, flow, 2.0, shift, weights))
    assert errors.max() < 0.15
    assert np.median(errors) < 1e-3 or picture.size < 200


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.tuples(*[st.integers(1, 30)] * 2), st.integers(0, 8), st.tuples(*[st.integers(0, 7)] * 2), st.integers(0, 99))
def test_fusing_equals_its_twin(size, count, shift, seed):
    check(size, count, shift, seed)


def test_fusing_equals_its_twin_on_one_case_wider_than_a_run_of_tiles():
    check((9, 420), 3, (3, 5), 0)


def test_a_blank_tile_takes_no_references():
    rng = np.random.default_rng(0)
    picture, reference = np.full((2, 16, 24), 16.0)
    picture[:, 17:] += rng.uniform(0, 9, (16, 7))
    own, other = (extend_edges(padded(plane)) for plane in (picture, reference + 2))
    weights, result = Weights(mismatch=12, prior=0.2, repeat=1, novelty=0.4, brightness=1), new_plane(16, 24)
    fuse(own, [other], own, new_flow((1, 1)), (2.0, 2.0, 1.0, 1.0), (0, 0), weights, result, Workers(1))
    np.testing.assert_array_equal(result[:, :16], 16)
    assert (result[:, 16] > 16.5).all()


def test_motion_far_outside_the_picture_is_ignored():
    check((20, 20), 8, (0, 0), 0, reach=1e6)


@pytest.mark.parametrize("scale", [2, 3, 4, 8])
def test_interpolation_keeps_whole_pixels_and_hardly_amplifies_what_projection_cannot_correct(scale):
    table = interpolators(scale)
    np.testing.assert_allclose(table[0], [0, 1, 0, 0], atol=1e-6)
    gains = np.abs(np.fft.rfft(table, 400))
    np.testing.assert_allclose(gains[:, 0], 1, atol=1e-6)
    assert gains[:, round(400 * 0.6 / scale) :].max() < 1.02
