"""A video file as a source of pictures, readable from any one on."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition

from vsr.errors import InputError, OptionError
from vsr.media.ffmpeg import exact, has_flag, is_cover, open_input, packets
from vsr.media.pixels import unpack
from vsr.media.read.decoding import decode, decoder_of
from vsr.media.read.describe import Unpacker, siting_of, stated_crop
from vsr.media.read.fields import first_rules
from vsr.media.read.fields.notices import Findings
from vsr.media.read.fields.pictures import make_pictures
from vsr.media.read.fields.plan import Plan
from vsr.media.read.fields.scanning import Mark
from vsr.media.read.fields.survey import Survey
from vsr.media.read.headers import dv_date
from vsr.media.read.index import build_index
from vsr.media.read.reading import Reading
from vsr.media.read.shapes import Shapes
from vsr.media.read.side_tracks import FileTracks
from vsr.media.read.timestamps import Clock
from vsr.media.read.track import Track
from vsr.media.stream import Faults, PictureFormat
from vsr.picture import Picture

_FIELD_ORDERS = {2: Mark.TOP_FIRST, 3: Mark.BOTTOM_FIRST, 4: Mark.TOP_FIRST, 5: Mark.BOTTOM_FIRST}  # AVFieldOrder
_MARK_THEIR_FRAMES = ("h264", "hevc", "mpeg2video")
_ALWAYS_WITH_ALPHA = ("gif", "apng")  # decoders that give an alpha channel whether or not the file uses it
_DATED = (0, 30, 300)  # frames into a span at which a tape's date is looked for; its first may be blank


def _area(stream: av.VideoStream) -> int:
    return stream.codec_context.width * stream.codec_context.height


def _main_stream(container: InputContainer, path: Path) -> av.VideoStream:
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
    return bool(unpack(frame.reformat(format="gbrap", threads=1), True)[3].min() == 255)


def _unpacker(container: InputContainer, stream: av.VideoStream, path: Path, reading: Reading) -> Unpacker:
    frames = (frame for _, frame in decode(decoder_of(stream), enumerate(packets(container, stream)), set()))
    first = next(frames, None)
    if first is None:
        raise InputError(f"{path} holds no frame that can be decoded")
    opaque = first.format.has_palette and _is_opaque(first)
    if stream.codec_context.name in _ALWAYS_WITH_ALPHA:
        opaque = all(map(_is_opaque, chain([first], frames)))
    siting = siting_of(first)
    if stream.codec_context.name == "dvvideo" and first.format.name == "yuv420p" and reading.rules > 1:
        siting = "left"  # its Cr and Cb lie on alternate rows of each field, and so between two rows on average
    return Unpacker.of(first, exact(stream.sample_aspect_ratio), siting, opaque)


@dataclass(frozen=True, eq=False)
class _Contents:
    """What reading a file through has shown."""

    track: Track
    plan: Plan | None = None
    """None if each frame is a picture."""
    shapes: Shapes | None = None
    bwdif: str | None = None
    """How the first rules deinterlace."""

    @property
    def clock(self) -> Clock:
        return self.plan.clock if self.plan else self.track.index.clock

    def frame_of(self, number: int) -> int:
        return self.plan.recipe(number).frame if self.plan else number


class VideoSource:
    """Opening one reads only the start of the file. The rest is read when pictures are first counted or asked for."""

    def __init__(self, files: Sequence[Path], reading: Reading, notices: Sequence[str] = ()) -> None:
        """Several ``files`` are read as one. ``notices`` are passed on."""
        self.files, self._path = files, files[0]
        self._reading, self._notices = reading, notices
        self._read_through: _Contents | None = None
        self._span: range | None = None
        with open_input(files) as container:
            if reading.fps and not has_flag(container.format, av.format.Flags.no_timestamps):
                raise OptionError(f"{self._path} has its own frame times: --fps is for image sequences")
            stream = _main_stream(container, self._path)
            self._stream_index, self.codec = stream.index, stream.codec_context.codec.canonical_name
            order = stream.codec_context.field_order
            self._stated = _FIELD_ORDERS.get(0 if self.codec in _MARK_THEIR_FRAMES else order, Mark.PROGRESSIVE)
            self._unpacker = _unpacker(container, stream, self._path, reading)
            size = self._unpacker.stored.size
            crop = stated_crop(container, stream.index, size) if reading.rules > 1 else None
            self.shown = self._unpacker.orientation.turn_region(crop, size) if crop else None
            """The part of the upright picture that the container says to show, if not all."""
            stated = (container.duration or 0) / av.time_base * (exact(stream.average_rate) or 0)
            self.least_count = max(stream.frames or int(stated / 2), 1)
            sounds = [each for each in container.streams.audio if each.start_time is not None]
            self._sound_starts = [(each.start_time or 0) * (exact(each.time_base) or 0) for each in sounds]

    def prepare(self, report: Callable[[str], None]) -> None:
        if self._read_through:
            return
        index = build_index(self.files, self._stream_index, self._reading, report)
        track = Track(self.files, self._stream_index, self.codec, index, self._unpacker)
        if self._reading.rules == 1:
            bwdif = first_rules.choose_bwdif(track, self._stated, self._reading.deinterlace)
            self._read_through = _Contents(track, bwdif=bwdif)
        else:
            plan = Survey(track, self._stated, self._reading, report).plan()
            self._read_through = _Contents(track, plan, Shapes.of(track))

    @property
    def _contents(self) -> _Contents:
        self.prepare(lambda line: None)
        assert self._read_through
        return self._read_through

    @property
    def format(self) -> PictureFormat:
        stored = self._unpacker.stored
        if self._read_through and (shape := self._shape()[0]):
            stored = replace(stored, aspect=shape * stored.size[0] / stored.size[1])
        return self._unpacker.orientation.upright(stored)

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
        """Sound before 0 is only an encoder's run-up."""
        return Fraction(min([self.time(0), *(max(start, 0) for start in self._sound_starts)]))

    @property
    def changes(self) -> Sequence[str]:
        joined = [f"{len(self.files)} files joined"] if len(self.files) > 1 else []
        return [*joined, "turned upright"] if self._unpacker.orientation.turns else joined

    @property
    def side_tracks(self) -> FileTracks:
        stored, index = self._unpacker.stored, self._contents.track.index
        return FileTracks(self.files, self._stream_index, stored.size, self._unpacker.left_behind, self._tags(), index)

    @property
    def notices(self) -> Sequence[str]:
        track, lines = self._contents.track, list(self._notices)
        if track.index.cut_off:
            length = float(self.time(self.count) - self.time(0))
            lines.append(
                f"{self.files[-1]} is cut off: it holds {track.count} frames ({length:.2f} s), and those are used"
            )
        if holes := track.index.holes:
            places = "1 place" if holes == 1 else f"{holes} places"
            lines.append(f"{self._path} is damaged in {places}, which will be skipped; timing is kept")
        if self._reading.rules > 1 and (pauses := track.index.paused):
            lines.append(f"the file's clock skips {pauses:.0f} s with neither picture nor sound: that time is left out")
        if self._reading.rules == 1 and first_rules.had_false_keyframes(track):
            lines.append("this file misled the vsr that began the job, whose frames may be smeared: use --restart")
        if change := self._shape()[1]:
            lines.append(change)
        return lines + self._field_notices()

    def closing_notices(self, damaged: int, resized: int, whole: bool) -> Sequence[str]:
        lines = []
        if whole:
            damaged += self._contents.track.index.undecodable
        if damaged:
            were = "packets were" if damaged > 1 else "packet was"
            lines.append(f"{damaged} damaged video {were} skipped or patched; timing is kept")
        if resized:
            height, width = self.format.size
            fitted = f"{resized} frames were first fitted to {width}x{height}, the size at the start"
            lines.append(f"the picture changes size: {fitted}")
        return lines

    def for_span(self, numbers: range) -> "VideoSource":
        part = copy.copy(self)
        part._read_through, part._span = self._contents, numbers
        return part

    def content(self) -> tuple[bytes, int]:
        contents = self._contents
        data = contents.track.index.fingerprints.tobytes() + contents.clock.ticks.tobytes()
        return data, sum(path.stat().st_size for path in self.files)

    def time(self, number: int) -> Fraction:
        return self._contents.clock.time(number)

    def name(self, number: int) -> None:
        return None

    def key_before(self, number: int) -> Picture | None:
        contents = self._contents
        key = contents.track.key_before(contents.frame_of(number))
        key = contents.plan.first_from(key) if contents.plan else key
        return None if key >= number else next(self.read(key, key + 1), None)

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        contents, faults = self._contents, faults or Faults()
        stop = self.count if stop is None else min(stop, self.count)
        if start >= stop:
            return
        if contents.plan:
            yield from self._planned(contents.plan, range(start, stop), faults)
            return
        reach = first_rules.REACH if contents.bwdif else 0
        with closing(contents.track.frames(max(start - reach, 0), stop + reach, faults)) as stored:
            frames = first_rules.deinterlaced(stored, contents.bwdif) if contents.bwdif else stored
            for number, frame, quantiser in frames:
                if start <= number < stop:
                    yield Picture(self._unpacker.planes(frame), number, quantiser)

    def _planned(self, plan: Plan, numbers: range, faults: Faults) -> Iterator[Picture]:
        recipes = ((number, plan.recipe(number)) for number in numbers)
        start, stop = max(plan.recipe(numbers[0]).frame - 1, 0), plan.recipe(numbers[-1]).frame + 2
        found = Faults()
        try:
            with closing(self._contents.track.frames(start, stop, found)) as frames:
                yield from make_pictures(frames, recipes, self._unpacker, self._reading.field_rate)
        finally:
            faults.damaged.update(map(plan.first_from, found.damaged))
            faults.resized.update(map(plan.first_from, found.resized))

    @property
    def _numbers(self) -> range:
        return self._span or range(self.count)

    def _shape(self) -> tuple[Fraction | None, str | None]:
        """For a stream that changes shape: the one to use, and what to say."""
        contents, numbers = self._contents, self._numbers
        if contents.shapes is None:
            return None, None
        frames = range(contents.frame_of(numbers[0]), contents.frame_of(numbers[-1]) + 1)
        return contents.shapes.choose(frames, contents.track, self.origin)

    def _field_notices(self) -> list[str]:
        plan, findings = self._contents.plan, Findings()
        if self._contents.bwdif:
            return ["the video is deinterlaced as it was when this job began"]
        if plan:
            recipes = map(plan.recipe, self._numbers)
            findings.add((recipe, plan.marks[recipe.frame]) for recipe in recipes)
        return findings.lines(self._reading)

    def _tags(self) -> dict[str, str]:
        if self.codec != "dvvideo":
            return {}
        contents, numbers = self._contents, self._numbers
        for number in (numbers[later] for later in _DATED if later < len(numbers)):
            packet = contents.track.packet(int(contents.track.index.places[contents.frame_of(number)]))
            if packet is not None and (date := dv_date(memoryview(packet))):
                return {"creation_time": f"{date.isoformat()}.000000Z"}
        return {}
