"""The tuned presets. Sigmas are in 8-bit levels; docs/architecture.md says why the schedules have this shape."""

from dataclasses import replace
from typing import Literal

from vsr.motion.settings import Motion
from vsr.observation.resampling import BICUBIC
from vsr.reconstruct.filters.collaborative import Collaborative, Step
from vsr.reconstruct.filters.means import Means
from vsr.reconstruct.filters.temporal import Temporal
from vsr.reconstruct.presets.schedule import Filter, Preset, Schedule, Stage

_SCALES = (2, 3, 4, 8)


def _stage(
    scale: float,
    filter: Filter,
    count: int,
    sigmas: tuple[float, float],
    momentum: float = 0.7,
    gain: float = 1.3,
    planes: Literal["luma", "colour"] = "luma",
) -> Stage:
    """A long run diverges with a gain above ``1 + 1 / (1 + 2 * momentum)``."""
    first, last = sigmas
    falling = tuple(round(first * (last / first) ** (index / max(count - 1, 1)), 2) for index in range(count))
    together = filter.radius + 1
    return Stage(scale, filter, falling, 1, together, gain, momentum, fitted=True, planes=planes)


def _colour(scale: int, motion: Motion, count: int) -> Stage:
    return _stage(scale, Temporal(motion, Means(1), spatial_weight=1.0, pairs=2), count, (10, 6), planes="colour")


def _fast(scale: int) -> Schedule:
    motion = Motion((1, 3), spacing=4, zoom=1, steps=(0,), searches=((2, 1, 0), (0,)))
    fuse = Temporal(motion, Means(2, turns=3))
    first = _stage(2, fuse, 3, (16, 10), momentum=1.0, gain=1.6)
    if scale == 2:
        return first, _stage(2, Temporal(motion, pairs=1), 1, (10, 10), planes="colour")
    return first, _stage(scale, Means(), 0, (1, 1)), _stage(scale, Means(), 0, (1, 1), planes="colour")


def _balanced(scale: int) -> Schedule:
    if scale == 2:
        motion = Motion(spacing=4, zoom=1, steps=(1,))
        fuse = Temporal(motion, Means(2, 2), spatial_sigma=2.5, refine=(3,))
        return _stage(2, fuse, 8, (18, 6)), _colour(2, motion, 2)
    motion = Motion(spacing=3, zoom=2, steps=(1,))
    fuse = Temporal(motion, Means(2, 3))
    if scale == 3:
        first = _stage(2, fuse, 3, (16, 12))
        return first, _stage(3, replace(fuse, refine=(0,)), 6, (12, 6), 0.85), _colour(3, motion, 2)
    first = _stage(3, replace(fuse, refine=(3,)), 7, (14, 7), 0.9)
    last = _stage(scale, Temporal(motion, Means(3, 3), 0.3, pairs=2), 2, (8, 8))
    return first, last, _colour(scale, motion, 1)


def _best(scale: int) -> Schedule:
    motion = Motion((1, 2, 3, 5), spacing=2, zoom=2, steps=(2, 1, 0))
    if scale == 2:
        fuse = Temporal(motion, Means(2), 0.25, spatial_sigma=2, refine=(2, 5, 8))
        return _stage(2, fuse, 14, (18, 7)), _colour(2, motion, 4)
    fuse = Temporal(motion, Means(3, 2), 0.3, spatial_sigma=3, repeat=0.08, refine=(2, 4, 7, 10, 14))
    stages: Schedule = (_stage(min(scale, 4), fuse, 20, (14, 5), 0.8),)
    if scale > 4:
        stages += (_stage(scale, Temporal(motion, Means(4, 2), 0.3), 4, (8, 6)),)
    return *stages, _colour(scale, motion, 4)


def _still(scale: int, filter: Filter, count: int, sigmas: tuple[float, float]) -> Schedule:
    momentum = 0.55 if scale == 2 else 0.7
    return _stage(scale, filter, count, sigmas, momentum), _stage(scale, Means(2), 2, (20, 15), planes="colour")


def _fast_still(scale: int) -> Schedule:
    return _still(scale, Means(2 if scale <= 3 else 3), 4, (45, 22))


def _balanced_still(scale: int) -> Schedule:
    groups = Step(6, 5, 16, 7, "identity", "wiener")
    level = min(scale, 4)
    return _still(scale, Collaborative(groups, Step(8, 7, 8, 5), reuse=4), 10, (7 * level, 0.9 * level))


def _best_still(scale: int) -> Schedule:
    groups = Step(4, 3, 32, 14, "identity", "wiener") if scale == 2 else Step(6, 4, 32, 16, "identity", "wiener")
    pilot = Step(12, 7, 16, 10, strength=3.3) if scale == 2 else Step(8, 7, 16, 12)
    level = min(scale, 4)
    return _still(scale, Collaborative(groups, pilot, reuse=2), 34, (8 * level, 0.6 * level))


TUNED = [
    Preset(
        name,
        BICUBIC,
        {s: video(s) for s in _SCALES},
        {s: still(s) for s in _SCALES},
        tuned=True,
        colour="joint",
        window_limit=limit,
    )
    for name, video, still, limit in (
        ("fast", _fast, _fast_still, 0),
        ("balanced", _balanced, _balanced_still, 6),  # so that 1920x1080 fits in 1 GB
        ("best", _best, _best_still, 0),
    )
]
