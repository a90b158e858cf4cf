"""What the twins of the motion kernels share."""

import numpy as np

from vsr.motion.warp import PHASES

PAD = 40


def tile_at(picture, y, x, table):
    """An 8x8 tile at a position between pixels, with the picture's edge repeated."""
    (top, down), (left, across) = (divmod(int(np.floor(value * PHASES + 0.5)), PHASES) for value in (y, x))
    area = np.pad(picture, PAD, "edge")[PAD + top - 1 :, PAD + left - 1 :][:11, :11]
    return np.einsum("yxij,i,j->yx", np.lib.stride_tricks.sliding_window_view(area, (4, 4)), table[down], table[across])
