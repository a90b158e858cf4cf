"""Which fields belong together, where each picture was spread over several.

Progressive video gives each picture two fields, though not always of one frame. Telecine gives film frames two and
three by turns, and an edit breaks that rhythm anywhere, and may leave a field alone. Prices are in votes.
"""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vsr.media.read.fields.measure import Steps, Values
from vsr.media.read.fields.scanning import Flags
from vsr.media.read.fields.viterbi import cheapest_path

Cadence = tuple[int, ...]
"""The fields of each picture in a cycle."""

PAIRS: Cadence = (2,)
TELECINES: tuple[Cadence, ...] = ((2, 3), (2, 3, 3, 2))  # the second is what DV cameras call advanced pulldown
PAL_TELECINE: Cadence = (2, 2, 3, 2, 3)  # 25 pictures in 60 fields
REPEATED_FRAME: Cadence = (2, 2, 2, 4)

_STIRRED = 3.0  # levels; a field that changes less, where the picture moves, may hold only noise
_SURE = 12.0  # levels; one that changes more surely moves
_UNCOMBED = 0.3  # of a lean away from a frame that shows no comb
_APART = 0.2  # a field that leans less than this towards its partner is from another moment
_BREAK = 0.5  # for breaking the rhythm
_ALONE = 0.3  # and for a field without a partner
_UNMARKED_SHIFT = 2.0  # for breaking pairs, in video that claims to be progressive
_OTHER_CADENCE = 4.0
_START_UNEXPECTED = 1.0
_START_PAL = 1.25  # more, since each of its cycles is like film with an edit in it
_ACROSS_FRAMES = 0.2  # against each pair that lies across two frames, so that chance never takes a frame apart
_ASIDE = 0.001  # settles what a still leaves open


class _Role(IntEnum):
    FIRST = 0
    MIDDLE = 1
    LAST = 2
    ALONE = 3


class _State(NamedTuple):
    cadence: Cadence
    role: _Role
    next: int | None


class Group(NamedTuple):
    """The fields of one picture. They are counted in the order of time, two to a frame."""

    fields: range
    pair: int | None
    """The first of the two that fit best. None if there is no such pair, and the picture would be combed."""
    cadence: Cadence


def _states(cadences: Sequence[Cadence]) -> list[_State]:
    states: list[_State] = []
    for cadence in cadences:
        roles = [role for length in cadence for role in (_Role.FIRST, *[_Role.MIDDLE] * (length - 2), _Role.LAST)]
        first = len(states)
        states += [_State(cadence, role, first + (at + 1) % len(roles)) for at, role in enumerate(roles)]
        states.append(_State(cadence, _Role.ALONE, None))
    return states


def _price(old: _State, new: _State, marked: bool) -> float:
    """Of leaving the rhythm, which can be done only between pictures."""
    if old.role in (_Role.FIRST, _Role.MIDDLE) or new.role in (_Role.MIDDLE, _Role.LAST):
        return np.inf
    if old.cadence != new.cadence:
        return _OTHER_CADENCE
    if old.role == _Role.ALONE:
        return 0
    return _UNMARKED_SHIFT if old.cadence == PAIRS and not marked else _BREAK


class _Evidence(NamedTuple):
    """For each field, from the field before it and the one after it."""

    lean: Values
    """1 if it shows the same moment as the next, -1 if as the one before, and 0 if it lies between them."""
    weight: Values
    """How much the lean counts. Nothing, if those two are equal."""
    repeat: Values
    """How clearly those two are equal while the picture moves."""
    sure: Flags
    """Whether it moves so plainly that a wrong partner would show."""
    trusted: Flags
    """Whether the lean could be measured. It is 0 if not."""
    combed: Flags
    """Whether its frame shows a comb."""

    @classmethod
    def of(cls, steps: Steps) -> "_Evidence":
        def by_field(old_bottoms: Values, tops: Values) -> Values:
            """A step tells about the last field of the frame before, and the first of its own."""
            return np.append(np.stack([old_bottoms, tops], axis=1).ravel()[1:], 0)

        moved = by_field(steps.tops, steps.bottoms)
        lean = by_field(steps.old_own - steps.top_back, steps.top_back - steps.own) / np.maximum(moved, 1e-9)
        weight, trust = by_field(steps.weight, steps.weight), by_field(steps.trust, steps.trust)
        share = np.minimum(moved / np.maximum(np.minimum(np.roll(moved, 1), np.roll(moved, -1)), 1e-9), 1)
        levels = np.sqrt(moved / np.maximum(by_field(steps.moving, steps.moving), 1e-9))
        share *= np.minimum(levels / _STIRRED, 1) ** 2
        around = np.minimum(np.roll(weight * share, 1), np.roll(weight * share, -1))
        sure = (weight * share > 0.5) & (levels > _SURE)
        lean = np.clip(lean, -1, 1) * trust / np.maximum(weight, 1e-9)
        towards_own, combed = np.tile([1, -1], len(steps)), np.repeat(steps.combed, 2)
        lean = np.where(lean * towards_own < 0, lean * np.maximum(combed, _UNCOMBED), lean)
        return cls(lean, weight * share, around * (1 - share), sure, trust > weight / 2, combed > 0.5)

    def costs(self) -> Values:
        """What speaks against each role."""
        first = self.weight * (1 - self.lean) / 2 + self.repeat / 2
        last = self.weight * (1 + self.lean) / 2 + self.repeat / 2
        middle = self.weight * (1 + np.abs(self.lean)) / 2
        return np.stack([first, middle, last, np.minimum(first, last) + _ALONE], axis=1)

    def best_pair(self, fields: range, careful: bool, film: bool) -> int | None:
        if len(fields) == 1:
            return None
        pair = fields.start
        if len(fields) > 2:
            votes = self.lean[pair + 1] * self.weight[pair + 1]
            pair += int(votes > 0 if abs(votes) > 0.25 else pair % 2 == 1)  # if in doubt, those of one frame
        if not careful or (film and not self.trusted[pair]):  # the repeats of film vouch for its pairs
            return pair
        if pair % 2 == 0 and not self.combed[pair]:
            return pair
        first_apart = pair == fields[0] and self.sure[pair] and self.lean[pair] < _APART
        last_apart = pair + 1 == fields[-1] and self.sure[pair + 1] and -self.lean[pair + 1] < _APART
        return None if first_apart or last_apart else pair


def find_groups(steps: Steps, cadences: Sequence[Cadence], careful: bool) -> Iterator[Group]:
    """Group the fields of frames whose top fields come first. The first of ``cadences`` is the one expected.

    ``careful`` says that single frames may be interlaced.
    """
    states, evidence = _states(cadences), _Evidence.of(steps)
    roles = np.array([state.role for state in states])
    unexpected = np.array([state.cadence != cadences[0] for state in states])
    costs = evidence.costs().astype(np.float32)[:, roles]
    penalty = _ACROSS_FRAMES * evidence.weight[:, None]
    costs[:, unexpected] += penalty / 4 if cadences[0] == PAIRS else _ASIDE
    across = [state.cadence == PAIRS and state.role == _Role.FIRST for state in states]
    costs[1::2, across] += penalty[1::2] + _ASIDE
    prices = np.array(
        [[0 if old.next == at else _price(old, new, careful) for at, new in enumerate(states)] for old in states]
    )
    is_pal = np.array([state.cadence == PAL_TELECINE for state in states])
    costs[:, is_pal] += _ASIDE
    start = _START_UNEXPECTED * unexpected + _START_PAL * is_pal + _ALONE * (roles == _Role.LAST)
    path = cheapest_path(costs, start, [prices] * len(costs))
    ends = np.flatnonzero(np.isin(roles[path[:-1]], (_Role.LAST, _Role.ALONE))) + 1
    for first, stop in zip([0, *ends.tolist()], [*ends.tolist(), len(path)], strict=True):
        fields, cadence = range(first, stop), states[path[first]].cadence
        yield Group(fields, evidence.best_pair(fields, careful, cadence != PAIRS), cadence)
