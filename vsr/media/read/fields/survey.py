"""Looking through a file for fields: at all of it if there is any sign of them, and else at samples."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import av
import numpy as np

from vsr.errors import located
from vsr.media.read.describe import marked_bottom_first
from vsr.media.read.fields.cadence import Cadence
from vsr.media.read.fields.focus import assumed
from vsr.media.read.fields.measure import NO_STEP, SMALLEST, Meter, Steps
from vsr.media.read.fields.recipes import (
    BROADCAST_HEIGHTS,
    RARE_CADENCES,
    Judge,
    Kind,
    Recipe,
    interlaced_frames,
    is_television_rate,
    runs,
    whole_frames,
)
from vsr.media.read.fields.scanning import Flags, Mark, Marks, find_order, looks_combed
from vsr.media.read.fields.timeline import Timeline, make_timeline, soft_telecine
from vsr.media.read.headers import allows_fields
from vsr.media.read.reading import Reading
from vsr.media.read.track import Track
from vsr.reporting import Notice, Report, looking

_SAMPLED, _SAMPLED_IF_BROADCAST = 15e6, 200e6  # pixels that are decoded to look for a sign
_SHARE = 0.02  # of the frames of a long file, likewise
_RUN = 6  # frames in a sample, at the least
_PLACES = 3, 48  # samples, at the least and at the most
_LONG = 1e9  # pixels; decoding more is worth a word
_DRAWN = ("gif", "apng")  # codecs that never hold fields


@dataclass(frozen=True)
class Survey:
    track: Track
    stated: Mark
    """What the container says, for a codec that does not mark its frames itself."""
    reading: Reading
    report: Report
    rare: tuple[Cadence, ...] = RARE_CADENCES
    """The cadences that are looked for beside those of 24 pictures a second."""
    seen: Flags | None = None
    """Which frames to look at, if not all."""
    compared: dict[range, tuple[Steps, Marks]] = field(default_factory=dict)
    """The runs of frames that have been looked at, perhaps by an earlier survey of the track."""

    def timeline(self) -> Timeline | None:
        """None if every frame is a picture as it is."""
        track, mode = self.track, self.reading.deinterlace
        if mode == "off" or min(track.unpacker.stored.size) < SMALLEST or (track.codec in _DRAWN and mode != "on"):
            return None
        marks = np.zeros(track.count, np.int8)
        if mode == "on":
            recipes = self._all_interlaced(marks)
        else:
            soft = self._soft_film()
            if not (soft.any() or mode == "film" or self._is_short or self._shows_fields()):
                return None
            recipes = self._part_by_part(soft, marks)
        doubled = self.reading.field_rate and any(recipe.kind == Kind.INTERLACED for recipe in recipes)
        return make_timeline(recipes, track.index.clock, marks, doubled)

    @property
    def _pixels(self) -> int:
        height, width = self.track.unpacker.stored.size
        return height * width

    @property
    def _affordable(self) -> int:
        """Frames to sample."""
        is_broadcast = self.track.unpacker.stored.size[0] in BROADCAST_HEIGHTS and self._pixels < 1e6
        pixels = _SAMPLED_IF_BROADCAST if is_broadcast else _SAMPLED
        return int(max(pixels / self._pixels, min(_SHARE * self.track.count, _RUN * _PLACES[1])))

    @property
    def _is_short(self) -> bool:
        return self.track.count <= self._affordable

    def _measure(self, numbers: range) -> tuple[Steps, Marks]:
        if numbers not in self.compared:
            self.compared[numbers] = self._compare(numbers)
        return self.compared[numbers]

    def _marker(self) -> Callable[[int, av.VideoFrame], Mark]:
        """Tells what the stream says about each of a run's frames."""

        def mark(number: int, frame: av.VideoFrame) -> Mark:
            if not frame.interlaced_frame:
                return self.stated
            return Mark.BOTTOM_FIRST if marked_bottom_first(frame) else Mark.TOP_FIRST

        return mark

    def _judge(self, television_rate: bool) -> Judge:
        height, film_asked = self.track.unpacker.stored.size[0], self.reading.deinterlace == "film"
        return Judge(height, television_rate, film_asked, self.rare)

    def _compare(self, numbers: range) -> tuple[Steps, Marks]:
        rows, marks = np.zeros((len(numbers), len(NO_STEP))), np.full(len(numbers), -1, np.int8)
        meter, marker = Meter(), self._marker()
        number, show = numbers.start, looking.get()
        with located(lambda: self.track.seconds_into(number)):
            for number, frame, _ in self.track.glance(self.track.key_before(numbers.start), numbers.stop):
                show("fields", number / self.track.count)
                if number in numbers:
                    rows[number - numbers.start] = meter.step(number, frame)
                    marks[number - numbers.start] = marker(number, frame)
        seen = np.maximum.accumulate(np.where(marks >= 0, np.arange(len(marks)), 0))
        return Steps.of(rows), np.maximum(marks[seen], 0)  # a lost frame is like the one before it

    def _samples(self) -> list[range]:
        """Runs of frames from all over the file, and from wherever a new kind of header begins."""
        track = self.track
        places = min(int(np.clip(self._affordable // _RUN, *_PLACES)), track.count // (2 * _RUN) + 1)
        starts = {track.key_before(track.count * place // places) for place in range(places)}
        kinds = {header: place for place, header in track.index.headers.items()}
        if len(kinds) > 1:
            starts.update(track.index.first_from(place) for place in list(kinds.values())[:places])
        length = max(self._affordable // len(starts), _RUN)
        edges = [*sorted(starts - {track.count}), track.count]
        return [range(start, min(start + length, stop)) for start, stop in pairwise(edges)]

    def _shows_fields(self) -> bool:
        track = self.track
        if any(allows_fields(track.codec, header) for header in track.index.headers.values()):
            return True
        return any(marks.any() or looks_combed(steps) for steps, marks in map(self._measure, self._samples()))

    def _soft_film(self) -> Flags:
        """A recording of a screen may fall into the same rhythm for a while. Only DVD's codec is believed in parts."""
        soft = soft_telecine(self.track.index.clock)
        return soft if self.track.codec == "mpeg2video" or soft.mean() > 0.5 else np.zeros_like(soft)

    def _all_interlaced(self, marks: Marks) -> list[Recipe]:
        samples = [self._measure(numbers) for numbers in self._samples()]
        said = np.concatenate([each for _, each in samples])
        bottom_first = find_order([steps for steps, _ in samples], said)
        marks[:] = np.bincount(said[said > 0], minlength=1).argmax()
        return interlaced_frames(range(self.track.count), bottom_first)

    def _part_by_part(self, soft: Flags, marks: Marks) -> list[Recipe]:
        track = self.track
        seen = np.ones_like(soft) if self.seen is None else self.seen
        if self._pixels * int(np.sum(seen & ~soft)) > _LONG:
            text = "looking through the video for interlacing and film"
            self.report(Notice("surveying", text, "--deinterlace on or off skips this"))
        judge = self._judge(is_television_rate(track.index.clock.rate) or bool(soft.any()))
        parts = [range(part.start, part.stop) for part in runs(np.where(soft, 2, seen))]
        found: dict[range, list[Recipe]] = {}
        for numbers in parts:
            if seen[numbers.start] and not soft[numbers.start]:
                steps, marks[numbers] = self._measure(numbers)
                found[numbers] = judge.recipes(numbers.start, steps, marks[numbers])
        recipes: list[Recipe] = []
        for numbers in parts:
            if numbers in found:
                recipes += found[numbers]
            elif soft[numbers.start]:
                recipes += whole_frames(numbers, Kind.SOFT_FILM)
            elif near := next(
                (each for each in found if numbers.start == each.stop or numbers.stop == each.start), None
            ):
                recipes += assumed(numbers, found[near])
                marks[numbers.start : numbers.stop] = np.bincount(marks[near]).argmax()
            else:
                recipes += whole_frames(numbers)
        return recipes
