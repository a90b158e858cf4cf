"""Which frames, and which part of them, a preview shows."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.geometry import Layout, Region
from vsr.media.read.reading import Focus
from vsr.media.read.span import Span
from vsr.media.stream import Source

FRAMES = 8
"""Shown at each moment."""
_MOMENTS = 3
_SHARES = tuple(Fraction(2 * index + 1, 2 * _MOMENTS) for index in range(_MOMENTS))
_LONG = 1000  # frames
_SHOWN = (288, 448)  # output pixels; with the two counts above, this decides how long a preview takes


def busiest_region(luma: NDArray[Any], layout: Layout) -> Region:
    """The part of a frame that has most texture, favouring the middle, where subjects are. All of a small frame."""
    if math.prod(layout.target) <= 1.5 * math.prod(_SHOWN):
        return Region((0, 0), layout.source)
    sides = zip(_SHOWN, layout.scales, layout.source, strict=True)
    height, width = (min(round(shown / scale), side) for shown, scale, side in sides)
    levels = luma.astype(np.float32)
    slopes = sum(np.abs(np.diff(levels, axis=axis, prepend=levels.take([0], axis))) for axis in (0, 1))
    # The root keeps a few hard edges, as of subtitles and black bars, from outweighing fine detail.
    sums = np.pad(np.sqrt(slopes).cumsum(0, float).cumsum(1), ((1, 0), (1, 0)))
    totals = sums[height:, width:] - sums[:-height, width:] - sums[height:, :-width] + sums[:-height, :-width]
    down, across = np.ix_(*(np.linspace(-1, 1, length) ** 2 for length in totals.shape))
    top, left = np.unravel_index((totals / (1 + down + across)).argmax(), totals.shape)
    return Region((int(top), int(left)), (height, width))


def focus_on(times: Sequence[Fraction]) -> Focus:
    """What ``choose_frames`` may choose in a long video."""
    return Focus(moments=tuple(times), shares=() if times else _SHARES)


def choose_frames(source: Source, count: int, times: Sequence[Fraction]) -> list[range]:
    """Runs of frames that start at ``times``, or else are spread over the clip."""
    if times:
        starts = [min(Span.of(source, time).numbers.start, max(count - FRAMES, 0)) for time in times]
    elif count > _LONG and not source.steady:  # a share of the frames is then another place than that of the time
        length = source.time(count) - source.origin
        return choose_frames(source, count, [share * length for share in _SHARES])
    else:
        moments = min(max(count // (2 * FRAMES), 1), _MOMENTS)
        starts = [max((2 * index + 1) * count // (2 * moments) - FRAMES // 2, 0) for index in range(moments)]
    return [range(start, min(start + FRAMES, count)) for start in sorted(set(starts))]
