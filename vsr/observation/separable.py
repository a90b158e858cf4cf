"""Compiled application of per-axis sparse matrices to padded planes.

Along columns a matrix row is a weighted sum of picture rows, which vectorises as it stands. Along rows the same code
runs on a transposed strip of eight rows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, identity

from vsr.compute.compiler import inline, kernel
from vsr.compute.planes import Plane, PlanePool, address, stride_of
from vsr.compute.vector import LANES, fma, load, pointer, splat, store, transpose
from vsr.compute.workers import Workers

Taps = tuple[NDArray[np.int32], NDArray[np.float32]]
"""A sparse matrix as equally long rows of column numbers and weights, with zero rows up to a multiple of eight."""

_RUN = 4 * LANES  # pixels summed at once: four independent chains hide the latency of a multiply-add


def taps_of(matrix: Any) -> Taps:
    """Pack a SciPy sparse matrix for the kernels."""
    matrix = csr_array(matrix)
    lengths = np.diff(matrix.indptr)
    shape = (-(-len(lengths) // LANES) * LANES, max(int(lengths.max()), 1))
    columns, weights = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
    rows = np.repeat(np.arange(len(lengths)), lengths)
    places = np.arange(matrix.nnz) - matrix.indptr[rows]
    columns[rows, places], weights[rows, places] = matrix.indices, matrix.data
    return columns, weights


@inline
def _sum_rows(source: Any, stride: int, x: int, taps: Taps, row: int) -> Any:
    columns, weights = taps
    a = b = c = d = splat(0.0)
    for tap in range(columns.shape[1]):
        at, weight = columns[row, tap] * stride + x, splat(weights[row, tap])
        a = fma(load(source, at), weight, a)
        b = fma(load(source, at + LANES), weight, b)
        c = fma(load(source, at + 2 * LANES), weight, c)
        d = fma(load(source, at + 3 * LANES), weight, d)
    return a, b, c, d


@inline
def _sum_columns(source: Any, taps: Taps, target: Any) -> None:
    columns, weights = taps
    for x in range(0, columns.shape[0], 4):
        a = b = c = d = splat(0.0)
        for tap in range(columns.shape[1]):
            a = fma(load(source, columns[x, tap] * LANES), weights[x, tap], a)
            b = fma(load(source, columns[x + 1, tap] * LANES), weights[x + 1, tap], b)
            c = fma(load(source, columns[x + 2, tap] * LANES), weights[x + 2, tap], c)
            d = fma(load(source, columns[x + 3, tap] * LANES), weights[x + 3, tap], d)
        store(target, x * LANES, a)
        store(target, (x + 1) * LANES, b)
        store(target, (x + 2) * LANES, c)
        store(target, (x + 3) * LANES, d)


@kernel
def _strips(start: int, stop: int, shape: Any, vertical: Taps, horizontal: Taps, planes: Any, factor: float) -> None:
    """Both matrices, for strips of eight target rows.

    ``shape`` is the source's width and stride, and the target's stride. ``planes`` holds the addresses of source, base
    and target; 0 for no base.
    """
    width, stride, pitch = shape
    source, base, target = pointer(planes[0]), pointer(planes[1]), pointer(planes[2])
    tile = np.empty(LANES * _RUN, np.float32)
    before = np.empty((width + _RUN) * LANES, np.float32)
    after = np.empty(horizontal[0].shape[0] * LANES, np.float32)
    for top in range(start * LANES, stop * LANES, LANES):
        for x in range(0, width, _RUN):
            for row in range(LANES):
                sums = _sum_rows(source, stride, x, vertical, top + row)
                for part in range(4):
                    store(tile, row * _RUN + part * LANES, sums[part] * factor)
            for part in range(0, _RUN, LANES):
                transpose(tile, part, _RUN, before, (x + part) * LANES, LANES)
        _sum_columns(before, horizontal, after)
        for x in range(0, horizontal[0].shape[0], LANES):
            transpose(after, x * LANES, LANES, tile, 0, LANES)
            for row in range(LANES):
                at, value = (top + row) * pitch + x, load(tile, row * LANES)
                store(target, at, value + load(base, at) if planes[1] else value)


@kernel
def _rows(start: int, stop: int, stride: int, width: int, vertical: Taps, planes: Any, momentum: float) -> None:
    """The vertical matrix alone. ``planes`` holds the addresses of source, base, target and trail; 0 for none."""
    source, base, target, trail = pointer(planes[0]), pointer(planes[1]), pointer(planes[2]), pointer(planes[3])
    for row in range(start, stop):
        for x in range(0, width, _RUN):
            sums = _sum_rows(source, stride, x, vertical, row)
            for part in range(4):
                at = row * stride + x + part * LANES
                value = sums[part] + load(base, at) if planes[1] else sums[part]
                store(target, at, value)
                if planes[3]:
                    store(trail, at, fma(value - load(trail, at), momentum, value))


class Resampler:
    """``target = base + factor * vertical @ source @ horizontal.T`` on padded planes."""

    def __init__(self, vertical: Any, horizontal: Any, workers: Workers) -> None:
        self.shape: tuple[int, int] = vertical.shape[0], horizontal.shape[0]
        self._source_shape = vertical.shape[1], horizontal.shape[1]
        self._vertical, self._horizontal = taps_of(vertical), taps_of(horizontal)
        self._workers = workers
        self._keep_rows = taps_of(identity(vertical.shape[1]))
        self._scratch = PlanePool()

    def _run_strips(self, source: Plane, vertical: Taps, base: Plane | None, target: Plane, factor: float) -> None:
        shape, planes = (source.shape[1], stride_of(source), stride_of(target)), _addresses(source, base, target)
        self._workers.run(_strips, len(vertical[0]) // LANES, shape, vertical, self._horizontal, planes, float(factor))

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
        results = [plane for plane in (target, base, trail) if plane is not None]
        if source.shape != self._source_shape or any(plane.shape != self.shape for plane in results):
            raise ValueError(f"expected a source of {self._source_shape} and a target of {self.shape}")
        if trail is None and self.shape[0] <= source.shape[0]:
            self._run_strips(source, self._vertical, base, target, factor)
            return target
        # When enlarging, the costlier horizontal pass goes first, while the rows are few.
        widened = self._scratch.take((source.shape[0], self.shape[1]))
        self._run_strips(source, self._keep_rows, None, widened, factor)
        inputs = stride_of(target), self.shape[1], self._vertical, _addresses(widened, base, target, trail)
        self._workers.run(_rows, self.shape[0], *inputs, float(momentum))
        self._scratch.give(widened)
        return target


def _addresses(*planes: Plane | None) -> tuple[int, ...]:
    return tuple(0 if plane is None else address(plane) for plane in planes)
