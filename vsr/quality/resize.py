"""Plain resampling: the degradation that makes a test input, and the interpolation that a result is compared with."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from vsr.geometry import Axis, Layout, Sampling, Size
from vsr.observation.bleeding import bleeding
from vsr.observation.blur import Blur
from vsr.observation.camera import Bleed, Camera
from vsr.observation.resampling import BICUBIC, LANCZOS, Kernel
from vsr.picture import Planes

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@lru_cache(maxsize=32)
def _enlarging(kernel: Kernel, axis: Axis) -> "csr_array":
    return kernel.interpolate(axis.unscaled, axis).astype(np.float32)


@lru_cache(maxsize=32)
def _shrinking(kernel: Kernel | Blur, axis: Axis) -> "csr_array":
    return kernel.shrink(axis).astype(np.float32)


@lru_cache(maxsize=4)
def _bleeding(bleed: Bleed, chroma: Sampling, shape: Size) -> list["csr_array"]:
    return [matrix.astype(np.float32) for matrix in bleeding(bleed, chroma, shape)]


def _blurs(kernel: Kernel | Camera, sampling: Sampling) -> tuple[Kernel | Blur, Kernel | Blur]:
    """Down and across. A camera's widths are in luma pixels, which are small beside those of subsampled chroma."""
    if isinstance(kernel, Kernel):
        return kernel, kernel
    return (kernel.along(0), kernel.along(1)) if sampling.step == (1, 1) else (BICUBIC, BICUBIC)


def interpolate(planes: Planes, layout: Layout, kernel: Kernel = LANCZOS) -> list[NDArray[np.float32]]:
    """Enlarge one frame from ``layout.source`` to ``layout.target``. The result is neither rounded nor clipped."""
    results = []
    for plane, sampling in zip(planes, layout.samplings, strict=True):
        down, across = (_enlarging(kernel, axis) for axis in layout.axes(sampling))
        # The pass across needs transposed copies, so it runs where the rows are few.
        results.append(np.ascontiguousarray(down @ (across @ np.asarray(plane, np.float32).T).T))
    return results


def degrade(
    planes: Planes,
    layout: Layout,
    kernel: Kernel | Camera = BICUBIC,
    noise: float = 0.0,
    seed: int = 0,
    number: int = 0,
) -> list[NDArray[np.float32]]:
    """Shrink one frame from ``layout.target`` to ``layout.source``. The result is neither rounded nor clipped.

    Every plane but alpha then gets Gaussian noise of standard deviation ``noise``, which depends only on ``seed`` and
    on the frame's ``number``. A camera's sharpening comes last.
    """
    results = []
    for plane, sampling in zip(planes, layout.samplings, strict=True):
        down, across = map(_shrinking, _blurs(kernel, sampling), layout.axes(sampling))
        results.append(np.ascontiguousarray((across @ (down @ np.asarray(plane, np.float32)).T).T))
    if isinstance(kernel, Camera) and kernel.bleed and layout.chroma:
        down, across = _bleeding(kernel.bleed, layout.chroma, results[1].shape)
        results[1:3] = (np.ascontiguousarray((across @ (down @ plane).T).T) for plane in results[1:3])
    if noise:
        generator = np.random.default_rng([seed, number])
        for plane in results[: len(results) - layout.alpha]:
            plane += np.float32(noise) * generator.standard_normal(plane.shape, np.float32)
    if isinstance(kernel, Camera):
        results[0] = kernel.sharpen(results[0])
    return results
