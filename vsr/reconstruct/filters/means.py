"""Non-local means on 3x3 patches: the lightest spatial filter that smooths along edges and not across them.

A pair of pixels has one weight, which serves both of them and every plane that shares the guide. A tile is filtered row
by row, and for each offset it keeps the weights of the few rows that later ones still need.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.checks import check_whole
from vsr.compute.compiler import inline, kernel
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.scratch import aligned
from vsr.compute.unroll import Memory, NativeMemory, Value, Variables, loop, unrolled
from vsr.compute.vector import LANES, NATIVE, load, pointer, store, total
from vsr.compute.workers import Workers
from vsr.geometry import Axis
from vsr.observation.resampling import Kernel
from vsr.observation.separable import Resampler
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.stage import Filter, Load

_HEIGHT, _WIDTH = 48, 256  # of a tile: its weights fit the first-level cache
_RUN = 2 * NATIVE  # pixels averaged at once
_PITCH = _WIDTH + 3 * NATIVE  # of a row of weights: a vector to each side, and an odd count spreads them over the cache
_LINE = 16  # floats in a cache line
_AHEAD = 3  # rows
_FLAT = 0.05  # levels: where no pixel is further than about this from a tile's first, it has nothing to smooth


@dataclass(frozen=True)
class Means(Filter):
    """Each pixel is averaged with those nearby whose 3x3 patches are alike. Chroma goes by luma's patches."""

    search: int = 1
    """Radius in pixels."""
    turns: int = 1
    """Iterations that share the neighbours out among them, for speed."""

    def __post_init__(self) -> None:
        check_whole("search", self.search, 1, 7)
        check_whole("turns", self.turns, 1, 4)

    def memory(self, load: Load) -> float:
        return load.active * load.estimate_bytes

    def start(self, workspace: Workspace) -> "MeansRunner":
        return MeansRunner(workspace, search=self.search, turns=self.turns)


class MeansRunner:
    def __init__(self, workspace: Workspace, *, search: int, turns: int) -> None:
        self._workspace, self._search, self._turns = workspace, search, turns
        self._colour = len(workspace.axes) >= 3
        self._to_chroma = None
        if self._colour and workspace.axes[1] != workspace.axes[0]:
            matrices = []
            for luma, chroma in zip(*workspace.axes[:2], strict=True):
                step = round(luma.low / chroma.low)
                siting = chroma.offset * step / (chroma.scale - 1) if chroma.scale > 1 else 0.0
                matrices.append(Kernel("box").shrink(Axis(chroma.high, luma.high, step, siting)))
            self._to_chroma = Resampler(matrices[0], matrices[1], workspace.workers)

    def filter(self, frame: Frame, planes: Sequence[Plane], sigma: float) -> list[Plane]:
        """Filter planes with extended edges, as this iteration of ``frame``. The result comes from the pool."""
        pool, workers, turns = self._workspace.pool, self._workspace.workers, self._turns
        offsets = disc(self._search, turns, (frame.iteration + frame.number) % turns)
        fixed = self._workspace.fixed
        results = [pool.take(plane.shape) for plane in planes[fixed:]]

        def smooth(first: int, stop: int, guide: Plane) -> None:
            nonlocal_means(planes[first:stop], guide, offsets, sigma, results[first - fixed : stop - fixed], workers)

        if self._to_chroma:
            small = extend_edges(self._to_chroma(planes[0], pool.take(self._to_chroma.shape)))
            smooth(1, 3, small)
            pool.give(small)
            if not fixed:
                smooth(0, 1, planes[0])
        elif self._colour:
            smooth(fixed, 3, planes[0])
        for index in range(3 if self._colour else fixed, len(planes)):
            smooth(index, index + 1, planes[index])
        return results

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        for frame in active:
            yield frame, self.filter(frame, frame.estimate, frame.sigma)


@unrolled
def _weigh_row(
    builder: Any, guide: NativeMemory, stride: Value, offset: Value, vectors: Value, scale: Value, weights: NativeMemory
) -> None:
    """The weight between each pixel of a row and the one ``offset`` further on."""

    def column_energy(x: Value | int) -> Value:
        above, middle, below = (guide + x + stride * row for row in (-1, 0, 1))
        a, b, c = (row[offset] - row[0] for row in (above, middle, below))
        return a * a + b * b + c * c

    carried = Variables([column_energy(-NATIVE), column_energy(0)])
    with loop(builder, vectors) as number:
        (before, own), after = carried.get(), column_energy((number + 1) * NATIVE)
        left, right = before.shuffle(own, range(NATIVE - 1, 2 * NATIVE - 1)), own.shuffle(after, range(1, NATIVE + 1))
        root = own.like(1.0) / ((left + own + right) * scale + 1.0)
        square = root * root
        weights[number * NATIVE] = square * square
        carried.set([own, after])


@unrolled
def _average_row(
    builder: Any,
    picture: NativeMemory,
    weights: NativeMemory,
    neighbours: Memory,
    count: Value,
    runs: Value,
    target: NativeMemory,
) -> None:
    """Each pixel's mean with its neighbours. For each, ``neighbours`` gives its offset and where its weights start."""
    with loop(builder, runs) as run:
        places = [run * _RUN + x for x in range(0, _RUN, NATIVE)]
        sums = Variables([picture[x] for x in places])
        totals = Variables([picture[0].like(1.0)] * len(places))
        with loop(builder, count) as number:
            pixels, own = picture + neighbours.integer(number * 2), weights + neighbours.integer(number * 2 + 1)
            sums.set([value + pixels[x] * own[x] for value, x in zip(sums.get(), places, strict=True)])
            totals.set([value + own[x] for value, x in zip(totals.get(), places, strict=True)])
        for x, value, weight in zip(places, sums.get(), totals.get(), strict=True):
            target[x] = value / weight


@unrolled
def _fetch_row(builder: Any, row: Memory) -> None:
    """A tile's rows are too short for the processor's own prefetcher."""
    for x in range(-_LINE, _WIDTH + 2 * _LINE, _LINE):
        (row + x).prefetch()


@inline
def _is_flat(picture: Any, corner: int, stride: int, height: int, width: int, reach: int) -> bool:
    """Whether a tile, and as much around it as its means reach, is of one level."""
    level, last = picture[corner], width + reach - LANES
    for row in range(corner - reach * stride, corner + (height + reach) * stride, stride):
        for x in range(-reach, width + reach, LANES):
            if not total(abs(load(picture, row + min(x, last)) - level)) <= _FLAT:
                return False
    return True


@kernel
def _means(start: int, stop: int, geometry: Any, guide: int, offsets: Any, scale: float, planes: Any) -> None:
    """``planes`` holds the addresses of each picture and its target."""
    stride, height, width = geometry
    pairs, reach = offsets[: len(offsets) // 2], 0  # one of each opposite pair, and none of them upwards
    for pair in range(len(pairs)):
        reach = max(reach, pairs[pair, 0], abs(pairs[pair, 1]))
    kept = reach + 1  # rows of weights for each offset
    weights = aligned(len(pairs) * kept * _PITCH, np.float32)
    neighbours = np.empty((2 * len(pairs), 2), np.int64)
    across = (width + _WIDTH - 1) // _WIDTH
    for tile in range(start, stop):
        top, left = tile // across * _HEIGHT, tile % across * _WIDTH
        corner, rows, columns = top * stride + left, min(_HEIGHT, height - top), min(_WIDTH, width - left)
        runs = (columns + _RUN - 1) // _RUN

        flat = True
        for plane in range(len(planes)):
            flat = flat and _is_flat(pointer(planes[plane, 0]), corner, stride, rows, columns, reach)
        if flat:
            for plane in range(len(planes)):
                for row in range(corner, corner + rows * stride, stride):
                    for at in range(row, row + columns, LANES):
                        store(pointer(planes[plane, 1]), at, load(pointer(planes[plane, 0]), at))
            continue

        for y in range(-reach, rows):
            at, ring = corner + y * stride, (y + kept) % kept
            _fetch_row(pointer(guide + 4 * (at + (reach + _AHEAD) * stride)))
            for pair in range(len(pairs)):
                down, right = pairs[pair, 0], pairs[pair, 1]
                if y + down < 0:
                    continue
                offset, first = down * stride + right, pair * kept * _PITCH + NATIVE
                own = first + ring * _PITCH
                # The opposite neighbour's weight is that of the pixel it lies on, in a row that was weighed before.
                opposite = first + (ring - down if ring >= down else ring - down + kept) * _PITCH - right
                neighbours[2 * pair, 0], neighbours[2 * pair, 1] = offset, own
                neighbours[2 * pair + 1, 0], neighbours[2 * pair + 1, 1] = -offset, opposite
                x = -NATIVE if right > 0 else 0
                vectors = runs * _RUN // NATIVE + (1 if right else 0)
                into = pointer(np.int64(weights.ctypes.data) + 4 * (own + x))
                _weigh_row(pointer(guide + 4 * (at + x)), stride, offset, vectors, scale, into)
            if y >= 0:
                for plane in range(len(planes)):
                    picture, target = pointer(planes[plane, 0] + 4 * at), pointer(planes[plane, 1] + 4 * at)
                    _fetch_row(pointer(planes[plane, 1] + 4 * (at + _AHEAD * stride)))
                    _average_row(picture, weights, neighbours, len(neighbours), runs, target)


@cache
def disc(radius: int, turns: int = 1, turn: int = 0) -> NDArray[np.int64]:
    """The offsets within ``radius``, in opposite pairs; or one of ``turns`` even shares of them."""
    span = range(-radius, radius + 1)
    half = [(y, x) for y in span for x in span if (y, x) > (0, 0) and y * y + x * x <= radius * (radius + 1)]
    share = sorted(half, key=lambda offset: (math.hypot(*offset), math.atan2(*offset)))[turn::turns]
    return np.array(share + [(-y, -x) for y, x in share], np.int64).reshape(-1, 2)


def nonlocal_means(
    pictures: Sequence[Plane],
    guide: Plane,
    offsets: NDArray[np.int64],
    sigma: float,
    targets: Sequence[Plane],
    workers: Workers,
) -> None:
    """Fill ``targets`` with each pixel's mean with those at ``offsets``, from ``disc``, whose patches are alike.

    A patch of ``guide`` that differs by ``sigma`` RMS counts a sixteenth. Pictures and guide are padded alike, with
    extended edges.
    """
    height, width = guide.shape
    planes = np.array([(address(picture), address(target)) for picture, target in zip(pictures, targets, strict=True)])
    tiles = -(-height // _HEIGHT) * -(-width // _WIDTH)
    scale = 1 / (9 * max(float(sigma), 1e-3) ** 2)
    workers.run(_means, tiles, (stride_of(guide), height, width), address(guide), offsets, scale, planes)
