"""Motion between the frames of a window: coarse to fine between adjacent ones, then added up and refined."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass

from vsr.checks import check_number, check_whole
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, new_plane
from vsr.compute.workers import Workers
from vsr.errors import OptionError
from vsr.geometry import Axis
from vsr.motion.flow import FlowSolver, Hop, new_flow
from vsr.motion.warp import Flow
from vsr.observation.resampling import LANCZOS, Kernel
from vsr.observation.separable import Resampler

_COARSEST = 12  # pixels on the pyramid's shortest side, at least
_HALVING = Kernel("gaussian", 0.9)
_OWNER = "the motion"


@dataclass(frozen=True)
class Motion:
    """Which frames a frame is matched with, and how finely. Lengths are in input pixels."""

    offsets: tuple[int, ...] = (1, 2, 3, 4)
    """Distances in frames, each taken both ways: four at most."""
    spacing: float = 4
    """Between the nodes of the flow."""
    zoom: int = 1
    """Enlargement of the pictures that are matched. A patch is 8 of their pixels a side."""
    blur: float = 0.6
    """Gaussian blur of those pictures. It removes the aliased band, which does not move with the scene."""
    steps: tuple[int, ...] = (0, 0)
    """Lucas-Kanade steps on the whole flow: for each, from how many nodes away motions are tried first, or 0."""
    reach: int = 1
    """Nodes to each side that take part in a node's step."""
    pooling: tuple[float, float, float] = (0.4, 0.15, 0.2)
    """The weight of their equations, the pull of their motion, and the difference in motion that halves both."""
    searches: tuple[tuple[int, ...], tuple[int, ...]] = ((2, 1, 0), (1, 0))
    """The same as ``steps``, between adjacent frames: on each coarse level of the pyramid, and on the finest."""
    coarse: tuple[float, float, float] = (0.2, 0.1, 0.5)
    """The same as ``pooling``, for those."""

    def __post_init__(self) -> None:
        if not 1 <= len(set(self.offsets)) == len(self.offsets) <= 4:
            raise OptionError(f"motion takes one to four different offsets, not {self.offsets}")
        for offset in self.offsets:
            check_whole("offset", offset, 1, math.inf, _OWNER)
        check_whole("zoom", self.zoom, 1, 4, _OWNER)
        check_whole("reach", self.reach, 0, 8, _OWNER)
        check_number("spacing", self.spacing, 1, math.inf, _OWNER)
        check_number("blur", self.blur, 0.1, 2, _OWNER)
        for search in (*self.steps, *self.searches[0], *self.searches[1]):
            check_whole("search", search, 0, math.inf, _OWNER)
        for weight, pull, distance in (self.pooling, self.coarse):
            check_number("pooling weight", weight, 0, 1e6, _OWNER)
            check_number("pooling pull", pull, 0, 1e6, _OWNER)
            check_number("pooling distance", distance, 1e-6, 1e6, _OWNER)


@dataclass
class _Seen:
    levels: list[Plane]
    """The blurred observation, from the finest to the coarsest."""
    adjacent: tuple[Flow, list[int]] | None = None
    """Motion to the adjacent frames, and their numbers in lane order."""


class Tracker:
    """Finds the flows of one scene. Frames are known by their numbers. Several threads may use it."""

    def __init__(self, settings: Motion, size: tuple[int, int], workers: Workers) -> None:
        self._settings, self._size = settings, size
        self._solver = FlowSolver(size, workers)
        self._seen: dict[int, _Seen] = {}
        self._lock = threading.Lock()
        blur = [Kernel("gaussian", settings.blur).shrink(Axis(side, side, 1)) for side in size]
        self._reducers = [Resampler(blur[0], blur[1], workers)]
        while min(shape := self._reducers[-1].shape) >= 2 * _COARSEST:
            halve = [_HALVING.shrink(Axis(side // 2, side, side / (side // 2))) for side in shape]
            self._reducers.append(Resampler(halve[0], halve[1], workers))
        axes = [Axis(side, side * settings.zoom, settings.zoom) for side in size]
        zoom = [LANCZOS.interpolate(axis.unscaled, axis) for axis in axes]
        self._zoom = Resampler(zoom[0], zoom[1], workers) if settings.zoom > 1 else None

    def _nodes(self, shape: tuple[int, ...], spacing: float) -> tuple[int, int]:
        return max(round(shape[0] / spacing), 1), max(round(shape[1] / spacing), 1)

    def _levels(self, number: int, observed: Mapping[int, Plane]) -> list[Plane]:
        if number not in self._seen:
            levels = [observed[number]]
            for reduce in self._reducers:
                levels.append(extend_edges(reduce(levels[-1], new_plane(*reduce.shape))))
            zoomed = [extend_edges(self._zoom(levels[1], new_plane(*self._zoom.shape)))] if self._zoom else []
            self._seen[number] = _Seen(zoomed + levels[1:])
        return self._seen[number].levels

    def _adjacent(self, number: int, observed: Mapping[int, Plane]) -> tuple[Flow, list[int]]:
        own, settings = self._levels(number, observed), self._settings
        seen = self._seen[number]
        others = [other for other in (number - 1, number + 1) if other in observed]
        if seen.adjacent is None or not set(others) <= set(seen.adjacent[1]):
            flow = new_flow((1, 1))
            for level in range(len(own) - 1, (self._zoom is not None) - 1, -1):
                references = [self._levels(other, observed)[level] for other in others]
                finest = level == (self._zoom is not None)
                flow = self._solver.regrid(flow, self._nodes(own[level].shape, max(settings.spacing * finest, 4)))
                for search in settings.searches[finest]:
                    self._solver.step(flow, own[level], references, settings.coarse, search=search)
            seen.adjacent = flow, others
        return seen.adjacent

    def track(self, number: int, references: list[int], observed: Mapping[int, Plane]) -> Flow:
        """The flow from a frame to its references. ``observed`` has the luma of consecutive frames, theirs too."""
        if not references:
            return new_flow((1, 1))
        settings, paths = self._settings, []
        with self._lock:
            for gone in [old for old in self._seen if old < min(number, *references)]:
                del self._seen[gone]
            for direction, last in ((-1, min(references)), (1, max(references))):
                path = []
                for source in range(number, last, direction):
                    flow, others = self._adjacent(source, observed)
                    target = source + direction
                    path.append(
                        Hop(flow, others.index(target), references.index(target) if target in references else -1)
                    )
                paths.append(path)
            guides = [self._levels(other, observed)[0] for other in (number, *references)]
        flow = self._solver.follow(paths, self._nodes(self._size, settings.spacing))
        for search in settings.steps:
            self._solver.step(flow, guides[0], guides[1:], settings.pooling, settings.reach, search=search)
        return flow

    def refine(self, flow: Flow, picture: Plane, references: list[Plane]) -> None:
        """Improve a flow in place, on other pictures of the same frames."""
        self._solver.step(flow, picture, references, self._settings.pooling, self._settings.reach)
