"""V-BM3D over a stream of pictures, each of one or more planes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vsr.checks import check_whole
from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, PlanePool, address, is_padded, padded, stride_of
from vsr.compute.vector import pointer
from vsr.compute.workers import Workers
from vsr.vbm3d.aggregation import Accumulator, filter_groups
from vsr.vbm3d.matching import Matches, match
from vsr.vbm3d.parameters import MAX_RADIUS, Step

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class FilterInput:
    """One frame for the filter. Its planes are padded, and are only read."""

    planes: Sequence[Plane]
    """Luma first. All are grouped by luma's likeness; a smaller plane by that of luma shrunk to its size."""
    sigmas: Sequence[float | None] | None
    """For each plane, or None for a plane that only guides and is left out of the result. Without any, the picture only
    lends blocks to its neighbours, and gets no result."""
    phase: int = 0
    """Shifts the grid of reference blocks. Consecutive phases give well-separated grids."""
    matches: dict[tuple[Step, Shape], Matches] | None = None
    """Where to keep the groups, and to find them again."""
    pilot: Sequence[Plane] | None = None
    """An earlier estimate, which is matched in place of the planes and steers Wiener shrinkage."""


def grid_shift(phase: int, step: int) -> tuple[int, int]:
    """A point of the R2 low-discrepancy sequence, in pixels."""
    return int(phase * 0.7548776662 % 1 * step), int(phase * 0.5698402910 % 1 * step)


@kernel
def _decimate(
    start: int, stop: int, source: int, stride: int, size: Shape, target: int, target_stride: int, shape: Shape
) -> None:
    """Each pixel of the target is the mean of the source's pixels that it covers."""
    down, across = -(-size[0] // shape[0]), -(-size[1] // shape[1])
    for y in range(start, stop):
        for x in range(shape[1]):
            value = np.float32(0)
            for row in range(y * down, (y + 1) * down):
                for column in range(x * across, (x + 1) * across):
                    value += pointer(source)[min(row, size[0] - 1) * stride + min(column, size[1] - 1)]
            pointer(target)[y * target_stride + x] = value / np.float32(down * across)


class _Entry:
    """A picture while it is in the window, with what the filter keeps for it."""

    def __init__(self, picture: FilterInput, step: Step, workers: Workers, pool: PlanePool) -> None:
        self.picture, self._step, self._workers, self._pool = picture, step, workers, pool
        self.sources = [self._fitted(plane) for plane in picture.planes]
        self.pilots = [self._fitted(plane) for plane in picture.pilot] if picture.pilot else self.sources
        self._guides = {picture.planes[0].shape: self.pilots[0]}
        self._borrowed: list[Plane] = []
        self._targets: dict[int, Accumulator] = {}

    def _fitted(self, plane: Plane) -> Plane:
        """The plane itself or, if it is smaller than a block, a copy mirrored up to that size."""
        if not is_padded(plane):
            raise ValueError("the filter takes only padded planes")
        missing = [(0, max(self._step.block - length, 0)) for length in plane.shape]
        return plane if min(plane.shape) >= self._step.block else padded(np.pad(plane, missing, "symmetric"))

    def guide(self, shape: Shape) -> Plane:
        """What planes of this shape are matched on."""
        if shape not in self._guides:
            luma, small = (self.picture.pilot or self.picture.planes)[0], self._pool.take(shape)
            source = address(luma), stride_of(luma), luma.shape
            self._workers.run(_decimate, shape[0], *source, address(small), stride_of(small), shape)
            self._borrowed.append(small)
            self._guides[shape] = self._fitted(small)
        return self._guides[shape]

    def target(self, index: int) -> Accumulator | None:
        if self.picture.sigmas is not None and index not in self._targets:
            self._targets[index] = Accumulator(self.sources[index].shape, self._workers, self._pool)
        return self._targets.get(index)

    def finish(self) -> tuple[FilterInput, list[Plane]]:
        results = []
        for index, target in self._targets.items():
            result, (height, width) = target.finish(self._step), self.picture.planes[index].shape
            if result.shape != (height, width):
                self._borrowed.append(result)
                result = self._pool.take((height, width))
                result[...] = self._borrowed[-1][:height, :width]
            results.append(result)
        self._pool.give(*self._borrowed)
        return self.picture, results


def _filter_frame(near: list[_Entry], centre: int, step: Step, workers: Workers) -> None:
    picture = near[centre].picture
    matches = {} if picture.matches is None else picture.matches
    for index, sigma in enumerate(picture.sigmas or ()):
        if sigma is None:
            continue
        shape = picture.planes[index].shape
        if (step, shape) not in matches or matches[step, shape].place != (centre, len(near)):
            guides = [entry.guide(shape) for entry in near]
            shift = grid_shift(picture.phase, step.step)
            matches[step, shape] = match(guides, centre, step, shift, workers, sigma)
        sources, targets = [entry.sources[index] for entry in near], [entry.target(index) for entry in near]
        pilots = [entry.pilots[index] for entry in near] if picture.pilot else None
        filter_groups(sources, pilots, targets, matches[step, shape], step, sigma, workers)


def filter_step(
    pictures: Iterable[FilterInput], step: Step, radius: int, workers: Workers, pool: PlanePool
) -> Iterator[tuple[FilterInput, list[Plane]]]:
    """Yield each picture with its filtered planes, which come from the pool. It reads ``2 * radius`` pictures ahead.

    Once a picture is yielded, nothing reads its planes any more.
    """
    check_whole("radius", radius, 0, MAX_RADIUS)
    source = iter(pictures)
    window: list[_Entry] = []
    centre = 0
    while True:
        while len(window) <= centre + radius and (picture := next(source, None)):
            window.append(_Entry(picture, step, workers, pool))
        if centre == len(window):
            break
        _filter_frame(window, centre, step, workers)
        if centre == radius:
            yield window.pop(0).finish()
        else:
            centre += 1
    while window:
        yield window.pop(0).finish()


def filter_stream(
    pictures: Iterable[FilterInput], pilot: Step | None, step: Step, radius: int, workers: Workers, pool: PlanePool
) -> Iterator[tuple[FilterInput, list[Plane]]]:
    """``filter_step``, after another step that makes its pilot, if one is given. Each step reads its own way ahead."""
    if pilot:
        first = filter_step(pictures, pilot, radius, workers, pool)
        pictures = (replace(picture, pilot=planes or None, phase=picture.phase + 1) for picture, planes in first)
    for picture, planes in filter_step(pictures, step, radius, workers, pool):
        if pilot and picture.pilot:
            pool.give(*picture.pilot)
        yield picture, planes
