"""A preset laid over one geometry: which planes each stage works on, and at what size."""

import math
from dataclasses import dataclass

from vsr.observation.model import Axis
from vsr.reconstruct.layout import Layout
from vsr.reconstruct.schedule import Preset, Stage
from vsr.reconstruct.settings import scaled_size

Grids = tuple[tuple[Axis, Axis], ...]


@dataclass(frozen=True)
class Step:
    """A stage, with the grids that its planes arrive on and those that it works on."""

    stage: Stage
    before: Grids
    axes: Grids


def plane_groups(layout: Layout, preset: Preset) -> list[slice]:
    """The planes that go through the stages together. With a tuned preset, alpha follows luma's motion too."""
    count = len(layout.samplings)
    joint = 1 if preset.colour == "separate" else count if preset.tuned else count - layout.alpha
    return [slice(0, joint)] + [slice(index, index + 1) for index in range(joint, count)]


def plan_stages(layout: Layout, preset: Preset, group: slice, still: bool) -> list[Step]:
    """The stages for one group of planes. The last one makes all of them, at the target's size."""
    schedule = preset.schedule(math.sqrt(math.prod(layout.scales)), still)
    samplings = layout.samplings[group]
    source = tuple(layout.axes(sampling, layout.source) for sampling in samplings)
    steps: list[Step] = []
    for place, stage in enumerate(schedule, 1):
        whole = stage.scale >= min(schedule[-1].scale, *layout.scales)
        size = layout.target if whole else scaled_size(layout.source, stage.scale)
        count = 1 if stage.luma_only and place < len(schedule) else len(samplings)
        made = steps[-1].axes[:count] if steps else ()
        axes = tuple(layout.axes(sampling, size) for sampling in samplings[:count])
        steps.append(Step(stage, made + source[len(made) : count], axes))
    return steps
