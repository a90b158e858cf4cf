"""The finest scale's extrema, predicted from those that the observed picture has at coarser scales.

A map of extrema is an array that holds each extremum's value at its place, and zero elsewhere. Everything here works
along rows; columns are done by transposing.
"""

import numpy as np
from numpy.typing import NDArray

from vsr.compute.planes import Plane
from vsr.reconstruct.filters.extrema.transform import LEVELS, row_details

Map = NDArray[np.float32]
Places = NDArray[np.intp]

_FAINTEST = 1e-2  # 8-bit levels; smaller extrema are rounding noise
_REACH = 2  # observed samples within which two extrema can belong to one edge
# Weights on the levels' log magnitudes that give their least-squares line's value at level 0.
_EXTRAPOLATION = np.linalg.pinv(np.vander(np.arange(1, LEVELS + 1), 2))[1]


def find_extrema(detail: Map) -> Map:
    """The positive maxima and negative minima along each row. A level pair counts once."""
    found = np.zeros_like(detail)
    middle = detail[:, 1:-1]
    sign, size = np.sign(middle), np.abs(middle)
    peak = (size > _FAINTEST) & (size > sign * detail[:, :-2]) & (size >= sign * detail[:, 2:])
    found[:, 1:-1] = np.where(peak, middle, 0)
    return found


def _nearest(extrema: Map, rows: Places, columns: Places, values: Map, reach: int, ratio: float) -> tuple[Places, Map]:
    """For each value, the column and value of the nearest extremum of its sign within ``ratio`` of it, or value 0."""
    places, found = columns.copy(), np.zeros_like(values)
    for shift in sorted(range(-reach, reach + 1), key=abs, reverse=True):
        at = np.clip(columns + shift, 0, extrema.shape[1] - 1)
        candidates = extrema[rows, at]
        fits = (candidates / values > 1 / ratio) & (candidates / values < ratio)
        places[fits], found[fits] = at[fits], candidates[fits]
    return places, found


def extrapolate(picture: Plane, ratio: float) -> Map:
    """Link each extremum of level 2 to levels 1 and 3, fit its regularity, and extend the fit one level finer."""
    fine, middle, coarse = map(find_extrema, row_details(picture))
    rows, columns = np.nonzero(middle)
    values = middle[rows, columns]
    places, finer = _nearest(fine, rows, columns, values, 1, ratio)
    _, coarser = _nearest(coarse, rows, columns, values, _REACH, ratio)
    linked = (finer != 0) & (coarser != 0)
    magnitudes = np.abs([finer[linked], values[linked], coarser[linked]])
    predicted = np.zeros_like(fine)
    predicted[rows[linked], places[linked]] = np.sign(values[linked]) * 2 ** (_EXTRAPOLATION @ np.log2(magnitudes))
    return predicted


def with_odd_rows(predicted: Map) -> Map:
    """The map on a grid twice as fine. A row between two gets the mean of each edge that crosses both."""
    doubled = np.zeros((2 * predicted.shape[0] - 1, 2 * predicted.shape[1] - 1), np.float32)
    doubled[::2, ::2] = predicted
    rows, columns = np.nonzero(predicted[:-1])
    above = predicted[rows, columns]
    places, below = _nearest(predicted, rows + 1, columns, above, _REACH, np.inf)
    crossing = below != 0
    doubled[2 * rows[crossing] + 1, (columns + places)[crossing]] = (above + below)[crossing] / 2
    return doubled


def fill_detail(extrema: Map, detail: Plane) -> None:
    """Fill ``detail`` with straight lines between the extrema of ``with_odd_rows``.

    The map's rows lie on the seams between the picture's, so each row of ``detail`` is the mean of two.
    """
    seams = np.arange(extrema.shape[1])
    detail[...] = 0
    for number, row in enumerate(extrema):
        knots = np.concatenate([seams[:1], np.flatnonzero(row), seams[-1:]])
        detail[number : number + 2] += np.interp(seams, knots, row[knots] / 2)
    detail[[0, -1]] *= 2
