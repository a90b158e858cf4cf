"""The part of a picture that came through the camera. Bars were added later, and so was a tape's noise at the foot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_BAR_RANGE = 12  # a line whose levels span no more than this belongs to a bar
_NOISY_RANGE, _BLACK = 30, 40  # the same for a line whose mean is below _BLACK, since a tape's black bar is noisy
_BAR_MARGIN = 4  # pixels beside a bar that its edge spoils
_FOOT, _LEAST_FOOT = 1 / 36, 8  # the head-switching band at the bottom: its share of the rows, and its least count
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
