"""Motion between the frames of a window: coarse to fine between adjacent ones, then added up and refined."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass

from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, new_plane
from vsr.compute.workers import Workers
from vsr.geometry import Axis
from vsr.motion.flow import Flow, Hop, new_field
from vsr.motion.settings import Motion
from vsr.motion.warp import Field
from vsr.observation.resampling import LANCZOS, Kernel
from vsr.observation.separable import Resampler

_COARSEST = 12  # pixels on the pyramid's shortest side, at least
_HALVING = Kernel("gaussian", 0.9)


@dataclass
class _Seen:
    levels: list[Plane]
    """The blurred observation, from the finest to the coarsest."""
    adjacent: tuple[Field, list[int]] | None = None
    """Motion to the adjacent frames, and their numbers in lane order."""


class Tracker:
    """Finds the motion fields of one scene. Frames are known by their numbers. Several threads may use it."""

    def __init__(self, settings: Motion, size: tuple[int, int], workers: Workers) -> None:
        self._settings, self._size = settings, size
        self._flow = Flow(size, workers)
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

    def _adjacent(self, number: int, observed: Mapping[int, Plane]) -> tuple[Field, list[int]]:
        own, settings = self._levels(number, observed), self._settings
        seen = self._seen[number]
        others = [other for other in (number - 1, number + 1) if other in observed]
        if seen.adjacent is None or not set(others) <= set(seen.adjacent[1]):
            field = new_field((1, 1))
            for level in range(len(own) - 1, (self._zoom is not None) - 1, -1):
                members = [self._levels(other, observed)[level] for other in others]
                finest = level == (self._zoom is not None)
                field = self._flow.regrid(field, self._nodes(own[level].shape, max(settings.spacing * finest, 4)))
                for search in settings.searches[finest]:
                    self._flow.step(field, own[level], members, settings.coarse, search=search)
            seen.adjacent = field, others
        return seen.adjacent

    def track(self, number: int, members: list[int], observed: Mapping[int, Plane]) -> Field:
        """The field from a frame to its members. ``observed`` has the luma of consecutive frames that include them."""
        if not members:
            return new_field((1, 1))
        settings, paths = self._settings, []
        with self._lock:
            for gone in [old for old in self._seen if old < min(number, *members)]:
                del self._seen[gone]
            for direction, last in ((-1, min(members)), (1, max(members))):
                path = []
                for source in range(number, last, direction):
                    field, others = self._adjacent(source, observed)
                    target = source + direction
                    path.append(Hop(field, others.index(target), members.index(target) if target in members else -1))
                paths.append(path)
            guides = [self._levels(other, observed)[0] for other in (number, *members)]
        field = self._flow.follow(paths, self._nodes(self._size, settings.spacing))
        for search in settings.steps:
            self._flow.step(field, guides[0], guides[1:], settings.pooling, settings.reach, search=search)
        return field

    def refine(self, field: Field, picture: Plane, members: list[Plane]) -> None:
        """Improve a field in place, on other pictures of the same frames."""
        self._flow.step(field, picture, members, self._settings.pooling, self._settings.reach)
