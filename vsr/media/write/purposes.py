"""What a purpose asks of the encoder, where the user and the container leave the choice open."""

import math
from dataclasses import replace
from fractions import Fraction

from vsr.geometry import Size
from vsr.media.convert import WIDE_GAMUTS
from vsr.media.pixels import Pixels
from vsr.media.stream import BT709, SRGB, UNSPECIFIED, Colour
from vsr.media.words import HDR_TRANSFERS

TV_OPTIONS = {
    "libx264": {"crf": "22", "bf": "3"},  # it keeps a tape within about 3 GB an hour
    "libx265": {"crf": "20"},
}

# The H.264 levels for HD, each with its macroblocks a frame and a second. Level 4 allows too few bits for noisy video.
_LEVELS = {"4.1": (8192, 245_760), "4.2": (8704, 522_240)}
# H.273 transfers that a television shows as it does BT.709's
_LIKE_BT709 = (UNSPECIFIED, 4, 5, 6, 7, SRGB, 14, 15)
_STANDARD_PRIMARIES = (UNSPECIFIED, 4, 5, 6, 7, 22)  # those of PAL and NTSC


def h264_level(size: Size, rate: Fraction) -> str | None:
    """None for video beyond HD, which leaves the choice to x264."""
    blocks = math.prod(-(-side // 16) for side in size)
    fitting = (level for level, (most, a_second) in _LEVELS.items() if blocks <= most and blocks * rate <= a_second)
    return next(fitting, None) if max(size) <= 4096 else None


def tv_pixels(pixels: Pixels, colour: Colour) -> Pixels:
    """4:2:0 with no alpha, at 8 bits, or at 10 for HDR."""
    return Pixels("yuv", (2, 2), 10 if colour.transfer in HDR_TRANSFERS and pixels.depth > 8 else 8, False)


def tv_colour(colour: Colour) -> Colour:
    """Limited-range BT.709, unless it is HDR.

    Standard definition keeps its red, green and blue, as when broadcasters convert it: only the matrix changes.
    """
    if colour.transfer in HDR_TRANSFERS:
        return replace(colour, full_range=False)
    primaries = BT709 if colour.primaries in (*_STANDARD_PRIMARIES, *WIDE_GAMUTS) else colour.primaries
    return Colour(BT709, False, primaries, BT709 if colour.transfer in _LIKE_BT709 else colour.transfer)
