"""What a reconstruction needs, known from the geometry alone. Importing this does not import Numba."""

import math

from vsr.reconstruct.layout import Layout
from vsr.reconstruct.settings import Settings

_RUNTIME = 300 << 20  # bytes for Python, Numba and the compiled code


def context_frames(layout: Layout, settings: Settings) -> tuple[int, int]:
    """Frames before and after a piece of a clip that make it as good as the same frames of the whole clip."""
    return 10, 10


def estimate_memory(layout: Layout, settings: Settings, frames: int | None = None) -> int:
    """Peak bytes of the process while it reconstructs, codecs aside. ``frames`` is the clip's length, if known."""
    pixels = sum(math.prod(sampling.shape(layout.target)) for sampling in layout.samplings)
    return _RUNTIME + 4 * pixels * (4 + min(frames or 20, 20))
