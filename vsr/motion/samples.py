"""Other frames' own pixels, set against one frame's estimate at the places where the motion puts them.

Each pixel of the frame takes the nearest pixel of each member, so a member gives one *sample* a pixel. Members go eight
at a time, one in each lane. Values on nodes are arrays ``[..., rows, columns, LANES]``, whose nodes cover the picture
evenly; motion is down, then right, in input pixels.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import LANES, fma, load, maximum, minimum, pointer, select_less, splat, sqrt, store, transpose
from vsr.compute.workers import Workers
from vsr.motion.warp import rounded

Nodes = NDArray[Any]
"""Always float32."""

_CUBIC = -0.6  # a little sharper than Keys' -0.5, since the finest detail is the point
_SUMS = 10  # vectors that are summed for each node
_TILE = LANES * LANES


class Grid(NamedTuple):
    """Where input pixels lie on the estimate: row ``i`` at ``i * down + top``, and columns likewise."""

    down: float
    across: float
    top: float
    left: float


class Members(NamedTuple):
    """Up to eight frames."""

    planes: NDArray[np.int64]
    """Addresses of their luma. A lane without a member repeats another's."""
    period: NDArray[np.float32]
    """1 for a whole frame, 2 for a field, and 0 for no member."""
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


def members_of(planes: list[Plane], parities: list[int | None]) -> Members:
    """The caller keeps the planes alive. They are padded, and of one size."""
    periods, first_rows = np.zeros((2, LANES), np.float32)
    members = Members(np.full(LANES, address(planes[0]), np.int64), periods, first_rows, stride_of(planes[0]))
    for lane, (plane, parity) in enumerate(zip(planes, parities, strict=True)):
        members.planes[lane] = address(plane)
        members.period[lane] = 1 if parity is None else 2
        members.parity[lane] = parity or 0
    return members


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
    """Along one axis: each member's nearest pixel, 1 if there is one, and where it lies on the estimate."""
    moved = minimum(maximum(motion + pixel, -2.0), length + 1.0)
    nearest = rounded(moved)
    inside = minimum(maximum(nearest, 0.0), length - 1.0)
    exists = select_less(abs(inside - nearest), 0.5, 1.0, 0.0)
    return inside, exists, fma(nearest - moved + pixel, scale, origin)


@inline
def _recorded(row: Any, members: Members) -> Any:
    """1 in the lanes whose member recorded this row."""
    period, half = load(members.period, 0), (row - load(members.parity, 0)) * 0.5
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
def _interpolate(estimate: Any, stride: int, y: Any, x: Any, scratch: Nodes, corners: NDArray[np.int32]) -> Any:
    """The estimate at eight places, and its slopes down and across."""
    (top, down), (left, across) = _split(y), _split(x)
    taps = _cubic(down)
    for tap in range(4):
        store(scratch, 2 * _TILE + tap * LANES, taps[tap])
    store(scratch, 0, top)
    store(scratch, LANES, left)
    for lane in range(LANES):
        corners[lane] = (np.int32(scratch[lane]) - 1) * np.int32(stride) + np.int32(scratch[LANES + lane]) - 1
    for lane in range(LANES):
        at, weights = corners[lane], 2 * _TILE + lane
        upper, lower = load(estimate, at + stride), load(estimate, at + 2 * stride)
        column = fma(upper, scratch[weights + LANES], load(estimate, at) * scratch[weights])
        column = fma(lower, scratch[weights + 2 * LANES], column)
        store(scratch, lane * LANES, fma(load(estimate, at + 3 * stride), scratch[weights + 3 * LANES], column))
        store(scratch, _TILE + lane * LANES, lower - upper)
    # From one vector for each member to one for each of the four columns.
    transpose(scratch, 0, LANES, scratch, 0, LANES)
    transpose(scratch, _TILE, LANES, scratch, _TILE, LANES)
    taps = _cubic(across)
    second, third = load(scratch, LANES), load(scratch, 2 * LANES)
    value = fma(second, taps[1], load(scratch, 0) * taps[0]) + fma(third, taps[2], load(scratch, 3 * LANES) * taps[3])
    rise = load(scratch, _TILE + LANES)
    return value, fma(load(scratch, _TILE + 2 * LANES) - rise, across, rise), third - second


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
    members: Members,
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
    sums, scratch = np.empty(columns * _SUMS * LANES, np.float32), np.empty(3 * _TILE, np.float32)
    corners, found, nodes_per_pixel = np.empty(LANES, np.int32), np.empty(3 * LANES, np.float32), columns / width
    for node_row in range(start, stop):
        sums[:] = 0
        for i in range(node_row * height // rows, (node_row + 1) * height // rows):
            _blend_rows(motion[0], i, height, downs)
            _blend_rows(motion[1], i, height, acrosses)
            for j in range(i // 2 % every, width, every):
                place = _place(j, nodes_per_pixel)
                row, has_row, y = _nearest(i, _read(downs, place), height, grid.down, grid.top)
                column, has_column, x = _nearest(j, _read(acrosses, place), width, grid.across, grid.left)
                store(found, LANES, row)
                store(found, 2 * LANES, column)
                for lane in range(LANES):
                    at = np.int32(found[LANES + lane]) * members.stride + np.int32(found[2 * LANES + lane])
                    found[lane] = pointer(members.planes[lane])[at]
                value, dy, dx = _interpolate(estimate, stride, y, x, scratch, corners)
                valid = has_row * has_column * _recorded(row, members)
                residual, dy, dx = (load(found, 0) - value) * valid, dy * grid.down * valid, dx * grid.across * valid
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


@inline
def _add_bilinear(sums: Any, weights: Any, stride: int, scratch: Nodes) -> None:
    """``scratch`` holds eight samples' rows, columns and residuals, then their weights for the four pixels around."""
    for lane in range(LANES):
        corner, residual = np.int32(scratch[lane]) * stride + np.int32(scratch[LANES + lane]), scratch[2 * LANES + lane]
        for pixel in range(4):
            at, weight = corner + pixel // 2 * stride + pixel % 2, scratch[(3 + pixel) * LANES + lane]
            sums[at] += weight * residual
            weights[at] += weight


@kernel
def _spread(
    planes: tuple[int, int, int],
    grid: Grid,
    members: Members,
    motion: tuple[Nodes, Nodes],
    residuals: Nodes,
    doubts: tuple[Nodes, Nodes, Nodes],
    coarse_doubt: float,
) -> None:
    """``planes`` holds the addresses of the sums and the weights, and their stride."""
    sums, weights, stride = pointer(planes[0]), pointer(planes[1]), planes[2]
    height, width, columns = residuals.shape[0] - 2, residuals.shape[1] - 2, motion[0].shape[1]
    lines, scratch = np.empty((5, (columns + 1) * LANES), np.float32), np.empty(7 * LANES, np.float32)
    downs, acrosses, bases, slopes, cuts = lines[0], lines[1], lines[2], lines[3], lines[4]
    nodes_per_pixel, pitch = columns / width, (width + 2) * LANES
    for i in range(height):
        _blend_rows(motion[0], i, height, downs)
        _blend_rows(motion[1], i, height, acrosses)
        _blend_rows(doubts[0], i, height, bases)
        _blend_rows(doubts[1], i, height, slopes)
        _blend_rows(doubts[2], i, height, cuts)
        for j in range(width):
            place, at = _place(j, nodes_per_pixel), (i + 1) * pitch + (j + 1) * LANES
            row, has_row, y = _nearest(i, _read(downs, place), height, grid.down, grid.top)
            _, has_column, x = _nearest(j, _read(acrosses, place), width, grid.across, grid.left)
            # Half of a field's neighbours are missing, and count as 0.
            coarse = _coarse(residuals, at, pitch) * load(members.period, 0) * _read(cuts, place)
            residual = load(residuals, at) - coarse
            energy = fma(coarse * coarse, coarse_doubt, residual * residual)
            doubt = fma(energy, _read(slopes, place), _read(bases, place))
            weight = has_row * has_column * _recorded(row, members) / (doubt * sqrt(doubt))
            (top, down), (left, across) = _split(y), _split(x)
            upper, lower = weight * (1.0 - down), weight * down
            values = top, left, residual, upper - upper * across, upper * across, lower - lower * across, lower * across
            for index in range(len(values)):
                store(scratch, index * LANES, values[index])
            _add_bilinear(sums, weights, stride, scratch)


def new_residuals(shape: tuple[int, ...]) -> Nodes:
    """Room for the residuals of eight members, with a border of zeros."""
    return np.zeros((shape[0] + 2, shape[1] + 2, LANES), np.float32)


def compare(
    estimate: Plane, grid: Grid, members: Members, motion: Nodes, residuals: Nodes, workers: Workers, every: int = 1
) -> Nodes:
    """Fill ``residuals``, and return a ``Comparison``'s values along the first axis.

    ``estimate`` is blurred as the camera blurs, and has extended edges. With ``every`` above 1, only one pixel in
    so many is compared, which serves for a comparison but not for ``spread``.
    """
    results = np.empty((len(Comparison._fields), *motion.shape[1:]), np.float32)
    plane = address(estimate), stride_of(estimate)
    workers.run(_compare, motion.shape[1], plane, grid, members, (motion[0], motion[1]), every, residuals, results)
    return results


def spread(
    sums: Plane,
    weights: Plane,
    grid: Grid,
    members: Members,
    motion: Nodes,
    residuals: Nodes,
    doubts: Nodes,
    coarse_doubt: float = 0.0,
) -> None:
    """Add each weighted residual to ``sums``, and its weight to ``weights``, shared among the four nearest pixels.

    ``doubts`` holds a base, a slope and a cut. That share of the local mean, ``coarse``, is first cut from a residual.
    Its weight is then ``(base + slope * (residual^2 + coarse_doubt * coarse^2)) ^ -1.5``.
    """
    planes = address(sums), address(weights), stride_of(sums)
    parts = doubts[0], doubts[1], doubts[2]
    _spread(planes, grid, members, (motion[0], motion[1]), residuals, parts, float(coarse_doubt))
