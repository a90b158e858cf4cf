"""What an image file says of itself, in the same terms for every format."""

from dataclasses import dataclass
from fractions import Fraction

from vsr.geometry import Size
from vsr.media.stream import UNSPECIFIED
from vsr.reporting import Notice


def not_read(what: str, text: str) -> Notice:
    """For a part of an image file that the result lacks."""
    return Notice("not-read", text, values={"what": what})


GAIN_MAP_NOTICE = not_read(
    "gain-map", "the HDR gain map is dropped: the result looks as the original does on a screen without HDR"
)


class Unreadable(ValueError):
    """Why an image cannot be read, in words for the user."""


@dataclass(frozen=True)
class Header:
    """One image, as it will be after decoding."""

    kind: str
    size: Size
    """Upright."""
    colour: bool
    alpha: bool
    depth: int
    """Bits a sample, from 8 to 16. Deeper than 8, the pixels are scaled to 16."""
    orientation: int = 1
    """The EXIF orientation that the decoded pixels still need."""
    icc: bytes | None = None
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    aspect: Fraction = Fraction(1)
    """A pixel's width over its height."""
    rate: Fraction | None = None
    """The frames a second of the sequence that it belongs to, if it tells."""
    animated: bool = False
    suspect: bool = False
    """The file does not end as its format should, so it may be cut off."""
    notices: tuple[Notice, ...] = ()

    @property
    def channels(self) -> int:
        return (3 if self.colour else 1) + self.alpha
