"""The networks in PyTorch. vsr/learned/network.py describes them, and runs what ``arrays`` gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, pad, pixel_unshuffle, relu

from training.leaves import Array
from vsr.learned.network import MIDDLE, UNIT

_WHITENING = 0.25  # the power of the covariance that is divided out; 0.5 would be all of it


@dataclass(frozen=True)
class Design:
    width: int
    blocks: int


def folded(planes: Sequence[tuple[Tensor, int, bool]]) -> Tensor:
    """Cells with a border of one. Each batch of planes comes with a cell's side, and whether it holds levels."""
    scaled = (((batch[:, None] - MIDDLE * is_levels) / UNIT, side) for batch, side, is_levels in planes)
    cells = [pixel_unshuffle(pad(batch, (side,) * 4, "replicate"), side) for batch, side in scaled]
    return torch.cat(cells, 1).contiguous(memory_format=torch.channels_last)


def two_layers(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    """It starts by giving 0."""
    layers = nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))
    for values in layers[2].parameters():
        nn.init.zeros_(values)
    return layers


def _kernels(outputs: int, inputs: int, size: float) -> nn.Parameter:
    return nn.Parameter(torch.randn(outputs, 3 * 3 * inputs) * size / (3 * inputs**0.5))


def _shaped(kernels: Tensor) -> Tensor:
    return kernels.view(len(kernels), 3, 3, -1).permute(0, 3, 1, 2)


class Network(nn.Module):
    """``cells`` are examples of its input. It ignores the mean of each group of ``levels`` channels, from the first."""

    def __init__(self, design: Design, cells: Tensor, levels: Sequence[int], conditions: int, outputs: int) -> None:
        super().__init__()
        self.design, width = design, design.width
        self.register_buffer("whitening", _whitening(cells, levels))
        self.first = _kernels(width, cells.shape[1], 1.0)
        self.body = nn.Parameter(torch.stack([_kernels(width, width, size) for size in (1.4, 0.3) * design.blocks]))
        self.last = _kernels(outputs, width, 0.01)
        self.steering = two_layers(conditions, 24, (1 + 3 * design.blocks) * width)

    def forward(self, cells: Tensor, conditions: Tensor) -> Tensor:
        """``cells`` have a border of one, which the result has not.

        Each example is a group of channels with its own steered kernels, which is quicker than steering the features.
        """
        count, width = len(cells), self.design.width
        with torch.autocast("cpu", enabled=False):  # bfloat16 cannot hold a level's fractions
            first, *rest = self.steering(conditions).split(width, dim=1)
            state = conv2d(cells, _shaped(self.first @ self.whitening)) * (1 + first[..., None, None])
        state = state.permute(2, 3, 0, 1).reshape(1, *state.shape[2:], -1).permute(0, 3, 1, 2)

        def convolved(features: Tensor, kernels: Tensor, gain: Tensor, bias: Tensor | None = None) -> Tensor:
            return conv2d(features, _shaped((kernels * gain[..., None]).flatten(0, 1)), bias, padding=1, groups=count)

        layers, steered = iter(self.body), iter(rest)
        for _ in range(self.design.blocks):
            gain, bias = 1 + next(steered), next(steered).flatten()
            inner = convolved(state, next(layers), gain, bias).relu_()
            inner = inner - relu(bias).to(inner.dtype)[:, None, None]
            state = state.to(inner.dtype) + convolved(inner, next(layers), 1 + next(steered))
        return convolved(state, self.last, torch.ones(count, 1)).float().reshape(count, -1, *state.shape[2:])

    def convolutions(self) -> list[nn.Parameter]:
        return [self.first, self.body, self.last]

    def arrays(self) -> dict[str, Array]:
        """Half precision, but for the first layer, whose weights must add up to nothing."""
        halved = {"body": torch.stack([_shaped(each) for each in self.body]), "last": _shaped(self.last)}
        halved |= self.steering.state_dict(prefix="steering.")
        first = _shaped(self.first @ self.whitening).detach().numpy()
        return {"first": first} | {name: each.detach().half().numpy() for name, each in halved.items()}


def _whitening(cells: Tensor, levels: Sequence[int]) -> Tensor:
    """Neighbouring pixels are nearly equal, and what matters is in their differences. This evens them out."""
    patches = cells.unfold(2, 3, 3).unfold(3, 3, 3).permute(0, 2, 3, 4, 5, 1).flatten(0, 2).flatten(1).double()
    groups = torch.bucketize(torch.arange(cells.shape[1]), torch.tensor(levels).cumsum(0), right=True).repeat(9)
    means = (groups == torch.arange(len(levels))[:, None]).double()
    centring = torch.eye(len(groups)) - means.T @ (means / means.sum(1, keepdim=True))
    patches = patches @ centring
    powers, axes = torch.linalg.eigh(patches.T @ patches / len(patches))
    whitening = axes * (powers + 1e-3) ** -_WHITENING @ axes.T @ centring
    return (whitening / (patches @ whitening.T).std()).float()
