"""How long a reconstruction will take, from a short trial on part of the real picture."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

from numpy.typing import NDArray

from vsr.media.stream import Source
from vsr.reconstruct.layout import Layout, Size
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.settings import Settings

Planes = list[NDArray[Any]]

_TRIAL_SECONDS = 1.5  # what the main trial aims at
_FIRST_PIXELS = 192 * 192  # output pixels a frame in the trial that sizes the main one
_MOST_PIXELS = 1e6
_MOST_FRAMES = 24
_UNIT = 16  # crops are a multiple of this, which suits every chroma grid and wavelet


def _cropped(layout: Layout, pixels: float) -> Layout:
    """The same enlargement for a part of the picture that gives about ``pixels`` output pixels."""
    share = math.sqrt(pixels / math.prod(layout.target))
    height, width = (min(max(round(side * share / _UNIT), 2) * _UNIT, side) for side in layout.source)
    target = round(height * layout.scales[0]), round(width * layout.scales[1])
    return replace(layout, source=(height, width), target=target)


def _middle(planes: Planes, layout: Layout, size: Size) -> Planes:
    corner = [(whole - part) // 2 // _UNIT * _UNIT for whole, part in zip(layout.source, size, strict=True)]
    parts = []
    for plane, sampling in zip(planes, layout.samplings, strict=True):
        (top, left), (height, width) = sampling.shape((corner[0], corner[1])), sampling.shape(size)
        parts.append(plane[top : top + height, left : left + width].copy())
    return parts


def _trial(clip: list[Planes], whole: Layout, part: Layout, settings: Settings, frames: int) -> float:
    """Seconds to reconstruct ``frames`` frames of a crop."""
    from vsr.reconstruct.pipeline import reconstruct

    crops = [_middle(planes, whole, part.source) for planes in clip]
    there_and_back: Iterator[Planes] = cycle(crops + crops[-2:0:-1])
    began = time.perf_counter()
    for _ in reconstruct(islice(there_and_back, frames), part, settings):
        pass
    return time.perf_counter() - began


def estimate_seconds(source: Source, layout: Layout, settings: Settings, frames: int | None = None) -> float:
    """Seconds to reconstruct ``frames`` frames, by default all, on this machine as it is now. Compiling is left out."""
    frames = frames or source.count or 1
    length = min(max(sum(context_frames(layout, settings)), 4), _MOST_FRAMES, source.count or _MOST_FRAMES)
    start = ((source.count or length) - length) // 2
    largest = _cropped(layout, _MOST_PIXELS)
    clip = [_middle(list(each.planes), layout, largest.source) for each in source.read(start, start + length)]
    clip = clip or [_middle(list(each.planes), layout, largest.source) for each in islice(source.read(), length)]
    small = _cropped(layout, _FIRST_PIXELS)
    _trial(clip, largest, small, settings, min(length, 3))  # compiles, or loads the cache
    first = _trial(clip, largest, small, settings, length)
    part = _cropped(layout, min(math.prod(small.target) * _TRIAL_SECONDS / first, _MOST_PIXELS))
    pixels, few = math.prod(part.target), math.prod(small.target)
    if pixels < 2 * few and part.source != layout.source:
        return first * math.prod(layout.target) / few * frames / length
    second = _trial(clip, largest, part, settings, length)
    # Two sizes tell the cost of a pixel from that of a frame, which matters when the crop is a small part.
    slope = max((second - first) / (pixels - few), 0.6 * second / pixels) if pixels > few else 0
    return (second + slope * (math.prod(layout.target) - pixels)) * frames / length
