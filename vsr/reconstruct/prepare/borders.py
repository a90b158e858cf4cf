"""The part of a picture that came through the camera. Bars were added later, and so was a tape's noise at the foot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_BAR_RANGE, _BAR_MARGIN = 12, 4  # levels within which a bar's line stays, and pixels that its edge spoils
_NOISY_RANGE, _BLACK = 30, 40  # levels: the same for a tape's bar, and the mean below which it is black
_FOOT, _LEAST_FOOT = 1 / 36, 8  # the share of the rows, and the count, in which a tape changes heads
_LEAST_HEIGHT = 96


def inside_borders(luma: NDArray[Any]) -> tuple[slice, slice]:
    """Rows and columns, from an even one. They are empty if the whole picture is flat."""
    if len(luma) >= _LEAST_HEIGHT:
        luma = luma[: -max(round(_FOOT * len(luma)), _LEAST_FOOT)]
    return _inside(luma[:, ::4]), _inside(luma.T[:, ::4])


def _inside(lines: NDArray[Any]) -> slice:
    busy = np.flatnonzero(np.ptp(lines, axis=1) > np.where(lines.mean(axis=1) < _BLACK, _NOISY_RANGE, _BAR_RANGE))
    if not len(busy):
        return slice(0, 0)
    start = (busy[0] + _BAR_MARGIN + 1) // 2 * 2 if busy[0] else 0
    stop = busy[-1] + 1 - _BAR_MARGIN if busy[-1] + 1 < len(lines) else len(lines)
    return slice(start, max(start, stop))
