"""Training the networks for luma."""

from collections.abc import Sequence

import numpy as np

from training.examples import FRACTIONS, Example
from training.filter import train_filter
from training.fitting import Schedule
from training.leaves import Random
from training.models import Network, Sample, transposed
from vsr.learned.architecture import Architecture

_SIDE = 48  # recorded pixels along a patch


def _patch(random: Random, example: Example) -> Sample:
    """Mirrored, transposed or negated at random. Fields are not transposed."""
    size, conditions = example.recorded.shape, example.conditions
    top, left = (random.integers(length - _SIDE + 1) for length in size)
    down, across, negated, turned = random.random(4) < (0.5, 0.5, 0.3, 0.5 * (not example.guessed.any()))
    planes = []
    for plane in (example.estimate, example.recorded, example.guessed, example.truth):
        zoom = len(plane) // size[0]
        part = plane[zoom * top : zoom * (top + _SIDE), zoom * left : zoom * (left + _SIDE)]
        part = part[:: -1 if down else 1, :: -1 if across else 1].astype(np.float32)
        planes.append(part.T if turned else part)
    estimate, recorded, guessed, truth = planes
    estimate /= FRACTIONS
    if negated:
        estimate, recorded, truth = 255 - estimate, 255 - recorded, 255 - truth
    inputs = {"estimate": estimate, "recorded": recorded, "guessed": guessed}
    return Sample(inputs, transposed(conditions) if turned else conditions, {"estimate": truth})


def train_luma(architecture: Architecture, examples: Sequence[Example], schedule: Schedule) -> Network:
    same_level = [("estimate", "recorded")]
    return train_filter(architecture, examples, _patch, schedule, batch=16, floor=1.5, same_level=same_level)
