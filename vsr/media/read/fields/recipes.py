"""From what was measured in a run of frames to the fields of each picture."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.media.read.fields.cadence import PAIRS, PAL_TELECINE, REPEATED_FRAME, TELECINES, Cadence, Group, find_groups
from vsr.media.read.fields.measure import Steps
from vsr.media.read.fields.scanning import Mark, Marks, Scan, find_scanning

BROADCAST_HEIGHTS = (480, 486, 576, 1080)
FIELDS_OF_FILM, FIELDS_OF_PAL = Fraction(5, 2), Fraction(12, 5)
"""For each picture, on average."""
RARE_CADENCES = (PAL_TELECINE,)
ALONE = -1


class Kind(IntEnum):
    """What a part of a video was found to be."""

    PROGRESSIVE = 0
    INTERLACED = 1
    SHIFTED = 2
    """Progressive, but each picture lies across two frames."""
    FILM = 3
    """Hard telecine: fields were repeated before the video was coded."""
    SOFT_FILM = 4
    """Soft telecine: whole film frames, which last two and three fields by turns."""
    SUSPECT = 5
    """It looks interlaced, but is neither marked so nor of a height that interlaced video has. It is left whole."""
    HALF_FILM = 6
    """A film frame of which an edit left one field. It may be left out."""
    UNSEEN_FILM = 7
    """A field of what is only assumed to be film. As many are kept as the film would have frames."""


FILMS = (Kind.FILM, Kind.SOFT_FILM, Kind.HALF_FILM, Kind.UNSEEN_FILM)


class Recipe(NamedTuple):
    """How one picture is made."""

    frame: int
    """The stored frame that holds its first field."""
    partner: int
    """The one that holds its other field, or ``ALONE`` if the other rows must be guessed."""
    kind: int
    bottom_first: bool = False
    late: bool = False
    """Whether its first field is the later one of that frame."""
    pal: bool = False
    """Whether it is part of a film of 25 pictures to 60 fields, and not 24."""

    @property
    def field(self) -> int:
        """Its first field, counted in the order of time."""
        return 2 * self.frame + self.late


def runs(values: NDArray[Any]) -> Iterator[slice]:
    """The stretches in which a value stays the same."""
    edges = np.flatnonzero(values[1:] != values[:-1]) + 1
    return (slice(start, stop) for start, stop in pairwise([0, *edges.tolist(), len(values)]) if start < stop)


def whole_frames(numbers: range, kind: Kind = Kind.PROGRESSIVE) -> list[Recipe]:
    return [Recipe(number, number, kind) for number in numbers]


def interlaced_frames(numbers: range, bottom_first: bool) -> list[Recipe]:
    return [Recipe(number, ALONE, Kind.INTERLACED, bottom_first) for number in numbers]


def is_television_rate(rate: Fraction) -> bool:
    """Whether film is brought to this rate by telecine."""
    return abs(rate - 30) < 0.5


def fields_of_film(pal: bool) -> Fraction:
    return FIELDS_OF_PAL if pal else FIELDS_OF_FILM


def _fields_a_picture(group: Group) -> Fraction:
    return Fraction(sum(group.cadence), len(group.cadence))


def _is_film(groups: Sequence[Group]) -> bool:
    """Whether there are as many pictures as film has. A cartoon that was drawn for video may only look like it."""
    fields = groups[-1].fields.stop - groups[0].fields.start
    pictures = sum(len(group.fields) > 1 for group in groups)
    expected = _fields_a_picture(groups[0]) * pictures
    return groups[0].cadence != PAIRS and pictures > 0 and abs(fields - expected) <= 4 + 0.06 * fields


def _film(groups: Sequence[Group], first: int, bottom_first: bool) -> Iterator[Recipe]:
    """A picture for each group."""
    for group in groups:
        frame, late = divmod(group.fields.start if group.pair is None else group.pair, 2)
        partner = ALONE if group.pair is None else first + frame + late
        kind = Kind.FILM if len(group.fields) > 1 else Kind.HALF_FILM
        yield Recipe(first + frame, partner, kind, bottom_first, bool(late), group.cadence == PAL_TELECINE)


def _matched(groups: Sequence[Group], first: int, bottom_first: bool) -> Iterator[Recipe]:
    """A picture for each frame: the one that its first field is part of."""
    for group in groups:
        for field in group.fields[group.fields.start % 2 :: 2]:
            frame = first + field // 2
            if group.pair is None:
                yield Recipe(frame, ALONE, Kind.PROGRESSIVE, bottom_first)
            elif field + 1 in group.fields and field != group.pair + 1:
                yield Recipe(frame, frame, Kind.PROGRESSIVE, bottom_first)
            else:
                yield Recipe(frame, frame - 1, Kind.SHIFTED, bottom_first)


@dataclass(frozen=True)
class Judge:
    """What is known about a video beside its pictures."""

    height: int
    television_rate: bool
    film_asked: bool
    rare: tuple[Cadence, ...] = RARE_CADENCES
    scan: Scan = find_scanning

    def recipes(self, first: int, steps: Steps, marks: Marks) -> list[Recipe]:
        """For the frames from number ``first`` on."""
        interlaced, bottom_first = self.scan(steps, marks, self.film_asked)
        marked = bool((marks != Mark.PROGRESSIVE).any())
        may_be_interlaced = marked or self.height in BROADCAST_HEIGHTS
        recipes: list[Recipe] = []
        for part in runs(2 * interlaced + bottom_first):
            numbers, order = range(first + part.start, first + part.stop), bool(bottom_first[part.start])
            if not interlaced[part.start]:
                careful = marked or (may_be_interlaced and bool(interlaced.any()))
                recipes += self._grouped(numbers.start, steps[part].flipped() if order else steps[part], order, careful)
            elif may_be_interlaced or self.film_asked:
                recipes += interlaced_frames(numbers, order)
            else:
                recipes += whole_frames(numbers, Kind.SUSPECT)
        return recipes

    @property
    def _cadences(self) -> tuple[Cadence, ...]:
        if not self.film_asked:
            return (PAIRS, *TELECINES, *self.rare) if self.television_rate else (PAIRS,)
        return (*TELECINES, REPEATED_FRAME, PAIRS, *self.rare) if self.television_rate else (PAIRS, *TELECINES)

    def _grouped(self, first: int, steps: Steps, bottom_first: bool, careful: bool) -> Iterator[Recipe]:
        for _, each in groupby(find_groups(steps, self._cadences, careful), _fields_a_picture):
            groups = list(each)
            yield from (_film if _is_film(groups) else _matched)(groups, first, bottom_first)
