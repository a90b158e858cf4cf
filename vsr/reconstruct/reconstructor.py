"""Planes in, planes out: a stream's scenes, through the prefilter and the stages."""

import math
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from vsr.compute.limits import check_ulimits
from vsr.compute.planes import Plane, PlanePool
from vsr.compute.workers import Workers
from vsr.errors import VsrError
from vsr.geometry import Layout
from vsr.picture import Picture, has_fields
from vsr.reconstruct.engine import StageLoop
from vsr.reconstruct.fields import with_second_fields, with_trust
from vsr.reconstruct.findings import Damage, Findings
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.operators import Operators
from vsr.reconstruct.plan import Placed, plan_for, plane_groups, scene_stages
from vsr.reconstruct.prepare.adapt import adapt
from vsr.reconstruct.prepare.scenes import EVERY_PICTURE, CutDetector, Run, padded_copy, split_scenes
from vsr.reconstruct.prepare.step import OPENING, Scene, Stream
from vsr.reconstruct.prepare.steps import STEPS
from vsr.reconstruct.presets.schedule import every_stage
from vsr.reconstruct.repair.repairer import Repairer
from vsr.reconstruct.settings import Settings
from vsr.reconstruct.sharpening import sharpen
from vsr.reporting import Report, ignore

_PHOTOGRAPH = 10e6  # output pixels
_BRIGHTEST = float(np.finfo(np.float16).max)

T = TypeVar("T")


@dataclass(frozen=True)
class Shot:
    """A scene, with when its pictures are shown. That becomes known as they are taken."""

    scene: Scene
    first: int
    """The number of its first picture."""
    still: bool
    counts: deque[int] = field(default_factory=deque)
    """How many times in a row each picture is shown."""
    hidden: set[int] = field(default_factory=set)
    """The numbers of those that only help the others."""
    far: set[int] = field(default_factory=set)
    """Of those among them whose estimates are of no help."""
    recorded: deque[NDArray[Any]] = field(default_factory=deque)
    """Each shown picture's luma as it was read, if a stage will need it."""


class Freeze(NamedTuple):
    """The last result is shown again, once for each of its runs."""

    runs: Iterator[Run]


class Result(NamedTuple):
    planes: list[Plane]
    """From the pool."""
    shown: int
    """How many times in a row."""
    helpers: Sequence[float]
    """As in ``Frame``."""


def _compact(luma: Plane) -> NDArray[Any]:
    """A copy that waits through all the stages: bytes if they hold it, or else half precision."""
    whole = np.clip(luma, 0, 255).astype(np.uint8)
    return whole if np.array_equal(whole, luma) else np.clip(luma, -_BRIGHTEST, _BRIGHTEST).astype(np.float16)


def _check_finite(planes: Iterable[Plane]) -> None:
    """An encoder would turn NaN into some level, and the damage would pass for a picture."""
    if not all(np.isfinite(plane).all() for plane in planes):
        raise VsrError(
            "a picture came out with NaN or infinity in it, which is a fault in vsr", hint="try another preset"
        )


def _resume(head: list[T], rest: Iterator[T]) -> Iterator[T]:
    """Like ``chain``, but it lets go of the items that it has passed on."""
    while head:
        yield head.pop(0)
    yield from rest


def _share(items: Iterator[T], readers: int) -> list[Iterator[T]]:
    """Like ``tee``, which would hold dozens of frames that every reader has passed."""
    queues: list[deque[T]] = [deque() for _ in range(readers)]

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


class Reconstructor:
    """The lazy steps of one stream. Its scenes share the stages' operators, and a pool of planes.

    ``key`` is the codec's last key frame before the stream. ``report`` gets each choice that is made on the way.
    """

    def __init__(self, layout: Layout, settings: Settings, report: Report = ignore, key: Picture | None = None) -> None:
        plan = plan_for(settings, layout)
        plan.check(layout)
        check_ulimits(threads=plan.threads)
        self._layout, self._preset, self._workers = layout, plan.preset, Workers(plan.threads)
        self._keeps_recorded = any(stage.filter.reads_recorded for stage in every_stage(plan.preset))
        self._exact, self._sharpness = plan.denoise == 0, plan.sharpness
        self._steps = [step.start(Stream(layout, plan, self._workers, report, key)) for step in STEPS]
        self._operators, self._pool = Operators(self._workers), PlanePool()
        self.repairs = Repairer(layout, plan.repairs, self._workers, report)

    def scenes(
        self, pictures: Iterable[Picture], first: int = 0, wanted: range = EVERY_PICTURE
    ) -> Iterator[Shot | Freeze]:
        """Cut a stream where no window may slide across. ``first`` is its first frame's number in the whole clip.

        Planes are finite, in 8-bit levels, of any real dtype. They are copied when taken. Pictures whose numbers are
        not ``wanted`` only help the others, and their results are unfinished.
        """
        layout, traits = self._layout, self._preset.traits
        taken = with_second_fields(pictures, traits.reads_fields)
        copies = ((padded_copy(picture, layout, fill_alpha=layout.alpha), shown) for picture, shown in taken)
        is_cut = CutDetector(layout.source, self._workers)
        for runs in split_scenes(copies, is_cut, traits.merges_repeats, wanted):
            head = [next(runs)]
            is_frozen, runs = head[0].picture is None, _resume(head, runs)
            yield Freeze(runs) if is_frozen else self.shot(runs, first)
            first = 0  # a scene comes out the same wherever it stands

    def shot(self, runs: Iterator[Run], first: int) -> Shot:
        """One scene of these runs."""
        head = list(islice(runs, OPENING))

        def pictures() -> Iterator[Picture]:
            for number, run in enumerate(_resume(head, runs), first):
                assert run.picture
                if not (run.count and run.wanted):
                    hidden.add(number)
                elif self._keeps_recorded:
                    recorded.append(_compact(run.picture.planes[0]))
                if run.far:
                    far.add(number)
                counts.append(run.count)
                yield run.picture

        opening, counts = [run.picture for run in head if run.picture], deque[int]()
        hidden, far, recorded = set[int](), set[int](), deque[NDArray[Any]]()
        undamaged = Damage(self._layout.noise(0.0))
        scene = Scene(pictures(), opening, self._preset.model, undamaged, has_fields=has_fields(opening))
        return Shot(scene, first, len(head) == 1, counts, hidden, far, recorded)

    def prefilter(self, shots: Iterable[Shot | Freeze]) -> Iterator[Shot | Freeze]:
        """Measure each scene's damage, filter its noise, and undo what the stages cannot of its camera."""
        return (each if isinstance(each, Freeze) else self.prefiltered(each) for each in shots)

    def prefiltered(self, shot: Shot) -> Shot:
        scene = shot.scene
        for step in self._steps:
            scene = step(scene)
        shot.scene.opening.clear()
        return replace(shot, scene=scene)

    def stages(self, shots: Iterable[Shot | Freeze]) -> Generator[list[Plane], None, None]:
        """One result for each frame, in order, a bounded number of frames behind.

        Results are unclipped float32 planes with strided rows, to be read only, and valid until the next is asked for.
        """
        last: list[Plane] = []
        try:
            for each in shots:
                if isinstance(each, Freeze):
                    yield from (last for _ in each.runs)
                    continue
                for planes, shown, _ in self.results(each):
                    self._pool.give(*last)
                    last = planes
                    yield from [last] * shown
        finally:
            self._let_go()

    def results(self, shot: Shot) -> Iterator[Result]:
        """One for each picture of a scene."""
        groups = plane_groups(self._layout, self._preset)
        sources = _share(shot.scene.pictures, len(groups))
        results = [self._through_stages(shot, *pair) for pair in zip(sources, groups, strict=True)]
        for parts in zip(*results, strict=True):
            shot.hidden.discard(parts[0].number)
            planes = [plane for part in parts for plane in part.estimate]
            if self._sharpness and parts[0].shown:
                plain, planes[0] = planes[0], self._pool.take(planes[0].shape)
                sharpen(plain, planes[0], self._layout, self._sharpness, self._operators)
                self._pool.give(plain)
            if parts[0].shown:
                _check_finite(planes)
            if shot.still and math.prod(self._layout.target) > _PHOTOGRAPH:
                self._let_go()
            yield Result(planes, shot.counts.popleft(), parts[0].helpers)

    def _let_go(self) -> None:
        """A photograph's working planes are large, and its writer needs the memory."""
        self._pool.clear()
        self._operators.clear()

    def _through_stages(self, shot: Shot, pictures: Iterator[Picture], group: slice) -> Iterator[Frame]:
        findings = Findings(shot.scene.damage, shot.scene.camera, shot.still)
        preset = replace(self._preset, model=shot.scene.model)
        stages = scene_stages(self._layout, preset, group, findings, shot.scene.has_fields)
        stages = adapt(stages, findings.damage) if preset.traits.adapts_to_damage else stages
        is_followed = any(placed.stage.filter.needs_motion for placed in stages)

        def frame_of(number: int, picture: Picture) -> Frame:
            shown = number not in shot.hidden
            recorded = shot.recorded.popleft() if shown and shot.recorded and not group.start else None
            frame = Frame(number, list(picture.planes[group]), [], picture.parity, shown, recorded=recorded)
            if number in shot.far:
                frame.gives = "motion" if is_followed else "observation"
            return frame

        frames = with_trust(map(frame_of, count(shot.first), pictures))
        for placed in stages:
            frames = self._loop(placed, findings).run(placed.stage, frames)
        return frames

    def _loop(self, placed: Placed, findings: Findings) -> StageLoop:
        means = self._workers, self._pool, self._operators
        return StageLoop(
            placed.before, Workspace(placed.axes, *means, placed.model, placed.fixed, self._exact, findings)
        )


def reconstruct(
    pictures: Iterable[Picture],
    layout: Layout,
    settings: Settings,
    *,
    first: int = 0,
    key: Picture | None = None,
    report: Report = ignore,
    wanted: range = EVERY_PICTURE,
) -> Iterator[list[Plane]]:
    """All steps of a ``Reconstructor``, for pictures that are neither decoded nor encoded."""
    steps = Reconstructor(layout, settings, report, key)
    scenes = steps.scenes(steps.repairs.mended(pictures), first, wanted)
    return steps.repairs.finished(steps.stages(steps.prefilter(scenes)))
