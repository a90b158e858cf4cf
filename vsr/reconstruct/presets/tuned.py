"""The tuned presets. Sigmas are in 8-bit levels; docs/architecture.md says why the schedules have this shape."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Literal

from vsr.motion.tracker import Motion
from vsr.observation.resampling import BICUBIC
from vsr.reconstruct.filters.collaborative import Collaborative, Step
from vsr.reconstruct.filters.learned import Learned
from vsr.reconstruct.filters.learned_colour import LearnedColour
from vsr.reconstruct.filters.means import Means
from vsr.reconstruct.filters.samples import ALIASED, Samples
from vsr.reconstruct.filters.temporal import Temporal
from vsr.reconstruct.presets.networks import with_networks
from vsr.reconstruct.presets.schedule import Prefiltering, Preset, Schedule, Traits, with_kinds
from vsr.reconstruct.stage import Filter, Stage

_SCALES = (2, 3, 4, 8)


def _falling(first: float, last: float, count: int) -> tuple[float, ...]:
    """Sigmas that fall by the same factor in each iteration."""
    return tuple(round(first * (last / first) ** (index / max(count - 1, 1)), 2) for index in range(count))


def _stage(
    scale: float,
    filter: Filter,
    *,
    sigmas: tuple[float, ...],
    momentum: float = 0.7,
    gain: float = 1.3,
    planes: Literal["luma", "colour"] = "luma",
) -> Stage:
    """A long run diverges with a gain above ``1 + 1 / (1 + 2 * momentum)``."""
    together = filter.radius + 1
    return Stage(scale, filter, sigmas, together=together, gain=gain, momentum=momentum, fitted=True, planes=planes)


def _colour(scale: int, motion: Motion, iterations: int) -> Stage:
    fuse = Temporal(motion, Means(search=1), spatial_weight=1.0, pairs=2)
    return _stage(scale, fuse, sigmas=_falling(10, 6, count=iterations), planes="colour")


def _fast(scale: int) -> Schedule:
    if scale == 2:
        motion = Motion(offsets=(1, 2), spacing=6, zoom=1, steps=(0,), searches=((2, 0), (0,)))
        fuse = Temporal(motion, Means(search=2, turns=3), spatial_weight=0.25, spatial_sigma=2.7)
        first = _stage(2, fuse, sigmas=_falling(16, 10, count=3), momentum=1.0, gain=1.5)
        return first, _stage(2, Temporal(motion, pairs=1), sigmas=(10.0,), planes="colour")
    motion = Motion(offsets=(1, 3), spacing=4, zoom=1, steps=(0,), searches=((2, 1, 0), (0,)))
    fuse = Temporal(motion, Means(search=2, turns=3))
    first = _stage(2, fuse, sigmas=_falling(16, 10, count=3), momentum=1.0, gain=1.6)
    return first, _stage(scale, Means(), sigmas=()), _stage(scale, Means(), sigmas=(), planes="colour")


def _samples(scale: float, filter: Samples, *, sigmas: tuple[float, ...], momentum: float) -> Stage:
    """Each frame is iterated by itself, so only enough are under way to keep the threads busy."""
    stagger = math.ceil(len(sigmas) / 3)
    return Stage(scale, filter, sigmas, stagger=stagger, momentum=momentum, fitted=True, planes="luma")


def _balanced_samples(scale: int) -> Stage:
    filter = Samples(
        offsets=(1, 2, 3, 4, 6, 8, 10, 12),
        spatial=Means(search=2),
        spatial_weight=0.13,
        spatial_sigma=2.6,
        anchor=0.03,
        step=1.4,
        damping=0.5,
        renew=4,
        least_aliasing=ALIASED,
    )
    return _samples(scale, filter, sigmas=(6.0,) * 4, momentum=0.9)


def _balanced(scale: int) -> Schedule:
    samples = _balanced_samples(min(scale, 4))
    if scale == 2:
        motion = Motion(offsets=(1, 2, 4), spacing=4, zoom=1, steps=(1,), searches=((2, 0), (1,)))
        fuse = Temporal(motion, Means(search=2, turns=3), spatial_weight=0.25, spatial_sigma=2.1, refine=(3,))
        return _stage(2, fuse, sigmas=_falling(18, 6, count=8)), samples, _colour(2, motion, iterations=2)
    motion = Motion(spacing=3, zoom=2, steps=(1,))
    fuse = Temporal(motion, Means(search=2, turns=3))
    if scale == 3:
        first = _stage(2, fuse, sigmas=_falling(16, 12, count=3))
        last = _stage(3, replace(fuse, refine=(0,)), sigmas=_falling(12, 6, count=6), momentum=0.85)
        return first, last, samples, _colour(3, motion, iterations=2)
    first = _stage(3, replace(fuse, refine=(3,)), sigmas=_falling(14, 7, count=7), momentum=0.9)
    last = _stage(scale, Temporal(motion, Means(search=3, turns=3), spatial_weight=0.3, pairs=2), sigmas=(8.0, 8.0))
    middle = (last, samples) if scale == 4 else (replace(samples, scale=3), last)
    return first, *middle, _colour(scale, motion, iterations=1)


def _balanced_compressed(scale: int, network: Literal["medium", "full"]) -> Schedule:
    """A codec has thrown away the faint detail that exact motion and more iterations would find.

    It takes the full network to tell blocks and ringing from detail. Without them, half its depth does nearly as well.
    """
    colour = LearnedColour("quick-colour" if network == "medium" and scale == 2 else "colour", both_signs=False)
    if scale > 2:
        return with_networks(_balanced(scale), Learned(network, replaces_iterations=1), colour)
    steps = (1,) if network == "full" else ()  # beside that network they cost little
    motion = Motion(offsets=(1, 3), spacing=6, zoom=1, blur=0.5, steps=steps, searches=((2, 0), (1,)))
    fuse = Temporal(motion, Means(search=3, turns=3), spatial_weight=0.3, spatial_sigma=1.6)
    first = _stage(2, fuse, sigmas=_falling(17, 12, count=3), momentum=1.0, gain=2.0)
    stages = (
        first,
        _balanced_samples(2),
        _stage(2, Temporal(motion, spatial_weight=0.01), sigmas=(10.0,), planes="colour"),
    )
    return with_networks(stages, Learned(network, replaces_prefilter=True), colour)


def _balanced_tape(scale: int) -> Schedule:
    """A tape has so little fine detail that a network on a coarse grid can do the spatial filter's work too."""
    motion = Motion(offsets=(1, 3), spacing=6, zoom=1, blur=0.5, steps=(), searches=((2, 0), (1,)))
    fuse = Temporal(motion, spatial_weight=0.01)
    first = _stage(scale, fuse, sigmas=_falling(14, 10, count=3), momentum=0.9, gain=2.0)
    stages = first, _stage(scale, fuse, sigmas=(10.0,), planes="colour")
    return with_networks(
        stages, Learned("coarse", replaces_prefilter=True), LearnedColour("quick-colour", both_signs=False)
    )


# The spatial filter is the costliest step, and its correction changes slowly, so it is held for some iterations.
_BEST_GROUPS = Collaborative(
    step=Step(block=4, step=3, group=16, search=5, transform="identity", shrink="wiener"),
    pilot=Step(block=8, step=7, group=8, search=5, strength=2.0),
    reuse=6,
    hold=3,
)
_SPARSE_GROUPS = replace(_BEST_GROUPS, step=replace(_BEST_GROUPS.step, step=4))


def _best_samples(scale: int) -> Stage:
    if scale == 2:
        groups = Collaborative(Step(block=4, step=3, group=16, search=7), reuse=4)
        filter = Samples(
            offsets=(1, 2, 3, 4, 6, 8, 10, 12), spatial=groups, spatial_sigma=0.4, damping=1.0, least_aliasing=ALIASED
        )
        return _samples(scale, filter, sigmas=_falling(4.5, 3, count=8), momentum=0.8)
    filter = Samples(offsets=(*range(1, 9), *range(10, 25, 2)), spatial=_BEST_GROUPS, spatial_sigma=1.0, step=1.25)
    return _samples(scale, filter, sigmas=_falling(6, 3, count=18), momentum=0.8)


def _best(scale: int) -> Schedule:
    if scale > 2:
        return _best_by_groups(scale, replace(_SPARSE_GROUPS, reuse=8, hold=2), spacing=1.5, refine=(2, 5, 9))
    motion = Motion(offsets=(1, 2, 3, 5), spacing=2, zoom=2, steps=(2, 1, 0))
    fuse = Temporal(motion, Means(search=2), spatial_weight=0.25, spatial_sigma=2, refine=(2, 5, 8))
    return _stage(2, fuse, sigmas=_falling(18, 7, count=14)), _best_samples(2), _colour(2, motion, iterations=4)


def _best_compressed(scale: int) -> Schedule:
    if scale > 2:
        return _best_by_groups(scale, replace(_SPARSE_GROUPS, pilot=None, reuse=9), spacing=2, refine=(2, 6))
    motion = Motion(offsets=(1, 2, 3, 5), spacing=3, zoom=1, blur=0.4, steps=(1, 0))
    fuse = Temporal(motion, Means(search=2, turns=2), spatial_weight=0.25, spatial_sigma=1.9, refine=(3,))
    first = _stage(2, fuse, sigmas=_falling(16, 6, count=8), momentum=0.8, gain=1.5)
    return first, _best_samples(2), _colour(2, motion, iterations=4)


def _best_by_groups(scale: int, groups: Collaborative, spacing: float, refine: tuple[int, ...]) -> Schedule:
    motion = Motion(offsets=(1, 2, 3, 5), spacing=spacing, zoom=2, steps=(1, 0))
    samples, colour = _best_samples(min(scale, 4)), _colour(scale, motion, iterations=4)
    fuse = Temporal(motion, groups, spatial_weight=0.23, spatial_sigma=0.85, repeat=0.01, novelty=0.33, refine=refine)
    first = _stage(min(scale, 4), fuse, sigmas=_falling(10, 3.6, count=15), momentum=0.9)
    if scale <= 4:
        return first, samples, colour
    wider = Temporal(motion, Means(search=4, turns=2), spatial_weight=0.3)
    return first, samples, _stage(scale, wider, sigmas=_falling(8, 6, count=4)), colour


def _still(scale: int, filter: Filter, sigmas: tuple[float, ...]) -> Schedule:
    luma = _stage(scale, filter, sigmas=sigmas, momentum=0.55 if scale == 2 else 0.7)
    return luma, _stage(scale, Means(search=2), sigmas=(20.0, 15.0), planes="colour")


def _along_group(*, block: int, step: int, group: int, search: int) -> Step:
    """Wiener shrinkage along the group's axis alone."""
    return Step(block=block, step=step, group=group, search=search, transform="identity", shrink="wiener")


def _fast_still(scale: int) -> Schedule:
    return _still(scale, Means(search=2 if scale <= 3 else 3), _falling(45, 22, count=4))


def _balanced_still(scale: int) -> Schedule:
    pilot = Step(block=8, step=7, group=8, search=5)
    groups = _along_group(block=6, step=5, group=16, search=7)
    level = min(scale, 4)
    return _still(scale, Collaborative(groups, pilot, reuse=4), _falling(7 * level, 0.9 * level, count=10))


def _best_still(scale: int) -> Schedule:
    if scale == 2:
        pilot = Step(block=12, step=7, group=16, search=10, strength=3.3)
        groups = _along_group(block=4, step=3, group=32, search=14)
    else:
        pilot = Step(block=8, step=7, group=16, search=12)
        groups = _along_group(block=6, step=4, group=32, search=16)
    level = min(scale, 4)
    return _still(scale, Collaborative(groups, pilot, reuse=2), _falling(8 * level, 0.6 * level, count=34))


def _preset(
    name: str,
    traits: Traits,
    *,
    clean: Callable[[int], Schedule],
    stills: Callable[[int], Schedule],
    window_limit: int = 0,
    **worn: Mapping[int, Callable[[int], Schedule]],
) -> Preset:
    def by_scale(makers: Mapping[int, Callable[[int], Schedule]]) -> dict[float, Schedule]:
        assert traits.learned
        return {
            scale: with_networks(make(scale), traits.learned, traits.learned_colour) for scale, make in makers.items()
        }

    preset = Preset(
        name,
        BICUBIC,
        schedules=by_scale(dict.fromkeys(_SCALES, clean)),
        stills=by_scale(dict.fromkeys(_SCALES, stills)),
        tuned=True,
        colour="joint",
        window_limit=window_limit,
        tuned_traits=traits,
    )
    return with_kinds(preset, {kind: by_scale(makers) for kind, makers in worn.items()})


TUNED = [
    _preset(
        "fast",
        Traits(
            prefilter=Prefiltering(two_steps_from=None, codec_error=False),
            # On clean footage the quick network gains less than the iteration that it replaces.
            learned=Learned("quick", replaces_iterations=1, for_clean=False),
        ),
        clean=_fast,
        stills=_fast_still,
    ),
    _preset(
        "balanced",
        Traits(learned=Learned(replaces_iterations=1), learned_colour=LearnedColour()),
        clean=_balanced,
        stills=_balanced_still,
        compressed=dict.fromkeys(_SCALES, partial(_balanced_compressed, network="full")),
        deblocked=dict.fromkeys(_SCALES, partial(_balanced_compressed, network="medium")),
        tapes={2: _balanced_tape},
        window_limit=6,  # which lets 1920x1080 fit in 1 GB
    ),
    _preset(
        "best",
        Traits(learned=Learned(after_best=True), learned_colour=LearnedColour()),
        clean=_best,
        stills=_best_still,
        compressed=dict.fromkeys(_SCALES, _best_compressed),
        tapes={2: _best_compressed},
    ),
]
