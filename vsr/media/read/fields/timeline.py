"""A file's pictures: the fields and the time of each."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.media.read.fields.recipes import (
    ALONE,
    FIELDS_OF_FILM,
    FILMS,
    Kind,
    Recipe,
    fields_of_film,
    is_television_rate,
    runs,
)
from vsr.media.read.fields.scanning import Flags, Marks
from vsr.media.read.timestamps import Clock, is_steady, rising

ASTRAY = 1.2
"""Film frames by which a picture may lie from its sound, so that the rate can stay even: a twentieth of a second."""
BEHIND = 0.55
"""A film frame of which an edit left one field is used only if the pictures are so many frames too few."""

_KEPT_FROM: dict[int, float] = {Kind.HALF_FILM: BEHIND, Kind.UNSEEN_FILM: 0.1}
_FIELD = 1001 / 60000  # seconds
_SOFT_RUN = 8  # frames that must last two and three fields by turns
_SOFT_HOLE = 4  # frames out of turn that do not end such a run
_FINEST = 10**7  # ticks a second


@dataclass(frozen=True, eq=False)
class Timeline:
    rows: NDArray[np.int32]
    """A ``Recipe`` for each picture."""
    clock: Clock
    marks: Marks
    """For each stored frame."""

    def recipe(self, number: int) -> Recipe:
        frame, partner, kind, *flags = self.rows[number].tolist()
        return Recipe(frame, partner, kind, *map(bool, flags))

    def first_from(self, frame: int) -> int:
        """The first picture that begins in this stored frame or a later one."""
        return int(np.searchsorted(self.rows[:, 0], frame))


def soft_telecine(clock: Clock) -> Flags:
    """Which frames are film that a player is told to show for two and three fields by turns."""
    fields = np.diff(clock.ticks) / clock.timescale / _FIELD
    fits = np.abs(np.abs(fields - 2.5) - 0.5) < 0.1
    turns = fits[:-1] & fits[1:] & (np.abs(fields[:-1] + fields[1:] - 5) < 0.2)
    soft = np.zeros(len(fields), bool)
    for run in runs(turns):
        if turns[run.start] and run.stop - run.start >= _SOFT_RUN - 1:
            soft[run.start : run.stop + 1] = True
    if soft.any():
        for run in list(runs(soft)):
            if run.stop - run.start <= _SOFT_HOLE:
                soft[run] = True
    return soft


def _film_rate(stored: Clock, soft: Sequence[int]) -> Fraction:
    """``soft`` are the frames of soft telecine."""
    if soft:
        lengths = np.diff(stored.ticks)[list(soft)] / stored.timescale
        cycles = lengths[:-1] + lengths[1:]
        length = cycles[np.abs(cycles / _FIELD - 5) < 0.2].mean() / 2
        return min(Fraction(24000, 1001), Fraction(24), key=lambda rate: abs(1 / rate - length))
    if is_television_rate(stored.rate) and stored.rate != 30:
        return Fraction(24000, 1001)
    return stored.rate * 2 / FIELDS_OF_FILM


def at_field_rate(recipe: Recipe) -> list[Recipe]:
    """A frame's two pictures. A progressive frame among interlaced ones is shown twice, to keep one rate."""
    return [recipe, recipe._replace(late=True) if recipe.partner == ALONE else recipe]


def _is_film(recipe: Recipe) -> bool:
    return recipe.kind in FILMS


def _evened(recipes: Sequence[Recipe], times: Any, period: float) -> Iterator[tuple[Recipe, float]]:
    """Film frames with even times, which stay near those of their fields."""
    base, shown = times[recipes[0].field], 0
    for recipe in recipes:
        behind = (times[recipe.field] - base) / period - shown
        if behind < _KEPT_FROM.get(recipe.kind, -math.inf):
            continue
        if behind > ASTRAY:
            base += period * behind
        elif behind < -ASTRAY:
            base -= period / 2
        yield recipe, base + shown * period
        shown += 1


def make_timeline(recipes: Sequence[Recipe], stored: Clock, marks: Marks, field_rate: bool) -> Timeline:
    """Give pictures their times. ``stored`` is the clock of the frames."""
    if not field_rate and not any(map(_is_film, recipes)):
        return Timeline(np.array(recipes, np.int32), stored, marks)
    starts = stored.ticks / stored.timescale
    times = np.repeat(starts, 2)[:-1]  # of each field, and the end
    lengths = np.diff(starts)
    times[1::2] += np.where(lengths * float(stored.rate) < 1.75, lengths, float(1 / stored.rate)) / 2
    film = _film_rate(stored, [recipe.frame for recipe in recipes if recipe.kind == Kind.SOFT_FILM])
    rates = {pal: film * FIELDS_OF_FILM / fields_of_film(pal) for pal in (False, True)}
    periods = {pal: float(1 / rate) for pal, rate in rates.items()}
    timed: list[tuple[Recipe, float]] = []
    for (is_film, pal), part in groupby(recipes, lambda recipe: (_is_film(recipe), recipe.pal)):
        if is_film:
            timed += _evened(list(part), times, periods[pal])
        elif field_rate:
            for recipe in part:
                timed += zip(at_field_rate(recipe), times[recipe.field : recipe.field + 2], strict=True)
        else:
            timed += [(recipe, times[recipe.field]) for recipe in part]
    last, last_time = timed[-1]
    shown = np.array([*(time for _, time in timed), last_time + periods[last.pal] if _is_film(last) else times[-1]])
    for at, (recipe, _) in reversed(list(enumerate(timed))):  # film that ran late makes way for what follows it
        if _is_film(recipe):
            shown[at] = min(shown[at], shown[at + 1] - periods[recipe.pal] / 2)
    films = Counter(recipe.pal for recipe, _ in timed if _is_film(recipe))
    mostly_film = sum(periods[pal] * count for pal, count in films.items()) > (shown[-1] - shown[0]) / 2
    rate = rates[films[True] > films[False]] if mostly_film else stored.rate * (2 if field_rate else 1)
    timescale = math.lcm(stored.timescale * (2 if field_rate else 1), rate.numerator)
    if timescale > _FINEST:
        timescale = 4 * stored.timescale
    clock = Clock(rising(shown * timescale), timescale, rate, is_steady(shown, rate))
    return Timeline(np.array([recipe for recipe, _ in timed], np.int32), clock, marks)
