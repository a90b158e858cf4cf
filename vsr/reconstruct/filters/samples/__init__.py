"""The filter that fits a frame's estimate to other frames' own pixels. Importing this does not import Numba."""

import math
from dataclasses import dataclass

from vsr.reconstruct.filters.filter import Load, Runner, memory_of
from vsr.reconstruct.filters.samples.settings import SampleSettings
from vsr.reconstruct.window import Workspace

_PLANES = 3  # for each frame under way: the first estimate, and what the samples ask for, with its weight
_SCRATCH_PLANES = 6
_BYTES_A_SAMPLE = 7  # its residual, and its share of the values on nodes
_FIELD_BYTES = 40  # for each input pixel, of the densest motion that an earlier stage leaves


@dataclass(frozen=True)
class Samples(SampleSettings):
    """A step of gradient descent on the difference between the members' pixels and the blurred estimate.

    It works on luma, and follows the motion that an earlier ``Temporal`` stage found. It reads no other estimate, so
    detail comes at first hand, and from far more frames than the window could iterate.
    """

    @property
    def radius(self) -> int:
        return 0

    @property
    def reach(self) -> int:
        return max(self.offsets)

    def memory(self, load: Load) -> float:
        pixels = math.prod(load.input_size)
        planes = (_PLANES * load.active + _SCRATCH_PLANES) * load.estimate_bytes
        samples = load.active * 2 * len(self.offsets) * pixels * _BYTES_A_SAMPLE
        motion = 2 * (load.window - load.active) * pixels * _FIELD_BYTES
        return planes + samples + motion + memory_of(self.spatial, load)

    def start(self, workspace: Workspace) -> Runner:
        from vsr.reconstruct.filters.samples.runner import SamplesRunner

        return SamplesRunner(self, workspace)
