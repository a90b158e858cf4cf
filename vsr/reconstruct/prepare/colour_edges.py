"""Finding the places where both luma and colour change.

Lengths are in samples of a coarse grid: that of chroma, but of at least 2x2 pixels of luma.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vsr.geometry import Sampling
from vsr.picture import Picture
from vsr.reconstruct.prepare.borders import inside_borders

Array = NDArray[Any]
Edges = dict[int, Array]
"""Squares of luma, Cb and Cr, by their place in the picture. The strongest is first."""

HALF = 22
"""Samples to each side of a square's middle."""
MOST_EDGES = 300

_SPACING = 5  # of the patches that each give one edge
_LEAST_STEP = 2.5  # levels by which colour changes at an edge


def coarse_step(chroma: Sampling) -> tuple[int, int]:
    return max(chroma.step[0], 2), max(chroma.step[1], 2)


def _means(plane: Array, step: Sequence[int], shape: Sequence[int]) -> Array:
    parts = (plane[y :: step[0], x :: step[1]][: shape[0], : shape[1]] for y, x in product(*map(range, step)))
    return np.sum([part.astype(np.float32) for part in parts], axis=0) / math.prod(step)


def _steepness(planes: Array) -> Array:
    """Of all planes together, without a rim of two samples."""

    def squared_down(values: Array) -> Array:
        slopes = values[:, 4:] + values[:, 3:-1] - values[:, 1:-3] - values[:, :-4]
        return np.asarray(np.square(slopes[..., 1:-3] + slopes[..., 3:-1]).sum(axis=0))

    return np.asarray(np.sqrt(squared_down(planes) + squared_down(planes.swapaxes(1, 2)).T) / 4)


def colour_edges(picture: Picture, chroma: Sampling) -> Edges:
    luma, coarse = picture.planes[0], coarse_step(chroma)
    shape, step = np.floor_divide(luma.shape, coarse).tolist(), np.floor_divide(coarse, chroma.step).tolist()
    planes = np.array([_means(luma, coarse, shape), *(_means(each, step, shape) for each in picture.planes[1:3])])
    rows, columns = (slice(-(-at.start // n), at.stop // n) for at, n in zip(inside_borders(luma), coarse, strict=True))
    planes = planes[:, rows, columns]
    if min(planes.shape[1:]) < 2 * _SPACING:
        return {}
    colour = _steepness(planes[1:])
    strength = np.where(colour > _LEAST_STEP, colour**2 * _steepness(planes[:1]), 0)
    patches = sliding_window_view(strength, (_SPACING, _SPACING))[::_SPACING, ::_SPACING]
    across, patches = patches.shape[1], patches.reshape(-1, _SPACING**2)
    strongest = patches.max(axis=1)
    chosen = np.argsort(-strongest, kind="stable")[: min(np.count_nonzero(strongest), MOST_EDGES)]
    tops, lefts = _SPACING * np.array(np.divmod(chosen, across)) + np.divmod(patches[chosen].argmax(axis=1), _SPACING)
    mirrored = np.pad(planes, ((0, 0), (HALF, HALF), (HALF, HALF)), "symmetric")[:, 2:, 2:]
    squares = sliding_window_view(mirrored, (2 * HALF + 1,) * 2, axis=(1, 2))[:, tops, lefts].swapaxes(0, 1)
    return dict(zip(chosen.tolist(), squares, strict=True))
