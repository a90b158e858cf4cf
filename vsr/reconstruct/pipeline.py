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
from vsr.reconstruct.prepare.adapt import adapt
from vsr.reconstruct.prepare.alpha import fill_invisible
from vsr.reconstruct.prepare.denoise import denoise_planes
from vsr.reconstruct.prepare.findings import Damage
from vsr.reconstruct.prepare.scenes import CutDetector, Run, split_scenes
from vsr.reconstruct.prepare.step import OPENING, Scene, Stream
from vsr.reconstruct.prepare.steps import STEPS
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
    stream = Stream(layout, settings, Workers(settings.threads), report or _ignore, key)
    scenes = _Scenes(stream)
    copies = (_copy(picture, layout, fill_alpha=layout.alpha) for picture in pictures)
    result: list[Plane] = []
    for runs in split_scenes(copies, CutDetector(layout.source, stream.workers), merge=settings.preset.tuned):
        for planes, count in scenes.enlarge(runs, first):
            if planes:
                scenes.pool.give(*result)
                result = planes
            for _ in range(count):
                yield result
        first = 0  # a scene comes out the same wherever it stands


def denoise(
    frames: Iterable[Planes], layout: Layout, sigma: float, threads: int | None = None
) -> Iterator[list[Plane]]:
    """The prefilter by itself, scene by scene. Only the source's side of ``layout`` matters."""
    workers = Workers(threads)
    copies = (_copy(Picture(planes, number), layout, fill_alpha=False) for number, planes in enumerate(frames))
    for runs in split_scenes(copies, CutDetector(layout.source, workers), merge=False):
        yield from denoise_planes((run.picture.planes for run in runs if run.picture), layout.noise(sigma), workers)


def _ignore(line: str) -> None:
    """The report of a caller that gave none."""


def _copy(picture: Picture, layout: Layout, fill_alpha: bool) -> Picture:
    shapes = [sampling.shape(layout.source) for sampling in layout.samplings]
    if [plane.shape for plane in picture.planes] != shapes:
        raise ValueError(f"expected planes of {shapes}")
    copies = [padded(plane) for plane in picture.planes]
    if fill_alpha:
        fill_invisible(copies, layout)
    return replace(picture, planes=copies, second=None)


def _resume(head: list[T], rest: Iterator[T]) -> Iterator[T]:
    """Like ``chain``, but it lets go of the items that it has passed on."""
    while head:
        yield head.pop(0)
    yield from rest


def _share(items: Iterator[T], count: int) -> list[Iterator[T]]:
    """Like ``tee``, which would hold dozens of frames that every reader has passed."""
    queues: list[deque[T]] = [deque() for _ in range(count)]

    def read_one() -> bool:
        for item in items:
            for queue in queues:
                queue.append(item)
            return True
        return False

    def read(own: deque[T]) -> Iterator[T]:
        while own or read_one():
            yield own.popleft()

    return [read(queue) for queue in queues]


class _Scenes:
    """Takes the scenes of one stream through the preparing steps and the stages, whose operators they share."""

    def __init__(self, stream: Stream) -> None:
        self._layout, self._preset, self._workers = stream.layout, stream.settings.preset, stream.workers
        self._steps = [step.start(stream) for step in STEPS]
        self._loops: dict[object, StageLoop] = {}
        self.pool = PlanePool()

    def enlarge(self, runs: Iterator[Run], first: int) -> Iterator[tuple[list[Plane], int]]:
        """Each run's result, and how often it is shown. With no planes, the last result is shown again."""
        head = [next(runs)]
        if head[0].picture is None:
            yield from (([], run.count) for run in _resume(head, runs))
            return
        head += islice(runs, OPENING - 1)
        still = len(head) == 1
        counts: deque[int] = deque()

        def pictures() -> Iterator[Picture]:
            for run in _resume(head, runs):
                assert run.picture
                counts.append(run.count)
                yield run.picture

        scene = self._prepared(pictures(), [run.picture for run in head if run.picture])
        groups = plane_groups(self._layout, self._preset)
        sources = _share(scene.pictures, len(groups))
        results = [
            self._through_stages(replace(scene, pictures=source), group, first, still)
            for source, group in zip(sources, groups, strict=True)
        ]
        for parts in zip(*results, strict=True):
            if still:
                self._make_room()
            yield [plane for part in parts for plane in part.estimate], counts.popleft()

    def _prepared(self, pictures: Iterator[Picture], opening: list[Picture]) -> Scene:
        scene = Scene(pictures, opening, self._preset.model, Damage(self._layout.noise(0.0)))
        for step in self._steps:
            scene = step(scene)
        opening.clear()
        return scene

    def _make_room(self) -> None:
        """A photograph's working planes are large, and its writer needs the memory."""
        if math.prod(self._layout.target) > _LARGE:
            self.pool.clear()
            self._loops.clear()

    def _through_stages(self, scene: Scene, group: slice, first: int, still: bool) -> Iterator[Frame]:
        frames: Iterator[Frame] = (
            Frame(number, list(picture.planes[group]), []) for number, picture in enumerate(scene.pictures, first)
        )
        stages = place_stages(self._layout, replace(self._preset, model=scene.model), group, still)
        for placed in adapt(stages, scene.damage) if self._preset.tuned else stages:
            frames = self._loop(placed).run(placed.stage, frames)
        return frames

    def _loop(self, placed: Placed) -> StageLoop:
        key = repr(placed.model), placed.before, placed.axes, placed.fixed
        if key not in self._loops:
            workspace = Workspace(placed.axes, self._workers, self.pool, placed.fixed)
            self._loops[key] = StageLoop(placed.model, placed.before, workspace)
        return self._loops[key]
