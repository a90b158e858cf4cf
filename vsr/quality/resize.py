"""Plain resampling: the degradation that makes a test input, and the interpolation that a result is compared with."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from vsr.geometry import Axis, Layout
from vsr.observation.resampling import BICUBIC, LANCZOS, Kernel
from vsr.picture import Planes

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@lru_cache(maxsize=32)
def _matrix(kernel: Kernel, axis: Axis, enlarge: bool) -> "csr_array":
    return (kernel.interpolate(axis.unscaled, axis) if enlarge else kernel.shrink(axis)).astype(np.float32)


def _resample(planes: Planes, layout: Layout, kernel: Kernel, enlarge: bool) -> list[NDArray[np.float32]]:
    results = []
    for plane, sampling in zip(planes, layout.samplings, strict=True):
        vertical, horizontal = (_matrix(kernel, axis, enlarge) for axis in layout.axes(sampling))
        plane = np.asarray(plane, np.float32)
        # The horizontal pass needs transposed copies, so it runs where the rows are few.
        result = vertical @ (horizontal @ plane.T).T if enlarge else (horizontal @ (vertical @ plane).T).T
        results.append(np.ascontiguousarray(result))
    return results


def interpolate(planes: Planes, layout: Layout, kernel: Kernel = LANCZOS) -> list[NDArray[np.float32]]:
    """Enlarge one frame from ``layout.source`` to ``layout.target``. The result is neither rounded nor clipped."""
    return _resample(planes, layout, kernel, enlarge=True)


def degrade(
    planes: Planes, layout: Layout, kernel: Kernel = BICUBIC, noise: float = 0.0, seed: int = 0, number: int = 0
) -> list[NDArray[np.float32]]:
    """Shrink one frame from ``layout.target`` to ``layout.source``. The result is neither rounded nor clipped.

    Every plane but alpha then gets Gaussian noise of standard deviation ``noise``, which depends only on ``seed`` and
    on the frame's ``number``.
    """
    results = _resample(planes, layout, kernel, enlarge=False)
    if noise:
        generator = np.random.default_rng([seed, number])
        for plane in results[: len(results) - layout.alpha]:
            plane += np.float32(noise) * generator.standard_normal(plane.shape, np.float32)
    return results
