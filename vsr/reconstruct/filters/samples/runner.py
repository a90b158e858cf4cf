"""The filter at work on one scene."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import zoom

from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, new_plane, padded
from vsr.compute.vector import LANES
from vsr.motion.affine import Affine
from vsr.motion.flow import Flow, Hop
from vsr.motion.samples import Nodes
from vsr.motion.warp import Field
from vsr.observation.separable import Resampler
from vsr.reconstruct.filters.samples.arithmetic import mix, shortfall
from vsr.reconstruct.filters.samples.evidence import Evidence, Member, Tools
from vsr.reconstruct.filters.samples.lens import Lens
from vsr.reconstruct.filters.samples.settings import SampleSettings
from vsr.reconstruct.window import Frame, Workspace

_SPACING = 4  # input pixels between nodes
_LEAST_POWER = 0.25  # a soft camera leaves less unobserved than this, but its projection is not exact either
_NOISE_SIGMA = 3.0  # the spatial filter's sigma for each level by which samples disagree
_CLEAN = 2.0  # squared levels; where samples differ by less, a frame's own pixels are kept as they are


@dataclass(frozen=True)
class _Record:
    """What is read of a frame while it is within reach."""

    luma: Plane
    parity: int | None
    field: Field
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
    """How far each of the frame's own pixels gives way to the members'."""


class SamplesRunner:
    def __init__(self, settings: SampleSettings, workspace: Workspace) -> None:
        self._settings, self._workspace, self._pool = settings, workspace, workspace.pool
        axes, model, workers = workspace.axes[0], workspace.model, workspace.workers
        size = axes[0].low, axes[1].low
        self._nodes = max(round(size[0] / _SPACING), 1), max(round(size[1] / _SPACING), 1)
        self._lens = Lens(model, axes, workers)
        self._shrink = Resampler(model.shrink(axes[0]), model.shrink(axes[1]), workers)
        self._tools = Tools(settings, workspace, self._lens.grid, Flow(size, workers), Affine(self._nodes))
        self._spatial = settings.spatial.start(workspace)
        self._records: dict[int, _Record] = {}

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        for frame in window:
            if frame.motion and frame.number not in self._records:
                self._records[frame.number] = _Record(frame.observed[0], frame.recorded, *frame.motion)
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
            power = self._lens.unobserved_power if frame.recorded is None else self._lens.unobserved_power_of_field
            self._lens.transposed(wanted, results[0], base=results[0], factor=settings.step / max(power, _LEAST_POWER))
        self._pool.give(blurred)
        return results

    def _begin(self, frame: Frame, blurred: Plane) -> _Work | None:
        """None if the frame has no members."""
        wanted = [frame.number + way * offset for offset in self._settings.offsets for way in (-1, 1)]
        paths = {number: path for number in wanted if (path := self._path(frame.number, number))}
        if not paths:
            return None
        members = [
            Member(self._records[number].luma, self._records[number].parity, abs(number - frame.number))
            for number in paths
        ]
        anchor = self._pool.take(blurred.shape)
        anchor[...] = frame.estimate[0]
        frame.borrowed.append(anchor)
        own = Member(frame.observed[0], frame.recorded, distance=0)
        return _Work(Evidence(self._tools, own, members, self._motion(list(paths.values())), blurred), anchor)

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
            path.append(Hop(record.field, record.leads_to.index(nearest)))
            start = nearest
        return path

    def _motion(self, paths: list[list[Hop]]) -> Nodes:
        fields = []
        for first in range(0, len(paths), LANES):
            group = paths[first : first + LANES]
            ended = [[*path[:-1], path[-1]._replace(ends=lane)] for lane, path in enumerate(group)]
            fields.append(self._tools.flow.follow(ended, self._nodes))
        return np.ascontiguousarray(np.moveaxis(np.stack(fields)[..., :2, :], -2, 0))

    def _renew(self, frame: Frame, work: _Work, blurred: Plane) -> None:
        self._pool.give(*work.gathered)
        work.gathered = work.evidence.weigh(blurred, frame.sigma)
        frame.borrowed[:] = work.anchor, *work.gathered
        frame.helpers = work.evidence.helpfulness.tolist()
        if (found := work.evidence.noise) is None:
            return
        noise, sureness = found
        work.noise = math.sqrt(np.mean(noise * sureness))
        if not self._workspace.exact:
            shape = frame.observed[0].shape
            share = sureness * np.maximum(noise - _CLEAN, 0) / (noise + _CLEAN)
            factors = shape[0] / share.shape[0], shape[1] / share.shape[1]
            work.looseness = zoom(share, factors, order=1, mode="nearest", grid_mode=True)

    def _loosen(self, frame: Frame, looseness: Plane, wanted: Plane) -> None:
        """The frame's own pixels are as noisy as any member's. Move them towards what all agree on."""
        own, estimate = self._records[frame.number].luma, frame.estimate[0]
        moved = self._lens.transposed(wanted, self._pool.take(estimate.shape), base=estimate)
        agreed = self._shrink(moved, new_plane(*own.shape))
        self._pool.give(moved)
        frame.observed = [padded(own + looseness * (agreed - own)), *frame.observed[1:]]
