"""How the tuned presets give way to what is wrong with a scene."""

import math
from dataclasses import replace

from vsr.observation.blur import Blur
from vsr.observation.resampling import BICUBIC
from vsr.reconstruct.findings import Damage
from vsr.reconstruct.plan import Placed

# Slack is the residual, in levels RMS, that a last projection leaves alone.
_SLACK = 1.5  # for each level of codec error; a level of noise gives one
_NOISE_LEFT = 2.0  # the most levels of noise that the stages adapt to, since the prefilter has taken the rest
_COLOUR_SLACK = 0.5  # colour's slack, as a share of luma's
_COLOUR_NOISE_SLACK = 0.5  # colour's least slack, for each level of its own noise
_ROUNDING, _SOFT_SIGMA = 0.4, 2.3  # for soft chroma: the slack, and the strength of the one filtering


def adapt(stages: list[Placed], damage: Damage) -> list[Placed]:
    """The same stages, following the input only as closely as its damage deserves.

    Only the last projection of each plane gets slack. Fitting until then draws the most detail from the other frames,
    and the last filtering takes out the noise that came with it.
    """
    stages = [_with_colour_model(placed) for placed in stages]
    slack = math.hypot(damage.noise[0], _SLACK * damage.compression)
    colour_slack = max(_COLOUR_SLACK * slack, _COLOUR_NOISE_SLACK * max(damage.noise[1:], default=0))
    if not colour_slack:
        final = next(placed for placed in reversed(stages) if not placed.stage.filter.projects)
        return [_interpolating(placed) if placed is final and damage.soft_chroma else placed for placed in stages]
    projected = (i for i, placed in enumerate(stages) if placed.stage.sigmas and not placed.stage.filter.projects)
    last = max((i for i in projected if not stages[i].fixed), default=0)
    adapted, level = [], max(damage.compression, min(damage.noise[0], _NOISE_LEFT))
    for index, placed in enumerate(stages):
        own = max(level, min(max(damage.noise), _NOISE_LEFT)) if placed.fixed else level
        stage = placed.stage.filter.for_damage(placed.stage, own) if own else placed.stage
        if placed.fixed:
            stage = replace(stage, slack=colour_slack)
        elif slack and index >= last:  # a later stage that only enlarges must not fit what this one left
            stage = replace(stage, slack=slack, fitted=stage.fitted and bool(stage.sigmas))
        adapted.append(replace(placed, stage=stage))
    return adapted


def _with_colour_model(placed: Placed) -> Placed:
    """A camera's blur is known for luma alone. Chroma has mostly been through a scaler since."""
    return replace(placed, model=BICUBIC) if placed.fixed and isinstance(placed.model, Blur) else placed


def _interpolating(placed: Placed) -> Placed:
    """Fitting soft chroma would amplify its rounding. So it is interpolated, and corrected once."""
    if not placed.fixed or not placed.stage.sigmas:
        return placed
    return replace(placed, stage=replace(placed.stage, sigmas=(_SOFT_SIGMA,), gain=1.1, fitted=False, slack=_ROUNDING))
