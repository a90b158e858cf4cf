"""The filter of SR-BM3D: hard-thresholding in YCbCr, then Wiener filtering in the opponent colour space."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vsr.checks import check_whole
from vsr.colour import TO_RGB
from vsr.compute.planes import Plane
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.stage import Filter
from vsr.vbm3d.parameters import Step, check_step
from vsr.vbm3d.stream import FilterInput, filter_step

_YCBCR_TO_RGB = np.array(TO_RGB)
# The three-point DCT, scaled so that gray keeps its level. Shrinkage ignores a constant, so chroma's centre can stay.
_DCT = np.array([[1, 1, 1], [1.5**0.5, 0, -(1.5**0.5)], [0.5**0.5, -(2**0.5), 0.5**0.5]]) / 3
_TO_OPPONENT = _DCT @ _YCBCR_TO_RGB
_TO_YCBCR = np.linalg.inv(_TO_OPPONENT)
# What noise of unit strength in each of R, G and B becomes in each channel.
_YCBCR_NOISE = np.linalg.norm(np.linalg.inv(_YCBCR_TO_RGB), axis=1)
_OPPONENT_NOISE = np.linalg.norm(_DCT, axis=1)


@dataclass(frozen=True)
class ColourBm3d(Filter):
    """Two-step BM3D of single frames, with sigma given for R, G and B. The first channel's groups serve all three.

    Subsampled chroma has no opponent form, and stays in YCbCr for both steps.
    """

    hard: Step
    wiener: Step
    reuse: int = 1
    """Iterations that use the same matches."""

    def __post_init__(self) -> None:
        check_step("hard", self.hard)
        check_step("wiener", self.wiener)
        check_whole("reuse", self.reuse, 1, np.inf)

    def start(self, workspace: Workspace) -> "_Runner":
        return _Runner(self, workspace)


@dataclass(frozen=True)
class _Runner:
    settings: ColourBm3d
    workspace: Workspace

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        return ((frame, self._filter(frame)) for frame in active)

    def _filter(self, frame: Frame) -> list[Plane]:
        planes, pool = frame.estimate, self.workspace.pool
        matching, age = divmod(frame.iteration, self.settings.reuse)
        picture = FilterInput(planes, None, matching, frame.notes["matches"] if age else {})
        frame.notes["matches"] = picture.matches
        pilot = self._step(picture, self.settings.hard, frame.sigma * _YCBCR_NOISE)

        opponent = len(planes) == 3 and planes[1].shape == planes[0].shape
        if opponent:
            planes, pilot = self._mixed(planes, _TO_OPPONENT), self._mixed(pilot, _TO_OPPONENT, spent=True)
        picture = replace(picture, planes=planes, pilot=pilot)
        result = self._step(picture, self.settings.wiener, frame.sigma * _OPPONENT_NOISE)
        pool.give(*pilot)
        if not opponent:
            return result
        pool.give(*planes)
        return self._mixed(result, _TO_YCBCR, spent=True)

    def _step(self, picture: FilterInput, step: Step, sigmas: NDArray[np.float64]) -> list[Plane]:
        picture = replace(picture, sigmas=sigmas[: len(picture.planes)].tolist())
        ((_, result),) = filter_step([picture], step, 0, self.workspace.workers, self.workspace.pool)
        return result

    def _mixed(self, planes: list[Plane], matrix: NDArray[np.float64], spent: bool = False) -> list[Plane]:
        """The planes in another colour space. ``spent`` ones go back to the pool."""
        results = [self.workspace.pool.take(plane.shape) for plane in planes]
        for result, weights in zip(results, matrix.tolist(), strict=True):
            np.multiply(planes[0], weights[0], out=result)
            result += weights[1] * planes[1] + weights[2] * planes[2]
        if spent:
            self.workspace.pool.give(*planes)
        return results
