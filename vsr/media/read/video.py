"""A video file as a source of pictures, readable from any frame on."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, nullcontext
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video.frame import PictureType

from vsr.errors import InputError, OptionError
from vsr.media.ffmpeg import has_flag, is_cover, open_input, packets
from vsr.media.pixels import samples, unpack
from vsr.media.read.describe import Unpacker, siting_of
from vsr.media.read.index import Index, build_index, decode, decoder_of
from vsr.media.read.interlace import REACH, Deinterlacer, combed_parity
from vsr.media.read.side_tracks import FileTracks
from vsr.media.stream import Faults
from vsr.picture import Picture

_SAMPLED_PIXELS = 20e6  # decoded at each of three places, to look for interlacing
_FIELD_ORDERS = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}  # FFmpeg's AVFieldOrder
_ALWAYS_WITH_ALPHA = ("gif", "apng")  # decoders that give an alpha channel whether or not the file uses it


def _main_stream(container: InputContainer, path: Path) -> av.VideoStream:
    streams = [stream for stream in container.streams.video if not is_cover(stream)]
    if not streams:
        sound = ", only sound" + " and cover art" * bool(container.streams.video)
        raise InputError(f"{path} holds no video{sound if container.streams.audio else ''}")
    streams = [stream for stream in streams if stream.codec_context is not None]
    if not streams:
        raise InputError(f"{path} holds video in a codec that vsr cannot decode")
    return max(streams, key=lambda each: (bool(each.disposition & Disposition.default), each.width * each.height))


def _frames(container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    return (frame for _, frame in decode(decoder_of(stream), enumerate(packets(container, stream)), set()))


def _is_opaque(frame: av.VideoFrame) -> bool:
    return bool(unpack(frame.reformat(format="gbrap", threads=1), True)[3].min() == 255)


class VideoSource:
    """Opening one reads only the start of the file. The rest is indexed when frames are first counted or read."""

    def __init__(self, path: Path, rate: Fraction | None, deinterlace: str) -> None:
        self.path, self.files = path, [path]
        self._rate, self._mode = rate, deinterlace
        self._index: Index | None = None
        self._deinterlacer = Deinterlacer()
        with open_input(path) as container:
            if rate and not has_flag(container.format, av.format.Flags.no_timestamps):
                raise OptionError(f"{path} has its own frame times: --fps is for image sequences")
            stream = _main_stream(container, path)
            frames = _frames(container, stream)
            first = next(frames, None)
            if first is None:
                hint = ": vsr does not read animated WebP" * (stream.codec_context.name == "webp")
                raise InputError(f"{path} holds no frame that can be decoded{hint}")
            opaque = first.format.has_palette and _is_opaque(first)
            if stream.codec_context.name in _ALWAYS_WITH_ALPHA:
                opaque = all(map(_is_opaque, chain([first], frames)))
            self.stream_index, self.codec = stream.index, stream.codec_context.codec.canonical_name
            self.unpacker = Unpacker.of(first, stream.sample_aspect_ratio, siting_of(first), opaque)
            stated = (container.duration or 0) / av.time_base * (stream.average_rate or 0)
            self.least_count = max(stream.frames or int(stated / 2), 1)
            """Frames that the header gives reason to expect, at the least."""
            sounds = [each for each in container.streams.audio if each.start_time is not None and each.time_base]
            self._sound_starts = [(each.start_time or 0) * (each.time_base or 0) for each in sounds]
        self.format = self.unpacker.format

    def prepare(self, report: Callable[[str], None] = lambda line: None) -> Index:
        """Read the file through, if that has not been done."""
        if self._index is None:
            self._index = build_index(self.path, self.stream_index, self._rate, report)
            self._deinterlacer = self._choose_deinterlacer()
        return self._index

    @property
    def count(self) -> int:
        return len(self.prepare().places)

    @property
    def rate(self) -> Fraction:
        return self.prepare().clock.rate

    @property
    def origin(self) -> Fraction:
        """When picture or sound first plays. Sound before 0 is only an encoder's run-up."""
        return Fraction(min([self.time(0), *(max(start, 0) for start in self._sound_starts)]))

    @property
    def notices(self) -> Sequence[str]:
        length = float(self.time(self.count) - self.time(0))
        cut_off = f"{self.path} is cut off: it holds {self.count} frames ({length:.2f} s), and those are used"
        holes = self.prepare().holes
        skipped = f"{self.path} is damaged in {holes} place{'s' * (holes > 1)}, which will be skipped; timing is kept"
        lines = [cut_off if self.prepare().cut_off else None, skipped if holes else None, self._deinterlacer.notice]
        return [line for line in lines if line]

    @property
    def steady(self) -> bool:
        return self.prepare().clock.steady

    @property
    def timescale(self) -> int:
        return self.prepare().clock.timescale

    @property
    def changes(self) -> Sequence[str]:
        return ["turned upright"] if self.unpacker.orientation.turns else []

    @property
    def side_tracks(self) -> FileTracks:
        unpacker = self.unpacker
        return FileTracks(self.path, self.stream_index, unpacker.stored.size, unpacker.left_behind, {}, self.prepare())

    def closing_notices(self, damaged: int, resized: int, whole: bool) -> Sequence[str]:
        lines = []
        if whole:
            damaged += self.prepare().undecodable
        if damaged:
            were = "packets were" if damaged > 1 else "packet was"
            lines.append(f"{damaged} damaged video {were} skipped or patched; timing is kept")
        if resized:
            height, width = self.format.size
            fitted = f"{resized} frames were first fitted to {width}x{height}, the size at the start"
            lines.append(f"the picture changes size: {fitted}")
        return lines

    def for_span(self, numbers: range) -> "VideoSource":
        return self

    def content(self) -> tuple[bytes, int]:
        index = self.prepare()
        return index.fingerprints.tobytes() + index.clock.ticks.tobytes(), self.path.stat().st_size

    def time(self, number: int) -> Fraction:
        return self.prepare().clock.time(number)

    def name(self, number: int) -> None:
        return None

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        """The pictures numbered ``start`` up to ``stop``. What is wrong with them is noted in ``faults``."""
        stop = self.count if stop is None else min(stop, self.count)
        reach = REACH if self._deinterlacer.arguments else 0
        if start < stop:
            frames = self._conformed(max(start - reach, 0), stop + reach, faults or Faults())
            for number, frame in self._deinterlacer.run(frames):
                if start <= number < stop:
                    yield Picture(self.unpacker.planes(frame), number)

    def key_before(self, number: int) -> Picture | None:
        """The last keyframe before a frame, or None if the frame is one itself."""
        keys = self.prepare().numbers[self.prepare().keys]
        key = int(keys[keys <= number].max(initial=0))
        return None if key == number else next(self.read(key, key + 1), None)

    def _conformed(self, start: int, stop: int, faults: Faults) -> Iterator[tuple[int, av.VideoFrame]]:
        numbers, damaged = self.prepare().numbers, set[int]()
        try:
            with closing(self._decoded(start, damaged)) as frames:
                for number, frame in frames:
                    if start <= number < stop:
                        if (frame.height, frame.width) != self.unpacker.stored.size:
                            faults.resized.add(number)
                        yield number, self.unpacker.conform(frame)
                    if number >= stop - 1:
                        break
        finally:
            faults.damaged.update(int(numbers[place]) for place in damaged if place < len(numbers))

    def _decoded(self, start: int, damaged: set[int]) -> Generator[tuple[int, av.VideoFrame], None, None]:
        """Numbered frames from the last keyframe that frame ``start`` can be decoded from."""
        index = self.prepare()
        keys = index.keys[(index.keys <= index.places[start]) & (index.numbers[index.keys] <= start)]
        back = 1
        while True:
            place = int(keys[-back]) if start and back <= len(keys) else 0
            with open_input(self.path) as container:
                frames = self._decode_from(container, place, damaged)
                first = next(frames, None)
                # A packet may be marked as a keyframe and still need earlier ones. With gradual refresh it is
                # a predicted frame, and the picture is whole only after a few of them.
                whole = first and not first[1].is_corrupt and (first[1].pict_type != PictureType.P or back >= 4)
                if place == 0 or (first and whole and first[0] <= start):
                    yield from chain([first] if first else [], frames)
                    return
            damaged.clear()
            back *= 2

    def _decode_from(self, container: InputContainer, place: int, damaged: set[int]) -> Iterator[Any]:
        index, last = self.prepare(), -1
        stream: Any = container.streams[self.stream_index]
        with open_input(self.path) if place else nullcontext(container) as unmoved:
            tagged = index.packets_from(container, stream, place) if place else None
            if tagged is None:
                stream = unmoved.streams[self.stream_index]
                tagged = islice(enumerate(packets(unmoved, stream)), place, None)
            for found, frame in decode(decoder_of(stream), tagged, damaged):
                if found < len(index.numbers) and index.numbers[found] >= 0:
                    last = max(int(index.numbers[found]), last + 1)  # no frame is lost to a wrong timestamp
                    yield last, frame

    def _choose_deinterlacer(self) -> Deinterlacer:
        height, width = self.unpacker.stored.size
        if self._mode == "off" or self.codec in _ALWAYS_WITH_ALPHA:
            return Deinterlacer.choose("on" if self._mode == "on" else "off", height, width, None, None)
        length = int(np.clip(_SAMPLED_PIXELS / (height * width), 1, 12))
        starts = [0, self.count // 3, 2 * self.count // 3] if self.count >= 3 * length else [0]
        keys = self.prepare().numbers[self.prepare().keys]
        starts = sorted({int(keys[keys <= start].max(initial=0)) for start in starts})
        runs = [[frame for _, frame in self._conformed(start, start + length, Faults())] for start in starts]
        flagged = "auto" if any(frame.interlaced_frame for run in runs for frame in run) else None
        if not flagged and self.codec not in ("h264", "hevc", "mpeg2video"):  # these mark their frames themselves
            with open_input(self.path) as container:
                flagged = _FIELD_ORDERS.get(container.streams[self.stream_index].codec_context.field_order)  # type: ignore[attr-defined]
        stored, combed = self.unpacker.stored, None
        if not stored.rgb and height > 2:
            combed = combed_parity([samples(frame.planes[0], stored.depth) for frame in run] for run in runs)
        return Deinterlacer.choose(self._mode, height, width, flagged, combed)
