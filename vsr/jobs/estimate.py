"""How long a job will take and what its pictures will look like, from a short trial on part of the real picture."""

import math
import time
from collections.abc import Iterator
from functools import cached_property

from vsr.compute.limits import available_cores
from vsr.errors import InputError
from vsr.geometry import Layout, Region
from vsr.jobs.job import default_segment, split
from vsr.jobs.output import owned
from vsr.media.read.crop import crop_picture
from vsr.media.read.span import ENDLESS
from vsr.media.stream import Source
from vsr.picture import Picture
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.plan import plan_for
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import Settings

_TRIAL_SECONDS = 1.5  # what the main trial aims at
_FIRST_PIXELS = 160 * 160  # output pixels a frame in the trial that sizes the main one
_MOST_PIXELS = 1e6
_FRAMES = 16
_WARM_UP_FRAMES = 5
_UNIT = 16  # crops lie on this grid, which suits every chroma sampling, codec block and wavelet
_LEAST_PIXEL_SHARE = 0.6  # of a frame's time that grows with its pixels, whatever a noisy clock says
_LARGER = 0.7  # the time of a pixel in a whole job, against that in a few frames of a small part
_SCALING = 0.85  # the power of the threads by which a job gets faster
_CODEC_SECONDS = 0.04  # of one core, to decode and encode a million output pixels


def _middle(layout: Layout, pixels: float) -> Region:
    """A part of the source that gives about ``pixels`` output pixels."""
    share = math.sqrt(pixels / math.prod(layout.target))
    height, width = (min(max(round(side * share / _UNIT), 2) * _UNIT, side) for side in layout.source)
    top, left = (
        (whole - part) // 2 // _UNIT * _UNIT for whole, part in zip(layout.source, (height, width), strict=True)
    )
    return Region((top, left), (height, width))


class Trial:
    """Some frames from the middle of ``numbers``, by default of the whole source. A pipe gives its first."""

    def __init__(self, source: Source, layout: Layout, numbers: range | None = None) -> None:
        self._source, self._layout, self._numbers = source, layout, numbers
        self.pictures: list[Picture] = []
        """What the last and largest run of ``seconds`` made."""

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

    def _enlarged(self, region: Region, settings: Settings, frames: int) -> Iterator[Picture]:
        crops = [crop_picture(picture, region, self._source.format) for picture in self._clip[:frames]]
        for number, planes in enumerate(reconstruct(crops, region.layout(self._layout), settings)):
            yield Picture(planes, number)

    def _run(self, pixels: float, settings: Settings, frames: int = _FRAMES) -> tuple[int, float]:
        """The output pixels of a crop of about that many, and the seconds that it takes a frame."""
        region = _middle(self._layout, min(pixels, _MOST_PIXELS))
        began = time.perf_counter()
        self.pictures = list(owned(self._enlarged(region, settings, frames)))
        return math.prod(region.layout(self._layout).target), (time.perf_counter() - began) / len(self.pictures)

    def sample(self, settings: Settings) -> list[Picture]:
        """A small part of each frame, enlarged."""
        self._run(4 * _FIRST_PIXELS, plan_for(settings, self._layout))
        return self.pictures

    def _frame_seconds(self, settings: Settings) -> float:
        whole = math.prod(self._layout.target)
        self._run(_FIRST_PIXELS / 4, settings, _WARM_UP_FRAMES)  # compiles, or loads the cache
        few, first = self._run(_FIRST_PIXELS, settings)
        spent = first * len(self._clip)
        if few == whole or spent > _TRIAL_SECONDS:
            return first * whole / few
        many, second = self._run(few * max(_TRIAL_SECONDS / spent, 2), settings)
        # Two sizes tell the cost of a pixel from that of a frame, which matters when the crop is a small part.
        mean = second / many
        slope = min(max((second - first) / max(many - few, 1), _LEAST_PIXEL_SHARE * mean), mean)
        return second + slope * (whole - many)

    def seconds(self, settings: Settings, segments: list[range] | None = None, pace: float | None = None) -> float:
        """For some segments, by default all, on this machine as it is now. Compiling is left out.

        ``pace`` is one thread's seconds for an output pixel of a small part. If it is known, nothing is tried.
        """
        count, layout, settings = self._source.count, self._layout, plan_for(settings, self._layout)
        if segments is None:
            segments = split(range(count or 1), default_segment(layout, settings))
        before, after = context_frames(layout, settings)
        frames = sum(min(each.stop + after, count or ENDLESS) - max(each.start - before, 0) for each in segments)
        codecs = _CODEC_SECONDS * math.prod(layout.target) / 1e6 / available_cores()
        if pace is None:
            return frames * (self._frame_seconds(settings) + codecs)
        threads = min(settings.threads or math.inf, available_cores()) ** _SCALING
        return frames * (_LARGER * pace * math.prod(layout.target) / threads + codecs)
