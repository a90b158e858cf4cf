"""Ways to take one sound or subtitle track into the output: as it is, or in another codec."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer
from av.filter import Graph

from vsr.media.ffmpeg import Packet, filtered, has_flag
from vsr.media.write import channels
from vsr.media.write.listening import GAP, RUN_UP, note_changes
from vsr.media.write.sound import Conversion

_LEAST_LEEWAY = 0.001  # as a share of the pace: too little to hear


class Carrier:
    """Copies packets. Their times count from the output's start, and ``length`` is where the output is cut.

    ``run_up`` is how many seconds before the start a packet may end and still be kept, to settle its decoder.
    """

    def __init__(self, source: Any, output: OutputContainer, length: Fraction | None, run_up: float) -> None:
        self.source, self._length = source, length
        self._earliest = -run_up
        self._last: int | None = None
        self._least_step = 0 if has_flag(output.format, av.format.Flags.ts_nonstrict) else 1
        self.damaged = 0
        self.written = 0
        """Packets."""
        self.stream = self._add_stream(output)

    def _add_stream(self, output: OutputContainer) -> Any:
        stream = output.add_stream_from_template(self.source)
        # From PyAV 19 on, all that an edit list hides counts as the encoder's padding. Those packets are left out here,
        # so Matroska would tell players to skip as much of the real sound.
        codec = stream.codec_context
        padding = getattr(codec, "initial_padding", 0)
        if padding and self.source.container.format.name.startswith("mov"):
            is_opus_own = codec.codec.canonical_name == "opus" and padding < RUN_UP * codec.sample_rate
            if not is_opus_own:
                codec.initial_padding = 0
        return stream

    def carry(self, packet: Packet) -> Iterator[Packet]:
        """The output's packets for one of the source's."""
        assert packet.pts is not None
        start, end = packet.pts * packet.time_base, (packet.pts + (packet.duration or 1)) * packet.time_base
        if end <= self._earliest:
            self._pass_over(packet)
            return
        if self._length is not None and start >= self._length:
            return
        if self.source.type == "subtitle":
            if self._length is not None and packet.duration:
                end = min(end, self._length)
            packet.pts = max(packet.pts, 0)
            if packet.duration:
                packet.duration = round(end / packet.time_base) - packet.pts
        elif packet.is_corrupt:
            self.damaged += 1
            return
        for result in self._converted(packet):
            yield self._in_order(result)

    def finish(self) -> Iterator[Packet]:
        """What is left at the end."""
        return iter(())

    def _pass_over(self, packet: Packet) -> None:
        """Gets each packet that comes before the start."""

    def _converted(self, packet: Packet) -> Iterator[Packet]:
        yield packet

    def _in_order(self, packet: Packet) -> Packet:
        """On the output's time base, never running backwards, and with sound that was rounded made seamless."""
        unit = self.stream.time_base
        ratio = Fraction(packet.time_base / unit)
        pts, duration = round((packet.pts or 0) * ratio), round((packet.duration or 0) * ratio)
        if self._last is not None:
            if self.source.type == "audio" and ratio > 1:
                codec = self.stream.codec_context
                step = Fraction(codec.frame_size, codec.sample_rate) / unit
                if step and step.denominator == 1 and abs(pts - self._last - step) <= ratio:
                    pts, duration = self._last + int(step), int(step)
            pts = max(pts, self._last + self._least_step)
        packet.stream, packet.time_base = self.stream, self.stream.time_base
        packet.pts = packet.dts = self._last = pts
        packet.duration = duration
        self.written += 1
        return packet


class CheckingCarrier(Carrier):
    """Copies only the packets that can be decoded. MP4's muxer looks into AC-3, and gives up at a damaged packet."""

    def _converted(self, packet: Packet) -> Iterator[Packet]:
        try:
            packet.decode()
        except av.FFmpegError:
            self.damaged += 1
        else:
            yield packet


class SubtitleConverter(Carrier):
    """Rewrites text subtitles for another codec."""

    def __init__(self, source: Any, output: OutputContainer, length: Fraction | None, codec: str) -> None:
        self._codec = codec
        super().__init__(source, output, length, 0)

    def _add_stream(self, output: OutputContainer) -> Any:
        self.source.codec_context.open(strict=False)
        stream: Any = output.add_stream(self._codec, time_base=Fraction(1, 1000))
        stream.codec_context.subtitle_header = self.source.codec_context.subtitle_header
        return stream

    def _converted(self, packet: Packet) -> Iterator[Packet]:
        try:
            cue = self.source.codec_context.decode2(packet)
            result = self.stream.codec_context.encode_subtitle(cue) if cue and len(cue) else None
        except av.FFmpegError:
            self.damaged += 1
            return
        if result is not None and result.size:
            result.pts, result.duration, result.time_base = packet.pts, packet.duration, packet.time_base
            yield result


class SoundConverter(Carrier):
    """Decodes and encodes again. Gaps become silence, creep is resampled away and cuts are exact, so sync holds."""

    def __init__(
        self, source: Any, output: OutputContainer, length: Fraction | None, conversion: Conversion, from_zero: bool
    ) -> None:
        self._conversion = conversion
        self._graph: Graph | None = None
        self._as_floats = av.AudioResampler("dbl")
        self._setup: tuple[str, str, int] | None = None
        self._heard = Fraction(0)  # where the last decoded frame ended
        self._next = 0 if from_zero else None  # the sample that the encoder expects
        super().__init__(source, output, length, RUN_UP)

    def _add_stream(self, output: OutputContainer) -> Any:
        codec, (rate, layout) = self._conversion.encoder, self._conversion.form
        stream: Any = output.add_stream(codec, rate, layout=layout, time_base=Fraction(1, rate))
        encoder = stream.codec_context
        encoder.bit_rate = self._conversion.bit_rate
        if codec == "libopus" and channels.count(layout) > 2:  # left to itself, FFmpeg shuffles 5.0 and 6.1
            encoder.options["mapping_family"] = "1"
        elif codec == "flac":
            encoder.format = "s32" if self._conversion.deep else "s16"
        elif codec in ("alac", "wavpack"):
            encoder.format = "s32p" if self._conversion.deep else "s16p"
        return stream

    def _pass_over(self, packet: Packet) -> None:
        note_changes(packet)

    def _converted(self, packet: Packet) -> Iterator[Packet]:
        try:
            frames = self.source.codec_context.decode(packet)
        except av.FFmpegError:
            self.damaged += 1
            return
        for frame in frames:
            yield from self._encoded(frame)

    def finish(self) -> Iterator[Packet]:
        frames = []
        with suppress(av.FFmpegError):
            frames = self.source.codec_context.decode(None)
        for frame in (*frames, None):
            yield from map(self._in_order, self._encoded(frame))
        yield from map(self._in_order, self.stream.encode(None))

    def _encoded(self, frame: av.AudioFrame | None) -> Iterator[Packet]:
        setup = (frame.format.name, frame.layout.name, frame.sample_rate) if frame else None
        if setup != self._setup and self._graph:  # broadcasts switch between stereo and surround
            yield from self._drained(self._graph, None)
            self._graph, self._as_floats = None, av.AudioResampler("dbl")
        self._setup = setup
        if frame:
            if frame.pts is None:  # as for the last frames of WMA
                frame.pts = round(self._heard / self.source.time_base)
            self._heard = frame.pts * self.source.time_base + Fraction(frame.samples, frame.sample_rate)
            frame = self._placed(frame)
            frame.sample_rate = round(frame.sample_rate / (1 + self._conversion.stretch))
            self._graph = self._graph or self._new_graph(frame)
            yield from self._drained(self._graph, frame)

    def _placed(self, frame: av.AudioFrame) -> av.AudioFrame:
        """The frame in the output's layout. FFmpeg's own filters move or drop channels of the rarer layouts."""
        old, new = frame.layout.name, self.stream.codec_context.layout.name
        if old == new:
            return frame
        (floats,) = self._as_floats.resample(frame)
        samples = floats.to_ndarray().reshape(frame.samples, -1) @ channels.mixing(old, new)
        placed = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "dbl", new)
        placed.sample_rate, placed.pts, placed.time_base = frame.sample_rate, frame.pts, self.source.time_base
        return placed

    def _drained(self, graph: Graph, frame: av.AudioFrame | None) -> Iterator[Packet]:
        for result in filtered(graph, frame):
            self._next = result.pts + result.samples
            yield from self.stream.encode(result)

    def _new_graph(self, frame: av.AudioFrame) -> Graph:
        encoder, graph = self.stream.codec_context, Graph()
        graph.threads = 1
        source = graph.add_abuffer(
            sample_rate=frame.sample_rate,
            format=frame.format,
            layout=frame.layout.name,
            time_base=self.source.time_base,
        )
        first = "" if self._next is None else f":first_pts={self._next * frame.sample_rate // encoder.sample_rate}"
        end = "" if self._length is None else f":end_pts={round(self._length * encoder.sample_rate)}"
        # A tape's recordings creep at different paces, so the resampler may depart from their mean.
        leeway = math.ceil(max(2 * abs(self._conversion.stretch), _LEAST_LEEWAY) * frame.sample_rate)
        pace = f"async={leeway}:flags=res" if self._conversion.stretch else "async=1"
        steps = [
            ("aresample", f"{pace}:min_hard_comp={GAP}{first}"),
            ("aformat", f"f={encoder.format.name}:r={encoder.sample_rate}:cl={encoder.layout.name}"),
            ("atrim", f"start_pts=0{end}"),
        ]
        graph.link_nodes(source, *(graph.add(*step) for step in steps), graph.add("abuffersink")).configure()
        return graph
