"""Which frames are interlaced, and which of their fields comes first.

Each frame that moves votes. A still one shows nothing, and goes with its neighbours, or else with what the file says.
Prices are in votes: one frame full of clear motion has one.
"""

from collections.abc import Callable, Iterable
from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vsr.media.read.fields.measure import Steps, Values
from vsr.media.read.fields.viterbi import cheapest_path

Flags = NDArray[np.bool_]
Marks = NDArray[np.int8]
Scanning = tuple[Flags, Flags]
"""For each frame: whether it is interlaced, and whether its bottom field comes first."""
Scan = Callable[[Steps, Marks, bool], Scanning]


class Mark(IntEnum):
    """What a file says about a frame."""

    PROGRESSIVE = 0
    TOP_FIRST = 1
    BOTTOM_FIRST = 2


_SCATTER = 0.08  # of ``Steps.near`` and ``Steps.order``, by chance
_ACROSS = 0.75  # of a vote for pictures that lie across two frames, which are rare
_ORDERED = 0.4  # against whole pictures, if the fields show an order in time
_FAST = 0.2  # if they only all differ. Very fine progressive detail does that too, so it counts only beside a mark
_UNCOMBED = 0.3  # of both, if no comb shows. Slow motion up or down makes none, so this too counts beside a mark
_CHANGE = 2.0  # for a change of scanning
_MARKED_CHANGE = 0.3  # where the file's marks change too
_AGAINST_MARK = 0.001  # for each frame
_START_WHOLE, _START_UNMARKED, _START_REVERSED = 0.8, 1.2, 0.5  # for beginning against the marks
_COMB_KEPT = 9.0, 18.0  # levels of change between frames, from which a codec may keep a comb, and surely does
_FILM_ASKED = 0.15  # for each frame taken as interlaced, when the user says that it is film


def _costs(steps: Steps, marked: Flags, believed: Values | float) -> tuple[Values, Values]:
    """What speaks against each frame being interlaced, and against its fields being parts of whole pictures."""
    repeat = np.clip((steps.repeat - 0.6) / 0.3, 0, 1)
    ordered = np.clip(3 * (np.abs(steps.order) - _SCATTER), 0, 1)
    fast = _FAST * steps.plain
    interlaced = believed * np.clip(np.maximum(steps.near, -_ACROSS * steps.near) - _SCATTER, 0, 1)
    interlaced += np.where(marked, 0, fast * (1 - ordered))
    whole = np.maximum(_ORDERED * ordered, fast) + np.maximum(-steps.order - _SCATTER, 0)
    whole *= np.maximum(steps.combed, _UNCOMBED * marked)
    interlaced, whole = np.maximum(steps.trust * interlaced, steps.weight * repeat), steps.trust * whole
    overlaid = steps.overlay > 0
    return np.where(overlaid, 0, interlaced), np.where(steps.overlay != 0, np.maximum(whole, _ORDERED), whole)


def by_votes(steps: Steps, marks: Marks, film_asked: bool, believed: Values | float = 1.0) -> Scanning:
    """The cheapest scanning. ``believed`` is the weight, in each frame, of its fields looking like one picture."""
    marked = marks != Mark.PROGRESSIVE
    interlaced = np.array([True, False, True, False])  # the four states
    bottom_first = np.array([False, False, True, True])
    costs = np.stack([*_costs(steps, marked, believed), *_costs(steps.flipped(), marked, believed)], axis=1)
    other_kind = marked[:, None] != interlaced
    other_order = marked[:, None] & ((marks == Mark.BOTTOM_FIRST)[:, None] != bottom_first)
    costs += _AGAINST_MARK * other_kind + _AGAINST_MARK * other_order
    start = other_kind[0] * (_START_WHOLE if marked[0] else _START_UNMARKED) + other_order[0] * _START_REVERSED
    if film_asked:
        costs += _FILM_ASKED * interlaced * steps.weight[:, None] + 2 * _AGAINST_MARK * interlaced
        start = _START_UNMARKED * interlaced + other_order[0] * _START_REVERSED
    change = 1 - np.eye(4)
    usual, at_marks = _CHANGE * change, _MARKED_CHANGE * change
    changes = [at_marks if differs else usual for differs in marks != np.roll(marks, 1)]
    path = cheapest_path(costs, start, changes)
    return interlaced[path], bottom_first[path]


def _lasting_motion(steps: Steps) -> Values:
    """From 0 to 1, as the picture moves so much that a codec would keep a comb. A cut or a keyframe does not count."""
    levels = np.median(sliding_window_view(np.pad(steps.levels, 1), 3), axis=1)
    return np.interp(levels, _COMB_KEPT, (0, 1))


def _order_from_its_first_frame(steps: Steps, scanning: Scanning) -> Scanning:
    """A step with a clear order vouches for both its frames. The one across a change of order shows none."""
    (interlaced, bottom_first), order = scanning, steps.trust * steps.order
    for frame in np.flatnonzero(interlaced[1:] & interlaced[:-1] & (bottom_first[1:] != bottom_first[:-1])) + 1:
        for_new, for_old = order[[frame, frame - 1]] * ((-1, 1) if bottom_first[frame] else (1, -1))
        if for_new > max(for_old, 2 * _SCATTER):
            bottom_first[frame - 1] = bottom_first[frame]
    return interlaced, bottom_first


def find_scanning(steps: Steps, marks: Marks, film_asked: bool, has_fields: bool = False) -> Scanning:
    """``has_fields`` says that an earlier part of the video was interlaced.

    Where motion is slow, a codec or a noise filter wipes out the small difference between a frame's fields. So in video
    that is interlaced anywhere, fields that look like one picture prove that only if the picture plainly moves.
    """
    scanning = by_votes(steps, marks, film_asked)
    if not film_asked and (has_fields or scanning[0].any()) and not scanning[0].all():
        scanning = by_votes(steps, marks, film_asked, _lasting_motion(steps))
    return _order_from_its_first_frame(steps, scanning)


def _top_first_votes(steps: Steps) -> float:
    return float(np.sum(steps.trust * steps.combed * steps.order))


def find_order(samples: Iterable[Steps], marks: Marks) -> bool:
    """Whether bottom fields come first, in frames that are all taken as interlaced."""
    said = np.sign(np.sum(marks == Mark.TOP_FIRST) - np.sum(marks == Mark.BOTTOM_FIRST))
    return bool(sum(map(_top_first_votes, samples)) + _START_REVERSED * said < 0)


def looks_combed(steps: Steps) -> bool:
    """Whether a few frames give any reason to look at all the others."""
    return abs(_top_first_votes(steps)) > 0.8 or bool(np.any(steps.weight * steps.repeat > 0.8))
