"""Refusing a preset that cannot run, before any work. Filters check their own settings when they are made."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vsr.checks import check_number, check_whole
from vsr.errors import OptionError
from vsr.observation.model import Model
from vsr.reconstruct.filters.learned import Learned
from vsr.reconstruct.filters.learned_colour import LearnedColour
from vsr.reconstruct.filters.own import declared
from vsr.reconstruct.presets.schedule import KINDS, Prefiltering, Preset, Schedule, Traits
from vsr.reconstruct.stage import Stage

_LARGEST_SCALE = 64
_LARGEST_SIGMA = 1e4  # levels; far beyond any use, and its square still fits float32
_LARGEST_FACTOR = 4  # for gain and momentum, either of which diverges well below this


def checked_preset(preset: Preset) -> Preset:
    """The same preset in plain types. Raises ``OptionError`` for the first field that is wrong."""
    if not isinstance(preset.name, str):
        raise OptionError(f"a preset's name must be text, not {preset.name!r}")
    owner = f"preset {preset.name}"
    if not isinstance(preset.model, Model):
        raise OptionError(f"{owner} needs the model of a built-in preset, not {preset.model!r}")
    if preset.colour not in ("joint", "separate"):
        raise OptionError(f"{owner}'s colour must be joint or separate, not {preset.colour!r}")
    limit = 0 if preset.window_limit in (None, math.inf) else _count(preset.window_limit)
    check_whole("window_limit", limit, 0, math.inf, owner)
    if not preset.schedules:
        raise OptionError(f"{owner} has no schedules", hint="give the stages for at least one scale")
    _check_traits(preset.tuned_traits, owner)
    kinds: dict[str, Any] = {kind: _checked_schedules(getattr(preset, kind) or {}, owner) for kind in KINDS}
    for scale, stages in kinds["schedules"].items():
        _warn_of_missing_motion(stages, f"{owner} at scale {float(scale):g}")
    return replace(preset, **kinds, window_limit=limit)


def _check_traits(traits: Any, owner: str) -> None:
    if not isinstance(traits, Traits) or not isinstance(traits.prefilter, Prefiltering):
        raise OptionError(f"{owner} needs the tuned_traits of a built-in preset, not {traits!r}")
    if not isinstance(traits.learned, Learned | None):
        raise OptionError(f"{owner} needs the learned filter of a built-in preset, or None, not {traits.learned!r}")
    if not isinstance(traits.learned_colour, LearnedColour | None):
        raise OptionError(f"{owner} needs the learned_colour of a built-in preset, or None")
    check_number("prefilter's noise_share", traits.prefilter.noise_share, 0.01, _LARGEST_FACTOR, owner)
    check_number("prefilter's two_steps_from", traits.prefilter.two_steps_from or 0, 0, math.inf, owner)


def _warn_of_missing_motion(stages: Schedule, owner: str) -> None:
    """Such a preset runs, but not as its author can have meant."""
    for number, stage in enumerate(stages, 1):
        if stage.sigmas and stage.filter.leaves_motion:
            return
        if stage.sigmas and stage.filter.needs_motion:
            advice = "it follows the motion that an earlier stage finds, so put a temporal stage before it"
            warnings.warn(f"{owner}: stage {number} uses no other frames: {advice}", stacklevel=2)


def _number(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and not value.ndim else value


def _count(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else _number(value)


def _sequence(values: Any) -> Any:
    """An array, a range or the like as a tuple. Anything else is left for the check."""
    if isinstance(values, np.ndarray) and values.ndim:
        return tuple(values.tolist())
    return tuple(values) if isinstance(values, Sequence) and not isinstance(values, str | bytes) else values


def _checked_schedules(schedules: Any, owner: str) -> dict[float, Schedule]:
    if not isinstance(schedules, Mapping):
        raise OptionError(f"{owner}'s schedules, stills, compressed and tapes must map each scale to its stages")
    checked = {}
    for scale, given in schedules.items():
        check_number("scale", scale, 1, _LARGEST_SCALE, owner)
        where, stages = f"{owner} at scale {float(scale):g}", _sequence(given)
        if not isinstance(stages, tuple) or not stages or not all(isinstance(each, Stage) for each in stages):
            raise OptionError(f"{where} needs a tuple of one or more stages")
        checked[scale] = tuple(_plain_stage(each, f"{where}: stage {at}") for at, each in enumerate(stages, 1))
        if all(stage.filter.projects for stage in checked[scale]):
            raise OptionError(f"{where} needs a stage that enlarges: a learned filter only corrects what that gives")
    return checked


def _plain_stage(stage: Stage, owner: str) -> Stage:
    if not hasattr(stage.filter, "radius") or not hasattr(stage.filter, "start"):
        raise OptionError(f"{owner}'s filter needs a radius and a start method, which {stage.filter!r} lacks")
    sigmas = _sequence(stage.sigmas)
    plain = replace(
        stage,
        filter=declared(stage.filter),
        sigmas=tuple(map(_number, sigmas)) if isinstance(sigmas, tuple) else sigmas,
        stagger=_count(stage.stagger),
        together=_count(stage.together),
        gain=_number(stage.gain),
        momentum=_number(stage.momentum),
        tolerance=0.0 if stage.tolerance is None else _number(stage.tolerance),
        slack=0.0 if stage.slack is None else _number(stage.slack),
    )
    _check_stage(plain, owner)
    return plain


def _check_stage(stage: Stage, owner: str) -> None:
    check_number("scale", stage.scale, 1, _LARGEST_SCALE, owner)
    check_whole("filter's radius", stage.filter.radius, 0, math.inf, owner)
    if not isinstance(stage.sigmas, tuple):
        raise OptionError(f"{owner}'s sigmas must be a sequence of numbers, not {stage.sigmas!r}")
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
