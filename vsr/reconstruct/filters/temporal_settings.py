"""The numbers of the temporal filter."""

from dataclasses import dataclass

from vsr.checks import check_number, check_whole
from vsr.motion.settings import Motion
from vsr.reconstruct.filters.collaborative import Collaborative
from vsr.reconstruct.filters.means import Means


@dataclass(frozen=True)
class TemporalSettings:
    motion: Motion
    spatial: Means | Collaborative | None = None
    spatial_weight: float = 0.2
    """Against 1 for a perfect member."""
    spatial_sigma: float = 3.5
    """The spatial filter's strength against the stage's sigma."""
    repeat: float = 0.02
    """Weight of a member whose pixels fall on the frame's own."""
    novelty: float = 0.5
    """Distance from the frame's own pixels, in input pixels, from which a member counts in full."""
    pairs: int = 4
    """How many of the motion's offsets are used. A later stage can take fewer, and keep the motion."""
    refine: tuple[int, ...] = ()
    """Iterations that start by improving the motion on the estimates, which alias less than the observations."""

    def __post_init__(self) -> None:
        check_whole("pairs", self.pairs, 1, 4)
        for name, least in (("spatial_weight", 1e-9), ("novelty", 1e-9), ("spatial_sigma", 0), ("repeat", 0)):
            check_number(name, getattr(self, name), least, 1e9)

    @property
    def offsets(self) -> tuple[int, ...]:
        return self.motion.offsets[: self.pairs]
