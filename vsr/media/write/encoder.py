"""Pictures to packets. A packet carries its frame's number, and gets its time only when it is muxed."""

import io
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import OutputContainer
from av.filter import Graph
from av.filter.context import FilterContext
from av.video.reformatter import ColorRange

from vsr.errors import OptionError, OutputError
from vsr.geometry import FULL, Size
from vsr.media.convert import convert, convert_fields, to_rgb
from vsr.media.ffmpeg import Packet, captured_log, filtered, has_flag
from vsr.media.pixels import Pixels, pack, reformatted
from vsr.media.stream import PictureFormat
from vsr.media.write.containers import GIF, MKV, Y4M, Container
from vsr.media.write.priority import priority_kept
from vsr.picture import Picture

SMALLEST_X265 = 64  # pixels a side; it corrupts memory on some pictures below this
_WHOLE_CHROMA = 4  # pixels; a size that every chroma sampling divides
_THREADS = 4  # the same everywhere, because it changes what an encoder makes
_FIELD_CODECS = ("libx264", "mpeg2video", "mpeg4")  # those that can code a frame as two fields
_ALPHA = "matroska_block_additional"


class Coded(NamedTuple):
    """One frame, encoded."""

    number: int
    data: bytes
    key: bool = True
    alpha: bytes = b""
    """VP8 and VP9 keep alpha beside the frame."""

    def packet(self) -> Packet:
        packet: Packet = av.Packet(len(self.data))
        packet.update(self.data)
        packet.is_keyframe = self.key
        if self.alpha:
            side = av.packet.PacketSideData(av.packet.packet_sidedata_type_from_literal(_ALPHA), len(self.alpha))  # type: ignore[call-arg, arg-type]
            side.update(self.alpha)
            packet.set_sidedata(side)
        return packet


def _graph_for(frame: av.VideoFrame) -> tuple[Graph, FilterContext]:
    graph = Graph()
    graph.threads = 1
    return graph, graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1, 25)
    )


def _top_field_first(frame: av.VideoFrame) -> av.VideoFrame:
    """PyAV cannot mark a frame so."""
    graph, source = _graph_for(frame)
    graph.link_nodes(source, graph.add("setfield", "tff"), graph.add("buffersink")).configure()
    frame.pts = 0
    return [*filtered(graph, frame), *filtered(graph, None)][0]


def _quantised(frame: av.VideoFrame) -> av.VideoFrame:
    """A frame in a palette of its own. The dither is ordered, so that still areas do not crawl."""
    graph, source = _graph_for(frame)
    split, make = graph.add("split"), graph.add("palettegen", "stats_mode=single")
    use = graph.add("paletteuse", "new=1:dither=bayer:bayer_scale=5")
    source.link_to(split)
    split.link_to(use, 0, 0)
    split.link_to(make, 1, 0)
    make.link_to(use, 0, 1)
    use.link_to(graph.add("buffersink"))
    graph.configure()
    frame.pts = 0
    return [*filtered(graph, frame), *filtered(graph, None)][0]


@dataclass(frozen=True)
class Encoder:
    """Everything that decides the video's packets. Runs of frames that it encodes apart can be joined."""

    container: Container
    codec: str
    pixel_format: str
    siting: str
    options: Mapping[str, str]
    given: PictureFormat
    stored: PictureFormat
    size: Size
    """With any padding."""
    rate: Fraction
    header: bytes = b""
    """The codec's own header, which all runs must share."""
    interlaced: bool = False

    def __str__(self) -> str:
        crf = f", CRF {self.options['crf']}" if "crf" in self.options else ""
        return f"{self.container.label}, {self.codec}, {self.pixel_format}{crf}"

    def delay(self, stream: av.VideoStream) -> int:
        """How many frames a packet may be decoded before its turn. x265 does not say."""
        reorders = self.options.get("bf") != "0" or "bframes" in self.options.get("x265-params", "")
        if self.codec == "libx265":
            return 2 if reorders else 0
        return stream.codec_context.reorder_depth

    def add_stream(self, output: OutputContainer) -> av.VideoStream:
        """Give a container the video stream."""
        stream: Any = output.add_stream(self.codec, self.rate)
        self._open(stream.codec_context)
        return stream

    def _open(self, context: av.VideoCodecContext) -> dict[str, str]:
        colour, pixels = self.stored.colour, Pixels.of(self.pixel_format)
        context.height, context.width = self.size
        context.pix_fmt, context.framerate, context.time_base = self.pixel_format, self.rate, 1 / self.rate
        context.sample_aspect_ratio = self.stored.aspect.limit_denominator(65535)
        context.colorspace = 0 if pixels.model == "rgb" else colour.matrix
        context.color_primaries, context.color_trc = colour.primaries, colour.transfer
        context.color_range = ColorRange.JPEG if colour.full_range else ColorRange.MPEG
        context.thread_count, context.thread_type = _THREADS, av.codec.context.ThreadType.AUTO
        context.options = {"chroma_sample_location": self.siting} if pixels.step != (1, 1) else {}
        if self.interlaced:
            context.options["field_order"] = "tt"
            if self.codec in _FIELD_CODECS:
                context.options["flags"] = "+ildct+ilme"
        context.options.update(self.options)
        if self.codec == "libx265" and self.container.edit_lists:
            context.codec_tag = "hvc1"  # Apple's players refuse FFmpeg's default
        if self.codec == "libsvtav1":
            os.environ.setdefault("SVT_LOG", "-1")  # its only switch for printing
        with priority_kept():
            context.open()
        return context.options

    def _context(self) -> av.VideoCodecContext:
        context: Any = av.CodecContext.create(self.codec, "w")
        context.bit_rate = 0
        if has_flag(av.ContainerFormat(self.container.muxer, "w"), av.format.Flags.global_header):
            context.flags |= av.codec.context.Flags.global_header
        if unknown := self._open(context):
            raise OptionError(f"{self.codec} has no option {', '.join(unknown)}")
        return context

    def tried(self) -> "Encoder":
        """Open the codec and write a header to memory, so that whatever they refuse is known at once."""
        with captured_log(av.logging.ERROR) as log, warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*did not use these options")  # PyAV 19's; they are refused here
            try:
                header = self._context().extradata or b""
            except av.FFmpegError as error:
                errors = [text for level, _, text in log if level <= av.logging.ERROR]
                why = f": {' '.join(errors[0].split())}" if errors else ": choose another codec"
                size = f"{self.size[1]}x{self.size[0]} {self.pixel_format}"
                raise OptionError(f"{self.codec} cannot encode {size} with these options{why}") from error
        if self.container is not Y4M:
            output = av.open(io.BytesIO(), "w", self.container.muxer)
            try:
                self.add_stream(output)
                output.start_encoding()
            except (av.FFmpegError, ValueError) as error:
                remedy = "choose another codec" if self.container is MKV else "choose another codec, or write .mkv"
                raise OptionError(f"{self.container.label} cannot hold {self.codec}", hint=remedy) from error
            finally:
                with suppress(av.FFmpegError):
                    output.close()
        return replace(self, header=header)

    def resized(self, size: Size) -> "Encoder":
        """The same encoder, for a part of the pictures."""
        if size == self.given.size:
            return self
        least = SMALLEST_X265 if self.codec == "libx265" else 1
        height, width = (max(side + -side % _WHOLE_CHROMA, least) for side in size)
        given, stored = replace(self.given, size=size), replace(self.stored, size=size)
        return replace(self, given=given, stored=stored, size=(height, width)).tried()

    def _frame(self, picture: Picture) -> av.VideoFrame:
        planes, given, stored = picture.planes, self.given, self.stored
        pixels = replace(Pixels.of(self.pixel_format), alpha=stored.alpha)
        if given.alpha and not stored.alpha:
            planes, given = _on_black(picture, given)
        if pixels.model == "rgb":
            planes = to_rgb(planes, given)
            if given.chroma is None:  # gray stands for red, green and blue
                planes = [planes[0], planes[0], *planes]
            if stored.alpha and not given.alpha:
                planes = [*planes, np.full(given.size, 255, np.uint8)]
        else:
            planes = (convert_fields if self.interlaced else convert)(planes, given, stored)
        name = self.pixel_format if self.pixel_format.startswith("yuvj") else pixels.planar
        frame = pack(planes, name, self.size, stored.colour.full_range)
        frame.color_range = ColorRange.JPEG if stored.colour.full_range else ColorRange.MPEG
        if self.container is GIF:
            frame = _quantised(reformatted(frame, "bgra"))
        elif name != self.pixel_format:
            frame = reformatted(frame, self.pixel_format)
        if self.interlaced:
            frame = _top_field_first(frame)
        frame.colorspace = 0 if pixels.model == "rgb" else stored.colour.matrix
        frame.color_primaries, frame.color_trc = stored.colour.primaries, stored.colour.transfer
        frame.pts, frame.time_base = picture.number, 1 / self.rate
        return frame

    def encode(self, pictures: Iterable[Picture]) -> Iterator[Coded]:
        """Encode one run of pictures, from a keyframe on. Packets come in the order of decoding."""
        try:
            context = self._context()
            if (context.extradata or b"") != self.header:
                raise OutputError(
                    f"{self.codec} makes another header here than at the job's start", hint="use one PyAV release"
                )
            for picture in pictures:
                yield from map(_coded, context.encode(self._frame(picture)))
            yield from map(_coded, context.encode(None))
        except av.FFmpegError as error:
            raise OutputError(
                f"{self.codec} could not encode a frame", hint="choose another codec, or other options"
            ) from error


def _coded(packet: Packet) -> Coded:
    alpha = bytes(packet.get_sidedata(_ALPHA)) if packet.has_sidedata(_ALPHA) else b""  # type: ignore[arg-type]
    return Coded(packet.pts or 0, bytes(packet), packet.is_keyframe, alpha)


def _on_black(picture: Picture, form: PictureFormat) -> tuple[list[Any], PictureFormat]:
    """A picture with alpha laid over black, and its format."""
    full = replace(form, chroma=FULL if form.chroma else None)
    *colour, alpha = convert(picture.planes, form, full)
    cover = np.clip(alpha / np.float32(255), 0, 1)
    blacks = np.array([0 if form.colour.full_range else 16, 128, 128], np.float32)
    planes = [black + (plane - black) * cover for plane, black in zip(colour, blacks, strict=False)]
    return planes, replace(full, alpha=False)
