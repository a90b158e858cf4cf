"""The bytes that padded planes take."""

from vsr.compute.planes import MARGIN, row_stride
from vsr.geometry import Layout, Size


def plane_bytes(shape: Size) -> int:
    return 4 * (shape[0] + 2 * MARGIN) * row_stride(shape[1])


def frame_bytes(layout: Layout, size: Size) -> int:
    """Of all the planes of one frame of ``size``."""
    return sum(plane_bytes(sampling.shape(size)) for sampling in layout.samplings)
