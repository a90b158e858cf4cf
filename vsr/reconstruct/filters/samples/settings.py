"""The numbers of the filter that fits other frames' pixels."""

import math
from dataclasses import dataclass

from vsr.checks import check_number, check_whole
from vsr.errors import OptionError
from vsr.reconstruct.filters.collaborative import Collaborative
from vsr.reconstruct.filters.means import Means


@dataclass(frozen=True)
class SampleSettings:
    """The stage's sigma is the RMS residual, in levels, at which a member counts about a third."""

    offsets: tuple[int, ...]
    """Distances in frames, each taken both ways. Members are worked on eight at a time."""
    spatial: Means | Collaborative
    spatial_weight: float = 0.3
    """Share of the way to the spatial filter's result that an iteration goes."""
    spatial_sigma: float = 0.55
    """The spatial filter's strength against the stage's sigma."""
    anchor: float = 0.08
    """Share of the way back to the earlier stage's estimate that an iteration goes."""
    step: float = 1.2
    """Towards the samples, against the step that would fit the best observed band at once."""
    caution: float = 0.4
    """Perfect samples in one input pixel with which the step is taken by half."""
    renew: int = 3
    """Iterations after which the samples are weighed again, and their motion is improved."""
    coarse_cut: float = 0.9
    """Share of a residual's local mean that is put down to changing light, and ignored."""
    coarse_doubt: float = 5.0
    """How much that mean counts against a member, beside the rest of the residual."""
    bend_doubt: float = 3.0
    """How much it counts against a member that its motion bends, as at the edge of a moving thing."""
    distance_doubt: float = 0.02
    """How much each frame of distance counts against a member."""
    pooling: tuple[float, float, float] = (0.4, 1.0, 0.2)
    """As for ``Motion``, with equations that are summed over a node's pixels."""
    least_aliasing: float = 0.0
    """The stage is left out unless the camera passes this share of a wave as fine as the input's pixels."""

    def __post_init__(self) -> None:
        if not self.offsets or len(set(self.offsets)) != len(self.offsets):
            raise OptionError(f"the filter needs one or more different offsets, not {self.offsets}")
        for offset in self.offsets:
            check_whole("offset", offset, 1, math.inf)
        check_whole("renew", self.renew, 1, math.inf)
        for name in ("spatial_weight", "anchor", "coarse_cut", "least_aliasing"):
            check_number(name, getattr(self, name), 0, 1)
        for name in ("spatial_sigma", "step", "coarse_doubt", "bend_doubt", "distance_doubt"):
            check_number(name, getattr(self, name), 0, 1000)
        for value in (self.caution, *self.pooling):
            check_number("caution and pooling", value, 0.001, 1000)
