"""A stage of the loop, and all that the engine and the planner ask of its filter."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Protocol

from vsr.compute.planes import Plane
from vsr.geometry import Axis, Layout, Size
from vsr.observation.model import Model
from vsr.reconstruct.findings import Findings
from vsr.reconstruct.frame import Frame, Workspace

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


@dataclass(frozen=True)
class LargeFrames:
    """Where a stage stands in a job on large frames."""

    window_limit: int
    """The preset's. 0 sets no limit."""
    input_pixels: int
    full_size: bool
    """Whether the stage works at the output's size."""
    large: bool
    """Whether the size that it works at is large itself."""
    optional: bool
    """Whether it leaves every plane at the size that it came in, and so can be left out."""
    shortest_colour: bool = False
    """Whether colour gets only one iteration on its nearest neighbours, which leaves memory for the networks."""


class Filter(ABC):
    """What a stage iterates. Subclasses are frozen dataclasses of settings, and override what differs for them."""

    needs_motion: ClassVar[bool] = False
    """Whether it finds other frames only along the motion that an earlier stage has left."""
    leaves_motion: ClassVar[bool] = False
    projects: ClassVar[bool] = False
    """Whether it corrects a finished estimate, in one iteration, and makes the result agree with the input itself.

    Its stage works on the grids of the stage before.
    """
    reads_recorded: ClassVar[bool] = False
    """Whether it needs luma as it was read, which then waits with each frame."""
    replaces_prefilter: bool = False
    """Whether it takes out a codec's error and faint noise itself, so that the prefilter need not."""
    replaces_iterations: int = 0
    """The last iterations that are left out where it runs: of the first stage, or for colour, of the stage before."""

    @abstractmethod
    def start(self, workspace: Workspace) -> Runner:
        """The filter at work on one scene."""

    @property
    def radius(self) -> int:
        """Frames to each side whose estimates it reads."""
        return 0

    @property
    def lookahead(self) -> int:
        """Frames to each side of which it reads anything. Beyond its radius, it keeps the earlier ones itself."""
        return self.radius

    @property
    def networks(self) -> tuple[str, ...]:
        """The names of those that it runs. With the classic prior, a stage that has any is left out."""
        return ()

    def memory(self, load: Load) -> float:
        """Peak bytes of its results and scratch, and of what it keeps with the frames. This suits a block filter."""
        summed = min(load.active, self.radius + 1) * _BLOCK_FILTER_PLANES
        return (summed + min(load.active, BATCH)) * load.estimate_bytes

    def is_useful(self, model: Model, axes: tuple[Axis, Axis], codec_error: float) -> bool:
        """Whether a scene from this camera, with this error in levels RMS, has anything for it to find."""
        return True

    def is_needed(self, findings: Findings, layout: Layout) -> bool:
        """The same for what only the scene's own pictures tell. Until they are seen, its memory is counted."""
        return True

    def for_damage(self, stage: "Stage", damage: float) -> "Stage":
        """Its stage, for a scene that is off by so many levels RMS."""
        return stage

    def for_still(self, stage: "Stage", frames: int) -> "Stage":
        """Its stage, for the best single picture from so many frames to each side."""
        return stage

    def for_large_frames(self, stage: "Stage", frames: LargeFrames) -> "Stage | None":
        """Its stage with less memory, or None to leave it out. A frame lags the last, so iterations have to go."""
        if not frames.window_limit or not self.radius:
            return stage
        sigmas, most = stage.sigmas, frames.window_limit * max(stage.stagger, 1)
        if frames.full_size and len(sigmas) > most:
            sigmas = tuple(sigmas[round(index * (len(sigmas) - 1) / max(most - 1, 1))] for index in range(most))
        return replace(stage, together=1, sigmas=sigmas)


@dataclass(frozen=True)
class Stage:
    """Enlarge the last stage's estimate, then repeat: filter it, and make it agree with the observation."""

    scale: float
    """Size against the input. The last stage, and any of the same scale, always work at the output's size."""
    filter: Filter
    sigmas: tuple[float, ...]
    """The filter's strength in each iteration, in 8-bit levels."""
    stagger: int = 1
    """Iterations by which each frame lags the one before. 0 holds a whole scene in memory and iterates it as one."""
    together: int = 1
    """Frames that start a scene without lag, so that the first has neighbours as far along as itself."""
    gain: float = 1.0
    """Factor on the residual that is carried back."""
    momentum: float = 0.0
    """Share of an iteration's change that is added again before the next."""
    tolerance: float = 0.0
    """A frame stops early when an iteration moves it by less than this, in 8-bit levels RMS."""
    fitted: bool = False
    """Whether the stage starts and ends with a projection of gain 1, whatever ``gain`` is in between."""
    slack: float = 0.0
    """The last projection leaves a residual of about this many levels RMS alone, as noise."""
    planes: Literal["all", "luma", "colour"] = "all"
    """With ``luma`` the other planes wait for a later stage. ``colour`` iterates those, with luma as their guide."""
