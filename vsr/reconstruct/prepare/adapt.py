"""How the tuned presets give way to what is wrong with a scene."""

import math
from dataclasses import replace

from vsr.observation.blur import Blur
from vsr.observation.footprint import Footprint
from vsr.observation.resampling import BICUBIC
from vsr.observation.softened import Softened
from vsr.reconstruct.filters.samples import Samples
from vsr.reconstruct.filters.temporal import Temporal
from vsr.reconstruct.plan import LARGE, Placed
from vsr.reconstruct.prepare.findings import Damage
from vsr.reconstruct.presets.schedule import Stage

# For each level of compression damage:
_SLACK = 1.5  # levels of slack; noise counts once
_SPATIAL = 0.03  # weight that the spatial filter gains
_LEAST_SIGMA = 1.6  # levels below which the temporal filter's sigma does not fall

_HALF_GAIN = 3.5  # levels of compression damage at which the projections' gain is halved
_REPEAT = 0.1  # least weight of a frame that shows nothing new: its error is another, and averages out
_SAMPLES_BEAR, _ALIASED_SAMPLES_BEAR = 1.0, 5.0  # levels of compression damage
_ALIASED = 0.58  # share that a camera passes of the finest wave; bicubic shrinking passes 0.49
_NOISE_LEFT = 2.0  # levels of compression damage that noise is like at most, once it is prefiltered
_COLOUR_SLACK = 0.5  # against luma's


def adapt(stages: list[Placed], damage: Damage) -> list[Placed]:
    """The same stages, following the input only as closely as its damage deserves.

    Only the last projection of each plane gets slack. Fitting until then draws the most detail from the other frames,
    and the last filtering takes out the noise that came with it.
    """
    stages = [_with_colour_model(placed) for placed in stages if not _is_futile(placed, damage)]
    slack = math.hypot(damage.noise[0], _SLACK * damage.compression)
    if not slack:
        return [*stages[:-1], _softened(stages[-1])] if damage.soft_chroma else stages
    last = max((i for i, placed in enumerate(stages) if placed.stage.sigmas and not placed.fixed), default=0)
    adapted = []
    for index, placed in enumerate(stages):
        stage = _for_damage(placed.stage, max(damage.compression, min(damage.noise[0], _NOISE_LEFT)))
        if placed.fixed:
            stage = replace(stage, slack=_COLOUR_SLACK * slack)
        elif index >= last:  # a later stage that only enlarges must not fit what this one left
            stage = replace(stage, slack=slack, fitted=stage.fitted and bool(stage.sigmas))
        adapted.append(replace(placed, stage=stage))
    return adapted


def _is_futile(placed: Placed, damage: Damage) -> bool:
    """A codec throws away the aliasing that this kind of stage looks for, and it would fit the blocks instead."""
    filter, (down, across) = placed.stage.filter, placed.axes[0]
    if not isinstance(filter, Samples) or placed.before != placed.axes:
        return False
    if filter.least_aliasing and down.high * across.high > LARGE:  # it runs only where it is worth its time and memory
        return damage.compression > 0
    aliased = across.scale > 2 and Footprint(placed.model, across).response(0.5) >= _ALIASED  # x2 gains too little
    return damage.compression > (_ALIASED_SAMPLES_BEAR if aliased else _SAMPLES_BEAR)


def _with_colour_model(placed: Placed) -> Placed:
    """A camera's blur is known for luma alone. Chroma has mostly been through a scaler since."""
    return replace(placed, model=BICUBIC) if placed.fixed and isinstance(placed.model, Blur) else placed


def _for_damage(stage: Stage, damage: float) -> Stage:
    if not damage or not isinstance(stage.filter, Temporal):
        return stage
    spatial_weight, repeat = stage.filter.spatial_weight + _SPATIAL * damage, max(stage.filter.repeat, _REPEAT)
    return replace(
        stage,
        filter=replace(stage.filter, spatial_weight=spatial_weight, repeat=repeat),
        sigmas=tuple(max(sigma, _LEAST_SIGMA * damage) for sigma in stage.sigmas),
        gain=stage.gain / (1 + (damage / _HALF_GAIN) ** 2),
    )


def _softened(placed: Placed) -> Placed:
    """Chroma with no fine detail has only its rounding to amplify, so it is interpolated."""
    if not placed.fixed or any(axis.high != axis.low for axis in placed.before[1]):
        return placed
    return replace(placed, stage=replace(placed.stage, sigmas=(), fitted=False), model=Softened(placed.model))
