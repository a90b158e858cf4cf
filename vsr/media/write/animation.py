"""Animated PNG and WebP. Each frame is a whole, lossless picture, so runs that were encoded apart can be joined."""

import io
import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, takewhile
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from vsr.errors import OutputError
from vsr.geometry import Size
from vsr.media.images.animation import FOR_EVER, plays_of
from vsr.media.images.chunks import PNG_SIGNATURE, png_chunk, png_chunks, webp_chunk, webp_chunks
from vsr.media.images.encode import ENCODERS, bare_file, mean_bytes
from vsr.media.images.metadata import Metadata, inherit, with_colour_tags
from vsr.media.images.target import format_notices
from vsr.media.read.span import Span
from vsr.media.stream import PictureFormat
from vsr.media.write.encoder import Coded
from vsr.media.write.encoding import Encoding
from vsr.media.write.readback import Expected, Tally, picture_differences, reject_for
from vsr.media.write.tracks import TrackPlan, plan_tracks
from vsr.picture import Picture
from vsr.reporting import Notice, Report

_PNG_COUNT = struct.Struct(">II")  # frames, plays
_PNG_FRAME = struct.Struct(">III8xHH2x")  # place among the chunks, width, height, and the delay as a fraction
_PNG_LARGEST_TERM = 65535
_WEBP_LARGEST = 2**32 - 10  # bytes
_WEBP_DELAY = slice(12, 15)
_WEBP_LONGEST_DELAY = 2**24 - 1  # milliseconds
_WEBP_FLAGS = {b"ICCP": 0x20, b"ALPH": 0x10, b"EXIF": 0x08, b"XMP ": 0x04, b"ANIM": 0x02}
_WEBP_NO_BLENDING = b"\x02"
_SHORTEST_DELAY = Fraction(11, 1000)  # seconds; browsers show a frame with less for a tenth of a second


class _Shown(NamedTuple):
    file: bytes
    """The frame as a still."""
    start: Fraction
    end: Fraction


def _three_bytes(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(3, "little") for number in numbers)


def _png_delay(seconds: Fraction) -> tuple[int, int]:
    delay = seconds.limit_denominator(max(int(_PNG_LARGEST_TERM / max(float(seconds), 1)), 1))
    return min(delay.numerator, _PNG_LARGEST_TERM), delay.denominator


@dataclass(frozen=True)
class AnimationWriter:
    """An animated output of the ``kind`` PNG or WebP."""

    span: Span
    kind: str
    form: PictureFormat
    plays: int
    metadata: Metadata
    tracks: TrackPlan

    @classmethod
    def plan(cls, span: Span, kind: str, form: PictureFormat, asked: Encoding) -> "AnimationWriter":
        source = span.source
        span = replace(span, begin=span.begin + span.time(span.numbers.start))  # it begins with the first frame
        plays = plays_of(source)
        inherited = Metadata() if plays is None or source.codec == "gif" else inherit(source.files[0], form.size)
        metadata = with_colour_tags(inherited, form)
        notices = format_notices([kind], form, [(kind, metadata)])
        if 1 / source.rate < _SHORTEST_DELAY:
            notices.append(Notice("too-fast", "browsers slow down an animation of more than 90 frames a second"))
        tracks = replace(plan_tracks(span, None, asked), notices=notices)
        return cls(span, kind, form, plays or FOR_EVER, metadata, tracks)

    def __str__(self) -> str:
        return f"animated {self.kind}, lossless"

    @property
    def size(self) -> Size:
        return self.form.size

    @property
    def identity(self) -> list[object]:
        return [f"animated {self.kind}", self.form.depth]

    def encode(self, pictures: Iterable[Picture]) -> Iterator[Coded]:
        return (Coded(picture.number, bare_file(self.kind, picture.planes, self.form)) for picture in pictures)

    def frame_bytes(self, pictures: Sequence[Picture], size: Size) -> float:
        """What a frame of ``size`` takes on average, going by these."""
        return mean_bytes(self.kind, pictures, replace(self.form, size=size))

    def write(self, frames: Iterable[Coded], tally: Tally, path: Path | None, report: Report) -> None:
        """Write the whole file and read it back."""
        assert path
        with path.open("wb") as file:
            write = self._write_png if self.kind == "PNG" else self._write_webp
            write(file, self._shown(frames))
        with path.open("rb") as file:
            delays = list(self._stored_delays(file))
        expected = Expected(tally.frames, float(tally.seconds(self.span)), frame_seconds=0)
        reject_for(picture_differences(len(delays), sum(delays), expected))
        tally.report_lost(self.span, report)

    def _shown(self, frames: Iterable[Coded]) -> Iterator[_Shown]:
        """A frame stays until the next, and so stands in for any that were lost."""
        start, last = Fraction(0), None
        for frame in frames:
            if last:
                end = self.span.time(frame.number)
                yield _Shown(last.data, start, end)
                start = end
            last = frame
        if last is None:
            raise OutputError("no frame could be read, so there is nothing to write")
        yield _Shown(last.data, start, self.span.time(last.number + 1))

    def _described(self) -> IO[bytes]:
        """A still of one pixel, which holds the profile and tags in this format's way."""
        pixel = np.zeros((1, 1, 3) if self.form.chroma else (1, 1), np.uint8)
        return io.BytesIO(ENCODERS[self.kind](pixel, self.form.colour.icc, self.metadata))

    def _write_png(self, file: IO[bytes], frames: Iterator[_Shown]) -> None:
        first = next(frames)
        _, *described = takewhile(lambda chunk: chunk[0] != b"IDAT", png_chunks(self._described()))
        file.write(PNG_SIGNATURE)
        file.writelines(png_chunk(*chunk) for chunk in (next(png_chunks(io.BytesIO(first.file))), *described))
        count_at, count, place = file.tell(), 0, 0
        file.write(png_chunk(b"acTL", _PNG_COUNT.pack(count, self.plays)))
        height, width = self.size
        for frame in chain([first], frames):
            pixels = b"".join(data for kind, data in png_chunks(io.BytesIO(frame.file)) if kind == b"IDAT")
            file.write(png_chunk(b"fcTL", _PNG_FRAME.pack(place, width, height, *_png_delay(frame.end - frame.start))))
            place += 1
            if count == 0:  # what a program shows that knows only stills
                file.write(png_chunk(b"IDAT", pixels))
            else:
                file.write(png_chunk(b"fdAT", place.to_bytes(4) + pixels))
                place += 1
            count += 1
        file.write(png_chunk(b"IEND", b""))
        file.seek(count_at)
        file.write(png_chunk(b"acTL", _PNG_COUNT.pack(count, self.plays)))

    def _write_webp(self, file: IO[bytes], frames: Iterator[_Shown]) -> None:
        described = {kind: data for kind, data in webp_chunks(self._described()) if kind in _WEBP_FLAGS}
        described[b"ANIM"] = bytes(4) + self.plays.to_bytes(2, "little")  # on a transparent background
        flags = sum(_WEBP_FLAGS[kind] for kind in described) | (_WEBP_FLAGS[b"ALPH"] if self.form.alpha else 0)
        size = _three_bytes(self.size[1] - 1, self.size[0] - 1)
        file.write(b"RIFF\0\0\0\0WEBP" + webp_chunk(b"VP8X", flags.to_bytes(4, "little") + size))
        file.writelines(webp_chunk(kind, described[kind]) for kind in (b"ICCP", b"ANIM") if kind in described)
        for frame in frames:
            delay = min(round(frame.end * 1000) - round(frame.start * 1000), _WEBP_LONGEST_DELAY)
            pixels = webp_chunk(b"VP8L", dict(webp_chunks(io.BytesIO(frame.file)))[b"VP8L"])
            file.write(
                webp_chunk(b"ANMF", _three_bytes(0, 0) + size + _three_bytes(delay) + _WEBP_NO_BLENDING + pixels)
            )
        file.writelines(webp_chunk(kind, described[kind]) for kind in (b"EXIF", b"XMP ") if kind in described)
        length = file.tell() - 8
        if length > _WEBP_LARGEST:
            raise OutputError("a WebP cannot be larger than 4 GB", hint="write a video, or a shorter part")
        file.seek(4)
        file.write(length.to_bytes(4, "little"))

    def _stored_delays(self, file: IO[bytes]) -> Iterator[float]:
        for kind, data in png_chunks(file) if self.kind == "PNG" else webp_chunks(file):
            if kind == b"fcTL":
                *_, above, below = _PNG_FRAME.unpack(data)
                yield above / below
            elif kind == b"ANMF":
                yield int.from_bytes(data[_WEBP_DELAY], "little") / 1000
