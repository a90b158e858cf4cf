"""The pictures of a stream that can be read only once, planned a little ahead of their use.

Such a stream has one rate, which its first frames decide. Parts that would need another get pictures repeated or left
out, so that they keep time with their sound.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from vsr.geometry import Size
from vsr.media.read.fields.measure import SMALLEST, Meter, Step, Steps
from vsr.media.read.fields.notices import FieldCounts
from vsr.media.read.fields.recipes import (
    BROADCAST_HEIGHTS,
    FILMS,
    Judge,
    Kind,
    Recipe,
    fields_of_film,
    interlaced_frames,
    is_television_rate,
)
from vsr.media.read.fields.scanning import Mark, find_order, find_scanning
from vsr.media.read.fields.timeline import ASTRAY, BEHIND, at_field_rate
from vsr.media.read.reading import Reading
from vsr.media.read.track import Decoded
from vsr.reporting import Notice

_BLOCK, _AHEAD = 15, 15  # frames that are decided at a time, and frames after them that are seen first
_REMEMBERED = 120  # frames whose measurements count


class LiveTimeline:
    """Making one reads the first frames."""

    @staticmethod
    def is_needed(size: Size, marked: bool, reading: Reading) -> bool:
        if reading.deinterlace == "off" or min(size) < SMALLEST:
            return False
        return marked or reading.deinterlace != "auto" or size[0] in BROADCAST_HEIGHTS

    def __init__(self, frames: Iterator[tuple[Decoded, Mark]], height: int, rate: Fraction, reading: Reading) -> None:
        self._source, self._reading = frames, reading
        self._judge = Judge(height, is_television_rate(rate), reading.deinterlace == "film")
        self._meter = Meter()
        self._held: deque[Decoded] = deque()
        self._steps: deque[Step] = deque(maxlen=_REMEMBERED)
        self._marks: deque[Mark] = deque(maxlen=_REMEMBERED)
        self._read, self._ended = 0, False
        self._mistimed = 0
        self._first = self._look_further(_BLOCK + _AHEAD)
        counts = FieldCounts()
        counts.add((recipe, self._marks[recipe.frame]) for recipe in self._first)
        self._film = sum(counts.kinds[kind] for kind in FILMS) > len(self._first) / 2
        if reading.deinterlace == "film" and is_television_rate(rate):
            self._film = True
        self.doubled = reading.field_rate and not self._film and bool(counts.kinds[Kind.INTERLACED] or any(self._marks))
        pal = sum(recipe.pal for recipe in self._first) > len(self._first) / 2
        self._fields = fields_of_film(pal) if self._film else Fraction(1 if self.doubled else 2)  # for each picture
        self.rate = 2 * rate / self._fields
        self.notices = counts.notices(reading)
        self._counts = FieldCounts()

    def frames(self) -> Iterator[Decoded]:
        """The frames that ``recipes`` has read. It stays ahead of them."""
        while self._held:
            yield self._held.popleft()

    def recipes(self) -> Iterator[Recipe]:
        """One for each picture at ``rate``."""
        shown = 0
        for recipe in self._found():
            while self._held and self._held[0].number < recipe.frame - 1:  # nobody asked for them
                self._held.popleft()
            behind = recipe.field / self._fields - shown
            if recipe.kind == Kind.HALF_FILM and behind < BEHIND:
                continue
            if behind < -ASTRAY:
                self._mistimed += 1
                continue
            repeats = max(math.ceil(behind - (ASTRAY if self._film else 0.5)), 0)
            pictures = at_field_rate(recipe) if self.doubled and recipe.kind not in FILMS else [recipe]
            self._mistimed += repeats
            shown += repeats + len(pictures)
            yield from [recipe] * repeats + pictures

    def closing_notices(self) -> list[Notice]:
        """What the first frames did not show."""
        notices = [each for each in self._counts.notices(self._reading) if each not in self.notices]
        if self._mistimed:
            text = f"a pipe has one frame rate, so {self._mistimed} frames were repeated or left out to keep time"
            hint = "--deinterlace film gives the rate of film from the start"
            notices.append(Notice("pipe-retimed", text, hint, {"frames": self._mistimed}))
        return notices

    def _look_further(self, frames: int) -> list[Recipe]:
        """Read on, and judge all the frames that are remembered."""
        wanted = self._read + frames
        for decoded, mark in islice(self._source, frames):
            self._held.append(decoded)
            self._steps.append(self._meter.step(decoded.number, decoded.frame))
            self._marks.append(mark)
            self._read += 1
        self._ended = self._read < wanted
        if not self._read:
            return []
        first, steps, marks = self._read - len(self._steps), Steps.of(self._steps), np.array(self._marks, np.int8)
        if self._reading.deinterlace == "on":
            return interlaced_frames(range(first, self._read), find_order([steps], marks))
        recipes = self._judge.recipes(first, steps, marks)
        if any(recipe.kind == Kind.INTERLACED for recipe in recipes):  # that still counts when these are forgotten
            self._judge = replace(self._judge, scan=partial(find_scanning, has_fields=True))
        return recipes

    def _found(self) -> Iterator[Recipe]:
        recipes, unused = self._first, 0  # the first field that is in no picture yet
        while True:
            decided = self._read if self._ended else self._read - _AHEAD
            for recipe in recipes:
                if recipe.field >= unused and recipe.frame < decided:
                    unused = recipe.field + (2 if recipe.kind == Kind.FILM else 1)
                    self._counts.add([(recipe, self._marks[recipe.frame - self._read])])
                    yield recipe
            if self._ended:
                return
            recipes = self._look_further(_BLOCK)
