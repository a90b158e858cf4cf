"""Where the learned stages stand in a schedule."""

from vsr.reconstruct.filters.learned import Learned
from vsr.reconstruct.filters.learned_colour import LearnedColour
from vsr.reconstruct.presets.schedule import Schedule
from vsr.reconstruct.stage import Stage

_ONCE = (0.0,)  # one iteration; a network takes no sigma


def without_networks(stages: Schedule) -> Schedule:
    return tuple(stage for stage in stages if not stage.filter.networks)


def with_networks(stages: Schedule, luma: Learned, colour: LearnedColour | None) -> Schedule:
    """Luma's learned stage follows the last stage of luma, and colour's comes last.

    A learned filter that the stages have already is kept, in place of the one that is given.
    """
    luma = next((stage.filter for stage in stages if isinstance(stage.filter, Learned)), luma)
    colour = next((stage.filter for stage in stages if isinstance(stage.filter, LearnedColour)), colour)
    plain = without_networks(stages)
    split = max((at for at, stage in enumerate(plain, 1) if stage.planes != "colour"), default=len(plain))
    last = [Stage(plain[-1].scale, colour, _ONCE, planes="colour")] if colour else []
    return *plain[:split], Stage(plain[split - 1].scale, luma, _ONCE, planes="luma"), *plain[split:], *last
