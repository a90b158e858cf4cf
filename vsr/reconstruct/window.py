"""What the engine and a filter share: the frames of the sliding window."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from vsr.compute.planes import Plane, PlanePool
from vsr.compute.workers import Workers
from vsr.geometry import Axis


@dataclass(eq=False)
class Frame:
    """One frame on its way through the stages. Its planes are padded, luma first; estimates have extended edges."""

    number: int
    """Place in the whole clip, from 0."""
    observed: list[Plane]
    estimate: list[Plane]
    iteration: int = 0
    """Iterations done in the present stage."""
    sigma: float = 0.0
    """The filter's strength for the coming iteration; the last one's once the frame is finished."""
    notes: dict[str, Any] = field(default_factory=dict)
    """What a filter keeps with the frame, such as its matches. Each stage starts with none."""
    motion: tuple[Any, list[int]] | None = None
    """The motion field, and the numbers of the frames that it leads to. Later stages inherit it."""


@dataclass(frozen=True)
class Workspace:
    """The geometry of one stage, and the means to work with."""

    axes: Sequence[tuple[Axis, Axis]]
    """Vertical and horizontal, for each plane."""
    workers: Workers
    pool: PlanePool
    fixed: int = 0
    """Leading planes that only guide. A filter may leave them out of its result."""


class Runner(Protocol):
    """A filter at work on one scene."""

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        """Filter each of ``active`` once, and yield it with its filtered planes, taken from the workspace's pool.

        ``window`` holds consecutive frames: ``active`` and, as far as the scene goes, the filter's radius to each
        side. Finished frames have lost their fixed planes. The engine replaces a frame's estimate as soon as it is
        yielded, and owns the planes from then on.
        """
