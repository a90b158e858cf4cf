"""BT.601, the matrix by which vsr mixes luma and chroma from red, green and blue."""

RED, GREEN, BLUE = 0.299, 0.587, 0.114
"""Each colour's share of luma."""
CB_SCALE, CR_SCALE = 0.5 / (1 - BLUE), 0.5 / (1 - RED)
"""At full range, Cb is 128 + (blue - luma) * CB_SCALE, and Cr is 128 + (red - luma) * CR_SCALE."""
FROM_RGB = (
    (RED, GREEN, BLUE),
    (-RED * CB_SCALE, -GREEN * CB_SCALE, 0.5),
    (0.5, -GREEN * CR_SCALE, -BLUE * CR_SCALE),
)
"""The rows give luma, Cb - 128 and Cr - 128."""
TO_RGB = (
    (1.0, 0.0, 2 - 2 * RED),
    (1.0, -(2 - 2 * BLUE) * BLUE / GREEN, -(2 - 2 * RED) * RED / GREEN),
    (1.0, 2 - 2 * BLUE, 0.0),
)
"""Its inverse: the rows give red, green and blue."""
