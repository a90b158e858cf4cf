"""Filter each group, and average the overlapping blocks with weights that favour sparse groups.

Threads add to the same planes. The references are cut into tiles so large that two tiles that do not touch share no
pixel, and the tiles are taken in four rounds, like the squares of a 2x2 pattern. Each pixel's additions then come
in one order, whatever the number of threads.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel, variants
from vsr.compute.planes import Plane, PlanePool, address, stride_of
from vsr.compute.scratch import aligned
from vsr.compute.unroll import Memory, Value, unrolled, whole_vectors
from vsr.compute.vector import LANES, NATIVE, WIDE, fma, load, load_wide, maximum, pointer, splat, store, total
from vsr.compute.workers import Workers
from vsr.vbm3d.matching import FRAME_SHIFT, OFFSET_MASK, ROW_SHIFT, ZERO, Matches
from vsr.vbm3d.parameters import MAX_BLOCK, Step
from vsr.vbm3d.search import Integers
from vsr.vbm3d.shrinkage import PER_SLOT, SMALL, add_block, analyse, filter_small_group, shrink, slot_size, synthesise

_SOURCE, _PILOT, _SUMS, _WEIGHTS = range(4)
_KINDS = 4  # of plane, as just listed
_TILE = (32, 256)  # height and width in pixels: a tile's planes fit the second-level cache
_ACROSS = 4  # tiles in a row of a frame too narrow for so many of that width, so that threads share it evenly
_AHEAD = 24  # pixels to the right of a block that are fetched for the groups to come
_FETCHING = 16  # members of a group that fetch ahead: further ones mostly lie on the same cache lines
_RUN = 512  # pixels of a row that are normalised at a time
_LEAST_SIGMA = 1e-6  # keeps 0 / 0 out of the Wiener gain

_load_native = load_wide if NATIVE == WIDE else load


@functools.lru_cache(maxsize=64)
def _window(block: int, taper: float) -> tuple[Plane, Plane]:
    """The Kaiser window along one axis, and over a block whose rows are filled to whole vectors with zeros."""
    line = np.kaiser(block, taper).astype(np.float32)
    return line, np.outer(line, np.pad(line, (0, whole_vectors(block) - block))).ravel()


class Accumulator:
    """The weighted sum of the blocks that fall on one plane.

    A block's weight is noted at its corner only. Spreading it over the block is one separable filter at the end.
    """

    def __init__(self, shape: tuple[int, ...], workers: Workers, pool: PlanePool) -> None:
        self._workers, self._pool = workers, pool
        self.sums, self.weights = pool.take(shape), pool.take(shape)
        self.addresses = address(self.sums), address(self.weights)
        workers.run(_clear, shape[0] + MAX_BLOCK, *self.addresses, stride_of(self.sums), shape[1])

    def finish(self, step: Step) -> Plane:
        """The weighted mean, in a plane of the pool that is now the caller's."""
        (height, width), line = self.sums.shape, _window(step.block, step.taper)[0]
        self._workers.run(_normaliser(int(step.block)), height, *self.addresses, stride_of(self.sums), width, line)
        self._pool.give(self.weights)
        return self.sums


@kernel
def _clear(start: int, stop: int, sums: int, weights: int, stride: int, width: int) -> None:
    """Zero both planes, with as much of the margin as a block or a vector reaches."""
    for y in range(start - MAX_BLOCK, stop - MAX_BLOCK):
        for x in range(-MAX_BLOCK, width + LANES, LANES):
            store(pointer(sums), y * stride + x, splat(0))
            store(pointer(weights), y * stride + x, splat(0))


@variants
def _normaliser(block: int) -> Callable[..., None]:
    def normalise(start: int, stop: int, sums: int, weights: int, stride: int, width: int, line: Plane) -> None:
        columns = np.empty(MAX_BLOCK + _RUN, np.float32)
        for y in range(start, stop):
            for left in range(0, width, _RUN):
                first, run = y * stride + left, min(_RUN, width - left)
                for x in range(-MAX_BLOCK, run, LANES):
                    weight = splat(0)
                    for tap in range(block):
                        weight = fma(load(pointer(weights), first + x - tap * stride), line[tap], weight)
                    store(columns, MAX_BLOCK + x, weight)
                for x in range(0, run, LANES):
                    weight = splat(0)
                    for tap in range(block):
                        weight = fma(load(columns, MAX_BLOCK + x - tap), line[tap], weight)
                    store(pointer(sums), first + x, load(pointer(sums), first + x) / maximum(weight, 1e-20))

    return normalise


@unrolled
def _fetch_ahead(builder: Any, rows: int, corner: Memory, stride: Value) -> None:
    """A group walks along more rows, in more planes, than the processor's own prefetcher follows."""
    for y in range(rows):
        (corner + (stride * y + _AHEAD)).prefetch()


@inline
def _locate_members(members: Integers, count: int, frames: Any, origin: int, stride: int, addresses: Any) -> None:
    """Each member's corner in each kind of plane, or 0 where its frame has no sums. ``origin`` is the reference's."""
    for member in range(np.uint64(max(count, PER_SLOT))):
        packed = np.int64(members[member if count > 1 else np.uint64(0)])
        frame = np.uint64(packed >> FRAME_SHIFT)
        down, across = (packed >> ROW_SHIFT & OFFSET_MASK) - ZERO, (packed & OFFSET_MASK) - ZERO
        offset = 4 * (origin + down * stride + across)
        for kind in range(_KINDS):
            addresses[kind, member] = frames[frame, kind] + offset if frames[frame, kind] else 0


@variants
def _filter(block: int, group: int, transform: str, rule: str) -> Callable[..., None]:
    places, pitch, area = max(group, PER_SLOT), slot_size(block), block * whole_vectors(block)
    size = places // PER_SLOT * pitch
    spectral, piloted = transform != "identity", rule == "piloted"
    is_small, fetching = block == SMALL and not spectral, max(WIDE // block, 1)

    def filter_groups(
        start: int,
        stop: int,
        tiles: Integers,
        frames: NDArray[np.int64],
        stride: int,
        rows: Integers,
        columns: Integers,
        members: Integers,
        counts: NDArray[np.uint8],
        variance: float,
        window: Plane,
    ) -> None:
        spectrum, pilot_spectrum = aligned(size, np.float32), aligned(size, np.float32)
        weighted, energy = aligned(area, np.float32), aligned(NATIVE, np.float32)
        addresses = np.empty((_KINDS, places), np.int64)
        sources, pilots, sums, weights = addresses[_SOURCE], addresses[_PILOT], addresses[_SUMS], addresses[_WEIGHTS]
        for tile in range(start, stop):
            for row in range(tiles[tile, 0], tiles[tile, 1]):
                for column in range(tiles[tile, 2], tiles[tile, 3]):
                    number = np.uint64(row * len(columns) + column)
                    origin = rows[np.uint64(row)] * stride + columns[np.uint64(column)]
                    count: Any = np.int64(counts[number])
                    slots = (count + PER_SLOT - 1) // PER_SLOT
                    _locate_members(members[number], count, frames, origin, stride, addresses)
                    for member in range(0 if column % fetching else min(count, _FETCHING)):
                        _fetch_ahead(block, pointer(sources[member]), stride)
                        if piloted:
                            _fetch_ahead(block, pointer(pilots[member]), stride)
                        if sums[member]:
                            _fetch_ahead(block, pointer(sums[member]), stride)
                            _fetch_ahead(1, pointer(weights[member]), stride)

                    if is_small:
                        filter_small_group(group, rule, sources, pilots, sums, weights, stride, count, variance, window)
                        continue
                    if spectral:
                        analyse(block, transform, sources, stride, slots, spectrum)
                        if piloted:
                            analyse(block, transform, pilots, stride, slots, pilot_spectrum)
                    shrink(
                        block,
                        group,
                        transform,
                        rule,
                        sources,
                        pilots,
                        stride,
                        count,
                        variance,
                        spectrum,
                        pilot_spectrum,
                        energy,
                    )
                    if spectral:
                        synthesise(block, transform, slots, spectrum)

                    weight = np.float32(1) / total(_load_native(energy, 0))
                    for index in range(0, area, LANES):
                        store(weighted, index, load(window, index) * weight)
                    for member in range(count):
                        if sums[member]:
                            place = member * pitch if member < slots else (member - slots) * pitch + LANES
                            add_block(block, spectrum, place, weighted, pointer(sums[member]), stride)
                            pointer(weights[member])[0] += weight

    return filter_groups


@functools.lru_cache(maxsize=256)
def _rounds(references: tuple[int, int], step: int, span: int) -> list[Integers]:
    """For each round, its tiles as ranges of reference rows and columns. A group covers at most ``span`` pixels."""
    cuts = []
    sides = _TILE[0], min(_TILE[1], references[1] * step // _ACROSS - 2 * step)
    for count, least in zip(references, sides, strict=True):
        # One more reference allows for the two at the ends, which lie closer than a step to their neighbours.
        pieces = max(count // (-(-max(span, least, _TILE[0]) // step) + 1), 1)
        pieces -= pieces % 2 if pieces > 1 else 0
        cuts.append([(count * piece // pieces, count * (piece + 1) // pieces) for piece in range(pieces)])
    rounds = [[(*y, *x) for y in cuts[0][top::2] for x in cuts[1][left::2]] for top in (0, 1) for left in (0, 1)]
    return [np.array(tiles, np.int32) for tiles in rounds if tiles]


def filter_groups(
    sources: Sequence[Plane],
    pilots: Sequence[Plane] | None,
    targets: Sequence[Accumulator | None],
    matches: Matches,
    step: Step,
    sigma: float,
    workers: Workers,
) -> None:
    """Filter one frame's groups, and add each member to the accumulator of its own frame, if that has one.

    The three lists follow the frames that were matched. Only Wiener shrinkage reads ``pilots``.
    """
    rule = "piloted" if pilots and step.shrink == "wiener" else step.shrink
    function = _filter(int(step.block), int(step.group), step.transform, rule)
    frames = [
        (address(source), address(pilot), *(target.addresses if target else (0, 0)))
        for source, pilot, target in zip(sources, pilots or sources, targets, strict=True)
    ]
    arguments: tuple[Any, ...] = (
        np.array(frames, np.int64),
        stride_of(sources[0]),
        matches.rows,
        matches.columns,
        matches.members,
        matches.counts,
        max(float(sigma * step.factor), _LEAST_SIGMA) ** 2,
        _window(step.block, step.taper)[1],
    )
    span = 2 * matches.reach + whole_vectors(step.block)
    for tiles in _rounds((len(matches.rows), len(matches.columns)), step.step, span):
        workers.run(function, len(tiles), tiles, *arguments)
