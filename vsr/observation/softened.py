"""Interpolation for a plane that holds little but rounding noise in its finest band."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array

from vsr.geometry import Axis
from vsr.observation.inverse import fitted_enlargement
from vsr.observation.model import Model

_DEPTH = 0.45  # share taken out at the Nyquist limit
_ORDER = 10  # the cut is sin(pi f) to twice this power: it starts at about 0.35 cycles a pixel


@dataclass(frozen=True)
class Softened:
    """A model whose first estimate is the exact inverse, less part of the band in which that amplifies noise."""

    model: Model

    def shrink(self, axis: Axis) -> csr_array:
        return self.model.shrink(axis)

    def lift(self, axis: Axis) -> csr_array:
        return self.model.lift(axis)

    def enlarge(self, before: Axis, after: Axis) -> csr_array:
        """``before`` must be the observation's own grid."""
        from scipy.sparse.linalg import matrix_power

        steps = eye_array(after.low, k=1) - eye_array(after.low)
        steps = csr_array(steps)[np.arange(after.low - 1)]
        finest = matrix_power(csr_array(steps.T @ steps / 4), _ORDER)
        exact = fitted_enlargement(self.model.enlarge(before, after), self.shrink(after), self.lift(after))
        matrix = csr_array(exact @ (eye_array(after.low) - _DEPTH * finest))
        matrix.data[np.abs(matrix.data) < 2e-4] = 0
        matrix.eliminate_zeros()
        return csr_array(matrix.multiply(1 / matrix.sum(axis=1)[:, None]))
