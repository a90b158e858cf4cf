"""What every reader and writer shares: the description of a picture stream, and its pictures."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, Self

from vsr.errors import InputError
from vsr.geometry import Layout, Sampling, Size
from vsr.picture import Picture
from vsr.reporting import Notice, Report

if TYPE_CHECKING:
    from av.container import InputContainer

    from vsr.media.ffmpeg import Packet

UNSPECIFIED = 2
BT709, BT470BG, BT601, BT2020 = 1, 5, 6, 9
SRGB = 13
_FINE = 10000  # the least ticks a second, so that frames which shared a timestamp can be told apart
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Colour:
    """What the planes' numbers mean, in the code points of ITU-T H.273. The default suits planes made from RGB."""

    matrix: int = BT601
    full_range: bool = True
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    icc: bytes | None = None
    mastering: bytes | None = None
    """HDR mastering display, as FFmpeg's side data holds it."""
    light_level: bytes | None = None
    """HDR content light level, likewise."""


@dataclass(frozen=True)
class PictureFormat:
    """What all pictures of a stream share. Pictures are upright: readers apply rotation and mirroring."""

    size: Size
    chroma: Sampling | None = None
    """None for gray."""
    alpha: bool = False
    depth: int = 8
    """Bits a sample in the file."""
    rgb: bool = False
    """The file holds RGB or a palette, and the planes are the full-range BT.601 that ``ArrayFormat.split`` makes."""
    colour: Colour = Colour()
    aspect: Fraction = Fraction(1)
    """A pixel's width over its height."""

    def layout(self, target: Size) -> Layout:
        """The geometry of enlarging these pictures to ``target``."""
        return Layout(self.size, target, self.chroma, self.alpha, self.rgb)


@dataclass
class Faults:
    """What went wrong while reading, as the numbers of the pictures that it touched."""

    damaged: set[int] = field(default_factory=set)
    resized: set[int] = field(default_factory=set)

    def within(self, numbers: range) -> tuple[int, int]:
        """How many of some pictures were damaged, and how many had another size."""
        return sum(each in numbers for each in list(self.damaged)), sum(each in numbers for each in list(self.resized))


class SideTracks(Protocol):
    """The sound, subtitles, chapters and tags that lie beside a source's pictures."""

    @property
    def video_stream(self) -> int:
        """The index of the stream that the pictures come from."""

    @property
    def stored_size(self) -> Size:
        """That stream's size, before any turning or cropping."""

    @property
    def left_behind(self) -> Sequence[str]:
        """What that stream carries that no output will."""

    @property
    def tags(self) -> Mapping[str, str]:
        """Tags for the whole file that its header does not show, such as a tape's ``creation_time``."""

    @property
    def timecode(self) -> str | None:
        """That of the chosen span's first picture."""

    @property
    def offsets(self) -> tuple[float, ...]:
        """Every number of seconds that is added to some part of the file, to mend the jumps of its clock."""

    def open(self, **options: str) -> "InputContainer":
        """Open the file anew, with options for its demuxer."""

    def foreign_streams(self, file: "InputContainer") -> set[int]:
        """Those of the open file's streams that belong to another programme."""

    def packets(self, file: "InputContainer") -> Iterator[tuple["Packet", Fraction, float]]:
        """The packets of all other streams, each with the source's time and the offset of the video beside it."""


class Source(Protocol):
    """Pictures that can be read from any one on. A source pickles, and holds no file open between reads.

    Numbers count the pictures that it gives, which may be two for each frame of a file, or four for five.
    """

    @property
    def format(self) -> PictureFormat:
        """Before ``prepare`` it is that of the first frame. Black bars are found, and cut off, only then."""

    @property
    def usual_size(self) -> Size:
        """The size that ``prepare`` will settle on, black bars aside. It may read the input, but decodes little."""

    @property
    def count(self) -> int | None:
        """Pictures. None for a pipe, which can be read only once."""

    @property
    def least_count(self) -> int | None:
        """Pictures that the header gives reason to expect, at the least. It needs no ``prepare``."""

    @property
    def rate(self) -> Fraction:
        """Pictures a second; the usual figure if it varies."""

    @property
    def steady(self) -> bool:
        """Whether every picture lasts 1 / rate."""

    @property
    def timescale(self) -> int:
        """Ticks a second in which every picture's time is whole."""

    @property
    def origin(self) -> Fraction:
        """When picture or sound first plays."""

    @property
    def files(self) -> Sequence[Path]:
        """Every file that is read."""

    @property
    def codec(self) -> str | None:
        """FFmpeg's name for the codec of a video file."""

    @property
    def changes(self) -> Sequence[str]:
        """A few words for each thing that is done to the stored pictures, such as "turned upright"."""

    @property
    def side_tracks(self) -> SideTracks | None:
        """None if there is nothing but pictures."""

    @property
    def notices(self) -> Sequence[Notice]:
        """What the user should know about how the input is read."""

    def closing_notices(self, damaged: int, resized: int, whole: bool) -> Sequence[Notice]:
        """What to say at the end, given the sums of ``Faults.within``, and whether the whole source was asked for."""

    def prepare(self, report: Report) -> None:
        """Read the input through if that is needed, and report before a long wait. What needs it does it unasked."""

    def for_span(self, numbers: range) -> "Source":
        """The same pictures, with the pixel shape, date and notices that suit these of them."""

    def content(self, anew: bool = False) -> tuple[bytes, int]:
        """Bytes to digest and a length, which tell this input from any other. Job records rest on them.

        With ``anew`` they are those of the files as they are now, which are read through again.
        """

    def time(self, number: int) -> Fraction:
        """When a picture is shown, in seconds. It rises strictly, and ``time(count)`` is the end of the last."""

    def name(self, number: int) -> str | None:
        """The name of the file that holds just this picture, if there is one."""

    def key_before(self, number: int) -> Picture | None:
        """The last keyframe before a picture. None if the picture is one itself, or the source has none."""

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        """The pictures numbered ``start`` up to ``stop``. Their planes stay valid. ``faults`` gets what is wrong."""


def seconds_into(source: Source, number: int) -> float:
    """When a picture is shown, as a player counts."""
    return float(source.time(number) - source.origin)


def fine_timescale(timescale: int) -> int:
    """A multiple of ``timescale`` that is fine enough for any offset between streams."""
    while timescale < _FINE:
        timescale *= 2
    return timescale


def _checksum(path: Path) -> int:
    total = 0
    try:
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK):
                total = zlib.crc32(chunk, total)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    return total


class PlainSource:
    """Most of a ``Source`` that has nothing but pictures at one rate.

    A subclass adds ``format``, ``count``, ``rate``, ``files``, ``notices``, ``name`` and ``read``.
    """

    steady = True
    origin = Fraction(0)
    codec = None
    changes: Sequence[str] = ()
    side_tracks = None

    @property
    def least_count(self: Source) -> int | None:
        return self.count

    @property
    def usual_size(self: Source) -> Size:
        return self.format.size

    @property
    def timescale(self: Source) -> int:
        return fine_timescale(self.rate.numerator)

    def closing_notices(self, damaged: int, resized: int, whole: bool) -> Sequence[Notice]:
        return []

    def prepare(self, report: Report) -> None:
        """Everything is known from the start."""

    def for_span(self, numbers: range) -> Self:
        return self

    def content(self: Source, anew: bool = False) -> tuple[bytes, int]:
        return ascii([(path.name, _checksum(path)) for path in self.files]).encode(), len(self.files)

    def time(self: Source, number: int) -> Fraction:
        return number / self.rate

    def key_before(self, number: int) -> Picture | None:
        return None


class ImageTarget(Protocol):
    """An output of one file for each picture. It pickles, and making one writes nothing."""

    @property
    def notices(self) -> Sequence[Notice]:
        """What the files cannot hold."""

    def path(self, number: int) -> Path:
        """Where the source's frame ``number`` belongs."""

    def save(self, picture: Picture, path: Path) -> None:
        """Write a picture to a temporary ``path``, in the file format of ``self.path(picture.number)``."""
