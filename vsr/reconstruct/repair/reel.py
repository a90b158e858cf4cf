"""A sliding stretch of the input, with its cuts and motion. What the repairs find in a picture is found once."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, padded
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.motion.compensation import compensate
from vsr.motion.tracker import Motion, Tracker
from vsr.motion.warp import Flow
from vsr.picture import Picture, copied
from vsr.reconstruct.prepare.scenes import CutDetector
from vsr.reconstruct.repair_settings import Signal

Array = NDArray[Any]
T = TypeVar("T")

CUT_REACH = 3
"""Frames beyond any others that a repair reads, since motion and the test for a cut look at those."""

# It is stiff, so that it does not match one speck with another.
_MOTION = Motion(offsets=(1,), spacing=8, steps=(), searches=((2, 0), (0,)), coarse=(1.0, 0.2, 3.0))
_CELL, _MOST_CELLS = 8, 32  # pixels along a cell at the least, and cells along a side at the most
_EVEN_LEVEL, _DIMMEST = 110.0, 15.0  # motion and cuts see each picture at about the first mean level above black


@dataclass
class _Held:
    picture: Picture
    time: float
    """In frames."""
    scene: int
    gain: float
    """What evens out its brightness."""
    found: dict[object, Any] = field(default_factory=dict)


class Reel:
    """Pictures are known by their index in the stream, where a frame's second field has one of its own."""

    def __init__(self, layout: Layout, signal: Signal, workers: Workers) -> None:
        self.layout, self.signal, self.workers = layout, signal, workers
        self.indices = range(0)
        self._held: dict[int, _Held] = {}
        self._is_cut, self._scene = CutDetector(layout.source, workers), 0
        self._tracker = Tracker(_MOTION, layout.source, workers)
        self.cell_counts = tuple(min(max(side // _CELL, 1), _MOST_CELLS) for side in layout.source)

    def add(self, frame: Picture) -> range:
        """Hold a copy of a frame, and give the indices of its pictures."""
        first = self.indices.stop
        for late, picture in enumerate(filter(None, (frame, frame.second))):
            copy = replace(copied(picture), second=None)
            level = max(float(copy.planes[0][::4, ::4].mean()) - self.signal.black, 0)
            held = _Held(copy, frame.number + late / 2, self._scene, _EVEN_LEVEL / (level + _DIMMEST))
            held.scene = self._scene = self._scene + self._is_cut(self._evened(held))
            self._held[first + late], self.indices = held, range(self.indices.start, first + late + 1)
        return range(first, self.indices.stop)

    def through(self, frames: Iterable[Picture], reach: int) -> Iterator[range]:
        """Each frame's indices, while the frames within ``reach`` of it are held."""
        waiting = deque[range]()
        for frame in frames:
            waiting.append(self.add(frame))
            while waiting and frame.number - self.time(waiting[0].start) >= reach:
                while self.time(waiting[0].start) - self.time(self.indices.start) > reach:
                    del self._held[self.indices.start]
                    self.indices = self.indices[1:]
                yield waiting.popleft()
        yield from waiting

    def picture(self, index: int) -> Picture:
        return self._held[index].picture

    def time(self, index: int) -> float:
        return self._held[index].time

    def joins(self, index: int, other: int) -> bool:
        """Whether the other picture is there, and in the same scene."""
        return other in self._held and self._held[other].scene == self._held[index].scene

    def around(self, index: int, frames: float) -> range:
        """The pictures of its scene that lie within so many frames of one."""

        def beyond(step: int) -> Iterator[int]:
            other = index + step
            while self.joins(index, other) and abs(self.time(other) - self.time(index)) <= frames:
                yield other
                other += step

        return range(min(beyond(-1), default=index), max(beyond(1), default=index) + 1)

    def once(self, find: Callable[["Reel", int], T], index: int) -> T:
        """``find(reel, index)``, which is kept as long as the picture is."""
        found = self._held[index].found
        if find not in found:
            found[find] = find(self, index)
        return found[find]

    def _evened(self, held: _Held) -> Plane:
        plane = padded(held.picture.planes[0])
        plane -= self.signal.black
        plane *= held.gain
        return plane

    def _track(self, index: int) -> tuple[Flow, list[int]]:
        others = [other for other in (index - 1, index + 1) if self.joins(index, other)]
        lumas = {each: self._evened(self._held[each]) for each in (index, *others)}
        return self._tracker.track(index, others, lumas), others

    def motion(self, index: int, other: int) -> Array:
        """``[rows, columns, 2]``: how far down and right each part of a picture lies in an adjacent one."""
        flow, others = self.once(Reel._track, index)
        return flow[:, :, :2, others.index(other)]

    def aligned(self, plane: Array, index: int, other: int) -> Plane:
        """A plane of the adjacent picture ``other``, moved to where its content lies in this one."""
        flow, others = self.once(Reel._track, index)
        return compensate(extend_edges(padded(plane)), flow, others.index(other), self.layout.source, self.workers)

    def cells(self, plane: Array) -> Array:
        """A plane's means on a coarse grid, which is the same for all planes."""
        for axis, count in enumerate(self.cell_counts):
            edges = np.arange(count + 1) * plane.shape[axis] // count
            sums = np.add.reduceat(plane, edges[:-1], axis, np.float32)
            plane = sums / np.expand_dims(np.maximum(np.diff(edges), 1), 1 - axis)
        return plane
