"""The file that a video's sound, subtitles, chapters and tags are taken from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from av.container import InputContainer

from vsr.geometry import Size
from vsr.media.ffmpeg import Packet, open_input, packets
from vsr.media.read.index import Index
from vsr.media.read.programmes import foreign_streams


@dataclass(frozen=True)
class FileTracks:
    """The ``SideTracks`` of an indexed file."""

    files: Sequence[Path]
    video_stream: int
    stored_size: Size
    left_behind: tuple[str, ...]
    tags: Mapping[str, str]
    timecode: str | None
    index: Index

    @property
    def offsets(self) -> tuple[float, ...]:
        return tuple(set(self.index.offsets.tolist()))

    def open(self, **options: str) -> InputContainer:
        return open_input(self.files, **options)

    def foreign_streams(self, file: InputContainer) -> set[int]:
        return foreign_streams(file, self.video_stream)

    def packets(self, file: InputContainer) -> Iterator[tuple[Packet, Fraction, float]]:
        index = self.index
        place, now, offset = 0, index.clock.time(0), 0.0
        for packet in packets(file):
            if packet.stream.index != self.video_stream:
                yield packet, now, offset
                continue
            if (number := index.number_at(place)) >= 0:
                now, offset = index.clock.time(number), float(index.offsets[place])
            place += 1
