"""Moving whole planes."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from vsr.compute.edges import extend_edges
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.motion.compensation import compensate
from vsr.motion.flow import new_flow
from vsr.motion.rigid import transform

SIDES, SHIFTS = st.integers(1, 40), st.integers(-50, 50)


def waves(y, x):
    return 128 + 50 * np.sin(0.9 * y + 0.3 * x) + 40 * np.cos(1.4 * x)


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(SIDES, SIDES, SHIFTS, SHIFTS)
def test_a_shift_by_whole_pixels_copies_and_repeats_the_edge(height, width, down, across):
    picture, flow = np.random.default_rng(0).uniform(0, 255, (height, width)), new_flow((2, 3))
    rows, columns = (np.arange(side) + shift for side, shift in ((height, down), (width, across)))
    source, expected = (
        extend_edges(padded(picture)),
        picture[np.ix_(rows.clip(0, height - 1), columns.clip(0, width - 1))],
    )
    matrix, flow[:, :, :2, 1] = np.array([[1, 0, down], [0, 1, across]]), (2 * down, 2 * across)
    np.testing.assert_allclose(transform(source, new_plane(height, width), matrix, Workers(2)), expected, atol=0.01)
    np.testing.assert_allclose(compensate(source, flow, 1, (2 * height, 2 * width), Workers(2)), expected, atol=0.01)


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(st.floats(-2, 2), st.floats(-2, 2), st.floats(-0.05, 0.05), st.floats(0.9, 1))
def test_a_turned_and_zoomed_plane_has_the_values_of_those_places(down, across, turn, scale):
    places, matrix = np.indices((48, 61)), np.array([[scale, turn, down], [-turn, scale, across]])
    result = transform(extend_edges(padded(waves(*places))), new_plane(48, 61), matrix, Workers(1))
    expected = waves(*np.tensordot(matrix, [*places, np.ones((48, 61))], 1))
    np.testing.assert_allclose(result[10:-10, 10:-10], expected[10:-10, 10:-10], atol=1.2)
