"""Where block matching looks: the frames that it visits, and the candidates that it tries in each, as tables."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.unroll import whole_vectors
from vsr.compute.vector import NATIVE
from vsr.vbm3d.parameters import Step
from vsr.vbm3d.ranking import CHUNK

Integers = NDArray[np.int32]

VISIT = np.dtype([(name, np.int32) for name in ("frame", "follows", "search", "pitch", "keep", "first", "stop")])
"""The search in one frame.

frame: its place in the list of frames. follows: the visit whose best match is this one's centre. search: pixels to each
side of that. pitch: see ``window_pitch``. keep: how many of its best may join the group. first, stop: its candidates.
"""

# Columns of the table of candidates: its visit, its offsets from that visit's centre, and its corner in the window.
OF_VISIT, DOWN, ACROSS, CORNER = range(4)
COLUMNS = 4


def window_pitch(block: int, search: int) -> int:
    """Floats in a row of an interleaved window. An odd count of vectors spreads a column over the cache."""
    return (whole_vectors(block + 2 * search) + 1) * NATIVE


def reach(step: Step, frames: int, centre: int) -> int:
    """How far a member can lie from its reference along an axis, in pixels."""
    return max(step.search, (step.predict or 0) * max(centre, frames - 1 - centre))


@functools.lru_cache(maxsize=256)
def plan(step: Step, frames: int, centre: int) -> tuple[NDArray[Any], Integers]:
    """The visits, outwards from the references' frame, and their candidates, outwards from the search's centre.

    A visit has a square of candidates of an odd side: its centre, and after that always a whole number of chunks.
    """
    places = sorted(range(frames), key=lambda place: abs(place - centre))
    visits = []
    candidates: list[tuple[int, ...]] = []
    for number, place in enumerate(places):
        follows, search, keep = 0, step.search, step.per_frame
        if place == centre:
            keep = step.own if frames > 1 else step.group
        elif step.predict is not None:
            follows, search = places.index(place + 1 if place < centre else place - 1), step.predict
        span, pitch, first = range(-search, search + 1), window_pitch(step.block, search), len(candidates)
        for _, y, x in sorted((y * y + x * x, y, x) for y in span for x in span):
            candidates.append((number, y, x, (y + search) * pitch + (x + search) * NATIVE))
        assert (len(candidates) - first) % CHUNK == 1
        visits.append((place, follows, search, pitch, min(keep, step.group), first, len(candidates)))
    return np.array(visits, VISIT), np.array(candidates, np.int32)
