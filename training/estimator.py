"""Training the network that estimates cameras and codecs."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from training.fitting import Schedule, fit
from training.footage import Take
from training.leaves import Random
from training.models import Network, Sample, drawn, stacked, two_layers
from vsr.learned.architecture import Architecture
from vsr.learned.estimator import HEADS, QUANTILES, WINDOW, conditions, labels
from vsr.reconstruct.prepare.compression import typical_stated_error

LOSS = "pinball loss of each quantile"

_BATCH, _WHITENING_PATCHES, _HIDDEN = 8, 128, 64
_LOSS_WEIGHTS = {
    "log_blur_down": 3.0,
    "log_blur_across": 3.0,
    "sharpening_down": 1.0,
    "sharpening_across": 1.0,
    "log_radius": 0.5,
    "log1p_codec_error": 0.7,
}
_UNSTATED = 0.4  # the share of examples whose quantiser is hidden, as in arrays and pipes


class Estimator(Network):
    """Called with samples, it gives the quantiles of each output."""

    def __init__(self, architecture: Architecture) -> None:
        super().__init__(architecture)
        self.head.data *= 50  # a filter starts by changing nothing, but attention needs features to start from
        pooled = 2 * (architecture.layers[-1].outputs - HEADS) + len(architecture.conditions)
        self.quantiles = two_layers(pooled, _HIDDEN, len(architecture.outputs) * len(QUANTILES))

    def forward(self, samples: Sequence[Sample]) -> Tensor:
        return self._pooled(self.features(samples).permute(0, 2, 3, 1).flatten(1, 2), self.conditions(samples))

    @torch.autocast("cpu", enabled=False)
    def _pooled(self, features: Tensor, conditions: Tensor) -> Tensor:
        values = features[..., HEADS:].relu().unflatten(2, (HEADS, -1))
        pooled = (features[..., :HEADS, None].softmax(1) * values).sum(1), values.mean(1)
        summary = torch.cat([torch.stack(pooled, 1).log1p().flatten(1), conditions], 1)
        return self.quantiles(summary).unflatten(1, (-1, len(QUANTILES)))


def _patch(random: Random, take: Take) -> Sample:
    """On a codec's grid, and mirrored or negated at random."""
    picture = take.pictures[random.integers(len(take.pictures))]
    luma, is_field = picture.planes[0], picture.parity is not None
    top, left = (8 * random.integers((side - WINDOW) // 8 + 1) for side in luma.shape)
    window = luma[top : top + WINDOW, left : left + WINDOW][:: random.choice((-1, 1)), :: random.choice((-1, 1))]
    stated = typical_stated_error(take.pictures) * (random.random() > _UNSTATED)
    window = 255 - window if random.random() < 0.3 else window
    return Sample({"luma": window}, conditions(is_field, stated), labels(take.camera, take.codec_error))


def _loss_weights(sample: Sample) -> dict[str, float]:
    """With no sharpening there is no radius to estimate."""
    sharpening = max(sample.wanted["sharpening_down"], sample.wanted["sharpening_across"])
    return _LOSS_WEIGHTS | {"log_radius": _LOSS_WEIGHTS["log_radius"] * sharpening}


def train_estimator(architecture: Architecture, takes: Sequence[Take], schedule: Schedule) -> Network:
    def pinball_loss(random: Random) -> Tensor:
        samples, quantiles = drawn(random, takes, _patch, _BATCH), torch.tensor(QUANTILES)
        errors = stacked([each.wanted for each in samples], architecture.outputs)[..., None] - model(samples)
        weights = stacked(list(map(_loss_weights, samples)), architecture.outputs)[..., None]
        return (torch.maximum(quantiles * errors, (quantiles - 1) * errors) * weights).mean()

    torch.manual_seed(0)
    model = Estimator(architecture)
    model.whiten(drawn(np.random.default_rng(0), takes, _patch, _WHITENING_PATCHES), same_level=[("luma",)])
    fit(model, pinball_loss, schedule)
    return model
