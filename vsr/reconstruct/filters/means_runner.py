"""Non-local means at work on the planes of one scene."""

from collections.abc import Iterator, Sequence

from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane
from vsr.geometry import Axis
from vsr.observation.resampling import Kernel
from vsr.observation.separable import Resampler
from vsr.reconstruct.filters.nonlocal_means import disc, nonlocal_means
from vsr.reconstruct.window import Frame, Workspace


class MeansRunner:
    def __init__(self, workspace: Workspace, *, search: int, turns: int) -> None:
        self._workspace, self._search, self._turns = workspace, search, turns
        self._colour = len(workspace.axes) >= 3
        self._to_chroma = None
        if self._colour and workspace.axes[1] != workspace.axes[0]:
            matrices = []
            for luma, chroma in zip(*workspace.axes[:2], strict=True):
                step = round(luma.low / chroma.low)
                siting = chroma.offset * step / (chroma.scale - 1) if chroma.scale > 1 else 0.0
                matrices.append(Kernel("box").shrink(Axis(chroma.high, luma.high, step, siting)))
            self._to_chroma = Resampler(matrices[0], matrices[1], workspace.workers)

    def filter(self, frame: Frame, planes: Sequence[Plane], sigma: float) -> list[Plane]:
        """Filter planes with extended edges, as this iteration of ``frame``. The result comes from the pool."""
        pool, workers, turns = self._workspace.pool, self._workspace.workers, self._turns
        offsets = disc(self._search, turns, (frame.iteration + frame.number) % turns)
        fixed = self._workspace.fixed
        results = [pool.take(plane.shape) for plane in planes[fixed:]]

        def smooth(first: int, stop: int, guide: Plane) -> None:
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

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        for frame in active:
            yield frame, self.filter(frame, frame.estimate, frame.sigma)
