"""How the tuned presets give way to what is wrong with a scene."""

import math
from dataclasses import replace

from vsr.observation.softened import Softened
from vsr.reconstruct.damage import Damage
from vsr.reconstruct.plan import Placed
from vsr.reconstruct.temporal import Temporal

PREFILTER = 0.8
"""The prefilter's sigma against the noise's. The stages average frames too, and finish the job with less blur."""

_SLACK = 1.5  # levels of slack for each level of compression damage; noise counts once
_COLOUR_SLACK = 0.5  # against luma's
_SPATIAL = 0.1  # weight that the spatial filter gains for each level of compression damage


def adapt(stages: list[Placed], damage: Damage) -> list[Placed]:
    """The same stages, fitted as loosely as the damage asks.

    Only the last projection of each plane gets slack. Fitting exactly until then draws the most detail from the other
    frames, and the last filtering takes out the noise that came with it.
    """
    slack = math.hypot(damage.noise[0], _SLACK * damage.compression)
    last = max((i for i, placed in enumerate(stages) if placed.stage.sigmas and not placed.fixed), default=-1)
    adapted = []
    for index, placed in enumerate(stages):
        stage = placed.stage
        if isinstance(stage.filter, Temporal) and damage.compression:
            weight = stage.filter.spatial_weight + _SPATIAL * damage.compression
            stage = replace(stage, filter=replace(stage.filter, spatial_weight=weight))
        if slack and index >= last:
            own = slack * (_COLOUR_SLACK if placed.fixed else 1)
            stage = replace(
                stage, slack=max(stage.slack, own), fitted=stage.fitted and bool(stage.sigmas or placed.fixed)
            )
        if (
            placed.fixed
            and damage.soft_chroma
            and not slack
            and index == len(stages) - 1
            and not stages[index - 1].axes[1:]
        ):
            adapted.append(replace(placed, stage=replace(stage, sigmas=(), fitted=False), model=Softened(placed.model)))
        else:
            adapted.append(replace(placed, stage=stage))
    return adapted
