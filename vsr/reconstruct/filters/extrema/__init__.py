"""Interpolation from wavelet extrema (Chang, Cvetkovic and Vetterli), which doubles one picture at a time.

The package exports only the settings, so that naming the method does not import Numba.
"""

import math
from dataclasses import dataclass

from vsr.checks import check_number, check_whole
from vsr.reconstruct.filters.filter import Load, Runner, block_filter_memory
from vsr.reconstruct.window import Workspace


@dataclass(frozen=True)
class Extrema:
    """The whole method as the filter of a stage of one iteration. Its model is ``Halving``."""

    rounds: int = 15
    """Rounds of the three projections. 0 gives the first estimate."""
    ratio: float = 2.5
    """The most by which linked extrema of consecutive scales may differ. An impulse or a kink differs by 2."""
    slack: float = 0.1
    """How far an unobserved lowpass sample may lie from the cubic spline, in units of the local Laplacian."""

    def __post_init__(self) -> None:
        check_whole("rounds", self.rounds, 0, math.inf)
        check_number("ratio", self.ratio, 0, math.inf)
        check_number("slack", self.slack, 0, math.inf)

    @property
    def radius(self) -> int:
        return 0

    def memory(self, load: Load) -> float:
        return block_filter_memory(load, self.radius)

    def start(self, workspace: Workspace) -> Runner:
        from vsr.reconstruct.filters.extrema.doubling import ExtremaRunner

        return ExtremaRunner(workspace, rounds=self.rounds, ratio=self.ratio, slack=self.slack)
