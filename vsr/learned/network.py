"""Running a network, as architecture.py defines it."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import LANES, load, maximum, minimum, pointer, splat, store
from vsr.compute.workers import Workers
from vsr.geometry import Size
from vsr.learned import manifest
from vsr.learned.architecture import Conditions
from vsr.learned.convolution import Convolution, Floats, features_shape, on_cache_line, transformed, whole_groups
from vsr.learned.manifest import Trained, Weights

Planes = Mapping[str, Plane]
"""By the names of a network's inputs. They are padded, with extended edges."""

_INPUT_LIMIT = 6  # units from zero at which inputs are clipped, since training shows nothing beyond them
_LONGEST_TILE = 360  # grid pixels, without the margin
_UNTILED = 250_000  # grid pixels up to which a picture is one tile, since its job has memory to spare


def dense(weights: Weights, name: str, values: NDArray[Any]) -> NDArray[np.float64]:
    """Two fully connected layers with a rectifier between them."""
    hidden = np.maximum(weights[f"{name}.0.weight"] @ values + weights[f"{name}.0.bias"], 0)
    return np.asarray(weights[f"{name}.2.weight"] @ hidden + weights[f"{name}.2.bias"])


@kernel
def _pixel_unshuffle(start: int, stop: int, places: Any, scales: Floats, grid: Floats, height: int, width: int) -> None:
    """Each square of an input's pixels becomes channels of one grid pixel. The pixels beyond the size become 0.

    An input has its address, stride and squares' side in ``places``, and its zero and factor in ``scales``. A square's
    row is stored as a whole vector. The next row overwrites the surplus, or else that lies in channels with no weights.
    """
    limit, length, step = np.float32(_INPUT_LIMIT), grid.shape[1] * grid.shape[2], grid.shape[2]
    for row in range(start, stop):
        own = pointer(np.int64(grid.ctypes.data) + 4 * row * length)
        for at in range(0, length, LANES):
            store(own, at, splat(0))
        channel = 0
        for each in range(len(places) if row < height else 0):
            plane, stride, side = pointer(places[each, 0]), places[each, 1], places[each, 2]
            zero, factor = scales[each, 0], scales[each, 1]
            for y in range(side):
                first = (row * side + y) * stride
                if channel + LANES <= step:
                    for column in range(width):
                        values = (load(plane, first + column * side) - zero) * factor
                        store(own, column * step + channel, minimum(maximum(values, -limit), limit))
                else:  # a vector would reach into the next grid pixel
                    for x in range(side):
                        for column in range(width):
                            value = (plane[first + column * side + x] - zero) * factor
                            own[column * step + channel + x] = min(max(value, -limit), limit)
                channel += side


@kernel
def _add_pixel_shuffled(start: int, stop: int, grid: Floats, corner: Size, width: int, side: int, planes: Any) -> None:
    """``planes`` are the target's and the base's addresses, their stride, the factor, and the first channel."""
    (target, base), stride, factor = (pointer(planes[0]), pointer(planes[1])), planes[2], np.float32(planes[3])
    line, step, whole = np.empty(width * side + LANES, np.float32), grid.shape[2], width * side // LANES * LANES
    for row in range(start, stop):
        for y in range(side):
            first = ((corner[0] + row) * grid.shape[1] + corner[1]) * step + planes[4] + y * side
            for column in range(width):
                store(line, column * side, load(grid, first + column * step) * factor)
            at = (row * side + y) * stride
            for x in range(0, whole, LANES):
                store(target, at + x, load(base, at + x) + load(line, x))
            for x in range(whole, width * side):
                target[at + x] = base[at + x] + line[x]


class Network:
    """Weights at work under one set of conditions. One thread at a time may call it, and it shares the work out."""

    def __init__(self, trained: Trained, conditions: Conditions, workers: Workers) -> None:
        self._architecture, self._workers = trained.architecture, workers
        film = dense(trained.weights, "conditioning", np.array(self._architecture.in_order(conditions)))
        self._convolutions = []
        layers = zip(self._architecture.layers, self._architecture.conditioning(), strict=True)
        for number, (layer, places) in enumerate(layers):
            activation = np.zeros((3, whole_groups(layer.outputs)), np.float32)
            gain, shift, floor = activation[:, : layer.outputs]
            gain[:], floor[:] = 1 + film[places["gain"]] if "gain" in places else 1, -np.inf
            if "bias" in places:  # relu(x + b) - relu(b) = max(x + min(b, 0), -max(b, 0))
                shift[:], floor[:] = np.minimum(film[places["bias"]], 0), -np.maximum(film[places["bias"]], 0)
            weights = transformed(trained.weights[f"layers.{number}"])
            self._convolutions.append(Convolution(weights, activation, adds=layer.kind == "residual"))
        self._memory = np.zeros((2, 0), np.float32)

    def features(self, planes: Planes, corner: Size, size: Size, negated: Collection[str] = ()) -> Floats:
        """The last layer's channels for part of the grid, with a border of one. They are valid until the next call."""
        if np.any(np.add(corner, size) > self._grid_size(planes)):
            raise ValueError(f"{size} grid pixels from {corner} reach outside the planes")
        inputs, (grid, state, inner, output) = self._architecture.inputs, self._buffers(size)
        places = np.array(
            [(address(planes[each.name]), stride_of(planes[each.name]), each.unshuffle) for each in inputs], np.int64
        )
        places[:, 0] += 4 * places[:, 2] * ((corner[0] - 1) * places[:, 1] + corner[1] - 1)
        scales = np.array([(each.zero, (-1 if each.name in negated else 1) / each.unit) for each in inputs], np.float32)
        self._workers.run(_pixel_unshuffle, len(grid), places, scales, grid, size[0] + 2, size[1] + 2)
        ends = {"stem": (grid, state), "relu": (state, inner), "residual": (inner, state), "head": (state, output)}
        for layer, convolve in zip(self._architecture.layers, self._convolutions, strict=True):
            convolve(*ends[layer.kind], size, self._workers)
        return output if self._architecture.has_head else state

    def correct(
        self, planes: Planes, bases: Planes, targets: Planes, share: float = 1.0, negated: bool = False
    ) -> None:
        """``target = base + share * correction`` for each output, tile by tile.

        With ``negated``, the network sees the planes that it corrects mirrored about their zero, and its correction is
        mirrored back.
        """
        outputs = list(map(self._architecture.plane, self._architecture.outputs))
        if any(not planes[each.name].shape == bases[each.name].shape == targets[each.name].shape for each in outputs):
            raise ValueError("a base or a target has another shape than its plane")
        size, margin = self._grid_size(planes), len(self._convolutions) - 1
        longest = max(size) if math.prod(size) <= _UNTILED else _LONGEST_TILE
        down, across = (list(_tiles(side, longest, margin)) for side in size)
        mirrored = self._architecture.outputs if negated else ()
        for rows, own_rows in down:
            for columns, own_columns in across:
                grid = self.features(planes, (rows.start, columns.start), (len(rows), len(columns)), mirrored)
                corner, channel = (own_rows.start - rows.start + 1, own_columns.start - columns.start + 1), 0
                for each in outputs:
                    base, target, side = bases[each.name], targets[each.name], each.unshuffle
                    at = 4 * side * (own_rows.start * stride_of(target) + own_columns.start)
                    factor = float(share * self._architecture.output_gain * (-each.unit if negated else each.unit))
                    places = address(target) + at, address(base) + at, stride_of(target), factor, channel
                    self._workers.run(_add_pixel_shuffled, len(own_rows), grid, corner, len(own_columns), side, places)
                    channel += side**2

    def _grid_size(self, planes: Planes) -> Size:
        """The last grid pixel may overhang a plane."""
        sizes = {
            (-(-planes[each.name].shape[0] // each.unshuffle), -(-planes[each.name].shape[1] // each.unshuffle))
            for each in self._architecture.inputs
        }
        if len(sizes) > 1:
            raise ValueError(f"the planes give grids of different sizes: {sizes}")
        return sizes.pop()

    def _buffers(self, size: Size) -> list[Floats]:
        """The inputs, the state, the inner features, and the output. All but the state share their memory."""
        stem, *_, last = self._architecture.layers
        shapes = [features_shape(size, channels) for channels in (stem.inputs, stem.outputs, last.inputs, last.outputs)]
        if (most := max(map(math.prod, shapes))) > self._memory.shape[1]:
            self._memory = on_cache_line((2, most))
        return [
            self._memory[half, : math.prod(shape)].reshape(shape)
            for half, shape in zip((0, 1, 0, 0), shapes, strict=True)
        ]


def working_bytes(name: str, pixels: int) -> int:
    """What the network of that name holds to correct planes of so many pixels."""
    architecture = manifest.load(name).architecture
    grid_pixels = pixels // architecture.plane(architecture.outputs[0]).unshuffle ** 2
    tile = (_LONGEST_TILE + 2 * (len(architecture.layers) - 1)) ** 2
    held = grid_pixels if grid_pixels <= _UNTILED else tile
    return 8 * held * whole_groups(max(max(layer.inputs, layer.outputs) for layer in architecture.layers))


def _tiles(length: int, longest: int, margin: int) -> Iterator[tuple[range, range]]:
    """Along one side of the grid: the pixels that each tile computes, and those of them that it gives."""
    count = -(-length // longest)
    for number in range(count):
        own = range(length * number // count, length * (number + 1) // count)
        yield range(max(own.start - margin, 0), min(own.stop + margin, length)), own
