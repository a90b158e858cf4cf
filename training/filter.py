"""Training a learned filter: a network that corrects some of its inputs."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from training.fitting import Schedule, fit
from training.leaves import Random
from training.models import Network, Sample, drawn, stacked
from vsr.learned.architecture import Architecture

E = TypeVar("E")

LOSS = "squared error, in dB for each patch"

_RIM = 4  # pixels around a patch that do not count
_WHITENING_PATCHES = 256


def decibels_lost(lacking: Tensor, correction: Tensor, floor: float) -> Tensor:
    """The squared error alone, so that where a filter cannot know, it gives the mean of what might be there.

    Both are batches of patches. Below ``floor``, in levels squared, an error no longer shows.
    """
    errors = (each[..., _RIM:-_RIM, _RIM:-_RIM].square().flatten(1) for each in (lacking, lacking - correction))
    before, after = (each.mean(1) + floor for each in errors)
    return 10 * (after / before).log10().mean()


def train_filter(
    architecture: Architecture,
    examples: Sequence[E],
    patch: Callable[[Random, E], Sample],
    schedule: Schedule,
    *,
    batch: int,
    floor: float,
    same_level: Sequence[Sequence[str]],
) -> Network:
    """``floor`` is as for ``decibels_lost``, and ``same_level`` as for ``Network.whiten``."""

    def loss(random: Random) -> Tensor:
        samples, names = drawn(random, examples, patch, batch), architecture.outputs
        lacking = stacked([each.wanted for each in samples], names) - stacked([each.planes for each in samples], names)
        return decibels_lost(lacking, model(samples), floor)

    torch.manual_seed(0)
    model = Network(architecture)
    model.whiten(drawn(np.random.default_rng(0), examples, patch, _WHITENING_PATCHES), same_level)
    fit(model, loss, schedule)
    return model
