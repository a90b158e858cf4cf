"""What a tape or a codec does to colour, as matrices. ``blurring`` and ``delaying`` count in a plane's own samples."""

from typing import TYPE_CHECKING

import numpy as np

from vsr.geometry import Sampling, Size
from vsr.observation.camera import Bleed
from vsr.observation.resampling import LANCZOS, Kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def blurring(size: int, sigma: float) -> "csr_array":
    return Kernel("gaussian", max(sigma, 0.1)).sample(np.arange(size, dtype=float), size)


def delaying(size: int, delay: float) -> "csr_array":
    """Down or to the right. What comes in from beyond the edge is the edge itself."""
    return LANCZOS.sample(np.clip(np.arange(size) - delay, 0, size - 1), size)


def bleeding(bleed: Bleed, chroma: Sampling, shape: Size) -> list["csr_array"]:
    """Down and across, for a plane of colour."""
    ways = zip(shape, bleed.blur, bleed.delay, chroma.step, strict=True)
    return [delaying(side, delay / step) @ blurring(side, blur / step) for side, blur, delay, step in ways]
