"""What a network takes, computes and gives. The trainer builds its model from this, and so does the runtime.

A network works on a grid that is coarser than its planes. Pixel unshuffle turns each square of an input's pixels into
channels of one grid pixel, and pixel shuffle turns the last layer's channels back.

Every layer is a 3x3 convolution with no bias, and the first ignores the mean of the planes, so a flat picture gives
exactly 0. The conditions go through two fully connected layers, which set each layer's gain and bias (FiLM).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

Conditions = Mapping[str, float]

_HEADLESS_GAIN = 0.1  # a correction is much smaller than the features that it shares the state with


@dataclass(frozen=True)
class InputPlane:
    """The network sees ``(level - zero) / unit``."""

    name: str
    unshuffle: int
    """Its pixels along one grid pixel."""
    zero: float = 128.0
    unit: float = 32.0


@dataclass(frozen=True)
class Layer:
    """By its kind:

    stem      state = gain * convolve(inputs)
    relu      inner = relu(gain * convolve(state) + bias) - relu(bias)
    residual  state += gain * convolve(inner)
    head      output = convolve(state)

    With no head, which saves a layer's time, the output is the state's first channels.
    """

    kind: Literal["stem", "relu", "residual", "head"]
    inputs: int
    outputs: int
    """Channels."""


@dataclass(frozen=True)
class Architecture:
    inputs: tuple[InputPlane, ...]
    conditions: tuple[str, ...]
    layers: tuple[Layer, ...]
    outputs: tuple[str, ...]
    """For a filter, the inputs that it corrects, each in its own unit. For the estimator, what it estimates."""
    clues: tuple[str, ...] = ()
    """For the estimator: statistics of the picture, which join its pooled features."""

    def __post_init__(self) -> None:
        """The kernels count on this."""
        stem, last, blocks = self.layers[0], self.layers[-1], (len(self.layers) - 1) // 2
        fitting = residual_layers(self.inputs, stem.outputs, blocks, last.outputs if self.has_head else 0)
        if self.layers != fitting or self.output_channels > last.outputs:
            raise ValueError("the layers do not fit the inputs, the outputs or each other")

    @property
    def has_head(self) -> bool:
        return self.layers[-1].kind == "head"

    @property
    def output_channels(self) -> int:
        return (
            self.layers[-1].outputs if self.has_head else sum(self.plane(each).unshuffle ** 2 for each in self.outputs)
        )

    @property
    def output_gain(self) -> float:
        """The factor on those channels."""
        return 1.0 if self.has_head else _HEADLESS_GAIN

    def plane(self, name: str) -> InputPlane:
        return next(each for each in self.inputs if each.name == name)

    def in_order(self, conditions: Conditions) -> list[float]:
        return [conditions[name] for name in self.conditions]

    def conditioning(self) -> Iterator[dict[str, slice]]:
        """For each layer: where its gain, less 1, and its bias lie in what the conditioning gives."""
        at = 0
        for layer in self.layers:
            places = {}
            for part in {"relu": ("gain", "bias"), "head": ()}.get(layer.kind, ("gain",)):
                places[part], at = slice(at, at + layer.outputs), at + layer.outputs
            yield places


def residual_layers(inputs: Sequence[InputPlane], width: int, blocks: int, head: int) -> tuple[Layer, ...]:
    """A stem, so many blocks of two layers, and a head of so many channels, if any."""
    body = Layer("relu", width, width), Layer("residual", width, width)
    stem = Layer("stem", sum(each.unshuffle**2 for each in inputs), width)
    return stem, *body * blocks, *([Layer("head", width, head)] if head else [])
