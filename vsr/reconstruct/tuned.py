"""The tuned presets, and how they give way to noise and compression."""

import math
from dataclasses import replace

from vsr.motion.settings import Motion
from vsr.observation.resampling import BICUBIC
from vsr.reconstruct.means import Means
from vsr.reconstruct.schedule import Preset, Schedule, Stage
from vsr.reconstruct.temporal import Temporal

PREFILTER = 0.8
"""The prefilter's sigma against the noise's. The stages average frames too, and finish the job with less blur."""


def _falling(first: float, last: float, count: int) -> tuple[float, ...]:
    return tuple(round(first * (last / first) ** (index / max(count - 1, 1)), 2) for index in range(count))


def _video(scale: int, iterations: int) -> Schedule:
    fuse = Temporal(Motion(zoom=2), Means())
    return (Stage(scale, fuse, _falling(40, 20, iterations), gain=1.3, fitted=True, momentum=0.7),)


def _still(scale: int, iterations: int) -> Schedule:
    return (Stage(scale, Means(2), _falling(30, 10, iterations), fitted=True, momentum=0.6),)


def loosened(schedule: Schedule, noise: float, compression: float) -> Schedule:
    """The same stages for input that is off by so many levels."""
    return (*schedule[:-1], replace(schedule[-1], slack=math.hypot(noise, 1.5 * compression)))


TUNED = [
    Preset(
        name,
        BICUBIC,
        {scale: _video(scale, iterations) for scale in (2, 3, 4, 8)},
        {scale: _still(scale, iterations) for scale in (2, 3, 4, 8)},
        tuned=True,
        colour="joint",
    )
    for name, iterations in (("fast", 3), ("balanced", 8), ("best", 20))
]
