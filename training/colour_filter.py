"""Training the network for colour."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pixel_shuffle

from training.colours import ColourExample
from training.examples import FRACTIONS
from training.fitting import Schedule, decibels_lost, fit
from training.leaves import Array, Random
from training.models import Design, Network, folded
from vsr.learned import network
from vsr.reconstruct.filters.learned import CELL
from vsr.reconstruct.filters.learned_colour import UNIT

_DESIGN = Design(width=16, blocks=4)
_BATCH, _SIDE = 10, 64  # patches, and the pixels along one
_FLOOR = 0.3  # levels squared; below it an error no longer shows


def _patch(random: Random, example: ColourExample) -> tuple[Array, list[float]]:
    """Mirrored or turned, and with its hues turned, at random. Colour is scaled to the network's unit."""
    top, left = (2 * random.integers((side - _SIDE) // 2 + 1) for side in example.planes.shape[1:])
    down, across = random.choice((-1, 1), 2)
    part = example.planes[:, top : top + _SIDE, left : left + _SIDE][:, ::down, ::across] / FRACTIONS - network.MIDDLE
    told, angle = example.conditions, random.uniform(0, 2 * np.pi)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) * network.UNIT / UNIT
    for pair in (part[:2], part[3:]):
        pair[...] = np.tensordot(turn, pair, 1)
    if random.random() < 0.3:
        part, told = part.swapaxes(1, 2), [told[1], told[0], told[3], told[2], *told[4:]]
    return part + network.MIDDLE, told


def _batch(random: Random, examples: Sequence[ColourExample], size: int) -> tuple[Tensor, Tensor, Tensor]:
    """Cells, conditions, and the levels that the estimates lack."""
    patches = [_patch(random, examples[place]) for place in random.integers(len(examples), size=size)]
    planes, told = (torch.from_numpy(np.array(each, np.float32)) for each in zip(*patches, strict=True))
    cells = folded([(plane, CELL, True) for plane in planes.unbind(1)[:3]])
    return cells, told, (planes[:, 3:] - planes[:, :2]) * UNIT / network.UNIT


def train_colour(examples: Sequence[ColourExample], schedule: Schedule) -> dict[str, Array]:
    torch.manual_seed(0)
    cells, told, _ = _batch(np.random.default_rng(0), examples, 256)
    model = Network(_DESIGN, cells, levels=[CELL**2] * 3, conditions=told.shape[1], outputs=2 * CELL**2)

    def loss(random: Random) -> Tensor:
        cells, told, lacking = _batch(random, examples, _BATCH)
        return decibels_lost(lacking, UNIT * pixel_shuffle(model(cells, told), CELL), _FLOOR)

    fit(model, loss, schedule)
    return model.arrays()
