import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from vsr.compute.edges import extend_edges
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.reconstruct.filters.means import disc, nonlocal_means


def twin(picture, guide, offsets, sigma):
    picture, guide = np.pad(picture, 9, "edge"), np.pad(guide, 9, "edge")
    sums, weights = picture.copy(), np.ones_like(picture)
    for offset in offsets:
        weight = (1 + uniform_filter((np.roll(guide, -offset, (0, 1)) - guide) ** 2, 3) / sigma**2) ** -4
        sums += weight * np.roll(picture, -offset, (0, 1))
        weights += weight
    return (sums / weights)[9:-9, 9:-9]


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 7), st.floats(5, 200), st.integers(1, 3))
def test_means_equal_their_twin(height, width, radius, sigma, threads):
    picture, guide = np.random.default_rng(0).uniform(0, 255, (2, height, width))
    planes = [extend_edges(padded(plane)) for plane in (picture, guide)]
    results = [new_plane(height, width) for _ in planes]
    nonlocal_means(planes, planes[1], disc(radius), sigma, results, Workers(threads))
    np.testing.assert_allclose(results, [twin(own, guide, disc(radius), sigma) for own in (picture, guide)], atol=2e-3)


@pytest.mark.parametrize("offsets", [disc(2, 2, 1), disc(7, 4, 3), disc(1, 4, 0)])
def test_tiles_and_flat_bars_leave_no_seams(offsets):
    picture = np.random.default_rng(0).uniform(0, 40, (150, 530))
    picture[:97] = picture[:, :257] = 16  # each ends just beyond a tile, within the reach of its means
    plane, results = extend_edges(padded(picture)), [new_plane(150, 530) for _ in range(2)]
    for threads, result in zip((1, 3), results, strict=True):
        nonlocal_means([plane], plane, offsets, 30, [result], Workers(threads))
    np.testing.assert_allclose(results[0], twin(picture, picture, offsets, 30), atol=2e-3)
    np.testing.assert_array_equal(*results)


def test_the_turns_cover_each_neighbour_once():
    shares = np.vstack([disc(3, 4, turn) for turn in range(4)])
    assert sorted(map(tuple, shares)) == sorted(map(tuple, disc(3)))
    assert len(shares) == 36
