"""Refusing a preset that cannot run, before any work. Filters check their own settings when they are made."""

import math
from collections.abc import Mapping
from typing import Any

from vsr.checks import check_number, check_whole
from vsr.errors import OptionError
from vsr.observation.model import Model
from vsr.reconstruct.filters.filter import Filter
from vsr.reconstruct.presets.schedule import Preset, Stage

_LARGEST_SCALE = 64
_LARGEST_SIGMA = 1e4  # levels; far beyond any use, and its square still fits float32
_LARGEST_FACTOR = 4  # for gain and momentum, either of which diverges well below this


def check_preset(preset: Preset) -> None:
    """Raise ``OptionError`` for the first field that is wrong."""
    if not isinstance(preset.name, str):
        raise OptionError(f"a preset's name must be text, not {preset.name!r}")
    owner = f"preset {preset.name}"
    if not isinstance(preset.model, Model):
        raise OptionError(f"{owner} needs the model of a built-in preset, not {preset.model!r}")
    if preset.colour not in ("joint", "separate"):
        raise OptionError(f"{owner}'s colour must be joint or separate, not {preset.colour!r}")
    check_whole("window_limit", preset.window_limit, 0, math.inf, owner)
    if not preset.schedules:
        raise OptionError(f"{owner} has no schedules: give the stages for at least one scale")
    for schedules in (preset.schedules, preset.stills or {}):
        if not isinstance(schedules, Mapping):
            raise OptionError(f"{owner}'s schedules and stills must map each scale to its stages")
        for scale, stages in schedules.items():
            check_number("scale", scale, 1, _LARGEST_SCALE, owner)
            _check_stages(stages, f"{owner} at scale {float(scale):g}")


def _check_stages(stages: Any, owner: str) -> None:
    if not isinstance(stages, tuple | list) or not stages or not all(isinstance(each, Stage) for each in stages):
        raise OptionError(f"{owner} needs a tuple of one or more stages")
    for number, stage in enumerate(stages, 1):
        _check_stage(stage, f"{owner}: stage {number}")


def _check_stage(stage: Stage, owner: str) -> None:
    check_number("scale", stage.scale, 1, _LARGEST_SCALE, owner)
    if not isinstance(stage.filter, Filter):
        raise OptionError(f"{owner}'s filter needs a radius and a start method, which {stage.filter!r} lacks")
    check_whole("filter's radius", stage.filter.radius, 0, math.inf, owner)
    if not isinstance(stage.sigmas, tuple | list):
        raise OptionError(f"{owner}'s sigmas must be a tuple of numbers, not {stage.sigmas!r}")
    for sigma in stage.sigmas:
        check_number("sigma", sigma, 0, _LARGEST_SIGMA, owner)
    check_whole("stagger", stage.stagger, 0, math.inf, owner)
    check_whole("together", stage.together, 0, math.inf, owner)
    check_number("gain", stage.gain, 0, _LARGEST_FACTOR, owner)
    check_number("momentum", stage.momentum, -1, _LARGEST_FACTOR, owner)
    check_number("tolerance", stage.tolerance, 0, _LARGEST_SIGMA, owner)
    check_number("slack", stage.slack, 0, _LARGEST_SIGMA, owner)
    if stage.planes not in ("all", "luma", "colour"):
        raise OptionError(f"{owner}'s planes must be all, luma or colour, not {stage.planes!r}")
