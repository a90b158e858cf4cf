"""Small synthetic footage with a known truth, for tests of the reconstruction."""

import numpy as np
from scipy.ndimage import fourier_shift, gaussian_filter

from vsr.geometry import Axis
from vsr.observation.resampling import BICUBIC, LANCZOS


def landscape(size=(192, 192), seed=0):
    """Patches with sharp edges under a faint texture, within 30 to 225. It wraps around."""
    rng = np.random.default_rng(seed)

    def noise(sigma):
        values = gaussian_filter(rng.normal(size=size), sigma, mode="wrap")
        return values / values.std()

    patches = gaussian_filter(40.0 * np.sign(noise(6)) + 25 * np.sign(noise(3)), 0.7, mode="wrap")
    return np.clip(128 + patches + 6 * noise(1), 30, 225)


def moved(picture, down, right):
    return np.fft.ifft2(fourier_shift(np.fft.fft2(picture), (down, right))).real


def drift(count, size=(96, 120), seed=0, speed=(0.7, 1.3)):
    """A camera that pans over a landscape by fractions of a pixel."""
    scene = landscape((size[0] + 64, size[1] + 64), seed)
    return [moved(scene, -speed[0] * t, -speed[1] * t)[: size[0], : size[1]] for t in range(count)]


def to_bytes(picture):
    return np.rint(np.clip(picture, 0, 255)).astype(np.uint8)


def _apply(matrices, picture):
    if picture.ndim == 3:
        return np.stack([_apply(matrices, plane) for plane in np.moveaxis(picture, 2, 0)], axis=2)
    return matrices[0] @ picture.astype(float) @ matrices[1].T


def shrink(picture, scale, kernel=BICUBIC):
    return _apply([kernel.shrink(Axis(round(side / scale), side, scale)) for side in picture.shape[:2]], picture)


def lanczos(picture, scale):
    axes = [Axis(side, round(side * scale), scale) for side in picture.shape[:2]]
    return _apply([LANCZOS.interpolate(axis.unscaled, axis) for axis in axes], picture)


def observe(truth, scale, noise=0.0, kernel=BICUBIC):
    rng = np.random.default_rng(1)
    small = [shrink(frame, scale, kernel) for frame in truth]
    return [to_bytes(frame + rng.normal(0, noise, frame.shape)) for frame in small]


def psnr(results, truth, border=6):
    errors = (np.array(list(results), float) - np.array(truth, float))[:, border:-border, border:-border]
    return 10 * np.log10(255**2 / np.mean(errors**2))
