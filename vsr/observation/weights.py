"""The weights of the resampling kernels, as sparse matrices with mirrored borders."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

RADII = {"bicubic": 2.0, "box": 0.5, "bilinear": 1.0, "lanczos": 3.0}


def _weights(name: str, distance: NDArray[np.float64], stretch: float, sigma: float) -> NDArray[np.float64]:
    x = np.abs(distance) / stretch
    if name == "box":  # the share of each pixel that the box covers
        return np.clip((0.5 - x) * stretch + 0.5, 0, 1)
    if name == "bilinear":
        return np.maximum(1 - x, 0)
    if name == "lanczos":
        return np.where(x < 3, np.sinc(x) * np.sinc(x / 3), 0)
    if name == "gaussian":
        return np.where(np.abs(distance) <= 4 * sigma + 0.5, np.exp(-0.5 * (distance / sigma) ** 2), 0)
    return np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, np.where(x < 2, ((2.5 - 0.5 * x) * x - 4) * x + 2, 0))


def sampling_matrix(
    name: str, positions: NDArray[np.float64], size: int, stretch: float = 1.0, sigma: float = 0.0
) -> "csr_array":
    """Reads a row of ``size`` samples at ``positions``. A Gaussian has a ``sigma``, and other kernels a ``stretch``."""
    reach = math.ceil(RADII.get(name, 0) * stretch + 4 * sigma) + 1
    columns = np.floor(positions).astype(int)[:, None] + np.arange(-reach, reach + 1)
    weights = _weights(name, columns - positions[:, None], stretch, sigma)
    weights /= weights.sum(axis=1, keepdims=True)
    weights[np.abs(weights) < 1e-12] = 0
    return mirrored_matrix(weights, columns, size)


def mirrored_matrix(weights: NDArray[np.float64], columns: NDArray[np.int_], size: int) -> "csr_array":
    """A matrix with a row for each row of ``weights``. Columns beyond either end are mirrored back."""
    from scipy.sparse import csr_array

    columns = columns % (2 * size)
    columns = np.minimum(columns, 2 * size - 1 - columns)
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    matrix = csr_array((weights.ravel(), (rows, columns.ravel())), shape=(len(columns), size))
    matrix.eliminate_zeros()
    return matrix
