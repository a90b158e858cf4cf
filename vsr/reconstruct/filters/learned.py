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
from vsr.learned.network import Input, Network, shipped, working_bytes
from vsr.observation.blur import Blur
from vsr.observation.model import Model
from vsr.observation.resampling import LANCZOS
from vsr.observation.separable import Resampler
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.sizes import plane_bytes
from vsr.reconstruct.stage import Filter, Load

CELL = 2
"""Pixels of the estimate along one cell of a network."""

_SCALES = (2, 4)  # the least and the most that the networks know; beyond them they correct a resampled estimate
_NEARLY = 0.88  # of the least scale, which will do for it
_STRENGTHS = (0.85, 0.6)  # of the correction in clean footage, at those scales: drawings are crisper than life
_FULL_STRENGTH = 3.0  # levels of compression from which all of it is taken
_GUESSED = 32  # levels that stand for a pixel that is wholly a guess
_CODEC_SLACK = 2.0  # levels for each level of compression; noise counts once
_LEAST_FURTHER_BLUR = 0.35  # input pixels
_ROUNDING = 0.3  # levels RMS


@dataclass(frozen=True)
class Learned(Filter):
    """It gets the estimate, the input as it was recorded, and what was measured."""

    projects = True

    network: Literal["quick", "full"] = "full"
    thorough: bool = False
    """Whether the stages before it are those of ``best``."""
    spared: int = 0
    """Iterations that it replaces: the last ones of the first stage."""
    for_clean: bool = True
    """Whether it also runs on footage that shows no compression."""

    def __post_init__(self) -> None:
        if self.network not in ("quick", "full"):
            raise OptionError(f"the learned filter's network must be quick or full, not {self.network!r}")
        check_whole("spared", self.spared, 0, math.inf, "the learned filter")

    def is_useful(self, model: Model, axes: tuple[Axis, Axis], codec_error: float) -> bool:
        return self.for_clean or codec_error > 0

    def memory(self, load: Load) -> float:
        seen = max(load.estimate_bytes, _SCALES[0] ** 2 * plane_bytes(load.input_size))
        return working_bytes(shipped(self.network), cells=seen // (4 * CELL**2)) + 2.5 * seen

    def start(self, workspace: Workspace) -> "LearnedRunner":
        return LearnedRunner(self, workspace)


def damage_condition(levels: float) -> float:
    """How a network is told of noise or compression."""
    return math.log1p(min(levels, 20) / 2)


def _known(axis: Axis) -> Axis:
    """The same, at the nearest scale that the networks know."""
    scale = min(max(axis.scale, _SCALES[0]), _SCALES[1])
    return axis if _NEARLY * scale <= axis.scale <= scale else Axis(axis.low, axis.low * int(scale), scale)


class LearnedRunner:
    def __init__(self, settings: Learned, workspace: Workspace) -> None:
        self._settings, self._workspace = settings, workspace
        axes = workspace.axes[0]
        own = [_known(axis) for axis in axes]
        self._scale = math.sqrt(own[0].scale * own[1].scale)
        self._networks: dict[bool, Network] = {}
        regridder = partial(workspace.operators.regridder, LANCZOS)
        self._to_own, self._from_own = regridder(axes, own), regridder(own, axes)
        cells = [Axis(axis.low, -(-axis.high // CELL), axis.scale / CELL) for axis in own]
        self._to_cells = regridder([axis.unscaled for axis in axes], cells)
        self._small = new_plane(axes[0].low, axes[1].low)
        self._recorded, self._guessed = (new_plane(cells[0].high, cells[1].high) for _ in range(2))
        self._project = workspace.operators.projector(workspace.model, axes)

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        pool, workers = self._workspace.pool, self._workspace.workers
        for frame in active:
            luma = self.correct(frame)
            self._agree(luma, frame)
            frame.recorded = None
            yield frame, [luma, *(copy_plane(each, pool.take(each.shape), workers) for each in frame.estimate[1:])]

    def _agree(self, luma: Plane, frame: Frame) -> None:
        """Put back what the input shows, as far as its damage cannot explain that."""
        damage, trust = self._workspace.findings.damage, frame.trust[0] if frame.trust else None
        slack = math.hypot(damage.noise[0], _CODEC_SLACK * damage.compression, _ROUNDING)
        if self._workspace.exact:
            self._project(luma, frame.observed[0], trust=trust)
        else:
            self._project(luma, frame.observed[0], slack=slack, trust=trust, seen=self._further_blur)

    @cached_property
    def _further_blur(self) -> Resampler | None:
        """The camera's, beyond the stages' model. In those bands the observation is only a guess, and it rings."""
        workspace, widths = self._workspace, self._workspace.findings.camera.blur
        core = workspace.model.width if isinstance(workspace.model, Blur) else math.inf
        sigmas = [math.sqrt(max(width**2 - core**2, 0)) for width in widths]
        if max(sigmas) < _LEAST_FURTHER_BLUR:
            return None
        down, across = workspace.axes[0]
        return workspace.operators.blurrer((down.low, across.low), sigmas)

    def evidence(self, frame: Frame) -> list[Plane]:
        """For each cell: what was recorded, and how far that is a deinterlacer's guess."""
        assert frame.recorded is not None
        if frame.trust:
            self._lay_on_cells(_GUESSED * (1 - frame.trust[0]), self._guessed)
        else:
            self._guessed[...] = 0
        self._lay_on_cells(frame.recorded, self._recorded)
        return [extend_edges(self._recorded), extend_edges(self._guessed)]

    def _lay_on_cells(self, values: NDArray[Any], target: Plane) -> None:
        (self._small if self._to_cells else target)[...] = values
        if self._to_cells:
            self._to_cells(self._small, target)

    def conditions(self, frame: Frame) -> list[float]:
        """What steers the network, each within the range that it was trained on. Those of the directions come first."""
        findings = self._workspace.findings
        camera, damage = findings.camera, findings.damage
        blur = [2 * math.log(min(max(width, 0.2), 2.6) / 0.45) for width in camera.blur]
        sharpening = [min(amount, 2.5) for amount in camera.sharpening]
        radius = math.log(max(camera.radius, 0.7)) * min(2 * max(sharpening), 1)
        levels = map(damage_condition, (damage.noise[0], damage.compression))
        flags = map(float, (findings.still, frame.parity is not None, self._settings.thorough))
        return [*blur, *sharpening, radius, *levels, max(math.log2(self._scale / 2), 0), *flags]

    def correct(self, frame: Frame) -> Plane:
        pool, estimate, is_field = self._workspace.pool, frame.estimate[0], frame.parity is not None
        if is_field not in self._networks:
            damage, weights = self._workspace.findings.damage, dict(shipped(self._settings.network))
            clean = np.interp(self._scale, _SCALES, _STRENGTHS)
            weights["last"] = weights["last"] * np.interp(damage.compression, (0, _FULL_STRENGTH), (clean, 1))
            self._networks[is_field] = Network(weights, self.conditions(frame), self._workspace.workers)
        seen = extend_edges(self._to_own(estimate, pool.take(self._to_own.shape))) if self._to_own else estimate
        recorded, guessed = self.evidence(frame)
        inputs = Input(seen, CELL), Input(recorded, 1), Input(guessed, 1, zero=0)
        corrected = pool.take(seen.shape)
        self._networks[is_field].add(inputs, [seen], [corrected], CELL)
        if not self._from_own:
            return corrected
        corrected -= seen
        result = self._from_own(corrected, pool.take(estimate.shape), base=estimate)
        pool.give(seen, corrected)
        return result
