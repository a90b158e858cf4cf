"""The tuned presets' filter for video: groups of one match a frame, aligned to a fraction of a pixel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from vsr.checks import check_number, check_whole
from vsr.compute.copying import copy_plane
from vsr.compute.planes import Plane
from vsr.motion.fuse import Weights, fuse
from vsr.motion.tracker import Motion, Tracker
from vsr.motion.warp import Flow
from vsr.reconstruct.filters.collaborative import Collaborative
from vsr.reconstruct.filters.means import Means
from vsr.reconstruct.filters.own import declared
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.stage import Filter, LargeFrames, Load, Stage

_NODE_BYTES = 96
_FIELD_SPATIAL = 1.8  # times the spatial filter's weight; a field has half the rows, so there is more to fill in

# For each level of damage:
_SPATIAL_WEIGHT = 0.03  # that the spatial filter gains
_LEAST_SIGMA = 1.6  # levels below which sigma does not fall
_HALF_GAIN = 3.5  # levels of damage at which the projections' gain is halved
_DAMAGED_REPEAT = 0.1  # least weight of a frame that shows nothing new: its error is another, and averages out
_COLOUR_REPEAT = 1.0  # the same for colour, whose blotches no spatial filter can tell from the scene


@dataclass(frozen=True)
class Temporal(Filter):
    """Each tile moves to a weighted mean of its matches in the reference frames and of a spatial filter's result.

    A match that differs by the stage's sigma, RMS, counts a quarter. The spatial filter takes over where there is no
    good match, or none shows new detail.
    """

    leaves_motion = True

    motion: Motion
    spatial: Means | Collaborative | None = None
    spatial_weight: float = 0.2
    """Against 1 for a perfect reference."""
    spatial_sigma: float = 3.5
    """The spatial filter's strength against the stage's sigma."""
    repeat: float = 0.02
    """Weight of a reference whose pixels fall on the frame's own."""
    novelty: float = 0.5
    """Distance from the frame's own pixels, in input pixels, from which a reference counts in full."""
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

    @property
    def radius(self) -> int:
        return max(self.offsets)

    def memory(self, load: Load) -> float:
        nodes = load.input_size[0] * load.input_size[1] / self.motion.spacing**2
        pyramid = 0 if load.guided else 2 * load.input_bytes
        results = declared(self.spatial).memory(load) if self.spatial else load.active * load.estimate_bytes
        return results + load.window * (nodes * _NODE_BYTES + pyramid)

    def for_damage(self, stage: Stage, damage: float) -> Stage:
        spatial_weight = self.spatial_weight + _SPATIAL_WEIGHT * damage
        repeat = max(self.repeat, _COLOUR_REPEAT if stage.planes == "colour" else _DAMAGED_REPEAT)
        return replace(
            stage,
            filter=replace(self, spatial_weight=spatial_weight, repeat=repeat),
            sigmas=tuple(max(sigma, _LEAST_SIGMA * damage) for sigma in stage.sigmas),
            gain=stage.gain / (1 + (damage / _HALF_GAIN) ** 2),
        )

    def for_large_frames(self, stage: Stage, frames: LargeFrames) -> Stage | None:
        """Each frame that waits for its colour holds its whole luma."""
        if stage.planes == "colour" and frames.shortest_colour:
            stage = replace(stage, filter=replace(self, pairs=1), sigmas=stage.sigmas[:1])
        return super().for_large_frames(stage, frames)

    def start(self, workspace: Workspace) -> "TemporalRunner":
        return TemporalRunner(self, workspace)


class TemporalRunner:
    def __init__(self, settings: Temporal, workspace: Workspace) -> None:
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

    def _flow(self, frame: Frame, references: list[Frame], frames: dict[int, Frame]) -> Flow:
        """The frame's motion: inherited if an earlier stage found it for these references, in this order."""
        settings, numbers = self._settings, [reference.number for reference in references]
        if frame.motion is None or frame.motion[1][: len(numbers)] != numbers:
            observed = {number: other.observed[0] for number, other in frames.items()}
            frame.motion = self._tracker.track(frame.number, numbers, observed), numbers
        if references and frame.iteration in settings.refine and not self._workspace.fixed:
            self._tracker.refine(
                frame.motion[0], frame.estimate[0], [reference.estimate[0] for reference in references]
            )
            frame.motion = frame.motion[0], numbers
        return frame.motion[0]

    def _weights(self, frame: Frame, luma: bool) -> Weights:
        settings, is_field = self._settings, frame.parity is not None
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
        references = [frames[number] for number in wanted if number in frames]
        flow = self._flow(frame, references, frames)
        if frame.gives == "motion":
            return [copy_plane(own, workspace.pool.take(own.shape), workspace.workers) for own in frame.estimate]
        if self._spatial:
            priors = results = self._spatial.filter(frame, frame.estimate, settings.spatial_sigma * frame.sigma)
        else:
            priors, results = (
                frame.estimate,
                [workspace.pool.take(own.shape) for own in frame.estimate[workspace.fixed :]],
            )
        # The tiles move with every iteration and frame, so that their edges leave no grid.
        shift = (5 * frame.iteration + 3 * frame.number) % 8, (3 * frame.iteration + frame.number) % 8
        parities = [each.parity for each in (frame, *references)]
        for index in range(workspace.fixed - len(frame.estimate), 0):
            plane, planes = frame.estimate[index], [reference.estimate[index] for reference in references]
            weights = self._weights(frame, luma=plane is frame.estimate[0])
            unit = self._units[index]
            fuse(plane, planes, priors[index], flow, unit, shift, weights, results[index], workspace.workers, parities)
        return results
