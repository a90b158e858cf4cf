"""Planes to one interleaved frame in a single pass. NumPy takes longer for this than `fast` takes to enlarge."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import LANES, fma, load, maximum, minimum, pointer, store
from vsr.compute.workers import Workers


@kernel
def _interleave(
    start: int, stop: int, planes: Any, stride: int, mix: Any, limits: tuple[float, float], frame: NDArray[Any]
) -> None:
    """Channel ``c`` is ``mix[c] @ (*planes, 1)``, clipped to ``limits``. ``frame`` has one row for each of theirs."""
    count = len(planes)
    width = frame.shape[1] // count
    lines = np.empty((count, width + LANES), np.float32)
    for row in range(start, stop):
        for channel in range(count):
            for x in range(0, width, LANES):
                value = fma(load(pointer(planes[0]), row * stride + x), mix[channel, 0], mix[channel, count])
                for plane in range(1, count):
                    value = fma(load(pointer(planes[plane]), row * stride + x), mix[channel, plane], value)
                store(lines, channel * (width + LANES) + x, minimum(maximum(value, limits[0]), limits[1]))
        out = frame[row]
        if count == 3:  # a constant count lets the compiler interleave whole vectors
            for x in range(width):
                out[3 * x], out[3 * x + 1], out[3 * x + 2] = lines[0, x], lines[1, x], lines[2, x]
        else:
            for channel in range(count):
                for x in range(width):
                    out[count * x + channel] = lines[channel, x]


def interleave(
    planes: list[Plane], to_rgb: NDArray[np.float64], white: float, dtype: np.dtype[Any], workers: Workers
) -> NDArray[Any]:
    """Gray, RGB or RGBA from padded planes of one size, whose chroma is centred on 128."""
    count, (height, width) = len(planes), planes[0].shape
    mix = np.eye(count, count + 1)
    if count >= 3:
        mix[:3, :3], mix[:3, count] = to_rgb, -128 * to_rgb[:, 1:].sum(axis=1)
    mix *= white / 255
    whole = dtype.kind == "u"
    mix[:, count] += 0.5 * whole  # storing cuts the fraction off
    frame = np.empty((height, width, count) if count > 1 else (height, width), dtype)
    inputs = np.array([address(plane) for plane in planes], np.int64), stride_of(planes[0]), mix.astype(np.float32)
    workers.run(_interleave, height, *inputs, (0.0, white) if whole else (-np.inf, np.inf), frame.reshape(height, -1))
    return frame
