"""Interlaced HEVC, which codes each field as a picture of its own. FFmpeg gives those as frames of half the height."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np

from vsr.media.pixels import woven
from vsr.media.read.describe import marked_bottom_first
from vsr.media.read.fields.recipes import BROADCAST_HEIGHTS
from vsr.media.read.index import Index
from vsr.media.read.timestamps import Clock
from vsr.media.read.track import PlacedFrame, Track


def are_fields(codec: str, first: av.VideoFrame, rest: Iterator[av.VideoFrame]) -> bool:
    """By a stream's first two pictures. x265 marks whole frames in the same way if it is given those by mistake."""
    if codec != "hevc" or not first.interlaced_frame or first.height in BROADCAST_HEIGHTS:
        return False
    second = next(rest, first)
    return second.interlaced_frame and marked_bottom_first(second) != marked_bottom_first(first)


def frame_of_fields(first: av.VideoFrame, second: av.VideoFrame) -> av.VideoFrame:
    """A field stands in for a second that does not fit it."""
    if (second.height, second.width, second.format.name) != (first.height, first.width, first.format.name):
        second = first
    frame = woven(second, first, fields=True) if marked_bottom_first(first) else woven(first, second, fields=True)
    frame.key_frame, frame.pict_type = first.key_frame, first.pict_type  # type: ignore[misc]
    frame.color_primaries, frame.color_trc = first.color_primaries, first.color_trc
    return frame


def in_pairs(index: Index) -> Index:
    """The index of the frames, from that of the fields. A frame is known by its first field's packet."""
    fields, places = index.clock, index.places[::2]
    numbers = np.full_like(index.numbers, -1)
    numbers[places] = np.arange(len(places))
    ticks = np.append(fields.ticks[:-1:2], fields.ticks[-1])
    clock = Clock(ticks, fields.timescale, fields.rate / 2, fields.steady)
    return replace(index, numbers=numbers, places=places, clock=clock)


class FieldPairs(Track):
    """A track whose index is ``in_pairs``."""

    def look_at(self, place: int, later: int = 0) -> tuple[av.VideoFrame, Fraction | None] | None:
        found = super().look_at(place, later)
        return found and (frame_of_fields(found[0], found[0]), found[1])

    def _decoded(self, place: int, damaged: set[int], rough: bool = False) -> Generator[PlacedFrame, None, None]:
        first: PlacedFrame | None = None
        with closing(super()._decoded(place, damaged, rough)) as fields:
            for field in fields:
                begins = self.index.number_at(field.place) >= 0
                if first:
                    if not begins and field.place in damaged:
                        damaged.add(first.place)
                    yield first._replace(frame=frame_of_fields(first.frame, first.frame if begins else field.frame))
                first = field if begins else None
        if first:
            yield first._replace(frame=frame_of_fields(first.frame, first.frame))
