"""Non-local means as a stage's filter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vsr.errors import OptionError

if TYPE_CHECKING:
    from vsr.reconstruct.window import Frame, Workspace
    from vsr.vbm3d.planes import Plane


@dataclass(frozen=True)
class Means:
    """Each pixel is averaged with those nearby whose 3x3 patches are alike."""

    search: int = 1
    """Radius in pixels, up to 7."""

    def __post_init__(self) -> None:
        if not 1 <= self.search <= 7:
            raise OptionError(f"the search radius must be from 1 to 7, not {self.search}")

    @property
    def radius(self) -> int:
        return 0

    def start(self, workspace: "Workspace") -> "_Runner":
        return _Runner(self.search, workspace)


@dataclass
class _Runner:
    search: int
    workspace: "Workspace"

    def filter(self, frame: "Frame", planes: "list[Plane]", sigma: float) -> "list[Plane]":
        from vsr.vbm3d.means import nonlocal_means

        pool, workers = self.workspace.pool, self.workspace.workers
        return [nonlocal_means(plane, plane, self.search, sigma, pool.take(plane.shape), workers) for plane in planes]

    def sweep(self, window: "Sequence[Frame]", active: "Sequence[Frame]") -> "Iterator[tuple[Frame, list[Plane]]]":
        for frame in active:
            yield frame, self.filter(frame, frame.estimate, frame.sigma)
