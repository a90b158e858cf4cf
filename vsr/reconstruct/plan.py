"""The method for one size of frame, and its stages laid over the planes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from vsr.geometry import Axis, Layout, scaled_size
from vsr.observation.model import Model
from vsr.observation.resampling import Kernel
from vsr.reconstruct.filters.learned import Learned
from vsr.reconstruct.presets.schedule import Preset, Schedule, nearest_scale
from vsr.reconstruct.presets.tuned import for_compression
from vsr.reconstruct.settings import Settings
from vsr.reconstruct.stage import LargeFrames, Stage

Grids = tuple[tuple[Axis, Axis], ...]

LARGE = 1.5e6
"""Output pixels above which a preset's ``window_limit`` holds, and filters save memory."""


@dataclass(frozen=True)
class Plan(Settings):
    """Settings whose preset has just the stages and the prefilter for one size of frame.

    Nothing in it depends on the size any more, so a preview's crop or a time trial gets what the whole frame gets.
    """

    for_compression: Preset | None = None
    """What takes the preset's place in a heavily compressed scene, if anything does."""


def plan_for(settings: Settings, whole: Layout) -> Plan:
    """A plan stays as it is."""
    if isinstance(settings, Plan):
        return settings
    lighter = for_compression(settings.preset)
    planned = replace(settings, preset=_planned(settings.preset, whole))
    return Plan(**vars(planned), for_compression=lighter and _planned(lighter, whole))


def _planned(preset: Preset, whole: Layout) -> Preset:
    is_large, traits = math.prod(whole.target) > LARGE, preset.tuned_traits
    if preset.traits.learned and preset.window_limit > 1:  # the filter takes the memory of one frame
        preset = replace(preset, window_limit=preset.window_limit - 1)

    def chosen(schedules: Mapping[float, Schedule], still: bool) -> dict[float, Schedule]:
        scale = nearest_scale(schedules, _mean_scale(whole))
        return {scale: _for_large_frames(whole, preset, still) if is_large else schedules[scale]}

    if is_large and preset.window_limit:
        traits = replace(traits, prefilter=replace(traits.prefilter, two_steps_from=None))
    schedules, stills = chosen(preset.schedules, still=False), preset.stills and chosen(preset.stills, still=True)
    return replace(preset, schedules=schedules, stills=stills, window_limit=0, tuned_traits=traits)


def _for_large_frames(layout: Layout, preset: Preset, still: bool) -> Schedule:
    stages, is_tight = [], bool(preset.window_limit and preset.traits.learned)
    for placed in _place_schedule(layout, preset, plane_groups(layout, preset)[0], still):
        down, across = placed.axes[0]
        large = down.high * across.high > LARGE
        frames = LargeFrames(
            preset.window_limit, math.prod(layout.source), placed.full_size, large, placed.optional, is_tight
        )
        stages.append(placed.stage.filter.for_large_frames(placed.stage, frames))
    return tuple(filter(None, stages))


def _mean_scale(layout: Layout) -> float:
    return math.sqrt(math.prod(layout.scales))


@dataclass(frozen=True)
class Placed:
    """A stage, with the grids that its planes arrive on and those that it works on."""

    stage: Stage
    model: Model
    before: Grids
    axes: Grids
    full_size: bool
    optional: bool
    """Whether an earlier stage has brought all its planes to their size."""

    @property
    def fixed(self) -> int:
        """How many leading planes only guide the others."""
        return int(self.stage.planes == "colour")


def plane_groups(layout: Layout, preset: Preset) -> list[slice]:
    """The planes that go through the stages together."""
    count = len(layout.samplings)
    joint = 1 if preset.colour == "separate" else count if preset.traits.joint_alpha else count - layout.alpha
    return [slice(0, joint)] + [slice(index, index + 1) for index in range(joint, count)]


def place_stages(layout: Layout, preset: Preset, group: slice, still: bool) -> list[Placed]:
    """The stages for one group of planes. The last one holds all of them, at the target's size."""
    placed = _place_schedule(layout, preset, group, still)
    return _with_learned(placed, preset.traits.learned) if preset.traits.learned and not group.start else placed


def _place_schedule(layout: Layout, preset: Preset, group: slice, still: bool) -> list[Placed]:
    samplings, scale = layout.samplings[group], _mean_scale(layout)
    schedule = preset.schedule(scale, still)
    stages = [stage for stage in schedule if stage.planes != "colour" or len(samplings) > 1] or list(schedule)
    source = tuple(layout.axes(sampling, layout.source) for sampling in samplings)
    placed: list[Placed] = []
    for number, stage in enumerate(stages, 1):
        full_size = stage.scale >= min(stages[-1].scale, *layout.scales)
        size = layout.target if full_size else scaled_size(layout.source, stage.scale)
        count = 1 if stage.planes == "luma" and number < len(stages) else len(samplings)
        made = placed[-1].axes[:count] if placed else ()
        axes = tuple(layout.axes(sampling, size) for sampling in samplings[:count])
        model = preset.model
        if isinstance(model, Kernel) and model.sigma and not full_size:  # its sigma is in the target's pixels
            model = replace(model, sigma=max(model.sigma * stage.scale / scale, 0.1))
        placed.append(Placed(stage, model, made + source[len(made) : count], axes, full_size, made == axes))
    return placed


def _with_learned(stages: list[Placed], learned: Learned) -> list[Placed]:
    """It follows the last stage of luma, on that stage's grids."""
    place = max((at for at, each in enumerate(stages) if not each.fixed), default=len(stages) - 1)
    last = stages[place]
    added = replace(last, stage=Stage(last.stage.scale, learned, (0.0,)), before=last.axes, optional=True)
    return [*stages[: place + 1], added, *stages[place + 1 :]]


def with_learned_colour(stages: list[Placed], preset: Preset) -> list[Placed]:
    """It replaces the last iteration of colour, if the preset has it, and if colour and luma share their stages."""
    last, learned = stages[-1], preset.traits.learned_colour
    if not learned or len(last.axes) < 3:
        return stages
    stage = Stage(last.stage.scale, learned, (0.0,), planes="colour")
    spared = _with_fewer(last, 1) if last.fixed else last
    return [*stages[:-1], spared, replace(last, stage=stage, before=last.axes, optional=True)]


def useful_stages(stages: list[Placed], codec_error: float = 0.0) -> list[Placed]:
    """Without the optional stages whose filters would find nothing in a scene, or the iterations that are spared."""
    first, *rest = (
        each
        for each in stages
        if not each.optional or each.stage.filter.is_useful(each.model, each.axes[0], codec_error)
    )
    spared = sum(each.stage.filter.spared for each in rest if isinstance(each.stage.filter, Learned))
    return [_with_fewer(first, spared), *rest]


def _with_fewer(placed: Placed, iterations: int) -> Placed:
    """The first iteration always stays."""
    sigmas = placed.stage.sigmas
    return replace(placed, stage=replace(placed.stage, sigmas=sigmas[: max(len(sigmas) - iterations, 1)]))
