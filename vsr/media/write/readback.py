"""Reading a finished file back, and refusing one that differs from the plan."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer

from vsr.errors import OutputError
from vsr.media.ffmpeg import ANY_TAGS, packets, system_reason, url
from vsr.media.read.span import Span
from vsr.media.write.containers import GIF, Container
from vsr.media.write.listening import Heard
from vsr.picture import Picture
from vsr.reporting import Notice, Report

_SLACK = 0.1  # seconds, for an encoder's padding and a container's rounding
_NO_DECODING = {"probesize": "32", "codec_whitelist": "none"}  # opening a file would otherwise decode pictures
_STORED_DELAYS = {"min_delay": "0"}  # the GIF reader would otherwise lengthen short ones, as players do


@dataclass(frozen=True)
class Expected:
    """What a file should hold. Its video is stream 0, and the other tracks are given by their streams."""

    frames: int
    seconds: float
    """When the last frame ends."""
    frame_seconds: float
    """How much of that the container may be unable to state."""
    sound: Mapping[int, Heard] = field(default_factory=dict)
    subtitles: Mapping[int, int] = field(default_factory=dict)
    """How many each track has."""


class Rejected(OutputError):
    """A file that was written, and is not what it should be."""

    code = "output-rejected"


def _keep_the_original(code: str, text: str, **values: object) -> Notice:
    return Notice(code, text, "Keep the original", values, "{text}. {hint}")


class Tally:
    """The pictures that were given to an encoder. Those that a damaged input lacks are not among them."""

    def __init__(self, numbers: Iterable[int] = ()) -> None:
        self.frames, self._stop = 0, 0
        for number in numbers:
            self._add(number)

    def _add(self, number: int) -> None:
        self.frames, self._stop = self.frames + 1, max(self._stop, number + 1)

    def counted(self, pictures: Iterable[Picture]) -> Iterator[Picture]:
        for picture in pictures:
            self._add(picture.number)
            yield picture

    def seconds(self, span: Span) -> Fraction:
        """When the last ends."""
        return span.time(self._stop)

    def report_lost(self, span: Span, report: Report) -> None:
        if span.count and self.frames < span.count:
            text = f"the input is damaged, and gives {self.frames} frames, not {span.count}"
            report(_keep_the_original("frames-lost", text, frames=span.count - self.frames))


@dataclass
class _Count:
    packets: int = 0
    end: float = 0.0


def _measure(file: InputContainer, expected: Expected) -> tuple[dict[int, _Count], dict[int, Heard]]:
    """Count the packets of video and subtitles, and decode the sound."""
    counts = {index: _Count() for index in (0, *expected.subtitles)}
    heard = {index: Heard() for index in expected.sound}
    units = [float(stream.time_base or 0) for stream in file.streams]
    for packet in packets(file):
        index = packet.stream.index
        stamp = (packet.dts if packet.pts is None else packet.pts) or 0
        if index in heard:
            heard[index].add(packet, stamp * units[index])
        elif index in counts and not packet.is_discard:
            counts[index].packets += 1
            counts[index].end = max(counts[index].end, (stamp + (packet.duration or 0)) * units[index])
    video = file.streams[0]
    if file.format.name == "avi":  # its header counts ticks, and its packets have no true times
        counts[0].end = video.frames * units[0]
    elif file.format.name.startswith("mov") and video.duration:  # with B-frames, packets swap their durations
        counts[0].end = ((video.start_time or 0) + video.duration) * units[0]
    return counts, heard


def picture_differences(frames: int, seconds: float, expected: Expected) -> Iterator[str]:
    if frames != expected.frames:
        yield f"it has {frames} frames, not {expected.frames}"
    if abs(seconds - expected.seconds) > _SLACK + expected.frame_seconds:
        yield f"the picture lasts {seconds:.2f} s, not {expected.seconds:.2f} s"


def _sound_difference(index: int, found: Heard, planned: Heard) -> str | None:
    slack = _SLACK + planned.longest_packet + found.longest_packet
    if found.seconds < planned.seconds - slack:
        return f"{found.seconds:.2f} s of sound track {index} can be played, not {planned.seconds:.2f} s"
    if planned.seconds and abs(found.end - planned.end) > slack:
        return f"sound track {index} lasts {found.end:.2f} s, not {planned.end:.2f} s"
    return None


def _differences(file: InputContainer, expected: Expected, report: Report) -> Iterator[str]:
    """What a damaged track becomes cannot be foretold, so a difference in one is only reported."""
    counts, heard = _measure(file, expected)
    yield from picture_differences(counts[0].packets, counts[0].end, expected)
    for index, planned in expected.sound.items():
        if line := _sound_difference(index, heard[index], planned):
            if planned.is_damaged:
                report(_keep_the_original("sound-lost", f"the input's sound is damaged, and in the output {line}"))
            else:
                yield line
    for index, number in expected.subtitles.items():
        if counts[index].packets < number:  # MP4 adds empty ones between them
            yield f"subtitle track {index} has {counts[index].packets} subtitles, not {number}"


def reject_for(differences: Iterable[str]) -> None:
    if found := "; ".join(differences):
        raise Rejected(f"the output was read back, and differs from the plan: {found}")


def read_back(path: Path, container: Container, expected: Expected, report: Report) -> None:
    """Raises ``Rejected`` with all that differs. No picture is decoded."""
    demuxer = "matroska" if container.is_matroska else container.muxer
    options = _NO_DECODING | _STORED_DELAYS if container is GIF else _NO_DECODING
    try:
        file = av.open(url(path), "r", demuxer, container_options=options, **ANY_TAGS)
    except av.FFmpegError as error:
        if system_reason(error):
            raise
        raise Rejected(f"the {container.label} that was written cannot be read back", hint="try .mkv") from error
    with file:
        reject_for(_differences(file, expected, report))
