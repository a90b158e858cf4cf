"""What the engine asks of a filter, and what it gives one. Importing this does not import Numba."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from vsr.compute.planes import Plane
from vsr.geometry import Size
from vsr.reconstruct.window import Frame, Workspace

_BLOCK_FILTER_PLANES = 7  # sums, weights and matches of two steps, for each plane of each frame in reach

BATCH = 12
"""The most filtered frames that the engine takes from a sweep before it projects them."""


class Runner(Protocol):
    """A filter at work on one scene."""

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        """Filter each of ``active`` once, and yield it with its filtered planes, taken from the workspace's pool.

        ``window`` holds consecutive frames: ``active``, which is never empty, and, as far as the scene goes, the
        filter's radius to each side. Finished frames have lost their fixed planes. The engine replaces a frame's
        estimate as soon as it is yielded, and owns the planes from then on.
        """


@runtime_checkable
class Filter(Protocol):
    """The settings of the filter that a stage iterates. Implementations are frozen dataclasses."""

    @property
    def radius(self) -> int:
        """Frames to each side that filtering one frame reads."""

    def start(self, workspace: Workspace) -> Runner:
        """The filter at work on one scene."""


@dataclass(frozen=True)
class Load:
    """How much a stage gives its filter to work on."""

    active: float
    """Frames that are iterated at once."""
    window: float
    """Frames in the window, those included."""
    estimate_bytes: int
    """Of the planes that are filtered, for one frame."""
    input_bytes: int
    """Of one frame of the input."""
    input_size: Size
    guided: bool
    """Whether luma is finished, and only guides the other planes."""


@runtime_checkable
class Sized(Protocol):
    """A filter that declares its memory. Every built-in one does."""

    def memory(self, load: Load) -> float:
        """Peak bytes of its results and scratch, and of what it keeps with the frames."""


@runtime_checkable
class FarSighted(Protocol):
    """A filter that reads observations and motion from beyond its radius. It keeps the earlier ones itself."""

    @property
    def reach(self) -> int:
        """Frames to each side."""


def reach_of(filter: Filter) -> int:
    """Frames to each side of which a filter reads anything."""
    return max(filter.reach, filter.radius) if isinstance(filter, FarSighted) else filter.radius


def block_filter_memory(load: Load, radius: int) -> float:
    """What a filter takes that aggregates blocks into the frames within ``radius``."""
    summed = min(load.active, radius + 1) * _BLOCK_FILTER_PLANES
    return (summed + min(load.active, BATCH)) * load.estimate_bytes


def memory_of(filter: Filter, load: Load) -> float:
    """A user's own filter need not declare its memory, and is then allowed as much as the largest built-in kind."""
    return filter.memory(load) if isinstance(filter, Sized) else block_filter_memory(load, filter.radius)
