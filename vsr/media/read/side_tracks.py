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

_TAPE_HEIGHTS = (480, 576)


def _stamp_by_frame(sound: Packet, picture: Packet) -> None:
    """Sound inside a frame of DV starts with that frame. FFmpeg counts its samples until it is a whole frame out."""
    if sound.pos is not None and sound.pos == picture.pos and picture.pts is not None:
        sound.pts = sound.dts = round(picture.pts * picture.time_base / sound.time_base)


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
        is_tape = (
            file.streams[self.video_stream].codec_context.name == "dvvideo" and self.stored_size[0] in _TAPE_HEIGHTS
        )
        picture: Packet | None = None
        for packet in packets(file):
            if packet.stream.index != self.video_stream:
                if is_tape and picture is not None:
                    _stamp_by_frame(packet, picture)
                yield packet, now, offset
                continue
            picture = packet
            if (number := index.number_at(place)) >= 0:
                now, offset = index.clock.time(number), float(index.offsets[place])
            place += 1
