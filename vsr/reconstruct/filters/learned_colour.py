"""The learned filter for colour: a small network puts Cb and Cr inside the edges of the finished luma."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vsr.compute.copying import copy_plane
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane
from vsr.geometry import Axis, Layout
from vsr.learned.network import Input, Network, shipped, working_bytes
from vsr.observation.blur import BICUBIC_WIDTH
from vsr.observation.resampling import BICUBIC
from vsr.observation.separable import Resampler
from vsr.reconstruct.filters.learned import CELL, damage_condition
from vsr.reconstruct.findings import Findings
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.sizes import plane_bytes
from vsr.reconstruct.stage import Filter, Load

UNIT = 12.0
"""Levels of colour that the network sees as 1."""

_STRENGTH = 0.8  # of the correction: drawn colour follows luma more closely than real colour does
_HEAVY = 2.0  # levels of compression from which the gain is worth the time


@dataclass(frozen=True)
class LearnedColour(Filter):
    """At any scale and sampling, the network sees colour with as many samples as the input's luma has."""

    projects = True

    def is_needed(self, findings: Findings, layout: Layout) -> bool:
        """Whether colour has bled, is noisy or heavily compressed, or was sampled more coarsely than 4:2:0."""
        is_coarse = bool(layout.chroma and max(layout.chroma.step) > 2)
        damage = findings.damage
        return is_coarse or any((*findings.camera.bleed.blur, *damage.noise[1:3])) or damage.compression >= _HEAVY

    def memory(self, load: Load) -> float:
        cells = math.prod(load.input_size) // CELL**2
        return working_bytes(shipped("colour"), cells) + 5 * plane_bytes(load.input_size) + load.estimate_bytes

    def start(self, workspace: Workspace) -> "LearnedColourRunner":
        return LearnedColourRunner(workspace)


class LearnedColourRunner:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        luma, chroma = workspace.axes[:2]
        self._steps = [round(full.low / own.low) for full, own in zip(luma, chroma, strict=True)]
        own, guide = [], []
        for axis, full, step in zip(chroma, luma, self._steps, strict=True):
            siting = axis.offset / (axis.scale - 1) if axis.scale > 1 else 0.0  # in colour's samples
            own.append(Axis(axis.low, full.low, step, siting * (step - 1)))
            guide.append(replace(full.unscaled, offset=-siting))
        regridder = partial(workspace.operators.regridder, BICUBIC)
        self._to_own, self._from_own = regridder(chroma, own), regridder(own, chroma)
        self._to_guide = regridder(luma, guide)

    def _resampled(self, resampler: Resampler | None, plane: Plane) -> Plane:
        pool, workers = self._workspace.pool, self._workspace.workers
        if resampler:
            return extend_edges(resampler(plane, pool.take(resampler.shape)))
        return extend_edges(copy_plane(plane, pool.take(plane.shape), workers))

    def evidence(self, frame: Frame) -> list[Plane]:
        """Cb, Cr and luma on the network's grid, from the pool."""
        luma, *colours = frame.estimate[:3]
        return [*(self._resampled(self._to_own, each) for each in colours), self._resampled(self._to_guide, luma)]

    def conditions(self) -> list[float]:
        """What steers the network. Those of the directions come first."""
        findings, scales = self._workspace.findings, (axis.scale for axis in self._workspace.axes[0])
        damage, bleed = findings.damage, findings.camera.bleed.blur
        blur = [
            math.log(min(math.hypot(own, BICUBIC_WIDTH * n), 10)) for own, n in zip(bleed, self._steps, strict=True)
        ]
        levels = map(damage_condition, (max(damage.noise[1:3]), damage.compression))
        return [*blur, *(math.log2(step) - 1 for step in self._steps), *levels, min(math.prod(scales), 4) / 4 - 1]

    @cached_property
    def _network(self) -> Network:
        return Network(shipped("colour"), self.conditions(), self._workspace.workers)

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        for frame in active:
            yield frame, [*self._corrected(frame), *(self._resampled(None, each) for each in frame.estimate[3:])]

    def _corrected(self, frame: Frame) -> list[Plane]:
        """The mean of what the network makes of the colours and of their opposites. So gray stays exactly gray."""
        pool = self._workspace.pool
        *colours, luma = self.evidence(frame)
        results = [pool.take(luma.shape) for _ in colours]
        for bases, unit in ((colours, UNIT), (results, -UNIT)):
            inputs = [*(Input(each, CELL, unit=unit) for each in colours), Input(luma, CELL)]
            self._network.add(inputs, bases, results, CELL, _STRENGTH * unit / 2)
        if self._from_own:
            for index, (own, estimate) in enumerate(zip(colours, frame.estimate[1:], strict=False)):
                np.subtract(results[index], own, out=own)
                pool.give(results[index])
                results[index] = self._from_own(own, pool.take(estimate.shape), base=estimate)
        pool.give(*colours, luma)
        return results
