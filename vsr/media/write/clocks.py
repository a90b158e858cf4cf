"""The packets of a source's sound and subtitles, on the output's clock."""

from bisect import bisect_right
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import Any

from av.container import InputContainer

from vsr.media.ffmpeg import Packet
from vsr.media.read.span import Span

_JUMP = 0.1  # seconds
_FURTHEST_APART = 60  # seconds; no file stores a packet further than this from the pictures that it goes with


class _TrackClock:
    """``offsets`` are the seconds that mended the jumps of the video's clock."""

    def __init__(self, stream: Any, offsets: tuple[float, ...], span: Span) -> None:
        self._offsets, self._unit, self._is_sound = offsets, float(stream.time_base), stream.type == "audio"
        self._begin, self._source = round(span.begin / stream.time_base), span.source
        self._offset = 0.0
        self._expected: float | None = None

    def stamp(self, packet: Packet, now: Fraction, offset: float) -> float:
        """Change a packet's time, and give it in seconds.

        ``now`` and ``offset`` are those of the video beside the packet. The track may jump before or after it.
        """
        stamp = packet.dts if packet.pts is None else packet.pts
        if self._expected is None:
            self._offset = offset
        if stamp is None:
            stamp = round(((now if self._expected is None else self._expected) - self._offset) / self._unit)
        time = stamp * self._unit
        if self._expected is not None and abs(time + self._offset - self._expected) > _JUMP:
            self._offset = min(self._offsets, key=lambda each: abs(time + each - now))
            if self._is_sound and self._is_stray(time + self._offset, now):
                stamp = round((self._expected - self._offset) / self._unit)
                time = stamp * self._unit
        self._expected = time + self._offset + (packet.duration or 0) * self._unit
        stamp += round(self._offset / self._unit) - self._begin
        packet.pts = packet.dts = stamp
        return stamp * self._unit

    def _is_stray(self, time: float, now: Fraction) -> bool:
        """Whether a timestamp is so far from the picture on show that it is damaged, and marks no gap."""
        source = self._source
        until = source.time(bisect_right(range(source.count or 0), now, key=source.time))
        return not now - _FURTHEST_APART < time < until + _FURTHEST_APART


def stamped_packets(file: InputContainer, span: Span, streams: Collection[int]) -> Iterator[tuple[Packet, float]]:
    """The packets of some streams of the span's open file, each with its time. Some lie outside the span."""
    side = span.source.side_tracks
    if side is None or not streams:
        return
    offsets = side.offsets
    clocks = {index: _TrackClock(file.streams[index], offsets, span) for index in streams}
    edited = file.format.name.startswith("mov")
    stop = None if span.end is None else span.end + _FURTHEST_APART
    unfinished = {index for index in streams if file.streams[index].type == "audio"}
    for packet, now, offset in side.packets(file):
        stream = packet.stream
        if stream.index not in clocks:
            continue
        if edited and stream.duration and packet.duration:  # an edit list may end inside a packet
            left = (stream.start_time or 0) + stream.duration - (packet.pts or 0)
            if 0 < left < packet.duration:
                packet.duration = left
        time = clocks[stream.index].stamp(packet, now, offset)
        if stop is not None and now > stop:
            if time > stop - span.begin:
                unfinished.discard(stream.index)
            if not unfinished:
                return
        yield packet, time
