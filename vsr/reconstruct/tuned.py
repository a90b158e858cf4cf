"""The tuned presets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vsr.observation.resampling import BICUBIC
from vsr.reconstruct.schedule import Preset, Stage

if TYPE_CHECKING:
    from vsr.reconstruct.window import Frame, Workspace
    from vsr.vbm3d.planes import Plane


@dataclass(frozen=True)
class Unfiltered:
    """Leaves the estimate alone, so that a stage only projects."""

    radius: int = 0
    workspace: "Workspace | None" = None

    def start(self, workspace: "Workspace") -> "Unfiltered":
        return Unfiltered(0, workspace)

    def sweep(self, window: "Sequence[Frame]", active: "Sequence[Frame]") -> "Iterator[tuple[Frame, list[Plane]]]":
        assert self.workspace
        for frame in active:
            copies = [self.workspace.pool.take(plane.shape) for plane in frame.estimate]
            for copy, plane in zip(copies, frame.estimate, strict=True):
                copy[...] = plane
            yield frame, copies


TUNED = [
    Preset(name, BICUBIC, {2: (Stage(2, Unfiltered(), (0.0,)),)}, tuned=True, colour="joint")
    for name in ("fast", "balanced", "best")
]
