"""Other frames' own pixels, set against one frame's estimate at the places where the motion puts them.

Each pixel of the frame takes the nearest pixel of each reference frame, which so gives one *sample* a pixel. References
go eight at a time, one in each lane. Values on nodes are arrays ``[..., rows, columns, LANES]``, whose nodes cover the
picture evenly; motion is down, then right, in input pixels.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import LANES, fma, load, maximum, minimum, pointer, select_less, splat, sqrt, store, transpose
from vsr.compute.workers import Workers
from vsr.motion.scattered import add_bilinear, sum_columns
from vsr.motion.warp import rounded

Nodes = NDArray[Any]
"""Always float32."""

_CUBIC = -0.6  # a little sharper than Keys' -0.5, since the finest detail is the point
_SUMS = 10  # vectors that are summed for each node
_RUN = 32  # pixels that each step runs over before the next begins, so that no pixel waits for its own last step
_ROW, _COLUMN, _TOP, _LEFT, _DOWN, _ACROSS, _VALID, _PIXEL, _PLAN = range(0, 9 * _RUN * LANES, _RUN * LANES)
"""The parts of a run's plan: each sample's pixel in its reference, its place on the estimate, and its value."""


class Grid(NamedTuple):
    """Where input pixels lie on the estimate: row ``i`` at ``i * down + top``, and columns likewise."""

    down: float
    across: float
    top: float
    left: float


class References(NamedTuple):
    """Up to eight frames."""

    planes: NDArray[np.int64]
    """Addresses of their luma. A lane without a reference repeats another's."""
    period: NDArray[np.float32]
    """1 for a whole frame, 2 for a field, and 0 for no reference."""
    parity: NDArray[np.float32]
    """A field's first recorded row."""
    stride: int


class Comparison(NamedTuple):
    """What the samples say at each node. Slopes and residuals have their means taken out, but in ``energy``."""

    samples: Nodes
    level: Nodes
    """The mean residual: sample less estimate."""
    energy: Nodes
    """Its mean square."""
    yy: Nodes
    yx: Nodes
    xx: Nodes
    """Sums of products of the estimate's slopes, down and across, in levels an input pixel."""
    ry: Nodes
    rx: Nodes
    """Sums of the residual times those slopes."""


def references_of(planes: list[Plane], parities: list[int | None]) -> References:
    """The caller keeps the planes alive. They are padded, and of one size."""
    periods, first_rows = np.zeros((2, LANES), np.float32)
    references = References(np.full(LANES, address(planes[0]), np.int64), periods, first_rows, stride_of(planes[0]))
    for lane, (plane, parity) in enumerate(zip(planes, parities, strict=True)):
        references.planes[lane] = address(plane)
        references.period[lane] = 1 if parity is None else 2
        references.parity[lane] = parity or 0
    return references


@inline
def _blend_rows(nodes: Nodes, row: int, height: int, line: Nodes) -> None:
    """Fill ``line`` with the nodes' values at one row of pixels, and repeat its last node."""
    rows, length = nodes.shape[0], nodes.shape[1] * LANES
    position = min(max((row + 0.5) * rows / height - 0.5, 0.0), rows - 1.0)
    upper = int(position)
    lower, share = min(upper + 1, rows - 1), position - upper
    for at in range(0, length, LANES):
        above = load(nodes, upper * length + at)
        store(line, at, fma(load(nodes, lower * length + at) - above, share, above))
    store(line, length, load(line, length - LANES))


@inline
def _place(column: int, nodes_per_pixel: float) -> Any:
    """Where a column of pixels lies in a line from ``_blend_rows``."""
    position = max((column + 0.5) * nodes_per_pixel - 0.5, 0.0)
    return int(position) * LANES, np.float32(position - int(position))


@inline
def _read(line: Nodes, place: Any) -> Any:
    before = load(line, place[0])
    return fma(load(line, place[0] + LANES) - before, place[1], before)


@inline
def _nearest(pixel: int, motion: Any, length: int, scale: float, origin: float) -> Any:
    """Along one axis: each reference's nearest pixel, 1 if there is one, and where it lies on the estimate."""
    moved = minimum(maximum(motion + pixel, -2.0), length + 1.0)
    nearest = rounded(moved)
    inside = minimum(maximum(nearest, 0.0), length - 1.0)
    exists = select_less(abs(inside - nearest), 0.5, 1.0, 0.0)
    return inside, exists, fma(nearest - moved + pixel, scale, origin)


@inline
def _recorded(row: Any, references: References) -> Any:
    """1 in the lanes whose reference recorded this row."""
    period, half = load(references.period, 0), (row - load(references.parity, 0)) * 0.5
    in_field = select_less(abs(half - rounded(half)), 0.25, 1.0, 0.0)
    return select_less(period, 1.5, period, in_field)


@inline
def _split(position: Any) -> Any:
    """The pixel at or before a position, and the share of the way to the next."""
    whole = rounded(position - 0.5)
    return whole, position - whole


@inline
def _cubic(share: Any) -> Any:
    rest = 1.0 - share
    outer = share * rest * _CUBIC
    first, last = outer * rest, outer * share
    third = share * share * fma(share, -2.0, 3.0) - first
    return first, 1.0 - first - third - last, third, last


@inline
def _interpolate(estimate: Any, stride: int, plan: Nodes, corners: NDArray[np.int32], at: int, scratch: Nodes) -> Any:
    """The estimate at eight places of a plan, and its slopes down and across."""
    taps, across = _cubic(load(plan, _DOWN + at)), load(plan, _ACROSS + at)
    for tap in range(4):
        store(scratch, tap * LANES, taps[tap])
    sum_columns(estimate, stride, corners, at, scratch)
    taps = _cubic(across)
    second, third = load(scratch, LANES), load(scratch, 2 * LANES)
    value = fma(second, taps[1], load(scratch, 0) * taps[0]) + fma(third, taps[2], load(scratch, 3 * LANES) * taps[3])
    rise = load(scratch, 4 * LANES)
    return value, fma(load(scratch, 5 * LANES) - rise, across, rise), third - second


@inline
def _offsets(plan: Nodes, rows: int, columns: int, stride: int, count: int, offsets: NDArray[np.int32]) -> None:
    """Where the pixels lie in a plane, whose rows and columns are these two parts of a plan."""
    down, across = plan[rows:], plan[columns:]
    for sample in range(np.uint64(count * LANES)):
        offsets[sample] = np.int32(down[sample]) * np.int32(stride) + np.int32(across[sample])


@inline
def _summarise(sums: Nodes, row: int, results: Nodes) -> None:
    """Turn one row of nodes' sums into the values of a ``Comparison``."""
    rows, columns = results.shape[1], results.shape[2]
    for column in range(columns):
        at = column * _SUMS * LANES
        count, residual, squares = load(sums, at), load(sums, at + LANES), load(sums, at + 2 * LANES)
        down, across, each = load(sums, at + 3 * LANES), load(sums, at + 4 * LANES), 1.0 / maximum(count, 1.0)
        values = (
            count,
            residual * each,
            squares * each,
            load(sums, at + 5 * LANES) - down * down * each,
            load(sums, at + 6 * LANES) - down * across * each,
            load(sums, at + 7 * LANES) - across * across * each,
            load(sums, at + 8 * LANES) - residual * down * each,
            load(sums, at + 9 * LANES) - residual * across * each,
        )
        for index in range(len(values)):
            store(results, ((index * rows + row) * columns + column) * LANES, values[index])


@kernel
def _compare(
    start: int,
    stop: int,
    plane: tuple[int, int],
    grid: Grid,
    references: References,
    motion: tuple[Nodes, Nodes],
    every: int,
    residuals: Nodes,
    results: Nodes,
) -> None:
    """``plane`` holds the estimate's address and stride."""
    estimate, stride = pointer(plane[0]), plane[1]
    height, width = residuals.shape[0] - 2, residuals.shape[1] - 2
    rows, columns = motion[0].shape[0], motion[0].shape[1]
    downs, acrosses = np.empty((columns + 1) * LANES, np.float32), np.empty((columns + 1) * LANES, np.float32)
    sums, scratch = np.empty(columns * _SUMS * LANES, np.float32), np.empty(6 * LANES, np.float32)
    plan, corners = np.empty(_PLAN, np.float32), np.empty(_RUN * LANES, np.int32)
    nodes_per_pixel = columns / width
    for node_row in range(start, stop):
        sums[:] = 0
        for i in range(node_row * height // rows, (node_row + 1) * height // rows):
            _blend_rows(motion[0], i, height, downs)
            _blend_rows(motion[1], i, height, acrosses)
            for first in range(i // 2 % every, width, _RUN * every):
                count = min(_RUN, (width - first + every - 1) // every)
                for number in range(count):
                    j, at = first + number * every, number * LANES
                    place = _place(j, nodes_per_pixel)
                    row, has_row, y = _nearest(i, _read(downs, place), height, grid.down, grid.top)
                    column, has_column, x = _nearest(j, _read(acrosses, place), width, grid.across, grid.left)
                    (top, down), (left, across) = _split(y), _split(x)
                    valid = has_row * has_column * _recorded(row, references)
                    parts = row, column, top - 1.0, left - 1.0, down, across, valid
                    for part in range(len(parts)):
                        store(plan, part * _RUN * LANES + at, parts[part])

                _offsets(plan, _ROW, _COLUMN, references.stride, count, corners)
                for at in range(0, count * LANES, LANES):
                    for lane in range(LANES):
                        sample = np.uint64(at + lane)
                        plan[np.uint64(_PIXEL) + sample] = pointer(references.planes[lane])[corners[sample]]

                _offsets(plan, _TOP, _LEFT, stride, count, corners)
                for number in range(count):
                    j, at = first + number * every, number * LANES
                    value, dy, dx = _interpolate(estimate, stride, plan, corners, at, scratch)
                    valid = load(plan, _VALID + at)
                    residual = (load(plan, _PIXEL + at) - value) * valid
                    dy, dx = dy * grid.down * valid, dx * grid.across * valid
                    store(residuals, ((i + 1) * (width + 2) + j + 1) * LANES, residual)
                    products = dy * dy, dy * dx, dx * dx, residual * dy, residual * dx
                    terms = (valid, residual, residual * residual, dy, dx, *products)
                    node = int((j + 0.5) * nodes_per_pixel) * _SUMS * LANES
                    for term in range(_SUMS):
                        store(sums, node + term * LANES, load(sums, node + term * LANES) + terms[term])
        _summarise(sums, node_row, results)


@inline
def _coarse(residuals: Nodes, at: int, pitch: int) -> Any:
    """The binomial mean of the 3x3 residuals around one."""
    total = splat(0.0)
    for row in range(-1, 2):
        middle = at + row * pitch
        line = fma(load(residuals, middle), 2.0, load(residuals, middle - LANES) + load(residuals, middle + LANES))
        total = fma(line, 1 / 16 if row else 1 / 8, total)
    return total


@kernel
def _spread(
    planes: tuple[int, int, int],
    grid: Grid,
    references: References,
    motion: tuple[Nodes, Nodes],
    residuals: Nodes,
    penalties: tuple[Nodes, Nodes, Nodes],
    coarse_penalty: float,
) -> None:
    """``planes`` holds the addresses of the sums and the weights, and their stride."""
    sums, weights, stride = pointer(planes[0]), pointer(planes[1]), planes[2]
    height, width, columns = residuals.shape[0] - 2, residuals.shape[1] - 2, motion[0].shape[1]
    lines, plan = np.empty((5, (columns + 1) * LANES), np.float32), np.empty(_PLAN, np.float32)
    shares, corners = np.empty(_RUN * LANES * LANES, np.float32), np.empty(_RUN * LANES, np.int32)
    downs, acrosses, bases, slopes, cuts = lines[0], lines[1], lines[2], lines[3], lines[4]
    nodes_per_pixel, pitch = columns / width, (width + 2) * LANES
    for i in range(height):
        _blend_rows(motion[0], i, height, downs)
        _blend_rows(motion[1], i, height, acrosses)
        _blend_rows(penalties[0], i, height, bases)
        _blend_rows(penalties[1], i, height, slopes)
        _blend_rows(penalties[2], i, height, cuts)
        for first in range(0, width, _RUN):
            count = min(_RUN, width - first)
            for j in range(first, first + count):
                place, at = _place(j, nodes_per_pixel), (i + 1) * pitch + (j + 1) * LANES
                row, has_row, y = _nearest(i, _read(downs, place), height, grid.down, grid.top)
                _, has_column, x = _nearest(j, _read(acrosses, place), width, grid.across, grid.left)
                # Half of a field's neighbours are missing, and count as 0.
                coarse = _coarse(residuals, at, pitch) * load(references.period, 0) * _read(cuts, place)
                residual = load(residuals, at) - coarse
                energy = fma(coarse * coarse, coarse_penalty, residual * residual)
                penalty = fma(energy, _read(slopes, place), _read(bases, place))
                weight = has_row * has_column * _recorded(row, references) / (penalty * sqrt(penalty))
                (top, down), (left, across) = _split(y), _split(x)
                upper, lower = weight * (1.0 - down), weight * down
                parts, own = (upper - upper * across, upper * across, lower - lower * across, lower * across), j - first
                store(plan, _TOP + own * LANES, top)
                store(plan, _LEFT + own * LANES, left)
                for part in range(4):
                    store(shares, (own * LANES + part) * LANES, parts[part])
                    store(shares, (own * LANES + 4 + part) * LANES, parts[part] * residual)
            for tile in range(0, count * LANES * LANES, LANES * LANES):
                transpose(shares, tile, LANES, shares, tile, LANES)
            _offsets(plan, _TOP, _LEFT, stride, count, corners)
            # Reference by reference: the samples of one pixel overlap, and each would wait for the one before.
            for lane in range(LANES):
                for sample in range(lane, count * LANES, LANES):
                    add_bilinear(sums, weights, stride, corners, shares, sample)


def new_residuals(shape: tuple[int, ...]) -> Nodes:
    """Room for the residuals of eight references, with a border of zeros."""
    return np.zeros((shape[0] + 2, shape[1] + 2, LANES), np.float32)


def compare(
    estimate: Plane,
    grid: Grid,
    references: References,
    motion: Nodes,
    residuals: Nodes,
    workers: Workers,
    every: int = 1,
) -> Nodes:
    """Fill ``residuals``, and return a ``Comparison``'s values along the first axis.

    ``estimate`` is blurred as the camera blurs, and has extended edges. With ``every`` above 1, only one pixel in
    so many is compared, which serves for a comparison but not for ``spread``.
    """
    results = np.empty((len(Comparison._fields), *motion.shape[1:]), np.float32)
    plane = address(estimate), stride_of(estimate)
    workers.run(_compare, motion.shape[1], plane, grid, references, (motion[0], motion[1]), every, residuals, results)
    return results


def spread(
    sums: Plane,
    weights: Plane,
    grid: Grid,
    references: References,
    motion: Nodes,
    residuals: Nodes,
    penalties: Nodes,
    coarse_penalty: float = 0.0,
) -> None:
    """Add each weighted residual to ``sums``, and its weight to ``weights``, shared among the four nearest pixels.

    ``penalties`` holds a base, a slope and a cut. That share of the local mean, ``coarse``, is first cut from a
    residual. Its weight is then ``(base + slope * (residual^2 + coarse_penalty * coarse^2)) ^ -1.5``.
    """
    planes = address(sums), address(weights), stride_of(sums)
    parts = penalties[0], penalties[1], penalties[2]
    _spread(planes, grid, references, (motion[0], motion[1]), residuals, parts, float(coarse_penalty))
