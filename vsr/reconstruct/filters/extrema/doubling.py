"""Doubling a picture: a first estimate of its three bands, then rounds of three projections."""

from collections.abc import Iterator, Sequence

import numpy as np

from vsr.compute.planes import Plane, new_plane
from vsr.compute.workers import Workers
from vsr.reconstruct.filters.extrema import Extrema
from vsr.reconstruct.filters.extrema.constraints import ExtremaBounds, SampleBounds
from vsr.reconstruct.filters.extrema.prediction import extrapolate, fill_detail, with_odd_rows
from vsr.reconstruct.filters.extrema.transform import FilterBank
from vsr.reconstruct.window import Frame, Workspace


class Doubler:
    """Doubles pictures of one size."""

    def __init__(self, settings: Extrema, shape: tuple[int, int], workers: Workers) -> None:
        height, width = 2 * shape[0], 2 * shape[1]
        self._settings, self._bank = settings, FilterBank(height, width, workers)
        self._bands = new_plane(height + 1, width + 1), new_plane(height, width + 1), new_plane(height + 1, width)
        self._picture = new_plane(height, width)

    def __call__(self, observed: Plane) -> Plane:
        """The doubled picture, valid until the next call."""
        lowpass, along_rows, along_columns = self._bands
        details = along_rows, along_columns.T
        extrema = []
        for source, detail in zip((observed, observed.T), details, strict=True):
            predicted = extrapolate(source, self._settings.ratio)
            fill_detail(with_odd_rows(predicted), detail)
            extrema.append(ExtremaBounds(predicted))
        samples = SampleBounds(observed, self._settings.slack)
        lowpass[...] = samples.spline
        # The paper clips to 0..255. Float input can lie beyond that, and then keeps its range.
        darkest, brightest = min(observed.min(), 0), max(observed.max(), 255)

        self._bank.synthesise(self._bands, self._picture)
        for _ in range(self._settings.rounds):
            np.clip(self._picture, darkest, brightest, out=self._picture)
            self._bank.analyse(self._picture, self._bands)
            samples(lowpass)
            for bound, detail in zip(extrema, details, strict=True):
                bound(detail)
            self._bank.synthesise(self._bands, self._picture)
        return self._picture


class ExtremaRunner:
    """The method at work in a stage, which ``Halving`` starts with each sample to be doubled in a 2x2 block."""

    def __init__(self, settings: Extrema, workspace: Workspace) -> None:
        self._pool = workspace.pool
        self._doublers = [
            Doubler(settings, (-(-vertical.high // 2), -(-horizontal.high // 2)), workspace.workers)
            for vertical, horizontal in workspace.axes
        ]

    def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
        for frame in active:
            results = [self._pool.take(plane.shape) for plane in frame.estimate]
            for result, plane, double in zip(results, frame.estimate, self._doublers, strict=True):
                result[...] = double(plane[::2, ::2])[: plane.shape[0], : plane.shape[1]]
            yield frame, results
