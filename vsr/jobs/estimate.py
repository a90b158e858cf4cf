"""How long a job will take, from a short trial on part of the real picture."""

import math
import time
from collections.abc import Sequence
from itertools import cycle
from typing import Any

from numpy.typing import NDArray

from vsr.compute.workers import available_cores
from vsr.geometry import Layout, Region
from vsr.jobs.job import default_segment, split
from vsr.media.read.span import ENDLESS
from vsr.media.stream import Source
from vsr.picture import Picture
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.settings import Settings

_TRIAL_SECONDS = 1.5  # what the main trial aims at
_FIRST_PIXELS = 160 * 160  # output pixels a frame in the trial that sizes the main one
_MOST_PIXELS = 1e6
_FRAMES = 16
_UNIT = 16  # crops lie on this grid, which suits every chroma sampling, codec block and wavelet
_CODEC_SECONDS = 0.04  # of one core, to decode and encode a million output pixels


def _middle(layout: Layout, pixels: float) -> Region:
    """A part of the source that gives about ``pixels`` output pixels."""
    share = math.sqrt(pixels / math.prod(layout.target))
    height, width = (min(max(round(side * share / _UNIT), 2) * _UNIT, side) for side in layout.source)
    top, left = (
        (whole - part) // 2 // _UNIT * _UNIT for whole, part in zip(layout.source, (height, width), strict=True)
    )
    return Region((top, left), (height, width))


class _Trial:
    """Some frames from the middle of a source, to time the reconstruction on."""

    def __init__(self, source: Source, layout: Layout, settings: Settings) -> None:
        self._layout, self._settings, self._held = layout, settings, _middle(layout, _MOST_PIXELS)
        self.length = min(_FRAMES, source.count or _FRAMES)
        self._clip: list[Sequence[NDArray[Any]]] = []
        for start in dict.fromkeys(
            [((source.count or self.length) - self.length) // 2, 0]
        ):  # the middle may be damaged
            self._clip = self._clip or [
                self._held.cut(each.planes, layout) for each in source.read(start, start + self.length)
            ]

    def run(self, pixels: float, frames: int) -> tuple[int, float]:
        """The output pixels of a crop of about that many, and the seconds that it takes a frame."""
        from vsr.reconstruct.pipeline import reconstruct

        region = _middle(self._layout, min(pixels, _MOST_PIXELS))
        crops = [region.within(self._held).cut(planes, self._layout) for planes in self._clip]
        layout, began = region.layout(self._layout), time.perf_counter()
        for _ in reconstruct(map(Picture, cycle(crops + crops[-2:0:-1]), range(frames)), layout, self._settings):
            pass
        return math.prod(layout.target), (time.perf_counter() - began) / frames


def _frame_seconds(source: Source, layout: Layout, settings: Settings) -> float:
    trial, whole = _Trial(source, layout, settings), math.prod(layout.target)
    trial.run(_FIRST_PIXELS / 4, min(trial.length, 5))  # compiles, or loads the cache
    few, first = trial.run(_FIRST_PIXELS, trial.length)
    growth = max(_TRIAL_SECONDS / (first * trial.length), 2)
    if few == whole or first * trial.length > _TRIAL_SECONDS:
        return first * whole / few
    many, second = trial.run(few * growth, trial.length)
    # Two sizes tell the cost of a pixel from that of a frame, which matters when the crop is a small part.
    slope = max((second - first) / max(many - few, 1), 0.6 * second / many)
    return second + min(slope, second / many) * (whole - many)


def job_seconds(source: Source, layout: Layout, settings: Settings, segments: list[range] | None = None) -> float:
    """Seconds for some segments, by default all, on this machine as it is now. Compiling is left out."""
    if segments is None:
        segments = split(range(source.count or 1), default_segment(layout, settings))
    before, after = context_frames(layout, settings)
    frames = sum(min(each.stop + after, source.count or ENDLESS) - max(each.start - before, 0) for each in segments)
    codecs = _CODEC_SECONDS * math.prod(layout.target) / 1e6 / available_cores()
    return frames * (_frame_seconds(source, layout, settings) + codecs) if frames else 0.0
