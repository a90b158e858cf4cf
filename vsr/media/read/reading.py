"""How an input is to be read."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from vsr.errors import OptionError
from vsr.geometry import Region

DEINTERLACE_MODES = ("auto", "on", "off", "film")


@dataclass(frozen=True)
class Focus:
    """The parts of a video that will be read, so that the rest need not be looked through for fields."""

    spans: tuple[tuple[Fraction, Fraction | None], ...] = ()
    """Each one's start, in seconds as a player shows them, and its duration unless it runs to the end."""
    moments: tuple[Fraction, ...] = ()
    """Times around which only a few frames are read."""
    shares: tuple[Fraction, ...] = ()
    """The same, as shares of the video's length."""


@dataclass(frozen=True)
class Reading:
    """Every option that changes which pictures an input gives."""

    fps: Fraction | None = None
    """For image sequences, and other inputs that have no times of their own."""
    deinterlace: str = "auto"
    field_rate: bool = False
    """Whether interlaced video gives a picture for each field."""
    crop: Region | Literal["auto"] | None = None
    """In the pixels of the upright picture. ``auto`` removes black bars."""
    focus: Focus | None = None

    def __post_init__(self) -> None:
        if self.deinterlace not in DEINTERLACE_MODES:
            raise OptionError(f"unknown deinterlace mode {self.deinterlace!r}", hint="use auto, on, off or film")
        if self.field_rate and self.deinterlace in ("off", "film"):
            raise OptionError(
                "--field-rate is for interlaced video", hint=f"leave out --deinterlace {self.deinterlace}"
            )
