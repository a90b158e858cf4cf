"""Interpolation from wavelet extrema (Chang, Cvetkovic and Vetterli), which doubles one picture at a time.

The package exports only the settings, so that naming the method does not import Numba.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vsr.reconstruct.filters.filter import Runner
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

    @property
    def radius(self) -> int:
        return 0

    def start(self, workspace: "Workspace") -> "Runner":
        from vsr.reconstruct.filters.extrema.doubling import ExtremaRunner

        return ExtremaRunner(self, workspace)
