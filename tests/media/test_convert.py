import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vsr.geometry import FULL
from vsr.media.convert import convert, from_rgb, regrid, to_array
from vsr.media.pixels import SITINGS, SUBSAMPLINGS, pack, sited, unpack
from vsr.media.stream import BT709, Colour, PictureFormat

quick = settings(derandomize=True, max_examples=40, deadline=None)
grids = st.builds(sited, st.sampled_from(list(SUBSAMPLINGS)), st.sampled_from(list(SITINGS)))


def test_red_has_the_code_values_of_bt709():
    red = from_rgb([np.full((2, 2), level) for level in (255, 0, 0)])
    planes = convert(red, PictureFormat((2, 2), FULL), PictureFormat((2, 2), FULL, colour=Colour(BT709, False)))
    assert [round(plane[0, 0]) for plane in planes] == [63, 102, 240]


@quick
@given(st.sampled_from([1, 4, 5, 7, 8, 9]), st.booleans(), st.integers(0, 99))
def test_any_matrix_and_range_gives_the_same_rgb_back(matrix, full_range, seed):
    rgb = np.random.default_rng(seed).integers(0, 256, (5, 7, 3), np.uint8)
    form = PictureFormat((5, 7), FULL, colour=Colour(matrix, full_range))
    planes = convert(from_rgb(list(np.moveaxis(rgb, 2, 0))), PictureFormat((5, 7), FULL), form)
    assert np.array_equal(to_array(planes, form), rgb)


@quick
@given(grids, grids, st.integers(97, 104))
def test_a_change_of_grid_shifts_nothing(old, new, side):
    def ramp(grid):
        down, across = (grid.origin[d] + grid.step[d] * np.arange(grid.shape((side, side))[d]) for d in (0, 1))
        return (down[:, None] + across).astype(np.float32)

    error = regrid(ramp(old), old, new, (side, side)) - ramp(new)
    assert abs(error[len(error) // 3 : -len(error) // 3, error.shape[1] // 3 : -error.shape[1] // 3]).max() < 0.2


@pytest.mark.parametrize(("full_range", "codes"), [(False, [[64, 940], [512, 1020]]), (True, [[64, 943], [512, 1021]])])
def test_ten_bit_samples_follow_h273(full_range, codes):
    planes = [np.array([[16, 235]]), np.array([[128, 255]]), np.array([[-9, 300]])]
    frame = pack(planes, "yuv444p10le", (1, 2), full_range)
    assert [np.frombuffer(plane, "<u2")[:2].tolist() for plane in frame.planes] == [*codes, [0, 1023]]
    np.testing.assert_allclose(unpack(frame, full_range)[:2], planes[:2], atol=0.13)
