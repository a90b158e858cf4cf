"""The learned filter: a small network corrects luma's finished estimate. It has only ever seen drawn shapes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from vsr.checks import check_whole
from vsr.compute.copying import copy_plane
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, new_plane
from vsr.errors import OptionError
from vsr.geometry import Axis
from vsr.learned.architecture import Conditions
from vsr.learned.manifest import load
from vsr.learned.network import Network, working_bytes
from vsr.observation.blur import Blur
from vsr.observation.model import Model
from vsr.observation.resampling import LANCZOS
from vsr.observation.separable import Resampler
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.sizes import plane_bytes
from vsr.reconstruct.stage import Filter, Load

UNSHUFFLE = 2
"""Pixels of the estimate along one of the recorded luma, as a network gets them."""

_SCALES = (2, 4)  # the least and the most that the networks were trained at; beyond them they get a resampled estimate
_SCALE_TOLERANCE = 0.88  # a scale down to this share of the least is not resampled
_STRENGTHS = (0.85, 0.6)  # of the correction in clean footage, at those scales: drawn edges are crisper than real ones
_FULL_STRENGTH = 3.0  # levels of codec error from which the whole correction is taken
_GUESSED = 32  # the value of the input "guessed" for a pixel that a deinterlacer made up wholly
_CODEC_SLACK = 2.0  # levels of slack in the projection for each level of codec error; a level of noise gives one
_LEAST_FURTHER_BLUR = 0.35  # input pixels; less is ignored
_ROUNDING = 0.3  # levels RMS that rounding to 8 bits leaves


@dataclass(frozen=True)
class Learned(Filter):
    """It gets the estimate, the input as it was recorded, and what was measured."""

    projects = True
    reads_recorded = True

    network: Literal["quick", "coarse", "medium", "full"] = "full"
    after_best: bool = False
    """Whether the stages before it are those of ``best``, whose estimates need less correction."""
    replaces_iterations: int = 0
    for_clean: bool = True
    """Whether it also runs on footage that shows no compression."""
    replaces_prefilter: bool = False

    def __post_init__(self) -> None:
        if self.network not in ("quick", "coarse", "medium", "full"):
            raise OptionError(
                f"the learned filter's network must be quick, coarse, medium or full, not {self.network!r}"
            )
        check_whole("replaces_iterations", self.replaces_iterations, 0, math.inf, "the learned filter")

    @property
    def networks(self) -> tuple[str, ...]:
        return (self.network,)

    def is_useful(self, model: Model, axes: tuple[Axis, Axis], codec_error: float) -> bool:
        return self.for_clean or codec_error > 0

    def memory(self, load: Load) -> float:
        estimate = max(load.estimate_bytes, _SCALES[0] ** 2 * plane_bytes(load.input_size))
        return working_bytes(self.network, pixels=estimate // 4) + 2.5 * estimate

    def start(self, workspace: Workspace) -> "LearnedRunner":
        return LearnedRunner(self, workspace)


def damage_condition(levels: float) -> float:
    """The condition for so many levels of noise or codec error."""
    return math.log1p(min(levels, 20) / 2)


def _at_trained_scale(axis: Axis) -> Axis:
    """The same, at the nearest scale that the networks were trained at."""
    scale = min(max(axis.scale, _SCALES[0]), _SCALES[1])
    return axis if _SCALE_TOLERANCE * scale <= axis.scale <= scale else Axis(axis.low, axis.low * int(scale), scale)


class LearnedRunner:
    def __init__(self, settings: Learned, workspace: Workspace) -> None:
        self._settings, self._workspace = settings, workspace
        axes = workspace.axes[0]
        own = [_at_trained_scale(axis) for axis in axes]
        self._scale = math.sqrt(own[0].scale * own[1].scale)
        if_clean = np.interp(self._scale, _SCALES, _STRENGTHS)
        self._strength = float(np.interp(workspace.findings.damage.compression, (0, _FULL_STRENGTH), (if_clean, 1)))
        self._networks: dict[bool, Network] = {}
        regridder = partial(workspace.operators.regridder, LANCZOS)
        self._to_own, self._from_own = regridder(axes, own), regridder(own, axes)
        grid = [Axis(axis.low, -(-axis.high // UNSHUFFLE), axis.scale / UNSHUFFLE) for axis in own]
        self._to_grid = regridder([axis.unscaled for axis in axes], grid)
        self._small = new_plane(axes[0].low, axes[1].low)
        self._recorded, self._guessed = (new_plane(grid[0].high, grid[1].high) for _ in range(2))
        self._project = workspace.operators.projector(workspace.model, axes)

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        pool, workers = self._workspace.pool, self._workspace.workers
        for frame in active:
            luma = self.correct(frame)
            self._project_onto_input(luma, frame)
            frame.recorded = None
            yield frame, [luma, *(copy_plane(each, pool.take(each.shape), workers) for each in frame.estimate[1:])]

    def _project_onto_input(self, luma: Plane, frame: Frame) -> None:
        """Put back what the input shows, as far as its damage cannot explain that."""
        damage, trust = self._workspace.findings.damage, frame.trust[0] if frame.trust else None
        slack = math.hypot(damage.noise[0], _CODEC_SLACK * damage.compression, _ROUNDING)
        if self._workspace.exact:
            self._project(luma, frame.observed[0], trust=trust)
        else:
            self._project(luma, frame.observed[0], slack=slack, trust=trust, seen=self._further_blur)

    @cached_property
    def _further_blur(self) -> Resampler | None:
        """The camera's blur beyond the stages' model. The projection leaves out the bands that this has lost.

        There the observation holds only what the linear inverse guessed, which rings.
        """
        workspace, widths = self._workspace, self._workspace.findings.camera.blur
        core = workspace.model.width if isinstance(workspace.model, Blur) else math.inf
        sigmas = [math.sqrt(max(width**2 - core**2, 0)) for width in widths]
        if max(sigmas) < _LEAST_FURTHER_BLUR:
            return None
        down, across = workspace.axes[0]
        return workspace.operators.blurrer((down.low, across.low), sigmas)

    def side_inputs(self, frame: Frame) -> dict[str, Plane]:
        """On the network's grid: what was recorded, and how far that is a deinterlacer's guess."""
        assert frame.recorded is not None
        if frame.trust:
            self._onto_grid(_GUESSED * (1 - frame.trust[0]), self._guessed)
        else:
            self._guessed[...] = 0
        self._onto_grid(frame.recorded, self._recorded)
        return {"recorded": extend_edges(self._recorded), "guessed": extend_edges(self._guessed)}

    def _onto_grid(self, values: NDArray[Any], target: Plane) -> None:
        (self._small if self._to_grid else target)[...] = values
        if self._to_grid:
            self._to_grid(self._small, target)

    def conditions(self, frame: Frame) -> Conditions:
        """Each is scaled to about 1, and kept within the range that the networks were trained on."""
        findings = self._workspace.findings
        camera, damage = findings.camera, findings.damage
        blur = [2 * math.log(min(max(width, 0.2), 2.6) / 0.45) for width in camera.blur]
        sharpening = [min(amount, 2.5) for amount in camera.sharpening]
        return {
            "blur_down": blur[0],
            "blur_across": blur[1],
            "sharpening_down": sharpening[0],
            "sharpening_across": sharpening[1],
            "radius": math.log(max(camera.radius, 0.7)) * min(2 * max(sharpening), 1),
            "noise": damage_condition(damage.noise[0]),
            "codec_error": damage_condition(damage.compression),
            "scale": max(math.log2(self._scale / 2), 0),
            "is_still": float(findings.still),
            "is_field": float(frame.parity is not None),
            "after_best": float(self._settings.after_best),
        }

    def _network(self, frame: Frame) -> Network:
        """Of the conditions, only whether it is a field changes within a scene."""
        workspace, is_field = self._workspace, frame.parity is not None
        if is_field not in self._networks:
            trained = load(self._settings.network)
            self._networks[is_field] = Network(trained, self.conditions(frame), workspace.workers)
        return self._networks[is_field]

    def correct(self, frame: Frame) -> Plane:
        pool, estimate = self._workspace.pool, frame.estimate[0]
        own = extend_edges(self._to_own(estimate, pool.take(self._to_own.shape))) if self._to_own else estimate
        planes, corrected = {"estimate": own, **self.side_inputs(frame)}, pool.take(own.shape)
        self._network(frame).correct(planes, planes, {"estimate": corrected}, self._strength)
        if not self._from_own:
            return corrected
        corrected -= own
        result = self._from_own(corrected, pool.take(estimate.shape), base=estimate)
        pool.give(own, corrected)
        return result
