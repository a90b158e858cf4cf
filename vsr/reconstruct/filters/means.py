"""Non-local means as a stage's filter. Importing this does not import Numba."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vsr.checks import check_whole
from vsr.geometry import Axis
from vsr.observation.resampling import Kernel
from vsr.reconstruct.filters.filter import Load

if TYPE_CHECKING:
    from vsr.compute.planes import Plane
    from vsr.reconstruct.window import Frame, Workspace


@dataclass(frozen=True)
class Means:
    """Each pixel is averaged with those nearby whose 3x3 patches are alike. Chroma goes by luma's patches."""

    search: int = 1
    """Radius in pixels."""
    turns: int = 1
    """Iterations that share the neighbours out among them, for speed."""

    def __post_init__(self) -> None:
        check_whole("search", self.search, 1, 7)
        check_whole("turns", self.turns, 1, 4)

    @property
    def radius(self) -> int:
        return 0

    def memory(self, load: Load) -> float:
        return load.active * load.estimate_bytes

    def start(self, workspace: "Workspace") -> "_Runner":
        return _Runner(self, workspace)


class _Runner:
    def __init__(self, settings: Means, workspace: "Workspace") -> None:
        from vsr.observation.separable import Resampler

        self._settings, self._workspace = settings, workspace
        self._colour = len(workspace.axes) >= 3
        self._to_chroma = None
        if self._colour and workspace.axes[1] != workspace.axes[0]:
            matrices = []
            for luma, chroma in zip(*workspace.axes[:2], strict=True):
                step = round(luma.low / chroma.low)
                siting = chroma.offset * step / (chroma.scale - 1) if chroma.scale > 1 else 0.0
                matrices.append(Kernel("box").shrink(Axis(chroma.high, luma.high, step, siting)))
            self._to_chroma = Resampler(matrices[0], matrices[1], workspace.workers)

    def filter(self, frame: "Frame", planes: "Sequence[Plane]", sigma: float) -> "list[Plane]":
        """Filter planes with extended edges, as this iteration of ``frame``. The result comes from the pool."""
        from vsr.compute.edges import extend_edges
        from vsr.reconstruct.filters.nonlocal_means import disc, nonlocal_means

        pool, workers, turns = self._workspace.pool, self._workspace.workers, self._settings.turns
        offsets = disc(self._settings.search, turns, (frame.iteration + frame.number) % turns)
        fixed = self._workspace.fixed
        results = [pool.take(plane.shape) for plane in planes[fixed:]]

        def smooth(first: int, stop: int, guide: "Plane") -> None:
            nonlocal_means(planes[first:stop], guide, offsets, sigma, results[first - fixed : stop - fixed], workers)

        if self._to_chroma:
            small = extend_edges(self._to_chroma(planes[0], pool.take(self._to_chroma.shape)))
            smooth(1, 3, small)
            pool.give(small)
            if not fixed:
                smooth(0, 1, planes[0])
        elif self._colour:
            smooth(fixed, 3, planes[0])
        for index in range(3 if self._colour else fixed, len(planes)):
            smooth(index, index + 1, planes[index])
        return results

    def sweep(self, window: "Sequence[Frame]", active: "Sequence[Frame]") -> "Iterator[tuple[Frame, list[Plane]]]":
        for frame in active:
            yield frame, self.filter(frame, frame.estimate, frame.sigma)
