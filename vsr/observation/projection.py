"""Making an estimate agree with its observation."""

import numpy as np

from vsr.observation.model import Axis, Model
from vsr.observation.separable import Resampler
from vsr.vbm3d.planes import Plane, new_plane
from vsr.vbm3d.workers import Workers


class Projector:
    """``estimate + gain * lift(observed - shrink(estimate))`` for one plane of a stream."""

    def __init__(self, model: Model, axes: tuple[Axis, Axis], workers: Workers, gain: float = 1.0) -> None:
        self._shrink = Resampler(model.shrink(axes[0]), model.shrink(axes[1]), workers)
        self._lift = Resampler(gain * model.lift(axes[0]), model.lift(axes[1]), workers)
        self._residual = new_plane(axes[0].low, axes[1].low)

    def __call__(self, estimate: Plane, observed: Plane, target: Plane) -> Plane:
        """Fill and return ``target``, which may be ``estimate``."""
        np.subtract(observed, self._shrink(estimate, self._residual), out=self._residual)
        return self._lift(self._residual, target, base=estimate)
