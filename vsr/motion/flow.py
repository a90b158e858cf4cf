"""Flows: Lucas-Kanade steps, pooled among neighbours that move alike, and paths from frame to frame."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, stride_of, zeros
from vsr.compute.vector import (
    LANES,
    fma,
    load,
    maximum,
    minimum,
    pointer,
    splat,
    store,
)
from vsr.compute.workers import Workers
from vsr.motion.patches import TERMS, linearise
from vsr.motion.warp import (
    CHANNELS,
    NODE,
    Flow,
    interpolators,
    sample,
)

_DAMPING = 0.05  # holds a node without texture or like-moving neighbours where it is


class Hop(NamedTuple):
    """One step of a path from frame to frame."""

    flow: Flow
    lane: int
    """The lane of that flow to follow."""
    ends: int = -1
    """The lane of the result that ends here, if any."""


@kernel
def _solve(
    start: int, stop: int, terms: Flow, reach: int, pooling: tuple[float, float, float], pixel: float, flow: Flow
) -> None:
    """Move each node to where its own equations and those of like-moving neighbours are best met.

    ``pixel`` is the size of the compared pictures' pixels. On coarser ones than the input's, all lengths grow with it.
    """
    rows, columns = flow.shape[0], flow.shape[1]
    area, limit = max(pixel, 1.0) ** 2, 1.5 * pixel
    share, stiffness, sharpness = pooling[0], splat(pooling[1] / area), splat(1 / (pooling[2] ** 2 * area))
    damping = _DAMPING / area
    for i in range(start, stop):
        for j in range(columns):
            own = (i * columns + j) * TERMS * LANES
            vy, vx = load(terms, own), load(terms, own + LANES)
            a = c = splat(damping)
            b = level = count = splat(0.0)
            p, q = vy * damping, vx * damping
            for row in range(max(i - reach, 0), min(i + reach + 1, rows)):
                for column in range(max(j - reach, 0), min(j + reach + 1, columns)):
                    at = (row * columns + column) * TERMS * LANES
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
            store(flow, at, vy + minimum(maximum(dy, -limit), limit))
            store(flow, at + LANES, vx + minimum(maximum(dx, -limit), limit))
            store(flow, at + 2 * LANES, minimum(maximum(level / count, -255.0), 255.0))


@kernel
def _regrid(start: int, stop: int, source: Flow, flow: Flow) -> None:
    rows, columns = source.shape[0], source.shape[1]
    for i in range(start, stop):
        for j in range(flow.shape[1]):
            y, x = (i + 0.5) * rows / flow.shape[0], (j + 0.5) * columns / flow.shape[1]
            values = sample(source, rows, columns, y, x)
            for channel in range(CHANNELS):
                store(flow, (i * flow.shape[1] + j) * NODE + channel * LANES, values[channel])


@kernel
def _follow(
    start: int,
    stop: int,
    steps: NDArray[np.int64],
    lanes: NDArray[np.int64],
    nodes: tuple[int, int],
    size: tuple[int, int],
    flow: Flow,
) -> None:
    """Follow each node from frame to frame. A row of ``steps`` is a flow, its lane, and whether a path starts."""
    per_row, per_column = nodes[0] / size[0], nodes[1] / size[1]
    for i in range(start, stop):
        for j in range(flow.shape[1]):
            y, x = (i + 0.5) * nodes[0] / flow.shape[0], (j + 0.5) * nodes[1] / flow.shape[1]
            vy = vx = 0.0
            for step in range(len(steps)):
                if steps[step, 2]:
                    vy = vx = 0.0
                row = min(max(int(y + vy * per_row), 0), nodes[0] - 1)
                column = min(max(int(x + vx * per_column), 0), nodes[1] - 1)
                source, at = pointer(steps[step, 0]), (row * nodes[1] + column) * NODE + steps[step, 1]
                vy, vx = vy + source[at], vx + source[at + LANES]
                if lanes[step] >= 0:
                    flow[i, j, 0, lanes[step]], flow[i, j, 1, lanes[step]] = vy, vx


def new_flow(nodes: tuple[int, int]) -> Flow:
    """A flow at rest."""
    return zeros(nodes[0] * nodes[1] * CHANNELS * LANES).reshape(*nodes, CHANNELS, LANES)


class FlowSolver:
    """Improves flows of one stream. Planes given to it are padded, with their edges extended."""

    def __init__(self, size: tuple[int, int], workers: Workers) -> None:
        """``size`` is the input's, whose pixels are the unit of motion."""
        self._size, self._workers = size, workers
        self._scratch: deque[NDArray[np.float32]] = deque()

    def step(
        self,
        flow: Flow,
        picture: Plane,
        references: list[Plane],
        pooling: tuple[float, float, float],
        reach: int = 1,
        search: int = 0,
    ) -> None:
        """One Lucas-Kanade step in place, on 8x8 patches.

        Nodes up to ``reach`` away take part. ``pooling`` is the weight of their equations, the pull of their motion,
        and the difference in motion, in input pixels, that halves both.
        """
        rows, columns = flow.shape[:2]
        memory = self._memory(rows * columns * TERMS * LANES)
        terms = memory[: rows * columns * TERMS * LANES].reshape(rows, columns, TERMS, LANES)
        plane = address(picture), stride_of(picture), *picture.shape
        unit = picture.shape[0] / self._size[0], picture.shape[1] / self._size[1]
        addresses = np.array([address(reference) for reference in references], np.int64)
        self._workers.run(linearise, rows, plane, addresses, flow, unit, search, interpolators(3), terms)
        self._workers.run(_solve, rows, terms, reach, tuple(map(float, pooling)), 1 / min(unit), flow)
        self._scratch.append(memory)

    def solve(
        self, motion: Flow, matrix: tuple[Flow, Flow, Flow], sides: Flow, pooling: tuple[float, float, float]
    ) -> Flow:
        """The second half of a step, for equations found elsewhere: ``matrix @ motion = sides``.

        The matrix is given as yy, yx and xx, each ``[groups, rows, columns, LANES]``. Motion, sides and result have one
        more axis before those, for down and right.
        """
        terms = np.stack([*motion, np.zeros_like(motion[0]), *matrix, *sides], axis=-2)
        result, flow = np.empty_like(motion), new_flow((motion.shape[2], motion.shape[3]))
        for group, own in enumerate(terms):
            self._workers.run(_solve, len(flow), own, 1, tuple(map(float, pooling)), 1.0, flow)
            result[:, group] = np.moveaxis(flow[..., :2, :], -2, 0)
        return result

    def _memory(self, size: int) -> NDArray[np.float32]:
        try:
            memory = self._scratch.pop()
        except IndexError:
            return np.empty(size, np.float32)
        return memory if memory.size >= size else np.empty(size, np.float32)

    def regrid(self, flow: Flow, nodes: tuple[int, int]) -> Flow:
        """The same motion on another grid."""
        result = np.empty((*nodes, CHANNELS, LANES), np.float32)
        self._workers.run(_regrid, nodes[0], flow, result)
        return result

    def follow(self, paths: list[list[Hop]], nodes: tuple[int, int]) -> Flow:
        """Add up the motions along each path."""
        hops = [(hop, place == 0) for path in paths for place, hop in enumerate(path)]
        steps = np.array([(address(hop.flow), hop.lane, first) for hop, first in hops], np.int64)
        lanes = np.array([hop.ends for hop, _ in hops], np.int64)
        result = new_flow(nodes)
        self._workers.run(_follow, nodes[0], steps, lanes, hops[0][0].flow.shape[:2], self._size, result)
        return result
