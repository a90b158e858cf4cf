"""A network: a first convolution, residual blocks of two, and a last one. training/models.py has the same in PyTorch.

It has no biases but those inside its rectifiers, which are ``relu(x + b) - relu(b)``, and its first convolution ignores
the mean of the planes. So a flat picture gives exactly nothing. A few numbers, the conditions, set each channel's gain
and each rectifier's ``b``.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import LANES, pointer, splat, store
from vsr.compute.workers import Workers
from vsr.geometry import Size
from vsr.learned.convolution import Convolution, Floats, features_shape, on_cache_line, transformed, whole_groups

Weights = Mapping[str, NDArray[Any]]

MIDDLE, UNIT = 128.0, 32.0
"""A network sees ``(level - MIDDLE) / UNIT``."""

_REACH = 6  # units from the middle; beyond them a network has seen nothing, and so sees a flat picture
_LONGEST_TILE = 360  # cells, without the margin
_UNTILED = 250_000  # cells of a picture whose job has the memory to spare


@cache
def shipped(name: str) -> Weights:
    """Arrays of numbers, and nothing else."""
    with (
        (files("vsr.learned") / "weights" / f"{name}.npz").open("rb") as file,
        np.load(file, allow_pickle=False) as arrays,
    ):
        return {key: arrays[key].astype(np.float64) for key in arrays}


def dense(weights: Weights, name: str, values: NDArray[Any]) -> NDArray[np.float64]:
    """Two fully connected layers with a rectifier between them."""
    hidden = np.maximum(weights[f"{name}.0.weight"] @ values + weights[f"{name}.0.bias"], 0)
    return np.asarray(weights[f"{name}.2.weight"] @ hidden + weights[f"{name}.2.bias"])


@kernel
def _fold(start: int, stop: int, places: Any, scales: Floats, cells: Floats, height: int, width: int) -> None:
    """Each square of pixels of an input becomes channels of a cell. All else in these rows of cells becomes 0.

    An input has its address, stride and squares' side in ``places``, and its zero and factor in ``scales``.
    """
    reach, length, step = np.float32(_REACH), cells.shape[1] * cells.shape[2], cells.shape[2]
    for row in range(start, stop):
        own = pointer(np.int64(cells.ctypes.data) + 4 * row * length)
        for at in range(0, length, LANES):
            store(own, at, splat(0))
        channel = 0
        for each in range(len(places) if row < height else 0):
            plane, stride, side = pointer(places[each, 0]), places[each, 1], places[each, 2]
            middle, factor = scales[each, 0], scales[each, 1]
            for y in range(side):
                for x in range(side):
                    first = (row * side + y) * stride + x
                    for column in range(width):
                        seen = (plane[first + column * side] - middle) * factor
                        own[column * step + channel] = min(max(seen, -reach), reach)
                    channel += 1


@kernel
def _unfold(start: int, stop: int, cells: Floats, corner: Size, width: int, side: int, planes: Any) -> None:
    (target, base), stride, unit = (pointer(planes[0]), pointer(planes[1])), planes[2], np.float32(planes[3])
    for row in range(start, stop):
        for y in range(side):
            for x in range(side):
                first, own = (row * side + y) * stride + x, np.uint64(planes[4] + y * side + x)
                for column in range(width):
                    at = first + column * side
                    value = cells[np.uint64(corner[0] + row), np.uint64(corner[1] + column), own]
                    target[at] = base[at] + unit * value


@dataclass(frozen=True)
class Input:
    plane: Plane
    """Padded, with extended edges."""
    side: int
    """Its pixels along one cell."""
    zero: float = MIDDLE
    unit: float = UNIT


class Network:
    """Weights at work under one set of conditions. One thread at a time may call it, and it shares the work out."""

    def __init__(self, weights: Weights, conditions: Sequence[float], workers: Workers) -> None:
        self._workers = workers
        kernels = [weights["first"], *weights["body"], weights["last"]]
        self._widths = kernels[0].shape[1], len(kernels[0]), len(kernels[-1])
        steered = iter(dense(weights, "steering", np.array(conditions)).reshape(-1, self._widths[1]))
        self._layers = []
        for number, each in enumerate(kernels):
            shaping = np.zeros((3, whole_groups(len(each))), np.float32)
            gain, shift, floor = shaping[:, : len(each)]
            is_last = number == len(kernels) - 1
            gain[:], floor[:] = 1 if is_last else 1 + next(steered), -np.inf
            if number % 2 and not is_last:
                bias = next(steered)
                shift[:], floor[:] = np.minimum(bias, 0), -np.maximum(bias, 0)
            self._layers.append(Convolution(transformed(each), shaping, adds=number > 0 and not number % 2))
        self._memory = np.zeros((2, 0), np.float32)

    def features(self, inputs: Sequence[Input], corner: Size, size: Size) -> Floats:
        """The last layer's channels for some cells, with a border of one. They are valid until the next call."""
        cells, state, inner, result = self._room(size)
        places = np.array([(address(each.plane), stride_of(each.plane), each.side) for each in inputs], np.int64)
        places[:, 0] += 4 * places[:, 2] * ((corner[0] - 1) * places[:, 1] + corner[1] - 1)
        scales = np.array([(each.zero, 1 / each.unit) for each in inputs], np.float32)
        self._workers.run(_fold, len(cells), places, scales, cells, size[0] + 2, size[1] + 2)
        first, *body, last = self._layers
        first(cells, state, size, self._workers)
        for rectified, added in zip(body[::2], body[1::2], strict=True):
            rectified(state, inner, size, self._workers)
            added(inner, state, size, self._workers)
        last(state, result, size, self._workers)
        return result

    def add(
        self, inputs: Sequence[Input], bases: Sequence[Plane], targets: Sequence[Plane], side: int, unit: float = UNIT
    ) -> None:
        """``target = base + unit * output``, tile by tile. A cell holds a square of ``side`` pixels of each."""
        stride, margin = stride_of(targets[0]), len(self._layers) - 1
        sides = [-(-length // side) for length in targets[0].shape]
        longest = max(sides) if math.prod(sides) <= _UNTILED else _LONGEST_TILE
        down, across = (list(_spans(cells, longest, margin)) for cells in sides)
        for rows, own_rows in down:
            for columns, own_columns in across:
                result = self.features(inputs, (rows.start, columns.start), (len(rows), len(columns)))
                corner = own_rows.start - rows.start + 1, own_columns.start - columns.start + 1
                at = 4 * side * (own_rows.start * stride + own_columns.start)
                for index, (base, target) in enumerate(zip(bases, targets, strict=True)):
                    planes = address(target) + at, address(base) + at, stride, float(unit), index * side**2
                    self._workers.run(_unfold, len(own_rows), result, corner, len(own_columns), side, planes)

    def _room(self, size: Size) -> list[Floats]:
        """The input, the blocks' state, their inner features, and the result. All but the state share their memory."""
        inputs, width, outputs = self._widths
        shapes = [features_shape(size, channels) for channels in (inputs, width, width, outputs)]
        if (most := max(map(math.prod, shapes))) > self._memory.shape[1]:
            self._memory = on_cache_line((2, most))
        return [
            self._memory[half, : math.prod(shape)].reshape(shape)
            for half, shape in zip((0, 1, 0, 0), shapes, strict=True)
        ]


def working_bytes(weights: Weights, cells: int) -> int:
    """What a ``Network`` holds for a picture of so many cells."""
    tile = (_LONGEST_TILE + 2 * (len(weights["body"]) + 1)) ** 2
    held = cells if cells <= _UNTILED else tile
    return 8 * held * whole_groups(max(*weights["first"].shape[:2], len(weights["last"])))


def _spans(cells: int, longest: int, margin: int) -> Iterator[tuple[range, range]]:
    """Along one side: the cells that each tile computes, and those of them that it gives."""
    count = -(-cells // longest)
    for number in range(count):
        own = range(cells * number // count, cells * (number + 1) // count)
        yield range(max(own.start - margin, 0), min(own.stop + margin, cells)), own
