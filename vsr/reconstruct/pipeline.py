"""Planes in, planes out: the entry points of the reconstruction."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TypeVar

from vsr.compute.planes import Plane, PlanePool, padded
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.picture import Picture, Planes
from vsr.reconstruct.engine import StageLoop
from vsr.reconstruct.plan import Placed, place_stages, plane_groups
from vsr.reconstruct.prepare import damage
from vsr.reconstruct.prepare.alpha import fill_invisible
from vsr.reconstruct.prepare.damage import FAINT_COMPRESSION, Damage, estimate_compression, estimate_damage
from vsr.reconstruct.prepare.denoise import denoise_planes
from vsr.reconstruct.prepare.scenes import CutDetector, Shot, split_scenes
from vsr.reconstruct.presets.adapt import PREFILTER, adapt
from vsr.reconstruct.settings import Settings
from vsr.reconstruct.window import Frame, Workspace

_LARGE = 10e6  # output pixels

T = TypeVar("T")


def reconstruct(
    pictures: Iterable[Picture],
    layout: Layout,
    settings: Settings,
    *,
    first: int = 0,
    key: Picture | None = None,
    report: Callable[[str], None] | None = None,
) -> Iterator[list[Plane]]:
    """Enlarge a stream lazily: one result for each frame, in order, a bounded number of frames behind.

    Input planes are finite, in 8-bit levels, of any real dtype; they are copied when taken. Results are unclipped
    float32 planes with strided rows, to be read only, and valid until the next one is asked for. ``first`` is the
    first frame's number in the whole clip, and ``key`` the codec's last key frame before it.
    ``report`` gets one line for each choice that is made on the way.
    """
    settings.check(layout)
    stream = _Stream(layout, settings, report)
    if key is not None and settings.estimates_damage:
        stream.key_compression = estimate_compression([padded(key.planes[0])], stream.workers)
    copies = (_copy(picture.planes, layout, layout.alpha) for picture in pictures)
    result: list[Plane] = []
    for shots in split_scenes(copies, CutDetector(layout.source, stream.workers), settings.preset.tuned):
        for planes, count in stream.scene(shots, first):
            if planes:
                stream.pool.give(*result)
                result = planes
            for _ in range(count):
                yield result
        first = 0  # a scene comes out the same wherever it stands


def denoise(
    frames: Iterable[Planes], layout: Layout, sigma: float, threads: int | None = None
) -> Iterator[list[Plane]]:
    """The prefilter by itself, scene by scene. Only the source's side of ``layout`` matters."""
    workers = Workers(threads)
    copies = (_copy(planes, layout, False) for planes in frames)
    for shots in split_scenes(copies, CutDetector(layout.source, workers), False):
        yield from denoise_planes((shot.planes for shot in shots), layout.noise(sigma), workers)


def _copy(planes: Planes, layout: Layout, fill: bool) -> list[Plane]:
    shapes = [sampling.shape(layout.source) for sampling in layout.samplings]
    if [plane.shape for plane in planes] != shapes:
        raise ValueError(f"expected planes of {shapes}")
    copies = [padded(plane) for plane in planes]
    if fill:
        fill_invisible(copies, layout)
    return copies


def _resume(head: list[T], rest: Iterator[T]) -> Iterator[T]:
    """Like ``chain``, but it lets go of the items that it has passed on."""
    while head:
        yield head.pop(0)
    yield from rest


def _share(items: Iterator[T], count: int) -> list[Iterator[T]]:
    """Like ``tee``, which would hold dozens of frames that every reader has passed."""
    queues: list[deque[T]] = [deque() for _ in range(count)]

    def read(own: deque[T]) -> Iterator[T]:
        while True:
            for item in islice(items, not own):
                for queue in queues:
                    queue.append(item)
            if not own:
                return
            yield own.popleft()

    return [read(queue) for queue in queues]


class _Stream:
    """What the scenes of one stream share."""

    def __init__(self, layout: Layout, settings: Settings, report: Callable[[str], None] | None) -> None:
        self._layout, self._settings, self._report = layout, settings, report
        self.workers, self.pool = Workers(settings.threads), PlanePool()
        self._loops: dict[object, StageLoop] = {}
        self._compression = 0.0
        self.key_compression = 0.0
        """What the key frame before the stream showed. The first scene has at least as much."""

    def scene(self, shots: Iterator[Shot], first: int) -> Iterator[tuple[list[Plane], int]]:
        """Each shot's result, and its count."""
        opening = next(shots)
        if not opening.planes:
            yield from (([], shot.count) for shot in _resume([opening], shots))
            return
        head = [opening, *islice(shots, damage.FRAMES - 1)]
        del opening
        still, found = len(head) == 1, self._damage([shot.planes for shot in head])
        counts: deque[int] = deque()

        def unwrap() -> Iterator[list[Plane]]:
            for shot in _resume(head, shots):
                counts.append(shot.count)
                yield shot.planes

        frames = unwrap()
        if any(found.noise):
            sigmas = [sigma * (PREFILTER if self._settings.preset.tuned else 1) for sigma in found.noise]
            frames = denoise_planes(frames, sigmas, self.workers, self._settings.denoiser)
        groups = plane_groups(self._layout, self._settings.preset)
        sources = _share(frames, len(groups))
        results = [self._run(source, group, first, still, found) for source, group in zip(sources, groups, strict=True)]
        for parts in zip(*results, strict=True):
            if still:  # a photograph's working planes are large, and its writer needs the room
                self._release()
            yield [plane for part in parts for plane in part.estimate], counts.popleft()

    def _release(self) -> None:
        if math.prod(self._layout.target) > _LARGE:
            self.pool.clear()
            self._loops.clear()

    def _damage(self, head: list[list[Plane]]) -> Damage:
        layout, given = self._layout, self._settings.denoise
        if not self._settings.estimates_damage:
            return Damage(layout.noise(0.0 if given == "auto" else given))
        found = estimate_damage(head, len(layout.samplings) - layout.alpha, self.workers)
        # A codec shows best in key frames, and not every scene starts with one.
        seen, self.key_compression = max(found.compression, self.key_compression), 0.0
        if seen > min(self._compression, FAINT_COMPRESSION):
            self._compression = seen
        found = replace(found, compression=self._compression)
        if self._report:
            self._report(f"denoise auto: {found.describe()}")
        return found

    def _run(
        self, source: Iterator[list[Plane]], group: slice, first: int, still: bool, found: Damage
    ) -> Iterator[Frame]:
        frames: Iterator[Frame] = (Frame(number, planes[group], []) for number, planes in enumerate(source, first))
        stages = place_stages(self._layout, self._settings.preset, group, still)
        for placed in adapt(stages, found) if self._settings.preset.tuned else stages:
            frames = self._loop(placed).run(placed.stage, frames)
        return frames

    def _loop(self, placed: Placed) -> StageLoop:
        key = repr(placed.model), placed.before, placed.axes, placed.fixed
        if key not in self._loops:
            workspace = Workspace(placed.axes, self.workers, self.pool, placed.fixed)
            self._loops[key] = StageLoop(placed.model, placed.before, workspace)
        return self._loops[key]
