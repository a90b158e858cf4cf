"""The model of iterative back-projection: a residual goes back by interpolation, not by an exact inverse."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from vsr.geometry import Axis
from vsr.observation.resampling import BICUBIC, Kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class BackProjection:
    """Shrinks and enlarges with one kernel. A step only nears the observation; with a gain under 2, steps converge."""

    kernel: Kernel = BICUBIC

    def shrink(self, axis: Axis) -> "csr_array":
        return self.kernel.shrink(axis)

    def lift(self, axis: Axis) -> "csr_array":
        return self.kernel.interpolate(axis.unscaled, axis)

    def enlarge(self, before: Axis, after: Axis) -> "csr_array":
        return self.kernel.interpolate(before, after)
