"""A camera's blur as an observation model, in pixels of the input."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vsr.geometry import Axis
from vsr.observation.resampling import BICUBIC, LEAST_POWER, Kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

SENSOR_WIDTH, BICUBIC_WIDTH, GAUSSIAN_WIDTH = 0.25, 0.38, 0.5
"""Widths: that of a sensor's bare pixels, that of bicubic shrinking, and that from which a blur is a Gaussian."""

_WIDTHS = np.arange(15, 401) / 100
_COMPARED = np.linspace(0, 0.6, 25)  # cycles a pixel; beyond 0.5 lies what aliases


def gaussian_response(sigma: ArrayLike, frequency: ArrayLike) -> NDArray[Any]:
    """The share of a wave that a Gaussian passes. Frequencies are in cycles a pixel."""
    return np.exp(-2 * math.pi**2 * np.square(np.multiply(sigma, frequency)))


def _mixture(width: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    """The share of bicubic in a blur, and the sigma of the Gaussian that is the rest."""
    share = np.interp(width, (SENSOR_WIDTH, BICUBIC_WIDTH, GAUSSIAN_WIDTH), (0, 1, 0))  # type: ignore[arg-type]
    return share, np.where(
        np.less(width, BICUBIC_WIDTH), np.minimum(width, SENSOR_WIDTH), np.maximum(width, GAUSSIAN_WIDTH)
    )


def blur_response(width: ArrayLike, frequency: ArrayLike) -> NDArray[Any]:
    """The share of a wave that ``Blur(width)`` passes."""
    share, sigma = _mixture(width)
    box = np.sinc(np.asarray(frequency))
    bicubic = box**3 * (3 * box - 2 * np.cos(np.multiply(math.pi, frequency)))
    return share * bicubic + (1 - share) * gaussian_response(sigma, frequency)


def nearest_width(shrink: "csr_array", scale: float) -> float:
    """The width of the ``Blur`` that passes the input's frequencies most as this matrix does, in its middle row."""
    weights = shrink[[shrink.shape[0] // 2]].toarray().ravel()
    waves = np.exp(2j * math.pi * np.outer(np.arange(len(weights)) / scale, _COMPARED))
    errors = blur_response(_WIDTHS[:, None], _COMPARED) - np.abs(weights @ waves)
    return float(_WIDTHS[np.argmin(np.square(errors).sum(axis=1))])


@dataclass(frozen=True)
class Blur:
    """One scale of blurs, from a sensor that aliases, through bicubic shrinking, to a soft lens.

    Up to ``SENSOR_WIDTH`` and from ``GAUSSIAN_WIDTH`` on, it is a Gaussian with ``width`` as its sigma.
    ``BICUBIC_WIDTH`` is bicubic, and the widths in between are mixtures.
    """

    width: float = BICUBIC_WIDTH

    def shrink(self, axis: Axis) -> "csr_array":
        share, sigma = map(float, _mixture(self.width))
        if share == 1:
            return BICUBIC.shrink(axis)
        gaussian = Kernel("gaussian", sigma * axis.scale).shrink(axis)
        return share * BICUBIC.shrink(axis) + (1 - share) * gaussian if share else gaussian

    def lift(self, axis: Axis) -> "csr_array":
        from vsr.observation.inverse import pseudo_inverse

        return pseudo_inverse(self.shrink(axis), axis, LEAST_POWER)

    def enlarge(self, before: Axis, after: Axis) -> "csr_array":
        return BICUBIC.enlarge(before, after)
