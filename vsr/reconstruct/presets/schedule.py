"""A method as data: a preset is a list of stages for each scale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from vsr.errors import OptionError
from vsr.observation.model import Model
from vsr.reconstruct.filters.filter import Filter


@dataclass(frozen=True)
class Stage:
    """Enlarge the last stage's estimate, then repeat: filter it, and make it agree with the observation."""

    scale: float
    """Size against the input. The last stage, and any of the same scale, always work at the output's size."""
    filter: Filter
    sigmas: tuple[float, ...]
    """The filter's strength in each iteration, in 8-bit levels."""
    stagger: int = 1
    """Iterations by which each frame lags the one before. 0 holds a whole scene in memory and iterates it as one."""
    together: int = 1
    """Frames that start a scene without lag, so that the first has neighbours as far along as itself."""
    gain: float = 1.0
    """Factor on the residual that is carried back."""
    momentum: float = 0.0
    """Share of an iteration's change that is added again before the next."""
    tolerance: float = 0.0
    """A frame stops early when an iteration moves it by less than this, in 8-bit levels RMS."""
    fitted: bool = False
    """Whether the stage starts and ends with a projection of gain 1, whatever ``gain`` is in between."""
    slack: float = 0.0
    """The last projection leaves a residual of about this many levels RMS alone, as noise."""
    planes: Literal["all", "luma", "colour"] = "all"
    """With ``luma`` the other planes wait for a later stage. ``colour`` iterates those, with luma as their guide."""


Schedule = tuple[Stage, ...]


@dataclass(frozen=True)
class Preset:
    """A reconstruction method. Take one from ``Preset.named`` and change it with ``dataclasses.replace``."""

    name: str
    model: Model
    """How the input is taken to have been shrunk."""
    schedules: Mapping[float, Schedule]
    """The stages, by overall scale."""
    stills: Mapping[float, Schedule] = field(default_factory=dict)
    """The stages for a frame that has no neighbours, where they differ."""
    tuned: bool = False
    """Whether it adapts to the input, which a published method does not. A tuned preset:

    - takes any scale, with the nearest schedule, and a different one across and down;
    - takes any kernel;
    - measures the input's damage, and changes its stages to suit it;
    - prefilters more lightly, since its stages remove noise too;
    - reconstructs exactly equal frames once;
    - takes alpha through the stages together with the other planes.
    """
    colour: Literal["joint", "separate"] = "separate"
    """Whether the filter gets chroma together with luma, or each plane as a gray picture."""
    window_limit: int = 0
    """Above 1.5 output megapixels, a full-size stage iterates at most this many frames at once. 0 sets no limit."""

    @staticmethod
    def named(name: str) -> "Preset":
        """The built-in preset of that name."""
        if name not in PRESETS:
            raise OptionError(f"unknown preset {name!r}: use one of {', '.join(PRESETS)}")
        return PRESETS[name]

    def schedule(self, scale: float, still: bool = False) -> Schedule:
        """The stages whose scale is nearest to ``scale``."""
        schedules = self.stills if still and self.stills else self.schedules
        return schedules[min(schedules, key=lambda own: abs(math.log(own / scale)))]


PRESETS: dict[str, Preset] = {}
"""The built-in presets by name. Importing this package fills it."""
