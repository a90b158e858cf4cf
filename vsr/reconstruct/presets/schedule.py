"""A method as data: a preset is a list of stages for each scale."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from vsr.errors import OptionError
from vsr.observation.model import Model
from vsr.reconstruct.filters.learned import Learned
from vsr.reconstruct.filters.learned_colour import LearnedColour
from vsr.reconstruct.stage import Stage

Schedule = tuple[Stage, ...]


@dataclass(frozen=True)
class Prefiltering:
    """How V-BM3D filters a damaged input before the stages."""

    noise_share: float = 0.9
    """Of the noise's sigma. Stages that average frames finish the job with less blur."""
    two_steps_from: float | None = 3.5
    """Levels of noise from which video gets the second, Wiener step. None keeps it to one light step."""
    codec_error: bool = True
    """Whether a codec's error is filtered too, or left to the stages."""


@dataclass(frozen=True)
class Traits:
    """What a preset does around its stages."""

    any_scale: bool = True
    """It takes any scale, with the nearest schedule, and another one across than down."""
    any_camera: bool = True
    """It takes a kernel and a sharpness, and measures the camera."""
    adapts_to_damage: bool = True
    """It measures noise and compression, and its stages give way to them."""
    reads_fields: bool = True
    """It takes each field as a recording of every second row, and not as a deinterlacer made it."""
    merges_repeats: bool = True
    """It reconstructs exactly equal frames once."""
    joint_alpha: bool = True
    """Alpha goes through the stages together with the other planes, and follows luma's motion."""
    prefilter: Prefiltering = Prefiltering()
    learned: Learned | None = None
    """What the learned prior adds for luma to a user's stages that have no such filter. None refuses that prior."""
    learned_colour: LearnedColour | None = None
    """What it adds for colour."""


AS_PUBLISHED = Traits(
    any_scale=False,
    any_camera=False,
    adapts_to_damage=False,
    reads_fields=False,
    merges_repeats=False,
    joint_alpha=False,
    prefilter=Prefiltering(noise_share=1.0, two_steps_from=0.0, codec_error=False),
)


@dataclass(frozen=True)
class Preset:
    """A reconstruction method. Take one from ``Preset.named`` and change it with ``dataclasses.replace``."""

    name: str
    model: Model
    """How the input is taken to have been shrunk."""
    schedules: Mapping[float, Schedule]
    """The stages for video, by overall scale."""
    stills: Mapping[float, Schedule] = field(default_factory=dict)
    """The stages for a frame that has no neighbours, where they differ."""
    tuned: bool = False
    """Whether it has its ``tuned_traits``, or those of a published method."""
    colour: Literal["joint", "separate"] = "separate"
    """Whether the filter gets chroma together with luma, or each plane as a gray picture."""
    window_limit: int = 0
    """Above 1.5 output megapixels, a full-size stage iterates at most this many frames at once. 0 sets no limit."""
    tuned_traits: Traits = Traits()
    compressed: Mapping[float, Schedule] = field(default_factory=dict)
    """The stages for heavily compressed, progressive video, at those scales of ``schedules`` where they differ."""
    tapes: Mapping[float, Schedule] = field(default_factory=dict)
    """The same for video that is smeared and also noisy or compressed, as a tape is. They go before the other two."""
    deblocked: Mapping[float, Schedule] = field(default_factory=dict)
    """In place of ``compressed``, where the codec has smoothed its own blocks, as H.264 does."""

    @property
    def traits(self) -> Traits:
        return self.tuned_traits if self.tuned else AS_PUBLISHED

    @staticmethod
    def named(name: str) -> "Preset":
        """The built-in preset of that name."""
        if name not in PRESETS:
            raise OptionError(f"unknown preset {name!r}", hint=f"use one of {', '.join(PRESETS)}")
        return PRESETS[name]

    def schedule(self, scale: float, still: bool = False, wear: Sequence[str] = ()) -> Schedule:
        """The stages whose scale is nearest to ``scale``, from the first field named in ``wear`` that has any."""
        if still and self.stills:
            return self.stills[nearest_scale(self.stills, scale)]
        nearest = nearest_scale(self.schedules, scale)
        kinds: list[Mapping[float, Schedule]] = [getattr(self, kind) for kind in (*wear, "schedules")]
        return next(each[nearest] for each in kinds if nearest in each)


WORN = ("tapes", "deblocked", "compressed")
"""A preset's fields that hold lighter stages for worn video, in their order of precedence."""
KINDS = ("schedules", "stills", *WORN)
"""All its fields that hold stages."""


def with_kinds(preset: Preset, kinds: Mapping[str, Any]) -> Preset:
    """With other stages in the fields of those names."""
    return replace(preset, **kinds)


def with_each_schedule(preset: Preset, change: Callable[[Schedule], Schedule]) -> Preset:
    return with_kinds(
        preset, {kind: {scale: change(each) for scale, each in getattr(preset, kind).items()} for kind in KINDS}
    )


def every_stage(preset: Preset) -> list[Stage]:
    return [stage for kind in KINDS for stages in getattr(preset, kind).values() for stage in stages]


def nearest_scale(schedules: Mapping[float, Schedule], scale: float) -> float:
    return min(schedules, key=lambda own: abs(math.log(own / scale)))


PRESETS: dict[str, Preset] = {}
"""The built-in presets by name. Importing this package fills it."""
