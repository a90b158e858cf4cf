"""The group filter for video: each tile becomes a weighted mean of itself, its members and a spatial estimate."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import LANES, fma, load, minimum, pointer, select_less, splat, store, total
from vsr.compute.workers import Workers
from vsr.motion.warp import TILE, Field, interpolators, quantise, rounded, sample, warp

_RUN = 48  # tiles fused together: their sums stay in the first-level cache while one member streams past
_AREA = TILE * TILE
_TOP, _LEFT, _LEVEL, _WORTH, _PLAN = range(0, 5 * LANES, LANES)  # the parts of a tile's plan, a value for each member


class Weights(NamedTuple):
    """What the parts of a tile's mean count for."""

    mismatch: float
    """RMS difference in 8-bit levels at which a member counts a quarter."""
    prior: float
    """The spatial estimate, against 1 for a perfect member."""
    repeat: float
    """A member whose pixels fall on this frame's own. It shows no new detail, but it does average noise."""
    novelty: float
    """Distance from this frame's pixels, in input pixels, from which a member counts in full."""
    brightness: float
    """Share of the field's change in brightness that is taken out of a member: 1 for luma, 0 for chroma."""


@inline
def _steepness(picture: Any, at: int, stride: int) -> float:
    """From 0 for a tile that changes only across, to 2 for one that changes only downwards.

    A member that has moved along an edge shows nothing new of it, and must not keep the spatial filter from its work.
    """
    down = across = splat(0.01)
    for row in range(at, at + TILE * stride, stride):
        own = load(picture, row)
        dy, dx = load(picture, row + stride) - own, load(picture, row + 1) - own
        down, across = fma(dy, dy, down), fma(dx, dx, across)
    return 2 * total(down) / total(down + across)


@kernel
def _fuse(
    start: int,
    stop: int,
    plane: tuple[int, int, int, int],
    members: NDArray[np.int64],
    field: Field,
    unit: tuple[float, float, float, float],
    shift: tuple[int, int],
    weights: tuple[float, float, float, float, float],
    rows_of: NDArray[np.float32],
    taps: NDArray[np.float32],
    prior_at: int,
    target_at: int,
) -> None:
    picture, stride, height, width = pointer(plane[0]), plane[1], plane[2], plane[3]
    prior, target, table = pointer(prior_at), pointer(target_at), pointer(taps.ctypes.data)
    rows, columns = field.shape[0], field.shape[1]
    per_energy, prior_weight = np.float32(1 / (_AREA * weights[0] ** 2)), np.float32(weights[1])
    plans, sums = np.empty(_RUN * _PLAN, np.float32), np.empty(_RUN * _AREA, np.float32)
    counts, largest = np.empty(_RUN, np.float32), np.empty(_RUN, np.float32)
    differences = np.empty(_AREA, np.float32)
    row_period, row_offset = load(rows_of, 0), load(rows_of, LANES)
    for top in range(start * TILE - shift[0], stop * TILE - shift[0], TILE):
        for first in range(-shift[1], width, _RUN * TILE):
            tiles = min(_RUN, (width - first + TILE - 1) // TILE)
            for tile in range(tiles):
                left = first + tile * TILE
                middle = (top + TILE / 2) * rows / height, (left + TILE / 2) * columns / width
                vy, vx, level = sample(field, rows, columns, middle[0], middle[1])
                y, x = fma(vy, unit[0], top), fma(vx, unit[1], left)
                py, px = fma(vy, unit[2], row_offset), vx * unit[3]
                py, px = py - rounded(py / row_period) * row_period, px - rounded(px)
                steep = _steepness(picture, top * stride + left, stride)
                novelty = fma(py * py, steep, px * px * (2 - steep))
                worth = minimum(fma(novelty, 1 / weights[3] ** 2, weights[2]), 1.0)
                worth = select_less(abs(y - (height - TILE) / 2), (height + TILE) / 2, worth, 0.0)
                worth = select_less(abs(x - (width - TILE) / 2), (width + TILE) / 2, worth, 0.0)
                store(plans, tile * _PLAN + _TOP, quantise(y, height))
                store(plans, tile * _PLAN + _LEFT, quantise(x, width))
                store(plans, tile * _PLAN + _LEVEL, level * weights[4])
                store(plans, tile * _PLAN + _WORTH, worth)
                counts[tile], largest[tile] = prior_weight, 0.0
                for row in range(TILE):
                    at = (top + row) * stride + left
                    store(sums, tile * _AREA + row * LANES, (load(prior, at) - load(picture, at)) * prior_weight)
            for m in range(len(members)):
                member = pointer(members[m])
                for tile in range(tiles):
                    plan, at = tile * _PLAN + m, top * stride + first + tile * TILE
                    if plans[plan + _WORTH] < 0.01:
                        continue
                    warped = warp(member, stride, int(plans[plan + _TOP]), int(plans[plan + _LEFT]), table)
                    level, energy = splat(plans[plan + _LEVEL]), splat(0.0)
                    for row in range(TILE):
                        d = warped[row] - (load(picture, at + row * stride) + level)
                        energy = fma(d, d, energy)
                        store(differences, row * LANES, d)
                    doubt = total(energy) * per_energy + np.float32(1)
                    weight = plans[plan + _WORTH] / (doubt * doubt)
                    counts[tile] += weight
                    largest[tile] = max(largest[tile], weight)
                    for row in range(TILE):
                        at = tile * _AREA + row * LANES
                        store(sums, at, fma(load(differences, row * LANES), weight, load(sums, at)))
            for tile in range(tiles):
                # The tile itself counts as its best member, or two frames would swap their content back and forth.
                share = np.float32(1) / (counts[tile] + largest[tile])
                for row in range(TILE):
                    at = (top + row) * stride + first + tile * TILE
                    store(target, at, fma(load(sums, tile * _AREA + row * LANES), share, load(picture, at)))


def _recorded_rows(parities: Sequence[int | None]) -> NDArray[np.float32]:
    """For each member, the distance between the picture's recorded rows, and how far the member's lie from them."""
    period, offset = rows = np.zeros((2, LANES), np.float32)
    period[:] = 1
    if parities and parities[0] is not None:
        period[:] = 2
        for lane, parity in enumerate(parities[1:]):
            offset[lane] = parity != parities[0]
    return rows


def fuse(
    picture: Plane,
    members: list[Plane],
    prior: Plane,
    field: Field,
    unit: tuple[float, float, float, float],
    shift: tuple[int, int],
    weights: Weights,
    target: Plane,
    workers: Workers,
    parities: Sequence[int | None] = (),
) -> None:
    """Fill ``target``, which may be ``prior``. All planes are padded alike; picture and members have extended edges.

    ``unit`` turns the field's motion, down and right, into pixels of these planes, and then into pixels of their
    observations. The tiles start ``shift`` pixels, from 0 to 7, before the corner. ``parities`` holds the first
    recorded row of the picture and then of each member, if they are fields.
    """
    plane = address(picture), stride_of(picture), *picture.shape
    addresses = np.array([address(member) for member in members], np.int64)
    scale = max(unit[0] / unit[2], unit[1] / unit[3])
    places = _recorded_rows(parities), interpolators(round(scale, 1)), address(prior), address(target)
    rows = -(-(picture.shape[0] + shift[0]) // TILE)
    workers.run(_fuse, rows, plane, addresses, field, unit, shift, tuple(map(float, weights)), *places)
