"""Padded planes: float32 pictures with a margin, so that whole vectors can overhang any edge."""

import ctypes
import mmap
import sys
import weakref
from functools import partial

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.float32]

MARGIN = 32
"""Addressable pixels beyond each edge of a padded plane. They hold finite values of no meaning."""

_LINE = 16  # floats in a cache line
_MAPPED = range(3 << 19, 4 << 20)  # bytes

# For the id of each padded plane: its address, which NumPy takes ten times as long to tell, and the weak reference
# that removes the entry when the plane goes.
_living: dict[int, tuple[int, object]] = {}


def zeros(count: int) -> NDArray[np.float32]:
    """Zeroed floats.

    Arrays of a few megabytes come straight from the system. Made anew for each frame by several threads, they would
    leave a tenth of the process's memory in holes of the heap. Larger ones are left to NumPy, for its huge pages.
    """
    if 4 * count not in _MAPPED:
        return np.zeros(count, np.float32)
    if sys.platform == "linux":  # all pages at once cost less than a fault for each
        return np.frombuffer(mmap.mmap(-1, 4 * count, mmap.MAP_PRIVATE | mmap.MAP_POPULATE), np.float32)
    return np.frombuffer(mmap.mmap(-1, 4 * count, access=mmap.ACCESS_COPY), np.float32)


def return_free_memory() -> None:
    """Give the heap's holes back to the system. glibc keeps a heap for each thread, which the next ones may not use."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def row_stride(width: int) -> int:
    """Floats from one row to the next. An odd count of cache lines keeps a column out of a single cache set."""
    return (-(-(width + 2 * MARGIN) // _LINE) | 1) * _LINE


def new_plane(height: int, width: int) -> Plane:
    """A zeroed padded plane, as a view of its picture. Planes of one width share one stride."""
    stride, rows = row_stride(width), height + 2 * MARGIN
    memory = zeros(rows * stride + _LINE)
    start = -memory.ctypes.data // 4 % _LINE
    plane = memory[start : start + rows * stride].reshape(rows, stride)[MARGIN:-MARGIN, MARGIN : MARGIN + width]
    _living[id(plane)] = plane.ctypes.data, weakref.ref(plane, partial(_living.pop, id(plane)))
    return plane


def padded(picture: NDArray[np.generic]) -> Plane:
    """A padded copy of a 2-D array."""
    plane = new_plane(*picture.shape)
    plane[...] = picture
    return plane


def is_padded(plane: object) -> bool:
    """Whether this is a plane from ``new_plane``. Kernels read and write beyond the ends of any other array."""
    return id(plane) in _living


def address(plane: Plane) -> int:
    """Where the first pixel lies in memory, for ``vector.pointer``."""
    known = _living.get(id(plane))
    return known[0] if known else plane.ctypes.data


def stride_of(plane: Plane) -> int:
    """Floats from one row of a plane to the next."""
    return plane.strides[0] // 4


class PlanePool:
    """Hands out padded planes and takes them back, so that a stream allocates only while it fills its window.

    Several threads may use one pool.
    """

    def __init__(self) -> None:
        self._free: dict[tuple[int, ...], list[Plane]] = {}

    def take(self, shape: tuple[int, ...]) -> Plane:
        """A padded plane with arbitrary finite content."""
        try:
            return self._free[shape].pop()
        except (KeyError, IndexError):
            return new_plane(*shape)

    def clear(self) -> None:
        """Let go of the planes that are not in use."""
        self._free.clear()

    def give(self, *planes: Plane) -> None:
        """Return planes that nothing refers to any more."""
        for plane in planes:
            self._free.setdefault(plane.shape, []).append(plane)
