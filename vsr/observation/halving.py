"""The model of the extrema method: the quadratic-spline lowpass [1, 3, 3, 1] / 8 and decimation, once per octave."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vsr.errors import OptionError
from vsr.geometry import Axis
from vsr.observation.resampling import LANCZOS, Kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LOWPASS = Kernel("bilinear")  # stretched by two, its taps are [1, 3, 3, 1] / 8


@dataclass(frozen=True)
class Halving:
    """Each stage doubles the size, and starts from the last stage's samples, each repeated."""

    def shrink(self, axis: Axis) -> "csr_array":
        if axis.scale <= 2:
            return _LOWPASS.shrink(axis)
        half = Axis(axis.low, -(-axis.high // 2), axis.scale / 2, axis.offset / 2)
        return self.shrink(half) @ _LOWPASS.shrink(Axis(half.high, axis.high, 2))

    def lift(self, axis: Axis) -> "csr_array":
        from vsr.observation.inverse import pseudo_inverse

        return pseudo_inverse(self.shrink(axis), axis)

    def enlarge(self, before: Axis, after: Axis) -> "csr_array":
        """Both pixels of a pair get the value at the pair's centre: the old sample, unless chroma is sited off it."""
        if after.scale != 2 * before.scale:
            raise OptionError(
                f"an extrema stage doubles the size: it cannot go from {before.scale:g} to {after.scale:g}"
            )
        return LANCZOS.sample(np.arange(after.high) // 2 + before.offset - after.offset / 2, before.high)
