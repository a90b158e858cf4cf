"""An even sample of a plane's tiles, and their spectra."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Tiles = NDArray[np.float32]

LEAST_TILES = 24
"""The fewest tiles from which anything is estimated."""
ORDER = np.add.outer(np.arange(8), np.arange(8))
"""For each DCT coefficient, the sum of its two frequency indices."""

_MOST_TILES = 1000


def grid_tiles(plane: NDArray[np.float32], offset: int = 0) -> Tiles:
    """8x8 tiles that do not touch the border, on a codec's grid moved down and right by ``offset``."""
    rows, columns = (max((side - 9) // 8, 0) for side in plane.shape)
    if not rows * columns:
        return np.empty((0, 8, 8), np.float32)
    y, x = np.divmod(np.linspace(0, rows * columns - 1, min(rows * columns, _MOST_TILES)).round().astype(int), columns)
    return sliding_window_view(plane, (8, 8))[8 * y + 8 + offset, 8 * x + 8 + offset]


def spectra(tiles: Tiles, size: int = 8) -> Tiles:
    """The orthonormal DCT of each block of ``size`` pixels a side that a tile holds."""
    basis = _basis(size, tiles.shape[-1])
    return basis @ tiles @ basis.T.copy()


@functools.lru_cache(maxsize=4)
def dct_matrix(size: int) -> Tiles:
    """Orthonormal, with a row for each frequency."""
    k = np.arange(size)
    matrix = np.cos(np.pi * k[:, None] * (k + 0.5) / size) * np.sqrt(np.where(k, 2, 1) / size)[:, None]
    return np.asarray(matrix, np.float32)


@functools.cache
def _basis(size: int, side: int) -> Tiles:
    return np.kron(np.eye(side // size), dct_matrix(size)).astype(np.float32)
