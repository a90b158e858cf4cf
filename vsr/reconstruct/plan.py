"""The method for one size of frame, and its stages laid over the planes."""

import math
from dataclasses import dataclass, replace

from vsr.geometry import Axis, Layout, scaled_size
from vsr.observation.camera import SMEAR_RATIO, Camera
from vsr.observation.model import Model
from vsr.observation.resampling import Kernel
from vsr.reconstruct.findings import Damage, Findings
from vsr.reconstruct.presets.schedule import WORN, Preset, Schedule, nearest_scale, with_kinds
from vsr.reconstruct.settings import Settings
from vsr.reconstruct.stage import LargeFrames, Stage

Grids = tuple[tuple[Axis, Axis], ...]
Wear = tuple[str, ...]
"""Those of ``WORN`` that suit a scene."""

LARGE = 1.5e6
"""Output pixels above which a preset's ``window_limit`` holds, and filters save memory."""
_HEAVY = 2.5  # levels of codec error from which a preset's stages for compressed footage do as well as its others
_SMEAR = 0.85  # input pixels of blur across from which those for tapes do


@dataclass(frozen=True)
class Plan(Settings):
    """Settings whose preset has just the stages and the prefilter for one size of frame.

    Nothing in it depends on the size any more, so a preview's crop or a time trial gets what the whole frame gets.
    """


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


def plan_for(settings: Settings, whole: Layout) -> Plan:
    """A plan stays as it is."""
    if isinstance(settings, Plan):
        return settings
    preset, traits, scale = settings.preset, settings.preset.tuned_traits, mean_scale(whole)
    is_large = math.prod(whole.target) > LARGE

    def stages(still: bool = False, wear: Wear = ()) -> Schedule:
        if is_large:
            placed = place_stages(whole, preset, plane_groups(whole, preset)[0], still, wear)
            return _for_large_frames(placed, whole, settings)
        return preset.schedule(scale, still, wear)

    if is_large and preset.window_limit:
        traits = replace(traits, prefilter=replace(traits.prefilter, two_steps_from=None))
    nearest = nearest_scale(preset.schedules, scale)
    worn = {kind: {nearest: stages(wear=(kind,))} if nearest in getattr(preset, kind) else {} for kind in WORN}
    planned = replace(
        with_kinds(preset, worn),
        schedules={nearest: stages()},
        stills={nearest_scale(preset.stills, scale): stages(still=True)} if preset.stills else {},
        window_limit=0,
        tuned_traits=traits,
    )
    return Plan(**vars(replace(settings, preset=planned)))


def _for_large_frames(stages: list[Placed], layout: Layout, settings: Settings) -> Schedule:
    limit, changed = settings.preset.window_limit, []
    shares_memory = bool(limit) and settings.is_learned
    if shares_memory:  # the networks take as much as one frame of the window
        limit = max(limit - 1, 1)
    for placed in stages:
        down, across = placed.axes[0]
        large = down.high * across.high > LARGE
        frames = LargeFrames(limit, math.prod(layout.source), placed.full_size, large, placed.optional, shares_memory)
        changed.append(placed.stage.filter.for_large_frames(placed.stage, frames))
    return tuple(filter(None, changed))


def mean_scale(layout: Layout) -> float:
    return math.sqrt(math.prod(layout.scales))


def plane_groups(layout: Layout, preset: Preset) -> list[slice]:
    """The planes that go through the stages together."""
    count = len(layout.samplings)
    joint = 1 if preset.colour == "separate" else count if preset.traits.joint_alpha else count - layout.alpha
    return [slice(0, joint)] + [slice(index, index + 1) for index in range(joint, count)]


def place_stages(layout: Layout, preset: Preset, group: slice, still: bool, wear: Wear = ()) -> list[Placed]:
    """The stages for one group of planes. The last one holds all of them, at the target's size."""
    samplings, scale = layout.samplings[group], mean_scale(layout)
    stages = _with_work(preset.schedule(scale, still, wear), len(samplings), has_luma=not group.start)
    last = max(at for at, stage in enumerate(stages) if not stage.filter.projects)
    source = tuple(layout.axes(sampling, layout.source) for sampling in samplings)
    placed: list[Placed] = []
    for at, stage in enumerate(stages):
        if stage.filter.projects:
            placed.append(replace(placed[-1], stage=stage, before=placed[-1].axes, optional=True))
            continue
        full_size = stage.scale >= min(stages[last].scale, *layout.scales)
        size = layout.target if full_size else scaled_size(layout.source, stage.scale)
        count = 1 if stage.planes == "luma" and at < last else len(samplings)
        made = placed[-1].axes[:count] if placed else ()
        axes = tuple(layout.axes(sampling, size) for sampling in samplings[:count])
        model = preset.model
        if isinstance(model, Kernel) and model.sigma and not full_size:  # its sigma is in the target's pixels
            model = replace(model, sigma=max(model.sigma * stage.scale / scale, 0.1))
        placed.append(Placed(stage, model, made + source[len(made) : count], axes, full_size, made == axes))
    return placed


def _with_work(stages: Schedule, planes: int, has_luma: bool) -> list[Stage]:
    """Those that have something to do in a group of so many planes."""
    has_other = any(stage.planes != "colour" and not stage.filter.projects for stage in stages)

    def has_work(stage: Stage) -> bool:
        if stage.filter.projects:
            return has_luma and (stage.planes != "colour" or planes >= 3)
        return stage.planes != "colour" or planes > 1 or not has_other

    return list(filter(has_work, stages))


def smears_rows(camera: Camera) -> bool:
    """As a tape does."""
    down, across = camera.blur
    return across >= max(_SMEAR, SMEAR_RATIO * down)


def wear_of(damage: Damage, camera: Camera, has_fields: bool) -> Wear:
    """Sharp fields need all the iterations for deinterlacing, however compressed they are."""
    is_smeared = smears_rows(camera) and bool(damage.compression or damage.noise[0])
    is_heavy = damage.compression >= _HEAVY and not has_fields
    suits = {"tapes": is_smeared, "deblocked": is_heavy and damage.deblocked, "compressed": is_heavy}
    return tuple(kind for kind in WORN if suits[kind])


def scene_stages(layout: Layout, preset: Preset, group: slice, findings: Findings, has_fields: bool) -> list[Placed]:
    """Those that run on a scene."""
    wear, codec_error = wear_of(findings.damage, findings.camera, has_fields), findings.damage.compression
    stages = place_stages(layout, preset, group, findings.still, wear)
    needed = [each for each in stages if not each.optional or each.stage.filter.is_needed(findings, layout)]
    return without_replaced_iterations(useful_stages(needed, codec_error))


def useful_stages(stages: list[Placed], codec_error: float = 0.0) -> list[Placed]:
    """Without the optional stages whose filters would find nothing."""
    return [
        each
        for each in stages
        if not each.optional or each.stage.filter.is_useful(each.model, each.axes[0], codec_error)
    ]


def without_replaced_iterations(stages: list[Placed]) -> list[Placed]:
    kept = stages[:1]
    for placed in stages[1:]:
        at = -1 if placed.fixed else 0
        if kept[at].fixed or not placed.fixed:  # a filter for colour takes none from luma
            kept[at] = _with_fewer(kept[at], placed.stage.filter.replaces_iterations)
        kept.append(placed)
    return kept


def _with_fewer(placed: Placed, iterations: int) -> Placed:
    """The first iteration always stays."""
    sigmas = placed.stage.sigmas
    return replace(placed, stage=replace(placed.stage, sigmas=sigmas[: max(len(sigmas) - iterations, 1)]))
