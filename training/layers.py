"""One layer of a network: ``max(gain * convolve(features) + shift, floor)``, by PyTorch or by vsr's own kernels.

Features and activations are as in gradients.py. Kernels are outputs x inputs x 3 x 3.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d, pad

from training.gradients import activate, activation_gradients, weight_gradient
from vsr.compute.workers import Workers
from vsr.learned.convolution import Convolution, Floats, transformed, whole_groups

_WORKERS = Workers(1)


def plain_layer(features: Tensor, kernels: Tensor, activation: Tensor) -> Tensor:
    """By PyTorch alone, for any size. The manifests' checks come from this."""
    outputs, inputs = kernels.shape[:2]
    convolved = conv2d(features[..., :inputs].permute(0, 3, 1, 2), kernels).permute(0, 2, 3, 1)
    gain, shift, floor = activation[:, :, None, None].unbind(1)
    return torch.maximum(gain * pad(convolved, (0, whole_groups(outputs) - outputs, 1, 1, 1, 1)) + shift, floor)


def _convolved(features: Floats, kernels: Floats) -> Floats:
    result = torch.empty(*features.shape[:3], whole_groups(len(kernels))).numpy()  # PyTorch's memory is aligned
    unchanged = np.repeat(np.array([[1], [0], [-np.inf]], np.float32), result.shape[3], axis=1)
    convolve, size = Convolution(transformed(kernels), unchanged), (features.shape[1] - 2, features.shape[2] - 2)
    for source, target in zip(features, result, strict=True):
        convolve(source, target, size, _WORKERS)
    return result


class _QuickLayer(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, *tensors: Tensor) -> Tensor:
        features, kernels, activation = (each.detach().contiguous().numpy() for each in tensors)
        convolved = _convolved(features, kernels)
        context.arrays, result = (features, kernels, activation, convolved), torch.empty(convolved.shape)
        activate(convolved, activation, result.numpy())
        return result

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor, Tensor]:
        features, kernels, activation, of_convolved = context.arrays
        of_activation, of_features = np.empty_like(activation), None
        activation_gradients(of_convolved, activation, gradient.contiguous().numpy(), of_activation)
        if context.needs_input_grad[0]:
            of_features = torch.from_numpy(_convolved(of_convolved, kernels.swapaxes(0, 1)[..., ::-1, ::-1]))
        of_kernels = weight_gradient(features, of_convolved, kernels.shape[1])[: len(kernels)]
        return of_features, torch.from_numpy(of_kernels), torch.from_numpy(of_activation)


quick_layer = _QuickLayer.apply
"""For grids whose sides are whole tiles."""
