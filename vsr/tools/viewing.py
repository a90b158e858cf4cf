"""One part of a video, still or moving, before and after, for someone who moves about in it and tries settings."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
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
from vsr.media.read.reading import Focus, Reading
from vsr.media.read.revisiting import revisit, stamp
from vsr.media.stream import Source, seconds_into
from vsr.options import Options
from vsr.picture import Planes
from vsr.quality.resize import interpolate
from vsr.recent import Recent
from vsr.reconstruct.operators import Operators
from vsr.reconstruct.plan import Plan, plan_for
from vsr.reconstruct.settings import make_settings
from vsr.reporting import Notice, ignore, watched
from vsr.tools.excerpt import Excerpt, Rendering, overview, page_notices
from vsr.tools.moments import busiest_region
from vsr.tools.still import number_at

T = TypeVar("T")
Check = Callable[[], None]
"""Raises once the result is not wanted any more."""

_MOST_PIXELS = 2.2e6  # of the output that are shown at once
_LEAST_SIDE = 16  # input pixels
_MIDDLE = Fraction(1, 2)
_SECONDS = 2  # that are played
_MOST_READ, _MOST_MOVING = 60e6, 0.6e6  # pixels: of all the input's frames that are played, and of each that is sent
_GLANCE = 0.1  # seconds between the checks of a request that waits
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
class Moving:
    """One of ``count`` frames to play."""

    before: bytes
    after: bytes
    time: float
    count: int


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


def _moving(excerpt: Excerpt, plan: Plan, check: Check) -> Iterator[Moving]:
    operators = Operators(Workers(1))
    if not excerpt.decoded:
        raise InputError("the input is damaged there", hint="choose another time")
    for number, planes in zip(excerpt.decoded, excerpt.reconstructed(plan, Rendering([])), strict=True):
        check()
        before = interpolate(excerpt.recorded[number].planes, excerpt.layout)
        after = excerpt.finished(planes, number, plan.sharpness, operators)
        pictures = excerpt.encoded(before, _MOST_MOVING), excerpt.encoded(after, _MOST_MOVING)
        yield Moving(*pictures, seconds_into(excerpt.source, number), len(excerpt.decoded))


class Viewing:
    """It keeps the latest results of each step, so that a change repeats only the steps that follow from it."""

    def __init__(self) -> None:
        self._kept = defaultdict[str, Recent](lambda: Recent(_KEPT))
        self._lock = threading.RLock()

    def _once(self, step: str, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            return self._kept[step].once(key, make)

    @contextmanager
    def _turn(self, check: Check) -> Iterator[None]:
        while not self._lock.acquire(timeout=_GLANCE):
            check()
        try:
            check()
            yield
        finally:
            self._lock.release()

    def _open(self, name: str, options: Options, focus: Focus) -> _Opened:
        reading = replace(options.reading, focus=focus)
        source = revisit(name, reading)
        identity = stamp(source.files), replace(reading, focus=None)
        if reading.crop == "auto":
            source = revisit(name, replace(reading, crop=self._inside_bars(name, reading).region))
        source = self._once("source", (identity, focus), lambda: source)
        source.prepare(ignore)
        return _Opened(source, identity)

    def _inside_bars(self, name: str, reading: Reading) -> Cropped:
        source = Cropped(revisit(name, replace(reading, crop=None)), "auto")
        key = stamp(source.files), replace(reading, crop=None, focus=None)
        source = self._once("bars", key, lambda: source)
        source.prepare(ignore)
        return source

    def _blemishes(self, opened: _Opened, layout: Layout) -> list[Notice]:
        """Flicker and dirt, which a job that mends them does not tell."""
        plain = make_settings(kernel="bicubic")
        return self._once("blemishes", opened.identity, lambda: measured(plain, opened.source, layout)[1])

    def _plan(self, opened: _Opened, options: Options, layout: Layout) -> tuple[Plan, list[Notice]]:
        settings = options.settings
        settings.check(layout)
        asked = settings.camera, settings.is_learned, replace(settings.repairs, grain=0)
        key = opened.identity, asked, layout.scales if max(layout.scales) < 2 else None
        known, found = self._once("measured", key, lambda: measured(settings, opened.source, layout))
        settings = replace(settings, camera=known.camera, repairs=replace(known.repairs, grain=options.grain))
        return plan_for(settings, layout), found

    def job(self, name: str, destination: str, options: Options, check: Check = ignore) -> tuple[Job, list[Notice]]:
        """The job as far as samples tell it, which is to be described and not run. And what could be mended."""
        focus = Focus(shares=(_MIDDLE,))
        with self._turn(check):
            opened = self._open(name, options, focus)
        with watched(lambda *progress: check()):  # it reads all the sound, which serves no other request
            job = job_on(opened.source, Watch(opened.source), destination, options, ignore)
        with self._turn(check):
            plan, found = self._plan(opened, options, job.layout)
        with self._turn(check):
            found = [*found, *(self._blemishes(opened, job.layout) if plan.repairs.mends else ())]
        with self._turn(check):
            bars = self._inside_bars(name, replace(options.reading, focus=focus)).notices
        return replace(job, settings=plan), [*found, *(each for each in bars if each.code == "bars")]

    def _at(self, name: str, options: Options, time: Fraction | None) -> tuple[_Opened, int]:
        """The video, and the number of its frame at that time, by default in the middle."""
        focus = Focus(shares=(_MIDDLE,)) if time is None else Focus(moments=(Fraction(round(time)),))
        opened = self._open(name, options, focus)
        source = opened.source
        assert source.count
        last = source.time(source.count - 1) - source.origin
        return opened, number_at(source, last * _MIDDLE if time is None else min(time, last))

    def view(
        self, name: str, options: Options, time: Fraction | None, region: Region | None, check: Check = ignore
    ) -> View:
        """By default, of the most detailed part of the middle frame."""
        with self._turn(check):
            opened, number = self._at(name, options, time)
            with located(lambda: seconds_into(opened.source, number)):
                return self._view(opened, options, number, region, check)

    def moving(
        self, name: str, options: Options, time: Fraction | None, region: Region | None, check: Check = ignore
    ) -> Iterator[Moving]:
        """About two seconds from that time on, by default of the whole picture. Other requests need not wait."""
        with self._turn(check):
            opened, number = self._at(name, options, time)
            source = opened.source
            layout = source.format.layout(reconstructed(source.format, options).size)
            plan = self._plan(opened, options, layout)[0]
        frames = range(source.count or 1)
        count = max(min(round(_SECONDS * source.rate), int(_MOST_READ / math.prod(layout.source))), 2)
        numbers = frames[max(min(number, len(frames) - count), 0) :][:count]
        region = _fitted(region or Region((0, 0), layout.source), layout)
        check_memory(job_memory(region.layout(layout), plan, source.count, video=False), plan.threads)
        return _moving(Excerpt.read(source, layout, numbers, region, plan, check), plan, check)

    def _view(self, opened: _Opened, options: Options, number: int, asked: Region | None, check: Check) -> View:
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
        read = partial(Excerpt.read, source, layout, range(number, number + 1), region, plan, check)
        excerpt = self._once("excerpt", part, read)
        check()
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
