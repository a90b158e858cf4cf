"""Mallat and Zhong's undecimated quadratic-spline wavelet transform, with mirrored borders.

The filters have an even length, so their outputs lie on the seams between pixels. A row of n pixels has n + 1 seams,
and seam j is just before pixel j.
"""

from collections.abc import Iterator

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array

from vsr.compute.planes import Plane
from vsr.compute.workers import Workers
from vsr.observation.separable import Resampler

Taps = NDArray[np.float64]
Bands = tuple[Plane, Plane, Plane]
"""The lowpass band (on the seams both ways), the detail along rows, and the detail along columns."""

LEVELS = 3
H = np.array([1, 3, 3, 1]) / 8
G = np.array([-2.0, 2.0])
_POWER, _ONE = np.convolve(H, H), np.eye(7)[3]
K = np.polydiv(_ONE - _POWER, G)[0]
L = (_ONE + _POWER) / 2


def _wavelet(level: int) -> Taps:
    """The one filter that equals ``level - 1`` lowpass steps and a highpass step, each twice as wide as the last."""
    taps = np.ones(1)
    for step in range(level):
        spread = np.kron(G if step == level - 1 else H, np.eye(2**step)[0])
        taps = np.convolve(taps, np.trim_zeros(spread))
    return taps


def step_factor(level: int) -> float:
    """What to multiply a level by, for a step edge to have the same extremum as at level 1."""
    return float(G.max() / np.cumsum(_wavelet(level)[::-1]).max())


def _to_seams(taps: Taps, size: int) -> csr_array:
    """The ``size + 1 x size`` matrix of a filter of even length."""
    return _filter_matrix(taps, size + 1, size, -(len(taps) // 2))


def _filter_matrix(taps: Taps, rows: int, size: int, first: int) -> csr_array:
    row, tap = np.indices((rows, len(taps))).reshape(2, -1)
    column = (row + first + tap) % (2 * size)
    return csr_array((taps[tap], (row, np.minimum(column, 2 * size - 1 - column))), shape=(rows, size))


def _to_pixels(taps: Taps, size: int, parity: int) -> csr_array:
    """The ``size x size + 1`` matrix of a filter of even length, for a band that mirrors with the sign ``parity``."""
    row, tap = np.indices((size, len(taps))).reshape(2, -1)
    seam = (row + 1 - len(taps) // 2 + tap) % (2 * size)
    weights = np.where(seam > size, parity, 1) * taps[tap]
    return csr_array((weights, (row, np.minimum(seam, 2 * size - seam))), shape=(size, size + 1))


def row_details(picture: Plane) -> Iterator[NDArray[np.float32]]:
    """Levels 1 to 3 of the detail along the rows of an observed picture, on its own rows and its columns' seams.

    They are levels 2 to 4 of the picture of twice the size, decimated, and carry those levels' factors.
    """
    smoothing = np.ones(1)
    for level in range(1, LEVELS + 1):
        # The smoothing across rows is centred by averaging two seams, so that all levels describe the same row.
        centred = smoothing if level == 1 else np.convolve(smoothing, [0.5, 0.5])
        rows = scipy.ndimage.correlate1d(picture, centred, axis=0, mode="reflect")
        wavelet = _to_seams(step_factor(level + 1) * _wavelet(level), picture.shape[1])
        yield np.ascontiguousarray(rows @ wavelet.T.astype(np.float32))
        smoothing = np.convolve(smoothing, np.trim_zeros(np.kron(H, np.eye(2 ** (level - 1))[0])))


class FilterBank:
    """One level of the two-dimensional transform and its inverse, for pictures of one size."""

    def __init__(self, height: int, width: int, workers: Workers) -> None:
        def bank(low: list[csr_array], high: list[csr_array], across: list[csr_array]) -> list[Resampler]:
            pairs = (low[0], low[1]), (across[0], high[1]), (high[0], across[1])
            return [Resampler(vertical, horizontal, workers) for vertical, horizontal in pairs]

        sizes = height, width
        self._analysis = bank(
            [_to_seams(H, n) for n in sizes], [_to_seams(G, n) for n in sizes], [eye_array(n) for n in sizes]
        )
        self._synthesis = bank(
            [_to_pixels(H, n, 1) for n in sizes],
            [_to_pixels(K, n, -1) for n in sizes],
            [_filter_matrix(L, n, n, -(len(L) // 2)) for n in sizes],
        )

    def analyse(self, picture: Plane, bands: Bands) -> None:
        """Fill ``bands`` with the transform of ``picture``."""
        for resample, band in zip(self._analysis, bands, strict=True):
            resample(picture, band)

    def synthesise(self, bands: Bands, picture: Plane) -> None:
        """Fill ``picture`` with the inverse transform of ``bands``."""
        for number, (resample, band) in enumerate(zip(self._synthesis, bands, strict=True)):
            resample(band, picture, base=picture if number else None)
