"""Reading 8x8 tiles between pixels, and reading a flow between its nodes.

A tile is held as four wide vectors, each a pair of rows.

A flow is a float32 array ``[rows, columns, CHANNELS, LANES]`` whose nodes cover the picture evenly. Each lane
belongs to one other frame, a *reference*. The channels say how far down and right the content lies in that frame, in
input pixels, and how much brighter it is there.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline
from vsr.compute.vector import (
    LANES,
    NATIVE,
    WIDE,
    fma,
    high_half,
    join,
    join_from,
    load,
    load_wide,
    low_half,
    maximum,
    minimum,
    prefetch,
    transpose,
)

Flow = NDArray[np.float32]

CHANNELS = 3
NODE = CHANNELS * LANES
TILE = LANES
PAIRS = TILE // 2
PHASES = 128

_WHOLE = 1.5 * 2**23  # a float32 of this size has no fraction
_AHEAD = 64  # pixels
_ONWARD = TILE * TILE + 4  # floats of the next rows for each tile: its own area, and a little for the margins
_OVERHANG = 12  # pixels by which a tile may start before the picture; with its taps it stays in the extended edge


@cache
def interpolators(scale: float) -> NDArray[np.float32]:
    """Four taps for each phase, fitted by least squares to the band that matters on a grid of this scale.

    The detail that frames add to each other lies above the input's Nyquist limit, where cubic interpolation would blur
    it away. The price is a gain of a few percent lower down. That must stay inside the band that projection corrects,
    or the iteration grows it; so the fit narrows as the scale rises.
    """
    limit, slope = (np.interp(scale, (2, 3, 4, 8), values) for values in ((0.42, 0.36, 0.33, 0.2), (1, 1.5, 1.7, 2)))
    frequency = np.linspace(0, limit, 60)[1:, None]
    weight = frequency**-slope
    shifts = np.exp(2j * np.pi * frequency * np.arange(PHASES) / PHASES) * weight
    taps = np.exp(2j * np.pi * frequency * np.arange(-1, 3)) * weight
    table = np.linalg.lstsq(np.vstack([taps.real, taps.imag]), np.vstack([shifts.real, shifts.imag]), rcond=None)[0].T
    return np.ascontiguousarray(table / table.sum(axis=1, keepdims=True), np.float32)


@inline
def rounded(value: Any) -> Any:
    """The nearest whole numbers, for a vector of values below four million."""
    return (value + _WHOLE) - _WHOLE


@inline
def quantise(position: Any, size: int) -> Any:
    """Tile positions along one axis, in whole phases from ``-_OVERHANG``, kept where memory can be read."""
    return fma(minimum(maximum(position + _OVERHANG, 0.0), size + _OVERHANG + 4), PHASES, 0.5)


@inline
def read_tile(plane: Any, at: int, stride: int) -> Any:
    """The tile at a whole pixel."""
    return (
        join(load(plane, at), load(plane, at + stride)),
        join(load(plane, at + 2 * stride), load(plane, at + 3 * stride)),
        join(load(plane, at + 4 * stride), load(plane, at + 5 * stride)),
        join(load(plane, at + 6 * stride), load(plane, at + 7 * stride)),
    )


@inline
def fetch_ahead(plane: Any, at: int, stride: int, x: int) -> None:
    """Ask for what later tiles will read, given one at column ``x``. Without this, tiles mostly wait for memory.

    They walk along more rows than the processor follows, so its rows are fetched some way to the right. And memory is
    fastest in its own order, so each tile also fetches its share of the next eight rows, as if those were one long row.
    """
    for row in range(TILE):
        prefetch(plane, at + row * stride + _AHEAD)
    share = at - x + TILE * stride + x * _ONWARD // TILE
    for line in range(0, _ONWARD, WIDE):
        prefetch(plane, share + line)


@inline
def folded(pair: Any) -> Any:
    """The sum of a pair's two rows."""
    return low_half(pair) + high_half(pair)


@inline
def totals(sums: Any, at: int) -> Any:
    """The lane sums of the eight vectors from ``at`` on, as one vector. Those are overwritten."""
    transpose(sums, at, LANES, sums, at, LANES)
    result = load(sums, at)
    for row in range(1, LANES):
        result += load(sums, at + row * LANES)
    return result


@inline
def _mix(a: Any, b: Any, c: Any, d: Any, taps: Any) -> Any:
    return fma(d, taps[3], fma(c, taps[2], fma(b, taps[1], a * taps[0])))


@inline
def _taps(table: Any, position: int) -> Any:
    at = (position & (PHASES - 1)) * 4
    return table[at], table[at + 1], table[at + 2], table[at + 3]


@inline
def _along(plane: Any, at: int, taps: Any) -> Any:
    return _mix(load(plane, at), load(plane, at + 1), load(plane, at + 2), load(plane, at + 3), taps)


@inline
def _interpolate_narrow(plane: Any, at: int, stride: int, down: Any, across: Any) -> Any:
    """Across first, by loading each row four times."""
    a, b, c = _along(plane, at, across), _along(plane, at + stride, across), _along(plane, at + 2 * stride, across)
    d, e = _along(plane, at + 3 * stride, across), _along(plane, at + 4 * stride, across)
    f, g = _along(plane, at + 5 * stride, across), _along(plane, at + 6 * stride, across)
    h, i = _along(plane, at + 7 * stride, across), _along(plane, at + 8 * stride, across)
    j, k = _along(plane, at + 9 * stride, across), _along(plane, at + 10 * stride, across)
    return (
        join(_mix(a, b, c, d, down), _mix(b, c, d, e, down)),
        join(_mix(c, d, e, f, down), _mix(d, e, f, g, down)),
        join(_mix(e, f, g, h, down), _mix(f, g, h, i, down)),
        join(_mix(g, h, i, j, down), _mix(h, i, j, k, down)),
    )


@inline
def _along_both(upper: Any, lower: Any, taps: Any) -> Any:
    first, second = join_from(0, upper, lower), join_from(1, upper, lower)
    return _mix(first, second, join_from(2, upper, lower), join_from(3, upper, lower), taps)


@inline
def _interpolate_wide(plane: Any, at: int, stride: int, down: Any, across: Any) -> Any:
    """Down first, since one wide register holds all eleven pixels of a row."""
    a, b, c = load_wide(plane, at), load_wide(plane, at + stride), load_wide(plane, at + 2 * stride)
    d, e = load_wide(plane, at + 3 * stride), load_wide(plane, at + 4 * stride)
    f, g = load_wide(plane, at + 5 * stride), load_wide(plane, at + 6 * stride)
    h, i = load_wide(plane, at + 7 * stride), load_wide(plane, at + 8 * stride)
    j, k = load_wide(plane, at + 9 * stride), load_wide(plane, at + 10 * stride)
    return (
        _along_both(_mix(a, b, c, d, down), _mix(b, c, d, e, down), across),
        _along_both(_mix(c, d, e, f, down), _mix(d, e, f, g, down), across),
        _along_both(_mix(e, f, g, h, down), _mix(f, g, h, i, down), across),
        _along_both(_mix(g, h, i, j, down), _mix(h, i, j, k, down), across),
    )


_interpolate = _interpolate_wide if NATIVE == WIDE else _interpolate_narrow


@inline
def warp(plane: Any, stride: int, y: int, x: int, table: Any) -> Any:
    """The tile at a position from ``quantise``. ``table`` points to the ``interpolators``."""
    left = x // PHASES - _OVERHANG - 1
    at = (y // PHASES - _OVERHANG - 1) * stride + left
    fetch_ahead(plane, at + 3 * stride, stride, left)  # the first three rows were the last of the tile above
    return _interpolate(plane, at, stride, _taps(table, y), _taps(table, x))


@inline
def _between(position: float, count: int) -> Any:
    position = min(max(position - 0.5, 0.0), count - 1.0)
    first = int(position)
    return first, min(first + 1, count - 1), position - first


@inline
def _blend(flow: Any, corners: Any, down: float, across: float) -> Any:
    a, b, c, d = load(flow, corners[0]), load(flow, corners[1]), load(flow, corners[2]), load(flow, corners[3])
    upper, lower = fma(b - a, across, a), fma(d - c, across, c)
    return fma(lower - upper, down, upper)


@inline
def sample(flow: Any, rows: int, columns: int, y: float, x: float) -> Any:
    """A flow's three channels at a point given in node spacings from the picture's corner."""
    top, bottom, down = _between(y, rows)
    left, right, across = _between(x, columns)
    a, b = (top * columns + left) * NODE, (top * columns + right) * NODE
    c, d = (bottom * columns + left) * NODE, (bottom * columns + right) * NODE
    return (
        _blend(flow, (a, b, c, d), down, across),
        _blend(flow, (a + LANES, b + LANES, c + LANES, d + LANES), down, across),
        _blend(flow, (a + 2 * LANES, b + 2 * LANES, c + 2 * LANES, d + 2 * LANES), down, across),
    )
