"""Compiled application of per-axis sparse matrices to padded planes.

Down the picture, a matrix row is a weighted sum of picture rows, which vectorises as it stands. Across it, the same is
done on a transposed strip with one picture row in each lane. The costlier pass across runs where the rows are fewer:
last when shrinking, and first when enlarging. What lies between the two passes is only ever a band that fits the cache.
"""

from functools import cached_property
from typing import Any

import numpy as np

from vsr.compute.compiler import inline, kernel
from vsr.compute.planes import Plane, address, row_stride
from vsr.compute.scratch import aligned
from vsr.compute.unroll import Memory, NativeMemory, Value, Variables, loop, side_by_side, transposed, unrolled
from vsr.compute.vector import LANES, NATIVE, pointer
from vsr.compute.workers import Workers
from vsr.observation.packing import Blocks, Integers, in_bands, in_blocks

_DOWN, _ACROSS = 4, LANES  # matrix rows in a block
_RUN = 2 * NATIVE  # pixels summed at once going down: with a block's rows, eight chains of multiply-adds


def _sums(
    builder: Any,
    source: Memory,
    pitch: Value | int,
    samples: Memory,
    weights: Memory,
    taps: Value,
    shape: tuple[int, int],
) -> list[list[Value]]:
    """One block's weighted sums of the source's lines. ``shape`` is the block's rows, and the vectors of a line."""
    rows, vectors = shape
    carried = Variables([source[0].like(0.0)] * (rows * vectors))
    with loop(builder, taps) as tap:
        line = source + samples.integer(tap) * pitch
        pixels = [line[part * NATIVE] for part in range(vectors)]
        terms = [pixel * weights.scalar(tap * rows + row) for row in range(rows) for pixel in pixels]
        carried.set([total + term for total, term in zip(carried.get(), terms, strict=True)])
    totals = carried.get()
    return [totals[row * vectors : (row + 1) * vectors] for row in range(rows)]


@unrolled
def _sum_down(
    builder: Any,
    source: NativeMemory,
    stride: Value,
    runs: Value,
    starts: Memory,
    samples: Memory,
    weights: Memory,
    block: Value,
    target: NativeMemory,
    base_at: Value,
    trail_at: Value,
    offset: Value,
    momentum: Value,
) -> None:
    """One block of rows, which have the source's stride. An address is 0 where there is no such plane."""
    first = starts.integer(block)
    taps = starts.integer(block + 1) - first
    base, trail = (NativeMemory(builder, at.floats().raw) for at in (base_at, trail_at))
    with loop(builder, runs) as run:
        left = run * _RUN
        sums = _sums(builder, source + left, stride, samples + first, weights + first * _DOWN, taps, (_DOWN, 2))
        places = [offset + stride * row + left + part * NATIVE for row in range(_DOWN) for part in range(2)]
        results = Variables([value for row in sums for value in row])
        with builder.if_then(base_at.is_set()):
            results.set([value + base[at] for value, at in zip(results.get(), places, strict=True)])
        for value, at in zip(results.get(), places, strict=True):
            target[at] = value
        with builder.if_then(trail_at.is_set()):
            for value, at in zip(results.get(), places, strict=True):
                trail[at] = (value - trail[at]) * momentum + value


@unrolled
def _transpose_strip(builder: Any, rows: Memory, tiles: Value, columns: NativeMemory) -> None:
    """Make each column of the rows at these addresses a vector."""
    sources = [rows.floats(lane) for lane in range(NATIVE)]
    with loop(builder, tiles) as tile:
        pixels = [source[tile * LANES] for source in sources]
        for x, column in enumerate(transposed([side_by_side(pixels[lane::LANES]) for lane in range(LANES)])):
            columns[(tile * LANES + x) * NATIVE] = column


@unrolled
def _sum_across(
    builder: Any,
    columns: NativeMemory,
    starts: Memory,
    samples: Memory,
    weights: Memory,
    blocks: Value,
    factor: Value,
    target: Memory,
    base: Value,
    stride: Value,
) -> None:
    """Fill a strip's rows from its transposed source. ``base`` is the address of rows to add, or 0."""
    with loop(builder, blocks) as block:
        first = starts.integer(block)
        taps = starts.integer(block + 1) - first
        sums = _sums(builder, columns, NATIVE, samples + first, weights + first * _ACROSS, taps, (_ACROSS, 1))
        tile = transposed([column * factor for (column,) in sums])
        halves = [range(half, half + LANES) for half in range(0, NATIVE, LANES)]
        results = Variables([row.shuffle(row, half) for half in halves for row in tile])
        places = [stride * row + block * _ACROSS for row in range(NATIVE)]
        with builder.if_then(base.is_set()):
            results.set([value + base.floats()[at] for value, at in zip(results.get(), places, strict=True)])
        for value, at in zip(results.get(), places, strict=True):
            target[at] = value


@inline
def _across(
    rows: Any, width: int, columns: Any, blocks: Blocks, factor: float, target: int, base: int, stride: int
) -> None:
    """The horizontal matrix, on the strip whose rows are at the addresses in ``rows``."""
    starts, samples, weights = blocks
    _transpose_strip(rows, (width + LANES - 1) // LANES, columns)
    _sum_across(columns, starts, samples, weights, len(starts) - 1, factor, pointer(target), base, stride)


@kernel
def _shrink(
    start: int, stop: int, sizes: Any, vertical: Blocks, horizontal: Blocks, planes: Any, factor: float
) -> None:
    """Strips of the target, first down and then across."""
    (width, stride, _, target_stride), (source, target, base, _) = sizes, planes
    starts, samples, weights = vertical
    strip, columns = aligned(NATIVE * stride, np.float32), aligned((width + LANES) * NATIVE, np.float32)
    rows = np.empty(NATIVE, np.int64)
    for row in range(NATIVE):
        rows[row] = np.int64(strip.ctypes.data) + 4 * row * stride
    runs = (width + _RUN - 1) // _RUN
    for top in range(start * NATIVE, stop * NATIVE, NATIVE):
        for row in range(0, NATIVE, _DOWN):
            block = (top + row) // _DOWN
            _sum_down(pointer(source), stride, runs, starts, samples, weights, block, strip, 0, 0, row * stride, 0.0)
        at = 4 * top * target_stride
        _across(rows, width, columns, horizontal, factor, target + at, base + at if base else 0, target_stride)


@kernel
def _enlarge(
    start: int,
    stop: int,
    sizes: Any,
    vertical: Blocks,
    horizontal: Blocks,
    bands: Integers,
    band_rows: Integers,
    planes: Any,
    factor: float,
    momentum: float,
) -> None:
    """Bands of the target, first across and then down."""
    (width, stride, target_width, target_stride), (source, target, base, trail) = sizes, planes
    starts, samples, weights = vertical
    tallest = 0
    for band in range(start, stop):
        tallest = max(tallest, bands[band + 1, 1] - bands[band, 1])
    widened, columns = (
        aligned(tallest * target_stride + NATIVE, np.float32),
        aligned((width + LANES) * NATIVE, np.float32),
    )
    rows = np.empty(NATIVE, np.int64)
    runs, summed = (target_width + _RUN - 1) // _RUN, (len(horizontal[0]) - 1) * _ACROSS
    for row in range(tallest):  # whole runs read further than the horizontal blocks write
        for x in range(summed, runs * _RUN):
            widened[row * target_stride + x] = 0
    for band in range(start, stop):
        first_row = bands[band, 1]
        for top in range(0, bands[band + 1, 1] - first_row, NATIVE):
            for row in range(NATIVE):
                rows[row] = source + 4 * stride * np.int64(band_rows[first_row + top + row])
            at = np.int64(widened.ctypes.data) + 4 * top * target_stride
            _across(rows, width, columns, horizontal, factor, at, 0, target_stride)
        for block in range(bands[band, 0], bands[band + 1, 0]):
            at = block * _DOWN * target_stride
            _sum_down(
                widened,
                target_stride,
                runs,
                starts,
                samples,
                weights,
                block,
                pointer(target),
                base,
                trail,
                at,
                momentum,
            )


class Resampler:
    """``target = base + factor * vertical @ source @ horizontal.T`` on padded planes."""

    def __init__(self, vertical: Any, horizontal: Any, workers: Workers) -> None:
        self.shape: tuple[int, int] = vertical.shape[0], horizontal.shape[0]
        self._source_shape = vertical.shape[1], horizontal.shape[1]
        self._workers = workers
        source_width, width = self._source_shape[1], self.shape[1]
        self._sizes = source_width, row_stride(source_width), width, row_stride(width)
        self._vertical, self._horizontal = in_blocks(vertical, _DOWN, NATIVE), in_blocks(horizontal, _ACROSS, _ACROSS)

    @cached_property
    def _banded(self) -> tuple[Blocks, Integers, Integers]:
        return in_bands(self._vertical)

    def __call__(
        self,
        source: Plane,
        target: Plane,
        base: Plane | None = None,
        factor: float = 1.0,
        trail: Plane | None = None,
        momentum: float = 0.0,
    ) -> Plane:
        """Fill and return ``target``, which may be ``base``.

        In the same pass ``trail``, an earlier result, becomes ``target + momentum * (target - trail)``.
        """
        planes = (
            _address(source, self._source_shape),
            _address(target, self.shape),
            _address(base, self.shape),
            _address(trail, self.shape),
        )
        if trail is None and self.shape[0] <= self._source_shape[0]:
            strips = -(-self.shape[0] // NATIVE)
            self._workers.run(_shrink, strips, self._sizes, self._vertical, self._horizontal, planes, float(factor))
        else:
            vertical, bands, rows = self._banded
            inputs = self._sizes, vertical, self._horizontal, bands, rows, planes, float(factor), float(momentum)
            self._workers.run(_enlarge, len(bands) - 1, *inputs)
        return target


def _address(plane: Plane | None, shape: tuple[int, int]) -> int:
    if plane is None:
        return 0
    if plane.shape != shape:
        raise ValueError(f"expected a plane of {shape}, not of {plane.shape}")
    return address(plane)
