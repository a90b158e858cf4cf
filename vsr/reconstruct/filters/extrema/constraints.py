"""The two nonlinear projections: onto the observed samples, and onto the predicted extrema."""

import numpy as np
import scipy
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane
from vsr.reconstruct.filters.extrema.prediction import Map

_WINDOW = 3  # samples to each side of an extremum that may not exceed it
_CUBIC = np.array([1, 8, 23, 32, 23, 8, 1]) / 48  # the cubic B-spline at steps of a half
_LINEAR = np.array([0.5, 1, 0.5])


def _on_seams(samples: NDArray[np.float32], taps: NDArray[np.float64]) -> NDArray[np.float32]:
    """Put the observed samples on the odd seams of the doubled picture, and filter them both ways."""
    for axis in (0, 1):
        spread = np.zeros([2 * size + 1 if d == axis else size for d, size in enumerate(samples.shape)], np.float32)
        np.moveaxis(spread, axis, 0)[1::2] = np.moveaxis(samples, axis, 0)
        samples = scipy.ndimage.correlate1d(spread, taps, axis=axis, mode="mirror")
    return samples


class SampleBounds:
    """The lowpass band equals the observation where that was sampled, and stays near its cubic spline between."""

    def __init__(self, observed: Plane, slack: float) -> None:
        self.spline = _on_seams(scipy.ndimage.spline_filter(observed, output=np.float32, mode="reflect"), _CUBIC)
        margin = _on_seams(np.abs(scipy.ndimage.laplace(observed, mode="reflect")) * np.float32(slack / 4), _LINEAR)
        margin[1::2, 1::2] = 0
        self._lower = self.spline - margin
        self._upper = np.add(self.spline, margin, out=margin)

    def __call__(self, lowpass: Plane) -> None:
        np.maximum(lowpass, self._lower, out=lowpass)
        np.minimum(lowpass, self._upper, out=lowpass)


@kernel
def _clip_around(detail: Plane, rows: NDArray[np.intp], seams: NDArray[np.intp], signs: NDArray[np.float32]) -> None:
    for index in range(len(rows)):
        row, sign, place = rows[index], signs[index], seams[index]
        for seam in (seams[index] - 1, seams[index] + 1):
            if sign * detail[row, seam] > sign * detail[row, place]:
                place = seam
        peak = sign * detail[row, place]
        for seam in range(max(place - _WINDOW, 0), min(place + _WINDOW + 1, detail.shape[1])):
            detail[row, seam] = sign * min(sign * detail[row, seam], peak)


class ExtremaBounds:
    """Each predicted extremum lies within a sample of its place, and nothing near it goes beyond it."""

    def __init__(self, predicted: Map) -> None:
        rows, seams = np.nonzero(predicted)
        # An observed row lies between two rows of the doubled picture, and binds both.
        self._rows = np.concatenate([2 * rows, 2 * rows + 1])
        self._seams, self._signs = np.tile(2 * seams, 2), np.tile(np.sign(predicted[rows, seams]), 2)

    def __call__(self, detail: Plane) -> None:
        _clip_around(detail, self._rows, self._seams, self._signs)
