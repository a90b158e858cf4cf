"""Which repairs are asked for, and what they know of the input."""

from dataclasses import dataclass, field
from typing import NamedTuple

from vsr.errors import OptionError

_MODES = ("off", "auto", "on")


class Tone(NamedTuple):
    """What ``levels`` does to a whole input."""

    darkest: float
    brightest: float
    """The levels of luma that become black and white."""
    middle_cb: float = 0.0
    middle_cr: float = 0.0
    bright_cb: float = 0.0
    bright_cr: float = 0.0
    """The cast that is taken off the middle tones, and off the brightest."""


@dataclass(frozen=True)
class Signal:
    """What the repairs need of a stream's description. The default suits arrays."""

    black: float = 0.0
    white: float = 255.0
    rate: float = 25.0
    """Frames a second."""
    aspect: float = 1.0
    """A pixel's width over its height."""

    @property
    def span(self) -> float:
        return self.white - self.black


@dataclass(frozen=True)
class Repairs:
    deflicker: str = "off"
    despot: str = "off"
    stabilise: bool = False
    levels: bool = False
    grain: float = 0.0
    signal: Signal = field(default_factory=Signal)
    zoom: float | None = None
    tone: Tone | None = None
    """Both hold for the whole input. What is asked for and is still None is measured on a stream's opening."""

    def __post_init__(self) -> None:
        for name in ("deflicker", "despot"):
            if (mode := getattr(self, name)) not in _MODES:
                raise OptionError(f"unknown {name} mode {mode!r}", hint="use off, auto or on")

    @property
    def mends(self) -> bool:
        """Whether the input's pictures may change."""
        return self.deflicker != "off" or self.despot != "off"

    @property
    def finishes(self) -> bool:
        """Whether the results may."""
        return bool(self.stabilise or self.zoom or self.levels or self.grain)
