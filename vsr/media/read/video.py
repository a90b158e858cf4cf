"""A video file as a source of pictures, readable from any one on."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import chain, islice
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition

from vsr.errors import InputError, OptionError
from vsr.geometry import Region, Size
from vsr.media.ffmpeg import decoding, exact, has_flag, is_cover, open_input, packets
from vsr.media.pixels import reformatted, unpack
from vsr.media.read.dates import recording_date, stated_timecode, tape_timecode
from vsr.media.read.decoding import decode, decoder_of
from vsr.media.read.describe import NOT_CARRIED, Unpacker, marked_bottom_first, siting_of, stated_crop
from vsr.media.read.field_pairs import FieldPairs, are_fields, in_pairs
from vsr.media.read.fields.focus import frames_in_focus
from vsr.media.read.fields.keeping import kept_timeline
from vsr.media.read.fields.notices import FieldCounts
from vsr.media.read.fields.pictures import make_pictures
from vsr.media.read.fields.scanning import Mark
from vsr.media.read.fields.survey import Survey
from vsr.media.read.fields.timeline import Timeline
from vsr.media.read.index import build_index
from vsr.media.read.listing import Listing, list_packets
from vsr.media.read.programmes import foreign_streams, programme_notices
from vsr.media.read.reading import Reading
from vsr.media.read.shapes import Shapes
from vsr.media.read.side_tracks import FileTracks
from vsr.media.read.stretches import Stretches
from vsr.media.read.timecode import timecode_at
from vsr.media.read.timestamps import Clock
from vsr.media.read.track import Track
from vsr.media.stream import Faults, PictureFormat
from vsr.picture import Picture
from vsr.reporting import Notice, Report, ignore

FIELD_ORDERS = {2: Mark.TOP_FIRST, 3: Mark.BOTTOM_FIRST, 4: Mark.TOP_FIRST, 5: Mark.BOTTOM_FIRST}  # AVFieldOrder
_MARK_THEIR_FRAMES = ("h264", "hevc", "mpeg2video")
_ALWAYS_WITH_ALPHA = ("gif", "apng")  # decoders that give an alpha channel whether or not the file uses it


def _area(stream: av.VideoStream) -> int:
    return stream.codec_context.width * stream.codec_context.height


def main_stream(container: InputContainer, path: Path) -> av.VideoStream:
    streams = [stream for stream in container.streams.video if not is_cover(stream)]
    if not streams and container.streams.audio:
        raise InputError(f"{path} holds no video, only sound{' and cover art' if container.streams.video else ''}")
    if not streams:
        raise InputError(f"{path} holds no video")
    streams = [stream for stream in streams if stream.codec_context is not None]
    if not streams:
        raise InputError(f"{path} holds video in a codec that vsr cannot decode")
    return max(streams, key=lambda each: (bool(each.disposition & Disposition.default), _area(each)))


def _is_opaque(frame: av.VideoFrame) -> bool:
    return bool(unpack(reformatted(frame, "gbrap"), True)[3].min() == 255)


@dataclass(frozen=True, eq=False)
class _Contents:
    """What reading a file through has shown."""

    track: Track
    stretches: Stretches
    timeline: Timeline | None
    """None if each frame is a picture."""

    @property
    def clock(self) -> Clock:
        return self.timeline.clock if self.timeline else self.track.index.clock

    def frame_of(self, number: int) -> int:
        return self.timeline.recipe(number).frame if self.timeline else number


class VideoSource:
    """Opening one reads only the start of the file. The rest is read when pictures are first counted or asked for."""

    def __init__(self, files: Sequence[Path], reading: Reading, notices: Sequence[Notice] = ()) -> None:
        """Several ``files`` are read as one. ``notices`` are passed on."""
        self.files, self._path, self._reading = files, files[0], reading
        self._read_through: _Contents | None = None
        self._span: range | None = None
        with open_input(files) as container:
            if reading.fps and not has_flag(container.format, av.format.Flags.no_timestamps):
                raise OptionError(f"{self._path} has its own frame times", hint="--fps is for image sequences")
            stream = main_stream(container, self._path)
            self._stream_index, self.codec = stream.index, stream.codec_context.codec.canonical_name
            self._notices = [*notices, *programme_notices(container, stream.index)]
            data = container.streams.data
            self._timecode = stated_timecode(stream.metadata, container.metadata, *(d.metadata for d in data))
            self._read_first_frames(container, stream)
            self.shown = self._shown_part(container)
            """The part of the upright picture that the container says to show, if not all."""
            stated = (container.duration or 0) / av.time_base * (exact(stream.average_rate) or 0)
            self.least_count = max(stream.frames or int(stated / 2), 1)
            sounds = [each for each in self._own_sound(container) if each.start_time is not None]
            self._sound_starts = [(each.start_time or 0) * (exact(each.time_base) or 0) for each in sounds]

    def _read_first_frames(self, container: InputContainer, stream: av.VideoStream) -> None:
        order = stream.codec_context.field_order
        self._stated = FIELD_ORDERS.get(0 if self.codec in _MARK_THEIR_FRAMES else order, Mark.PROGRESSIVE)
        frames = (frame for _, frame in decode(decoder_of(stream), enumerate(packets(container, stream)), set()))
        head = list(islice(frames, 1))
        if not head:
            raise InputError(f"{self._path} holds no frame that can be decoded")
        self._opaque = head[0].format.has_palette and _is_opaque(head[0])
        if stream.codec_context.name in _ALWAYS_WITH_ALPHA:
            self._opaque = all(map(_is_opaque, chain(head, frames)))
        self._first = self._describe(head[0], exact(stream.sample_aspect_ratio))
        self._paired = self._are_fields(head[0], frames)
        if self._paired:
            stored = self._first.stored
            self._first = replace(self._first, stored=replace(stored, size=(2 * stored.size[0], stored.size[1])))
            self._stated = Mark.BOTTOM_FIRST if marked_bottom_first(head[0]) else Mark.TOP_FIRST

    def _describe(self, frame: av.VideoFrame, aspect: Fraction | None) -> Unpacker:
        # PAL DV's Cr and Cb lie on alternate rows of each field, and so between two rows on average.
        is_pal_dv = self.codec == "dvvideo" and frame.format.name == "yuv420p"
        return Unpacker.of(frame, aspect, "left" if is_pal_dv else siting_of(frame), self._opaque)

    def _are_fields(self, first: av.VideoFrame, rest: Iterator[av.VideoFrame]) -> bool:
        return are_fields(self.codec, first, rest)

    def _shown_part(self, container: InputContainer) -> Region | None:
        size = self._first.stored.size
        crop = stated_crop(container, self._stream_index, size)
        return self._first.orientation.turn_region(crop, size) if crop else None

    def _own_sound(self, container: InputContainer) -> list[av.AudioStream]:
        foreign = foreign_streams(container, self._stream_index)
        return [each for each in container.streams.audio if each.index not in foreign]

    def _list(self) -> Listing:
        return list_packets(self.files, self._stream_index)

    def _settled(self, track: Track, stretches: Stretches) -> Track:
        """The track in the format that most of it has. A container's crop is measured on the first."""
        return track if self.shown else replace(track, unpacker=stretches.usual(track))

    def _index(self, report: Report) -> tuple[Track, Stretches]:
        index = build_index(self.files, self._stream_index, self._list(), self._reading.fps, report)
        kind, index = (FieldPairs, in_pairs(index)) if self._paired else (Track, index)
        track = kind(self.files, self._stream_index, self.codec, index, self._first)
        stretches = Stretches.of(track, self._describe)
        return self._settled(track, stretches), stretches

    def _timeline(self, track: Track, report: Report) -> Timeline | None:
        return self._survey(track, report).timeline()

    def _survey(self, track: Track, report: Report) -> Survey:
        clock = track.index.clock
        seen = frames_in_focus(self._reading.focus, clock, self._origin_with(clock))
        return Survey(track, self._stated, self._reading, report, seen=seen)

    def prepare(self, report: Report) -> None:
        if self._read_through is None:
            with decoding(self._path):
                track, stretches = self._index(report)
                timeline = kept_timeline(track, self._reading, partial(self._timeline, track, report))
                self._read_through = _Contents(track, stretches, timeline)

    @property
    def _contents(self) -> _Contents:
        self.prepare(ignore)
        assert self._read_through
        return self._read_through

    @property
    def format(self) -> PictureFormat:
        if self._read_through is None:
            return self._first.format
        unpacker = self._contents.track.unpacker
        stored = unpacker.stored
        if shape := self._shape()[0]:
            stored = replace(stored, aspect=shape * stored.size[0] / stored.size[1])
        return unpacker.orientation.upright(stored)

    @property
    def usual_size(self) -> Size:
        with decoding(self._path):
            return (self.format if self._read_through else self._index(ignore)[0].unpacker.format).size

    @property
    def count(self) -> int:
        return len(self._contents.clock.ticks) - 1

    @property
    def rate(self) -> Fraction:
        return self._contents.clock.rate

    @property
    def steady(self) -> bool:
        return self._contents.clock.steady

    @property
    def timescale(self) -> int:
        return self._contents.clock.timescale

    @property
    def origin(self) -> Fraction:
        return self._origin_with(self._contents.clock)

    def _origin_with(self, clock: Clock) -> Fraction:
        """Sound before 0 is only an encoder's run-up."""
        return Fraction(min([clock.time(0), *(max(start, 0) for start in self._sound_starts)]))

    @property
    def changes(self) -> Sequence[str]:
        joined = [f"{len(self.files)} files joined"] if len(self.files) > 1 else []
        return [*joined, "turned upright"] if self._first.orientation.turns else joined

    @property
    def side_tracks(self) -> FileTracks:
        track = self._contents.track
        lost = [*track.unpacker.left_behind, *(NOT_CARRIED[kind] for kind in sorted(track.index.side_data))]
        with decoding(self._path):
            date, first = recording_date(track, self._frames), self._timecode or tape_timecode(track)
        tags = {"creation_time": f"{date.isoformat()}.000000Z"} if date else {}
        seconds = self.time(self._numbers.start) - self.time(0)
        timecode = timecode_at(first, track.index.clock.rate, seconds, self.rate) if first else None
        if first and not timecode:
            lost.append("the timecode, which counts frames of another rate")
        size, left_behind = track.unpacker.stored.size, tuple(dict.fromkeys(lost))
        return FileTracks(self.files, self._stream_index, size, left_behind, tags, timecode, track.index)

    @property
    def notices(self) -> Sequence[Notice]:
        track, notices = self._contents.track, list(self._notices)
        if track.index.cut_off:
            length = float(self.time(self.count) - self.time(0))
            text = f"{self.files[-1]} is cut off: it holds {track.count} frames ({length:.2f} s), and those are used"
            notices.append(Notice("cut-off", text, values={"path": str(self.files[-1])}))
        if holes := track.index.holes:
            places = "1 place" if holes == 1 else f"{holes} places"
            text = f"{self._path} is damaged in {places}, which will be skipped; timing is kept"
            notices.append(Notice("damaged-places", text, values={"path": str(self._path), "places": holes}))
        if pauses := track.index.paused:
            text = f"the file's clock skips {pauses:.0f} s with neither picture nor sound: that time is left out"
            notices.append(Notice("clock-skips", text, values={"seconds": float(pauses)}))
        notices += filter(None, [self._contents.stretches.notice(track), self._shape()[1]])
        return notices + self._field_notices()

    def closing_notices(self, damaged: int, resized: int, whole: bool) -> Sequence[Notice]:
        notices = []
        if whole:
            damaged += self._contents.track.index.undecodable
        if damaged:
            were = "packets were" if damaged > 1 else "packet was"
            text = f"{damaged} damaged video {were} skipped or patched; timing is kept"
            notices.append(Notice("damaged-video", text, values={"packets": damaged}))
        if resized:
            height, width = self.format.size
            text = f"the picture changes size: {resized} frames were first fitted to {width}x{height}"
            notices.append(Notice("frames-resized", text, values={"frames": resized, "width": width, "height": height}))
        return notices

    def for_span(self, numbers: range) -> "VideoSource":
        part = copy.copy(self)
        part._read_through, part._span = self._contents, numbers
        return part

    def content(self, anew: bool = False) -> tuple[bytes, int]:
        contents = self._contents
        with decoding(self._path):
            fingerprints = (self._list() if anew else contents.track.index).fingerprints
        data = fingerprints.tobytes() + contents.clock.ticks.tobytes()
        return data, sum(path.stat().st_size for path in self.files)

    def time(self, number: int) -> Fraction:
        return self._contents.clock.time(number)

    def name(self, number: int) -> None:
        return None

    def key_before(self, number: int) -> Picture | None:
        contents = self._contents
        key = contents.track.key_before(contents.frame_of(number))
        key = contents.timeline.first_from(key) if contents.timeline else key
        return None if key >= number else next(self.read(key, key + 1), None)

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        stop = self.count if stop is None else min(stop, self.count)
        if start < stop:
            with decoding(self._path):
                yield from self._pictures(range(start, stop), faults or Faults())

    def _pictures(self, numbers: range, faults: Faults) -> Iterator[Picture]:
        track, timeline = self._contents.track, self._contents.timeline
        if timeline:
            yield from self._from_timeline(timeline, numbers, faults)
            return
        with closing(track.frames(numbers.start, numbers.stop, faults)) as frames:
            for number, frame, quantiser in frames:
                yield Picture(track.unpacker.planes(frame), number, quantiser)

    def _from_timeline(self, timeline: Timeline, numbers: range, faults: Faults) -> Iterator[Picture]:
        recipes = ((number, timeline.recipe(number)) for number in numbers)
        start, stop = max(timeline.recipe(numbers[0]).frame - 1, 0), timeline.recipe(numbers[-1]).frame + 2
        track, found = self._contents.track, Faults()
        try:
            with closing(track.frames(start, stop, found)) as frames:
                yield from make_pictures(frames, recipes, track.unpacker, self._reading.field_rate)
        finally:
            faults.damaged.update(map(timeline.first_from, found.damaged))
            faults.resized.update(map(timeline.first_from, found.resized))

    @property
    def _numbers(self) -> range:
        return self._span or range(self.count)

    @property
    def _frames(self) -> range:
        """The stored frames of the span."""
        return range(self._contents.frame_of(self._numbers[0]), self._contents.frame_of(self._numbers[-1]) + 1)

    def _shape(self) -> tuple[Fraction | None, Notice | None]:
        """For a stream that changes shape: the one to use, and what to say."""
        shapes = Shapes.of(self._contents.stretches)
        return shapes.choose(self._frames, self._contents.track, self.origin) if shapes else (None, None)

    def _field_notices(self) -> list[Notice]:
        timeline, counts = self._contents.timeline, FieldCounts()
        if timeline:
            recipes = map(timeline.recipe, self._numbers)
            counts.add((recipe, timeline.marks[recipe.frame]) for recipe in recipes)
        return counts.notices(self._reading)
