from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import zoom
from skimage import data

import vsr
from vsr.compute.planes import new_plane, padded
from vsr.compute.workers import Workers
from vsr.geometry import Axis
from vsr.observation.halving import Halving
from vsr.reconstruct.filters.extrema import Extrema
from vsr.reconstruct.filters.extrema.constraints import ExtremaBounds, SampleBounds
from vsr.reconstruct.filters.extrema.prediction import extrapolate, fill_detail, with_odd_rows
from vsr.reconstruct.filters.extrema.transform import FilterBank


def halved(picture):
    vertical, horizontal = (Halving().shrink(Axis(size // 2, size, 2)) for size in picture.shape)
    return (vertical @ picture @ horizontal.T).astype(np.float32)


@pytest.mark.parametrize(("height", "width"), [(2, 2), (4, 6), (18, 50)])
def test_the_filter_bank_reconstructs_perfectly_and_holds_the_observation(height, width):
    picture = padded(np.random.default_rng(0).uniform(0, 255, (height, width)))
    bands = new_plane(height + 1, width + 1), new_plane(height, width + 1), new_plane(height + 1, width)
    bank, result = FilterBank(height, width, Workers(1)), new_plane(height, width)
    bank.analyse(picture, bands)
    bank.synthesise(bands, result)
    np.testing.assert_allclose(result, picture, atol=1e-3)
    np.testing.assert_allclose(bands[0][1::2, 1::2], halved(picture), atol=1e-3)


@pytest.mark.parametrize("height", [100, -40])
def test_a_step_edge_is_predicted_at_its_place_and_height(height):
    step = np.tile(np.repeat([0.0, height], 32), (8, 1))
    expected = np.zeros((4, 33))
    expected[:, 16] = 2 * height  # the highpass filter is twice a difference
    np.testing.assert_allclose(extrapolate(halved(step), 2.5), expected, atol=1e-2)


def test_the_fit_follows_the_regularity_of_the_edge():
    def growth(row):
        """The predicted extremum over the observed picture's own."""
        low = halved(np.tile(row, (8, 1)))
        return extrapolate(low, 2.5).max() / (2 * np.diff(low).max() / 0.75)

    places = np.arange(128) - 63.5
    assert growth(100.0 * (np.abs(places - 1) < 1)) > 1.5  # a thin line grows towards the fine scales
    assert growth(100 * np.tanh(places / 8)) < 0.75  # a soft edge fades


def test_extrema_whose_ratio_is_out_of_range_are_not_linked():
    soft = halved(np.tile(100 * np.tanh((np.arange(128) - 63.5) / 8), (8, 1)))
    assert extrapolate(soft, 2.5).any()
    assert not extrapolate(soft, 1.2).any()


def test_an_odd_row_gets_the_edges_that_cross_both_neighbours():
    predicted = np.zeros((2, 20), np.float32)
    predicted[0, [3, 9, 13]] = 10, 5, -7
    predicted[1, [4, 9, 18]] = 20, -5, -7
    odd = with_odd_rows(predicted)[1]
    assert np.flatnonzero(odd).tolist() == [7]
    assert odd[7] == 15


def test_the_first_detail_runs_straight_between_extrema():
    detail = np.ones((2, 9), np.float32)
    fill_detail(np.array([[0, 0, 4, 0, 0, 0, -4, 0, 0]], np.float32), detail)
    np.testing.assert_allclose(detail, [[0, 2, 4, 2, 0, -2, -4, -2, 0]] * 2)


def test_an_extremum_may_move_by_one_and_bounds_its_window():
    predicted = np.zeros((1, 7), np.float32)
    predicted[0, 3] = -1
    detail = padded(-np.array([[9, 9, 9, 9, 9, 1, 2, 3, 9, 1, 9, 9, 9]] * 2))
    ExtremaBounds(predicted)(detail)
    assert (-detail).tolist() == [[9, 9, 9, 9, 3, 1, 2, 3, 3, 1, 3, 9, 9]] * 2


def test_observed_samples_are_restored_and_the_others_bounded():
    observed = np.zeros((24, 24), np.float32)
    observed[12, 12] = 100
    bounds = SampleBounds(observed, 0.1)
    lowpass = bounds.spline + 50
    bounds(lowpass)
    np.testing.assert_allclose(lowpass[1::2, 1::2], observed, atol=1e-3)
    assert (lowpass - bounds.spline)[25, 26] == pytest.approx(0.1 * (100 + 25) / 2, abs=1e-3)
    assert (lowpass - bounds.spline)[4, 4] == 0


def test_it_beats_interpolation_and_its_projections_improve_on_its_first_estimate():
    truth = data.camera()[96:192, 192:288] / 255
    low, preset = halved(truth), vsr.Preset.named("extrema")

    def error(rounds):
        stage = replace(preset.schedules[2][0], filter=Extrema(rounds=rounds))
        return np.mean((vsr.upscale_image(low, 2, preset=replace(preset, schedules={2: (stage,)})) - truth) ** 2)

    assert error(15) < error(4) < error(0)
    for order in (1, 3):
        assert error(15) < 0.8 * np.mean((zoom(low, 2, order=order, mode="reflect", grid_mode=True) - truth) ** 2)
