"""Which frames, and which part of them, a preview shows."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.errors import OptionError
from vsr.media.span import Span
from vsr.media.stream import Source
from vsr.reconstruct.layout import Layout, Size

FRAMES = 8
"""Shown at each moment."""
_MOMENTS = 3
_SHOWN = (288, 448)  # output pixels; with the two counts above, this decides how long a preview takes
_MARGIN = 4  # input pixels that are reconstructed around the region, at the least
_GRID = 8  # suits every chroma sampling, and keeps a codec's blocks in their place


@dataclass(frozen=True)
class Region:
    """A rectangle of luma pixels."""

    corner: tuple[int, int]
    """Top, left."""
    size: Size

    @classmethod
    def parse(cls, text: str) -> "Region":
        found = re.fullmatch(r"([1-9]\d{0,5})[xX]([1-9]\d{0,5})\+(\d{1,6})\+(\d{1,6})", text)
        if not found:
            raise OptionError(f"the crop must be WxH+LEFT+TOP in input pixels, like 160x120+40+0, not {text!r}")
        width, height, left, top = map(int, found.groups())
        return cls((top, left), (height, width))

    def __str__(self) -> str:
        return f"{self.size[1]}x{self.size[0]}+{self.corner[1]}+{self.corner[0]}"

    @property
    def end(self) -> tuple[int, int]:
        return self.corner[0] + self.size[0], self.corner[1] + self.size[1]

    def widened(self, whole: Size) -> "Region":
        """With a margin, so that the cut edge does not show, and on the grid."""
        top, left = (max(start - _MARGIN, 0) // _GRID * _GRID for start in self.corner)
        ends = zip(self.end, whole, strict=True)
        bottom, right = (min(math.ceil((end + _MARGIN) / _GRID) * _GRID, side) for end, side in ends)
        return Region((top, left), (bottom - top, right - left))

    def scaled(self, scales: tuple[float, float]) -> "Region":
        pairs = (self.corner, self.end)
        (top, left), (bottom, right) = ((round(y * scales[0]), round(x * scales[1])) for y, x in pairs)
        return Region((top, left), (bottom - top, right - left))

    def layout(self, whole: Layout) -> Layout:
        """The same enlargement, of this part alone."""
        return replace(whole, source=self.size, target=Region((0, 0), self.size).scaled(whole.scales).size)

    def within(self, outer: "Region") -> "Region":
        """The same pixels, counted from another region's corner."""
        return replace(self, corner=(self.corner[0] - outer.corner[0], self.corner[1] - outer.corner[1]))

    def of(self, array: NDArray[Any]) -> NDArray[Any]:
        return array[self.corner[0] : self.end[0], self.corner[1] : self.end[1]]

    def cut(self, planes: Sequence[NDArray[Any]], layout: Layout) -> list[NDArray[Any]]:
        """Copies of this part of each plane. The corner must lie on the chroma grid."""
        regions = (Region(sampling.shape(self.corner), sampling.shape(self.size)) for sampling in layout.samplings)
        return [region.of(plane).copy() for region, plane in zip(regions, planes, strict=True)]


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


def choose_frames(source: Source, count: int, times: Sequence[Fraction]) -> list[range]:
    """Runs of frames that start at ``times``, or else are spread over the clip."""
    if times:
        starts = [min(Span.of(source, time).numbers.start, max(count - FRAMES, 0)) for time in times]
    else:
        moments = min(max(count // (2 * FRAMES), 1), _MOMENTS)
        starts = [max((2 * index + 1) * count // (2 * moments) - FRAMES // 2, 0) for index in range(moments)]
    return [range(start, min(start + FRAMES, count)) for start in sorted(set(starts))]
