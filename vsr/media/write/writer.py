"""Encoded frames and the source's other tracks, put together in one video file."""

import heapq
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import OutputContainer

from vsr.errors import OutputError
from vsr.geometry import Size
from vsr.media import y4m
from vsr.media.ffmpeg import ANY_TAGS, Packet, system_reason, url
from vsr.media.images.animation import FOR_EVER, plays_of
from vsr.media.marks import write_mark
from vsr.media.read.span import Span
from vsr.media.stream import PictureFormat
from vsr.media.write import matroska, tags
from vsr.media.write.containers import AVI, GIF, MKV, Y4M, Container
from vsr.media.write.encoder import Coded, Encoder
from vsr.media.write.encoding import Encoding, plan_encoder
from vsr.media.write.listening import Heard
from vsr.media.write.readback import Expected, Tally, read_back
from vsr.media.write.tracks import TrackPlan, Tracks, open_with_tracks, plan_tracks
from vsr.picture import Picture
from vsr.reporting import Notice, Report

_AVI_TICK = Fraction(1, 200)  # for a variable rate; AVI stores an empty frame for each tick between real ones
_KEYFRAME_EVERY = 150  # frames, roughly, between the encoders' own choice, cuts and the starts of segments
_GIF_HEADER = 13  # bytes
_FASTEST_Y4M = 120  # frames a second that a variable rate is made into


def mean_frame_bytes(sizes: Sequence[int], count: int) -> float:
    """In a video of ``count`` frames, going by those of a short run, which begins with a keyframe."""
    key, *others = sizes
    key_share = 1 / min(count, _KEYFRAME_EVERY)
    return key_share * key + (1 - key_share) * sum(others) / len(others) if others else key


@dataclass(frozen=True)
class VideoWriter:
    """A video output, checked as far as that can be done without writing it."""

    span: Span
    encoder: Encoder
    tracks: TrackPlan
    mark: str = ""

    @classmethod
    def plan(cls, span: Span, container: Container, form: PictureFormat, asked: Encoding) -> "VideoWriter":
        rate = span.source.rate
        if container in (AVI, GIF, Y4M):  # these begin with the first frame
            span = replace(span, begin=span.begin + span.time(span.numbers.start))
        if container is Y4M and not span.steady:
            rate = min(rate, Fraction(_FASTEST_Y4M))
        encoder, notices, dropped = plan_encoder(container, form, asked, rate, span.steady)
        if container is Y4M and not span.steady:
            text = f"Y4M has one frame rate, so frames are repeated or left out to make {float(rate):.5g} a second"
            notices.append(Notice("steady-rate", text, values={"rate": float(rate)}))
        tracks = plan_tracks(span, container, asked)
        tracks = replace(tracks, notices=notices + tracks.notices, dropped=tracks.dropped + dropped)
        return cls(span, encoder, tracks, asked.mark)

    def __str__(self) -> str:
        return str(self.encoder)

    @property
    def form(self) -> PictureFormat:
        return self.encoder.given

    @property
    def size(self) -> Size:
        return self.encoder.size

    @property
    def identity(self) -> list[object]:
        encoder = self.encoder
        options = {key: encoder.options[key] for key in sorted(encoder.options)}
        return [encoder.codec, encoder.pixel_format, options, encoder.header.hex()]

    def encode(self, pictures: Iterable[Picture]) -> Iterator[Coded]:
        return self.encoder.encode(pictures)

    def frame_bytes(self, pictures: Sequence[Picture], size: Size) -> float:
        """What a frame of ``size`` takes on average, going by a run of them."""
        numbered = [Picture(picture.planes, number) for number, picture in enumerate(pictures)]
        sizes = [len(frame.data) + len(frame.alpha) for frame in self.encoder.resized(size).encode(numbered)]
        return mean_frame_bytes(sizes, self.span.count or len(pictures))

    def write(self, frames: Iterable[Coded], tally: Tally, path: Path | None, report: Report) -> None:
        """Write the whole file and read it back, or write Y4M to a pipe. ``path`` None is standard output.

        ``tally`` is what the frames should be, by the time that they have all come.
        """
        if self.encoder.container is Y4M:
            self._write_y4m(frames, path)
            expected = self._expected_y4m(tally)
        else:
            assert path
            expected = self._write_muxed(frames, tally, path, report)
        if path and not path.is_fifo():
            read_back(path, self.encoder.container, expected, report)
        tally.report_lost(self.span, report)

    def _write_y4m(self, frames: Iterable[Coded], path: Path | None) -> None:
        encoder, stored = self.encoder, self.encoder.stored
        full_range = stored.colour.full_range
        header = y4m.header(
            encoder.size,
            encoder.pixel_format,
            encoder.siting,
            full_range,
            encoder.rate,
            stored.aspect,
            encoder.interlaced,
        )
        with open(path or sys.stdout.fileno(), "wb", closefd=path is not None) as file:
            y4m.write(file, header, self._at_one_rate(frames))

    def _slots(self, seconds: Fraction) -> int:
        """How many frames of a Y4M come before a time. There is always one."""
        return max(math.floor(seconds * self.encoder.rate + Fraction(1, 2)), 1)

    def _expected_y4m(self, tally: Tally) -> Expected:
        seconds = tally.seconds(self.span)
        return Expected(self._slots(seconds), float(seconds), float(1 / self.encoder.rate))

    def _at_one_rate(self, frames: Iterable[Coded]) -> Iterator[bytes]:
        """Each frame as often as it takes to reach the next. It also stands in for any that were lost after it."""
        written, last = 0, b""
        for frame in frames:
            for data, stop in ((last or frame.data, frame.number), (frame.data, frame.number + 1)):
                while written < self._slots(self.span.time(stop)):
                    written += 1
                    yield data
            last = frame.data

    def _write_muxed(self, frames: Iterable[Coded], tally: Tally, path: Path, report: Report) -> Expected:
        encoder, container = self.encoder, self.encoder.container
        output = av.open(url(path), "w", container.muxer, **ANY_TAGS)
        try:
            sound, subtitles = self._mux(output, frames, report)
            output.close()
        except av.FFmpegError as error:
            if system_reason(error):
                raise
            other = ".mov" if container is MKV else ".mkv"
            raise OutputError(
                f"the input's tracks could not be put into {container.label}", hint=f"try {other}"
            ) from error
        finally:
            with suppress(av.FFmpegError):
                output.close()
        if container.is_matroska and encoder.stored.aspect != 1:
            matroska.set_aspect(path, encoder.size, encoder.stored.aspect, webm=container is not MKV)
        return Expected(tally.frames, float(tally.seconds(self.span)), float(1 / encoder.rate), sound, subtitles)

    def _mux(
        self, output: OutputContainer, frames: Iterable[Coded], report: Report
    ) -> tuple[dict[int, Heard], dict[int, int]]:
        """Gives ``Tracks.sound`` and ``Tracks.subtitles``."""
        container, span, side = self.encoder.container, self.span, self.span.source.side_tracks
        video = self.encoder.add_stream(output)
        video.time_base = Fraction(1, span.timescale)
        if container is AVI:
            video.time_base = 1 / span.source.rate if span.steady else _AVI_TICK
        elif container is GIF:
            frames = _one_gif(frames)
        if self.mark:
            write_mark(self.mark, output)
        if side is None:
            self._start(output, video, tags.write_file(None, output, container, span, self.tracks.labels))
            for _, packet in self._timed(frames, video):
                output.mux(packet)
            return {}, {}
        with open_with_tracks(side) as file:
            tracks = Tracks(file, output, container, self.tracks, span)
            tags.copy_track(file.streams[side.video_stream], video, container, self.tracks.labels)
            keyed_tags = tags.write_file(file, output, container, span, self.tracks.labels)
            self._start(output, video, keyed_tags and not tracks.covers)  # that form has no cover
            output.mux(tracks.covers)
            for _, packet in heapq.merge(self._timed(frames, video), tracks.packets(), key=lambda pair: pair[0]):
                output.mux(packet)
            if tracks.damaged:
                packets = "packets" if tracks.damaged > 1 else "packet"
                text = f"skipped {tracks.damaged} damaged sound or subtitle {packets}"
                report(Notice("damaged-tracks", text, values={"packets": tracks.damaged}))
            return tracks.sound, tracks.subtitles

    def _start(self, output: OutputContainer, video: av.VideoStream, keyed_tags: bool) -> None:
        """Write the header."""
        container, options = self.encoder.container, output.container_options
        if container.edit_lists:
            options["movflags"] = "+faststart+write_colr" + ("+use_metadata_tags" if keyed_tags else "")
            options["movie_timescale"] = str(self.span.timescale)
        elif container.is_matroska:
            options["default_mode"] = "passthrough"
            if container is MKV:  # or else an encoder's priming would delay every track; browsers need that in WebM
                options["avoid_negative_ts"] = "disabled"
            if self.encoder.stored.aspect != 1:
                video.metadata["title"] = video.metadata.get("title", "") + matroska.ROOM
        elif container is GIF:
            options["loop"] = str(self._gif_repeats())
        output.start_encoding()

    def _gif_repeats(self) -> int:
        """GIF counts the plays after the first. FFmpeg takes 0 for ever, and -1 for none."""
        plays = plays_of(self.span.source)
        if plays is None or plays == FOR_EVER:
            return 0
        return plays - 1 if plays > 1 else -1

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
                    f"{self.encoder.codec} reorders frames further than it says", hint="use --encoder-option bf=0"
                )
            dts = shown = heapq.heappushpop(waiting, pts)
            if last is not None and dts <= last:  # frames closer together than the container can tell
                dts = last + 1
            packet.stream, packet.time_base = stream, unit
            packet.pts, packet.dts, packet.duration, last = max(pts, dts), dts, max(end - pts, 1), dts
            yield dts * unit, packet


def _one_gif(frames: Iterable[Coded]) -> Iterator[Coded]:
    """Each run of frames starts with a file header, and only the first may stay."""
    for count, frame in enumerate(frames):
        if count and frame.data.startswith(b"GIF8"):
            frame = frame._replace(data=frame.data[_GIF_HEADER:])
        yield frame
