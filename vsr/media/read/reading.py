"""How an input is to be read."""

from dataclasses import dataclass, field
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


@dataclass
class KeptSurvey:
    """What was found out about a video's fields, as fields/keeping.py packs it. Reading uses it, or else fills it."""

    data: bytes = b""


@dataclass(frozen=True)
class Reading:
    """Every option that changes which pictures an input gives."""

    fps: Fraction | None = None
    """For image sequences, and other inputs that have no times of their own."""
    deinterlace: str = "auto"
    field_rate: bool = False
    """Whether interlaced video gives a picture for each field."""
    crop: Region | Literal["auto"] | None = None
    """In the pixels of the upright picture. ``auto`` removes black bars and a tape's ragged edges."""
    focus: Focus | None = None
    field_rate_implied: bool = False
    """Whether the field rate comes from a purpose, so that an input without fields is no surprise."""
    kept_survey: KeptSurvey | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.deinterlace not in DEINTERLACE_MODES:
            raise OptionError(f"unknown deinterlace mode {self.deinterlace!r}", hint="use auto, on, off or film")
        if self.field_rate and self.deinterlace in ("off", "film"):
            raise OptionError(
                "--field-rate is for interlaced video", hint=f"leave out --deinterlace {self.deinterlace}"
            )
