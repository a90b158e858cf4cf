"""Telling the numbered frames of a film from photographs, which are often numbered too."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np
from numpy.typing import NDArray

from vsr.errors import InputError
from vsr.media.images.source import open_sequence

_NUMBERED = re.compile(r"(.*?)(\d+)(\D*)", re.DOTALL)
_BY_A_CAMERA = re.compile(r"_?(IMG|DSC|DCP|PICT|PXL|CIMG|GOPR|SAM|HPIM|P\d{3})", re.IGNORECASE)
_LONGEST_BURST = 24  # pictures; some people do scan a film with a camera
_PAIRS = 5  # of neighbours, that are compared
_CELLS = 4  # to a side
_ALIKE = 15  # levels between the cells of two frames. Unrelated photographs differ by about three times that


def numbered_groups(images: Sequence[Path]) -> list[list[Path]]:
    """Those whose names differ only in their last number. Any other is a group by itself."""
    groups = defaultdict[object, list[Path]](list)
    for path in images:
        found = _NUMBERED.fullmatch(path.stem)
        groups[(found[1], found[3]) if found else path].append(path)
    return list(groups.values())


def pattern_of(frames: Sequence[Path]) -> tuple[Path, str]:
    """A name for a group, with ``%04d`` or the like, and the words before its numbers."""
    found = _NUMBERED.fullmatch(frames[0].stem)
    assert found
    before, number, after = found.groups()
    return frames[0].with_name(f"{before}%0{len(number)}d{after}{frames[0].suffix}"), before.strip("_-. ")


def _cells(path: Path) -> tuple[tuple[int, int], NDArray[np.float64]]:
    """A picture's size, and the mean luma of each of its parts."""
    luma = next(open_sequence([path], [path], None).read()).planes[0]
    bands = np.array_split(luma, min(_CELLS, len(luma)))
    means = [[part.mean() for part in np.array_split(band, min(_CELLS, band.shape[1]), axis=1)] for band in bands]
    return luma.shape, np.array(means)


def _difference(one: Path, other: Path) -> float:
    try:
        (size, cells), (other_size, other_cells) = _cells(one), _cells(other)
    except (InputError, OSError):  # the job will say what is wrong
        return 0.0
    return float(np.abs(cells - other_cells).mean()) if size == other_size else np.inf


def is_film(group: Sequence[Path]) -> bool:
    """Whether most neighbours in one of the ``numbered_groups`` have one size and look alike."""
    if len(group) < 2 or (len(group) <= _LONGEST_BURST and _BY_A_CAMERA.match(group[0].name)):
        return False
    places = {(len(group) - 1) * pair // _PAIRS for pair in range(_PAIRS)}
    return median(_difference(group[place], group[place + 1]) for place in places) < _ALIKE
