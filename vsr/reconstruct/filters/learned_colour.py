"""The learned filter for colour: a small network puts Cb and Cr inside the edges of the finished luma."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from vsr.compute.copying import copy_plane
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane
from vsr.errors import OptionError
from vsr.geometry import Axis, Layout
from vsr.learned.architecture import Conditions
from vsr.learned.manifest import load
from vsr.learned.network import Network, working_bytes
from vsr.observation.blur import BICUBIC_WIDTH
from vsr.observation.resampling import BICUBIC
from vsr.observation.separable import Resampler
from vsr.reconstruct.filters.learned import damage_condition
from vsr.reconstruct.findings import Findings
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.sizes import plane_bytes
from vsr.reconstruct.stage import Filter, Load

_STRENGTH = 0.8  # of the correction: drawn colour follows luma more closely than real colour does
_FLAT = 0.5  # levels; a frame whose colour varies less has none to mend
_HEAVY = 2.0  # levels of codec error from which the gain is worth the time


@dataclass(frozen=True)
class LearnedColour(Filter):
    """At any scale and sampling, the network sees colour with as many samples as the input's luma has."""

    projects = True
    replaces_iterations = 1

    network: Literal["quick-colour", "colour"] = "colour"
    both_signs: bool = True
    """Whether it takes the mean of what the network makes of the colours and of their opposites, in twice the time."""

    def __post_init__(self) -> None:
        if self.network not in ("quick-colour", "colour"):
            raise OptionError(f"the colour filter's network must be quick-colour or colour, not {self.network!r}")

    @property
    def networks(self) -> tuple[str, ...]:
        return (self.network,)

    def is_needed(self, findings: Findings, layout: Layout) -> bool:
        """Whether colour has bled, is noisy or heavily compressed, or was sampled more coarsely than 4:2:0."""
        is_coarse = bool(layout.chroma and max(layout.chroma.step) > 2)
        damage = findings.damage
        return is_coarse or any((*findings.camera.bleed.blur, *damage.noise[1:3])) or damage.compression >= _HEAVY

    def memory(self, load: Load) -> float:
        network = working_bytes(self.network, pixels=math.prod(load.input_size))
        return network + 5 * plane_bytes(load.input_size) + load.estimate_bytes

    def start(self, workspace: Workspace) -> "LearnedColourRunner":
        return LearnedColourRunner(self, workspace)


class LearnedColourRunner:
    def __init__(self, settings: LearnedColour, workspace: Workspace) -> None:
        self._settings, self._workspace = settings, workspace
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

    def inputs(self, frame: Frame) -> dict[str, Plane]:
        """At the size of the input's luma, from the pool."""
        luma, cb, cr = frame.estimate[:3]
        return {
            "cb": self._resampled(self._to_own, cb),
            "cr": self._resampled(self._to_own, cr),
            "luma": self._resampled(self._to_guide, luma),
        }

    def conditions(self) -> Conditions:
        findings, scales = self._workspace.findings, (axis.scale for axis in self._workspace.axes[0])
        damage, bleed = findings.damage, findings.camera.bleed.blur
        blur = [
            math.log(min(math.hypot(own, BICUBIC_WIDTH * n), 10)) for own, n in zip(bleed, self._steps, strict=True)
        ]
        return {
            "blur_down": blur[0],
            "blur_across": blur[1],
            "subsampling_down": math.log2(self._steps[0]) - 1,
            "subsampling_across": math.log2(self._steps[1]) - 1,
            "noise": damage_condition(max(damage.noise[1:3])),
            "codec_error": damage_condition(damage.compression),
            "scale": min(math.prod(scales), 4) / 4 - 1,
        }

    @cached_property
    def _network(self) -> Network:
        return Network(load(self._settings.network), self.conditions(), self._workspace.workers)

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        for frame in active:
            is_monochrome = all(np.ptp(each[::n, ::n]) < _FLAT for n in (16, 2) for each in frame.estimate[1:3])
            corrected = [] if is_monochrome else self._corrected(frame)
            yield frame, [*corrected, *(self._resampled(None, each) for each in frame.estimate[1 + len(corrected) :])]

    def _corrected(self, frame: Frame) -> list[Plane]:
        pool, planes = self._workspace.pool, self.inputs(frame)
        results = {name: pool.take(planes[name].shape) for name in ("cb", "cr")}
        self._network.correct(planes, planes, results, _STRENGTH / (1 + self._settings.both_signs))
        if self._settings.both_signs:
            self._network.correct(planes, results, results, _STRENGTH / 2, negated=True)
        if self._from_own:
            for name, estimate in zip(results, frame.estimate[1:3], strict=True):
                correction = np.subtract(results[name], planes[name], out=planes[name])
                pool.give(results[name])
                results[name] = self._from_own(correction, pool.take(estimate.shape), base=estimate)
        pool.give(*planes.values())
        return list(results.values())
