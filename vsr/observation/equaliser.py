"""A symmetric linear filter with any smooth response, as a short sum of separable ones."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from vsr.compute.planes import Plane, new_plane
from vsr.compute.workers import Workers
from vsr.geometry import Size
from vsr.observation.separable import Resampler
from vsr.observation.weights import mirrored_matrix

FREQUENCIES = np.linspace(0, 0.5, 33)
"""In cycles a pixel: where a response is given, down and across."""

_MOST_TERMS = 4
_NEGLIGIBLE_TERM = 0.03  # of the response, at any frequency
_NEGLIGIBLE_TAP = 1e-3  # of the largest


class Equaliser:
    """Multiplies each wave of a plane by ``response``. A flat plane stays as it is, and borders are mirrored."""

    def __init__(self, response: NDArray[np.float64], shape: Size, workers: Workers) -> None:
        left, strengths, right = np.linalg.svd(response)
        terms = [
            (_taps(down * strength), _taps(across))
            for down, strength, across in zip(left.T[:_MOST_TERMS], strengths, right, strict=False)
            if strength * np.abs(down).max() * np.abs(across).max() > _NEGLIGIBLE_TERM
        ]
        level = sum(down.sum() * across.sum() for down, across in terms)
        self._terms = [
            Resampler(_matrix(down / level, shape[0]), _matrix(across, shape[1]), workers) for down, across in terms
        ]

    def __call__(self, plane: Plane) -> Plane:
        """A new padded plane, from a padded one."""
        result = self._terms[0](plane, new_plane(*plane.shape))
        for term in self._terms[1:]:
            term(plane, result, base=result)
        return result


def _taps(response: NDArray[np.float64]) -> NDArray[np.float64]:
    """The symmetric filter that has this response at ``FREQUENCIES``."""
    half = np.fft.irfft(response)[: len(response)]
    half[-1] /= 2
    reach = np.flatnonzero(np.abs(half) >= _NEGLIGIBLE_TAP * np.abs(half).max())[-1]
    return np.concatenate([half[reach:0:-1], half[: reach + 1]])


def _matrix(taps: NDArray[np.float64], size: int) -> csr_array:
    columns = np.arange(size)[:, None] + np.arange(len(taps)) - len(taps) // 2
    return mirrored_matrix(np.tile(taps, (size, 1)), columns, size)
