"""The band at the foot of a tape's picture, where the recorder changes heads. Its rows are displaced, or are noise."""

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.float32]
"""Pictures, rows, columns."""

LOOKED_AT = 1 / 6
"""The share of a picture's rows that ``band_height`` needs."""

_TALLEST, _TALLEST_IF_SMALL = 1 / 30, 8  # a band's share of the height, and its rows in a small picture
_LEAST_HEIGHT = 96
_ABOVE = 6  # rows that show how much the picture's own rows differ
_FURTHEST = 0.08  # of the width, that a row may be displaced
_BREAK, _BREAK_OF_NOISE = 1.3, 1.7  # times that difference, at the top of a displaced band and of a noisy one
_MENDED = 0.85  # of the difference at the break, that is left at the most once a displacement is undone
_LEAST_NOISE = 4  # rows
_RAGGED = 1.2  # times the picture's own difference, between all rows of a noisy band
_RESTLESS = 2.0  # levels by which a noisy band changes between pictures, at the least


def _difference(one: Rows, other: Rows) -> NDArray[np.float32]:
    """For each row, in the median picture."""
    return np.median(np.abs(one - other).mean(axis=-1), axis=0)


def _is_displaced(row: Rows, above: Rows) -> bool:
    """Whether most pictures' rows match better once they are moved sideways, all in the same direction."""
    reach = max(round(_FURTHEST * row.shape[-1]), 4)
    middle, count = row[:, reach:-reach], row.shape[-1] - 2 * reach
    if count < reach:
        return False
    errors = np.array([np.abs(middle - above[:, at : at + count]).mean(axis=1) for at in range(2 * reach + 1)])
    left, right = errors[: reach - 1].min(axis=0), errors[reach + 2 :].min(axis=0)
    pairs = (left, right), (right, left)  # a pattern that repeats matches both ways
    return any(np.mean(one < _MENDED * np.minimum(other, errors[reach])) > 0.5 for one, other in pairs)


def _is_noise(band: Rows, steps: NDArray[np.float32], usual: float) -> bool:
    """A banner's edge is a break too, but some of its rows are alike, or it stands still."""
    if len(steps) < _LEAST_NOISE:
        return False
    is_ragged = np.sort(steps)[len(steps) // 4] > _RAGGED * usual + 1
    return bool(is_ragged and np.median(_difference(band[1:], band[:-1])) > _RESTLESS)


def band_height(foot: Rows, height: int) -> int:
    """The rows of the band that the pictures end in, or 0. ``foot`` is the last rows of pictures of ``height``."""
    if height < _LEAST_HEIGHT or len(foot) < 2:
        return 0
    steps = _difference(foot[:, 2:], foot[:, :-2])  # from the row above in the same field
    for count in range(min(max(round(_TALLEST * height), _TALLEST_IF_SMALL), len(steps) - 2), 1, -1):
        step, usual = steps[-count], float(np.median(steps[:-count][-_ABOVE:]))
        if step > _BREAK * usual + 1 and _is_displaced(foot[:, -count], foot[:, -count - 2]):
            return count
        if step > _BREAK_OF_NOISE * usual + 2 and _is_noise(foot[:, -count:], steps[-count:], usual):
            return count + 2 * bool(steps[-count - 2] > _BREAK * usual)  # a clean row differs less from a noisy one
    return 0
