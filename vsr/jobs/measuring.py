"""Measuring the camera once for a whole input, so that its segments, previews and longer cuts have the same look."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from vsr.errors import located
from vsr.geometry import Layout
from vsr.jobs.threads import prefetch
from vsr.media.read.fields.focus import PLACES
from vsr.media.stream import Source, seconds_into
from vsr.observation.camera import Camera
from vsr.picture import Picture
from vsr.reconstruct.prepare.measure import camera_notice, measure_camera
from vsr.reconstruct.settings import Settings
from vsr.reporting import Notice

S = TypeVar("S", bound=Settings)

_RUN_FRAMES, _LEAST_RUNS = 3, 4
_CHEAP = 50_000  # pixels of a picture that takes no time to measure
_SHORT = 300  # frames of video that are quicker to read through than to seek in


def _starts(count: int) -> list[int]:
    """Evenly spread, with no two runs overlapping."""
    runs = min(max(count // _RUN_FRAMES, 1), PLACES)
    return [index * count // runs + max(count // runs - _RUN_FRAMES, 0) // 2 for index in range(runs)]


def _affordable(starts: list[int], layout: Layout, frames: int | None) -> list[int]:
    """Measuring is not to take longer than a job of a few frames does."""
    if frames is None or math.prod(layout.source) < _CHEAP:
        return starts
    runs = min(max(frames // 2, _LEAST_RUNS), len(starts))
    return [starts[(2 * index + 1) * len(starts) // (2 * runs)] for index in range(runs)]


def _runs(source: Source, count: int, starts: list[int]) -> Iterator[list[Picture]]:
    if source.codec and count <= _SHORT:
        run_of = {start + step: start for start in starts for step in range(_RUN_FRAMES)}
        wanted = (picture for picture in source.read(0, starts[-1] + _RUN_FRAMES) if picture.number in run_of)
        yield from (list(run) for _, run in groupby(wanted, lambda picture: run_of[picture.number]))
    else:
        yield from (list(source.read(start, start + _RUN_FRAMES)) for start in starts)


def measured(settings: S, source: Source, layout: Layout, frames: int | None = None) -> S:
    """The same settings with the input's camera, if they ask for that. A pipe is left to the reconstruction.

    ``frames`` is the length of the job.
    """
    if not settings.measures_camera or source.count is None:
        return settings
    count, reached = source.count, 0

    def runs() -> Iterator[list[Picture]]:
        nonlocal reached
        for run in _runs(source, count, _affordable(_starts(count), layout, frames)):
            reached = run[0].number if run else reached
            yield run

    with located(lambda: seconds_into(source, reached)), closing(prefetch(runs())) as ahead:
        return replace(settings, camera=measure_camera(ahead, layout, settings.is_learned, settings.threads))


def camera_notices(asked: Settings, used: Settings) -> list[Notice]:
    """What was measured, if anything was."""
    return [camera_notice(used.camera)] if asked.measures_camera and isinstance(used.camera, Camera) else []
