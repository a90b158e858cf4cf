"""The tuned presets' filter for video: groups of one match a frame, aligned to a fraction of a pixel."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vsr.motion.settings import Motion
from vsr.reconstruct.collaborative import Collaborative
from vsr.reconstruct.means import Means

if TYPE_CHECKING:
    from vsr.reconstruct.window import Frame, Workspace
    from vsr.vbm3d.planes import Plane


@dataclass(frozen=True)
class Temporal:
    """Each tile moves to a weighted mean of its matches in other frames and of a spatial filter's result.

    The stage's sigma is the spatial filter's. That filter takes over where no member matches, or none shows new detail.
    """

    motion: Motion
    spatial: Means | Collaborative | None = None
    spatial_weight: float = 0.2
    """Against 1 for a perfect member."""
    mismatch: float = 8.0
    """RMS difference in 8-bit levels at which a member counts a quarter."""
    repeat: float = 0.02
    """Weight of a member whose pixels fall on the frame's own."""
    novelty: float = 0.4
    """Distance from the frame's own pixels, in input pixels, from which a member counts in full."""
    refine: tuple[int, ...] = ()
    """Iterations that start by improving the motion on the estimates."""
    tiles: int = 1
    """Side of the patches for that, in units of 8 pixels: 1 or 2."""

    @property
    def radius(self) -> int:
        return max(self.motion.offsets)

    def start(self, workspace: "Workspace") -> "_Runner":
        return _Runner(self, workspace)


class _Runner:
    def __init__(self, settings: Temporal, workspace: "Workspace") -> None:
        from vsr.motion.tracker import Tracker

        self._settings, self._workspace = settings, workspace
        luma = workspace.axes[0]
        self._tracker = Tracker(settings.motion, (luma[0].low, luma[1].low), workspace.workers, workspace.pool)
        self._spatial = settings.spatial and settings.spatial.start(workspace)

    def sweep(self, window: "Sequence[Frame]", active: "Sequence[Frame]") -> "Iterator[tuple[Frame, list[Plane]]]":
        frames = {frame.number: frame for frame in window}
        # No frame may see a neighbour's new estimate: with momentum, that feedback diverges.
        waiting: deque[tuple[Frame, list[Plane]]] = deque()
        for frame in active:
            waiting.append((frame, self._filter(frame, frames)))
            if len(waiting) > self._settings.radius:
                yield waiting.popleft()
        yield from waiting

    def _filter(self, frame: "Frame", frames: "dict[int, Frame]") -> "list[Plane]":
        from vsr.motion.flow import new_field
        from vsr.motion.fuse import Weights, fuse

        settings, workspace = self._settings, self._workspace
        wanted = [frame.number + way * offset for offset in settings.motion.offsets for way in (-1, 1)]
        members = [frames[number] for number in wanted if number in frames]
        if settings.motion not in frame.motion:
            observed = {number: other.observed[0] for number, other in frames.items()}
            numbers = [member.number for member in members]
            field = self._tracker.track(frame.number, numbers, observed) if members else new_field((1, 1))
            frame.motion = {settings.motion: field}
        field = frame.motion[settings.motion]
        if members and frame.iteration in settings.refine:
            self._tracker.refine(field, frame.estimate[0], [member.estimate[0] for member in members], settings.tiles)

        priors = self._spatial.filter(frame, frame.estimate, frame.sigma) if self._spatial else frame.estimate
        shift = (
            (5 * frame.iteration + 3 * frame.number) % 8,
            (3 * frame.iteration + 5 * frame.number + frame.number // 8) % 8,
        )
        results = []
        for index, (plane, prior, axes) in enumerate(zip(frame.estimate, priors, workspace.axes, strict=True)):
            py, px = (1 / round(luma.low / axis.low) for luma, axis in zip(workspace.axes[0], axes, strict=True))
            unit = py * axes[0].scale, px * axes[1].scale, py, px
            weights = Weights(settings.mismatch, settings.spatial_weight, settings.repeat, settings.novelty, index == 0)
            results.append(prior if self._spatial else workspace.pool.take(plane.shape))
            planes = [member.estimate[index] for member in members]
            fuse(plane, planes, prior, field, unit, shift, weights, results[-1], workspace.workers)
        return results
