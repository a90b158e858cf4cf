import numpy as np
import pytest
import pywt

from vsr import OptionError
from vsr.geometry import Axis
from vsr.observation.wavelet import Wavelet


@pytest.mark.parametrize("name", ["sym8", "db3", "haar"])
@pytest.mark.parametrize(("levels", "low"), [(1, 20), (2, 3), (3, 9), (2, 1)])
def test_periodic_is_pywavelets_periodization(name, levels, low):
    model, axis = Wavelet(name, "periodic"), Axis(low, low * 2**levels, 2**levels)
    row = expected = np.random.default_rng(0).uniform(0, 255, axis.high)
    for _ in range(levels):
        expected = pywt.dwt(expected, name, "periodization")[0] / np.sqrt(2)
    np.testing.assert_allclose(model.shrink(axis) @ row, expected, atol=1e-3)

    enlarged = model.enlarge(axis.unscaled, axis) @ expected
    for _ in range(levels):
        expected = pywt.idwt(expected * np.sqrt(2), None, name, "periodization")
    np.testing.assert_allclose(enlarged, expected, atol=1e-3)


def test_symmetric_has_the_magnitude_response_of_the_wavelet():
    axis = Axis(64, 256, 4)
    symmetric, periodic = (Wavelet(boundary=b).shrink(axis).toarray()[32] for b in ("symmetric", "periodic"))
    np.testing.assert_allclose(np.abs(np.fft.rfft(symmetric)), np.abs(np.fft.rfft(periodic)), atol=1e-4)


def test_symmetric_does_not_wrap_around():
    axis = Axis(40, 160, 4)
    enlarged = Wavelet().enlarge(axis.unscaled, axis) @ np.repeat([0.0, 255], 20)
    np.testing.assert_allclose(enlarged[[0, -1]], [0, 255], atol=1e-3)


@pytest.mark.parametrize(("model", "scale"), [(Wavelet(), 3), (Wavelet("bior2.2"), 2), (Wavelet("none"), 2)])
def test_what_is_no_orthonormal_dyadic_transform_is_refused(model, scale):
    with pytest.raises(OptionError):
        model.shrink(Axis(8, 8 * scale, scale))
