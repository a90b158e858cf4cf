"""How long a job will take and what its pictures will look like, from a short trial on part of the real picture."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from vsr.compute.clock import working_seconds
from vsr.compute.limits import available_cores
from vsr.compute.workers import Workers
from vsr.errors import InputError
from vsr.geometry import Layout, Region
from vsr.jobs.job import default_segment, split
from vsr.jobs.output import owned
from vsr.jobs.sharing import time_share
from vsr.media.read.crop import crop_picture
from vsr.media.read.span import ENDLESS
from vsr.media.stream import Source
from vsr.picture import Picture
from vsr.recent import Recent
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.plan import plan_for
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.repair.repairer import Repairer
from vsr.reconstruct.repair_settings import Repairs
from vsr.reconstruct.settings import Settings

_PIXELS, _FRAMES = 320 * 320, 16  # of a trial's output
_UNIT = 16  # crops lie on this grid, which suits every chroma sampling, codec block and wavelet
_WHOLE_JOB = 0.85  # the time of a pixel in a whole job, against that in a few frames of a small part
_CODEC_SECONDS = 0.04  # of one core, to decode and encode a million output pixels


def job_seconds(
    pace: float, count: int | None, layout: Layout, settings: Settings, segments: list[range] | None = None
) -> float:
    """For some segments, by default all, of an input of ``count`` frames. Compiling is left out.

    ``pace`` is one thread's seconds for an output pixel of a small part of the picture.
    """
    if segments is None:
        segments = split(range(count or 1), default_segment(layout, settings))
    before, after = context_frames(layout, settings)
    frames = sum(min(each.stop + after, count or ENDLESS) - max(each.start - before, 0) for each in segments)
    threads = min(settings.threads or math.inf, available_cores())
    reconstruction = _WHOLE_JOB * pace * time_share(threads)
    return frames * math.prod(layout.target) * (reconstruction + _CODEC_SECONDS / 1e6 / available_cores())


def _middle(layout: Layout, pixels: float) -> Region:
    """A part of the source that gives about ``pixels`` output pixels."""
    share = math.sqrt(pixels / math.prod(layout.target))
    height, width = (min(max(round(side * share / _UNIT), 2) * _UNIT, side) for side in layout.source)
    top, left = (
        (whole - part) // 2 // _UNIT * _UNIT for whole, part in zip(layout.source, (height, width), strict=True)
    )
    return Region((top, left), (height, width))


class Outcome(NamedTuple):
    pictures: list[Picture]
    pace: float
    """As ``job_seconds`` takes it."""


class Trial:
    """A small part of a few frames from the middle of ``numbers``, by default of the whole source.

    A pipe gives its first frames. They are read and mended once, however many settings are tried.
    """

    def __init__(self, source: Source, layout: Layout, numbers: range | None = None) -> None:
        self._source, self._layout, self._numbers = source, layout, numbers
        self._region = _middle(layout, _PIXELS)
        self._mendings = Recent(1)

    @cached_property
    def _clip(self) -> list[Picture]:
        source = self._source
        count = source.count or _FRAMES
        numbers, length = self._numbers or range(count), min(_FRAMES, count)
        middle = min(max(numbers.start + (len(numbers) - length) // 2, 0), count - length)
        clip = list(source.read(middle, middle + length))
        if middle and not clip:  # the middle is damaged
            clip = list(source.read(0, length))
        if not clip:
            raise InputError("the input holds no frame that can be decoded")
        return clip

    def _mended(self, repairs: Repairs) -> tuple[list[Picture], Repairs, float]:
        """The parts, the repairs that are left, and the seconds. Mending a small part would be mostly Python's time."""
        clip, repairer, began = self._clip, Repairer(self._layout, repairs, Workers(1)), working_seconds()
        crops = [crop_picture(picture, self._region, self._source.format) for picture in repairer.mended(clip)]
        left = replace(repairer.repairs, deflicker="off", despot="off", stabilise=False)
        return crops, left, working_seconds() - began

    def run(self, settings: Settings) -> Outcome:
        """Enlarge them with one thread."""
        crops, repairs, mending = self._mendings.once(settings.repairs, lambda: self._mended(settings.repairs))
        plan = replace(plan_for(settings, self._layout), threads=1, repairs=repairs)
        part, began = self._region.layout(self._layout), working_seconds()
        pictures = list(owned(Picture(planes, at) for at, planes in enumerate(reconstruct(crops, part, plan))))
        pace = (working_seconds() - began) / math.prod(part.target) + mending / math.prod(self._layout.target)
        return Outcome(pictures, pace / len(pictures))
