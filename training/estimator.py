"""Training the network that estimates cameras and codecs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from training.fitting import Schedule, fit
from training.footage import Take
from training.leaves import Random
from training.models import Network, Sample, drawn, stacked, two_layers
from vsr.compute.workers import Workers
from vsr.learned.architecture import Architecture
from vsr.learned.estimator import HEADS, QUANTILES, WINDOW, conditions, labels
from vsr.learned.manifest import Weights
from vsr.reconstruct.prepare.clues import INPUT_NAMES, as_inputs, edge_clues
from vsr.reconstruct.prepare.compression import typical_stated_error

LOSS = "pinball loss of each quantile"

_BATCH, _WHITENING_PATCHES, _HIDDEN = 8, 128, 64
_CLUE_STEPS, _CLUE_BATCH, _CLUE_RATE = 6000, 256, 0.004
_FEATURE_NOISE = 0.8  # times each pooled feature's own spread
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
        self.pooled = 2 * (architecture.layers[-1].outputs - HEADS)
        inputs = self.pooled + len(architecture.conditions) + len(architecture.clues)
        self.quantiles = two_layers(inputs, _HIDDEN, len(architecture.outputs) * len(QUANTILES))

    def forward(self, samples: Sequence[Sample]) -> Tensor:
        return self.from_summary(self.summary(samples))

    def summary(self, samples: Sequence[Sample]) -> Tensor:
        """The pooled features, the conditions and the clues."""
        features = self.features(samples).permute(0, 2, 3, 1).flatten(1, 2)
        values = features[..., HEADS:].relu().unflatten(2, (HEADS, -1))
        pooled = (features[..., :HEADS, None].softmax(1) * values).sum(1), values.mean(1)
        clues = stacked([each.conditions for each in samples], self.architecture.clues)
        return torch.cat([torch.stack(pooled, 1).log1p().flatten(1), self.conditions(samples), clues], 1)

    def from_summary(self, summary: Tensor) -> Tensor:
        return self.quantiles(summary).unflatten(1, (-1, len(QUANTILES)))


def _patch(random: Random, take: Take) -> Sample:
    """On a codec's grid, and mirrored or negated at random."""
    picture = take.pictures[random.integers(len(take.pictures))]
    luma, is_field = picture.planes[0], picture.parity is not None
    top, left = (8 * random.integers((side - WINDOW) // 8 + 1) for side in luma.shape)
    window = luma[top : top + WINDOW, left : left + WINDOW][:: random.choice((-1, 1)), :: random.choice((-1, 1))]
    stated = typical_stated_error(take.pictures) * (random.random() > _UNSTATED)
    window = 255 - window if random.random() < 0.3 else window
    return Sample(
        {"luma": window},
        {**conditions(is_field, stated), **dict.fromkeys(INPUT_NAMES, 0.0)},
        labels(take.camera, take.codec_error),
    )


def _loss_weights(sample: Sample) -> dict[str, float]:
    """With no sharpening there is no radius to estimate."""
    sharpening = max(sample.wanted["sharpening_down"], sample.wanted["sharpening_across"])
    return _LOSS_WEIGHTS | {"log_radius": _LOSS_WEIGHTS["log_radius"] * sharpening}


def _targets(samples: Sequence[Sample], outputs: Sequence[str]) -> tuple[Tensor, Tensor]:
    """The labels, and their weights in the loss."""
    return stacked([each.wanted for each in samples], outputs), stacked(list(map(_loss_weights, samples)), outputs)


def _pinball_loss(found: Tensor, wanted: Tensor, weights: Tensor) -> Tensor:
    errors, quantiles = wanted[..., None] - found, torch.tensor(QUANTILES)
    return (torch.maximum(quantiles * errors, (quantiles - 1) * errors) * weights[..., None]).mean()


def _with_clues(takes: Sequence[Take]) -> Iterator[list[Sample]]:
    """A few samples of each take that has edges enough."""
    random, workers = np.random.default_rng(0), Workers(1)
    for take in takes:
        clues = edge_clues([take.pictures[random.integers(len(take.pictures))]], workers)
        if clues is not None:
            yield [
                replace(each, conditions={**each.conditions, **as_inputs(clues)})
                for each in drawn(random, [take], _patch, 2)
            ]


def add_clues(model: Estimator, takes: Sequence[Take]) -> None:
    """Fit a second pair of last layers, which leans on the clues, and take the mean of both pairs.

    The two err on different real pictures. Noise on the pooled features keeps the second from copying the first.
    """
    with torch.no_grad():
        parts = [(model.summary(each), *_targets(each, model.architecture.outputs)) for each in _with_clues(takes)]
    _fit_last_layers(model, *map(torch.cat, zip(*parts, strict=True)))


def _fit_last_layers(model: Estimator, summaries: Tensor, wanted: Tensor, weights: Tensor) -> None:
    centre, spread = summaries.mean(0), summaries.std(0) + 0.01
    noise = _FEATURE_NOISE * (torch.arange(len(centre)) < model.pooled)
    own, model.quantiles = model.quantiles, two_layers(len(centre), _HIDDEN, model.quantiles[2].out_features)
    optimiser = torch.optim.AdamW(model.quantiles.parameters(), weight_decay=0.1)
    for step in range(_CLUE_STEPS):
        chosen = torch.randint(len(summaries), (_CLUE_BATCH,))
        inputs = (summaries[chosen] - centre) / spread + noise * torch.randn(_CLUE_BATCH, len(centre))
        optimiser.zero_grad()
        _pinball_loss(model.from_summary(inputs), wanted[chosen], weights[chosen]).backward()
        optimiser.param_groups[0]["lr"] = _CLUE_RATE * (1 - step / _CLUE_STEPS)
        optimiser.step()
    first = model.quantiles[0]
    first.weight.data /= spread
    first.bias.data -= first.weight.data @ centre
    own[0].weight.data[:, -len(model.architecture.clues) :] = 0  # it has only ever seen clues of 0
    model.quantiles = _mean_of(own, model.quantiles)


def _mean_of(*pairs: nn.Sequential) -> nn.Sequential:
    """As one pair of layers, with the hidden values of all."""
    firsts, lasts = [pair[0] for pair in pairs], [pair[2] for pair in pairs]
    both = two_layers(firsts[0].in_features, sum(each.out_features for each in firsts), lasts[0].out_features)
    both[0].weight.data, both[0].bias.data = (
        torch.cat([each.weight for each in firsts]).detach(),
        torch.cat([each.bias for each in firsts]).detach(),
    )
    both[2].weight.data = torch.cat([each.weight.data for each in lasts], 1) / len(pairs)
    both[2].bias.data = sum(each.bias.data for each in lasts) / len(pairs)
    return both


def _first_pair(arrays: Weights) -> Weights:
    """Without the pair of last layers that ``add_clues`` added, which is fitted anew."""
    pairs = len(arrays["quantiles.0.bias"]) // _HIDDEN
    first = {name: arrays[name][:_HIDDEN] for name in ("quantiles.0.weight", "quantiles.0.bias")}
    return {**arrays, **first, "quantiles.2.weight": pairs * arrays["quantiles.2.weight"][:, :_HIDDEN]}


def train_estimator(architecture: Architecture, takes: Sequence[Take], schedule: Schedule) -> Network:
    """The convolutions learn first, with no clues."""

    def loss(random: Random) -> Tensor:
        samples = drawn(random, takes, _patch, _BATCH)
        return _pinball_loss(model(samples), *_targets(samples, architecture.outputs))

    torch.manual_seed(0)
    model = Estimator(architecture)
    model.whiten(drawn(np.random.default_rng(0), takes, _patch, _WHITENING_PATCHES), same_level=[("luma",)])
    fit(model, loss, replace(schedule, start=schedule.start and _first_pair(schedule.start)))
    add_clues(model, takes)
    return model
