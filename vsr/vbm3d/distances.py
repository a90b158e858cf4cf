"""The distances of candidate blocks from their references, for one reference in each lane.

The references' search windows are first interleaved, so that one aligned vector holds the same pixel of them all: no
lane is wasted at any block size, and nothing is summed across lanes. A candidate's key is its distance with its number
in the low bits, so ranking the keys ranks the candidates, and of two that are equally good the nearer wins.
"""

import math
from typing import Any

from vsr.compute.unroll import Memory, NativeMemory, Value, Variables, loop, side_by_side, transposed, unrolled
from vsr.compute.vector import LANES, NATIVE
from vsr.vbm3d.parameters import MAX_SEARCH
from vsr.vbm3d.ranking import CHUNK, EMPTY, admit
from vsr.vbm3d.search import ACROSS, COLUMNS, CORNER, DOWN, window_pitch

PENALTIES = (2 * MAX_SEARCH + 1) * NATIVE
"""Floats in the penalties of one axis: a vector for each offset."""

_AHEAD = 7 * NATIVE  # pixels to the right, where the next references will search


@unrolled
def interleave(builder: Any, corners: Memory, stride: Value, side: Value, window: NativeMemory, pitch: Value) -> None:
    """Copy the square at each lane's address, so that pixel (y, x) of them all is vector ``x`` of the window's row."""
    sources = [corners.floats(lane) for lane in range(NATIVE)]
    tiles = side.new(builder.udiv((side + (LANES - 1)).raw, side.like(LANES).raw))
    with loop(builder, side) as y:
        for source in sources[1::2]:  # neighbouring lanes mostly share a cache line
            (source + (y * stride + _AHEAD)).prefetch()
        with loop(builder, tiles) as tile:
            rows = [source[y * stride + tile * LANES] for source in sources]
            target = window + (y * pitch + tile * (LANES * NATIVE))
            for x, pixel in enumerate(transposed([side_by_side(rows[lane::LANES]) for lane in range(LANES)])):
                target[x * NATIVE] = pixel


@unrolled
def copy_block(
    builder: Any, block: int, window: NativeMemory, corner: Value, pitch: Value, reference: NativeMemory
) -> None:
    """Keep the interleaved block at ``corner`` of the window as the reference."""
    with loop(builder, block) as y:
        for x in range(0, block * NATIVE, NATIVE):
            (reference + y * window_pitch(block, 0))[x] = (window + (corner + y * pitch))[x]


@unrolled
def set_penalties(
    builder: Any, centres: NativeMemory, last: Value, search: Value, inertia: Value, penalties: NativeMemory
) -> None:
    """What each offset along one axis adds: nothing for 0, infinity for a start outside 0 to ``last``, else inertia."""
    centre, zero = centres[0], penalties[0].like(0.0)
    with loop(builder, search * 2 + 1) as number:
        offset = number - search
        start = centre + offset
        cost = (start < 0).select(zero.like(math.inf), inertia)
        penalties[(offset + MAX_SEARCH) * NATIVE] = (start < last + 1).select(cost, math.inf)
    penalties[MAX_SEARCH * NATIVE] = zero


def _key(distance: Value, number: Value, mask: Value) -> Value:
    return distance.bits() & (mask.like(EMPTY) - mask) | number


@unrolled
def measure_centre(
    builder: Any,
    block: int,
    reference: NativeMemory,
    window: NativeMemory,
    pitch: Value,
    candidates: Memory,
    number: Value,
    mask: Value,
    ranking: NativeMemory,
) -> None:
    """Make a visit's centre, which has no penalty, the first of an empty ranking."""
    corner = window + candidates.integer(number * COLUMNS + CORNER)
    carried = Variables([reference[0].like(0.0)])
    with loop(builder, block) as y:
        (total,) = carried.get()
        for x in range(0, block * NATIVE, NATIVE):
            difference = (reference + y * window_pitch(block, 0))[x] - (corner + y * pitch)[x]
            total += difference * difference
        carried.set([total])
    key = _key(carried.get()[0], number, mask)
    ranking[0] = (number < 1).select(key.like(0), key)  # a reference leads its group, even if it holds a NaN


@unrolled
def measure_chunk(
    builder: Any,
    block: int,
    reference: NativeMemory,
    window: NativeMemory,
    pitch: Value,
    row_penalties: NativeMemory,
    column_penalties: NativeMemory,
    candidates: Memory,
    first: Value,
    mask: Value,
    ranking: NativeMemory,
    chunks: Value,
) -> None:
    """Rank a chunk of candidates by their sums of squared differences from the reference, plus their penalties."""
    entries = [candidates + (first + number) * COLUMNS for number in range(CHUNK)]
    corners = [window + entry.integer(CORNER) for entry in entries]

    def penalty(entry: Memory) -> Value:
        down, across = ((entry.integer(axis) + MAX_SEARCH) * NATIVE for axis in (DOWN, ACROSS))
        return row_penalties[down] + column_penalties[across]

    carried = Variables([penalty(entry) for entry in entries])
    with loop(builder, block) as y:
        sums, rows = carried.get(), [corner + y * pitch for corner in corners]
        for x in range(0, block * NATIVE, NATIVE):
            pixel = (reference + y * window_pitch(block, 0))[x]
            differences = [pixel - row[x] for row in rows]
            sums = [total + difference * difference for total, difference in zip(sums, differences, strict=True)]
        carried.set(sums)
    admit(builder, ranking, chunks, [_key(total, first + number, mask) for number, total in enumerate(carried.get())])
