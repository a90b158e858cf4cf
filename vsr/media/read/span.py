"""The part of a source that is written, and where the output's clock starts."""

import sys
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

from vsr.errors import OptionError
from vsr.media.stream import Source

ENDLESS = sys.maxsize
_SLACK = Fraction(1, 1000)  # seconds; a time typed to the millisecond names the frame that it was read from


@dataclass(frozen=True)
class Span:
    """Times are seconds on the source's clock."""

    source: Source
    numbers: range
    """The frames. For a pipe, it may stop at ``ENDLESS``."""
    begin: Fraction
    """What becomes 0 in the output."""
    end: Fraction | None = None
    """Where every stream is cut, if anywhere."""
    late: bool = False
    """Whether the start is cut."""

    @classmethod
    def of(cls, source: Source, start: Fraction | None = None, duration: Fraction | None = None) -> "Span":
        """``start`` counts from the start of the file's earliest stream, as a player shows it."""
        origin = source.origin
        everything = range(ENDLESS if source.count is None else source.count)
        begin, first, stop, end = origin + (start or 0), 0, len(everything), None
        frame = 1 / source.rate
        if start:
            if begin >= source.time(stop):
                length = float(source.time(stop) - origin)
                raise OptionError(f"the start, {float(start):g} s, is past the end: the video lasts {length:g} s")
            first = bisect_left(everything, begin - _SLACK, key=source.time)
            if first < stop and source.time(first) - begin < frame:
                begin = source.time(first)
            else:  # a frame that is held is still on show
                first = max(first - 1, 0)
        if duration is not None:
            end = begin + duration
            stop = max(bisect_left(everything, end - _SLACK, key=source.time), first + 1)
            if stop < len(everything) and (source.time(stop) - end < frame or end <= source.time(first)):
                end = source.time(stop)
        return cls(source.for_span(range(first, stop)), range(first, stop), begin, end, bool(start))

    @property
    def count(self) -> int | None:
        """Frames, if known."""
        return None if self.source.count is None else len(self.numbers)

    @property
    def cut(self) -> bool:
        return self.late or self.end is not None

    @property
    def steady(self) -> bool:
        """Whether the frame rate is constant."""
        return self.source.steady

    @property
    def timescale(self) -> int:
        """Ticks a second in which every frame's time is whole."""
        return self.source.timescale

    def time(self, number: int) -> Fraction:
        """When a frame is shown in the output. ``numbers.stop`` gives the end of the last."""
        time = max(self.source.time(number), self.begin)
        return (time if self.end is None else min(time, self.end)) - self.begin
