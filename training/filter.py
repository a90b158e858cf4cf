"""Training the networks of the learned filter."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pixel_shuffle

from training.examples import FRACTIONS, Example
from training.fitting import Schedule, decibels_lost, fit
from training.leaves import Array, Random
from training.models import Design, Network, folded
from vsr.learned.network import UNIT
from vsr.reconstruct.filters.learned import CELL

_BATCH, _CELLS = 8, 40  # patches, and cells along the side of one
_FLOOR = 1.5  # levels squared; below it an error no longer shows


def _patch(random: Random, example: Example) -> tuple[Array, ...]:
    """Mirrored, turned or negated at random."""
    size, told = example.recorded.shape, example.conditions
    top, left = (random.integers(length - _CELLS + 1) for length in size)
    down, across, negated, turned = random.random(4) < (0.5, 0.5, 0.3, 0.5 * (not example.guessed.any()))
    planes = []
    for plane in (example.estimate, example.recorded, example.guessed, example.truth):
        zoom = len(plane) // size[0]
        part = plane[zoom * top : zoom * (top + _CELLS), zoom * left : zoom * (left + _CELLS)]
        part = part[:: -1 if down else 1, :: -1 if across else 1].astype(np.float32)
        planes.append(part.T if turned else part)
    estimate, recorded, guessed, truth = planes
    estimate /= FRACTIONS
    if negated:
        estimate, recorded, truth = 255 - estimate, 255 - recorded, 255 - truth
    return estimate, recorded, guessed, truth, [told[1], told[0], told[3], told[2], *told[4:]] if turned else told


def _batch(random: Random, examples: Sequence[Example], size: int) -> tuple[Tensor, Tensor, Tensor]:
    """Cells, conditions, and what the estimates lack."""
    patches = [_patch(random, examples[place]) for place in random.integers(len(examples), size=size)]
    estimate, recorded, guessed, truth, told = (
        torch.from_numpy(np.array(each, np.float32)) for each in zip(*patches, strict=True)
    )
    return folded([(estimate, CELL, True), (recorded, 1, True), (guessed, 1, False)]), told, truth - estimate


def train_filter(examples: Sequence[Example], design: Design, schedule: Schedule) -> dict[str, Array]:
    torch.manual_seed(0)
    cells, told, _ = _batch(np.random.default_rng(0), examples, 256)
    model = Network(design, cells, levels=[CELL**2 + 1], conditions=told.shape[1], outputs=CELL**2)

    def loss(random: Random) -> Tensor:
        cells, told, lacking = _batch(random, examples, _BATCH)
        return decibels_lost(lacking, UNIT * pixel_shuffle(model(cells, told), CELL)[:, 0], _FLOOR)

    fit(model, loss, schedule)
    return model.arrays()
