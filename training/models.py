"""The networks in PyTorch, as vsr/learned/architecture.py defines them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad, pixel_shuffle, pixel_unshuffle

from training.layers import plain_layer, quick_layer
from training.leaves import Array, Random
from vsr.learned.architecture import Architecture, Conditions, Layer
from vsr.learned.convolution import whole_groups

E = TypeVar("E")

_WHITENING = 0.25  # the power of the covariance that is divided out; 0.5 would be all of it
_CONDITIONING_WIDTH = 24
_FIRST_SIZES = {"stem": 1.0, "relu": 1.4, "residual": 0.3, "head": 0.01}  # of the random weights, by kind of layer


@dataclass(frozen=True)
class Sample:
    """One patch for training. Planes are in levels."""

    planes: Mapping[str, Array]
    conditions: Conditions
    wanted: Mapping[str, Array]
    """By the names of the network's outputs."""


def drawn(random: Random, examples: Sequence[E], patch: Callable[[Random, E], Sample], count: int) -> list[Sample]:
    """One patch each of so many random examples."""
    return [patch(random, examples[place]) for place in random.integers(len(examples), size=count)]


def transposed(conditions: Conditions) -> Conditions:
    """For a picture whose rows and columns have changed places."""
    other = {"down": "across", "across": "down"}
    return {"_".join(other.get(word, word) for word in name.split("_")): value for name, value in conditions.items()}


def stacked(values: Sequence[Mapping[str, Array]], names: Sequence[str]) -> Tensor:
    """A batch, with a channel for each name."""
    return torch.from_numpy(np.array([[each[name] for name in names] for each in values], np.float32))


def unshuffled(architecture: Architecture, samples: Sequence[Sample]) -> Tensor:
    """The inputs on the network's grid, with a border of one."""
    channels = []
    for each in architecture.inputs:
        scaled = (stacked([sample.planes for sample in samples], [each.name]) - each.zero) / each.unit
        channels.append(pixel_unshuffle(pad(scaled, (each.unshuffle,) * 4, "replicate"), each.unshuffle))
    return torch.cat(channels, 1)


def two_layers(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    """It starts by giving 0."""
    layers = nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))
    for values in layers[2].parameters():
        nn.init.zeros_(values)
    return layers


def _random_kernels(layer: Layer) -> Tensor:
    return torch.randn(layer.outputs, 3 * 3 * layer.inputs) * _FIRST_SIZES[layer.kind] / (3 * layer.inputs**0.5)


def _shaped(kernels: Tensor) -> Tensor:
    return kernels.view(len(kernels), 3, 3, -1).permute(0, 3, 1, 2)


def _activation(film: Tensor, places: Mapping[str, slice], channels: int) -> Tensor:
    """``relu(x + b) - relu(b)`` is ``max(x + min(b, 0), -max(b, 0))``."""
    nothing = torch.zeros(len(film), channels)
    gain = 1 + (film[:, places["gain"]] if "gain" in places else nothing)
    if "bias" not in places:
        return torch.stack([gain, nothing, nothing - torch.inf], 1)
    floor = -film[:, places["bias"]].relu()
    return torch.stack([gain, film[:, places["bias"]] + floor, floor], 1)


class Network(nn.Module):
    """Called with samples, it gives a batch with a channel for each output: here, the correction in levels."""

    def __init__(self, architecture: Architecture) -> None:
        super().__init__()
        self.architecture = architecture
        stem, *body = (layer for layer in architecture.layers if layer.kind != "head")
        self.register_buffer("whitening", torch.eye(3 * 3 * stem.inputs))
        self.stem = nn.Parameter(_random_kernels(stem))
        self.body = nn.Parameter(torch.stack(list(map(_random_kernels, body))))  # as one, which is quicker to optimise
        self.head = nn.Parameter(_random_kernels(architecture.layers[-1])) if architecture.has_head else None
        count = max(place.stop for places in architecture.conditioning() for place in places.values())
        self.conditioning = two_layers(len(architecture.conditions), _CONDITIONING_WIDTH, count)

    def forward(self, samples: Sequence[Sample]) -> Tensor:
        plane = self.architecture.plane(self.architecture.outputs[0])
        return plane.unit * self.architecture.output_gain * pixel_shuffle(self.features(samples), plane.unshuffle)

    def conditions(self, samples: Sequence[Sample]) -> Tensor:
        return stacked([each.conditions for each in samples], self.architecture.conditions)

    def features(self, samples: Sequence[Sample]) -> Tensor:
        """The output's channels."""
        apply, film = quick_layer if self.training else plain_layer, self.conditioning(self.conditions(samples))
        state = unshuffled(self.architecture, samples).permute(0, 2, 3, 1)
        state = inner = pad(state, (0, whole_groups(state.shape[3]) - state.shape[3]))
        layers = zip(self.architecture.layers, self._kernels(), self.architecture.conditioning(), strict=True)
        for layer, kernels, places in layers:
            source = inner if layer.kind == "residual" else state
            result = apply(source, _shaped(kernels), _activation(film, places, whole_groups(layer.outputs)))
            if layer.kind == "relu":
                inner = result
            else:
                state = state + result if layer.kind == "residual" else result
        return state[:, 1:-1, 1:-1, : self.architecture.output_channels].permute(0, 3, 1, 2)

    def _kernels(self) -> list[Tensor]:
        stem, body, *head = self.convolutions()
        return [stem @ self.whitening, *body, *head]

    def convolutions(self) -> list[nn.Parameter]:
        return [each for each in (self.stem, self.body, self.head) if each is not None]

    def whiten(self, samples: Sequence[Sample], same_level: Sequence[Sequence[str]]) -> None:
        """Make the stem ignore the mean of each of these groups of inputs, and even out what is left of them.

        Neighbouring pixels are nearly equal, and what matters is in their differences.
        """
        grid = unshuffled(self.architecture, samples)
        patches = grid.unfold(2, 3, 3).unfold(3, 3, 3).permute(0, 2, 3, 4, 5, 1).flatten(0, 2).flatten(1).double()
        names = [each.name for each in self.architecture.inputs for _ in range(each.unshuffle**2)] * 9
        means = torch.tensor([[name in group for name in names] for group in same_level]).double()
        centring = torch.eye(len(names)) - means.T @ (means / means.sum(1, keepdim=True))
        patches = patches @ centring
        powers, axes = torch.linalg.eigh(patches.T @ patches / len(patches))
        whitening = axes * (powers + 1e-3) ** -_WHITENING @ axes.T @ centring
        self.whitening = (whitening / (patches @ whitening.T).std()).float()

    def arrays(self) -> dict[str, Array]:
        """The weights as the runtime reads them. The stem's must add up to 0, and so keep their precision."""
        stem, *rest = (_shaped(each).detach() for each in self._kernels())
        tensors = {f"layers.{number}": each for number, each in enumerate([stem, *(each.half() for each in rest)])}
        for name, each in self.state_dict().items():
            if "." in name:  # a fully connected layer
                tensors[name] = each.half() if name.startswith("conditioning.") else each
        return {name: each.numpy() for name, each in tensors.items()}

    def load_arrays(self, arrays: Mapping[str, Array]) -> None:
        """Take what ``arrays`` gave. The whitening stays."""
        tensors = {name: torch.tensor(each, dtype=torch.float32) for name, each in arrays.items()}
        count = len(self.architecture.layers)
        stem, *body = (tensors.pop(f"layers.{number}").permute(0, 2, 3, 1).flatten(1) for number in range(count))
        stem = (stem.double() @ torch.linalg.pinv(self.whitening.double(), rtol=1e-5)).float()
        head = {"head": body.pop()} if self.architecture.has_head else {}
        self.load_state_dict({"whitening": self.whitening, "stem": stem, "body": torch.stack(body)} | head | tensors)
