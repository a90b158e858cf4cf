"""Resampling kernels as observation models: pixel centres aligned, borders mirrored."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from vsr.errors import OptionError
from vsr.geometry import Axis
from vsr.observation.weights import RADII, sampling_matrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_GAUSSIAN_RANGE = (0.1, 16.0)
LEAST_POWER = 0.15
"""Of a band, below which a kernel's inverse is damped. That is early, since a kernel is only a guess."""


@dataclass(frozen=True)
class Kernel:
    """A resampling kernel. ``sigma`` is the Gaussian's standard deviation, in pixels of the larger picture."""

    name: str = "bicubic"
    sigma: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Kernel":
        """Read ``bicubic``, ``box``, ``bilinear``, ``lanczos`` or ``gaussian:SIGMA``."""
        name, _, value = str(text).partition(":")
        if text in RADII:
            return cls(text)
        if name != "gaussian":
            raise OptionError(f"unknown kernel {text!r}", hint=f"use {', '.join(RADII)}, gaussian:SIGMA or camera:BLUR")
        try:
            sigma = float(value)
        except ValueError:
            sigma = math.nan
        least, most = _GAUSSIAN_RANGE
        if not least <= sigma <= most:
            raise OptionError(
                f"kernel {text!r} needs a sigma from {least} to {most} pixels of the larger picture, as in gaussian:1.6"
            )
        return cls(name, sigma)

    def sample(self, positions: NDArray[np.float64], size: int, stretch: float = 1.0) -> "csr_array":
        """The matrix that reads a row of ``size`` samples at ``positions``, the kernel widened by ``stretch``."""
        return sampling_matrix(self.name, positions, size, stretch, self.sigma)

    def interpolate(self, before: Axis, after: Axis, stretch: float = 1.0) -> "csr_array":
        """Interpolation with this kernel from one high grid to another, as ``Model.enlarge``."""
        low = (np.arange(after.high) + 0.5 - after.offset) / after.scale
        return self.sample(low * before.scale - 0.5 + before.offset, before.high, stretch)

    def shrink(self, axis: Axis) -> "csr_array":
        return self.sample((np.arange(axis.low) + 0.5) * axis.scale - 0.5 + axis.offset, axis.high, max(axis.scale, 1))

    def lift(self, axis: Axis) -> "csr_array":
        from vsr.observation.inverse import pseudo_inverse

        return pseudo_inverse(self.shrink(axis), axis, LEAST_POWER)

    def enlarge(self, before: Axis, after: Axis) -> "csr_array":
        return LANCZOS.interpolate(before, after)


BICUBIC = Kernel("bicubic")
LANCZOS = Kernel("lanczos")
