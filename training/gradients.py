"""The kernels of a layer's gradients. With the runtime's convolution they train several times as fast as PyTorch's.

A batch is an array of samples, each laid out as vsr/learned/convolution.py describes, with no partial tiles. An
activation has rows of gain, shift and floor for each sample.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from vsr.compute.compiler import kernel
from vsr.compute.scratch import aligned
from vsr.compute.unroll import Memory, NativeMemory, Value, Variables, loop, unrolled
from vsr.compute.vector import LANES, NATIVE, WIDE, fma, load, maximum, pointer, select_less, splat, store
from vsr.learned.convolution import PITCH, POINTS, SPAN, TAP_TRANSFORM, TILE, Floats, transform_tile

_TILES = 24  # that are transformed before their products are summed
_INPUTS = 4  # channels whose sums are in registers at once


def _spread(d: Sequence[Value]) -> list[Value]:
    """The transpose of the convolution's output transform."""
    even, odd, near, far = d[0] + d[2], d[1] + d[3], d[0] + d[2] * 4.0, d[1] * 2.0 + d[3] * 8.0
    return [d[0], even + odd, even - odd, near + far, near - far, d[3]]


@unrolled
def _spread_tile(
    builder: Any, source: NativeMemory, at: Value, row: Value, column: Value, points: NativeMemory
) -> None:
    columns = [_spread([source[at + row * y + column * x] for y in range(TILE)]) for x in range(TILE)]
    for y in range(SPAN):
        for x, value in enumerate(_spread([column[y] for column in columns])):
            points[(y * SPAN + x) * NATIVE] = value


@unrolled
def _add_products(builder: Any, inputs: Memory, outputs: NativeMemory, tiles: Value, sums: NativeMemory) -> None:
    """For one point of several tiles: ``_INPUTS`` channels times WIDE others."""
    places = list(product(range(_INPUTS), range(WIDE // NATIVE)))
    totals = Variables([sums[lane * WIDE + part * NATIVE] for lane, part in places])
    with loop(builder, tiles) as tile:
        own, others = inputs + tile * PITCH, outputs + tile * PITCH
        pairs = zip(totals.get(), places, strict=True)
        totals.set([total + others[part * _TILES * PITCH] * own.scalar(lane) for total, (lane, part) in pairs])
    for total, (lane, part) in zip(totals.get(), places, strict=True):
        sums[lane * WIDE + part * NATIVE] = total


@kernel
def _correlate(source: Floats, gradient: Floats, sums: Floats) -> None:
    """``sums`` is laid out as ``transformed`` weights are."""
    (samples, rows, columns, inputs), outputs, used = source.shape, gradient.shape[3], sums.shape[2]
    down, across, vector_bytes = rows // TILE, columns // TILE, 4 * _TILES * PITCH
    memory = aligned((used + outputs) // NATIVE * _TILES * PITCH, np.float32)
    points = np.int64(memory.ctypes.data)
    others = points + used // NATIVE * vector_bytes
    for first in range(0, samples * down * across, _TILES):
        tiles = min(_TILES, samples * down * across - first)
        for tile in range(tiles):
            line, x = divmod(first + tile, across)
            pixel = (line // down * rows + line % down * TILE) * columns + x * TILE
            for vector in range(used // NATIVE):
                own = pointer(points + vector * vector_bytes + 4 * tile * PITCH)
                transform_tile(source, pixel * inputs + vector * NATIVE, columns * inputs, inputs, own)
            for vector in range(outputs // NATIVE):
                own = pointer(others + vector * vector_bytes + 4 * tile * PITCH)
                at = (pixel + columns + 1) * outputs + vector * NATIVE
                _spread_tile(gradient, at, columns * outputs, outputs, own)
        for point in range(POINTS):
            for group in range(outputs // WIDE):
                wide = pointer(others + group * (WIDE // NATIVE) * vector_bytes + 4 * point * NATIVE)
                for channel in range(0, used, _INPUTS):
                    own = pointer(points + channel // NATIVE * vector_bytes + 4 * (point * NATIVE + channel % NATIVE))
                    at = ((point * (outputs // WIDE) + group) * used + channel) * WIDE
                    _add_products(own, wide, tiles, pointer(np.int64(sums.ctypes.data) + 4 * at))


def weight_gradient(source: Floats, gradient: Floats, inputs: int) -> Floats:
    """As outputs x inputs x 3 x 3, from a convolution's input and the gradient of its output."""
    sums = np.zeros((POINTS, gradient.shape[3] // WIDE, -(-inputs // NATIVE) * NATIVE, WIDE), np.float32)
    _correlate(source, gradient, sums)
    taps = TAP_TRANSFORM.T.astype(np.float32) @ sums.reshape(POINTS, -1)
    return taps.reshape(9, *sums.shape[1:]).transpose(1, 3, 2, 0).reshape(gradient.shape[3], -1, 3, 3)[:, :inputs]


@kernel
def activate(convolved: Floats, activation: Floats, result: Floats) -> None:
    """``max(gain * convolved + shift, floor)``"""
    channels, length = convolved.shape[3], convolved[0].size
    for sample in range(len(convolved)):
        for at in range(sample * length, (sample + 1) * length, channels):
            for channel in range(0, channels, LANES):
                own = 3 * sample * channels + channel
                value = fma(load(convolved, at + channel), load(activation, own), load(activation, own + channels))
                store(result, at + channel, maximum(value, load(activation, own + 2 * channels)))


@kernel
def activation_gradients(convolved: Floats, activation: Floats, gradient: Floats, of_activation: Floats) -> None:
    """From the gradient of ``activate``'s result. That of ``convolved`` takes the place of its values."""
    channels, length = convolved.shape[3], convolved[0].size
    for sample in range(len(convolved)):
        for channel in range(0, channels, LANES):
            own = 3 * sample * channels + channel
            gain, shift = load(activation, own), load(activation, own + channels)
            floor = load(activation, own + 2 * channels)
            of_gain = of_shift = of_floor = splat(0.0)
            for at in range(sample * length + channel, (sample + 1) * length, channels):
                value, whole = load(convolved, at), load(gradient, at)
                passed = select_less(floor, fma(value, gain, shift), whole, 0.0)
                of_gain, of_shift, of_floor = (
                    fma(passed, value, of_gain),
                    of_shift + passed,
                    of_floor + (whole - passed),
                )
                store(convolved, at, passed * gain)
            store(of_activation, own, of_gain)
            store(of_activation, own + channels, of_shift)
            store(of_activation, own + 2 * channels, of_floor)
