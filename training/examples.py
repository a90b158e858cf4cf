"""What the learned filter is trained on: the stages' own estimates of drawn footage, and the truth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from training import store
from training.footage import Take
from training.leaves import Array, Random
from vsr.compute.planes import Plane
from vsr.geometry import Layout
from vsr.learned.architecture import Conditions
from vsr.observation.camera import Camera
from vsr.quality.metrics import quantise
from vsr.reconstruct.filters.learned import Learned, LearnedRunner
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.prepare.measure import measure_camera
from vsr.reconstruct.presets.schedule import with_each_schedule
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import Settings, make_settings
from vsr.reconstruct.stage import Filter

FRACTIONS = 32
"""Steps to a level in a stored estimate."""

_FAST, _BEST = 0.12, 0.05  # shares of the takes
_BEST_IF_CLEAN = {2: 0.15, 3: 0.2, 4: 0.35}  # by scale; best is slow, and differs little from balanced under a codec
_LONE, _UNSTATED = 0.1, 0.12  # the shares of takes that are one picture, and that state no quantiser
_GIVEN, _UNMEASURED = 0.25, 0.04  # the shares whose camera is given nearly right, and given as bicubic


@dataclass(frozen=True)
class Example:
    """One frame."""

    network: str
    """The one that its stages end with."""
    estimate: Array
    recorded: Array
    guessed: Array
    truth: Array
    conditions: Conditions


@dataclass(frozen=True)
class _Recorder(Learned):
    """It stands in for the learned filter, and keeps what that would have seen of each frame."""

    seen: list[tuple[str, Array, Array, Array, Conditions]] = field(default_factory=list, compare=False)

    def start(self, workspace: Workspace) -> LearnedRunner:
        recorder = self

        class Runner(LearnedRunner):
            def sweep(self, window: Sequence[Frame], active: Sequence[Frame]) -> Iterator[tuple[Frame, list[Plane]]]:
                for frame in active:
                    estimate = frame.estimate[0]
                    stored, others = np.rint(estimate * FRACTIONS).astype(np.int16), self.side_inputs(frame)
                    recorded, guessed = quantise(others["recorded"]), quantise(others["guessed"])
                    recorder.seen.append((recorder.network, stored, recorded, guessed, self.conditions(frame)))
                    yield frame, [workspace.pool.take(estimate.shape)]  # nobody looks at the result

        return Runner(self, workspace)


def recording(settings: Settings, kind: type, recorder: Callable[[Any], Filter], camera: Camera) -> Settings:
    """With a recorder for each filter of that kind. Repeated frames are kept, so that it sees every one."""
    preset = with_each_schedule(
        settings.preset,
        lambda stages: tuple(
            replace(each, filter=recorder(each.filter)) if isinstance(each.filter, kind) else each for each in stages
        ),
    )
    traits = replace(preset.traits, merges_repeats=False)
    return replace(settings, preset=replace(preset, tuned_traits=traits), camera=camera)


def _camera(random: Random, take: Take, layout: Layout) -> Camera:
    """Mostly as it is measured, so that the filter learns to live with the measuring's errors."""
    way = random.random()
    if way < _UNMEASURED:
        return Camera()
    if way < _UNMEASURED + _GIVEN:
        blur, sharpening, radius = np.exp(random.normal(0, (0.05, 0.15, 0.1)))
        true = take.camera
        pairs = (
            tuple(float(value * off) for value in pair)
            for pair, off in ((true.blur, blur), (true.sharpening, sharpening))
        )
        return Camera(*pairs, float(true.radius * radius))
    return measure_camera([take.pictures], layout, learned=True)


def _examples(random: Random, take: Take) -> Iterator[Example]:
    if random.random() < _LONE and take.pictures[0].parity is None:
        place = random.choice(list(take.truth))
        take = replace(take, pictures=[take.pictures[place]], truth={0: take.truth[place]})
    if random.random() < (0.5 if len(take.pictures) == 1 else _UNSTATED):
        take = replace(take, pictures=[replace(picture, quantiser=None) for picture in take.pictures])
    best = _BEST if take.codec_error else _BEST_IF_CLEAN[take.scale]
    settings = make_settings(random.choice(("fast", "best", "balanced"), p=(_FAST, best, 1 - _FAST - best)), threads=1)
    seen, size = [], take.pictures[0].planes[0].shape
    layout = Layout(size, (size[0] * take.scale, size[1] * take.scale))
    settings = recording(
        settings,
        Learned,
        lambda own: _Recorder(**vars(own) | {"for_clean": True}, seen=seen),
        _camera(random, take, layout),
    )
    for _ in reconstruct(take.pictures, layout, settings):
        pass
    for place, truth in take.truth.items():
        *before, conditions = seen[place]
        yield Example(*before, truth, conditions)


def reconstructed(folder: Path, seed: int) -> list[Example]:
    """From the takes of one clip in a folder of footage."""
    random = np.random.default_rng([seed, 1])
    return [example for take in store.load(store.path_of(folder, seed)) for example in _examples(random, take)]
