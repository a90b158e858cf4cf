"""Grain, which hides a look that is too smooth."""

import numpy as np

from vsr.compute.planes import Plane
from vsr.reconstruct.repair_settings import Signal

_SPREAD = 0.3  # of each grain that falls on the next pixel, down and across, so that it survives encoding
_FADE = 3.0  # times the grain, from black and from white, over which it fades. So bars stay black, and none is clipped


def add_grain(luma: Plane, levels: float, number: int, signal: Signal) -> None:
    """In place, with so many levels RMS. A frame's number is the seed, so any process makes the same grain."""
    noise = np.random.default_rng(number).standard_normal((luma.shape[0] + 1, luma.shape[1] + 1), np.float32)
    noise = noise[1:] + _SPREAD * noise[:-1]
    noise = noise[:, 1:] + _SPREAD * noise[:, :-1]
    noise *= np.clip(np.minimum(luma - signal.black, signal.white - luma) / _FADE, 0, levels)
    luma += noise / (1 + _SPREAD**2)
