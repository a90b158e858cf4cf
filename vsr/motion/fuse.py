"""The group filter for video: each tile becomes a weighted mean of itself, its references and a spatial estimate."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.scratch import aligned
from vsr.compute.vector import (
    LANES,
    WIDE,
    fma,
    high_half,
    load,
    load_wide,
    low_half,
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
    PAIRS,
    TILE,
    Flow,
    fetch_ahead,
    folded,
    interpolators,
    quantise,
    read_tile,
    rounded,
    sample,
    totals,
    warp,
)

_RUN = 8  # tiles fused together: each step runs over them all, so that no tile waits for its own last step
_SOURCES = LANES + 1
_WORTHLESS = 0.01  # a reference of less worth is not even read
_LEAST_CHANGE = np.float32(0.08)  # squared levels, added to a tile's changes along each axis
_FLAT = 0.01  # squared levels of change up to which a tile is blank, as in a black bar, and takes no references
_AREA = TILE * TILE
_TOP, _LEFT, _LEVEL, _WORTH, _PLAN = range(
    0, 5 * LANES, LANES
)  # the parts of a tile's plan, a value for each reference


class Weights(NamedTuple):
    """What the parts of a tile's mean count for."""

    mismatch: float
    """RMS difference in 8-bit levels at which a reference counts a quarter."""
    prior: float
    """The spatial estimate, against 1 for a perfect reference."""
    repeat: float
    """A reference whose pixels fall on this frame's own. It shows no new detail, but it does average noise."""
    novelty: float
    """Distance from this frame's pixels, in input pixels, from which a reference counts in full."""
    brightness: float
    """Share of the flow's change in brightness that is taken out of a reference: 1 for luma, 0 for chroma."""


@inline
def _changes(picture: Any, at: int, stride: int, own: Any) -> Any:
    """The sums of a tile's squared steps from pixel to pixel, down and across."""
    below, beside = read_tile(picture, at + stride, stride), read_tile(picture, at + 1, stride)
    down = across = splat_wide(0.0)
    for pair in range(PAIRS):
        dy, dx = below[pair] - own[pair], beside[pair] - own[pair]
        down, across = fma(dy, dy, down), fma(dx, dx, across)
    return total(down), total(across)


@inline
def _keep_differences(warped: Any, level: float, owns: Any, own: int, differences: Any, at: int) -> Any:
    """Store a reference's tile less its brightening and the picture's own tile. Returns the squares, by columns."""
    energy = splat_wide(0.0)
    for pair in range(PAIRS):
        difference = warped[pair] - (load_wide(owns, own + pair * WIDE) + level)
        store(differences, at + pair * WIDE, difference)
        energy = fma(difference, difference, energy)
    return folded(energy)


@inline
def _added(sums: Any, differences: Any, at: int, weight: Any) -> Any:
    return (
        fma(load_wide(differences, at), weight, sums[0]),
        fma(load_wide(differences, at + WIDE), weight, sums[1]),
        fma(load_wide(differences, at + 2 * WIDE), weight, sums[2]),
        fma(load_wide(differences, at + 3 * WIDE), weight, sums[3]),
    )


@kernel
def _fuse(
    start: int,
    stop: int,
    plane: tuple[int, int, int, int],
    references: NDArray[np.int64],
    flow: Flow,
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
    rows, columns = flow.shape[0], flow.shape[1]
    per_energy, prior_weight = np.float32(1 / (_AREA * weights[0] ** 2)), np.float32(weights[1])
    plans, owns = aligned(_RUN * _PLAN, np.float32), aligned(_RUN * _AREA, np.float32)
    # For each tile of a run, the differences of each reference and then those of the prior.
    differences, energies = aligned(_RUN * _SOURCES * _AREA, np.float32), aligned(_RUN * LANES * LANES, np.float32)
    shares, present = np.empty(_RUN * LANES, np.float32), np.zeros(LANES, np.float32)
    differences[:] = 0
    present[: len(references)] = 1
    row_period, row_offset = load(rows_of, 0), load(rows_of, LANES)
    for top in range(start * TILE - shift[0], stop * TILE - shift[0], TILE):
        for first in range(-shift[1], width, _RUN * TILE):
            tiles = min(_RUN, (width - first + TILE - 1) // TILE)
            # Where each reference's tile lies, and what it is worth if it matches.
            for tile in range(tiles):
                left = first + tile * TILE
                middle = (top + TILE / 2) * rows / height, (left + TILE / 2) * columns / width
                vy, vx, level = sample(flow, rows, columns, middle[0], middle[1])
                y, x = fma(vy, unit[0], top), fma(vx, unit[1], left)
                py, px = fma(vy, unit[2], row_offset), vx * unit[3]
                py, px = py - rounded(py / row_period) * row_period, px - rounded(px)
                at = top * stride + left
                fetch_ahead(picture, at + stride, stride, left)
                fetch_ahead(prior, at, stride, left)
                own, spatial = read_tile(picture, at, stride), read_tile(prior, at, stride)
                down, across = _changes(picture, at, stride, own)
                # From 0 for a tile that changes only across, to 2 for one that changes only downwards. A reference that
                # has moved along an edge shows nothing new of it, and must not keep the spatial filter from its work.
                steep = 2 * (down + _LEAST_CHANGE) / (down + across + 2 * _LEAST_CHANGE)
                novelty = fma(py * py, steep, px * px * (2 - steep))
                worth = minimum(fma(novelty, 1 / weights[3] ** 2, weights[2]), 1.0 if down + across > _FLAT else 0.0)
                worth = select_less(abs(y - (height - TILE) / 2), (height + TILE) / 2, worth, 0.0)
                worth = select_less(abs(x - (width - TILE) / 2), (width + TILE) / 2, worth, 0.0)
                store(plans, tile * _PLAN + _TOP, quantise(y, height))
                store(plans, tile * _PLAN + _LEFT, quantise(x, width))
                store(plans, tile * _PLAN + _LEVEL, level * weights[4])
                store(plans, tile * _PLAN + _WORTH, select_less(worth, _WORTHLESS, 0.0, worth * load(present, 0)))
                for pair in range(PAIRS):
                    store(owns, tile * _AREA + pair * WIDE, own[pair])
                    store(differences, (tile * _SOURCES + LANES) * _AREA + pair * WIDE, spatial[pair] - own[pair])
                for m in range(LANES):
                    store(energies, (tile * LANES + m) * LANES, splat(0.0))

            # How the references differ from the picture.
            for m in range(len(references)):
                reference = pointer(references[m])
                for tile in range(tiles):
                    plan = pointer(np.int64(plans.ctypes.data) + 4 * (tile * _PLAN + m))
                    if plan[_WORTH]:
                        warped = warp(reference, stride, int(plan[_TOP]), int(plan[_LEFT]), table)
                        at = (tile * _SOURCES + m) * _AREA
                        energy = _keep_differences(warped, plan[_LEVEL], owns, tile * _AREA, differences, at)
                        store(energies, (tile * LANES + m) * LANES, energy)

            # Their weights, for all references of a tile at once.
            for tile in range(tiles):
                penalty = fma(totals(energies, tile * LANES * LANES), per_energy, 1.0)
                store(shares, tile * LANES, load(plans, tile * _PLAN + _WORTH) / (penalty * penalty))

            # The weighted mean.
            for tile in range(tiles):
                nothing, kept = splat_wide(0.0), tile * _SOURCES * _AREA
                sums = _added((nothing, nothing, nothing, nothing), differences, kept + LANES * _AREA, prior_weight)
                largest = np.float32(0)
                for m in range(len(references)):
                    weight = shares[np.uint64(tile * LANES + m)]
                    sums, largest = _added(sums, differences, kept + m * _AREA, weight), max(largest, weight)
                # The tile itself counts as its best reference, or two frames would swap their content back and forth.
                share = np.float32(1) / (prior_weight + total(load(shares, tile * LANES)) + largest)
                for pair in range(PAIRS):
                    at = (top + 2 * pair) * stride + first + tile * TILE
                    result = fma(sums[pair], share, load_wide(owns, tile * _AREA + pair * WIDE))
                    store(target, at, low_half(result))
                    store(target, at + stride, high_half(result))


@cache
def _recorded_rows(parities: tuple[int | None, ...]) -> NDArray[np.float32]:
    """For each reference, the distance between the picture's recorded rows, and how far its own lie from them."""
    period, offset = rows = np.zeros((2, LANES), np.float32)
    period[:] = 1
    if parities and parities[0] is not None:
        period[:] = 2
        for lane, parity in enumerate(parities[1:]):
            offset[lane] = parity != parities[0]
    return rows


def fuse(
    picture: Plane,
    references: list[Plane],
    prior: Plane,
    flow: Flow,
    unit: tuple[float, float, float, float],
    shift: tuple[int, int],
    weights: Weights,
    target: Plane,
    workers: Workers,
    parities: Sequence[int | None] = (),
) -> None:
    """Fill ``target``, which may be ``prior``. All planes are padded alike; picture and references have extended edges.

    ``unit`` turns the flow's motion, down and right, into pixels of these planes, and then into pixels of their
    observations. The tiles start ``shift`` pixels, from 0 to 7, before the corner. ``parities`` holds the first
    recorded row of the picture and then of each reference, if they are fields.
    """
    plane = address(picture), stride_of(picture), *picture.shape
    addresses = np.array([address(reference) for reference in references], np.int64)
    scale = max(unit[0] / unit[2], unit[1] / unit[3])
    places = _recorded_rows(tuple(parities)), interpolators(round(scale, 1)), address(prior), address(target)
    rows = -(-(picture.shape[0] + shift[0]) // TILE)
    workers.run(_fuse, rows, plane, addresses, flow, unit, shift, tuple(map(float, weights)), *places)
