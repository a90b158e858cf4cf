"""Taking the scenes of one stream through the preparing steps and the stages."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, TypeVar

from vsr.compute.planes import Plane, PlanePool, padded
from vsr.geometry import Layout
from vsr.picture import Picture
from vsr.reconstruct.engine import StageLoop
from vsr.reconstruct.fields import with_trust
from vsr.reconstruct.operators import Operators
from vsr.reconstruct.plan import Placed, place_stages, plane_groups, without_idle_stages
from vsr.reconstruct.prepare.adapt import adapt
from vsr.reconstruct.prepare.alpha import fill_invisible
from vsr.reconstruct.prepare.findings import Damage
from vsr.reconstruct.prepare.scenes import Run
from vsr.reconstruct.prepare.step import OPENING, Scene, Stream
from vsr.reconstruct.prepare.steps import STEPS
from vsr.reconstruct.window import Frame, Workspace

_LARGE = 10e6  # output pixels

T = TypeVar("T")


class Result(NamedTuple):
    planes: list[Plane]
    """From the pool. With none, the last result is shown again."""
    shown: int
    """How many times in a row."""
    helpers: Sequence[float] = ()
    """As in ``Frame``."""


def padded_copy(picture: Picture, layout: Layout, fill_alpha: bool) -> Picture:
    """A picture as the steps take it."""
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


class SceneRunner:
    """The scenes share the stages' operators, and a pool of planes."""

    def __init__(self, stream: Stream) -> None:
        self._layout, self._preset, self._workers = stream.layout, stream.settings.preset, stream.workers
        self._exact = stream.settings.denoise == 0
        self._steps = [step.start(stream) for step in STEPS]
        self._operators = Operators(stream.workers)
        self.pool = PlanePool()

    def enlarge(self, runs: Iterator[Run], first: int) -> Iterator[Result]:
        """One result for each run of one scene. ``first`` is the number of its first frame."""
        head = [next(runs)]
        if head[0].picture is None:
            yield from (Result([], run.count) for run in _resume(head, runs))
            return
        head += islice(runs, OPENING - 1)
        still = len(head) == 1
        counts: deque[int] = deque()
        hidden: set[int] = set()

        def pictures() -> Iterator[Picture]:
            for number, run in enumerate(_resume(head, runs), first):
                assert run.picture
                if not run.count:
                    hidden.add(number)
                counts.append(run.count)
                yield run.picture

        scene = self._prepared(pictures(), [run.picture for run in head if run.picture])
        groups = plane_groups(self._layout, self._preset)
        sources = _share(scene.pictures, len(groups))
        results = [
            self._through_stages(replace(scene, pictures=source), group, first, still, hidden)
            for source, group in zip(sources, groups, strict=True)
        ]
        for parts in zip(*results, strict=True):
            hidden.discard(parts[0].number)
            if still:
                self._make_room()
            yield Result([plane for part in parts for plane in part.estimate], counts.popleft(), parts[0].helpers)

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
            self._operators.clear()

    def _through_stages(self, scene: Scene, group: slice, first: int, still: bool, hidden: set[int]) -> Iterator[Frame]:
        frames: Iterator[Frame] = (
            Frame(number, list(picture.planes[group]), [], picture.recorded, shown=number not in hidden)
            for number, picture in enumerate(scene.pictures, first)
        )
        frames = with_trust(frames)
        stages = place_stages(self._layout, replace(self._preset, model=scene.model), group, still)
        stages = without_idle_stages(stages)
        for placed in adapt(stages, scene.damage) if self._preset.tuned else stages:
            frames = self._loop(placed).run(placed.stage, frames)
        return frames

    def _loop(self, placed: Placed) -> StageLoop:
        workspace = Workspace(placed.axes, self._workers, self.pool, placed.model, placed.fixed, self._exact)
        return StageLoop(placed.before, workspace, self._operators)
