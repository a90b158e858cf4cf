"""A preset laid over one geometry: which planes each stage works on, and at what size."""

import math
from dataclasses import dataclass, replace

from vsr.geometry import Axis, Layout, scaled_size
from vsr.observation.footprint import Footprint
from vsr.observation.model import Model
from vsr.observation.resampling import Kernel
from vsr.reconstruct.filters.samples import Samples
from vsr.reconstruct.presets.schedule import Preset, Stage

Grids = tuple[tuple[Axis, Axis], ...]

LARGE = 1.5e6
"""Output pixels above which a preset's ``window_limit`` holds."""
_LARGE_INPUT = 0.3e6  # pixels, above which other frames' samples do not fit within that limit's memory


@dataclass(frozen=True)
class Placed:
    """A stage, with the grids that its planes arrive on and those that it works on."""

    stage: Stage
    model: Model
    before: Grids
    axes: Grids

    @property
    def fixed(self) -> int:
        """How many leading planes only guide the others."""
        return int(self.stage.planes == "colour")


def plane_groups(layout: Layout, preset: Preset) -> list[slice]:
    """The planes that go through the stages together. With a tuned preset, alpha follows luma's motion too."""
    count = len(layout.samplings)
    joint = 1 if preset.colour == "separate" else count if preset.tuned else count - layout.alpha
    return [slice(0, joint)] + [slice(index, index + 1) for index in range(joint, count)]


def place_stages(layout: Layout, preset: Preset, group: slice, still: bool) -> list[Placed]:
    """The stages for one group of planes. The last one holds all of them, at the target's size."""
    samplings = layout.samplings[group]
    scale = math.sqrt(math.prod(layout.scales))
    schedule = preset.schedule(scale, still)
    stages = [stage for stage in schedule if stage.planes != "colour" or len(samplings) > 1] or list(schedule)
    source = tuple(layout.axes(sampling, layout.source) for sampling in samplings)
    placed: list[Placed] = []
    for number, stage in enumerate(stages, 1):
        whole = stage.scale >= min(stages[-1].scale, *layout.scales)
        size = layout.target if whole else scaled_size(layout.source, stage.scale)
        count = 1 if stage.planes == "luma" and number < len(stages) else len(samplings)
        made = placed[-1].axes[:count] if placed else ()
        axes = tuple(layout.axes(sampling, size) for sampling in samplings[:count])
        model = preset.model
        if isinstance(model, Kernel) and model.sigma and not whole:  # its sigma is in the target's pixels
            model = replace(model, sigma=max(model.sigma * stage.scale / scale, 0.1))
        if preset.window_limit and stage.filter.radius and math.prod(layout.target) > LARGE:
            stage = replace(stage, together=1)
            if whole:
                stage = _limited(stage, preset.window_limit)
        if preset.window_limit and isinstance(stage.filter, Samples) and math.prod(layout.target) > LARGE:
            if math.prod(layout.source) > _LARGE_INPUT and made == axes:
                continue
            near = tuple(offset for offset in stage.filter.offsets if offset <= preset.window_limit) or (1,)
            stage = replace(stage, filter=replace(stage.filter, offsets=near), stagger=len(stage.sigmas))
        placed.append(Placed(stage, model, made + source[len(made) : count], axes))
    return placed


def without_idle_stages(stages: list[Placed]) -> list[Placed]:
    """Leave out those that look for aliasing which the camera does not let through."""
    return [placed for placed in stages if placed.before != placed.axes or not _is_idle(placed)]


def _is_idle(placed: Placed) -> bool:
    filter = placed.stage.filter
    if not isinstance(filter, Samples) or not filter.least_aliasing:
        return False
    return max(Footprint(placed.model, axis).response(0.5) for axis in placed.axes[0]) < filter.least_aliasing


def _limited(stage: Stage, frames: int) -> Stage:
    """A stage with no more frames under way. Each is one iteration behind the last, so iterations have to go."""
    own, most = len(stage.sigmas), frames * max(stage.stagger, 1)
    if own <= most:
        return stage
    picks = (round(index * (own - 1) / max(most - 1, 1)) for index in range(most))
    return replace(stage, sigmas=tuple(stage.sigmas[pick] for pick in picks))
