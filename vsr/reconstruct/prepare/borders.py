"""The part of a picture that came through the camera. Bars were added later, and so was a tape's noise at the foot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_BAR_RANGE = 12  # a line whose levels span no more than this belongs to a bar
_NOISY_RANGE, _BLACK = 30, 40  # the same for a line whose mean is below _BLACK, since a tape's black bar is noisy
_BAR_MARGIN = 4  # pixels beside a bar that its edge spoils
_FOOT, _LEAST_FOOT = 1 / 36, 8  # the head-switching band at the bottom: its share of the rows, and its least count
_LEAST_HEIGHT = 96
_LEAST_EDGE = 10  # levels by which the picture beside a black bar is brighter, along most of the bar


def inside_borders(luma: NDArray[Any]) -> tuple[slice, slice]:
    """Rows and columns, from an even one. They are empty if the whole picture is flat."""
    if len(luma) >= _LEAST_HEIGHT:
        luma = luma[: -max(round(_FOOT * len(luma)), _LEAST_FOOT)]
    return _inside(luma[:, ::4]), _inside(luma.T[:, ::4])


def black_bars(lines: NDArray[Any]) -> tuple[int, int]:
    """How many of the first and of the last lines are a black bar that ends in a straight edge."""
    return _black_bar(lines[:, ::8]), _black_bar(lines[::-1, ::8])


def _black_bar(lines: NDArray[Any]) -> int:
    if not _is_black(lines[:1]).all():
        return 0
    count = int(_is_black(lines).argmin())
    beside = lines[count : count + 2].max(axis=0)  # the first of them may be half covered
    return count if np.median(beside) > np.median(lines[0]) + _LEAST_EDGE else 0


def _is_black(lines: NDArray[Any]) -> NDArray[np.bool_]:
    return (lines.mean(axis=1) < _BLACK) & (np.ptp(lines, axis=1) <= _NOISY_RANGE)


def _inside(lines: NDArray[Any]) -> slice:
    busy = np.flatnonzero((np.ptp(lines, axis=1) > _BAR_RANGE) & ~_is_black(lines))
    if not len(busy):
        return slice(0, 0)
    start = (busy[0] + _BAR_MARGIN + 1) // 2 * 2 if busy[0] else 0
    stop = busy[-1] + 1 - _BAR_MARGIN if busy[-1] + 1 < len(lines) else len(lines)
    return slice(start, max(start, stop))
