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

from vsr.media.ffmpeg import Packet, is_cover, open_input, packets
from vsr.media.read.span import Span
from vsr.media.read.video import VideoSource
from vsr.media.write import tags
from vsr.media.write.carriers import RUN_UP, Carrier, SoundConverter, SubtitleConverter
from vsr.media.write.containers import AVI, MKV, MP4, Container

COPY = "copy"
_JUMP = 0.1  # seconds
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

    codecs: dict[int, str] = field(default_factory=dict)
    """By the source's stream index: an encoder's name, or ``COPY``."""
    kept: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)


def open_with_tracks(source: VideoSource) -> InputContainer:
    return open_input(source.path, **_DEEP_PROBE)


def _codec_name(stream: Any) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else "unknown"


def _label(stream: Any) -> str:
    kind = "cover art" if is_cover(stream) else {"audio": "sound"}.get(stream.type, stream.type) + " track"
    details = [_codec_name(stream), stream.language if stream.language != "und" else None]
    return f"{kind} {stream.index} ({', '.join(filter(None, details))})"


def _carrier(stream: Any, output: OutputContainer, codec: str, container: Container, span: Span) -> Carrier:
    length = None if span.end is None else span.end - span.begin
    if codec == COPY:
        # Without an edit list, sound before the start may be heard: keep only an encoder's priming.
        run_up = RUN_UP if container.edit_lists else 0 if span.late else 0.002
        return Carrier(stream, output, length, run_up if stream.type == "audio" else 0)
    if stream.type == "audio":
        return SoundConverter(stream, output, length, codec, from_zero=container is AVI)
    return SubtitleConverter(stream, output, length, codec)


def _accepts(container: Container, stream: Any, codec: str, span: Span) -> bool:
    """Try the track in a header of its own, since a refusal can leave a container unusable."""
    output = av.open(io.BytesIO(), "w", container.muxer)
    try:
        _carrier(stream, output, codec, container, span)
        output.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    finally:
        with suppress(av.FFmpegError):
            output.close()
    return True


def _choices(stream: Any, container: Container, span: Span) -> list[str | None]:
    """Ways to carry a sound or subtitle track, best first."""
    name = _codec_name(stream)
    if stream.type == "subtitle":
        is_text = stream.codec_context.codec.text_sub
        return [COPY if name.startswith(container.subtitles) else None, container.subtitle_encoder if is_text else None]
    if not stream.codec_context.sample_rate or not stream.codec_context.format:  # declared, but never heard
        return []
    if not name.startswith(container.sound):
        return [container.sound_encoder]
    # AVI has no start times: sound that does not start with the picture is decoded, to be padded or trimmed.
    apart = abs((stream.start_time or 0) * stream.time_base - span.begin) > 1 / span.source.rate / 2
    shifted = container is AVI and (apart or span.late)
    if name.startswith("pcm_") and (span.cut or shifted) and name not in ("pcm_dvd", "pcm_bluray"):
        return [name, container.sound_encoder]  # its packets can be long, and cutting them loses nothing
    return [None if shifted else COPY, container.sound_encoder]


def plan_tracks(span: Span, container: Container | None) -> TrackPlan:
    """Decide each track's fate. ``container`` is None for image files."""
    plan, source, others = TrackPlan(), span.source, Counter[str]()
    if not isinstance(source, VideoSource):
        return plan
    with open_with_tracks(source) as file:
        stream: Any
        for stream in file.streams:
            if stream.index == source.stream_index or tags.is_rebuilt(stream, file):
                continue
            if stream.type in ("audio", "subtitle") and stream.codec_context:
                choices = filter(None, _choices(stream, container, span)) if container else ()
                codec = next((each for each in choices if container and _accepts(container, stream, each, span)), None)
                if container and codec not in (None, COPY, _codec_name(stream)):
                    plan.notices.append(f"{_label(stream)} is converted to {codec} for {container.label}")
            elif is_cover(stream):
                fits = ("mjpeg", "png", "bmp") if container is MP4 else _COVERS if container is MKV else ()
                codec = COPY if _codec_name(stream) in fits else None
            elif stream.type == "attachment" and container is MKV:
                codec = COPY
            else:
                others[_OTHERS.get(stream.type, "data track")] += 1
                continue
            label = "attachment " + str(stream.name) if stream.type == "attachment" else _label(stream)
            (plan.kept if codec else plan.dropped).append(label)
            if codec:
                plan.codecs[stream.index] = codec
        if tags.chapters(file, span):
            (plan.kept if container and container.chapters else plan.dropped).append("chapters")
    plan.dropped += [f"{count} {kind}{'s' * (count > 1)}" for kind, count in others.items()]
    plan.dropped += source.unpacker.left_behind
    return plan


@dataclass
class _TrackClock:
    """Puts one track's packets on the output's clock."""

    offsets: tuple[float, ...]
    """What mended the jumps of the video's clock, in seconds."""
    begin: Fraction
    _offset: float = 0.0
    _expected: float | None = None

    def stamp(self, packet: Packet, now: Fraction, offset: float) -> None:
        """``now`` and ``offset`` are those of the video beside the packet. The track may jump before or after it."""
        unit, stamp = packet.time_base, packet.dts if packet.pts is None else packet.pts
        if self._expected is None:
            self._offset = offset
        if stamp is None:
            stamp = round(((now if self._expected is None else self._expected) - self._offset) / unit)
        time = float(stamp * unit)
        if self._expected is not None and abs(time + self._offset - self._expected) > _JUMP:
            self._offset = min(self.offsets, key=lambda each: abs(time + each - now))
        self._expected = time + self._offset + (packet.duration or 0) * unit
        packet.pts = packet.dts = stamp + round(self._offset / unit) - round(self.begin / unit)


class Tracks:
    """The planned tracks of an open source, added to an output."""

    def __init__(
        self, file: InputContainer, output: OutputContainer, container: Container, plan: TrackPlan, span: Span
    ) -> None:
        assert isinstance(span.source, VideoSource)
        self._file, self._span, self._source = file, span, span.source
        self._carriers: dict[int, Carrier] = {}
        self.covers: list[Packet] = []
        """Packets to mux before any other."""
        streams: list[Any] = [file.streams[index] for index in plan.codecs]
        for stream in streams:
            if stream.type in ("audio", "subtitle"):
                carrier = self._carriers[stream.index] = _carrier(
                    stream, output, plan.codecs[stream.index], container, span
                )
                tags.copy_track(stream, carrier.stream, container)
                if _codec_name(stream) == "dvd_subtitle":
                    tags.keep_subtitle_size(carrier.stream, self._source.unpacker.stored.size)
        for stream in streams:  # attachments must come last
            if stream.type == "attachment":
                name, kind = stream.name or f"attachment-{stream.index}", stream.mimetype or "application/octet-stream"
                output.add_attachment(name, kind, stream.data)
            elif is_cover(stream):
                self._add_cover(stream, output, container)

    @property
    def damaged(self) -> int:
        return sum(carrier.damaged for carrier in self._carriers.values())

    def _add_cover(self, stream: Any, output: OutputContainer, container: Container) -> None:
        with open_input(self._source.path) as file:  # covers are the first packets that a demuxer gives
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
        if not self._carriers:
            return
        index, place, now, offset = self._source.prepare(), -1, self._source.time(0), 0.0
        clocks = {key: _TrackClock(tuple(set(index.offsets.tolist())), self._span.begin) for key in self._carriers}
        edited = self._file.format.name.startswith("mov")
        for packet in packets(self._file):
            stream = packet.stream
            if stream.index == self._source.stream_index:
                place += 1
                if place < len(index.numbers) and index.numbers[place] >= 0:
                    now, offset = self._source.time(int(index.numbers[place])), float(index.offsets[place])
            elif carrier := self._carriers.get(stream.index):
                if edited and stream.duration and packet.duration:  # an edit list may end inside a packet
                    left = (stream.start_time or 0) + stream.duration - (packet.pts or 0)
                    packet.duration = left if 0 < left < packet.duration else packet.duration
                clocks[stream.index].stamp(packet, now, offset)
                yield from ((_time(each), each) for each in carrier.carry(packet))
        for carrier in self._carriers.values():
            yield from ((_time(each), each) for each in carrier.finish())


def _time(packet: Packet) -> Fraction:
    return (packet.pts or 0) * packet.time_base
