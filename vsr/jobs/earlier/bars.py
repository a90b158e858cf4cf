"""``--crop auto`` as releases up to 0.3.0 had it: flat bars, with no soft edge and no tape's band."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.geometry import FULL, Region
from vsr.media.read.bars import stretches
from vsr.media.stream import PictureFormat
from vsr.picture import Picture

_BLACKEST = 24  # levels above black that a bar may have: tape lifts it
_FLAT = 10  # levels by which a bar's stretches may differ
_EDGE = 4  # lines inside a bar's edge, in which the picture must show
_LIT = 0.25  # of such a line's length. With less, the black is part of a dark picture
_DATA_LINES = 0.008  # of a side: television keeps captions in its first rows, outside the bar


def _bar(brightest: NDArray[Any], black: float, data_lines: int) -> int:
    """How many of the first lines are a bar."""
    level = float(np.median(brightest[data_lines]))
    if level > black + _BLACKEST:
        return 0
    lit = brightest > level + _FLAT
    shows = lit[data_lines:].any(axis=1)
    width = data_lines + int(shows.argmax())
    if not shows.any() or width == data_lines:
        return 0
    edge = lit[width:].mean(axis=1)  # subtitles may lie in the bar, before the picture's own edge
    return width if edge[: max(_EDGE, len(lit) // 4)].max() > _LIT else 0


def inside_flat_bars(pictures: Iterable[Picture], form: PictureFormat) -> Region:
    """What lies inside the bars that all of some pictures have, on a grid that suits fields and chroma."""
    brightest: list[NDArray[Any]] = []
    for picture in pictures:
        both = [stretches(picture.planes[0]), stretches(picture.planes[0].T)]
        brightest = [np.maximum(*pair) for pair in zip(brightest or both, both, strict=True)]
    if not brightest:
        return Region((0, 0), form.size)
    black = 0 if form.colour.full_range else 16
    down, across = (form.chroma or FULL).step
    spans = []
    for lines, grid, skipped in zip(brightest, (2 * down, across), (int(_DATA_LINES * form.size[0]), 0), strict=True):
        before, after = _bar(lines, black, skipped), _bar(lines[::-1], black, 0)
        if not before:  # a bar no wider than the data lines
            before = _bar(lines, black, 0)
        start = -(-before // grid) * grid
        length = len(lines) - after - start
        if before or after:
            length -= length % 2
        spans.append((start, length) if length >= len(lines) // 4 + 1 else (0, len(lines)))
    (top, height), (left, width) = spans
    return Region((top, left), (height, width))
