import numpy as np
import pytest
from scipy.fft import dct, idct

from vsr import OptionError
from vsr.geometry import Axis
from vsr.observation.block_dct import BlockDct

ROW = np.random.default_rng(0).uniform(0, 255, 12)


def test_a_stage_starts_by_padding_each_spectrum_with_zeros():
    spectra = np.pad(dct(ROW.reshape(6, 2), norm="ortho"), ((0, 0), (0, 1))) * np.sqrt(3 / 2)
    padding = BlockDct().enlarge(Axis(6, 12, 2), Axis(6, 18, 3))
    np.testing.assert_allclose(padding @ ROW, idct(spectra, norm="ortho").ravel())


def test_projection_replaces_the_dc_coefficients_alone():
    axis, observed = Axis(4, 12, 3), np.array([1.0, 20, 300, 4])
    spectra = dct(ROW.reshape(4, 3), norm="ortho")
    spectra[:, 0] = observed * np.sqrt(3)
    projected = ROW + BlockDct().lift(axis) @ (observed - BlockDct().shrink(axis) @ ROW)
    np.testing.assert_allclose(projected, idct(spectra, norm="ortho").ravel())


def test_a_fractional_stage_is_refused():
    with pytest.raises(OptionError, match="whole scale"):
        BlockDct().enlarge(Axis(4, 4, 1), Axis(4, 6, 1.5))
