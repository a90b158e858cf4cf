"""The temporal filter at work on one scene."""

from collections.abc import Iterator, Sequence

from vsr.compute.planes import Plane
from vsr.motion.fuse import Weights, fuse
from vsr.motion.tracker import Tracker
from vsr.motion.warp import Field
from vsr.reconstruct.filters.temporal_settings import TemporalSettings
from vsr.reconstruct.window import Frame, Workspace

_FIELD_SPATIAL = 1.8  # times the spatial filter's weight; a field has half the rows, so there is more to fill in


class TemporalRunner:
    def __init__(self, settings: TemporalSettings, workspace: Workspace) -> None:
        self._settings, self._workspace = settings, workspace
        luma = workspace.axes[0]
        self._tracker = Tracker(settings.motion, (luma[0].low, luma[1].low), workspace.workers)
        self._spatial = settings.spatial.start(workspace) if settings.spatial else None
        self._units = []
        for axes in workspace.axes:
            down, across = (1 / round(full.low / own.low) for full, own in zip(luma, axes, strict=True))
            self._units.append((down * axes[0].scale, across * axes[1].scale, down, across))

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        frames = {frame.number: frame for frame in window}
        # No frame may see a neighbour's new estimate: with momentum, that feedback diverges.
        newest_first = active[::-1]  # the newest takes longest, as it still has to be tracked
        results = self._workspace.workers.each(lambda frame: self._filter(frame, frames), newest_first)
        yield from zip(active, results[::-1], strict=True)

    def _field(self, frame: Frame, members: list[Frame], frames: dict[int, Frame]) -> Field:
        """The frame's motion: inherited if an earlier stage found it for these members, in this order."""
        settings, numbers = self._settings, [member.number for member in members]
        if frame.motion is None or frame.motion[1][: len(numbers)] != numbers:
            observed = {number: other.observed[0] for number, other in frames.items()}
            frame.motion = self._tracker.track(frame.number, numbers, observed), numbers
        if members and frame.iteration in settings.refine and not self._workspace.fixed:
            self._tracker.refine(frame.motion[0], frame.estimate[0], [member.estimate[0] for member in members])
            frame.motion = frame.motion[0], numbers
        return frame.motion[0]

    def _weights(self, frame: Frame, luma: bool) -> Weights:
        settings, is_field = self._settings, frame.recorded is not None
        return Weights(
            mismatch=max(frame.sigma, 1e-3),
            prior=settings.spatial_weight * (_FIELD_SPATIAL if is_field else 1),
            repeat=settings.repeat,
            novelty=settings.novelty,
            brightness=1.0 if luma else 0.0,
        )

    def _filter(self, frame: Frame, frames: dict[int, Frame]) -> list[Plane]:
        settings, workspace = self._settings, self._workspace
        wanted = [frame.number + way * offset for offset in settings.offsets for way in (-1, 1)]
        members = [frames[number] for number in wanted if number in frames]
        field = self._field(frame, members, frames)
        if self._spatial:
            priors = results = self._spatial.filter(frame, frame.estimate, settings.spatial_sigma * frame.sigma)
        else:
            priors, results = (
                frame.estimate,
                [workspace.pool.take(own.shape) for own in frame.estimate[workspace.fixed :]],
            )
        # The tiles move with every iteration and frame, so that their edges leave no grid.
        shift = (5 * frame.iteration + 3 * frame.number) % 8, (3 * frame.iteration + frame.number) % 8
        parities = [each.recorded for each in (frame, *members)]
        for index in range(workspace.fixed - len(frame.estimate), 0):
            plane, planes = frame.estimate[index], [member.estimate[index] for member in members]
            weights = self._weights(frame, luma=plane is frame.estimate[0])
            unit = self._units[index]
            fuse(plane, planes, priors[index], field, unit, shift, weights, results[index], workspace.workers, parities)
        return results
