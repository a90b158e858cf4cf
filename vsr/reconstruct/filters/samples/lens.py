"""The camera's blur without its sampling: what an input pixel would hold, at every pixel of the estimate."""

from vsr.compute.workers import Workers
from vsr.geometry import Axis
from vsr.motion.samples import Grid
from vsr.observation.footprint import Footprint
from vsr.observation.model import Model
from vsr.observation.separable import Resampler


class Lens:
    """The blur of one stage's luma, and its transpose."""

    def __init__(self, model: Model, axes: tuple[Axis, Axis], workers: Workers) -> None:
        down, across = (Footprint(model, axis) for axis in axes)
        self.blur = Resampler(down.matrix(), across.matrix(), workers)
        self.transposed = Resampler(down.matrix(mirrored=True), across.matrix(mirrored=True), workers)
        self.grid = Grid(float(axes[0].scale), float(axes[1].scale), down.origin, across.origin)
        self.unobserved_power = max(down.response(0.5), across.response(0.5)) ** 2
        """The most that it passes of any band that one frame does not pin down."""
        self.unobserved_power_of_field = max(down.response(0.25), across.response(0.5)) ** 2
