"""Smoothing a path, such as brightness or the camera's position, over the frames around one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def smoother(times: Array, sigma: float) -> Array:
    """The matrix of local linear regression with Gaussian weights. It keeps a steady trend, up to the path's ends."""
    offsets = (times[None] - times[:, None]) / sigma
    weights = np.exp(-0.5 * offsets**2)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = (weights * offsets).sum(axis=1, keepdims=True)
    variance = (weights * (offsets - mean) ** 2).sum(axis=1, keepdims=True)
    return weights * (1 - mean * (offsets - mean) / (variance + 1e-9))


def summed(steps: Array) -> Array:
    """The path that starts at 0 and takes these steps."""
    return np.concatenate([np.zeros((1, *steps.shape[1:])), np.cumsum(steps, axis=0)])


def unbroken(is_break: Array, at: int) -> slice:
    """The points of a path that are joined to one of them, where ``is_break`` tells of each step."""
    breaks = np.flatnonzero(is_break) + 1
    return slice(int(breaks[breaks <= at].max(initial=0)), int(breaks[breaks > at].min(initial=len(is_break) + 1)))
