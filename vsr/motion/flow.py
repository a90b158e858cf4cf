"""Kernels that estimate motion fields: Lucas-Kanade steps on patches, pooled among neighbours that move alike."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel
from vsr.compute.planes import Plane, address, stride_of, zeros
from vsr.compute.scratch import aligned
from vsr.compute.vector import (
    LANES,
    WIDE,
    fma,
    load,
    load_wide,
    maximum,
    minimum,
    pointer,
    select_less,
    splat,
    splat_wide,
    store,
    total,
)
from vsr.compute.workers import Workers
from vsr.motion.warp import (
    CHANNELS,
    NODE,
    PAIRS,
    TILE,
    Field,
    fetch_ahead,
    folded,
    interpolators,
    quantise,
    read_tile,
    sample,
    totals,
    warp,
)

# What a patch says of its node, a vector each: the motion tried, the brightness found, and the normal equations.
_TERMS = 8
_ROUNDING = 1.0  # squared levels of residual that even a perfect match keeps
_DISTINCT = 0.4  # pixels by which a neighbour's motion must differ to be worth trying
_DAMPING = 0.05  # holds a node without texture or like-moving neighbours where it is
_PER_PIXEL = np.float32(1 / TILE**2)

_OWN, _BELOW, _ABOVE, _RIGHT, _LEFT, _AT_REST = range(6)  # the candidates for a node's motion
_PIXELS, _SLOPES_DOWN, _SLOPES_ACROSS, _PATCH_PAIR = range(0, 4 * WIDE, WIDE)  # the parts of a patch's two rows
_BY_DOWN, _BY_ACROSS, _LEVEL, _ENERGY = range(0, 4 * LANES * LANES, LANES * LANES)  # sums, a vector for each member


class Hop(NamedTuple):
    """One step of a path from frame to frame."""

    field: Field
    lane: int
    """The lane of that field to follow."""
    ends: int = -1
    """The lane of the result that ends here, if any."""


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
def _candidate(field: Field, row: int, column: int, candidate: int, search: int) -> Any:
    """A motion to try for a node: its own, that of a node ``search`` away in each direction, or none."""
    rows, columns = field.shape[0], field.shape[1]
    row = min(max(row + search * ((candidate == _BELOW) - (candidate == _ABOVE)), 0), rows - 1)
    column = min(max(column + search * ((candidate == _RIGHT) - (candidate == _LEFT)), 0), columns - 1)
    at, moving = (row * columns + column) * NODE, np.float32(candidate != _AT_REST)
    return load(field, at) * moving, load(field, at + LANES) * moving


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
    """A node's terms, from every member's ``_differences`` at the motion ``vy``, ``vx``."""
    mean_down, mean_across, yy, yx, xx = slopes
    level = totals(sums, _LEVEL) * _PER_PIXEL
    trust = 1.0 / (maximum(totals(sums, _ENERGY) * _PER_PIXEL - level * level, 0.0) + _ROUNDING)
    by = (totals(sums, _BY_DOWN) * _PER_PIXEL - level * mean_down) * unit[0] * trust
    bx = (totals(sums, _BY_ACROSS) * _PER_PIXEL - level * mean_across) * unit[1] * trust
    a, b, c = trust * (yy * unit[0] ** 2), trust * (yx * unit[0] * unit[1]), trust * (xx * unit[1] ** 2)
    return vy, vx, level, a, b, c, fma(a, vy, b * vx) - by, fma(b, vy, c * vx) - bx


@inline
def _keep(sums: Any, member: int, by: Any, bx: Any, level: Any, energy: Any) -> None:
    store(sums, _BY_DOWN + member * LANES, by)
    store(sums, _BY_ACROSS + member * LANES, bx)
    store(sums, _LEVEL + member * LANES, level)
    store(sums, _ENERGY + member * LANES, energy)


@kernel
def _linearise(
    start: int,
    stop: int,
    plane: tuple[int, int, int, int],
    members: NDArray[np.int64],
    field: Field,
    unit: tuple[float, float],
    search: int,
    taps: NDArray[np.float32],
    terms: Field,
) -> None:
    """Compare each node's patch with every member. With ``search``, each member keeps the best of the candidates."""
    picture, stride, height, width = pointer(plane[0]), plane[1], plane[2], plane[3]
    rows, columns, table = field.shape[0], field.shape[1], pointer(taps.ctypes.data)
    patch, sums = aligned(PAIRS * _PATCH_PAIR, np.float32), np.zeros(4 * LANES * LANES, np.float32)
    # One value for each member:
    tried_down, tried_across = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    tops, lefts = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    best_down, best_across = np.zeros(LANES, np.float32), np.zeros(LANES, np.float32)
    least_error, distinct = np.zeros(LANES, np.float32), np.zeros(LANES, np.float32)
    present = np.zeros(LANES, np.float32)
    for m in range(len(members)):
        present[m] = 1
    for i in range(start, stop):
        top = _patch_start(i, rows, height)
        for j in range(columns):
            left = _patch_start(j, columns, width)
            fetch_ahead(picture, (top + 1) * stride + left, stride, left)
            slopes = _copy_patch(picture, top * stride + left, stride, patch)
            for candidate in range(_AT_REST + 1 if search else 1):
                vy, vx = _candidate(field, i, j, candidate, search)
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
                for m in range(len(members)):
                    if candidate != _OWN and not distinct[m]:
                        continue
                    warped = warp(pointer(members[m]), stride, int(tops[m]), int(lefts[m]), table)
                    by, bx, level, energy = _differences(warped, patch)
                    if search:
                        error = total(energy) - total(level) ** 2 * _PER_PIXEL
                        if candidate != _OWN and error >= least_error[m]:
                            continue
                        least_error[m] = error
                    if candidate != _OWN:
                        best_down[m], best_across[m] = tried_down[m], tried_across[m]
                    _keep(sums, m, by, bx, level, energy)
            for m in range(len(members), LANES):  # lanes without a member stay at rest
                _keep(sums, m, splat(0.0), splat(0.0), splat(0.0), splat(0.0))
            vy, vx = load(best_down, 0) * load(present, 0), load(best_across, 0) * load(present, 0)
            found = _equations(sums, slopes, unit, vy, vx)
            for term in range(_TERMS):
                store(terms, ((i * columns + j) * _TERMS + term) * LANES, found[term])


@kernel
def _solve(
    start: int, stop: int, terms: Field, reach: int, pooling: tuple[float, float, float], pixel: float, field: Field
) -> None:
    """Move each node to where its own equations and those of like-moving neighbours are best met.

    ``pixel`` is the size of the compared pictures' pixels. On coarser ones than the input's, all lengths grow with it.
    """
    rows, columns = field.shape[0], field.shape[1]
    area, limit = max(pixel, 1.0) ** 2, 1.5 * pixel
    share, stiffness, sharpness = pooling[0], splat(pooling[1] / area), splat(1 / (pooling[2] ** 2 * area))
    damping = _DAMPING / area
    for i in range(start, stop):
        for j in range(columns):
            own = (i * columns + j) * _TERMS * LANES
            vy, vx = load(terms, own), load(terms, own + LANES)
            a = c = splat(damping)
            b = level = count = splat(0.0)
            p, q = vy * damping, vx * damping
            for row in range(max(i - reach, 0), min(i + reach + 1, rows)):
                for column in range(max(j - reach, 0), min(j + reach + 1, columns)):
                    at = (row * columns + column) * _TERMS * LANES
                    uy, ux = load(terms, at), load(terms, at + LANES)
                    alike = 1.0 / fma(fma(uy - vy, uy - vy, (ux - vx) * (ux - vx)), sharpness, 1.0)
                    data, pull = alike * (1.0 if at == own else share), alike * stiffness
                    level, count = fma(load(terms, at + 2 * LANES), alike, level), count + alike
                    a += fma(load(terms, at + 3 * LANES), data, pull)
                    b = fma(load(terms, at + 4 * LANES), data, b)
                    c += fma(load(terms, at + 5 * LANES), data, pull)
                    p += fma(load(terms, at + 6 * LANES), data, pull * uy)
                    q += fma(load(terms, at + 7 * LANES), data, pull * ux)
            inverse = 1.0 / maximum(a * c - b * b, damping**2)
            dy, dx = (c * p - b * q) * inverse - vy, (a * q - b * p) * inverse - vx
            at = (i * columns + j) * NODE
            store(field, at, vy + minimum(maximum(dy, -limit), limit))
            store(field, at + LANES, vx + minimum(maximum(dx, -limit), limit))
            store(field, at + 2 * LANES, minimum(maximum(level / count, -255.0), 255.0))


@kernel
def _regrid(start: int, stop: int, source: Field, field: Field) -> None:
    rows, columns = source.shape[0], source.shape[1]
    for i in range(start, stop):
        for j in range(field.shape[1]):
            y, x = (i + 0.5) * rows / field.shape[0], (j + 0.5) * columns / field.shape[1]
            values = sample(source, rows, columns, y, x)
            for channel in range(CHANNELS):
                store(field, (i * field.shape[1] + j) * NODE + channel * LANES, values[channel])


@kernel
def _follow(
    start: int,
    stop: int,
    steps: NDArray[np.int64],
    lanes: NDArray[np.int64],
    nodes: tuple[int, int],
    size: tuple[int, int],
    field: Field,
) -> None:
    """Follow each node from frame to frame. A row of ``steps`` is a field, its lane, and whether a path starts."""
    per_row, per_column = nodes[0] / size[0], nodes[1] / size[1]
    for i in range(start, stop):
        for j in range(field.shape[1]):
            y, x = (i + 0.5) * nodes[0] / field.shape[0], (j + 0.5) * nodes[1] / field.shape[1]
            vy = vx = 0.0
            for step in range(len(steps)):
                if steps[step, 2]:
                    vy = vx = 0.0
                row = min(max(int(y + vy * per_row), 0), nodes[0] - 1)
                column = min(max(int(x + vx * per_column), 0), nodes[1] - 1)
                source, at = pointer(steps[step, 0]), (row * nodes[1] + column) * NODE + steps[step, 1]
                vy, vx = vy + source[at], vx + source[at + LANES]
                if lanes[step] >= 0:
                    field[i, j, 0, lanes[step]], field[i, j, 1, lanes[step]] = vy, vx


def new_field(nodes: tuple[int, int]) -> Field:
    """A field at rest."""
    return zeros(nodes[0] * nodes[1] * CHANNELS * LANES).reshape(*nodes, CHANNELS, LANES)


class Flow:
    """Improves motion fields of one stream. Planes given to it are padded, with their edges extended."""

    def __init__(self, size: tuple[int, int], workers: Workers) -> None:
        """``size`` is the input's, whose pixels are the unit of motion."""
        self._size, self._workers = size, workers
        self._scratch: deque[NDArray[np.float32]] = deque()

    def step(
        self,
        field: Field,
        picture: Plane,
        members: list[Plane],
        pooling: tuple[float, float, float],
        reach: int = 1,
        search: int = 0,
    ) -> None:
        """One Lucas-Kanade step in place, on 8x8 patches.

        Nodes up to ``reach`` away take part. ``pooling`` is the weight of their equations, the pull of their motion,
        and the difference in motion, in input pixels, that halves both.
        """
        rows, columns = field.shape[:2]
        memory = self._memory(rows * columns * _TERMS * LANES)
        terms = memory[: rows * columns * _TERMS * LANES].reshape(rows, columns, _TERMS, LANES)
        plane = address(picture), stride_of(picture), *picture.shape
        unit = picture.shape[0] / self._size[0], picture.shape[1] / self._size[1]
        addresses = np.array([address(member) for member in members], np.int64)
        self._workers.run(_linearise, rows, plane, addresses, field, unit, search, interpolators(3), terms)
        self._workers.run(_solve, rows, terms, reach, tuple(map(float, pooling)), 1 / min(unit), field)
        self._scratch.append(memory)

    def solve(
        self, motion: Field, matrix: tuple[Field, Field, Field], sides: Field, pooling: tuple[float, float, float]
    ) -> Field:
        """The second half of a step, for equations found elsewhere: ``matrix @ motion = sides``.

        The matrix is given as yy, yx and xx, each ``[groups, rows, columns, LANES]``. Motion, sides and result have one
        more axis before those, for down and right.
        """
        terms = np.stack([*motion, np.zeros_like(motion[0]), *matrix, *sides], axis=-2)
        result, field = np.empty_like(motion), new_field((motion.shape[2], motion.shape[3]))
        for group, own in enumerate(terms):
            self._workers.run(_solve, len(field), own, 1, tuple(map(float, pooling)), 1.0, field)
            result[:, group] = np.moveaxis(field[..., :2, :], -2, 0)
        return result

    def _memory(self, size: int) -> NDArray[np.float32]:
        try:
            memory = self._scratch.pop()
        except IndexError:
            return np.empty(size, np.float32)
        return memory if memory.size >= size else np.empty(size, np.float32)

    def regrid(self, field: Field, nodes: tuple[int, int]) -> Field:
        """The same motion on another grid."""
        result = np.empty((*nodes, CHANNELS, LANES), np.float32)
        self._workers.run(_regrid, nodes[0], field, result)
        return result

    def follow(self, paths: list[list[Hop]], nodes: tuple[int, int]) -> Field:
        """Add up the motions along each path."""
        hops = [(hop, place == 0) for path in paths for place, hop in enumerate(path)]
        steps = np.array([(address(hop.field), hop.lane, first) for hop, first in hops], np.int64)
        lanes = np.array([hop.ends for hop, _ in hops], np.int64)
        result = new_field(nodes)
        self._workers.run(_follow, nodes[0], steps, lanes, hops[0][0].field.shape[:2], self._size, result)
        return result
