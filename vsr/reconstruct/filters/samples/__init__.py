"""The filter that fits a frame's estimate to other frames' own pixels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from vsr.checks import check_number, check_whole
from vsr.compute.copying import copy_plane
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, new_plane, padded
from vsr.compute.vector import LANES
from vsr.errors import OptionError
from vsr.geometry import Axis
from vsr.motion.affine import Affine
from vsr.motion.flow import FlowSolver, Hop
from vsr.motion.samples import Nodes
from vsr.motion.warp import Flow
from vsr.observation.footprint import Footprint
from vsr.observation.model import Model
from vsr.reconstruct.filters.collaborative import Collaborative
from vsr.reconstruct.filters.means import Means
from vsr.reconstruct.filters.own import declared
from vsr.reconstruct.filters.samples.arithmetic import mix, shortfall
from vsr.reconstruct.filters.samples.evidence import Evidence, Reference, Tools, Weighting
from vsr.reconstruct.filters.samples.lens import Lens
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.stage import Filter, LargeFrames, Load, Stage

ALIASED = 0.58
"""The share of the finest wave that a camera which aliases passes, at the least. Bicubic shrinking passes 0.49."""

_SPACING = 4  # input pixels between nodes
_LEAST_POWER = 0.25  # a soft camera leaves less unobserved than this, but its projection is not exact either
_NOISE_SIGMA = 3.0  # the spatial filter's sigma for each level by which samples disagree
_CLEAN = 2.0  # squared levels; where samples differ by less, a frame's own pixels are kept as they are
_LARGE_INPUT = 0.3e6  # pixels, above which the references do not fit within the memory of a limited window

_PLANES = 3  # for each frame under way: the first estimate, and what the samples ask for, with its weight
_SCRATCH_PLANES = 6
_BYTES_A_SAMPLE = 7  # its residual, and its share of the values on nodes
_FLOW_BYTES = 40  # for each input pixel, of the densest motion that an earlier stage leaves


@dataclass(frozen=True)
class Samples(Filter):
    """A step of gradient descent on the difference between the reference frames' pixels and the blurred estimate.

    It works on luma, and follows the motion that an earlier ``Temporal`` stage found. It reads no other estimate, so
    detail comes at first hand, and from far more frames than the window could iterate. The stage's sigma is the RMS
    residual, in levels, at which a reference counts about a third.
    """

    needs_motion = True

    offsets: tuple[int, ...]
    """Distances in frames, each taken both ways. References are worked on eight at a time."""
    spatial: Means | Collaborative
    spatial_weight: float = 0.3
    """Share of the way to the spatial filter's result that an iteration goes."""
    spatial_sigma: float = 0.55
    """The spatial filter's strength against the stage's sigma."""
    anchor: float = 0.08
    """Share of the way back to the earlier stage's estimate that an iteration goes."""
    step: float = 1.2
    """Towards the samples, against the step that would fit the best observed band at once."""
    damping: float = 0.4
    """The step is taken times ``w / (w + damping)``, where ``w`` is the samples' weight in one input pixel."""
    renew: int = 3
    """Iterations after which the samples are weighed again, and their motion is improved."""
    coarse_cut: float = 0.9
    """Share of a residual's local mean that is put down to changing light, and ignored."""
    coarse_penalty: float = 5.0
    """How much that mean counts against a reference, beside the rest of the residual."""
    curvature_penalty: float = 3.0
    """How much it counts against a reference that its motion bends, as at the edge of a moving thing."""
    distance_penalty: float = 0.02
    """How much each frame of distance counts against a reference."""
    pooling: tuple[float, float, float] = (0.4, 1.0, 0.2)
    """As for ``Motion``, with equations that are summed over a node's pixels."""
    least_aliasing: float = 0.0
    """The stage is left out unless the camera passes this share of a wave as fine as the input's pixels."""
    max_codec_error: float = 1.0
    """Levels RMS above which it is left out too: a codec throws the aliasing away, and it would fit the blocks."""
    max_aliased_codec_error: float = 5.0
    """The same for a camera that aliases, at scales above 2."""

    def __post_init__(self) -> None:
        if not self.offsets or len(set(self.offsets)) != len(self.offsets):
            raise OptionError(f"the filter needs one or more different offsets, not {self.offsets}")
        for offset in self.offsets:
            check_whole("offset", offset, 1, math.inf)
        check_whole("renew", self.renew, 1, math.inf)
        for name in ("spatial_weight", "anchor", "coarse_cut", "least_aliasing"):
            check_number(name, getattr(self, name), 0, 1)
        for name in (
            "spatial_sigma",
            "step",
            "coarse_penalty",
            "curvature_penalty",
            "distance_penalty",
            "max_codec_error",
            "max_aliased_codec_error",
        ):
            check_number(name, getattr(self, name), 0, 1000)
        for value in (self.damping, *self.pooling):
            check_number("damping and pooling", value, 0.001, 1000)

    @property
    def lookahead(self) -> int:
        return max(self.offsets)

    def memory(self, load: Load) -> float:
        pixels = math.prod(load.input_size)
        planes = (_PLANES * load.active + _SCRATCH_PLANES) * load.estimate_bytes
        samples = load.active * 2 * len(self.offsets) * pixels * _BYTES_A_SAMPLE
        motion = 2 * (load.window - load.active) * pixels * _FLOW_BYTES
        return planes + samples + motion + declared(self.spatial).memory(load)

    def is_useful(self, model: Model, axes: tuple[Axis, Axis], codec_error: float) -> bool:
        if not self.least_aliasing and not codec_error:
            return True
        down, across = (Footprint(model, axis).response(0.5) for axis in axes)
        aliased = axes[1].scale > 2 and across >= ALIASED  # x2 gains too little
        limit = self.max_aliased_codec_error if aliased else self.max_codec_error
        return (not self.least_aliasing or max(down, across) >= self.least_aliasing) and codec_error <= limit

    def for_still(self, stage: Stage, frames: int) -> Stage:
        everything = replace(self, offsets=tuple(range(1, max(frames, 1) + 1)), least_aliasing=0.0)
        return replace(stage, filter=everything, stagger=len(stage.sigmas))

    def for_large_frames(self, stage: Stage, frames: LargeFrames) -> Stage | None:
        filter = self
        if frames.large and self.least_aliasing:  # it runs only where it is surely worth its time and memory
            filter = replace(filter, max_codec_error=0.0, max_aliased_codec_error=0.0)
        if not frames.window_limit:
            return replace(stage, filter=filter)
        if frames.input_pixels > _LARGE_INPUT and frames.optional:
            return None
        near = tuple(offset for offset in self.offsets if offset <= frames.window_limit) or (1,)
        return replace(stage, filter=replace(filter, offsets=near), stagger=len(stage.sigmas))

    def start(self, workspace: Workspace) -> "SamplesRunner":
        return SamplesRunner(self, workspace)


@dataclass(frozen=True)
class _Record:
    """What is read of a frame while it is within reach."""

    luma: Plane
    parity: int | None
    flow: Flow
    leads_to: list[int]


@dataclass
class _Work:
    """What is kept with a frame from one iteration to the next."""

    evidence: Evidence
    anchor: Plane
    gathered: tuple[Plane, ...] = ()
    noise: float = 0.0
    """Levels RMS by which samples of the same spot differ, as far as that is known."""
    looseness: Plane | None = None
    """How far each of the frame's own pixels gives way to the references'."""


class SamplesRunner:
    def __init__(self, settings: Samples, workspace: Workspace) -> None:
        self._settings, self._workspace, self._pool = settings, workspace, workspace.pool
        axes, model, workers = workspace.axes[0], workspace.model, workspace.workers
        size = axes[0].low, axes[1].low
        self._nodes = max(round(size[0] / _SPACING), 1), max(round(size[1] / _SPACING), 1)
        self._lens = workspace.operators.once(("lens", model, axes), lambda: Lens(model, axes, workers))
        self._shrink = workspace.operators.shrinker(model, axes)
        weighting = Weighting(*(getattr(settings, name) for name in Weighting._fields))
        self._tools = Tools(weighting, workspace, self._lens.grid, FlowSolver(size, workers), Affine(self._nodes))
        self._spatial = settings.spatial.start(workspace)
        self._records: dict[int, _Record] = {}

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        for frame in window:
            if frame.motion and frame.number not in self._records:
                self._records[frame.number] = _Record(frame.observed[0], frame.parity, *frame.motion)
        for number in [old for old in self._records if old < window[0].number - max(self._settings.offsets)]:
            del self._records[number]
        newest_first = active[::-1]  # the newest takes longest, as its evidence has still to be judged
        yield from zip(newest_first, self._workspace.workers.each(self._filter, newest_first), strict=True)

    def _filter(self, frame: Frame) -> list[Plane]:
        settings, estimate = self._settings, frame.estimate[0]
        blurred = self._lens.blur(estimate, self._pool.take(estimate.shape))
        if frame.iteration == 0:
            frame.notes["samples"] = self._begin(frame, extend_edges(blurred))
        work: _Work | None = frame.notes["samples"]
        sigma = math.hypot(frame.sigma, _NOISE_SIGMA * work.noise if work else 0.0)
        results = self._spatial.filter(frame, frame.estimate, settings.spatial_sigma * sigma)
        # In a rigid scene the samples know better than the earlier stage did.
        to_anchor = settings.anchor * (1 - work.evidence.rigid_share) ** 2 if work else 0.0
        mix(results[0], work.anchor if work else estimate, estimate, settings.spatial_weight, to_anchor)
        if work:
            if frame.iteration % settings.renew == 0:
                self._renew(frame, work, extend_edges(blurred))
            wanted = shortfall(work.gathered[0], work.gathered[1], blurred)
            if work.looseness is not None:
                self._loosen(frame, work.looseness, wanted)
            # Projection takes out what the frame's own pixels pin down, so the step can be as long as the rest allows.
            power = self._lens.unobserved_power if frame.parity is None else self._lens.unobserved_power_of_field
            self._lens.transposed(wanted, results[0], base=results[0], factor=settings.step / max(power, _LEAST_POWER))
        self._pool.give(blurred)
        return results

    def _begin(self, frame: Frame, blurred: Plane) -> _Work | None:
        """None if the frame has no references."""
        wanted = [frame.number + way * offset for offset in self._settings.offsets for way in (-1, 1)]
        paths = {number: path for number in wanted if (path := self._path(frame.number, number))}
        if not paths:
            return None
        references = [
            Reference(self._records[number].luma, self._records[number].parity, abs(number - frame.number))
            for number in paths
        ]
        anchor = copy_plane(frame.estimate[0], self._pool.take(blurred.shape), self._workspace.workers)
        frame.borrowed.append(anchor)
        own = Reference(frame.observed[0], frame.parity, distance=0)
        return _Work(Evidence(self._tools, own, references, self._motion(list(paths.values())), blurred), anchor)

    def _path(self, start: int, end: int) -> list[Hop] | None:
        """The fewest hops along the motion that an earlier stage found, since each adds its error."""
        path = []
        while start != end:
            if start not in self._records or end not in self._records:
                return None
            record = self._records[start]
            nearest = min(record.leads_to, key=lambda number: abs(number - end), default=start)
            if abs(nearest - end) >= abs(start - end):
                return None
            path.append(Hop(record.flow, record.leads_to.index(nearest)))
            start = nearest
        return path

    def _motion(self, paths: list[list[Hop]]) -> Nodes:
        flows = []
        for first in range(0, len(paths), LANES):
            group = paths[first : first + LANES]
            ended = [[*path[:-1], path[-1]._replace(ends=lane)] for lane, path in enumerate(group)]
            flows.append(self._tools.solver.follow(ended, self._nodes))
        return np.ascontiguousarray(np.moveaxis(np.stack(flows)[..., :2, :], -2, 0))

    def _renew(self, frame: Frame, work: _Work, blurred: Plane) -> None:
        self._pool.give(*work.gathered)
        others = [plane for plane in frame.borrowed if not any(plane is old for old in work.gathered)]
        work.gathered = work.evidence.weigh(blurred, frame.sigma)
        frame.borrowed = [*others, *work.gathered]
        frame.helpers = work.evidence.helpfulness.tolist()
        if (found := work.evidence.noise) is None:
            return
        noise, sureness = found
        work.noise = math.sqrt(np.mean(noise * sureness))
        if not self._workspace.exact:
            shape = frame.observed[0].shape
            share = sureness * np.maximum(noise - _CLEAN, 0) / (noise + _CLEAN)
            factors = shape[0] / share.shape[0], shape[1] / share.shape[1]
            work.looseness = scipy.ndimage.zoom(share, factors, order=1, mode="nearest", grid_mode=True)

    def _loosen(self, frame: Frame, looseness: Plane, wanted: Plane) -> None:
        """The frame's own pixels are as noisy as any reference's. Move them towards what all agree on."""
        own, estimate = self._records[frame.number].luma, frame.estimate[0]
        moved = self._lens.transposed(wanted, self._pool.take(estimate.shape), base=estimate)
        agreed = self._shrink(moved, new_plane(*own.shape))
        self._pool.give(moved)
        frame.observed = [padded(own + looseness * (agreed - own)), *frame.observed[1:]]
