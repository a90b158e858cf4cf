"""Training the network for colour."""

from collections.abc import Sequence

import numpy as np

from training.colours import ColourExample
from training.examples import FRACTIONS
from training.filter import train_filter
from training.fitting import Schedule
from training.leaves import Random
from training.models import Network, Sample, transposed
from vsr.learned.architecture import Architecture

_SIDE = 64  # pixels along a patch
_GRAY = 128


def _patch(random: Random, example: ColourExample) -> Sample:
    """Mirrored or transposed, and with its hues rotated, at random."""
    top, left = (2 * random.integers((side - _SIDE) // 2 + 1) for side in example.planes.shape[1:])
    down, across = random.choice((-1, 1), 2)
    part = example.planes[:, top : top + _SIDE, left : left + _SIDE][:, ::down, ::across] / FRACTIONS
    conditions, angle = example.conditions, random.uniform(0, 2 * np.pi)
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    for pair in (part[:2], part[3:]):
        pair[...] = _GRAY + np.tensordot(rotation, pair - _GRAY, 1)
    if random.random() < 0.3:
        part, conditions = part.swapaxes(1, 2), transposed(conditions)
    cb, cr, luma, true_cb, true_cr = part
    return Sample({"cb": cb, "cr": cr, "luma": luma}, conditions, {"cb": true_cb, "cr": true_cr})


def train_colour(architecture: Architecture, examples: Sequence[ColourExample], schedule: Schedule) -> Network:
    same_level = [("cb",), ("cr",), ("luma",)]
    return train_filter(architecture, examples, _patch, schedule, batch=16, floor=0.3, same_level=same_level)
