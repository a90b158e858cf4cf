"""The prefilter for noisy input."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, islice

import numpy as np

from vsr.compute.limits import check_ulimits
from vsr.compute.planes import Plane, PlanePool, padded
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.picture import Picture, Planes
from vsr.reconstruct.prepare.scenes import CutDetector, padded_copy, split_scenes
from vsr.reconstruct.settings import check_denoiser
from vsr.vbm3d.parameters import Step
from vsr.vbm3d.stream import FilterInput, filter_stream

Noisy = tuple[Sequence[Plane], Sequence[float]]
"""A frame's planes, and the noise of each."""

RADIUS = 4
"""Frames searched to each side. Half as many cost about 0.4 dB."""
READ_AHEAD = 4 * RADIUS
"""Frames taken before the first is yielded: in each step, a frame gets blocks from groups that reach twice as far."""
PLANES_HELD = 14 * RADIUS + 10
"""Copies of each input plane in memory at most: sources, pilots, and two for each frame that is being summed."""
LIGHT_PLANES_HELD = 18
"""The same for the light filter, which has one step and half the radius."""
STILL_BYTES = 15
"""Bytes a pixel that the groups of a single picture take, for each size of plane."""

_LIGHT_RADIUS = 2
_SHORT = 2  # frames; so few neighbours cannot fill a group, and the frame itself must be searched widely
_LEAST_SIDE = 16  # pixels; the bm3d package crashes the process on a picture as small as its block


def _steps(sigma: float, short: bool) -> tuple[Step, Step]:
    """Hard-thresholding and the Wiener step. All use 8x8 blocks, so that they share the compiled matcher.

    The two differ in their 2-D transform, so that the Wiener step does not take the pilot's ringing for detail.
    """
    if short:
        hard = Step(8, 3, 16, 16, "haar", cutoff=400, cutoff_slope=3, predict=4, per_frame=2)
        wiener = replace(hard, group=32, transform="dct", shrink="wiener", cutoff_slope=0)
    else:
        hard = Step(8, 6, 8, 3, "haar", predict=3, own=4, per_frame=1, taper=1.0)
        wiener = replace(hard, own=2, transform="dct", shrink="wiener", strength=1.1)
    # Inertia keeps noise from pulling a track off a still background. The pilot has little noise left.
    return replace(hard, inertia=0.15 * sigma**2), replace(wiener, inertia=0.03 * sigma**2)


def _light_step(sigma: float) -> Step:
    """For faint noise and a codec's error, this one step does nearly as well as the two, in a third of the time."""
    return Step(block=8, step=6, group=8, search=2, predict=2, own=2, per_frame=2, taper=1.0, inertia=0.15 * sigma**2)


def denoise_scenes(
    frames: Iterable[Planes], layout: Layout, sigma: float, threads: int | None = None
) -> Iterator[list[Plane]]:
    """The prefilter by itself, scene by scene. Only the source's side of ``layout`` matters."""
    check_ulimits(threads=threads)
    workers = Workers(threads)
    copies = (padded_copy(Picture(planes, number), layout, fill_alpha=False) for number, planes in enumerate(frames))
    for runs in split_scenes(((copy, True) for copy in copies), CutDetector(layout.source, workers), merge=False):
        yield from denoise_planes((run.picture.planes for run in runs if run.picture), layout.noise(sigma), workers)


def denoise_planes(
    frames: Iterable[Planes], sigmas: Sequence[float], workers: Workers, denoiser: str = "builtin"
) -> Iterator[list[Plane]]:
    """Remove white noise from the frames of one scene, lazily, with two-step V-BM3D or the ``bm3d`` package.

    A frame is a list of finite planes, luma first, which are copied when taken. ``sigmas`` gives each plane's noise in
    8-bit levels; a plane with 0 comes back as it is. The results are padded planes that the caller owns.
    """
    check_denoiser(denoiser)
    copies = ([padded(plane) for plane in planes] for planes in frames)
    if not any(sigmas):
        return copies
    return denoise_each(((planes, sigmas) for planes in copies), workers, denoiser)


def denoise_each(
    frames: Iterator[Noisy], workers: Workers, denoiser: str = "builtin", light: bool = False
) -> Iterator[list[Plane]]:
    """Like ``denoise_planes``, for padded planes whose noise varies. A plane has some in every frame, or in none."""
    if denoiser == "bm3d":
        return ([_package(*pair) for pair in zip(*frame, strict=True)] for frame in frames)
    return _builtin(frames, workers, light)


def _builtin(frames: Iterator[Noisy], workers: Workers, light: bool) -> Iterator[list[Plane]]:
    head = list(islice(frames, _SHORT + 1))
    if not head:
        return
    first_sigmas, short = head[0][1], len(head) <= _SHORT
    chosen = [index for index, sigma in enumerate(first_sigmas) if sigma or index == 0]  # luma guides the matching
    waiting: deque[list[Plane]] = deque()

    def admit(number: int, frame: Noisy) -> FilterInput:
        planes, sigmas = frame
        waiting.append(list(planes))
        return FilterInput([planes[index] for index in chosen], [sigmas[index] for index in chosen], number)

    pictures = map(admit, count(), chain(iter(head), frames))
    del head  # the iterator lets go of these frames once it has passed them
    if light:
        results = filter_stream(pictures, None, _light_step(first_sigmas[0]), _LIGHT_RADIUS, workers, PlanePool())
    else:
        results = filter_stream(pictures, *_steps(first_sigmas[0], short), RADIUS, workers, PlanePool())
    for _, filtered in results:
        result = waiting.popleft()
        for index, plane in zip(chosen, filtered, strict=True):
            if first_sigmas[index]:
                result[index] = plane
        yield result


def _package(plane: Plane, sigma: float) -> Plane:
    """One plane of one frame: the package has no video mode."""
    import bm3d

    if not sigma:
        return plane
    height, width = plane.shape
    picture = np.pad(plane, [(0, max(_LEAST_SIDE - length, 0)) for length in plane.shape], "symmetric")
    profile = bm3d.BM3DProfile()
    profile.num_threads = 1  # with more, its result differs from run to run
    return padded(255 * bm3d.bm3d(picture / 255, sigma / 255, profile)[:height, :width])
