"""Doubling a picture: a first estimate of its three bands, then rounds of three projections."""

import numpy as np

from vsr.compute.planes import Plane, new_plane
from vsr.compute.workers import Workers
from vsr.reconstruct.filters.extrema.constraints import ExtremaBounds, SampleBounds
from vsr.reconstruct.filters.extrema.prediction import extrapolate, fill_detail, with_odd_rows
from vsr.reconstruct.filters.extrema.transform import FilterBank


class Doubler:
    """Doubles pictures of one size."""

    def __init__(self, shape: tuple[int, int], workers: Workers, *, rounds: int, ratio: float, slack: float) -> None:
        height, width = 2 * shape[0], 2 * shape[1]
        self._rounds, self._ratio, self._slack = rounds, ratio, slack
        self._bank = FilterBank(height, width, workers)
        self._bands = new_plane(height + 1, width + 1), new_plane(height, width + 1), new_plane(height + 1, width)
        self._picture = new_plane(height, width)

    def __call__(self, observed: Plane) -> Plane:
        """The doubled picture, valid until the next call."""
        lowpass, along_rows, along_columns = self._bands
        details = along_rows, along_columns.T
        extrema = []
        for source, detail in zip((observed, observed.T), details, strict=True):
            predicted = extrapolate(source, self._ratio)
            fill_detail(with_odd_rows(predicted), detail)
            extrema.append(ExtremaBounds(predicted))
        samples = SampleBounds(observed, self._slack)
        lowpass[...] = samples.spline
        # The paper clips to 0..255. Float input can lie beyond that, and then keeps its range.
        darkest, brightest = min(observed.min(), 0), max(observed.max(), 255)

        self._bank.synthesise(self._bands, self._picture)
        for _ in range(self._rounds):
            np.clip(self._picture, darkest, brightest, out=self._picture)
            self._bank.analyse(self._picture, self._bands)
            samples(lowpass)
            for bound, detail in zip(extrema, details, strict=True):
                bound(detail)
            self._bank.synthesise(self._bands, self._picture)
        return self._picture
