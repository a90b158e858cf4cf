"""What a sound track really holds, found by decoding it. Its header tells only how it starts."""

import math
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import av

from vsr.media.ffmpeg import Packet

RUN_UP = 0.1
"""Seconds of sound before a cut that a decoder needs, to settle."""
GAP = 0.02
"""Seconds by which sound must jump to have a gap or an overlap. What moves it less at a time is creep."""
_JITTER = 0.2  # seconds for which sound may be out of place, and only its timestamps at fault
_BRIEF = 0.5  # seconds; in a long track, a form that lasts less is most likely a damaged packet


class SoundForm(NamedTuple):
    rate: int
    layout: str

    def __str__(self) -> str:
        return f"{self.rate / 1000:g} kHz {self.layout}"


def note_changes(packet: Packet) -> None:
    """For a packet that is left out. A change of rate, as on a DV tape, is told to the decoder only once."""
    if packet.has_sidedata("param_change") or packet.has_sidedata("new_extradata"):
        with suppress(av.FFmpegError):
            packet.decode()


@dataclass
class Heard:
    """One track from time 0 until ``limit``, in seconds."""

    limit: float = math.inf
    forms: dict[SoundForm, float] = field(default_factory=lambda: defaultdict(float))
    """How long each lasts, in the order in which they first come."""
    start: float | None = None
    end: float = 0.0
    longest_packet: float = 0.0
    drift: float = 0.0
    """The furthest that the sound stays from where its samples alone would put it."""
    creep: float = 0.0
    """How much later than its samples say it ends, gaps aside: the sound's clock ran at another pace."""
    size: int = 0
    """Bytes."""
    is_damaged: bool = False
    """Whether any packet is torn, or cannot be decoded."""
    _played: float = 0.0
    _zero: float = 0.0
    _lags: deque[tuple[float, float]] = field(default_factory=deque)
    """For the latest packets: how much was played before each, and how much later than that it starts."""

    @property
    def seconds(self) -> float:
        """How much can be decoded."""
        return min(sum(self.forms.values()), self.end - max(self.start or 0, 0))

    @property
    def lasting_forms(self) -> list[SoundForm]:
        least = min(_BRIEF, self.seconds / 10)
        return [form for form, seconds in self.forms.items() if seconds >= least] or list(self.forms)

    def add(self, packet: Packet, time: float) -> None:
        """Decode the packet that starts at ``time``."""
        self.is_damaged |= packet.is_corrupt
        try:
            frames: list[Any] = [] if packet.is_corrupt else packet.decode()
        except av.FFmpegError:
            self.is_damaged = True
            return
        self.size += packet.size
        if not frames:
            return
        if self.start is None:
            self.start = time
        length = 0.0
        for frame in frames:
            begin, length = time + length, length + frame.samples / frame.sample_rate
            inside = min(time + length, self.limit) - max(begin, 0)
            self.forms[SoundForm(frame.sample_rate, frame.layout.name)] += max(inside, 0)
        skipped = 0 if None in (frames[0].pts, packet.pts) else frames[0].pts - packet.pts  # an encoder's priming
        self._follow(time + skipped * float(packet.time_base), length)
        self.longest_packet = max(self.longest_packet, length)
        self.end = max(self.end, min(time + length, self.limit))

    def _follow(self, time: float, length: float) -> None:
        lags = self._lags
        if not lags:
            self._zero = time
        lag = time - self._zero - self._played
        if lags and abs(step := lag - lags[-1][1]) < GAP:
            self.creep += step
        lags.append((self._played, lag))
        self._played += length
        while len(lags) > 1 and self._played - lags[1][0] >= _JITTER:
            lags.popleft()
        self.drift = max(self.drift, min(abs(each) for _, each in lags), abs(lag) - _JITTER)
