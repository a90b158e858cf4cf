"""Block matching: for each reference block, the most similar blocks in its frame and the neighbouring ones.

Eight references are matched at once, one in each lane. Their search windows are first interleaved, so that one aligned
vector holds the same pixel of all eight: no lane is wasted at any block size, and nothing is summed across lanes.
A candidate's key is its distance with its number in the low bits, so ranking the keys ranks the candidates, and of two
that are equally good the nearer wins.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import variants
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.unroll import Memory, Value, Variables, loop, transposed, unrolled, whole_vectors
from vsr.compute.vector import LANES, load, select_less, store
from vsr.compute.workers import Workers
from vsr.vbm3d.ranking import CHUNK, EMPTY, admit, admit_best
from vsr.vbm3d.settings import MAX_BLOCK, MAX_GROUP, MAX_RADIUS, MAX_SEARCH, Step

Integers = NDArray[np.int32]

# A member is packed as its frame's place in the list, then its offsets down and right from the reference, plus ZERO.
FRAME_SHIFT, ROW_SHIFT, OFFSET_MASK, ZERO = 24, 12, 0xFFF, 0x800

# Columns of the table of visits, one visit for each frame, and of the table of candidates.
_PLACE, _FOLLOWS, _RANGE, _KEEP, _FIRST, _LAST = range(6)
_PIXEL, _ROW, _COLUMN, _MEMBER, _VISIT, _FIELDS = range(6)

_AHEAD = 56  # pixels to the right, where the next eight references will search
_SIDE = 2 * MAX_SEARCH + 2  # penalties for one axis: one for each offset, and an infinite one for filler candidates
_WINDOW = (2 * MAX_SEARCH + MAX_BLOCK) * (2 * MAX_SEARCH + MAX_BLOCK + 1) * LANES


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


def _pitch(block: int, search: int) -> int:
    """Floats in a row of an interleaved window. An odd count of vectors spreads a column over the cache."""
    return (whole_vectors(block + 2 * search) + 1) * LANES


@functools.lru_cache(maxsize=256)
def _plan(step: Step, frames: int, centre: int) -> tuple[Integers, Integers, int]:
    """The visits, outwards from the reference's frame; their candidates, outwards from the centre; and the reach."""
    places = sorted(range(frames), key=lambda place: abs(place - centre))
    visits = []
    candidates: list[tuple[int, ...]] = []
    for visit, place in enumerate(places):
        predicted = visit > 0 and step.predict is not None
        search = (step.predict or 0) if predicted else step.search
        follows = places.index(place + (1 if place < centre else -1)) if predicted else 0
        keep = min(step.group, step.per_frame if visit else step.own if frames > 1 else step.group)
        span, pitch = range(-search, search + 1), _pitch(step.block, search)
        found = [
            (
                (y + search) * pitch + (x + search) * LANES,
                (y + search) * LANES,
                (_SIDE + x + search) * LANES,
                (place << FRAME_SHIFT) + (y << ROW_SHIFT) + x,
                visit,
            )
            for _, y, x in sorted((y * y + x * x, y, x) for y in span for x in span)
        ]
        # The reference itself is candidate 0 and needs no measuring, which leaves its frame with whole chunks.
        first = len(candidates) + (visit == 0)
        candidates += found
        candidates += [(0, (_SIDE - 1) * LANES, 0, found[0][_MEMBER], visit)] * ((first - len(candidates)) % CHUNK)
        visits.append((place, follows, search, keep, first, len(candidates)))
    reach = max(step.search, (step.predict or 0) * max(centre, frames - 1 - centre))
    return np.array(visits, np.int32), np.array(candidates, np.int32), reach


@unrolled
def _interleave(builder: Any, corners: Memory, stride: Value, side: Value, window: Memory, pitch: Value) -> None:
    """Copy the squares at eight addresses, so that pixel (y, x) of them all is the vector at ``y * pitch + 8 * x``."""
    sources = [corners.floats(lane) for lane in range(LANES)]
    tiles = side.new(builder.udiv((side + (LANES - 1)).raw, side.like(LANES).raw))
    with loop(builder, tiles) as tile, loop(builder, side) as y:
        for source in sources[1::2]:  # neighbouring lanes mostly share a cache line
            (source + (y * stride + _AHEAD)).prefetch()
        target = window + (y * pitch + tile * (LANES * LANES))
        for x, pixel in enumerate(transposed([source[y * stride + tile * LANES] for source in sources])):
            target[x * LANES] = pixel


@unrolled
def _copy_block(builder: Any, block: int, window: Memory, corner: Value, pitch: Value, reference: Memory) -> None:
    with loop(builder, block) as y:
        for x in range(0, block * LANES, LANES):
            (reference + y * _pitch(block, 0))[x] = (window + (corner + y * pitch))[x]


@unrolled
def _measure(
    builder: Any,
    block: int,
    reference: Memory,
    window: Memory,
    pitch: Value,
    penalties: Memory,
    candidates: Memory,
    first: Value,
    mask: Value,
    ranking: Memory,
    chunks: Value,
) -> None:
    """Rank a chunk of candidates by their sums of squared differences from the reference, plus their penalties."""
    entries = [candidates + (first + number) * _FIELDS for number in range(CHUNK)]
    corners = [window + entry.integer(_PIXEL) for entry in entries]
    carried = Variables([penalties[entry.integer(_ROW)] + penalties[entry.integer(_COLUMN)] for entry in entries])
    with loop(builder, block) as y:
        sums, rows = carried.get(), [corner + y * pitch for corner in corners]
        for x in range(0, block * LANES, LANES):
            pixel = (reference + y * _pitch(block, 0))[x]
            differences = [pixel - row[x] for row in rows]
            sums = [total + difference * difference for total, difference in zip(sums, differences, strict=True)]
        carried.set(sums)
    keys = [total.bits() & (mask.like(EMPTY) - mask) | first + number for number, total in enumerate(carried.get())]
    admit(builder, ranking, chunks, keys)


@variants
def _matcher(block: int) -> Callable[..., None]:
    reference_pitch = _pitch(block, 0)

    def match_blocks(
        start: int,
        stop: int,
        frames: NDArray[np.int64],
        stride: int,
        rows: Integers,
        columns: Integers,
        visits: Integers,
        candidates: Integers,
        mask: int,
        limit: int,
        inertia: float,
        members: Integers,
        counts: NDArray[np.uint8],
    ) -> None:
        window = np.empty(_WINDOW, np.float32)
        reference = np.empty(block * reference_pitch, np.float32)
        penalties = np.empty(2 * _SIDE * LANES, np.float32)
        # For each visit, rows then columns: the centre of its search, and its best match.
        centres = np.empty((2 * MAX_RADIUS + 1) * 2 * LANES, np.float32)
        bests = np.empty((2 * MAX_RADIUS + 1) * 2 * LANES, np.float32)
        corners = np.empty(LANES, np.int64)
        origins = np.empty((2 * MAX_RADIUS + 1) * LANES, np.int64)
        found = np.empty(MAX_GROUP * LANES, np.int32)
        overall = np.empty(MAX_GROUP * LANES, np.int32)
        ranking = overall if len(visits) > 1 else found
        group = members.shape[1]
        group_chunks = (group + CHUNK - 1) // CHUNK
        bottom, right = rows[len(rows) - 1], columns[len(columns) - 1]
        for batch in range(start, stop):
            lanes = min(LANES, len(counts) - batch * LANES)
            for lane in range(LANES):
                number = np.uint32(batch * LANES + min(lane, lanes - 1))
                bests[lane] = rows[number // np.uint32(len(columns))]
                bests[LANES + lane] = columns[number % np.uint32(len(columns))]
            for index in range(group_chunks * CHUNK * LANES if len(visits) > 1 else 0):
                overall[index] = EMPTY
            for visit in range(len(visits)):
                search, keep, here = visits[visit, _RANGE], visits[visit, _KEEP], visit * 2 * LANES
                for axis in range(2):
                    centre = load(bests, (visits[visit, _FOLLOWS] * 2 + axis) * LANES)
                    store(centres, here + axis * LANES, centre)
                    for offset in range(-search, search + 1):
                        cost = inertia if visit > 0 and offset != 0 else 0.0
                        inside = select_less(right if axis else bottom, centre + offset, np.inf, cost)
                        inside = select_less(centre + offset, 0, np.inf, inside)
                        store(penalties, (axis * _SIDE + offset + search) * LANES, inside)
                store(penalties, (_SIDE - 1) * LANES, centre + np.inf)
                for lane in range(LANES):
                    y, x = np.int64(centres[here + lane]), np.int64(centres[here + LANES + lane])
                    corners[lane] = frames[visits[visit, _PLACE]] + 4 * ((y - search) * stride + x - search)
                    down, across = y - np.int64(bests[lane]), x - np.int64(bests[LANES + lane])
                    origins[visit * LANES + lane] = (down + ZERO << ROW_SHIFT) + across + ZERO
                pitch = ((block + 2 * search + LANES - 1) // LANES * LANES + 1) * LANES
                _interleave(corners, stride, block + 2 * search, window, pitch)
                if visit == 0:
                    _copy_block(block, window, search * (pitch + LANES), pitch, reference)

                chunks = (keep + CHUNK - 1) // CHUNK
                for index in range(chunks * CHUNK * LANES):
                    found[index] = 0 if visit == 0 and index < LANES else EMPTY
                filled = 1
                for first in range(visits[visit, _FIRST], visits[visit, _LAST], CHUNK):
                    filled = min(filled + 1, chunks)
                    _measure(block, reference, window, pitch, penalties, candidates, first, mask, found, filled)
                if len(visits) > 1:
                    for place in range(0, keep, CHUNK):
                        admit_best(overall, group_chunks, found, place, keep)
                    for lane in range(LANES):
                        best = candidates[found[lane] & mask, _MEMBER] + (ZERO << ROW_SHIFT) + ZERO
                        y = np.int64(centres[here + lane]) + (best >> ROW_SHIFT & OFFSET_MASK) - ZERO
                        x = np.int64(centres[here + LANES + lane]) + (best & OFFSET_MASK) - ZERO
                        bests[here + lane] = min(max(y, 0), bottom)
                        bests[here + LANES + lane] = min(max(x, 0), right)
            for lane in range(lanes):
                count = group
                while ranking[(count - 1) * LANES + lane] > limit:
                    count //= 2
                counts[batch * LANES + lane] = count
                for place in range(count):
                    best = ranking[place * LANES + lane] & mask
                    origin = origins[np.uint32(candidates[best, _VISIT] * LANES + lane)]
                    members[batch * LANES + lane, place] = origin + candidates[best, _MEMBER]

    return match_blocks


def match(
    frames: Sequence[Plane], centre: int, step: Step, shift: tuple[int, int], workers: Workers, sigma: float = 0.0
) -> Matches:
    """Group the blocks of ``frames[centre]``. The planes are padded, of one size, and no smaller than a block."""
    height, width = frames[centre].shape
    rows, columns = grid(height, step.block, step.step, shift[0]), grid(width, step.block, step.step, shift[1])
    visits, candidates, reach = _plan(step, len(frames), centre)
    references, area = len(rows) * len(columns), step.block**2
    members, counts = np.empty((references, step.group), np.int32), np.empty(references, np.uint8)
    mask = (1 << len(candidates).bit_length()) - 1
    limit = int(np.float32(min((step.cutoff + step.cutoff_slope * sigma**2) * area, 1e38)).view(np.int32)) | mask
    workers.run(
        _matcher(int(step.block)),
        -(-references // LANES),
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
    return Matches(rows, columns, members, counts, reach, (centre, len(frames)))
