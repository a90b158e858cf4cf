"""The training loop. It saves its state now and then, and goes on from there."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import tqdm

from training import store
from training.leaves import Random
from training.models import Network
from vsr.learned.manifest import Weights

_RATE, _DENSE_RATE = 0.008, 0.004  # learning rates of the convolutions and of the fully connected layers
_SHORT_RUN = 4000  # steps for which those are best; a longer run gets lower ones
_REFINING = 0.4  # the factor on both for weights that are trained already
_DECAY, _MOMENTUM = 0.02, 0.9
_WARM_UP, _COOL_DOWN = 100, 0.7  # steps, and the share of all steps over which the rate falls to 0
_SAVE_SECONDS = 30
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)


@dataclass(frozen=True)
class Schedule:
    steps: int
    state: Path
    """Where the run keeps what it needs to go on."""
    start: Weights | None = None
    """Trained weights to refine, in place of random ones."""


class _Muon(torch.optim.Optimizer):
    """Steps along the orthogonalised momentum (Jordan et al.). PyTorch's own needs bfloat16, which most CPUs lack."""

    @torch.no_grad()
    def step(self) -> None:
        (group,), (a, b, c) = self.param_groups, _NEWTON_SCHULZ
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            step = matrix.grad.lerp(momentum.lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM)
            step /= step.norm(dim=(-2, -1), keepdim=True) + 1e-12
            for _ in range(5):
                gram = step @ step.mT
                step = a * step + (b * gram + c * gram @ gram) @ step
            matrix.mul_(1 - group["lr"] * _DECAY).sub_(step, alpha=group["lr"])


def fit(model: Network, loss_of: Callable[[Random], Tensor], schedule: Schedule) -> None:
    """``loss_of`` draws a batch. Each step has its own seed, so an interruption changes nothing."""
    if schedule.start:
        model.load_arrays(schedule.start)
    steps, state, matrices = schedule.steps, schedule.state, model.convolutions()
    others = [each for each in model.parameters() if not any(each is matrix for matrix in matrices)]
    optimisers = _Muon(matrices, {"lr": _RATE}), torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=_DECAY)
    parts, done = (model, *optimisers), 0
    if state.exists():
        done, saved = store.load(state)
        for part, values in zip(parts, saved, strict=True):
            part.load_state_dict(values)
    due, losses = time.monotonic() + _SAVE_SECONDS, []
    bar = tqdm(range(done, steps), state.stem, steps, initial=done, mininterval=_SAVE_SECONDS)
    for step in bar:
        factor = min((step + 1) / _WARM_UP, 1, (1 - step / steps) / _COOL_DOWN) * min(_SHORT_RUN / steps, 1) ** 0.33
        factor *= _REFINING if schedule.start else 1
        model.zero_grad()
        loss = loss_of(np.random.default_rng(step))
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0, error_if_nonfinite=True)
        losses.append(loss.item())
        for optimiser, rate in zip(optimisers, (_RATE, _DENSE_RATE), strict=True):
            optimiser.param_groups[0]["lr"] = rate * factor
            optimiser.step()
        if time.monotonic() > due or step == steps - 1:
            store.save(state, (step + 1, [part.state_dict() for part in parts]))
            bar.set_postfix(loss=f"{np.mean(losses[-500:]):.3f}", refresh=False)
            due, losses = time.monotonic() + _SAVE_SECONDS, []
