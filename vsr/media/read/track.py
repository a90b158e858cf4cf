"""The frames of an indexed video stream, from any one on, exactly as a decode from the start gives them.

A container's word that a packet is a keyframe only suggests where to try. The proof is the decoder's word, or else
the checksums in the index.
"""

import heapq
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from vsr.media.ffmpeg import Packet, exact, open_input, packets
from vsr.media.pixels import Pixels, samples
from vsr.media.read.decoding import Tagged, checksum, decode, decoder_of, is_keyframe
from vsr.media.read.describe import Unpacker, marked_bottom_first
from vsr.media.read.index import Index
from vsr.media.read.quantiser import DECODER_OPTIONS, jpeg_quantiser, stated_quantiser
from vsr.media.stream import Faults
from vsr.picture import Quantiser

_MISPLACED = 4  # frames by which a wrong timestamp may be out, and do no harm
_FIRST_KEY = 300  # packets among which a stream's first keyframe is looked for


class Decoded(NamedTuple):
    """A stored frame."""

    number: int
    frame: av.VideoFrame
    quantiser: Quantiser | None = None


class PlacedFrame(NamedTuple):
    """A frame as the decoder gives it, with its packet's place."""

    place: int
    frame: av.VideoFrame
    quantiser: Quantiser | None


@dataclass(frozen=True, eq=False)
class Track:
    """It pickles, and holds no file open."""

    files: Sequence[Path]
    stream_index: int
    codec: str
    index: Index
    unpacker: Unpacker

    @property
    def count(self) -> int:
        return len(self.index.places)

    def seconds_into(self, number: int) -> float:
        return float(self.index.clock.time(number) - self.index.clock.time(0))

    def key_before(self, number: int) -> int:
        """The last frame up to this one that the container calls a keyframe, or else the first."""
        keys = self.index.numbers[self.index.keys]
        return int(keys[keys <= number].max(initial=0))

    def frames(self, start: int, stop: int, faults: Faults) -> Generator[Decoded, None, None]:
        """Those frames from ``start`` up to ``stop`` that can be decoded, all in one size and pixel format."""
        damaged: set[int] = set()
        reader = self._from_keyframe if self.index.checksums is None else self._checked
        try:
            with closing(reader(start, damaged)) as placed:
                for number, frame, quantiser in self._numbered(placed):
                    if start <= number < stop:
                        if (frame.height, frame.width) != self.unpacker.stored.size:
                            faults.resized.add(number)
                        yield Decoded(number, self.unpacker.conform(frame), quantiser)
                    if number >= stop - 1:
                        break
        finally:
            numbers = map(self.index.number_at, damaged)
            faults.damaged.update(number for number in numbers if start <= number < stop)

    def glance(self, start: int, stop: int) -> Generator[Decoded, None, None]:
        """Like ``frames``, but sooner and rougher: for measuring. ``start`` should be a keyframe."""
        place = int(self.index.places[start]) if start else 0
        with closing(self._decoded(place, set(), rough=True)) as placed:
            for number, frame, _ in self._numbered(placed):
                if start <= number < stop:
                    yield Decoded(number, self.unpacker.conform(frame))
                if number >= stop - 1:
                    break

    def packet(self, place: int) -> Packet | None:
        with ExitStack() as stack:
            tagged = self._packets(stack, self._open(stack), place)
            return next((packet for _, packet in tagged), None)

    def look_at(self, place: int, later: int = 0) -> tuple[av.VideoFrame, Fraction | None] | None:
        """The frame of a keyframe's packet, or one up to so many ``later``, as it is stored, with its pixels' shape."""
        with ExitStack() as stack:
            stream = self._open(stack)
            decoder = decoder_of(stream, skip_loop_filter="all")
            tagged = islice(self._packets(stack, stream, place), _FIRST_KEY + later)
            for _, frame in deque(islice(decode(decoder, tagged, set()), later + 1), maxlen=1):
                return frame, exact(decoder.sample_aspect_ratio)
        return None

    def _numbered(self, placed: Iterable[PlacedFrame]) -> Iterator[Decoded]:
        """The decoder has the order right. If timestamps disagree, neighbours swap numbers, and no others shift."""
        waiting: deque[PlacedFrame] = deque()
        numbers: list[int] = []
        last = -1
        for each in chain(placed, [None] * _MISPLACED):
            if each is not None:
                if (number := self.index.number_at(each.place)) < 0:
                    continue
                waiting.append(each)
                heapq.heappush(numbers, number)
            if len(waiting) > _MISPLACED or (each is None and waiting):
                _, frame, quantiser = waiting.popleft()
                if (number := heapq.heappop(numbers)) > last:
                    last = number
                    yield Decoded(number, frame, quantiser)

    def _entries(self, start: int) -> list[int]:
        """Places to try for a frame: the nearest keyframe, and then ever further back, short of the first."""
        index = self.index
        keys = index.keys[(index.keys <= index.places[start]) & (index.numbers[index.keys] <= start)]
        keys = keys[keys > index.keys[:1].max(initial=0)] if start else keys[:0]
        return [int(keys[-back]) for back in 2 ** np.arange(len(keys).bit_length())]

    def _from_keyframe(self, start: int, damaged: set[int]) -> Generator[PlacedFrame, None, None]:
        """Frames from one that the decoder calls a keyframe, up to ``start`` and on."""
        proved = 0
        for place in self._entries(start):
            found: set[int] = set()
            with closing(self._decoded(place, found)) as placed:
                key = self._first_keyframe(placed, start, found)
                if key and key.place == place:
                    try:
                        yield from chain([key], placed)
                    finally:
                        damaged.update(found)
                    return
            if key:  # a fresh decoder starts there, since this one has seen frames without their references
                proved = key.place
                break
        yield from self._decoded(proved, damaged)

    def _first_keyframe(self, placed: Iterable[PlacedFrame], start: int, damaged: set[int]) -> PlacedFrame | None:
        for each in placed:
            if self.index.number_at(each.place) > start:
                break
            if is_keyframe(each.frame) and each.place not in damaged:
                return each
        return None

    def _checked(self, start: int, damaged: set[int]) -> Generator[PlacedFrame, None, None]:
        """Frames from ``start`` on. At any whose checksum is wrong, decoding begins again further back."""
        checksums, wanted = self.index.checksums or {}, start
        for place in [*self._entries(start), 0]:
            damaged.difference_update([each for each in damaged if self.index.number_at(each) >= wanted])
            with closing(self._decoded(place, damaged)) as placed:
                for each in placed:
                    number = self.index.number_at(each.place)
                    if number < wanted:
                        continue
                    lost = any(int(skipped) in checksums for skipped in self.index.places[wanted:number])
                    if place and (lost or checksum(each.frame) != checksums.get(each.place)):
                        break
                    wanted = number + 1
                    yield each
            if wanted == self.count:
                return

    def _open(self, stack: ExitStack) -> Any:
        return stack.enter_context(open_input(self.files)).streams[self.stream_index]

    def _packets(self, stack: ExitStack, stream: Any, place: int) -> Tagged:
        if not place:
            return enumerate(packets(stream.container, stream))
        if found := self.index.packets_from(stream.container, stream, place):
            return found
        unmoved = self._open(stack)
        return islice(enumerate(packets(unmoved.container, unmoved)), place, None)

    def _decoded(self, place: int, damaged: set[int], rough: bool = False) -> Generator[PlacedFrame, None, None]:
        tables: dict[int, Quantiser | None] = {}

        def noted(tagged: Tagged) -> Tagged:
            for each, packet in tagged:
                if self.codec == "mjpeg" and not rough:
                    tables[each] = jpeg_quantiser(memoryview(packet))
                yield each, packet

        with ExitStack() as stack:
            stream = self._open(stack)
            decoder = decoder_of(stream, skip_loop_filter="all") if rough else decoder_of(stream, **DECODER_OPTIONS)
            if place:
                _prime(decoder, packets(stream.container, stream))
            for found, frame in decode(decoder, noted(self._packets(stack, stream, place)), damaged):
                quantiser = tables.pop(found, None) or stated_quantiser(frame, self.codec)
                if frame.is_corrupt and frame.interlaced_frame and self._ends_in_second_field(found):
                    frame = first_field_only(self.unpacker.conform(frame))
                yield PlacedFrame(found, frame, quantiser)

    def _ends_in_second_field(self, place: int) -> bool:
        """Whether this frame's two fields are the file's last two packets, as H.264 may code them."""
        return self.codec == "h264" and place + 2 == len(self.index.numbers) and self.index.number_at(place + 1) < 0


def first_field_only(frame: av.VideoFrame) -> av.VideoFrame:
    """Mend a planar frame whose second field is cut off. The decoder leaves rows of some earlier frame there."""
    first, depth = int(marked_bottom_first(frame)), Pixels.of(frame.format.name).depth
    frame.make_writable()
    for rows in (samples(plane, depth) for plane in frame.planes):
        whole = rows[first::2].astype(np.int32)
        between = np.arange(len(rows[1 - first :: 2])) - first
        rows[1 - first :: 2] = (whole.take(between, 0, mode="clip") + whole.take(between + 1, 0, mode="clip") + 1) // 2
    return frame


def _prime(decoder: av.VideoCodecContext, from_start: Iterable[Packet]) -> None:
    """Show a decoder the first keyframe, which may be alone in stating tables, or which encoder's bugs to mimic."""
    for packet in islice(from_start, _FIRST_KEY):
        if packet.is_keyframe:
            with suppress(av.FFmpegError):
                decoder.decode(packet)
            decoder.flush_buffers()
            return
