"""Everything in a file but its pictures: what becomes of each part, and carrying it over."""

import io
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from typing import Any

import av
from av.container import InputContainer, OutputContainer

from vsr.media.ffmpeg import Packet, is_cover, packets
from vsr.media.read.span import Span
from vsr.media.stream import SideTracks
from vsr.media.write import tags
from vsr.media.write.carriers import Carrier, CheckingCarrier, SoundConverter, SubtitleConverter
from vsr.media.write.clocks import stamped_packets
from vsr.media.write.containers import AVI, MKV, MP4, Container
from vsr.media.write.encoding import Encoding
from vsr.media.write.listening import RUN_UP, Heard
from vsr.media.write.sound import Conversion, SoundChoices, listen
from vsr.reporting import COLON, Notice

COPY = "copy"
Way = str | Conversion
"""``COPY``, a subtitle encoder's name, or what sound is converted to."""

_PRIMING = 0.002  # seconds
# MPEG streams have no list of tracks, so one that starts late is found only by reading on.
_DEEP_PROBE = {"probesize": "100M", "analyzeduration": "120M"}
_OTHERS = {
    "attachment": "attachment",
    "video": "further video track",
    "audio": "unreadable sound track",
    "subtitle": "unreadable subtitle track",
}
_COVERS = {"mjpeg": "image/jpeg", "png": "image/png", "bmp": "image/bmp", "gif": "image/gif", "tiff": "image/tiff"}


@dataclass
class TrackPlan:
    """What will happen to the tracks beside the video."""

    ways: dict[int, Way] = field(default_factory=dict)
    """By the source's stream index."""
    sound: dict[int, Heard] = field(default_factory=dict)
    """What the sound tracks among them hold."""
    kept: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    labels: tags.Labels = field(default_factory=tags.Labels)

    @property
    def sound_bytes(self) -> int:
        """About how much room the sound will take."""
        total = 0.0
        for index, heard in self.sound.items():
            way = self.ways[index]
            total += way.bytes_a_second * heard.seconds if isinstance(way, Conversion) else heard.size
        return round(total)


def open_with_tracks(side: SideTracks) -> InputContainer:
    return side.open(**_DEEP_PROBE)


def _codec_name(stream: Any) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else "unknown"


def _label(stream: Any) -> str:
    if stream.type == "attachment":
        return f"attachment {stream.name}"
    kind = "cover art" if is_cover(stream) else "sound track" if stream.type == "audio" else f"{stream.type} track"
    language = f", {stream.language}" if stream.language and stream.language != "und" else ""
    return f"{kind} {stream.index} ({_codec_name(stream)}{language})"


def _carrier(stream: Any, output: OutputContainer, way: Way, container: Container, span: Span) -> Carrier:
    length = None if span.end is None else span.end - span.begin
    if isinstance(way, Conversion):
        return SoundConverter(stream, output, length, way, from_zero=container is AVI)
    if way != COPY:
        return SubtitleConverter(stream, output, length, way)
    if stream.type != "audio":
        return Carrier(stream, output, length, run_up=0)
    if container.edit_lists:
        kind = CheckingCarrier if _codec_name(stream) in ("ac3", "eac3") else Carrier
        return kind(stream, output, length, RUN_UP)
    # Without an edit list, sound before the start may be heard: keep only an encoder's priming.
    return Carrier(stream, output, length, run_up=0 if span.late else _PRIMING)


def _accepts(container: Container, stream: Any, way: Way, span: Span) -> bool:
    """Try the track in a header of its own, since a refusal can leave a container unusable."""
    output = av.open(io.BytesIO(), "w", container.muxer)
    try:
        _carrier(stream, output, way, container, span)
        output.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    finally:
        with suppress(av.FFmpegError):
            output.close()
    return True


def _is_audible(stream: Any) -> bool:
    """False for a sound track that is declared, but never heard."""
    decoder = stream.codec_context
    return bool(decoder and decoder.sample_rate and decoder.format and decoder.layout.nb_channels)


def _plan_sound(
    stream: Any, heard: Heard, container: Container, span: Span, for_tv: bool
) -> tuple[Way | None, Notice | None]:
    """A track's way, if it has one, and what to tell the user of it."""
    choices = SoundChoices(stream, heard, container, span, for_tv)
    for conversion in choices:
        if _accepts(container, stream, conversion or COPY, span):
            return (conversion, choices.notice(conversion, _label(stream))) if conversion else (COPY, None)
    return None, None


def _is_cropped(span: Span) -> bool:
    side = span.source.side_tracks
    return side is not None and sorted(side.stored_size) != sorted(span.source.format.size)


def _plan_subtitles(stream: Any, container: Container, span: Span) -> tuple[Way | None, Notice | None]:
    track, encoder = _label(stream), container.subtitle_encoder
    if _codec_name(stream).startswith(container.subtitles) and _accepts(container, stream, COPY, span):
        if not (stream.codec_context.codec.bitmap_sub and _is_cropped(span)):
            return COPY, None
        text = f"{track} is drawn for the uncropped picture, so players will displace it or cut it off"
        return COPY, Notice("subtitles-displaced", text, "leave out --crop to keep it", {"track": track}, COLON)
    if encoder and stream.codec_context.codec.text_sub and _accepts(container, stream, encoder, span):
        text = f"{track} is converted to {encoder} for {container.label}"
        return encoder, Notice("subtitles-converted", text, values={"track": track, "codec": encoder})
    return None, None


def _holds_cover(container: Container | None, codec: str) -> bool:
    return (container is MKV and codec in _COVERS) or (container is MP4 and codec in ("mjpeg", "png", "bmp"))


def _hear(side: SideTracks, span: Span, file: InputContainer, foreign: set[int]) -> dict[int, Heard]:
    """Listen in a second opening of the file, since decoding changes what a stream says of itself."""
    audible = [stream.index for stream in file.streams.audio if _is_audible(stream) and stream.index not in foreign]
    if not audible:
        return {}
    with open_with_tracks(side) as again:
        return listen(again, span, audible)


def plan_tracks(span: Span, container: Container | None, asked: Encoding) -> TrackPlan:
    """Decide each track's fate. ``container`` is None for image files."""
    plan, side, others = TrackPlan(labels=asked.labels), span.source.side_tracks, Counter[str]()
    if not (container and container.tags):
        plan.dropped += asked.labels.names
    if side is None:
        return plan
    with open_with_tracks(side) as file:
        foreign = side.foreign_streams(file)
        heard = _hear(side, span, file, foreign) if container and container.sound_encoders else {}
        stream: Any
        for stream in file.streams:
            if stream.index in (side.video_stream, *foreign) or tags.is_rebuilt(stream, file):
                continue
            way, notice = None, None
            if stream.type in ("audio", "subtitle") and stream.codec_context:
                if container and stream.index in heard:
                    way, notice = _plan_sound(stream, heard[stream.index], container, span, asked.purpose == "tv")
                elif container and stream.type == "subtitle":
                    way, notice = _plan_subtitles(stream, container, span)
            elif is_cover(stream):
                way = COPY if _holds_cover(container, _codec_name(stream)) else None
            elif stream.type == "attachment" and container is MKV:
                way = COPY
            else:
                others[_OTHERS.get(stream.type, "data track")] += 1
                continue
            (plan.kept if way else plan.dropped).append(_label(stream))
            if way:
                plan.ways[stream.index] = way
            if notice:
                plan.notices.append(notice)
        if tags.chapters(file, span):
            (plan.kept if container and container.chapters else plan.dropped).append("chapters")
        if container and container.tags:
            plan.dropped += tags.displaced_by(asked.labels, file, span, container)
        else:
            plan.dropped += [name for name in tags.marks_of_time(file, span) if name not in plan.dropped]
    plan.sound = {index: each for index, each in heard.items() if index in plan.ways}
    plan.dropped += [f"{count} {kind}s" if count > 1 else f"1 {kind}" for kind, count in others.items()]
    plan.dropped += side.left_behind
    return plan


class Tracks:
    """The planned tracks of an open source, added to an output."""

    def __init__(
        self, file: InputContainer, output: OutputContainer, container: Container, plan: TrackPlan, span: Span
    ) -> None:
        assert span.source.side_tracks
        self._file, self._plan, self._span, self._side = file, plan, span, span.source.side_tracks
        self._carriers: dict[int, Carrier] = {}
        self.covers: list[Packet] = []
        """Packets to mux before any other."""
        streams: list[Any] = [file.streams[index] for index in plan.ways]
        for stream in streams:
            if stream.type in ("audio", "subtitle"):
                carrier = _carrier(stream, output, plan.ways[stream.index], container, span)
                self._carriers[stream.index] = carrier
                tags.copy_track(stream, carrier.stream, container, plan.labels)
                if _codec_name(stream) == "dvd_subtitle":
                    tags.keep_subtitle_size(carrier.stream, self._side.stored_size)
        for stream in streams:  # attachments must come last
            if stream.type == "attachment":
                name, kind = stream.name or f"attachment-{stream.index}", stream.mimetype or "application/octet-stream"
                output.add_attachment(name, kind, stream.data)
            elif is_cover(stream):
                self._add_cover(stream, output, container)

    @property
    def damaged(self) -> int:
        return sum(carrier.damaged for carrier in self._carriers.values())

    @property
    def sound(self) -> dict[int, Heard]:
        """What the output's sound should be, by its own stream index."""
        return {self._carriers[index].stream.index: heard for index, heard in self._plan.sound.items()}

    @property
    def subtitles(self) -> dict[int, int]:
        """How many subtitles were written, likewise."""
        return {each.stream.index: each.written for each in self._carriers.values() if each.source.type == "subtitle"}

    def _add_cover(self, stream: Any, output: OutputContainer, container: Container) -> None:
        with self._side.open() as file:  # covers are the first packets that a demuxer gives
            found = [each for each in islice(packets(file), len(file.streams)) if each.stream.index == stream.index]
            data = bytes(found[0]) if found else b""
        kind = _COVERS[_codec_name(stream)]
        if container is MKV:
            name = stream.metadata.get("filename", "cover." + kind.removeprefix("image/").replace("jpeg", "jpg"))
            output.add_attachment(name, kind, data)
        else:
            packet: Packet = av.Packet(data)
            packet.stream = output.add_stream_from_template(stream, opaque=True)
            packet.stream.disposition = stream.disposition
            packet.pts = packet.dts = 0
            self.covers.append(packet)

    def packets(self) -> Iterator[tuple[Fraction, Packet]]:
        """The output's packets in the order of the source, each with its time."""
        for packet, _ in stamped_packets(self._file, self._span, self._carriers):
            yield from ((_time(each), each) for each in self._carriers[packet.stream.index].carry(packet))
        for carrier in self._carriers.values():
            yield from ((_time(each), each) for each in carrier.finish())


def _time(packet: Packet) -> Fraction:
    return (packet.pts or 0) * packet.time_base
