"""PSNR and SSIM of two planes in 8-bit levels, of any real dtype. Neither rounds or clips: see ``quantise``."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.errors import InputError, OptionError

WHITE = 255.0
WINDOW = 11
"""The side of SSIM's window, and so of the smallest picture that has an SSIM."""

_GAUSSIAN = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / 1.5) ** 2)
_WEIGHTS = _GAUSSIAN / _GAUSSIAN.sum()
_C1, _C2 = (0.01 * WHITE) ** 2, (0.03 * WHITE) ** 2


def quantise(plane: NDArray[Any]) -> NDArray[np.uint8]:
    """What an 8-bit file would hold."""
    return np.rint(np.clip(plane, 0, WHITE)).astype(np.uint8)


def _inside(truth: NDArray[Any], result: NDArray[Any], border: int, least: int) -> list[NDArray[np.float32]]:
    """Both planes without their border. At least ``least`` pixels a side must remain."""
    if truth.shape != result.shape:
        raise InputError(f"cannot compare planes of shapes {truth.shape} and {result.shape}")
    height, width = truth.shape[:2]
    if min(height, width) < least:
        raise InputError(f"pictures of {width}x{height} are too small to score: they need {least} pixels a side")
    most = (min(height, width) - least) // 2
    if not 0 <= border <= most:
        raise OptionError(f"the border must be from 0 to {most} for pictures of {width}x{height}, not {border}")
    inside = np.s_[border : height - border, border : width - border]
    return [np.ascontiguousarray(plane[inside], np.float32) for plane in (truth, result)]


def psnr(truth: NDArray[Any], result: NDArray[Any], border: int = 0) -> float:
    """Peak signal-to-noise ratio in dB, leaving out ``border`` pixels at each edge. Infinite for equal planes."""
    first, second = _inside(truth, result, border, 1)
    error = float(np.square(first - second).mean(dtype=np.float64))
    return 10 * math.log10(WHITE**2 / error) if error else math.inf


def ssim(truth: NDArray[Any], result: NDArray[Any], border: int = 0) -> float:
    """Mean structural similarity (Wang, Bovik, Sheikh and Simoncelli, 2004), leaving out ``border`` pixels.

    The window is an 11x11 Gaussian of sigma 1.5, at every place where it fits whole.
    """
    first, second = _inside(truth, result, border, WINDOW)
    return _mean_ssim(first, second, _WEIGHTS)


@kernel
def _mean_ssim(x: NDArray[np.float32], y: NDArray[np.float32], weights: NDArray[np.float64]) -> float:
    """Filters x, y, x^2 + y^2 and xy along each row into a ring of rows, then down the ring, all within the cache."""
    height, width = x.shape
    columns = width - WINDOW + 1
    products = np.empty((4, width))
    ring = np.empty((WINDOW, 4, columns))
    means = np.empty((4, columns))
    totals = np.zeros(columns)
    for row in range(height):
        for i in range(width):
            a, b = np.float64(x[row, i]), np.float64(y[row, i])
            products[0, i], products[1, i], products[2, i], products[3, i] = a, b, a * a + b * b, a * b
        for part in range(4):
            source, target = products[part], ring[row % WINDOW, part]
            for i in range(columns):
                total = 0.0
                for tap in range(WINDOW):
                    total += weights[tap] * source[i + tap]
                target[i] = total
        if row < WINDOW - 1:
            continue
        for part in range(4):
            target = means[part]
            target[:] = 0.0
            for tap in range(WINDOW):
                source, weight = ring[(row + 1 + tap) % WINDOW, part], weights[tap]
                for i in range(columns):
                    target[i] += weight * source[i]
        for i in range(columns):
            cross, squares = means[0, i] * means[1, i], means[0, i] * means[0, i] + means[1, i] * means[1, i]
            above = (2 * cross + _C1) * (2 * (means[3, i] - cross) + _C2)
            totals[i] += above / ((squares + _C1) * (means[2, i] - squares + _C2))
    return totals.sum() / (columns * (height - WINDOW + 1))
