import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.scenes import landscape
from vsr.geometry import Region
from vsr.reconstruct.following import follow


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(st.integers(-6, 6), st.integers(-9, 9))
def test_a_thing_is_followed_over_a_still_background(down, across):
    frames = np.array([landscape((120, 160))] * 9)
    for number, frame in enumerate(frames):
        top, left = 50 + down * (number - 4), 64 + across * (number - 4)
        frame[top : top + 20, left : left + 32] = landscape((20, 32), seed=3)
    wanted = [(down * (number - 4), across * (number - 4)) for number in range(9)]
    assert follow(list(frames), 4, Region((50, 64), (20, 32))) == wanted


def test_a_blank_part_stays_where_it_is():
    assert follow([np.full((40, 40), 80)] * 3, 1, Region((0, 0), (8, 8))) == [(0, 0)] * 3


def test_a_cut_beyond_the_picture_repeats_its_edge():
    assert Region((0, 1), (2, 2)).moved((-1, 1)).copy_of(np.arange(9).reshape(3, 3)).tolist() == [[2, 2], [2, 2]]
