"""The weights with which a model makes one input pixel."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from vsr.geometry import Axis
from vsr.observation.model import Model
from vsr.observation.weights import mirrored_matrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_PROBE = 40  # input pixels to each side of the one whose weights are taken
_NEGLIGIBLE = 0.005  # of the largest weight


class Footprint:
    """Along one axis, far from any border."""

    def __init__(self, model: Model, axis: Axis) -> None:
        low = 2 * _PROBE + 1
        probe = Axis(low, math.ceil(low * axis.scale), axis.scale, axis.offset)
        row: NDArray[np.float64] = model.shrink(probe)[[_PROBE]].toarray()[0]
        used = np.flatnonzero(np.abs(row) > _NEGLIGIBLE * row.max())
        centre = (_PROBE + 0.5) * axis.scale - 0.5 + axis.offset
        self._axis = axis
        self._places = np.arange(used[0], used[-1] + 1) - math.floor(centre)
        self._weights = row[used[0] : used[-1] + 1] / row[used[0] : used[-1] + 1].sum()
        self.origin = float(0.5 * axis.scale - 0.5 + axis.offset - centre % 1)
        """Where the first input pixel lies on a picture that ``matrix`` has blurred."""

    def matrix(self, mirrored: bool = False) -> "csr_array":
        """The blur with these weights at every pixel of the larger grid."""
        size = self._axis.high
        columns = np.arange(size)[:, None] + (-self._places if mirrored else self._places)
        return mirrored_matrix(np.tile(self._weights, (size, 1)), columns, size)

    def response(self, frequency: float) -> float:
        """The share that passes of a wave of so many cycles an input pixel."""
        return float(abs(self._weights @ np.exp(2j * np.pi * frequency / self._axis.scale * self._places)))
