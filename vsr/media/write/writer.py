"""Encoded frames and the source's other tracks, put together in one video file."""

import heapq
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import OutputContainer
from PIL import Image

from vsr.errors import OutputError
from vsr.media import y4m
from vsr.media.ffmpeg import Packet, reason, url
from vsr.media.read.span import Span
from vsr.media.read.video import VideoSource
from vsr.media.stream import PictureFormat
from vsr.media.write import matroska, tags
from vsr.media.write.containers import AVI, GIF, MKV, Y4M, Container
from vsr.media.write.encoder import Coded, Encoder
from vsr.media.write.encoding import Encoding, plan_encoder
from vsr.media.write.tracks import TrackPlan, Tracks, open_with_tracks, plan_tracks

_AVI_TICK = Fraction(1, 200)  # for a variable rate; AVI stores an empty frame for each tick between real ones
_FASTEST_Y4M = 120  # frames a second that a variable rate is made into


@dataclass(frozen=True)
class VideoWriter:
    """A video output, checked as far as that can be done without writing it."""

    span: Span
    encoder: Encoder
    tracks: TrackPlan

    @classmethod
    def plan(cls, span: Span, container: Container, form: PictureFormat, asked: Encoding) -> "VideoWriter":
        rate = span.source.rate
        if container in (AVI, GIF, Y4M):  # these begin with the first frame
            span = replace(span, begin=span.begin + span.time(span.numbers.start))
        if container is Y4M and not span.steady:
            rate = min(rate, Fraction(_FASTEST_Y4M))
        encoder, notices, dropped = plan_encoder(container, form, asked, rate, span.steady)
        if container is Y4M and not span.steady:
            notices.append(
                f"Y4M has one frame rate, so frames are repeated or left out to make {float(rate):.5g} a second"
            )
        tracks = plan_tracks(span, container)
        return cls(span, encoder, replace(tracks, notices=notices + tracks.notices, dropped=tracks.dropped + dropped))

    def write(self, frames: Iterable[Coded], path: Path | None, report: Callable[[str], None]) -> None:
        """Write the whole file, or Y4M to standard output if ``path`` is None."""
        encoder, stored = self.encoder, self.encoder.stored
        if encoder.container is Y4M:
            full_range = stored.colour.full_range
            header = y4m.header(
                encoder.size, encoder.pixel_format, encoder.siting, full_range, encoder.rate, stored.aspect
            )
            with open(path or sys.stdout.fileno(), "wb", closefd=path is not None) as file:
                y4m.write(file, header, self._at_one_rate(frames))
            return
        assert path
        output = av.open(url(path), "w", encoder.container.muxer, metadata_errors="surrogateescape")
        try:
            self._mux(output, frames, report)
            output.close()
        except av.FFmpegError as error:
            if isinstance(error, OSError):
                raise
            raise OutputError(f"the {encoder.container.label} muxer failed ({reason(error)}): try .mkv") from error
        finally:
            with suppress(av.FFmpegError):
                output.close()
        if encoder.container.is_matroska and stored.aspect != 1:
            matroska.set_aspect(path, encoder.size, stored.aspect, encoder.container.muxer == "webm")

    def _at_one_rate(self, frames: Iterable[Coded]) -> Iterator[bytes]:
        """Each frame as often as it takes to reach the next."""
        written, last = 0, b""

        def until(number: int) -> int:
            return math.floor(self.span.time(number) * self.encoder.rate + Fraction(1, 2))

        for frame in frames:
            for data, stop in ((last or frame.data, frame.number), (frame.data, frame.number + 1)):
                for _ in range(written, max(until(stop), 1)):
                    written += 1
                    yield data
            last = frame.data

    def _mux(self, output: OutputContainer, frames: Iterable[Coded], report: Callable[[str], None]) -> None:
        container, span, source = self.encoder.container, self.span, self.span.source
        video = self.encoder.add_stream(output)
        video.time_base = Fraction(1, span.timescale)
        if container is AVI:
            video.time_base = 1 / source.rate if span.steady else _AVI_TICK
        flags, tracks = "+faststart+write_colr", None
        with ExitStack() as stack:
            if isinstance(source, VideoSource):
                file = stack.enter_context(open_with_tracks(source))
                tracks = Tracks(file, output, container, self.tracks, span)
                tags.copy_track(file.streams[source.stream_index], video, container)
                if span.late:
                    video.metadata.pop("timecode", None)
                flags += "+use_metadata_tags" * tags.copy_file(file, output, container, span, bool(tracks.covers))
            if container.edit_lists:
                output.container_options.update(movflags=flags, movie_timescale=str(span.timescale))
            elif container.is_matroska:
                output.container_options.update(default_mode="passthrough")
                if container is MKV:  # or else an encoder's priming would delay every track; browsers need that in WebM
                    output.container_options.update(avoid_negative_ts="disabled")
                if self.encoder.stored.aspect != 1:
                    video.metadata["title"] = video.metadata.get("title", "") + matroska.ROOM
            elif container is GIF:
                output.container_options.update(loop=str(self._loops()))
                frames = _one_gif(frames)
            output.start_encoding()
            output.mux(tracks.covers if tracks else [])
            streams = [self._timed(frames, video), *([tracks.packets()] if tracks else [])]
            for _, packet in heapq.merge(*streams, key=lambda pair: pair[0]):
                output.mux(packet)
            if tracks and tracks.damaged:
                report(f"skipped {tracks.damaged} damaged sound or subtitle packet{'s' * (tracks.damaged > 1)}")

    def _loops(self) -> int:
        """How often a GIF repeats: as the source does, or else for ever."""
        source = self.span.source
        if isinstance(source, VideoSource) and source.codec == "gif":
            with suppress(OSError, Image.DecompressionBombError), Image.open(source.path) as image:
                return int(image.info.get("loop", -1))
        return 0

    def _timed(self, frames: Iterable[Coded], stream: Any) -> Iterator[tuple[Fraction, Packet]]:
        """Packets with the source's times. Decoding times are made anew, so that they run on across segments."""
        unit, delay, span = stream.time_base, self.encoder.delay(stream), self.span
        waiting: list[int] = []
        last, shown = None, -math.inf
        for frame in frames:
            packet = frame.packet()
            pts, end = (round(span.time(number) / unit) for number in (frame.number, frame.number + 1))
            if last is None:
                waiting = [pts - round(back / self.encoder.rate / unit) for back in range(delay, 0, -1)]
            if pts < shown:
                raise OutputError(
                    f"{self.encoder.codec} reorders frames further than it says: use --encoder-option bf=0"
                )
            dts = shown = heapq.heappushpop(waiting, pts)
            if last is not None and dts <= last:  # frames closer together than the container can tell
                dts = last + 1
            packet.stream, packet.time_base = stream, unit
            packet.pts, packet.dts, packet.duration, last = max(pts, dts), dts, max(end - pts, 1), dts
            yield dts * unit, packet


def _one_gif(frames: Iterable[Coded]) -> Iterator[Coded]:
    """Each run of frames starts with a file header of 13 bytes, and only the first may stay."""
    for count, frame in enumerate(frames):
        yield frame._replace(data=frame.data[13:]) if count and frame.data.startswith(b"GIF8") else frame
