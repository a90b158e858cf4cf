"""A stream whose format changes on the way: which stretches it has, and the format that all of it is brought to."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np

from vsr.errors import clock_time
from vsr.media.read.describe import Unpacker
from vsr.media.read.headers import HEADED_CODECS
from vsr.media.read.track import Track
from vsr.media.words import HDR_TRANSFERS, format_words
from vsr.reporting import SEMICOLON, Notice

_KINDS = 64  # distinct headers that are looked into; damage can make many
_SAMPLES = 9  # places at which a stream without headers is looked at
_RESIZE_ANYWHERE = ("vp9", "av1")  # other codecs change size only at a keyframe
_PIXELS_AFTER_KEY = 8e6  # that are decoded towards each of those places

Describe = Callable[[av.VideoFrame, Fraction | None], Unpacker]
"""Gets a frame and its pixels' shape."""


class Stretch(NamedTuple):
    start: int
    """Its first frame. It lasts until the next one's."""
    unpacker: Unpacker
    shape: Fraction | None
    """Width over height of the picture, if a header of the coded stream states it."""


def _by_headers(track: Track, describe: Describe) -> Iterator[Stretch]:
    known: dict[bytes, Stretch | None] = {}
    for place, header in track.index.headers.items():
        if header not in known and len(known) < _KINDS:
            known[header] = None
            if found := track.look_at(place):
                frame, aspect = found
                known[header] = Stretch(0, describe(frame, aspect), aspect and aspect * frame.width / frame.height)
        if stretch := known.get(header):
            yield stretch._replace(start=track.index.first_from(place))


def _by_samples(track: Track, describe: Describe) -> Iterator[Stretch]:
    """Each of some equal parts of the stream's time is taken to be as its middle."""
    ticks, (height, width) = track.index.clock.ticks, track.unpacker.stored.size
    marks = np.searchsorted(ticks[:-1], np.linspace(ticks[0], ticks[-1], 2 * _SAMPLES + 1), side="right") - 1
    reach = int(_PIXELS_AFTER_KEY / (height * width)) if track.codec in _RESIZE_ANYWHERE else 0
    seen = {(0, 0)}
    for start, middle in zip(marks[:-1:2].tolist(), marks[1::2].tolist(), strict=True):
        key = track.key_before(middle)
        if (where := (key, min(middle - key, reach))) not in seen:
            seen.add(where)
            if found := track.look_at(int(track.index.places[key]) if key else 0, where[1]):
                yield Stretch(max(start, 1), describe(*found), None)


@dataclass(frozen=True)
class Stretches:
    """In the order of time, from the first frame on."""

    all: tuple[Stretch, ...]
    exact: bool
    """Whether headers gave the starts. Otherwise a short stretch may have been missed."""

    @classmethod
    def of(cls, track: Track, describe: Describe) -> "Stretches":
        """The track's own unpacker is that of its first frame."""
        index, found = track.index, list[Stretch]()
        exact = track.codec in HEADED_CODECS
        if len(set(index.headers.values())) > 1 or any(map(index.first_from, list(index.headers)[:1])):
            found += _by_headers(track, describe)
        elif not exact and index.checksums is None:
            found += _by_samples(track, describe)
        first = next((each.shape for each in found if each.start == 0), None)
        by_start = {each.start: each for each in found if each.start < track.count}
        by_start[0] = Stretch(0, track.unpacker, first)
        return cls(tuple(by_start[start] for start in sorted(by_start)), exact)

    def usual(self, track: Track) -> Unpacker:
        """The size that most of the stream has, in the format that most of that has. Colour comes before gray."""
        lengths = np.diff(track.index.clock.ticks[[*(each.start for each in self.all), track.count]]).tolist()
        sizes, formats = Counter[tuple[int, int]](), Counter[tuple[str, ...]]()
        for each, length in zip(self.all, lengths, strict=True):
            sizes[each.unpacker.stored.size] += length
            formats[format_words(each.unpacker.stored)] += length

        def rank(unpacker: Unpacker) -> tuple[int, ...]:
            stored = unpacker.stored
            return sizes[stored.size], stored.chroma is not None, formats[format_words(stored)]

        first, chosen = track.unpacker, max((each.unpacker for each in self.all), key=rank)
        if chosen.stored.size == first.stored.size:  # the container's word on the shape overrules the codec's
            chosen = replace(chosen, stored=replace(chosen.stored, aspect=first.stored.aspect))
        lost = tuple(dict.fromkeys(text for each in self.all for text in each.unpacker.left_behind))
        return replace(chosen, orientation=first.orientation, left_behind=lost)

    def notice(self, track: Track) -> Notice | None:
        """What differs from the track's format, if anything does."""
        used = track.unpacker.stored
        words = format_words(used)
        others = [each for each in self.all if format_words(each.unpacker.stored) != words]
        if not others:
            return None
        other = format_words(others[0].unpacker.stored)
        theirs = ", ".join(word for word in other if word not in words) or ", ".join(other)
        ours = ", ".join(word for word in words if word not in other) or ", ".join(words)
        seconds = track.seconds_into(others[0].start)
        when = f"from {'' if self.exact else 'about '}{clock_time(seconds)}" if others[0].start else "at the start"
        text, hint = f"the picture changes on the way: it is {theirs} {when}, and all of it is brought to {ours}", ""
        if len({HDR_TRANSFERS.get(each.unpacker.stored.colour.transfer) for each in self.all}) > 1:
            hint = "vsr does no tone mapping, so cut the HDR part out with --start and --duration"
        return Notice("format-changes", text, hint, {"time": seconds, "other": theirs, "used": ours}, SEMICOLON)
