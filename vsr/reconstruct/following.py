"""Following one part of the picture from frame to frame, to whole pixels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from vsr.geometry import Region

Shift = tuple[int, int]

_LEAST_SEARCH = 12  # pixels around the place where the part is expected
_FLAT = 4.0  # squared levels of contrast, below which a likeness means little
_INERTIA = 0.1  # likeness that a match at the edge of the search must have to spare; it settles repeating patterns


def follow(lumas: Sequence[NDArray[Any]], index: int, region: Region) -> list[Shift]:
    """For each frame, how far down and right it shows what ``region`` holds in frame ``index``."""
    shifts = [(0, 0)] * len(lumas)
    search = max(min(region.size) // 2, _LEAST_SEARCH)
    around = Region(
        (region.corner[0] - search, region.corner[1] - search),
        (region.size[0] + 2 * search, region.size[1] + 2 * search),
    )
    distance = np.square(np.linspace(-1, 1, 2 * search + 1))
    original = _smooth_cut(lumas[index], region, (0, 0))
    for way, end in ((-1, -1), (1, len(lumas))):
        place, speed, latest = np.zeros(2, int), np.zeros(2, int), original
        for number in range(index + way, end, way):
            expected = place + speed
            area = _smooth_cut(lumas[number], around, (expected[0], expected[1]))
            # The latest look allows for a thing that turns or grows, and the first keeps the place from drifting.
            likeness = _likeness(area, original) + _likeness(area, latest) - _INERTIA * np.add.outer(distance, distance)
            found = expected + np.unravel_index(likeness.argmax(), likeness.shape) - search
            place, speed = found, found - place
            shifts[number] = int(place[0]), int(place[1])
            latest = _smooth_cut(lumas[number], region, shifts[number])
    return shifts


def _smooth_cut(luma: NDArray[Any], region: Region, shift: Shift) -> NDArray[np.float64]:
    return scipy.ndimage.gaussian_filter(region.moved(shift).copy_of(luma).astype(float), 0.7)


def _likeness(area: NDArray[np.float64], pattern: NDArray[np.float64]) -> NDArray[np.float64]:
    """Normalised cross-correlation, at each place where the pattern fits into the area."""
    spectrum = np.fft.rfft2(area) * np.fft.rfft2(pattern - pattern.mean(), area.shape).conj()
    rows, columns = np.subtract(area.shape, pattern.shape) + 1
    covariance = np.fft.irfft2(spectrum, area.shape)[:rows, :columns] / pattern.size
    variance = (
        scipy.ndimage.uniform_filter(area**2, pattern.shape) - scipy.ndimage.uniform_filter(area, pattern.shape) ** 2
    )
    inside = Region((pattern.shape[0] // 2, pattern.shape[1] // 2), covariance.shape)
    return covariance / np.sqrt((inside.of(variance) + _FLAT) * (pattern.var() + _FLAT))
