import numpy as np
import pytest
from scipy.fft import dctn, idctn
from scipy.ndimage import gaussian_filter

from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.errors import OptionError
from vsr.geometry import Axis
from vsr.observation.blur import Blur, blur_response
from vsr.observation.camera import Bleed, Camera, parse_kernel, sharpening_response
from vsr.observation.equaliser import FREQUENCIES, Equaliser
from vsr.observation.resampling import BICUBIC, Kernel

PLANE = np.random.default_rng(0).uniform(0, 255, (23, 40)).astype(np.float32)


@pytest.mark.parametrize("seed", range(20))
def test_a_cameras_text_repeats_it_exactly(seed):
    random = np.random.default_rng(seed)
    blur, sharpening = (tuple(random.choice([usual, random.uniform(0.2, 2)], 2).tolist()) for usual in (0.38, 0))
    bleed = Bleed(*(tuple(random.choice([0, size], 2).tolist()) for size in (4.5, -1.5)))
    camera = Camera(blur, sharpening, float(random.choice([1, 1.7])), bleed=bleed)
    assert parse_kernel(str(camera)) == camera


def test_a_text_names_across_before_down():
    assert parse_kernel("camera:0.7x0.4:0.5x0") == Camera(blur=(0.4, 0.7), sharpening=(0, 0.5))
    assert parse_kernel("gaussian:1.5") == Kernel("gaussian", 1.5)
    assert Camera((0.4, 0.7)).describe() == "the picture is soft across and sharp down"
    taped = parse_kernel("camera:0.38:0:1:5x0:-2x1")
    assert taped == Camera(bleed=Bleed(blur=(0, 5), delay=(1, -2)))
    assert "bleeds past its edges and has slipped (2 left and 1 down" in taped.describe()


@pytest.mark.parametrize(
    "tail", ["", ":", ":nan", ":0", ":1x1x1", ":1:-1", ":1:1:1x2", ":1:1:1:-1", ":1:1:1:1:21", ":1:1:1:1:1:1", "s:1"]
)
def test_a_bad_text_is_refused(tail):
    with pytest.raises(OptionError, match="camera:0"):
        parse_kernel("camera" + tail)


@pytest.mark.parametrize(("width", "kernel"), [(0.38, BICUBIC), (0.25, Kernel("gaussian", 1.0))])
def test_the_scale_of_blurs_holds_the_named_kernels(width, kernel):
    axis = Axis(12, 48, 4)
    np.testing.assert_allclose(Blur(width).shrink(axis).toarray(), kernel.shrink(axis).toarray())


@pytest.mark.parametrize("width", [0.2, 0.3, 0.38, 0.45, 0.7])
def test_a_blurs_response_is_that_of_its_matrix(width):
    taps = Blur(width).shrink(Axis(21, 168, 8)).toarray()[10]
    waves = np.cos(2 * np.pi * np.outer(FREQUENCIES, (np.arange(168) - 83.5) / 8))
    np.testing.assert_allclose(blur_response(width, FREQUENCIES), waves @ taps, atol=0.003)


def test_sharpening_is_an_unsharp_mask():
    for amounts, sigma in (((1.5, 1.5), 1.2), ((0, 1.5), (0, 1.2))):
        expected = PLANE + 1.5 * (PLANE - gaussian_filter(PLANE, sigma))
        np.testing.assert_allclose(Camera(sharpening=amounts, radius=1.2).sharpen(PLANE), expected, atol=0.2)


@pytest.mark.parametrize("shape", [(23, 40), (3, 5), (1, 1)])
def test_the_equaliser_has_the_response_asked_for(shape):
    def response(down, across):
        return 1 / sharpening_response((0.4, 1.2), 1.0, down[:, None], across)

    plane = PLANE[: shape[0], : shape[1]]
    expected = idctn(dctn(plane) * response(*(np.arange(side) / (2 * side) for side in shape)))
    equalise = Equaliser(response(FREQUENCIES, FREQUENCIES), shape, Workers(1))
    np.testing.assert_allclose(equalise(padded(plane)), expected, atol=2)
    np.testing.assert_allclose(equalise(padded(np.full(shape, 200))), 200, atol=1e-3)
