"""What every reader and writer shares: the description of a picture stream, and its pictures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Protocol

from vsr.geometry import Layout, Sampling, Size
from vsr.picture import Picture

UNSPECIFIED = 2
BT709, BT470BG, BT601, BT2020 = 1, 5, 6, 9
SRGB = 13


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


class Source(Protocol):
    """Pictures that can be read from any frame on. A source pickles, and holds no file open between reads."""

    @property
    def format(self) -> PictureFormat: ...

    @property
    def count(self) -> int | None:
        """Frames. None for a pipe, which can be read only once."""

    @property
    def rate(self) -> Fraction:
        """Frames a second; the usual figure if it varies."""

    @property
    def files(self) -> Sequence[Path]:
        """Every file that is read."""

    @property
    def notices(self) -> Sequence[str]:
        """One line for each thing that the user should know about how the input is read."""

    def time(self, number: int) -> Fraction:
        """When a frame is shown, in seconds. It rises strictly, and ``time(count)`` is the end of the last frame."""

    def name(self, number: int) -> str | None:
        """The name of the file that holds just this frame, if there is one."""

    def read(self, start: int = 0, stop: int | None = None) -> Iterator[Picture]:
        """The pictures numbered ``start`` up to ``stop``. Their planes stay valid."""


class ImageTarget(Protocol):
    """An output of one file for each picture. It pickles, and making one writes nothing."""

    @property
    def notices(self) -> Sequence[str]:
        """One line for each thing that the files cannot hold."""

    def path(self, number: int) -> Path:
        """Where the source's frame ``number`` belongs."""

    def save(self, picture: Picture, path: Path) -> None:
        """Write a picture to a temporary ``path``, in the file format of ``self.path(picture.number)``."""
