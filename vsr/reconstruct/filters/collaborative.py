"""V-BM3D as the filter of a stage."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vsr.checks import check_number, check_whole
from vsr.compute.planes import Plane
from vsr.errors import OptionError
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.stage import Filter, Load
from vsr.vbm3d.parameters import MAX_RADIUS, Step, check_step
from vsr.vbm3d.stream import FilterInput, filter_stream

__all__ = ["Collaborative", "CollaborativeRunner", "Step"]


@dataclass(frozen=True)
class Collaborative(Filter):
    """Block matching and collaborative shrinkage, in one step or two. Chroma is grouped by luma's likeness."""

    step: Step
    pilot: Step | None = None
    """A step before it, whose result ``step`` matches on and takes its Wiener gains from."""
    radius: int = 0
    """Frames searched to each side."""
    reuse: int = 1
    """Iterations that use the same matches."""
    shift: bool = True
    """Whether the grid of reference blocks moves from frame to frame, and from one matching to the next."""
    chroma: float = 1.0
    """Factor on sigma for the planes after the first."""
    hold: int = 1
    """As another filter's spatial part: iterations that get the same correction, which changes only slowly."""

    def __post_init__(self) -> None:
        check_whole("radius", self.radius, 0, MAX_RADIUS)
        check_whole("reuse", self.reuse, 1, math.inf)
        check_whole("hold", self.hold, 1, math.inf)
        check_number("chroma factor", self.chroma, 0, math.inf)
        check_step("step", self.step)
        if self.pilot is not None:
            check_step("pilot", self.pilot)
        if self.shift not in (True, False):
            raise OptionError(f"the filter's shift must be True or False, not {self.shift!r}")

    def memory(self, load: Load) -> float:
        scratch = super().memory(load) + (self.hold > 1) * load.active * load.estimate_bytes
        if self.reuse == 1:
            return scratch
        # Frames beyond those that are being summed keep their matches too. A member takes as many bytes as a pixel.
        members = sum(step.group / step.step**2 for step in (self.step, self.pilot) if step)
        return scratch + max(load.active - self.radius - 1, 0) * members * load.estimate_bytes

    def start(self, workspace: Workspace) -> "CollaborativeRunner":
        return CollaborativeRunner(self, workspace)


@dataclass(frozen=True)
class CollaborativeRunner:
    """The filter at work. It keeps each frame's matches in the frame's notes."""

    settings: Collaborative
    workspace: Workspace

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        """Filter the active frames together: each group adds to all the active frames that its members lie in."""
        chosen = set(active)
        frames = [frame for frame in window if len(frame.estimate) == len(active[0].estimate)]  # those with a guide
        pictures = (
            self._picture(frame, frame.estimate, frame.sigma) if frame in chosen else FilterInput(frame.estimate, None)
            for frame in frames
        )
        for frame, planes in zip(frames, self._run(pictures, self.settings.radius), strict=True):
            if planes:
                yield frame, planes

    def filter(self, frame: Frame, planes: Sequence[Plane], sigma: float) -> list[Plane]:
        """Filter padded planes by themselves, as this iteration of ``frame``. The result comes from the pool."""
        pool, held = self.workspace.pool, frame.notes.get("corrections", [])
        if held and frame.iteration % self.settings.hold:
            pairs = zip(planes[-len(held) :], held, strict=True)
            return [np.add(plane, correction, out=pool.take(plane.shape)) for plane, correction in pairs]
        (results,) = self._run(iter([self._picture(frame, planes, sigma)]), 0)
        if self.settings.hold > 1:
            if not held:
                held = frame.notes["corrections"] = [pool.take(result.shape) for result in results]
                frame.borrowed += held
            for result, plane, correction in zip(results, planes[-len(held) :], held, strict=True):
                np.subtract(result, plane, out=correction)
        return results

    def _picture(self, frame: Frame, planes: Sequence[Plane], sigma: float) -> FilterInput:
        settings, matches = self.settings, None
        matching = frame.iteration // settings.reuse
        if settings.reuse > 1:
            made, kept = frame.notes.get("matches", (None, {}))
            matches = kept if made == matching else {}
            frame.notes["matches"] = matching, matches
        guided = self.workspace.fixed and not settings.pilot  # a pilot's luma has to be filtered, to guide in turn
        sigmas = [None if guided else sigma] + [sigma * settings.chroma] * (len(planes) - 1)
        return FilterInput(planes, sigmas, frame.number + matching if settings.shift else 0, matches)

    def _run(self, pictures: Iterator[FilterInput], radius: int) -> Iterator[list[Plane]]:
        settings, workspace = self.settings, self.workspace
        results = filter_stream(pictures, settings.pilot, settings.step, radius, workspace.workers, workspace.pool)
        return (planes for _, planes in results)
