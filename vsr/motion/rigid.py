"""Shifting, turning and zooming a whole plane, in one pass with a Lanczos kernel of four lobes."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, is_padded, stride_of
from vsr.compute.vector import LANES, fma, load, pointer, total
from vsr.compute.workers import Workers

_PHASES = 256
_BEFORE = LANES // 2 - 1  # taps before the pixel at or before a position


@cache
def _taps() -> NDArray[np.float32]:
    distances = np.arange(LANES) - _BEFORE - np.arange(_PHASES)[:, None] / _PHASES
    taps = np.sinc(distances) * np.sinc(distances / (LANES // 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32).ravel()


@kernel
def _transform(start: int, stop: int, planes: tuple[int, int, int, int, int], matrix: Any, taps: Any) -> None:
    source, target, stride, height, width = pointer(planes[0]), pointer(planes[1]), planes[2], planes[3], planes[4]
    table = pointer(taps.ctypes.data)
    for row in range(start, stop):
        top, left = matrix[0, 0] * row + matrix[0, 2] + 0.5, matrix[1, 0] * row + matrix[1, 2] + 0.5
        for column in range(width):
            y = min(max(int(top + matrix[0, 1] * column), 0), (height - 1) * _PHASES)
            x = min(max(int(left + matrix[1, 1] * column), 0), (width - 1) * _PHASES)
            at, down = (y // _PHASES - _BEFORE) * stride + x // _PHASES - _BEFORE, y % _PHASES * LANES
            even, odd = load(source, at) * table[down], load(source, at + stride) * table[down + 1]
            for tap in range(2, LANES, 2):
                even = fma(load(source, at + tap * stride), table[down + tap], even)
                odd = fma(load(source, at + (tap + 1) * stride), table[down + tap + 1], odd)
            target[row * stride + column] = total((even + odd) * load(table, x % _PHASES * LANES))


def transform(source: Plane, target: Plane, matrix: NDArray[Any], workers: Workers) -> Plane:
    """Fill and return ``target``. Its pixel at ``(y, x)`` is the source's at ``matrix @ (y, x, 1)``.

    The source has extended edges, which go on for ever.
    """
    if source.shape != target.shape or not (is_padded(source) and is_padded(target)):
        raise ValueError("the planes must be padded, and of one shape")
    planes = address(source), address(target), stride_of(source), *source.shape
    workers.run(_transform, len(target), planes, np.array(matrix[:2] * _PHASES, np.float64), _taps())
    return target
