"""The response that turns a camera's picture into that of a compact blur, within what the picture can bear."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dctn
from scipy.ndimage import gaussian_filter

from vsr.observation.blur import USUAL, blur_response, gaussian_response
from vsr.observation.camera import Camera, Pair, sharpening_response
from vsr.observation.equaliser import FREQUENCIES
from vsr.picture import Picture
from vsr.reconstruct.prepare.step import Scene

Response = NDArray[np.float64]

_SHARPNESS_STEP = 0.3  # the logarithm of the factor on fine detail, for each unit of sharpness
_SHARPNESS_RADIUS = 0.8  # input pixels
_LEAST_DAMPING = 0.0005  # rounding alone keeps the boost below 22
_DAMPING = 0.004  # for each level of damage, squared
_COARSE = (0.1, 0.2)  # cycles a pixel: the band from which the finer ones are judged
_HEADROOM = 3.0  # times the power of a typical sharp picture, whose amplitude falls as one over the frequency
_LARGEST_SIDE = 512  # pixels of which the spectrum is taken
_NEGLIGIBLE = 0.02

_DOWN, _ACROSS = FREQUENCIES[:, None], FREQUENCIES[None, :]


def correction(camera: Camera, core: float, sharpness: float, scene: Scene) -> Response | None:
    """At ``FREQUENCIES``, or None if nothing is to be done. The stages then undo ``Blur(core)``.

    Together they raise a band above what they would with bicubic only as far as the scene's damage allows, and never
    to more than a sharp picture holds. Too wide a blur would otherwise turn noise and edges into worms.
    """
    usual = _blur((USUAL, USUAL))
    unsharpened = 1 / sharpening_response(camera.sharpening, camera.radius, _DOWN, _ACROSS)
    boost = usual * unsharpened / np.maximum(_blur(camera.blur), 1e-6)
    if max(camera.blur) > USUAL:
        damage = math.hypot(scene.damage.noise[0], scene.damage.compression)
        damping = _LEAST_DAMPING + _DAMPING * damage**2
        damped = boost / (1 + damping * np.maximum(boost - 1, 0) ** 2)
        boost = np.minimum(damped, np.maximum(_room(scene.opening, damped), 1))
    fine = 1 - gaussian_response(_SHARPNESS_RADIUS, np.hypot(_DOWN, _ACROSS))
    response: Response = boost * _blur((core, core)) / usual * np.exp(_SHARPNESS_STEP * sharpness * fine)
    return response if np.abs(response - 1).max() > _NEGLIGIBLE else None


def _blur(widths: Pair) -> Response:
    return blur_response(widths[0], _DOWN) * blur_response(widths[1], _ACROSS)


def _room(pictures: Sequence[Picture], boost: Response) -> Response:
    """The factor by which each band could rise before it is stronger than in any sharp picture."""
    power = _spectrum(pictures[len(pictures) // 2].planes[0])
    radius = np.maximum(np.hypot(_DOWN, _ACROSS), FREQUENCIES[1])
    coarse = (radius >= _COARSE[0]) & (radius <= _COARSE[1])
    level = np.mean((power * np.minimum(boost, 1.5) ** 2 * radius**2)[coarse])
    ceiling = _HEADROOM * level / radius**2 * _blur((USUAL, USUAL)) ** 2
    return np.exp(gaussian_filter(np.log((ceiling + 1e-6) / (power + 1e-6)) / 2, 1.5, mode="mirror"))


def _spectrum(luma: NDArray[np.float32]) -> Response:
    """The mean power around each of ``FREQUENCIES``, in the middle of a plane."""
    top, left = (max(side - _LARGEST_SIDE, 0) // 2 for side in luma.shape)
    part = luma[top : top + _LARGEST_SIDE, left : left + _LARGEST_SIDE]
    count = len(FREQUENCIES)
    part = np.pad(part, [(0, max(2 * count - side, 0)) for side in part.shape], "symmetric")
    power = np.square(dctn(part - part.mean(), norm="ortho"))
    rows, columns = (np.rint(np.arange(side) / side * (count - 1)).astype(int) for side in part.shape)
    bins = (rows[:, None] * count + columns).ravel()
    return (np.bincount(bins, power.ravel()) / np.bincount(bins)).reshape(count, count)
