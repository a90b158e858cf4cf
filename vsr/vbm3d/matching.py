"""Block matching: for each reference block, the most similar blocks in its frame and the neighbouring ones.

A batch of references is matched at once, one in each lane. It visits the frames in turn, ranks each one's candidates,
and merges the best of them into the ranking from which the groups are taken.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, variants
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.scratch import aligned
from vsr.compute.vector import NATIVE
from vsr.compute.workers import Workers
from vsr.vbm3d.distances import PENALTIES, copy_block, interleave, measure_centre, measure_chunk, set_penalties
from vsr.vbm3d.parameters import MAX_GROUP, MAX_SEARCH, Step
from vsr.vbm3d.ranking import CHUNK, admit_best, clear
from vsr.vbm3d.search import ACROSS, CORNER, DOWN, OF_VISIT, Integers, plan, reach, window_pitch

# A member is packed as its frame's place in the list, then its offsets down and right from the reference, plus ZERO.
FRAME_SHIFT, ROW_SHIFT, OFFSET_MASK, ZERO = 24, 12, 0xFFF, 0x800

_Y, _X = 0, 1  # a batch's positions are a row of Y, with one entry for each lane, and a row of X


@dataclass(frozen=True)
class Matches:
    """The groups of one frame. They hold for any planes of the same size, at the same ``place``."""

    rows: Integers
    columns: Integers
    """Top left corners of the reference blocks."""
    members: Integers
    """References in row order x group: packed members, the reference itself first, then by rising distance."""
    counts: NDArray[np.uint8]
    """Members in each group, a power of two."""
    reach: int
    """No member is further from its reference along an axis, in pixels."""
    place: tuple[int, int]
    """The references' frame in the list that was matched, and that list's length."""


def grid(length: int, block: int, step: int, shift: int) -> Integers:
    """Where reference blocks start along one axis. They cover every pixel; ``shift`` moves all but the outer two."""
    last = length - block
    inner = np.arange(shift % step or step, last, step)
    return np.concatenate([[0], inner, [last]] if last else [[0]]).astype(np.int32)


@inline
def _chunks(count: int) -> int:
    return (count + CHUNK - 1) // CHUNK


@inline
def _locate_references(rows: Integers, columns: Integers, first: int, lanes: int, positions: Integers) -> None:
    """The corners of the references from number ``first`` on. Spare lanes repeat the last."""
    for lane in range(NATIVE):
        number, width = np.uint32(first + min(lane, lanes - 1)), np.uint32(len(columns))
        positions[_Y, lane] = rows[number // width]
        positions[_X, lane] = columns[number % width]


@inline
def _place_windows(frame: int, stride: int, search: int, around: Integers, centres: Integers, corners: Any) -> None:
    """Centre a visit's search windows on ``around``, and give the addresses at which they start."""
    for lane in range(np.uint64(NATIVE)):
        y, x = around[_Y, lane], around[_X, lane]
        centres[_Y, lane], centres[_X, lane] = y, x
        corners[lane] = frame + 4 * ((y - search) * stride + x - search)


@inline
def _locate_best(
    ranking: Integers, mask: int, candidates: Integers, centres: Integers, last: tuple[Any, Any], bests: Integers
) -> None:
    """Where a visit's best matches lie. If all distances overflow, that is still inside the frame."""
    for lane in range(np.uint64(NATIVE)):
        best = np.uint64(ranking[lane] & mask)
        bests[_Y, lane] = min(max(centres[_Y, lane] + candidates[best, DOWN], 0), last[_Y])
        bests[_X, lane] = min(max(centres[_X, lane] + candidates[best, ACROSS], 0), last[_X])


@inline
def _take_group(
    ranking: Integers, lane: int, mask: int, limit: int, visits: Any, candidates: Integers, centres: Any, group: Any
) -> int:
    """Pack one lane's best into ``group``, and return their count: the highest power of two within the limit."""
    count = len(group)
    while ranking[(count - 1) * NATIVE + lane] > limit:
        count //= 2
    own = np.uint64(lane)
    for place in range(np.uint64(count)):
        candidate = np.uint64(ranking[place * np.uint64(NATIVE) + own] & mask)
        visit = np.uint32(candidates[candidate, OF_VISIT])
        down = centres[visit, _Y, own] + candidates[candidate, DOWN] - centres[0, _Y, own]
        across = centres[visit, _X, own] + candidates[candidate, ACROSS] - centres[0, _X, own]
        group[place] = (visits[visit].frame << FRAME_SHIFT) + ((down + ZERO) << ROW_SHIFT) + across + ZERO
    return count


@variants
def _matcher(block: int) -> Callable[..., None]:
    window_size = (block + 2 * MAX_SEARCH) * window_pitch(block, MAX_SEARCH)
    reference_size = block * window_pitch(block, 0)

    def match_blocks(
        start: int,
        stop: int,
        frames: NDArray[np.int64],
        stride: int,
        rows: Integers,
        columns: Integers,
        visits: Any,
        candidates: Integers,
        mask: int,
        limit: int,
        inertia: float,
        members: Integers,
        counts: NDArray[np.uint8],
    ) -> None:
        """Fill ``members`` and ``counts`` for these batches. ``mask`` covers the bits of a key that are a number."""
        window, reference = aligned(window_size, np.float32), aligned(reference_size, np.float32)
        row_penalties, column_penalties = aligned(PENALTIES, np.float32), aligned(PENALTIES, np.float32)
        found, overall = aligned(MAX_GROUP * NATIVE, np.int32), aligned(MAX_GROUP * NATIVE, np.int32)
        centres, bests = np.empty((len(visits), 2, NATIVE), np.int32), np.empty((len(visits), 2, NATIVE), np.int32)
        corners = np.empty(NATIVE, np.int64)
        last, group_chunks = (rows[-1], columns[-1]), _chunks(members.shape[1])
        alone = len(visits) == 1

        for first in range(start * NATIVE, stop * NATIVE, NATIVE):
            lanes = min(NATIVE, len(counts) - first)
            _locate_references(rows, columns, first, lanes, bests[0])  # each is its own frame's best match
            clear(overall, group_chunks)

            for number in range(len(visits)):
                visit, centre = visits[number], centres[number]
                _place_windows(frames[visit.frame], stride, visit.search, bests[visit.follows], centre, corners)
                interleave(corners, stride, block + 2 * visit.search, window, visit.pitch)
                if number == 0:
                    copy_block(block, window, candidates[0, CORNER], visit.pitch, reference)
                cost = inertia if number else 0.0
                set_penalties(centre[_Y], last[_Y], visit.search, cost, row_penalties)
                set_penalties(centre[_X], last[_X], visit.search, cost, column_penalties)

                clear(found, _chunks(visit.keep))
                measure_centre(block, reference, window, visit.pitch, candidates, visit.first, mask, found)
                for chunk in range(visit.first + 1, visit.stop, CHUNK):
                    filled = _chunks(min(chunk + CHUNK - visit.first, visit.keep))
                    measure_chunk(
                        block,
                        reference,
                        window,
                        visit.pitch,
                        row_penalties,
                        column_penalties,
                        candidates,
                        chunk,
                        mask,
                        found,
                        filled,
                    )
                if not alone:
                    _locate_best(found, mask, candidates, centre, last, bests[number])
                    for place in range(0, visit.keep, CHUNK):
                        admit_best(overall, group_chunks, found, place, visit.keep)

            ranking = found if alone else overall
            for lane in range(lanes):
                group = members[first + lane]
                counts[first + lane] = _take_group(ranking, lane, mask, limit, visits, candidates, centres, group)

    return match_blocks


def match(
    frames: Sequence[Plane], centre: int, step: Step, shift: tuple[int, int], workers: Workers, sigma: float = 0.0
) -> Matches:
    """Group the blocks of ``frames[centre]``. The planes are padded, of one size, and no smaller than a block."""
    height, width = frames[centre].shape
    rows, columns = grid(height, step.block, step.step, shift[0]), grid(width, step.block, step.step, shift[1])
    visits, candidates = plan(step, len(frames), centre)
    references, area = len(rows) * len(columns), step.block**2
    largest = min(step.group, 1 << int(visits["keep"].sum()).bit_length() - 1)
    members, counts = np.empty((references, largest), np.int32), np.empty(references, np.uint8)
    mask = (1 << len(candidates).bit_length()) - 1
    limit = int(np.float32(min((step.cutoff + step.cutoff_slope * sigma**2) * area, 1e38)).view(np.int32)) | mask
    workers.run(
        _matcher(int(step.block)),
        -(-references // NATIVE),
        np.array([address(frame) for frame in frames], np.int64),
        stride_of(frames[centre]),
        rows,
        columns,
        visits,
        candidates,
        mask,
        limit,
        float(step.inertia * area),
        members,
        counts,
    )
    return Matches(rows, columns, members, counts, reach(step, len(frames), centre), (centre, len(frames)))
