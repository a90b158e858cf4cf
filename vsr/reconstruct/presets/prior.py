"""What the prior makes of a preset, also of one that a user has changed. docs/api.md states these rules."""

from functools import partial

from vsr.errors import OptionError
from vsr.reconstruct.presets.networks import with_networks, without_networks
from vsr.reconstruct.presets.schedule import WORN, Preset, Schedule, with_each_schedule, with_kinds
from vsr.reconstruct.presets.tuned import TUNED


def usual_prior(preset: Preset) -> str:
    """The networks were trained on what the built-in stages give, so with other stages they must be asked for."""
    return "learned" if _has_built_in_stages(preset) and preset.traits.learned else "classic"


def with_prior(preset: Preset, prior: str, exact: bool) -> Preset:
    """With just the stages that may run. An ``exact`` result shrinks back to the input, as learned colour would not."""
    if prior not in ("learned", "classic"):
        raise OptionError(f"unknown prior {prior!r}", hint="use learned or classic")
    # The built-in stages for worn footage count on the network, and must not take the place of a user's own.
    for built_in in TUNED:
        if (prior, preset.schedules) != ("learned", built_in.schedules):
            preset = with_kinds(preset, {kind: {} for kind in WORN if getattr(preset, kind) == getattr(built_in, kind)})
    if prior == "classic":
        return with_each_schedule(preset, without_networks)
    traits = preset.traits
    if not traits.learned:
        raise OptionError(
            f"preset {preset.name} has no learned filter", hint="leave out the prior, or use a tuned preset"
        )
    if _has_built_in_stages(preset) and not _has_built_in_filters(preset):
        preset = with_each_schedule(preset, without_networks)
    preset = with_each_schedule(preset, partial(with_networks, luma=traits.learned, colour=traits.learned_colour))
    return with_each_schedule(preset, _without_learned_colour) if exact else preset


def _has_built_in_stages(preset: Preset) -> bool:
    is_built_in = (preset.schedules, preset.stills) in [(each.schedules, each.stills) for each in TUNED]
    return is_built_in and all(getattr(preset, kind) in [getattr(each, kind) for each in TUNED] for kind in WORN)


def _has_built_in_filters(preset: Preset) -> bool:
    """Whether its traits name the learned filters of the built-in preset whose stages it has."""
    own = preset.schedules, preset.traits.learned, preset.traits.learned_colour
    return own in [(each.schedules, each.traits.learned, each.traits.learned_colour) for each in TUNED]


def _without_learned_colour(stages: Schedule) -> Schedule:
    return tuple(stage for stage in stages if not (stage.filter.networks and stage.planes == "colour"))
