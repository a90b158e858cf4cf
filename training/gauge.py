"""Training the network that measures cameras and codecs."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from training.fitting import Schedule, fit
from training.footage import Take
from training.leaves import Array, Random
from training.models import Design, Network, folded, two_layers
from vsr.learned.gauge import CELL, HEADS, QUANTILES, WINDOW, conditions, labels
from vsr.reconstruct.prepare.compression import typical_stated_error

_DESIGN, _CHANNELS, _BATCH = Design(width=32, blocks=2), 32, 8
_WEIGHTS = (3.0, 3.0, 1.0, 1.0, 0.5, 0.7)  # of the labels
_UNSTATED = 0.4  # the share of examples whose quantiser is hidden, as in arrays and pipes


class _Gauge(Network):
    def __init__(self, cells: Tensor, told: int) -> None:
        super().__init__(_DESIGN, cells, levels=[cells.shape[1]], conditions=told, outputs=_CHANNELS)
        self.last.data *= 50
        self.verdict = two_layers(2 * (_CHANNELS - HEADS) + told, 64, len(_WEIGHTS) * len(QUANTILES))

    def judge(self, cells: Tensor, told: Tensor) -> Tensor:
        return self._pooled(self(cells, told).permute(0, 2, 3, 1).flatten(1, 2), told)

    @torch.autocast("cpu", enabled=False)
    def _pooled(self, features: Tensor, told: Tensor) -> Tensor:
        shares = features[..., HEADS:].relu().unflatten(2, (HEADS, -1))
        pooled = (features[..., :HEADS, None].softmax(1) * shares).sum(1), shares.mean(1)
        said = self.verdict(torch.cat([torch.stack(pooled, 1).log1p().flatten(1), told], 1))
        return said.unflatten(1, (-1, len(QUANTILES)))

    def arrays(self) -> dict[str, Array]:
        verdict = self.verdict.state_dict(prefix="verdict.")
        return super().arrays() | {name: each.numpy() for name, each in verdict.items()}


def _example(random: Random, take: Take) -> tuple[Array, list[float], list[float], Array]:
    picture, camera = take.pictures[random.integers(len(take.pictures))], take.camera
    luma, is_field = picture.planes[0], picture.parity is not None
    top, left = (8 * random.integers((side - WINDOW) // 8 + 1) for side in luma.shape)
    window = luma[top : top + WINDOW, left : left + WINDOW][:: random.choice((-1, 1)), :: random.choice((-1, 1))]
    stated = typical_stated_error(take.pictures) * (random.random() > _UNSTATED)
    weights = np.array(_WEIGHTS)
    weights[4] *= max(camera.sharpening)  # with no sharpening there is no radius
    wanted = labels(camera.blur, camera.sharpening, camera.radius, take.codec_error)
    return 255 - window if random.random() < 0.3 else window, conditions(is_field, stated), wanted, weights


def _batch(random: Random, takes: Sequence[Take], size: int) -> list[Tensor]:
    examples = [_example(random, takes[place]) for place in random.integers(len(takes), size=size)]
    lumas, *rest = (torch.from_numpy(np.array(each, np.float32)) for each in zip(*examples, strict=True))
    return [folded([(lumas, CELL, True)]), *rest]


def train_gauge(takes: Sequence[Take], schedule: Schedule) -> dict[str, Array]:
    torch.manual_seed(0)
    cells, told, *_ = _batch(np.random.default_rng(0), takes, 128)
    model, quantiles = _Gauge(cells, told.shape[1]), torch.tensor(QUANTILES)

    def pinball_loss(random: Random) -> Tensor:
        cells, told, wanted, weights = _batch(random, takes, _BATCH)
        errors = wanted[..., None] - model.judge(cells, told)
        return (torch.maximum(quantiles * errors, (quantiles - 1) * errors) * weights[..., None]).mean()

    fit(model, pinball_loss, schedule)
    return model.arrays()
