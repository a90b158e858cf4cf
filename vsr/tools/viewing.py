"""One frame of one part of a video, before and after, for someone who moves about in it and tries settings."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import TypeVar

from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.errors import InputError, clock_time, located
from vsr.geometry import Layout, Region
from vsr.jobs.job import Job
from vsr.jobs.measuring import measured
from vsr.jobs.memory import check_memory, job_memory
from vsr.jobs.planning import job_on
from vsr.jobs.sizes import reconstructed
from vsr.jobs.watch import Watch
from vsr.media.read.crop import Cropped
from vsr.media.read.reading import Focus
from vsr.media.read.revisiting import revisit, stamp
from vsr.media.stream import Source, seconds_into
from vsr.options import Options
from vsr.picture import Planes
from vsr.recent import Recent
from vsr.reconstruct.operators import Operators
from vsr.reconstruct.plan import Plan, plan_for
from vsr.reporting import Notice, ignore
from vsr.tools.excerpt import Excerpt, Rendering, overview, page_notices
from vsr.tools.moments import busiest_region
from vsr.tools.still import number_at

T = TypeVar("T")

_MOST_PIXELS = 2.2e6  # of the output that are shown at once
_LEAST_SIDE = 16  # input pixels
_MIDDLE = Fraction(1, 2)
_KEPT = 6  # of each kind of result


@dataclass(frozen=True)
class View:
    """Pictures are WebP files, and times are seconds as a player shows them."""

    before: bytes
    after: bytes
    overview: bytes
    region: Region
    corner: tuple[int, int]
    """Of the picture that the region lies in, within the uncropped one."""
    layout: Layout
    aspect: float
    time: float
    last_time: float
    """That of the last frame."""
    rate: float
    notices: list[Notice]


@dataclass(frozen=True)
class _Opened:
    source: Source
    identity: Hashable
    """The same for any focus."""


def _fitted(region: Region, layout: Layout) -> Region:
    """About the same part, inside the picture and not too large."""
    shrunk = min(math.sqrt(_MOST_PIXELS / math.prod((*region.size, *layout.scales))), 1)
    size = [min(max(int(region.size[d] * shrunk), _LEAST_SIDE), layout.source[d]) for d in (0, 1)]
    top, left = (
        min(max(region.corner[d] + (region.size[d] - size[d]) // 2, 0), layout.source[d] - size[d]) for d in (0, 1)
    )
    return Region((top, left), (size[0], size[1]))


class Viewing:
    """It keeps the latest results of each step, so that a change repeats only the steps that follow from it."""

    def __init__(self) -> None:
        self._kept = defaultdict[str, Recent](lambda: Recent(_KEPT))
        self._lock = threading.RLock()

    def _once(self, step: str, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            return self._kept[step].once(key, make)

    def _open(self, name: str, options: Options, focus: Focus) -> _Opened:
        reading = replace(options.reading, focus=focus)
        source = revisit(name, reading)
        identity = stamp(source.files), replace(reading, focus=None)
        if isinstance(source, Cropped) and reading.crop == "auto":
            bars = source
            source = revisit(name, replace(reading, crop=self._once("bars", identity, lambda: bars.region)))
        source = self._once("source", (identity, focus), lambda: source)
        source.prepare(ignore)
        return _Opened(source, identity)

    def _plan(self, opened: _Opened, options: Options, layout: Layout) -> tuple[Plan, list[Notice]]:
        settings = options.settings
        settings.check(layout)
        asked = settings.camera, settings.is_learned, replace(settings.repairs, grain=0)
        key = opened.identity, asked, layout.scales if max(layout.scales) < 2 else None
        known, found = self._once("measured", key, lambda: measured(settings, opened.source, layout))
        settings = replace(settings, camera=known.camera, repairs=replace(known.repairs, grain=options.grain))
        return plan_for(settings, layout), found

    def job(self, name: str, destination: str, options: Options) -> Job:
        """The job as far as parts of the video tell it. It is to be described, and not run."""
        focus = options.reading.focus or Focus(shares=(_MIDDLE,))
        opened = self._open(name, options, focus)
        job = job_on(opened.source, Watch(opened.source), destination, options, ignore)
        return replace(job, settings=self._plan(opened, options, job.layout)[0])

    def view(self, name: str, options: Options, time: Fraction | None, region: Region | None) -> View:
        """By default, of the most detailed part of the middle frame."""
        focus = Focus(shares=(_MIDDLE,)) if time is None else Focus(moments=(Fraction(round(time)),))
        with self._lock:
            opened = self._open(name, options, focus)
            source = opened.source
            assert source.count
            last = source.time(source.count - 1) - source.origin
            number = number_at(source, last * _MIDDLE if time is None else min(time, last))
            with located(lambda: seconds_into(source, number)):
                return self._view(opened, options, number, region)

    def _view(self, opened: _Opened, options: Options, number: int, asked: Region | None) -> View:
        source, time = opened.source, seconds_into(opened.source, number)
        form = reconstructed(source.format, options)
        layout, moment = source.format.layout(form.size), (opened.identity, time)
        plan, found = self._plan(opened, options, layout)
        picture = self._once("picture", moment, lambda: next(source.read(number, number + 1), None))
        if picture is None:
            raise InputError(f"the input is damaged at {clock_time(time)}", hint="choose another time")
        region = _fitted(asked, layout) if asked else busiest_region(picture.planes[0], layout)
        part = moment, region, layout.target, plan.repairs
        check_memory(job_memory(region.layout(layout), plan, source.count, video=False), plan.threads)
        read = partial(Excerpt.read, source, layout, range(number, number + 1), region, plan)
        excerpt = self._once("excerpt", part, read)
        planes, notices = self._enlarged(excerpt, plan, part)
        notices = [*found, *notices, *page_notices(form)]
        return View(
            self._once("before", part, lambda: excerpt.interpolated()[0]),
            excerpt.encoded(planes),
            self._once("overview", moment, lambda: overview(picture.planes, source.format)),
            region,
            source.region.corner if options.crop and isinstance(source, Cropped) else (0, 0),
            layout,
            float(form.aspect),
            time,
            seconds_into(source, (source.count or 1) - 1),
            float(source.rate),
            notices,
        )

    def _enlarged(self, excerpt: Excerpt, plan: Plan, part: Hashable) -> tuple[Planes, list[Notice]]:
        def reconstruct() -> tuple[Planes, list[Notice]]:
            rendering = Rendering([])
            planes = [padded(plane) for plane in next(excerpt.reconstructed(plan, rendering))]
            return planes, list(dict.fromkeys(rendering.notices))

        planes, notices = self._once("enlarged", (part, repr(replace(plan, sharpness=0.0))), reconstruct)
        return excerpt.finished(planes, excerpt.numbers.start, plan.sharpness, Operators(Workers(1))), notices
