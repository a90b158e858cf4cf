import numpy as np
import pytest
from PIL import Image
from skimage import data

from benchmark.cases import CASES
from benchmark.codecs import Codec
from benchmark.data import Data, read_planes
from benchmark.footage import Trial


@pytest.fixture
def sets(tmp_path):
    """A data folder with one small pan."""
    folder = tmp_path / "clips" / "pan"
    folder.mkdir(parents=True)
    for number in range(4):
        Image.fromarray(data.camera()[100:164, 200 + 3 * number :][:, :64]).save(folder / f"{number}.png")
    return Data(tmp_path)


def test_a_handheld_clip_is_a_shaking_window_on_the_first_frame(sets):
    truth, low = CASES["handheld"].clip(sets, "pan")
    assert np.shape(low) == (24, 12, 12)
    np.testing.assert_array_equal(truth[2], sets.clip("clips/pan")[0][14:62, 16:64])


def test_an_interlaced_frame_has_the_odd_rows_of_the_next_moment(sets, tmp_path):
    truth, low = CASES["bicubic"].clip(sets, "pan")
    trial = Trial.make(sets, CASES["interlaced"], "pan", tmp_path)
    stored = read_planes(trial.path)[1][0]
    np.testing.assert_array_equal(trial.truth, truth[::2])
    np.testing.assert_array_equal(stored[1::2], low[3][1::2])
    np.testing.assert_array_equal(trial.low[1][::2], low[2][::2])


def test_a_fixed_quantiser_sets_the_error(sets, tmp_path):
    frames = sets.clip("clips/pan")
    errors = []
    for quantiser in (2, 10):
        decoded = read_planes(Codec.fixed("mpeg4", quantiser).write(tmp_path / "a.mkv", frames))
        errors.append(np.std([planes[0] for planes in decoded] - np.array(frames, float)))
    assert 2.5 < errors[1] / errors[0] < 5
