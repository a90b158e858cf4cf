"""Finding the picture inside its black bars, and above a tape's head-switching band."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.geometry import FULL, Region
from vsr.media.read.head_switching import LOOKED_AT, band_height
from vsr.media.stream import PictureFormat
from vsr.picture import Picture

Finder = Callable[[Iterable[Picture], PictureFormat], Region]
Lines = NDArray[np.float32]
"""Rows or columns from one edge inwards, each as the means of its stretches."""

_STRETCH = 8  # pixels along a line that are averaged, against noise
_BLACKEST = 32  # levels above black that a bar may have: tape lifts it
_NARROW = 0.04  # of a side. A tape's blanking is narrower, and is less even than a bar that an editor added
_UNEVEN, _UNEVEN_IF_NARROW = 4, 10  # levels by which parts of a bar may be brighter than the rest
_STEP, _STEP_IF_NARROW = 5, 12  # levels by which a picture is brighter than its bar, at the least
_SOFT = 4  # lines over which a bar may fade into the picture
_STRAIGHT, _STRAIGHT_IF_ALONE = 0.6, 0.9  # of a bar's length, along which its edge must show
_LEAST_EXTENT = 0.4  # of a side, that a picture between bars takes
_LETTERING, _FILLED = 40, 16  # levels above a bar that a codec's ringing does not reach: anywhere, and all along
_OPAQUE = 128
_DATA_LINES = 0.008  # of the height: television keeps captions in its first rows, outside the bar


def stretches(lines: NDArray[Any]) -> Lines:
    length = min(_STRETCH, lines.shape[1])
    whole = lines[:, : lines.shape[1] // length * length]
    return whole.reshape(len(lines), -1, length).mean(axis=2, dtype=np.float32)


def _lit_extent(mean: Lines, level: float) -> slice:
    """The stretches between the bars of the other direction, if there may be such."""
    lit = np.flatnonzero((mean > level + _STEP).mean(axis=0) > 0.1)
    count = mean.shape[1]
    if not len(lit) or np.ptp(lit) + 1 < _LEAST_EXTENT * count or abs(lit[0] + lit[-1] + 1 - count) > count / 5:
        return slice(None)
    return slice(lit[0], lit[-1] + 1)


def _edge(mean: Lines, black: float) -> tuple[int, int, float]:
    """The lines that are all bar, those before the picture is whole, and the share of stretches that show the edge."""
    first = float(np.median(mean[0]))
    mean = mean[:, _lit_extent(mean, first)]
    profile = np.median(mean, axis=1)
    width = int(np.argmax(profile > first + _STEP))
    if first > black + _BLACKEST or not width or width + _SOFT >= len(mean):
        return 0, 0, 0.0
    bar = mean[: max(width - 1, 1)]
    level, is_narrow = float(np.median(bar)), width <= _NARROW * len(mean)
    rise = profile[width : width + 3 * _SOFT + 1] - level
    whole = width + int(np.argmax(rise >= 0.75 * rise[: _SOFT + 1].max()))
    beside_lettering = np.percentile(bar, 25, axis=0)
    is_even = np.percentile(beside_lettering, 90) - level <= (_UNEVEN_IF_NARROW if is_narrow else _UNEVEN)
    least = max(_STEP_IF_NARROW * is_narrow, 0.6 * rise[-1])  # a vignette goes on rising
    if not is_even or rise[: _SOFT + 1].max() < least:
        return 0, 0, 0.0
    before, after = mean[max(width - 3, 0)], mean[whole : whole + 3].max(axis=0)
    return width, whole, float(np.mean((after - before > _STEP) & (before - level < 0.4 * (after - level))))


def _clear(brightest: Lines, width: int, whole: int, level: float) -> int:
    """The lines before any subtitle, or before a picture that fills the bar for a while."""
    above = brightest[: max(width - 2, 1)] - level
    drawn = (above.max(axis=1) > _LETTERING) | (np.median(above, axis=1) > _FILLED)
    return int(drawn.argmax()) if drawn.any() else whole


class _Direction:
    """What the rows, or the columns, of some pictures hold."""

    def __init__(self) -> None:
        self._count = 0
        self._sum = self._brightest = np.zeros((1, 1), np.float32)

    def add(self, lines: Lines) -> None:
        self._count += 1
        self._sum, self._brightest = self._sum + lines, np.maximum(self._brightest, lines)

    def bars(self, black: float, inside: slice, along: slice, are_rows: bool) -> tuple[int, int]:
        """The widths of the first and the last bar among the lines ``inside``, going by the stretches ``along``."""
        mean, brightest = self._sum[inside, along] / np.float32(self._count), self._brightest[inside, along]
        skipped = int(_DATA_LINES * len(mean)) if are_rows else 0
        if not _edge(mean[skipped:], black)[0]:
            skipped = 0
        ends = [(mean[skipped:], brightest[skipped:]), (mean[::-1], brightest[::-1])]
        edges, cuts = [_edge(lines, black) for lines, _ in ends], []
        for (lines, bright), (width, whole, share), (*_, opposite) in zip(ends, edges, edges[::-1], strict=True):
            is_narrow = width <= _NARROW * len(mean)
            if share < (_STRAIGHT if is_narrow or opposite >= _STRAIGHT else _STRAIGHT_IF_ALONE):
                cuts.append(0)
            elif is_narrow and not are_rows:  # it has no room for lettering, but a tape's snow and dropouts cross it
                cuts.append(whole)
            else:
                cuts.append(_clear(bright, width, whole, float(np.median(lines[:width]))))
        return cuts[0] and cuts[0] + skipped, cuts[1]


def _between(before: int, after: int, side: int, grid: int) -> tuple[int, int]:
    """The start and the length of what is left. Both are even, if anything is cut."""
    start = -(-before // grid) * grid
    length = side - after - start
    length -= length % 2 if before or after else 0
    return (start, length) if length > side // 4 else (0, side)


def find_picture(pictures: Iterable[Picture], form: PictureFormat) -> Region:
    """What lies inside the borders that some pictures share, on a grid that suits fields and chroma."""
    (height, width), rows, columns, feet = form.size, _Direction(), _Direction(), []
    for picture in pictures:
        if form.alpha and picture.planes[-1].min() < _OPAQUE:  # the black that it may be drawn on is no bar
            return Region((0, 0), form.size)
        luma = picture.planes[0]
        rows.add(stretches(luma))
        columns.add(stretches(luma.T))
        feet.append(np.float32(luma[-round(LOOKED_AT * height) :]))
    if not feet:
        return Region((0, 0), form.size)
    black, foot = 0 if form.colour.full_range else 16, np.array(feet)
    band = band_height(foot, height)
    top, bottom = rows.bars(black, slice(height - band), slice(None), are_rows=True)
    if not band and 0 < bottom <= _NARROW * height:  # some captures end in a few black rows, below the band
        band = band_height(foot[:, :-bottom], height)
    above_band = slice(max((height - band) // _STRETCH, 1))
    left, right = columns.bars(black, slice(None), above_band, are_rows=False)
    down, across = (form.chroma or FULL).step
    top, height = _between(top, bottom + band, height, 2 * down)
    left, width = _between(left, right, width, across)
    return Region((top, left), (height, width))
