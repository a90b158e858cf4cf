"""Looking at parts of a long video only: which frames those are, and what the others are taken for."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from vsr.media.read.fields.recipes import ALONE, Kind, Recipe, interlaced_frames, whole_frames
from vsr.media.read.fields.scanning import Flags
from vsr.media.read.reading import Focus
from vsr.media.read.timestamps import Clock

PLACES = 12
"""Equal parts of a video, whose middles stand for all of it. The camera is measured there too."""

_AROUND_SPAN = 150  # frames to each side: any window's reach, and as much again to judge a still scene by
_AROUND_MOMENT = 50
_AROUND_PLACE = 15  # three cycles of telecine
_WORTH = 0.5  # if more of a video is needed, all of it is looked at


def frames_in_focus(focus: Focus | None, clock: Clock, origin: Fraction) -> Flags:
    """For each stored frame. ``origin`` is the time that a player shows as 0."""
    count = len(clock.ticks) - 1
    if focus is None:
        return np.ones(count, bool)
    seen, length = np.zeros(count, bool), clock.time(count) - clock.time(0)

    def see(begin: Fraction, end: Fraction, margin: int) -> None:
        first, stop = (bisect_left(range(count), time, key=clock.time) for time in (begin, end))
        seen[max(first - margin, 0) : stop + margin] = True

    for start, duration in focus.spans:
        see(origin + start, clock.time(count) if duration is None else origin + start + duration, _AROUND_SPAN)
    for moment in focus.moments:
        see(origin + moment, origin + moment, _AROUND_MOMENT)
    places = [(Fraction(2 * place + 1, 2 * PLACES), _AROUND_PLACE) for place in range(PLACES)]
    for share, margin in (*places, *((share, _AROUND_MOMENT) for share in focus.shares)):
        time = clock.time(0) + share * length
        see(time, time, margin)
    return seen if seen.mean() < _WORTH else np.ones(count, bool)


def assumed(numbers: range, nearby: Sequence[Recipe]) -> list[Recipe]:
    """Frames that were not looked at are taken for what most of the nearby ones are, so that the rate is kept."""
    kinds = Counter((recipe.kind, recipe.bottom_first, recipe.pal) for recipe in nearby)
    kind, order, pal = kinds.most_common(1)[0][0]
    if kind == Kind.INTERLACED:
        return interlaced_frames(numbers, order)
    if kind == Kind.FILM:
        return [Recipe(each, ALONE, Kind.UNSEEN_FILM, order, late, pal) for each in numbers for late in (False, True)]
    return whole_frames(numbers, Kind.SUSPECT if kind == Kind.SUSPECT else Kind.PROGRESSIVE)
