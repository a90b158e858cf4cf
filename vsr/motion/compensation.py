"""Motion compensation: a reference's plane, moved tile by tile to where its content lies in the picture."""

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, new_plane, stride_of
from vsr.compute.vector import LANES, fma, high_half, low_half, pointer, store
from vsr.compute.workers import Workers
from vsr.geometry import Size
from vsr.motion.warp import PAIRS, TILE, Flow, interpolators, quantise, sample, warp


@kernel
def _compensate(
    start: int,
    stop: int,
    planes: tuple[int, int, int, int, int],
    flow: Flow,
    lane: int,
    unit: tuple[float, float],
    taps: NDArray[np.float32],
) -> None:
    reference, target, stride, height, width = pointer(planes[0]), pointer(planes[1]), planes[2], planes[3], planes[4]
    rows, columns, table = flow.shape[0], flow.shape[1], pointer(taps.ctypes.data)
    tops, lefts = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    for top in range(start * TILE, stop * TILE, TILE):
        for left in range(0, width, TILE):
            vy, vx, _ = sample(
                flow, rows, columns, (top + TILE / 2) * rows / height, (left + TILE / 2) * columns / width
            )
            store(tops, 0, quantise(fma(vy, unit[0], top), height))
            store(lefts, 0, quantise(fma(vx, unit[1], left), width))
            tile = warp(reference, stride, int(tops[lane]), int(lefts[lane]), table)
            for pair in range(PAIRS):
                store(target, (top + 2 * pair) * stride + left, low_half(tile[pair]))
                store(target, (top + 2 * pair + 1) * stride + left, high_half(tile[pair]))


def compensate(reference: Plane, flow: Flow, lane: int, size: Size, workers: Workers) -> Plane:
    """``reference`` has extended edges. The flow is in the pixels of a picture of ``size``."""
    target, unit = new_plane(*reference.shape), (reference.shape[0] / size[0], reference.shape[1] / size[1])
    planes = address(reference), address(target), stride_of(reference), *reference.shape
    workers.run(_compensate, -(-len(reference) // TILE), planes, flow, lane, unit, interpolators(4))
    return target
