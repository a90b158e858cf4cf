"""The resamplers and projectors of one stream. Each is built once, however many stages and scenes use it."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array, diags_array

from vsr.compute.workers import Workers
from vsr.geometry import Axis, Size
from vsr.observation.bleeding import blurring
from vsr.observation.inverse import fitted_enlargement
from vsr.observation.model import Model
from vsr.observation.projection import Projector
from vsr.observation.resampling import Kernel
from vsr.observation.separable import Resampler

Axes = tuple[Axis, Axis]
T = TypeVar("T")

_NEGLIGIBLE = 1e-5  # weight


class Operators:
    """Builds operators when they are first asked for. One thread at a time may ask."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._built: dict[object, Any] = {}

    def clear(self) -> None:
        self._built.clear()

    def once(self, key: tuple[object, ...], build: Callable[[], T]) -> T:
        name = repr(key)  # a user's model need not be hashable
        if name not in self._built:
            self._built[name] = build()
        return self._built[name]

    def _matrices(self, model: Model, axes: Axes) -> list[tuple[csr_array, csr_array]]:
        """The model's ``shrink`` and ``lift`` along each axis."""

        def along(axis: Axis) -> tuple[csr_array, csr_array]:
            return model.shrink(axis), model.lift(axis)

        return self.once(("matrices", model, axes), lambda: self._workers.each(along, axes))

    def shrinker(self, model: Model, axes: Axes) -> Resampler:
        shrinks = [shrink for shrink, _ in self._matrices(model, axes)]
        return self.once(("shrinker", model, axes), lambda: self._resampler(*shrinks))

    def projector(self, model: Model, axes: Axes) -> Projector:
        def build() -> Projector:
            lifts = [lift for _, lift in self._matrices(model, axes)]
            return Projector(self.shrinker(model, axes), self._resampler(*lifts), self._workers)

        return self.once(("projector", model, axes), build)

    def enlarger(self, model: Model, before: Axes, after: Axes) -> Resampler:
        """What starts a stage from the last one's estimate."""
        matrices = map(model.enlarge, before, after)
        return self.once(("enlarger", model, before, after), lambda: self._resampler(*matrices))

    def fitting_enlarger(self, model: Model, before: Axes, after: Axes) -> Resampler:
        """What enlarges an observation so that it shrinks back: one pass, where enlarging and projecting take three."""

        def along(old: Axis, new: Axis, matrices: tuple[csr_array, csr_array]) -> csr_array:
            fitted = fitted_enlargement(model.enlarge(old, new), *matrices)
            fitted.data[np.abs(fitted.data) < _NEGLIGIBLE] = 0
            fitted.eliminate_zeros()
            return diags_array(1 / fitted.sum(axis=1)) @ fitted

        def build() -> Resampler:
            return self._resampler(*map(along, before, after, self._matrices(model, after)))

        return self.once(("fitting enlarger", model, before, after), build)

    def regridder(self, kernel: Kernel, before: Sequence[Axis], after: Sequence[Axis]) -> Resampler | None:
        """From one high grid to another, the kernel widening where it shrinks. None if they are the same."""

        def along(old: Axis, new: Axis) -> csr_array:
            return kernel.interpolate(old, new, stretch=max(old.scale / new.scale, 1))

        if list(before) == list(after):
            return None
        return self.once(("regridder", kernel, before, after), lambda: self._resampler(*map(along, before, after)))

    def blurrer(self, size: Size, sigmas: Sequence[float]) -> Resampler:
        """A Gaussian, down and across."""
        return self.once(("blurrer", size, sigmas), lambda: self._resampler(*map(blurring, size, sigmas)))

    def _resampler(self, *matrices: csr_array) -> Resampler:
        vertical, horizontal = matrices
        return Resampler(vertical, horizontal, self._workers)
