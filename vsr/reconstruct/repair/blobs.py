"""Blobs: joined pixels of a picture that are brighter, or darker, than in both of its aligned neighbours."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import inline, kernel
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, address, new_plane, stride_of
from vsr.compute.vector import LANES, load, maximum, minimum, pointer, store

Array = NDArray[Any]

_RIM = 2  # pixels around a blob that are filled with it; the ring is the next two
_RING = 2
_AROUND, _MOST_UNREST = 10, 12.0  # pixels beyond a blob in which unrest is measured, and the levels that each can add
_SKIRT = 0.2  # of a blob's greatest difference, down to which pixels belong to it
_MOST = 400  # blobs in a picture; the strongest are found first


class Blobs(NamedTuple):
    """One value for each blob. Levels are means."""

    y: Array
    x: Array
    area: Array
    level: Array
    contrast: Array
    """Its level less the neighbours' there."""
    excess: Array
    """By how much its strongest pixel lies outside the range of 3x3 pixels in both neighbours."""
    disagreement: Array
    """Between the neighbours, on the blob."""
    ring_level: Array
    leak: Array
    """The picture's largest difference from its neighbours on the ring, as where a hand joins its arm."""
    unrest: Array
    """Its mean difference from them all around the blob."""

    def some(self, numbers: Array) -> "Blobs":
        return Blobs(*(values[numbers] for values in self))


@kernel
def _excess(planes: tuple[int, int, int, int], stride: int, height: int, width: int) -> None:
    own, one, other, excess = pointer(planes[0]), pointer(planes[1]), pointer(planes[2]), pointer(planes[3])
    for row in range(0, height * stride, stride):
        for at in range(row, row + width, LANES):
            low = high = load(one, at)
            for line in range(at - stride, at + 2 * stride, stride):
                for near in range(line - 1, line + 2):
                    first, second = load(one, near), load(other, near)
                    low, high = minimum(low, minimum(first, second)), maximum(high, maximum(first, second))
            store(excess, at, maximum(load(own, at) - high, low - load(own, at)))


@inline
def _outside(planes: Any, y: int, x: int) -> Any:
    """How far a pixel lies above both of its neighbours, or, as a negative number, below them."""
    own, one, other = planes[0][y, x], planes[1][y, x], planes[2][y, x]
    return own - min(max(own, min(one, other)), max(one, other))


@inline
def _spread(planes: Any, marks: Array, mark: int, pixels: Array, first: int, end: int, least: float) -> int:
    """Mark and append the free pixels next to those from ``first`` to ``end``, and return the new end.

    With a ``least`` other than 0, only pixels that lie outside by more are taken, and it goes on from each of them.
    """
    (height, width), at, stop = planes[0].shape, first, end
    while at < (end if least else stop):
        y, x = divmod(pixels[at, 0], width)
        for row in range(max(y - 1, 0), min(y + 2, height)):
            for column in range(max(x - 1, 0), min(x + 2, width)):
                near = row * width + column
                if not (
                    marks[near] & 1 or marks[near] == mark or (least and _outside(planes, row, column) / least <= 1)
                ):
                    marks[near], pixels[end, 0], end = mark, near, end + 1
        at += 1
    return end


@inline
def _difference(planes: Any, y: int, x: int) -> Any:
    return planes[0][y, x] - (planes[1][y, x] + planes[2][y, x]) / 2


@inline
def _survey(planes: Any, pixels: Array, first: int, end: int) -> Any:
    """Mean place, level and difference; the largest difference; and the mean of the neighbours' from each other."""
    (own, one, other), share = planes, 1 / max(end - first, 1)
    down = across = level = difference = largest = disagreement = 0.0
    for at in range(first, end):
        y, x = divmod(pixels[at, 0], own.shape[1])
        own_difference = _difference(planes, y, x)
        down, across, level = down + y, across + x, level + own[y, x]
        difference, largest = difference + own_difference, max(largest, abs(own_difference))
        disagreement += abs(one[y, x] - other[y, x])
    return down * share, across * share, level * share, difference * share, largest, disagreement * share


@inline
def _unrest(planes: Any, marks: Array, mark: int, pixels: Array, first: int, end: int) -> float:
    """The mean size of the differences in a box around some pixels, without those that have the ``mark``."""
    height, width = planes[0].shape
    top, left, bottom, right, total, count = height, width, 0, 0, 0.0, 0
    for at in range(first, end):
        y, x = divmod(pixels[at, 0], width)
        top, left, bottom, right = min(top, y), min(left, x), max(bottom, y), max(right, x)
    for y in range(max(top - _AROUND, 0), min(bottom + _AROUND + 1, height)):
        for x in range(max(left - _AROUND, 0), min(right + _AROUND + 1, width)):
            if marks[y * width + x] != mark:
                total, count = total + min(abs(_difference(planes, y, x)), _MOST_UNREST), count + 1
    return total / count if count else _MOST_UNREST


@kernel
def _grow(planes: Any, excess: Plane, seeds: Array, floor: float, marks: Array, pixels: Array, table: Array) -> Any:
    """Flood from each seed that no blob holds yet, and walk outwards over its rim and its ring.

    ``marks`` is odd for a pixel of a blob or a rim, and else tells the last ring to reach it. ``pixels`` gets the
    former, each with its blob, and ``table`` a row of ``Blobs`` for each. Returns the counts of blobs and of pixels.
    """
    count = kept = 0
    for seed in seeds:
        if marks[seed] & 1 or count == len(table):
            continue
        y, x = divmod(seed, excess.shape[1])
        peak, mark = _outside(planes, y, x), 2 * count + 3
        marks[seed], pixels[kept, 0] = mark, seed
        core = _spread(planes, marks, mark, pixels, kept, kept + 1, math.copysign(max(floor, _SKIRT * abs(peak)), peak))
        first, end, filled = kept, core, core
        for lap in range(_RIM + _RING):
            first, end = end, _spread(planes, marks, mark - (lap >= _RIM), pixels, first, end, 0.0)
            filled = end if lap < _RIM else filled
        down, across, level, contrast, _, disagreement = _survey(planes, pixels, kept, core)
        _, _, ring_level, _, leak, _ = _survey(planes, pixels, filled, end)
        own = down, across, 1.0 * (core - kept), level, contrast, 1.0 * excess[y, x], disagreement
        row = (*own, ring_level, leak, _unrest(planes, marks, mark, pixels, kept, core))
        for place in range(len(row)):
            table[count, place] = row[place]
        for at in range(kept, filled):
            pixels[at, 1] = count
        count, kept = count + 1, filled
    return count, kept


def find_blobs(own: Plane, one: Plane, other: Plane, least_excess: float, floor: float) -> tuple[Blobs, Array]:
    """The blobs, and a row for each pixel of them and their rims: its flat index, and its blob.

    A blob has a pixel with ``least_excess``, and none that differs by less than ``floor``.
    """
    excess = new_plane(*own.shape)
    planes = address(own), address(extend_edges(one)), address(extend_edges(other)), address(excess)
    _excess(planes, stride_of(own), *own.shape)
    seeds = np.flatnonzero(excess > least_excess)
    seeds = seeds[np.argsort(-excess.flat[seeds], kind="stable")]
    marks, pixels = np.zeros(own.size, np.int16), np.empty((own.size, 2), np.int32)
    table = np.empty((_MOST, len(Blobs._fields)))
    count, kept = _grow((own, one, other), excess, seeds, floor, marks, pixels, table)
    return Blobs(*table[:count].T.copy()), pixels[:kept].copy()
