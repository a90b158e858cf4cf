"""Interpolation from wavelet extrema (Chang, Cvetkovic and Vetterli), which doubles one picture at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from vsr.checks import check_number, check_whole
from vsr.compute.planes import Plane
from vsr.reconstruct.filters.extrema.doubling import Doubler
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.stage import Filter


@dataclass(frozen=True)
class Extrema(Filter):
    """The whole method as the filter of a stage of one iteration. Its model is ``Halving``."""

    rounds: int = 15
    """Rounds of the three projections. 0 gives the first estimate."""
    ratio: float = 2.5
    """The most by which linked extrema of consecutive scales may differ. An impulse or a kink differs by 2.

    Anything from 2 to 4 scores the same.
    """
    slack: float = 0.1
    """How far an unobserved lowpass sample may lie from the cubic spline, in units of the local Laplacian.

    A wider bound settles more slowly.
    """

    def __post_init__(self) -> None:
        check_whole("rounds", self.rounds, 0, math.inf)
        check_number("ratio", self.ratio, 0, math.inf)
        check_number("slack", self.slack, 0, math.inf)

    def start(self, workspace: Workspace) -> "ExtremaRunner":
        return ExtremaRunner(workspace, rounds=self.rounds, ratio=self.ratio, slack=self.slack)


class ExtremaRunner:
    """The method at work in a stage, which ``Halving`` starts with each sample to be doubled in a 2x2 block."""

    def __init__(self, workspace: Workspace, *, rounds: int, ratio: float, slack: float) -> None:
        self._pool = workspace.pool
        halves = [((down.high + 1) // 2, (across.high + 1) // 2) for down, across in workspace.axes]
        self._doublers = [Doubler(half, workspace.workers, rounds=rounds, ratio=ratio, slack=slack) for half in halves]

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        for frame in active:
            results = [self._pool.take(plane.shape) for plane in frame.estimate]
            for result, plane, double in zip(results, frame.estimate, self._doublers, strict=True):
                result[...] = double(plane[::2, ::2])[: plane.shape[0], : plane.shape[1]]
            yield frame, results
