"""The tuned presets' filter for video: groups of one match a frame, aligned to a fraction of a pixel.

Importing this does not import Numba.
"""

from dataclasses import dataclass

from vsr.reconstruct.filters.filter import Load, Runner, memory_of
from vsr.reconstruct.filters.temporal_settings import TemporalSettings
from vsr.reconstruct.window import Workspace

_NODE_BYTES = 96


@dataclass(frozen=True)
class Temporal(TemporalSettings):
    """Each tile moves to a weighted mean of its matches in other frames and of a spatial filter's result.

    A member that differs by the stage's sigma, RMS, counts a quarter. The spatial filter takes over where no member
    matches, or none shows new detail.
    """

    @property
    def radius(self) -> int:
        return max(self.offsets)

    def memory(self, load: Load) -> float:
        nodes = load.input_size[0] * load.input_size[1] / self.motion.spacing**2
        pyramid = 0 if load.guided else 2 * load.input_bytes
        results = memory_of(self.spatial, load) if self.spatial else load.active * load.estimate_bytes
        return results + load.window * (nodes * _NODE_BYTES + pyramid)

    def start(self, workspace: Workspace) -> Runner:
        from vsr.reconstruct.filters.temporal_runner import TemporalRunner

        return TemporalRunner(self, workspace)
