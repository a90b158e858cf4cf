"""A user's preset as 0.3.0 and earlier stored it. names.py takes the names that its settings had."""

from vsr.reconstruct.presets.networks import without_networks
from vsr.reconstruct.presets.schedule import WORN, Preset, with_each_schedule, with_kinds
from vsr.reconstruct.presets.tuned import TUNED


def from_version_1(preset: Preset) -> Preset:
    """It lists no learned stages, and none for compressed footage. Built-in stages got both when they ran."""
    for built_in in TUNED:
        plain = with_each_schedule(built_in, without_networks)
        if preset.traits.learned and preset.schedules == plain.schedules:
            stills = built_in.stills if preset.stills == plain.stills else preset.stills
            worn = {kind: getattr(built_in, kind) for kind in WORN}
            return with_kinds(preset, {"schedules": built_in.schedules, "stills": stills, **worn})
    return preset
