import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from vsr.compute.edges import extend_edges
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.reconstruct.filters.nonlocal_means import disc, nonlocal_means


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
    result = nonlocal_means(*planes, disc(radius), sigma, new_plane(height, width), Workers(threads))
    np.testing.assert_allclose(result, twin(picture, guide, disc(radius), sigma), atol=2e-3)


def test_the_turns_cover_each_neighbour_once():
    shares = np.vstack([disc(3, 4, turn) for turn in range(4)])
    assert sorted(map(tuple, shares)) == sorted(map(tuple, disc(3)))
    assert len(shares) == 36
