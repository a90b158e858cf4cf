"""Kernels that estimate motion fields: Lucas-Kanade steps on patches, pooled among neighbours that move alike."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel
from vsr.compute.planes import Plane, address, stride_of, zeros
from vsr.compute.vector import LANES, fma, load, maximum, minimum, pointer, splat, store, total, transpose
from vsr.compute.workers import Workers
from vsr.motion.warp import CHANNELS, NODE, TILE, Field, interpolators, quantise, sample, warp

# What a patch says of its node, a vector each: the motion tried, the brightness found, and the normal equations.
_TERMS = 8
_ROUNDING = 1.0  # squared levels of residual that even a perfect match keeps
_DISTINCT = 0.4  # pixels by which a neighbour's motion must differ to be worth trying
_DAMPING = 0.05  # holds a node without texture or like-moving neighbours where it is


@inline
def _totals(sums: Any, at: int) -> Any:
    """The lane sums of eight vectors, as one vector."""
    transpose(sums, at, LANES, sums, at, LANES)
    result = load(sums, at)
    for row in range(1, LANES):
        result += load(sums, at + row * LANES)
    return result


@inline
def _gradients(picture: Any, at: int, stride: int, patch: Any) -> Any:
    """Copy a patch and its gradients. Returns the gradients' means and covariance."""
    sy = sx = yy = yx = xx = splat(0.0)
    for row in range(TILE):
        source, to = at + row * stride, row * 3 * LANES
        gy = (load(picture, source + stride) - load(picture, source - stride)) * 0.5
        gx = (load(picture, source + 1) - load(picture, source - 1)) * 0.5
        store(patch, to, load(picture, source))
        store(patch, to + LANES, gy)
        store(patch, to + 2 * LANES, gx)
        sy, sx, yy, yx, xx = sy + gy, sx + gx, fma(gy, gy, yy), fma(gy, gx, yx), fma(gx, gx, xx)
    n = 1 / TILE**2
    my, mx = total(sy) * n, total(sx) * n
    return my, mx, total(yy) * n - my * my, total(yx) * n - my * mx, total(xx) * n - mx * mx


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
    """Compare each node's patch with every member. ``search`` also tries no motion, and that of nodes so far away."""
    picture, stride, height, width = pointer(plane[0]), plane[1], plane[2], plane[3]
    rows, columns, size, table = field.shape[0], field.shape[1], TILE, pointer(taps.ctypes.data)
    patch, sums = np.empty(size * size * 3, np.float32), np.zeros(4 * LANES * LANES, np.float32)
    places, chosen = np.empty(2 * LANES, np.float32), np.zeros(3 * LANES, np.float32)
    tried, n = np.empty(2 * LANES, np.float32), np.float32(1 / (size * size))
    for i in range(start, stop):
        top = max(min(int((i + 0.5) * height / rows - size / 2 + 0.5), height - size), 0)
        for j in range(columns):
            left = max(min(int((j + 0.5) * width / columns - size / 2 + 0.5), width - size), 0)
            my, mx, yy, yx, xx = _gradients(picture, top * stride + left, stride, patch)
            for candidate in range(6 if search else 1):
                row = min(max(i + search * ((candidate == 1) - (candidate == 2)), 0), rows - 1)
                column = min(max(j + search * ((candidate == 3) - (candidate == 4)), 0), columns - 1)
                at, moving = (row * columns + column) * NODE, np.float32(candidate != 5)
                vy, vx = load(field, at) * moving, load(field, at + LANES) * moving
                store(tried, 0, vy)
                store(tried, LANES, vx)
                store(places, 0, quantise(fma(vy, unit[0], top), height))
                store(places, LANES, quantise(fma(vx, unit[1], left), width))
                for m in range(len(members)):
                    apart = abs(tried[m] - chosen[m]) * unit[0] + abs(tried[LANES + m] - chosen[LANES + m]) * unit[1]
                    if candidate and apart < _DISTINCT:
                        continue
                    by = bx = level = energy = splat(0.0)
                    warped = warp(pointer(members[m]), stride, int(places[m]), int(places[LANES + m]), table)
                    for line in range(TILE):
                        at = line * 3 * LANES
                        d = warped[line] - load(patch, at)
                        by, bx = fma(d, load(patch, at + LANES), by), fma(d, load(patch, at + 2 * LANES), bx)
                        level, energy = level + d, fma(d, d, energy)
                    if search:
                        error = total(energy) - total(level) ** 2 * n
                        if candidate and error >= chosen[2 * LANES + m]:
                            continue
                        chosen[2 * LANES + m] = error
                    chosen[m], chosen[LANES + m] = tried[m], tried[LANES + m]
                    store(sums, m * LANES, by)
                    store(sums, (LANES + m) * LANES, bx)
                    store(sums, (2 * LANES + m) * LANES, level)
                    store(sums, (3 * LANES + m) * LANES, energy)
            level = _totals(sums, 2 * LANES * LANES) * n
            trust = 1.0 / (maximum(_totals(sums, 3 * LANES * LANES) * n - level * level, 0.0) + _ROUNDING)
            by = (_totals(sums, 0) * n - level * my) * unit[0] * trust
            bx = (_totals(sums, LANES * LANES) * n - level * mx) * unit[1] * trust
            for m in range(len(members), LANES):  # lanes without a member stay at rest
                for part in range(4):
                    store(sums, (part * LANES + m) * LANES, splat(0.0))
            a, b, c = trust * (yy * unit[0] ** 2), trust * (yx * unit[0] * unit[1]), trust * (xx * unit[1] ** 2)
            vy, vx = load(chosen, 0), load(chosen, LANES)
            found = vy, vx, level, a, b, c, fma(a, vy, b * vx) - by, fma(b, vy, c * vx) - bx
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

    def _memory(self, size: int) -> NDArray[np.float32]:
        try:
            memory = self._scratch.pop()
        except IndexError:
            return np.empty(size, np.float32)
        return memory if memory.size >= size else np.empty(size, np.float32)

    def regrid(self, field: Field, nodes: tuple[int, int]) -> Field:
        """The same motion on another grid."""
        result = new_field(nodes)
        self._workers.run(_regrid, nodes[0], field, result)
        return result

    def follow(self, paths: list[list[tuple[Field, int, int]]], nodes: tuple[int, int]) -> Field:
        """Add up motions between adjacent frames.

        Each hop of a path is a field, the lane of it to follow, and the lane of the result that ends there, or -1.
        """
        hops = [(hop, place == 0) for path in paths for place, hop in enumerate(path)]
        steps = np.array([(address(field), lane, first) for (field, lane, _), first in hops], np.int64)
        lanes = np.array([hop[2] for hop, _ in hops], np.int64)
        result = new_field(nodes)
        self._workers.run(_follow, nodes[0], steps, lanes, hops[0][0][0].shape[:2], self._size, result)
        return result
