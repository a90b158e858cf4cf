"""The response that turns a camera's picture into that of a compact blur, limited by what the picture holds."""

from dataclasses import replace
from itertools import takewhile

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vsr.compute.workers import Workers
from vsr.observation.blur import BICUBIC_WIDTH, SENSOR_WIDTH, blur_response, gaussian_response
from vsr.observation.camera import SHARPNESS_RADIUS, SHARPNESS_STEP, Camera, Pair, sharpening_response
from vsr.observation.equaliser import FREQUENCIES
from vsr.reconstruct.findings import Damage
from vsr.reconstruct.prepare.overlays import Overlays, steepest_steps
from vsr.reconstruct.prepare.step import Scene
from vsr.reconstruct.prepare.tiles import dct_matrix

Response = NDArray[np.float64]

_LEAST_DAMPING = 0.0005  # rounding alone keeps the boost below 22
_DAMPING = 0.006  # of the Wiener-like inverse, for each level of noise or codec error, squared
_MISFIT = (0.8, 1.2), (0.0, 3.0)  # at these blurs, the least levels of damage assumed: a tape clips, and is no Gaussian
_CORNER = 0.38  # cycles a pixel: diagonal bands beyond it both ways are lowered in compressed footage
_CORNER_COMPRESSION = 2.0  # levels of codec error from which they are lowered in full
_COARSE = (0.1, 0.2)  # cycles a pixel: the band from which the finer ones are judged
_HEADROOM = 1.5  # times the power of a typical sharp picture, whose amplitude falls as one over the frequency
_FINEST_JUDGED = 0.45  # cycles a pixel; beyond it a soft picture holds only noise
_EXCESS = 0.1  # the mean logarithm by which bands may overshoot their greatest gain
_NARROWER = (1.2, 1.0, 0.85, 0.72, 0.62, 0.55, 0.5, 0.44)  # the blurs that are tried, in input pixels
_WIDER = (1.45, 1.7, 2.0, 2.6)
_LARGEST_SIDE = 512  # pixels of which the spectrum is taken
_SMOOTHING = 3  # steps of FREQUENCIES: the sigma over which the greatest gain is evened

_DOWN, _ACROSS = FREQUENCIES[:, None], FREQUENCIES[None, :]
_RADIUS = np.hypot(_DOWN, _ACROSS)


def limit_blur(camera: Camera, power: Response, damage: Damage) -> Camera:
    """The camera, with a narrower blur if the scene's ``scene_power`` holds more than its own would let through."""
    judged = (_COARSE[1] <= _RADIUS) & (_RADIUS <= _FINEST_JUDGED)

    def limited(limit: float) -> Camera:
        return replace(camera, blur=(min(camera.blur[0], limit), min(camera.blur[1], limit)))

    def fits(limit: float) -> bool:
        boost = _boost(limited(limit), damage)
        excess = np.log(boost / np.maximum(_max_gain_per_band(power, boost), 1))
        return bool(np.mean(np.maximum(excess[judged], 0)) < _EXCESS)

    # A very wide blur raises only coarse bands, and so seems to fit any picture. Each narrower one must fit too.
    if max(camera.blur) > _NARROWER[0] and all(map(fits, _NARROWER)):
        return limited(max((_NARROWER[0], *takewhile(fits, _WIDER))))
    return limited(next(filter(fits, _NARROWER), _NARROWER[-1]))


def correction(camera: Camera, core: float, sharpness: float, scene: Scene, workers: Workers) -> Response:
    """At ``FREQUENCIES``. The stages then undo ``Blur(core)``.

    Together they raise a band above what they would with bicubic only as far as the scene's damage allows, and never
    to more than a sharp picture holds. Too wide a blur would otherwise turn noise and edges into worms.
    """
    boost = _boost(camera, scene.damage)
    if max(camera.blur) > BICUBIC_WIDTH:
        boost = np.minimum(boost, np.maximum(_max_gain_per_band(scene_power(scene, camera, workers), boost), 1))
    fine = 1 - gaussian_response(SHARPNESS_RADIUS, _RADIUS)
    to_core = _blur((core, core)) / _blur((BICUBIC_WIDTH, BICUBIC_WIDTH))
    return np.asarray(boost * to_core * np.exp(SHARPNESS_STEP * sharpness * fine))


def for_overlays(core: float) -> Response:
    """For what has no blur but that of its own pixels. The stages then undo ``Blur(core)``."""
    return _blur((core, core)) / _blur((SENSOR_WIDTH, SENSOR_WIDTH))


def _blur(widths: Pair) -> Response:
    return blur_response(widths[0], _DOWN) * blur_response(widths[1], _ACROSS)


def _boost(camera: Camera, damage: Damage) -> Response:
    """The camera's inverse against bicubic's. Where it would raise little but damage, it falls back towards that."""
    sharpened = sharpening_response(camera.sharpening, camera.radius, _DOWN, _ACROSS)
    exact = _blur((BICUBIC_WIDTH, BICUBIC_WIDTH)) / np.maximum(_blur(camera.blur) * sharpened, 1e-6)
    misfit = np.interp(max(camera.blur), *_MISFIT)
    damping = _LEAST_DAMPING + _DAMPING * max(damage.noise[0] ** 2 + damage.compression**2, misfit**2)
    rise = np.maximum(exact - 1, 0)
    # A soft camera passes nothing at the finest diagonals, so what is there is a codec's checkerboard.
    corner = min(damage.compression / _CORNER_COMPRESSION, 1) * (_DOWN * _ACROSS / _CORNER**2) ** 3
    return (np.minimum(exact, 1) + rise / (1 + damping * rise**2)) * np.exp(-corner * np.minimum(rise, 1))


def _max_gain_per_band(power: Response, boost: Response) -> Response:
    """The factor by which each band could rise before it is stronger than in any sharp picture."""
    radius = np.maximum(_RADIUS, FREQUENCIES[2])
    coarse = (radius >= _COARSE[0]) & (radius <= _COARSE[1])
    level = np.mean((power * np.minimum(boost, 1.5) ** 2 * radius**2)[coarse])
    ceiling = _HEADROOM * level / radius**2 * _blur((BICUBIC_WIDTH, BICUBIC_WIDTH)) ** 2
    return np.exp(_smoothed(_smoothed(np.log((ceiling + 1e-6) / (power + 1e-6)) / 2).T).T)


def _smoothed(values: Response) -> Response:
    """Along the rows, by a Gaussian."""
    reach = 4 * _SMOOTHING
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / _SMOOTHING) ** 2)
    mirrored = np.pad(values, ((0, 0), (reach, reach)), "reflect")
    return np.asarray(sliding_window_view(mirrored, len(taps), axis=1) @ (taps / taps.sum()))


def scene_power(scene: Scene, camera: Camera, workers: Workers) -> Response:
    """The mean power around each of ``FREQUENCIES``, in the middle of one of the first pictures, less its overlays."""
    luma = scene.opening[len(scene.opening) // 2].planes[0]
    luma = Overlays((luma.shape[0], luma.shape[1]), steepest_steps(camera), workers).scene(luma)
    top, left = (max(side - _LARGEST_SIDE, 0) // 2 for side in luma.shape)
    part = luma[top : top + _LARGEST_SIDE, left : left + _LARGEST_SIDE]
    count = len(FREQUENCIES)
    part = np.pad(part, [(0, max(2 * count - side, 0)) for side in part.shape], "symmetric")
    power = np.square(dct_matrix(len(part)) @ (part - part.mean()) @ dct_matrix(part.shape[1]).T)
    rows, columns = (np.rint(np.arange(side) / side * (count - 1)).astype(int) for side in part.shape)
    bins = (rows[:, None] * count + columns).ravel()
    return (np.bincount(bins, power.ravel()) / np.bincount(bins)).reshape(count, count)
