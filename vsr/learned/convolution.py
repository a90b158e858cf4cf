"""A 3x3 convolution between many channels, by Winograd's F(4x4, 3x3): a quarter of the multiplications.

Features are arrays of rows x columns x channels, with a border of one pixel, and with whole tiles inside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.compute.scratch import aligned
from vsr.compute.unroll import Memory, NativeMemory, Value, Variables, loop, unrolled
from vsr.compute.vector import LANES, NATIVE, WIDE, pointer, prefetch
from vsr.compute.workers import Workers

Floats = NDArray[np.float32]

TILE = 4
SPAN = TILE + 2  # pixels along the input that one tile of output reads
POINTS = SPAN**2  # of a transformed tile
_BATCH = 6 * NATIVE // LANES  # tiles whose sums, for WIDE channels, fill twelve registers
_PREFETCHED = -(-_BATCH * TILE**2 // POINTS)  # pixels of the next batch, for each point of this one
PITCH = POINTS * NATIVE + WIDE  # floats from one tile's points to the next's: an odd count of cache lines
_G = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
TAP_TRANSFORM = np.kron(_G, _G)
"""From a kernel's nine taps to its points."""


def whole_groups(channels: int) -> int:
    """The channels that features have room for."""
    return -(-channels // WIDE) * WIDE


def features_shape(size: tuple[int, int], channels: int) -> tuple[int, int, int]:
    return -(-size[0] // TILE) * TILE + 2, -(-size[1] // TILE) * TILE + 2, whole_groups(channels)


def _input_transform(d: Sequence[Value]) -> list[Value]:
    even, odd, near, far = d[4] + d[2] * -4.0, d[3] + d[1] * -4.0, d[4] - d[2], d[3] - d[1]
    first, last = (d[at] * 4.0 + (d[at + 2] * -5.0 + d[at + 4]) for at in (0, 1))
    return [first, even + odd, even - odd, near + far * 2.0, near + far * -2.0, last]


def _output_transform(m: Sequence[Value]) -> list[Value]:
    plus, minus, more, less = m[1] + m[2], m[1] - m[2], m[3] + m[4], m[3] - m[4]
    return [m[0] + plus + more, minus + less * 2.0, plus + more * 4.0, minus + less * 8.0 + m[5]]


@unrolled
def transform_tile(
    builder: Any, source: NativeMemory, at: Value, row: Value, column: Value, points: NativeMemory
) -> None:
    """One vector of channels of one tile's 6x6 pixels, to 36 consecutive vectors."""
    columns = [_input_transform([source[at + row * y + column * x] for y in range(SPAN)]) for x in range(SPAN)]
    for y in range(SPAN):
        for x, value in enumerate(_input_transform([column[y] for column in columns])):
            points[(y * SPAN + x) * NATIVE] = value


@unrolled
def _multiply(builder: Any, points: Memory, vectors: Value, weights: NativeMemory, sums: NativeMemory) -> None:
    """For one point of several tiles, WIDE output channels."""
    parts = range(WIDE // NATIVE)
    totals = Variables([weights[0].like(0.0)] * (_BATCH * len(parts)))
    with loop(builder, vectors) as vector:
        values, own, rows = totals.get(), points + vector * (_BATCH * PITCH), weights + vector * (NATIVE * WIDE)
        for lane in range(NATIVE):
            factors = [rows[lane * WIDE + part * NATIVE] for part in parts]
            for place, (tile, part) in enumerate(product(range(_BATCH), parts)):
                values[place] = values[place] + factors[part] * own.scalar(tile * PITCH + lane)
        totals.set(values)
    for value, (tile, part) in zip(totals.get(), product(range(_BATCH), parts), strict=True):
        sums[(part * _BATCH + tile) * PITCH] = value


@unrolled
def _finish(
    builder: Any,
    sums: NativeMemory,
    activation: NativeMemory,
    target: NativeMemory,
    row: Value,
    column: Value,
    adds: int,
) -> None:
    """One vector of channels of one tile's 36 sums, to its 4x4 pixels, through the activation."""
    columns = [_output_transform([sums[(y * SPAN + x) * NATIVE] for y in range(SPAN)]) for x in range(SPAN)]
    for y in range(TILE):
        for x, value in enumerate(_output_transform([column[y] for column in columns])):
            at = row * y + column * x
            if adds:
                target[at] = value * activation[0] + target[at]
            else:
                value, floor = value * activation[0] + activation[column], activation[column * 2]
                target[at] = (floor < value).select(value, floor)


@kernel
def _convolve(
    start: int, stop: int, source: Floats, target: Floats, weights: Floats, activation: Floats, adds: bool
) -> None:
    """Batches of tiles, in row order."""
    (rows, columns, inputs), outputs = source.shape, target.shape[2]
    vectors, across = weights.shape[2] // NATIVE, columns // TILE
    count = rows // TILE * across
    memory = aligned((inputs + outputs) // NATIVE * _BATCH * PITCH, np.float32)
    points = np.int64(memory.ctypes.data)
    # One group's sums can replace the points, which keeps a batch in the first cache.
    sums = points + (4 * (inputs // NATIVE) * _BATCH * PITCH if outputs > WIDE else 0)
    for batch in range(start, stop):
        tiles = min(_BATCH, count - batch * _BATCH)
        for tile in range(_BATCH):
            y, x = divmod(batch * _BATCH + min(tile, tiles - 1), across)
            for vector in range(vectors):
                at = (y * columns + x) * TILE * inputs + vector * NATIVE
                own = pointer(points + 4 * (vector * _BATCH + tile) * PITCH)
                transform_tile(source, at, columns * inputs, inputs, own)
        y, x = divmod(min((batch + 1) * _BATCH, count - 1), across)
        ahead = (y * TILE + 1) * columns + x * TILE
        for point in range(POINTS):
            # The next batch's new rows arrive while this one is multiplied.
            for pixel in range(point * _PREFETCHED, min((point + 1) * _PREFETCHED, _BATCH * TILE * TILE)):
                at = ahead + pixel % TILE * columns + pixel // TILE
                prefetch(pointer(np.int64(source.ctypes.data)), (at + columns) * inputs)
                prefetch(pointer(np.int64(target.ctypes.data)), at * outputs)
            for group in range(outputs // WIDE):
                factors = pointer(
                    np.int64(weights.ctypes.data) + point * weights.strides[0] + group * weights.strides[1]
                )
                at = 4 * point * NATIVE
                own = pointer(sums + at + 4 * group * (WIDE // NATIVE) * _BATCH * PITCH)
                _multiply(pointer(points + at), vectors, factors, own)
        for tile in range(tiles):
            y, x = divmod(batch * _BATCH + tile, across)
            for vector in range(outputs // NATIVE):
                at = ((y * TILE + 1) * columns + x * TILE + 1) * outputs + vector * NATIVE
                own = pointer(sums + 4 * (vector * _BATCH + tile) * PITCH)
                own_activation = pointer(np.int64(activation.ctypes.data) + 4 * vector * NATIVE)
                corner = pointer(np.int64(target.ctypes.data) + 4 * at)
                if adds:
                    _finish(own, own_activation, corner, columns * outputs, outputs, 1)
                else:
                    _finish(own, own_activation, corner, columns * outputs, outputs, 0)


def on_cache_line(shape: tuple[int, ...]) -> Floats:
    """Zeros."""
    memory = np.zeros(np.prod(shape) + WIDE, np.float32)
    return memory[-memory.ctypes.data // 4 % WIDE :][: np.prod(shape)].reshape(shape)


def transformed(weights: NDArray[Any]) -> Floats:
    """From outputs x inputs x 3 x 3, to points x groups of outputs x inputs x WIDE."""
    outputs, inputs = weights.shape[:2]
    points = np.zeros((POINTS, whole_groups(outputs), -(-inputs // NATIVE) * NATIVE))
    points[:, :outputs, :inputs] = (weights.reshape(-1, 9) @ TAP_TRANSFORM.T).T.reshape(-1, outputs, inputs)
    grouped = points.reshape(POINTS, -1, WIDE, points.shape[2]).swapaxes(2, 3)
    result = on_cache_line(grouped.shape)
    result[...] = grouped
    return result


@dataclass(frozen=True)
class Convolution:
    """``target = max(gain * convolved + shift, floor)``, or with ``adds``, ``target += gain * convolved``."""

    weights: Floats
    """From ``transformed``."""
    activation: Floats
    """Rows of gain, shift and floor, for each channel that the target has room for."""
    adds: bool = False

    def __call__(self, source: Floats, target: Floats, size: tuple[int, int], workers: Workers) -> None:
        """Fill the first ``size`` pixels inside the target's border, and make all others 0."""
        outputs = self.weights.shape[1] * WIDE
        fits = source.shape == features_shape(size, self.weights.shape[2]) and self.activation.shape == (3, outputs)
        if not fits or target.shape != features_shape(size, outputs):
            raise ValueError(f"features of {source.shape} and {target.shape} do not suit {self.weights.shape}")
        tiles = (source.shape[0] // TILE) * (source.shape[1] // TILE)
        workers.run(_convolve, -(-tiles // _BATCH), source, target, self.weights, self.activation, self.adds)
        target[0] = target[size[0] + 1 :] = target[:, 0] = target[:, size[1] + 1 :] = 0
