"""Non-local means on 3x3 patches: the lightest spatial filter that smooths along edges and not across them."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import LANES, fma, load, pointer, splat, store
from vsr.compute.workers import Workers

_BAND = 16  # rows filtered together


@inline
def _row_distance(guide: Any, at: int, offset: int) -> Any:
    a = load(guide, at + offset - 1) - load(guide, at - 1)
    b = load(guide, at + offset) - load(guide, at)
    c = load(guide, at + offset + 1) - load(guide, at + 1)
    return fma(a, a, fma(b, b, c * c))


@kernel
def _means(
    start: int, stop: int, plane: tuple[int, int, int, int], guide_at: int, offsets: Any, sigma: float, target_at: int
) -> None:
    picture, stride, height, width = pointer(plane[0]), plane[1], plane[2], plane[3]
    guide, target, per_energy = pointer(guide_at), pointer(target_at), splat(1 / (9 * sigma * sigma))
    sums = np.empty(2 * _BAND * LANES, np.float32)
    for top in range(start * _BAND, stop * _BAND, _BAND):
        rows = min(_BAND, height - top)
        for left in range(0, width, LANES):
            for row in range(rows):
                store(sums, 2 * row * LANES, load(picture, (top + row) * stride + left))
                store(sums, (2 * row + 1) * LANES, splat(1.0))
            for k in range(len(offsets)):
                offset, at = offsets[k, 0] * stride + offsets[k, 1], top * stride + left
                above, middle = _row_distance(guide, at - stride, offset), _row_distance(guide, at, offset)
                for to in range(0, 2 * rows * LANES, 2 * LANES):
                    below = _row_distance(guide, at + stride, offset)
                    weight = 1.0 / fma(above + middle + below, per_energy, 1.0)
                    weight = (weight * weight) * (weight * weight)
                    store(sums, to, fma(load(picture, at + offset), weight, load(sums, to)))
                    store(sums, to + LANES, load(sums, to + LANES) + weight)
                    above, middle, at = middle, below, at + stride
            for row in range(rows):
                mean = load(sums, 2 * row * LANES) / load(sums, (2 * row + 1) * LANES)
                store(target, (top + row) * stride + left, mean)


@cache
def disc(radius: int, turns: int = 1, turn: int = 0) -> NDArray[np.int64]:
    """The offsets within ``radius``, in opposite pairs; or one of ``turns`` even shares of them."""
    span = range(-radius, radius + 1)
    half = [(y, x) for y in span for x in span if (y, x) > (0, 0) and y * y + x * x <= radius * (radius + 1)]
    share = sorted(half, key=lambda offset: (math.hypot(*offset), math.atan2(*offset)))[turn::turns]
    return np.array(share + [(-y, -x) for y, x in share], np.int64).reshape(-1, 2)


def nonlocal_means(
    picture: Plane, guide: Plane, offsets: NDArray[np.int64], sigma: float, target: Plane, workers: Workers
) -> Plane:
    """Fill and return ``target``: each pixel's mean with those at ``offsets`` whose patches in ``guide`` are alike.

    A patch that differs by ``sigma`` RMS counts a sixteenth. Picture and guide are padded alike, with extended edges.
    """
    plane = address(picture), stride_of(picture), *picture.shape
    inputs = plane, address(guide), offsets, max(float(sigma), 1e-3), address(target)
    workers.run(_means, -(-picture.shape[0] // _BAND), *inputs)
    return target
