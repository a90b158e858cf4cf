"""What each node's 8x8 patch says of its motion: the Lucas-Kanade equations, for every reference."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel
from vsr.compute.scratch import aligned
from vsr.compute.vector import (
    LANES,
    WIDE,
    fma,
    load,
    load_wide,
    maximum,
    pointer,
    select_less,
    splat,
    splat_wide,
    store,
    total,
)
from vsr.motion.warp import (
    NODE,
    PAIRS,
    TILE,
    Flow,
    fetch_ahead,
    folded,
    quantise,
    read_tile,
    totals,
    warp,
)

# What a patch says of its node, a vector each: the motion tried, the brightness found, and the normal equations.
TERMS = 8
_ROUNDING = 1.0  # squared levels of residual that even a perfect match keeps
_DISTINCT = 0.4  # pixels by which a neighbour's motion must differ to be worth trying
_PER_PIXEL = np.float32(1 / TILE**2)

_OWN, _BELOW, _ABOVE, _RIGHT, _LEFT, _AT_REST = range(6)  # the candidates for a node's motion
_PIXELS, _SLOPES_DOWN, _SLOPES_ACROSS, _PATCH_PAIR = range(0, 4 * WIDE, WIDE)  # the parts of a patch's two rows
_BY_DOWN, _BY_ACROSS, _LEVEL, _ENERGY = range(0, 4 * LANES * LANES, LANES * LANES)  # sums, a vector for each reference


@inline
def _copy_patch(picture: Any, at: int, stride: int, patch: Any) -> Any:
    """Copy a patch with its slopes. Returns the slopes' means, down and across, and their covariance."""
    pixels = read_tile(picture, at, stride)
    above, below = read_tile(picture, at - stride, stride), read_tile(picture, at + stride, stride)
    before, after = read_tile(picture, at - 1, stride), read_tile(picture, at + 1, stride)
    sy = sx = yy = yx = xx = splat_wide(0.0)
    for pair in range(PAIRS):
        gy, gx, to = (below[pair] - above[pair]) * 0.5, (after[pair] - before[pair]) * 0.5, pair * _PATCH_PAIR
        store(patch, to + _PIXELS, pixels[pair])
        store(patch, to + _SLOPES_DOWN, gy)
        store(patch, to + _SLOPES_ACROSS, gx)
        sy, sx, yy, yx, xx = sy + gy, sx + gx, fma(gy, gy, yy), fma(gy, gx, yx), fma(gx, gx, xx)
    n = 1 / TILE**2
    my, mx = total(sy) * n, total(sx) * n
    return my, mx, total(yy) * n - my * my, total(yx) * n - my * mx, total(xx) * n - mx * mx


@inline
def _patch_start(node: int, nodes: int, length: int) -> int:
    """Where the patch around a node starts along one axis, kept inside the picture."""
    return max(min(int((node + 0.5) * length / nodes - TILE / 2 + 0.5), length - TILE), 0)


@inline
def _candidate(flow: Flow, row: int, column: int, candidate: int, search: int) -> Any:
    """A motion to try for a node: its own, that of a node ``search`` away in each direction, or none."""
    rows, columns = flow.shape[0], flow.shape[1]
    row = min(max(row + search * ((candidate == _BELOW) - (candidate == _ABOVE)), 0), rows - 1)
    column = min(max(column + search * ((candidate == _RIGHT) - (candidate == _LEFT)), 0), columns - 1)
    at, moving = (row * columns + column) * NODE, np.float32(candidate != _AT_REST)
    return load(flow, at) * moving, load(flow, at + LANES) * moving


@inline
def _differences(warped: Any, patch: Any) -> Any:
    """By columns, the sums of a tile's differences from the patch: times each slope, plain, and squared."""
    by = bx = level = energy = splat_wide(0.0)
    for pair in range(PAIRS):
        at = pair * _PATCH_PAIR
        difference = warped[pair] - load_wide(patch, at + _PIXELS)
        by = fma(difference, load_wide(patch, at + _SLOPES_DOWN), by)
        bx = fma(difference, load_wide(patch, at + _SLOPES_ACROSS), bx)
        level, energy = level + difference, fma(difference, difference, energy)
    return folded(by), folded(bx), folded(level), folded(energy)


@inline
def _equations(sums: Any, slopes: Any, unit: tuple[float, float], vy: Any, vx: Any) -> Any:
    """A node's terms, from every reference's ``_differences`` at the motion ``vy``, ``vx``."""
    mean_down, mean_across, yy, yx, xx = slopes
    level = totals(sums, _LEVEL) * _PER_PIXEL
    trust = 1.0 / (maximum(totals(sums, _ENERGY) * _PER_PIXEL - level * level, 0.0) + _ROUNDING)
    by = (totals(sums, _BY_DOWN) * _PER_PIXEL - level * mean_down) * unit[0] * trust
    bx = (totals(sums, _BY_ACROSS) * _PER_PIXEL - level * mean_across) * unit[1] * trust
    a, b, c = trust * (yy * unit[0] ** 2), trust * (yx * unit[0] * unit[1]), trust * (xx * unit[1] ** 2)
    return vy, vx, level, a, b, c, fma(a, vy, b * vx) - by, fma(b, vy, c * vx) - bx


@inline
def _keep(sums: Any, reference: int, by: Any, bx: Any, level: Any, energy: Any) -> None:
    store(sums, _BY_DOWN + reference * LANES, by)
    store(sums, _BY_ACROSS + reference * LANES, bx)
    store(sums, _LEVEL + reference * LANES, level)
    store(sums, _ENERGY + reference * LANES, energy)


@kernel
def linearise(
    start: int,
    stop: int,
    plane: tuple[int, int, int, int],
    references: NDArray[np.int64],
    flow: Flow,
    unit: tuple[float, float],
    search: int,
    taps: NDArray[np.float32],
    terms: Flow,
) -> None:
    """Compare each node's patch with every reference. With ``search``, each keeps the best of the candidates."""
    picture, stride, height, width = pointer(plane[0]), plane[1], plane[2], plane[3]
    rows, columns, table = flow.shape[0], flow.shape[1], pointer(taps.ctypes.data)
    patch, sums = aligned(PAIRS * _PATCH_PAIR, np.float32), np.zeros(4 * LANES * LANES, np.float32)
    # One value for each reference:
    tried_down, tried_across = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    tops, lefts = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    best_down, best_across = np.zeros(LANES, np.float32), np.zeros(LANES, np.float32)
    least_error, distinct = np.zeros(LANES, np.float32), np.zeros(LANES, np.float32)
    present = np.zeros(LANES, np.float32)
    for m in range(len(references)):
        present[m] = 1
    for i in range(start, stop):
        top = _patch_start(i, rows, height)
        for j in range(columns):
            left = _patch_start(j, columns, width)
            fetch_ahead(picture, (top + 1) * stride + left, stride, left)
            slopes = _copy_patch(picture, top * stride + left, stride, patch)
            for candidate in range(_AT_REST + 1 if search else 1):
                vy, vx = _candidate(flow, i, j, candidate, search)
                if candidate == _OWN:
                    store(best_down, 0, vy)
                    store(best_across, 0, vx)
                else:
                    distance = abs(vy - load(best_down, 0)) * unit[0] + abs(vx - load(best_across, 0)) * unit[1]
                    store(distinct, 0, select_less(distance, _DISTINCT, 0.0, load(present, 0)))
                    if not total(load(distinct, 0)):
                        continue
                store(tried_down, 0, vy)
                store(tried_across, 0, vx)
                store(tops, 0, quantise(fma(vy, unit[0], top), height))
                store(lefts, 0, quantise(fma(vx, unit[1], left), width))
                for m in range(len(references)):
                    if candidate != _OWN and not distinct[m]:
                        continue
                    warped = warp(pointer(references[m]), stride, int(tops[m]), int(lefts[m]), table)
                    by, bx, level, energy = _differences(warped, patch)
                    if search:
                        error = total(energy) - total(level) ** 2 * _PER_PIXEL
                        if candidate != _OWN and error >= least_error[m]:
                            continue
                        least_error[m] = error
                    if candidate != _OWN:
                        best_down[m], best_across[m] = tried_down[m], tried_across[m]
                    _keep(sums, m, by, bx, level, energy)
            for m in range(len(references), LANES):  # lanes without a reference stay at rest
                _keep(sums, m, splat(0.0), splat(0.0), splat(0.0), splat(0.0))
            vy, vx = load(best_down, 0) * load(present, 0), load(best_across, 0) * load(present, 0)
            found = _equations(sums, slopes, unit, vy, vx)
            for term in range(TERMS):
                store(terms, ((i * columns + j) * TERMS + term) * LANES, found[term])
