"""The footage that the estimator and the networks for luma learn from: drawn clips, each through several rigs."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from training.cameras import Rig
from training.graphics import draw_artwork
from training.leaves import Array
from training.scenes import draw_clip
from vsr.observation.camera import Camera
from vsr.picture import Picture
from vsr.quality.metrics import quantise

_RIGS = 6
_ARTWORK = 0.35  # the share of clips that come with one take of artwork
_FRAMES = {2: 10, 3: 10, 4: 16}  # a larger scale draws on more frames
_KEPT = (-3, -1, 0, 2)  # frames, from the middle
_SIZES = {2: (96, 128), 3: (96, 96), 4: (96, 96)}  # of the input


@dataclass(frozen=True)
class Take:
    """One clip through one rig."""

    scale: int
    pictures: list[Picture]
    truth: dict[int, Array]
    """For some of the pictures, by their place."""
    camera: Camera
    codec_error: float


def scale_of(seed: int) -> int:
    return (2, 2, 2, 3, 4, 2, 2, 2, 2, 4)[seed % 10]


def film(seed: int) -> list[Take]:
    random, scale, takes = np.random.default_rng(seed), scale_of(seed), []
    size, frames = (_SIZES[scale][0] * scale, _SIZES[scale][1] * scale), _FRAMES[scale]
    (clip,) = draw_clip(random, size, frames)
    shoots = [(clip, Rig.draw(random, scale)) for _ in range(_RIGS)]
    if random.random() < _ARTWORK:
        artwork, kernel = draw_artwork(random, size, frames, scale)
        shoots.append((artwork, Rig.draw_for_artwork(random, scale, kernel)))
    with TemporaryDirectory() as folder:
        for scene, rig in shoots:
            footage = rig.film(scene, random, Path(folder))
            truth = {frames // 2 + offset: quantise(footage.truth[frames // 2 + offset]) for offset in _KEPT}
            takes.append(Take(scale, footage.pictures, truth, rig.camera, footage.codec_error))
    return takes
