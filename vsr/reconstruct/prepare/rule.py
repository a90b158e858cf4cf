"""A fitted rule that tells the camera from the clues in a picture's edges. It needs no network."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.observation.blur import BICUBIC_WIDTH, SENSOR_WIDTH

Array = NDArray[Any]

_WIDEST, _STRONGEST = 1.0, 2.0  # the most blur and sharpening that it gives; more is usually the scene's own look
_THRESHOLD, _THRESHOLD_RISE = 0.6, 0.3  # a score must pass threshold + rise * (_FEW_EDGES / edges)^2
_FEW_EDGES = 10
_BLUR_SLOPE = 0.14  # input pixels for each unit of score above the threshold
_BLUR_STEP, _STEP_AT = 0.1, 0.2  # a further step of blur, in input pixels, and its score above the threshold
_HIDING_COMPRESSION = 4.0  # levels of codec error at which a blur's difference from bicubic is halved


@dataclass(frozen=True)
class Rule:
    """From clues to a camera. The benchmark's section ``fit`` finds these numbers."""

    weights: Array
    """A row for 1, for compression and for each clue; a column for softness, for halos, and for crispness."""
    tolerance: Array
    """For softness and for halos: by how much the directions may differ through the scene alone."""
    trust: Array
    """For the same: the factor on a difference beyond that."""

    def scores(self, clues: Array) -> Array:
        """The last axis goes from what ``run_clues`` gives to the three columns."""
        return np.asarray(self.weights[0] + clues[..., :-1] @ self.weights[1:])

    def decide(self, scores: Array, clues: Array) -> tuple[Array, Array]:
        """Blur and sharpening, down and across, from the scores and the clues of both directions.

        Too wide a blur costs far more than too narrow a one. So it stays bicubic until the evidence passes a threshold,
        which rises where edges are few.
        """
        mean = scores.mean(axis=-2, keepdims=True)
        apart = (scores - mean)[..., :2]
        scarcity = _FEW_EDGES / clues[..., -1].min(axis=-1, keepdims=True)
        tolerance, threshold = self.tolerance + scarcity[..., None], _THRESHOLD + _THRESHOLD_RISE * scarcity**2
        own = mean[..., :2] + self.trust * np.sign(apart) * np.maximum(np.abs(apart) - tolerance, 0)
        softness, halos = _ramp(own[..., 0] - threshold, 10), own[..., 1]
        crispness = _ramp(mean[..., 2] - own[..., 0].max(axis=-1, keepdims=True), 10)  # one soft direction denies it
        # A little softness is mostly the scene's own, so the blur steps over it.
        wider = _BLUR_SLOPE * softness + _BLUR_STEP * _step(12 * (own[..., 0] - threshold - _STEP_AT))
        narrower = (BICUBIC_WIDTH - SENSOR_WIDTH) * np.tanh(2 * crispness) * np.exp(-4 * softness)
        # A coarse codec blurs faint edges and adds steep ones of its own, and so hides the camera.
        seen = 1 / (1 + (np.expm1(clues[..., 0]) / _HIDING_COMPRESSION) ** 4)
        sharpening = 0.5 * _ramp(halos, 8) * _step(6 * (halos - threshold))
        return np.minimum(BICUBIC_WIDTH + seen * (wider - narrower), _WIDEST), np.minimum(sharpening, _STRONGEST)


def _step(values: Array) -> Array:
    """The logistic function."""
    return np.asarray(0.5 + 0.5 * np.tanh(values / 2))


def _ramp(values: Array, steepness: float) -> Array:
    """``max(values, 0)`` with its corner rounded."""
    return np.asarray(np.logaddexp(0, values * steepness) / steepness)


RULE = Rule(
    weights=np.array(
        [
            [3.242, -4.684, 5.417],
            [0.051, -0.229, 0.125],  # compression
            [0.084, 2.358, -0.968],  # rise that lasts
            [-0.291, -7.157, -0.456],  # slope before
            [-0.124, 2.382, 3.683],  # slope after
            [-0.015, -0.094, 0.277],  # finest wave
            [1.897, -0.605, 1.243],  # usual steepest pixel
            [-1.281, 1.996, 1.185],  # steepest pixel
            [-2.893, -3.606, -5.345],  # steepest two pixels
            [5.525, 21.105, 1.199],  # halo
            [-0.413, 0.918, -0.002],  # contrast
            [-0.77, -0.18, 0.145],  # finest texture
            [-0.598, 0.841, 0.702],  # broad slopes
        ]
    ),
    tolerance=np.array([0.25, 1.11]),
    trust=np.array([2.573, 0.906]),
)
