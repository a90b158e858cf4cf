"""Repeating a padded plane's edge into its margin, for kernels that use what they read there."""

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, address, stride_of
from vsr.compute.vector import LANES, load, pointer, splat, store

EXTENT = 2 * LANES


@kernel
def _extend(at: int, stride: int, height: int, width: int) -> None:
    plane = pointer(at)
    for row in range(0, height * stride, stride):
        left, right = splat(plane[row]), splat(plane[row + width - 1])
        for x in range(0, EXTENT, LANES):
            store(plane, row - EXTENT + x, left)
            store(plane, row + width + x, right)
    last = (height - 1) * stride
    for row in range(stride, (EXTENT + 1) * stride, stride):
        for x in range(-EXTENT, width + EXTENT, LANES):
            store(plane, x - row, load(plane, x))
            store(plane, last + row + x, load(plane, last + x))


def extend_edges(plane: Plane) -> Plane:
    """Repeat the edge ``EXTENT`` pixels outwards, and return the plane."""
    _extend(address(plane), stride_of(plane), *plane.shape)
    return plane
