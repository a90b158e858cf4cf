"""What a tape or a codec does to colour along one direction, as matrices. Lengths are in colour's own samples."""

from typing import TYPE_CHECKING

import numpy as np

from vsr.observation.resampling import LANCZOS, Kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def blurring(size: int, sigma: float) -> "csr_array":
    return Kernel("gaussian", max(sigma, 0.1)).sample(np.arange(size, dtype=float), size)


def delaying(size: int, delay: float) -> "csr_array":
    """Down or to the right. What comes in from beyond the edge is the edge itself."""
    return LANCZOS.sample(np.clip(np.arange(size) - delay, 0, size - 1), size)
