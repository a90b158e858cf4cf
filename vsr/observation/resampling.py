"""Resampling kernels as observation models: pixel centres aligned, borders mirrored."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from vsr.errors import OptionError
from vsr.geometry import Axis

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_RADII = {"bicubic": 2.0, "box": 0.5, "bilinear": 1.0, "lanczos": 3.0}
_GAUSSIAN_RANGE = (0.1, 16.0)
_LEAST_POWER = 0.15  # damps early, since a user's kernel is only a guess


@dataclass(frozen=True)
class Kernel:
    """A resampling kernel. ``sigma`` is the Gaussian's standard deviation, in pixels of the larger picture."""

    name: str = "bicubic"
    sigma: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Kernel":
        """Read ``bicubic``, ``box``, ``bilinear``, ``lanczos`` or ``gaussian:SIGMA``."""
        name, _, value = str(text).partition(":")
        if text in _RADII:
            return cls(text)
        if name != "gaussian":
            raise OptionError(f"unknown kernel {text!r}: use {', '.join(_RADII)} or gaussian:SIGMA")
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

    def _weights(self, distance: NDArray[np.float64], stretch: float) -> NDArray[np.float64]:
        x = np.abs(distance) / stretch
        if self.name == "box":  # the share of each pixel that the box covers
            return np.clip((0.5 - x) * stretch + 0.5, 0, 1)
        if self.name == "bilinear":
            return np.maximum(1 - x, 0)
        if self.name == "lanczos":
            return np.where(x < 3, np.sinc(x) * np.sinc(x / 3), 0)
        if self.name == "gaussian":
            return np.where(np.abs(distance) <= 4 * self.sigma + 0.5, np.exp(-0.5 * (distance / self.sigma) ** 2), 0)
        return np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, np.where(x < 2, ((2.5 - 0.5 * x) * x - 4) * x + 2, 0))

    def sample(self, positions: NDArray[np.float64], size: int, stretch: float = 1.0) -> "csr_array":
        """The matrix that reads a row of ``size`` samples at ``positions``, the kernel widened by ``stretch``."""
        from scipy.sparse import csr_array

        reach = math.ceil(_RADII.get(self.name, 0) * stretch + 4 * self.sigma) + 1
        columns = np.floor(positions).astype(int)[:, None] + np.arange(-reach, reach + 1)
        weights = self._weights(columns - positions[:, None], stretch)
        weights /= weights.sum(axis=1, keepdims=True)
        weights[np.abs(weights) < 1e-12] = 0
        columns %= 2 * size
        columns = np.minimum(columns, 2 * size - 1 - columns)
        rows = np.repeat(np.arange(len(positions)), columns.shape[1])
        matrix = csr_array((weights.ravel(), (rows, columns.ravel())), shape=(len(positions), size))
        matrix.eliminate_zeros()
        return matrix

    def interpolate(self, before: Axis, after: Axis) -> "csr_array":
        """Interpolation with this kernel from one high grid to another, as ``Model.enlarge``."""
        low = (np.arange(after.high) + 0.5 - after.offset) / after.scale
        return self.sample(low * before.scale - 0.5 + before.offset, before.high)

    def shrink(self, axis: Axis) -> "csr_array":
        return self.sample((np.arange(axis.low) + 0.5) * axis.scale - 0.5 + axis.offset, axis.high, max(axis.scale, 1))

    def lift(self, axis: Axis) -> "csr_array":
        from vsr.observation.inverse import pseudo_inverse

        return pseudo_inverse(self.shrink(axis), axis, _LEAST_POWER)

    def enlarge(self, before: Axis, after: Axis) -> "csr_array":
        return LANCZOS.interpolate(before, after)


BICUBIC = Kernel("bicubic")
LANCZOS = Kernel("lanczos")
