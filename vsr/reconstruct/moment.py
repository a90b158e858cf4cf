"""The best single picture of one moment, from the frames around it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from vsr.compute.planes import Plane, padded
from vsr.compute.workers import Workers
from vsr.geometry import FULL, Layout, Region
from vsr.picture import Picture
from vsr.reconstruct.fields import with_second_fields
from vsr.reconstruct.following import Shift, follow
from vsr.reconstruct.needs import estimate_memory
from vsr.reconstruct.prepare.scenes import CutDetector, Run, are_equal, padded_copy
from vsr.reconstruct.presets.schedule import WORN, with_kinds
from vsr.reconstruct.reconstructor import Reconstructor
from vsr.reconstruct.repair.finish import Finisher
from vsr.reconstruct.repair.repairer import Repairer
from vsr.reconstruct.repair.shake import Move
from vsr.reconstruct.settings import Settings
from vsr.reporting import Report, ignore

_HELPS = 0.1  # the least mean weight of a frame's samples that counts as help
_NEAR = 12  # pictures to each side that are iterated; what is handed on from further away has faded


@dataclass(frozen=True)
class Still:
    planes: list[Plane]
    """The crop, or the whole picture, enlarged."""
    helped: int
    """How many other frames gave something to it."""


def reconstruct_still(
    pictures: Sequence[Picture],
    index: int,
    layout: Layout,
    settings: Settings,
    crop: Region | None = None,
    progress: Callable[[int, int], None] | None = None,
    report: Report = ignore,
) -> Still:
    """Enlarge ``pictures[index]`` with the help of all the others in its scene, which are consecutive.

    ``layout`` is the whole picture's. With a ``crop``, whose corner must lie on the chroma grid, the other frames are
    cut wherever they show the same thing. ``progress`` gets the steps that are done, and their total.
    """
    workers = Workers(settings.threads)
    repairer = Repairer(layout, settings.repairs, workers)
    scene, index = _scene_around(list(repairer.mended(pictures)), index, layout, workers)
    frames, index = _distinct(*_fields_of(scene, index, settings.preset.traits.reads_fields))
    window = _window(crop, layout)
    if crop:
        shifts = follow([picture.planes[0] for picture in frames], index, crop)
        frames = [_followed(picture, window, shift, layout) for picture, shift in zip(frames, shifts, strict=True)]
    part, settings = window.layout(layout), _reaching(settings, max(index, len(frames) - 1 - index))

    def runs() -> Iterator[Run]:
        for number, picture in enumerate(frames):
            if progress:
                progress(number, len(frames))
            copy = padded_copy(picture, part, fill_alpha=part.alpha)
            yield Run(copy, int(number == index), 0, far=abs(number - index) > _NEAR)

    steps = Reconstructor(part, settings, report)
    result = next(result for result in steps.results(steps.prefiltered(steps.shot(runs(), first=0))) if result.shown)
    if progress:
        progress(len(frames), len(frames))
    helpers = _helpers(result.helpers, frames, index, part, settings)
    planes = result.planes
    if settings.repairs.finishes:
        planes = Finisher(part, repairer.repairs, workers)(planes, frames[index].number, Move())
    if crop is None:
        return Still(planes, helpers)
    wanted = replace(crop.within(window).scaled(part.scales), size=crop.layout(layout).target)
    return Still([padded(plane) for plane in wanted.cut(planes, part)], helpers)


def still_memory(layout: Layout, settings: Settings, frames: int, crop: Region | None = None) -> int:
    """Peak bytes of the process, beside the pictures that it is given."""
    return estimate_memory(_window(crop, layout).layout(layout), _reaching(settings, frames // 2), frames)


def _scene_around(
    pictures: Sequence[Picture], index: int, layout: Layout, workers: Workers
) -> tuple[Sequence[Picture], int]:
    is_cut, start = CutDetector(layout.source, workers), 0
    for number, picture in enumerate(pictures):
        if is_cut(padded(picture.planes[0])):
            if number > index:
                return pictures[start:number], index - start
            start = number
    return pictures[start:], index - start


def _fields_of(pictures: Sequence[Picture], index: int, as_fields: bool) -> tuple[list[Picture], int]:
    """Each field as a picture of its own."""
    before = list(with_second_fields(pictures[:index], as_fields))
    return [picture for picture, _ in (*before, *with_second_fields(pictures[index:], as_fields))], len(before)


def _distinct(pictures: list[Picture], index: int) -> tuple[list[Picture], int]:
    """Without the frames that only repeat the one before."""
    kept: list[Picture] = []
    place = 0
    for number, picture in enumerate(pictures):
        if not kept or not are_equal(picture, kept[-1]):
            kept.append(picture)
        if number == index:
            place = len(kept) - 1
    return kept, place


def _steps(layout: Layout) -> Shift:
    """The whole pixels by which a cut may move, so that chroma and fields keep their places."""
    down, across = (layout.chroma or FULL).step
    return 2 * down, across


def _window(crop: Region | None, layout: Layout) -> Region:
    """The crop with a margin, as far as the picture has one."""
    return crop.widened(layout.source, _steps(layout)) if crop else Region((0, 0), layout.source)


def _followed(picture: Picture, window: Region, shift: Shift, layout: Layout) -> Picture:
    down, across = (round(moved / step) * step for moved, step in zip(shift, _steps(layout), strict=True))
    return replace(picture, planes=window.moved((down, across)).cut(picture.planes, layout))


def _reaching(settings: Settings, reach: int) -> Settings:
    """The same settings, drawing on every frame within ``reach``, and saving neither time nor memory."""
    schedules = {
        scale: tuple(stage.filter.for_still(stage, reach) for stage in stages)
        for scale, stages in settings.preset.schedules.items()
    }
    unworn = with_kinds(settings.preset, {kind: {} for kind in WORN})
    return replace(settings, preset=replace(unworn, schedules=schedules, window_limit=0))


def _helpers(weights: Sequence[float], frames: list[Picture], index: int, layout: Layout, settings: Settings) -> int:
    """``weights`` belong to the nearest pictures first. Without any, those within the filters' radius count."""
    nearest = sorted(range(len(frames)), key=lambda number: abs(number - index))[1:]
    if weights:
        helping = [number for number, weight in zip(nearest, weights, strict=False) if weight >= _HELPS]
    else:
        radius = max(stage.filter.radius for stage in settings.preset.schedule(math.sqrt(math.prod(layout.scales))))
        helping = [number for number in nearest if abs(number - index) <= radius]
    return len({frames[number].number for number in helping} - {frames[index].number})
